//! A bound on how far some Gaussians' total is from the kernel, at every squared distance.

use dfgt_simd::{EXP_ERROR, EXP_FLOOR, InstructionSet, ROUNDOFF, exp_in_place};
use dualtree_core::{Kernel, Samples};

use super::{Component, total_value};

/// A piece's top is at most this many times its bottom, which keeps its disc clear of 0.
const PIECE_RATIO: f64 = 3.0;
/// The kernel and the floor together are at most this many times as large anywhere in a piece's
/// disc as at its top. The bound is loose by about that factor.
const FALL_IN_A_PIECE: f64 = 1.7;
const MOST_PIECES: usize = 1000;
/// The shares of the aim that are left to the two ends, where only monotony is used.
const SHARE_OF_AN_END: f64 = 0.25;
/// How far a Gaussian's exponent is off in a sum: by the rounding of its bandwidths, squared.
const WIDTH_ERROR: f64 = 3.0 * ROUNDOFF;
/// How far it is off here: by the roundings of its rate and of their product.
const EXPONENT_ERROR: f64 = 4.0 * ROUNDOFF;
/// At an end, a squared distance is moved outward by this share, and the kernel's value by that. They
/// cover the two errors above, and those that a kernel may make.
const END_MOVE: f64 = 16.0 * ROUNDOFF;
const END_ERROR: f64 = 18.0 * ROUNDOFF;
/// Covers the roundings of the bound itself, and of the slope in it.
const MARGIN: f64 = 1.001;

/// What a mixture should meet: to be within `relative`·(K + `floor`) of the kernel K.
#[derive(Clone, Copy, Debug)]
pub(super) struct Aim {
    pub relative: f64,
    pub floor: f64,
    /// No pair of points is at a greater squared distance.
    pub farthest: f64,
}

/// The squared distances that matter, cut into pieces over which the kernel changes little.
pub(super) struct Pieces<'a> {
    kernel: &'a dyn Kernel,
    set: InstructionSet,
    pub aim: Aim,
    /// From the top down. The kernel is nearly 0 above the first, if any pair is that far apart, and
    /// nearly 1 below the last.
    pub ends: Vec<f64>,
}

impl<'a> Pieces<'a> {
    /// `None` if that would take too many.
    pub fn new(kernel: &'a dyn Kernel, set: InstructionSet, aim: Aim) -> Option<Self> {
        let slight = SHARE_OF_AN_END * aim.relative;
        let raised = |squared_distance: f64| kernel.value(squared_distance) + aim.floor;
        let mut top = aim.farthest.min(kernel.reach((slight * aim.floor).ln())).min(f64::MAX);
        let mut ends = vec![top];
        while 1.0 - kernel.value(top) > slight {
            let mut width = top * (1.0 - PIECE_RATIO.recip());
            // The disc reaches a third of the width below the piece.
            while raised(top - width * 4.0 / 3.0) > FALL_IN_A_PIECE * raised(top) {
                width *= 0.75;
            }
            top -= width;
            ends.push(top);
            if ends.len() > MOST_PIECES {
                return None;
            }
        }
        Some(Self { kernel, set, aim, ends })
    }

    /// A lower bound on K + the floor, up to this squared distance.
    pub fn least_scale(&self, squared_distance: f64) -> f64 {
        self.least_value(squared_distance) + self.aim.floor
    }

    /// A share of K + the floor that the Gaussians' total is within, up to the farthest distance.
    pub fn relative_gap(&self, components: &[Component]) -> Option<f64> {
        let (&top, &bottom) = (self.ends.first()?, self.ends.last()?);
        let mut gaps = vec![self.gap_below(bottom, components) / self.least_scale(bottom)];
        if top < self.aim.farthest {
            gaps.push(self.gap_above(top, components) / self.aim.floor);
        }
        for (&high, &low) in self.ends.iter().zip(&self.ends[1..]) {
            gaps.push(self.gap_between(low, high, components)? / self.least_scale(high));
        }
        let is_sound = gaps.iter().all(|gap| gap.is_finite());
        is_sound.then(|| MARGIN * gaps.into_iter().fold(0.0, f64::max))
    }

    /// Both functions fall, so each lies between its values at 0 and here.
    fn gap_below(&self, squared_distance: f64, components: &[Component]) -> f64 {
        let rounding = rounding_of_total(components);
        let least = total_value(components, squared_distance * (1.0 + END_MOVE)) * (1.0 - rounding);
        let most = total_value(components, 0.0) * (1.0 + rounding);
        (1.0 - least).max(most - self.least_value(squared_distance))
    }

    /// Each lies between 0 and its value here.
    fn gap_above(&self, squared_distance: f64, components: &[Component]) -> f64 {
        let nearer = squared_distance * (1.0 - END_MOVE);
        total_value(components, nearer).max(self.kernel.value(nearer)) + EXP_FLOOR
    }

    fn gap_between(&self, low: f64, high: f64, components: &[Component]) -> Option<f64> {
        let samples = Samples::new(self.kernel, self.set, low, high)?;
        let (centre, radius) = samples.disc();
        let points = Samples::points(low, high);
        let mut totals = [0.0; Samples::COUNT];
        // At the left of the disc, where they are greatest.
        let (mut size, mut slope) = (0.0, 0.0);
        for component in components {
            let mut values = points;
            exp_in_place(self.set, -component.rate(), &mut values);
            for (total, value) in totals.iter_mut().zip(values) {
                *total += component.weight * value;
            }
            let greatest = component.value(centre - radius);
            size += greatest;
            slope += component.rate() * greatest;
        }
        let moved = (Samples::POINT_ERROR + EXPONENT_ERROR + WIDTH_ERROR) * high;
        let error = rounding_of_total(components) * size + slope * moved + EXP_FLOOR;
        Some(samples.greatest_gap(&totals, error, size))
    }

    fn least_value(&self, squared_distance: f64) -> f64 {
        let farther = (squared_distance * (1.0 + END_MOVE)).min(f64::MAX);
        self.kernel.value(farther) * (1.0 - END_ERROR)
    }
}

/// The relative error of the Gaussians' total, for the exponents as computed.
fn rounding_of_total(components: &[Component]) -> f64 {
    EXP_ERROR + (components.len() + 2) as f64 * ROUNDOFF
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Gaussian;

    #[test]
    fn the_gap_above_the_last_piece_covers_a_tail_that_is_too_heavy_or_too_light() {
        let aim = Aim { relative: 1e-3, floor: 1e-6, farthest: 1e4 };
        let pieces = Pieces::new(&Gaussian, InstructionSet::best(), aim).unwrap();
        let top = pieces.ends[0];
        for width in [0.5, 2.0] {
            let components = [Component { weight: 1.0, width }];
            let gap = pieces.gap_above(top, &components);
            for beyond in [top, 1.1 * top, aim.farthest] {
                assert!((total_value(&components, beyond) - Gaussian.value(beyond)).abs() <= gap);
            }
        }
    }
}
