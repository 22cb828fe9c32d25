//! Curves over one axis: densities, or the score of a search.

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::canvas::{Backend, Canvas, Drawn, FOOT, INK, Place, TEXT, UNITS, flank, pen};
use super::legend::{Legend, colour};
use super::{Axis, HEAD, MARGIN};

/// The panel's width in pixels.
pub const WIDTH: i32 = 960;
const HEIGHT: i32 = 540;
const RUG_HEIGHT: i32 = 10;

#[derive(Debug)]
pub struct Curve {
    pub points: Vec<(f64, f64)>,
    /// Places to mark along the foot.
    pub rug: Vec<f64>,
}

#[derive(Debug)]
pub struct Curves {
    pub x: Axis,
    pub y: Axis,
    pub curves: Vec<Curve>,
    pub legend: Legend,
    /// A place on the x axis to mark, with its label. The curves' points are then shown as dots.
    pub mark: Option<(f64, String)>,
}

impl Curves {
    /// Curves on an axis that holds them all, and zero if it is linear.
    pub fn of_values(x: Axis, quantity: &str, curves: Vec<Curve>, logarithmic: bool) -> Self {
        let values = curves.iter().flat_map(|curve| &curve.points).map(|point| point.1);
        let finite = values.filter(|value| value.is_finite());
        let (least, greatest) = finite.clone().fold((0.0, 0.0), |(a, b), y| (y.min(a), y.max(b)));
        let y = if logarithmic && greatest > 0.0 {
            let least = finite.filter(|&y| y > 0.0).fold(greatest, f64::min);
            Axis::logarithmic(quantity, least.max(1e-12 * greatest), 1.5 * greatest)
        } else {
            Axis::linear(
                quantity,
                1.05 * least,
                if least < greatest { 1.05 * greatest } else { 1.0 },
            )
        };
        Self { x, y, curves, legend: Legend::default(), mark: None }
    }

    fn place(&self) -> Place {
        Place { left: MARGIN + flank(&self.y, HEIGHT), top: HEAD, width: WIDTH, height: HEIGHT }
    }

    pub(super) fn size(&self) -> (i32, i32) {
        let legend = self.legend.room().unwrap_or(MARGIN);
        (self.place().right() + legend + MARGIN, self.place().bottom() + FOOT)
    }

    pub(super) fn draw(&self, canvas: &Canvas<impl Backend>) -> Drawn {
        let place = self.place();
        self.trace(canvas, place)?;
        self.legend.draw(canvas, place)?;
        if let Some((x, label)) = &self.mark {
            let share = self.x.share(*x).clamp(0.0, 1.0);
            canvas.line(place, &[(share, 0.0), (share, 1.0)], pen(colour(3), 1.5))?;
            let (side, gap) = if share < 0.5 { (HPos::Left, 10) } else { (HPos::Right, -10) };
            let start = (place.at((share, 1.0)).0 / UNITS + gap, place.top + 18);
            canvas.text(label, TEXT, start, side, WIDTH / 2 - 20)?;
        }
        canvas.frame(place, Some(&self.x), Some((&self.y, place.left - MARGIN)), HPos::Left)
    }

    /// Draws the curves alone.
    pub(super) fn trace(&self, canvas: &Canvas<impl Backend>, place: Place) -> Drawn {
        let zero = self.y.share(0.0);
        if self.y.low < 0.0 && (0.0..1.0).contains(&zero) {
            canvas.line(place, &[(0.0, zero), (1.0, zero)], pen(INK, 0.5))?;
        }
        for (index, curve) in self.curves.iter().enumerate() {
            let share = |&(x, y): &(f64, f64)| (self.x.share(x), self.y.share(y));
            let shares: Vec<(f64, f64)> = curve.points.iter().map(share).collect();
            if self.mark.is_some() {
                for &share in shares.iter().filter(|share| (0.0..=1.0).contains(&share.1)) {
                    let dot = Circle::new(place.at(share), 7 * UNITS / 2, colour(index).filled());
                    canvas.area.draw(&dot)?;
                }
            } else if self.curves.len() == 1 {
                let outline = [(0.0, zero)].into_iter().chain(shares.clone()).chain([(1.0, zero)]);
                let outline: Vec<_> = outline.map(|share| place.at(share)).collect();
                canvas.area.draw(&Polygon::new(outline, colour(index).mix(0.15)))?;
            }
            let tip = f64::from(RUG_HEIGHT) / f64::from(place.height);
            let faint = colour(index).mix(0.6).stroke_width(UNITS as u32);
            for share in curve.rug.iter().map(|&x| self.x.share(x)) {
                if (0.0..=1.0).contains(&share) {
                    canvas.line(place, &[(share, 0.0), (share, tip)], faint)?;
                }
            }
            for run in visible_runs(&shares) {
                canvas.line(place, &run, pen(colour(index), 2.25))?;
            }
        }
        Ok(())
    }
}

/// The parts of a line that lie at heights from 0 to 1.
fn visible_runs(shares: &[(f64, f64)]) -> Vec<Vec<(f64, f64)>> {
    let mut runs: Vec<Vec<(f64, f64)>> = Vec::new();
    for pair in shares.windows(2) {
        let [from, to] = [pair[0], pair[1]].map(|(x, y)| (x, y.clamp(-1e6, 1e6)));
        if from.1.max(to.1) < 0.0 || from.1.min(to.1) > 1.0 || (from.1 + to.1).is_nan() {
            continue;
        }
        let cut = |(x, y): (f64, f64)| match y.clamp(0.0, 1.0) {
            edge if edge == y => (x, y),
            edge => (from.0 + (to.0 - from.0) * (edge - from.1) / (to.1 - from.1), edge),
        };
        match runs.last_mut().filter(|run| run.last() == Some(&from)) {
            Some(run) => run.push(cut(to)),
            None => runs.push(vec![cut(from), cut(to)]),
        }
    }
    runs
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_curve_is_cut_where_it_leaves_the_panel() {
        let runs =
            super::visible_runs(&[(0.0, 0.5), (1.0, 1.5), (2.0, 2.0), (3.0, 0.0), (4.0, 0.25)]);
        assert_eq!(runs, [vec![(0.0, 0.5), (0.5, 1.0)], vec![(2.5, 1.0), (3.0, 0.0), (4.0, 0.25)]]);
    }
}
