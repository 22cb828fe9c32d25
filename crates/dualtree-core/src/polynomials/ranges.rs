//! A pair's range of squared distances, widened to one of a few so that fits can be reused.

use super::frame::power_of_two_below;
use crate::margins::SMALL_ROUNDING;
use crate::{Displacement, Pair};

/// A range's width is rounded up to one of this many steps in each doubling.
const WIDTH_STEPS: f64 = 8.0;
/// Its start is rounded down to this many steps in the lesser of itself and the width.
const START_STEPS: f64 = 8.0;
/// A start below this share of the width is taken as 0.
const LEAST_START: f64 = 1.0 / 32.0;
/// No range is narrower than this share of its end, which bounds the centres' distance in a fit's unit.
const LEAST_WIDTH: f64 = 1.0 / (1 << 24) as f64;
/// Ranges that end outside these are not fitted.
const ENDS: std::ops::RangeInclusive<f64> = 1e-60..=1e60;

/// Squared distances between two boxes, in bandwidths.
#[derive(Clone, Copy)]
pub(super) struct Distances {
    /// No pair of points is nearer or farther, even once it is displaced.
    pub least: f64,
    pub greatest: f64,
    /// Between the centres.
    pub central: f64,
    /// What the offsets from the centres can add to that, with all their signs alike.
    pub excess: f64,
    /// The most that displacement changes one by.
    pub moved: f64,
}

impl Distances {
    #[inline]
    pub fn new(
        pair: &Pair<'_>,
        references: spatial_tree::BoundingBox<'_>,
        reciprocals: &[f64],
    ) -> Self {
        let queries = pair.queries.bounds();
        let (mut least, mut greatest, mut central, mut excess) = (0.0, 0.0, 0.0, 0.0);
        for (axis, scale) in reciprocals.iter().enumerate() {
            let apart = (queries.centre(axis) - references.centre(axis)).abs() * scale;
            let radii = (queries.radius(axis) + references.radius(axis)) * scale;
            least += (queries.gap(references, axis) * scale).powi(2);
            greatest += (queries.span(references, axis) * scale).powi(2);
            central += apart * apart;
            excess += radii * (radii + 2.0 * apart);
        }
        least *= 1.0 - SMALL_ROUNDING;
        greatest *= 1.0 + SMALL_ROUNDING;
        let moved = pair.displacement.map_or(0.0, |Displacement { shift, stretch }| {
            let distance = greatest.sqrt();
            let change = shift + stretch * distance;
            change * (2.0 * distance + change)
        });
        Self { least: (least - moved).max(0.0), greatest: greatest + moved, central, excess, moved }
    }

    /// The ends of a range that holds them all, and stops at `end`, which is beyond them.
    #[inline]
    pub fn widened(&self, end: f64) -> Option<(f64, f64)> {
        if !ENDS.contains(&self.greatest) {
            return None;
        }
        let width = (self.greatest - self.least).max(LEAST_WIDTH * self.greatest);
        let step = power_of_two_below(self.least.min(width)) / START_STEPS;
        let low =
            if self.least < LEAST_START * width { 0.0 } else { (self.least / step).floor() * step };
        let width = width.max(self.greatest - low).next_up();
        let step = power_of_two_below(width) / WIDTH_STEPS;
        let width = (width / step).ceil() * step;
        Some(if low + width <= end {
            (low, low + width)
        } else {
            ((end - width).clamp(0.0, low), end)
        })
    }
}
