//! The estimates of all panels, and the view that they share.

use super::fit::Fit;
use super::table::Table;
use crate::args::{PlotArgs, Span};
use crate::commands::meter::Meter;
use crate::failure::Result;
use crate::plot::{HeatMap, Pairs};

/// Points at the edge may have wider kernels, but little weight, so they widen the margin no further.
const MOST_EDGE_SCALE: f64 = 3.0;

#[derive(Debug)]
pub struct Panel {
    /// Across, and up if there is a second.
    pub axes: Vec<usize>,
    /// One for each group.
    pub fits: Vec<Fit>,
}

#[derive(Debug)]
pub struct Scene {
    pub table: Table,
    /// One for up to two columns. Else each column's, and then each pair's.
    pub panels: Vec<Panel>,
    /// The ends of each axis, as positions.
    pub views: Vec<Span>,
}

impl Scene {
    pub fn new(table: Table, call: &PlotArgs, meter: &mut Meter) -> Result<Self> {
        let dim = table.dimensions.len();
        let singles = (0..dim).filter(|_| dim != 2).map(|axis| vec![axis]);
        let mut panels = Vec::new();
        for axes in singles.chain(Pairs::below(dim).map(Vec::from)) {
            let fits =
                table.groups.iter().map(|group| Fit::new(&table, &group.rows, &axes, call, meter));
            panels.push(Panel { fits: fits.collect::<Result<_>>()?, axes });
        }
        // In bandwidths, where a kernel at the edge of the bulk has faded.
        let fading = if call.common.kernel.is_bounded() { 1.1 } else { 3.0 };
        let reach = |axis: usize| {
            let panel = panels
                .iter()
                .find_map(|panel| Some((panel, panel.axes.iter().position(|&a| a == axis)?)));
            let widths = panel.into_iter().flat_map(|(panel, at)| {
                panel.fits.iter().map(move |fit| {
                    fit.smoothing.widths[at]
                        * fit.smoothing.scale_range().1.sqrt().min(MOST_EDGE_SCALE)
                })
            });
            fading * widths.fold(0.0, f64::max)
        };
        let views = match &table.dimensions[..] {
            [_, _] if table.is_map() => map_views(&table, reach(1)),
            dimensions => {
                dimensions.iter().enumerate().map(|(axis, d)| d.view(reach(axis))).collect()
            }
        };
        Ok(Self { table, panels, views })
    }

    /// Where a row lies along an axis: 0 at the low end of the view, 1 at the high.
    pub fn share(&self, row: usize, axis: usize) -> f64 {
        let (low, high) = self.views[axis];
        let position = self.table.position(row, axis);
        (self.table.dimensions[axis].nearest_image(position, (low, high)) - low) / (high - low)
    }

    pub fn rows_outside(&self) -> usize {
        let is_outside = |&&row: &&usize| {
            (0..self.views.len()).any(|axis| !(0.0..=1.0).contains(&self.share(row, axis)))
        };
        self.table.groups.iter().flat_map(|group| &group.rows).filter(is_outside).count()
    }
}

/// `reach` is in degrees of arc. A map that would be a thin strip shows more of its surroundings.
fn map_views(table: &Table, reach: f64) -> Vec<Span> {
    let (across, up) = (&table.dimensions[0], &table.dimensions[1]);
    let mut y = up.view(reach);
    let shrinking = y.0.midpoint(y.1).to_radians().cos();
    let mut x = across.view(reach / shrinking);
    let (width, height) = ((x.1 - x.0) * shrinking, y.1 - y.0);
    let grown = |(low, high): Span, length: f64| {
        (low.midpoint(high) - length / 2.0, low.midpoint(high) + length / 2.0)
    };
    let (flattest, tallest) = HeatMap::RATIOS.into_inner();
    if height < flattest * width && !up.is_view_fixed() {
        y = up.confined(grown(y, flattest * width));
    } else if height > tallest * width && !across.is_view_fixed() {
        x = across.confined(grown(x, height / tallest / shrinking));
    }
    vec![x, y]
}
