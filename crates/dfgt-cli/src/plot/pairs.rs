//! A triangle of panels: each axis's own curve on the diagonal, and each pair's heat map below.

use plotters::style::text_anchor::HPos;

use super::canvas::{Backend, Canvas, Drawn, FOOT, Place, flank};
use super::heat_map::{bar_room, colour_bar};
use super::{Axis, Curves, Field, HEAD, MARGIN};

const GAP: i32 = 18;

#[derive(Debug)]
pub struct Pairs {
    singles: Vec<Curves>,
    /// As shares of their peaks, since their units differ. In the order of [`Pairs::below`].
    fields: Vec<Field>,
    scale: Axis,
}

impl Pairs {
    /// More axes would leave each panel too small to read.
    pub const MOST_AXES: usize = 10;

    /// The axes of each heat map, across and up.
    pub fn below(axes: usize) -> impl Iterator<Item = [usize; 2]> {
        (0..axes).flat_map(|up| (0..up).map(move |across| [across, up]))
    }

    /// A panel's side in pixels.
    pub fn pixels(axes: usize) -> i32 {
        (1100 / axes as i32).clamp(180, 300)
    }

    pub fn new(singles: Vec<Curves>, mut fields: Vec<Field>, quantity: &str, log: bool) -> Self {
        for field in &mut fields {
            let peak = field.values.iter().fold(f64::MIN_POSITIVE, |peak, v| peak.max(v.abs()));
            field.values.iter_mut().for_each(|value| *value /= peak);
        }
        let values: Vec<f64> = fields.iter().flat_map(|field| &field.values).copied().collect();
        let name = format!("{quantity} over each panel's peak");
        let scale = Field::scale(&values, &name, log);
        Self { singles, fields, scale }
    }

    fn side(&self) -> i32 {
        Self::pixels(self.singles.len())
    }

    fn flank(&self) -> i32 {
        self.singles[1..].iter().map(|single| flank(&single.x, self.side())).max().unwrap_or(0)
    }

    fn place(&self, [across, down]: [usize; 2]) -> Place {
        let offset = |panels: usize| panels as i32 * (self.side() + GAP);
        let (left, top) = (MARGIN + self.flank() + offset(across), HEAD + offset(down));
        Place { left, top, width: self.side(), height: self.side() }
    }

    pub(super) fn size(&self) -> (i32, i32) {
        let last = self.place([self.singles.len() - 1; 2]);
        (last.right() + 2 * MARGIN, last.bottom() + FOOT)
    }

    pub(super) fn draw(&self, canvas: &mut Canvas<impl Backend>) -> Drawn {
        let last = self.singles.len() - 1;
        for (axes, field) in Self::below(last + 1).zip(&self.fields) {
            canvas.rasters.push(field.raster(self.place(axes), &self.scale));
        }
        for (axis, single) in self.singles.iter().enumerate() {
            single.trace(canvas, self.place([axis; 2]))?;
        }
        for [across, down] in Self::below(last + 1).chain((0..=last).map(|axis| [axis; 2])) {
            let below = (down == last).then(|| &self.singles[across].x);
            let beside = (across == 0 && down > 0).then(|| (&self.singles[down].x, self.flank()));
            canvas.frame(self.place([across, down]), below, beside, HPos::Left)?;
        }
        // The bar stands in the empty corner.
        let (corner, height) = (self.place([last, 0]), 2 * self.side());
        let left = corner.left - bar_room(&self.scale, height);
        colour_bar(canvas, Place { left, height, ..corner }, &self.scale)
    }
}
