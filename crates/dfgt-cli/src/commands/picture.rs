//! Sampling a model for a picture of it.

use dfgt::{Kernel, Options};

use super::meter::Meter;
use super::model::Model;
use super::site::Site;
use super::smoothing::Smoothing;
use crate::args::{Evaluation, Span};
use crate::console::{count, list, rounded, say, warn};
use crate::failure::Result;
use crate::plot::{Axis, CURVE_PIXELS, Curve, Curves, Field, Figure, HeatMap, Pairs, Picture};

/// Less than one step of the colour scale, and than a pixel of a curve's height.
const RTOL: f64 = 1e-3;
/// So many samples to a bandwidth are enough, even where the pixels are finer.
const SAMPLES_PER_WIDTH: f64 = 12.0;
const FEWEST_SAMPLES: usize = 200;

#[derive(Debug)]
pub struct Artist<'a> {
    model: &'a Model,
    extent: Vec<Span>,
    call: &'a Evaluation,
    meter: &'a Meter,
    /// The highest sample of each curve or heat map that shows all the axes.
    pub peaks: Vec<String>,
    /// Whether a kernel was too narrow for the samples, and was drawn wider.
    widened: bool,
}

impl<'a> Artist<'a> {
    pub fn new(
        model: &'a Model,
        extent: Vec<Span>,
        call: &'a Evaluation,
        meter: &'a Meter,
    ) -> Self {
        Self { model, extent, call, meter, peaks: Vec::new(), widened: false }
    }

    pub fn picture(&mut self, smoothings: &[Smoothing]) -> Result<Picture> {
        let figure = match self.extent.len() {
            1 => Figure::Curves(self.curves(0, CURVE_PIXELS, smoothings)?),
            2 => Figure::HeatMap(self.heat_map(&smoothings[0])?),
            _ => Figure::Pairs(self.pairs(smoothings)?),
        };
        if self.widened {
            say("the picture widens the kernel to its own resolution; --range zooms in");
        }
        let (points, kernel) = (count(self.model.origin.points(), "point"), self.model.kernel);
        let mut title = format!("{points}, {kernel} kernel");
        if let [smoothing] = smoothings {
            title += &format!(", bandwidth {}", smoothing.describe());
        }
        Ok(Picture { title, figure })
    }

    fn axis(&self, axis: usize) -> Axis {
        let (low, high) = self.extent[axis];
        Axis::linear(&self.model.origin.axis_name(axis), low, high)
    }

    fn curves(&mut self, axis: usize, pixels: i32, smoothings: &[Smoothing]) -> Result<Curves> {
        let mut curves = Vec::new();
        for smoothing in smoothings {
            let (_, site, values) = self.sample([axis], [2 * pixels], smoothing)?;
            let label = format!("h = {}", smoothing.describe());
            curves
                .push(Curve { label, points: site.nodes().iter().copied().zip(values).collect() });
        }
        Ok(Curves::of_values(self.axis(axis), self.model.quantity.name(), curves, self.call.log))
    }

    fn heat_map(&mut self, smoothing: &Smoothing) -> Result<HeatMap> {
        let (x, y) = (self.axis(0), self.axis(1));
        let (sides, _, values) = self.sample([0, 1], HeatMap::pixels(&x, &y), smoothing)?;
        let scale = Field::scale(&values, self.model.quantity.name(), self.call.log);
        Ok(HeatMap { x, y, scale, field: Field { sides, values } })
    }

    fn pairs(&mut self, smoothings: &[Smoothing]) -> Result<Pairs> {
        let (dim, shown) = (self.extent.len(), self.extent.len().min(Pairs::MOST_AXES));
        if shown < dim {
            warn(format!(
                "the picture shows the first {shown} of {dim} columns; --columns chooses"
            ));
        }
        let pixels = Pairs::pixels(shown);
        let singles =
            (0..shown).map(|axis| self.curves(axis, pixels, smoothings)).collect::<Result<_>>()?;
        let field = |axes| {
            let (sides, _, values) = self.sample(axes, [pixels; 2], &smoothings[0])?;
            Ok(Field { sides, values })
        };
        let fields = Pairs::below(shown).map(field).collect::<Result<_>>()?;
        Ok(Pairs::new(singles, fields, self.model.quantity.name(), self.call.log))
    }

    /// A grid over some axes: its sides, its points, and the values there with other axes ignored.
    fn sample<const D: usize>(
        &mut self,
        axes: [usize; D],
        pixels: [i32; D],
        smoothing: &Smoothing,
    ) -> Result<([usize; D], Site, Vec<f64>)> {
        let sides = std::array::from_fn(|at| self.samples(axes[at], pixels[at], smoothing));
        let grid: [_; D] = std::array::from_fn(|at| (self.extent[axes[at]], sides[at]));
        // A narrower kernel could fall between the samples, and its points would not show.
        let least_steps = if self.model.kernel.is_bounded() { 1.25 } else { 0.5 };
        let least = grid.map(|((low, high), side)| least_steps * (high - low) / (side - 1) as f64);
        self.widened |= axes.iter().zip(least).any(|(&axis, least)| smoothing.widths[axis] < least);
        let smoothing = smoothing.over(&axes, &least);

        let options = self.meter.watch(Options::new().rtol(RTOL), "drawing".into());
        let site = Site::grid(&grid, &self.model.origin)?;
        let shadow = self.model.over(&axes, &smoothing.widths)?;
        let values = shadow.evaluate(&smoothing, &site, &options)?.values;
        if D == self.extent.len() {
            self.note_peak(site.nodes(), &values);
        }
        Ok((sides, site, values))
    }

    fn samples(&self, axis: usize, pixels: i32, smoothing: &Smoothing) -> usize {
        let enough = SAMPLES_PER_WIDTH * self.axis(axis).span() / smoothing.widths[axis];
        let has_edge = self.model.kernel == Kernel::Tophat;
        let automatic = if has_edge { usize::MAX } else { (enough as usize).max(FEWEST_SAMPLES) };
        self.call.grid.unwrap_or(automatic).min(pixels as usize)
    }

    fn note_peak(&mut self, nodes: &[f64], values: &[f64]) {
        let row = (0..values.len()).max_by(|&a, &b| values[a].total_cmp(&values[b])).unwrap_or(0);
        let node = &nodes[row * self.extent.len()..][..self.extent.len()];
        let place = node.iter().enumerate().map(|(axis, &x)| {
            let digits = 3.0 + (x.abs() / self.axis(axis).span()).log10().clamp(0.0, 13.0).ceil();
            format!(
                "{} = {}",
                self.model.origin.axis_name(axis).escape_debug(),
                rounded(x, digits as usize)
            )
        });
        let peak = format!("{} at {}", rounded(values[row], 3), list(place));
        self.peaks.push(peak);
    }
}
