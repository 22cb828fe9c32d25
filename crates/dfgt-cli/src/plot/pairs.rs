//! A triangle of panels: each axis's own curve on the diagonal, and each pair's heat map below.

use plotters::style::text_anchor::HPos;

use super::canvas::{Backend, Canvas, Drawn, FOOT, Place, TEXT, flank};
use super::heat_map::{bar_room, colour_bar};
use super::{Axis, ColourScale, Curves, Field, HEAD, Layers, Legend, MARGIN, Palette};

const GAP: i32 = 18;

#[derive(Debug)]
pub struct Pairs {
    singles: Vec<Curves>,
    /// In the order of [`Pairs::below`]. Fields are shares of their peaks, since their units differ.
    panels: Vec<Layers>,
    scale: Option<ColourScale>,
    pub legend: Legend,
    has_names: bool,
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

    pub fn new(
        singles: Vec<Curves>,
        mut panels: Vec<Layers>,
        quantity: &str,
        palette: Palette,
        log: bool,
    ) -> Self {
        let mut values = Vec::new();
        for field in panels.iter_mut().filter_map(|panel| panel.field.as_mut()) {
            let peak = field.values.iter().fold(f64::MIN_POSITIVE, |peak, v| peak.max(v.abs()));
            field.values.iter_mut().for_each(|value| *value /= peak);
            values.extend(&field.values);
        }
        let name = format!("{quantity} over each panel's peak");
        let scale = (!values.is_empty())
            .then(|| ColourScale { axis: Field::scale(&values, &name, log), palette });
        Self { singles, panels, scale, legend: Legend::default(), has_names: false }
    }

    /// Writes each curve's name above it, and keeps neighbouring panels' labels apart.
    pub fn name_panels(&mut self) {
        self.has_names = true;
        self.singles.iter_mut().for_each(|single| single.x.is_flanked = true);
    }

    pub fn make_scale_linear(&mut self) {
        if let Some(scale) = &mut self.scale {
            scale.axis = Axis::linear(&scale.axis.name, 0.0, 1.0);
        }
    }

    fn side(&self) -> i32 {
        Self::pixels(self.singles.len())
    }

    fn flank(&self) -> i32 {
        self.singles[1..].iter().map(|single| flank(&single.x, self.side())).max().unwrap_or(0)
    }

    fn place(&self, [across, down]: [usize; 2]) -> Place {
        let offset = |panels: usize| panels as i32 * (self.side() + GAP);
        let (left, top) = (
            MARGIN + self.flank() + offset(across),
            HEAD + i32::from(self.has_names) * GAP + offset(down),
        );
        Place { left, top, width: self.side(), height: self.side() }
    }

    pub(super) fn size(&self) -> (i32, i32) {
        let last = self.place([self.singles.len() - 1; 2]);
        (last.right() + 2 * MARGIN, last.bottom() + FOOT)
    }

    pub(super) fn draw(&self, canvas: &mut Canvas<impl Backend>) -> Drawn {
        let last = self.singles.len() - 1;
        for (axes, panel) in Self::below(last + 1).zip(&self.panels) {
            panel.draw(canvas, self.place(axes), self.scale.as_ref())?;
        }
        for (axis, single) in self.singles.iter().enumerate() {
            let place = self.place([axis; 2]);
            single.trace(canvas, place)?;
            if self.has_names {
                let middle = (place.left + place.width / 2, place.top - TEXT);
                canvas.text(&single.x.name, TEXT, middle, HPos::Center, place.width)?;
            }
        }
        for [across, down] in Self::below(last + 1).chain((0..=last).map(|axis| [axis; 2])) {
            let below = (down == last).then(|| &self.singles[across].x);
            let beside = (across == 0 && down > 0).then(|| (&self.singles[down].x, self.flank()));
            canvas.frame(self.place([across, down]), below, beside, HPos::Left)?;
        }
        // The legend or the bar stands in the empty corner.
        let Some(scale) = &self.scale else { return self.legend.draw(canvas, self.place([0, 0])) };
        let corner = self.place([last, 0]);
        let height = 2 * (self.side() - i32::from(self.has_names) * GAP);
        let left = corner.left - bar_room(scale, height);
        colour_bar(canvas, Place { left, height, ..corner }, scale)
    }
}
