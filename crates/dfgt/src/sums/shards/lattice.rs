//! The lattice that stands in for dense references, and its bound.
//!
//! With H = A + B, a Gaussian of covariance H is the convolution of two others. A reference is
//! spread through the first, which is diagonal, and the nodes are summed as references of the second.
//! Every machine uses the same nodes, so their lattices add up.

use std::f64::consts::{PI, TAU};

use dfgt_simd::ROUNDOFF;
use nalgebra::DMatrix;

use super::{Region, Request};
use crate::{Bandwidth, Kernel};

/// The most dimensions.
pub(super) const MAX_DIM: usize = 3;
/// The relative rounding of a node's weight, of which `spread` gives the account.
const SPREAD_ROUNDING: f64 = 2e-11;
/// The roundings of a squared distance under B, for each unit of the correlations' condition.
const COVARIANCE_ROUNDINGS: f64 = 16.0;
/// The widths for which the nodes and B are sure to be within the limits on input.
const WIDTHS: std::ops::RangeInclusive<f64> = 1e-140..=1e140;
/// A step has this many significant bits, and a node's index at most 48, so their product is exact.
const STEP_BITS: u32 = 5;
const GREATEST_INDEX: f64 = (1_u64 << 47) as f64;

/// The reach is such that a sum of about e to minus this power mean weights is certified.
const LOG_FAINTNESS: f64 = 14.0;
/// At the full reach, a pair's nodes are centred this many window deviations from the reference.
/// More makes the lattice coarser and the window wider.
const DRIFT: f64 = 3.6;
/// The greatest share of the variance that goes to the window.
const GREATEST_WINDOW_SHARE: f64 = 0.25;
/// Factors on the reach, for queries that lie well outside references of a small extent.
const STRETCHES: [f64; 3] = [4.0, 3.0, 2.0];
/// Queries this many bandwidths outside the references' box ask for a stretch.
const OVERHANG: f64 = 4.0;
/// A stretch is taken if all the references then need this share of a shard's size in nodes.
const STRETCHED_SHARE: f64 = 0.25;

#[derive(Clone, Debug)]
pub(super) struct Lattice {
    /// The distance in bandwidths up to which a pair's term has a relative bound.
    pub reach: f64,
    /// That bound. No term is too high by more, at any distance.
    pub error: f64,
    /// The distance between nodes on each axis.
    pub steps: Vec<f64>,
    /// The window's standard deviation on each axis.
    pub deviations: Vec<f64>,
    /// A reference meets this many nodes to each side along an axis.
    pub half_window: usize,
    /// What each node's weight is multiplied by.
    pub normaliser: f64,
    /// B, at which the nodes are summed.
    pub bandwidth: Bandwidth,
    /// How far from a query the references and the nodes that it needs can be, on each axis.
    pub margins: Vec<f64>,
}

impl Lattice {
    /// A lattice within a relative `error`, if there is one for this request.
    pub fn new(request: &Request, error: f64) -> Option<Self> {
        let dim = request.references.lower.len();
        if request.kernel != Kernel::Gaussian || dim > MAX_DIM || error <= SPREAD_ROUNDING {
            return None;
        }
        let widths = request.bandwidth.widths(dim);
        if !widths.iter().all(|width| WIDTHS.contains(width)) {
            return None;
        }
        let with_reach = |reach| Self::with_reach(&request.bandwidth, &widths, reach, error);
        let reach = (2.0 * ((request.tally.count as f64 / error).ln() + LOG_FAINTNESS)).sqrt();

        let overhangs = Vec::from_iter(widths.iter().map(|width| OVERHANG * width));
        let near = request.references.widened(&overhangs);
        let are_near =
            near.contains(&request.queries.lower) && near.contains(&request.queries.upper);
        let stretches = if are_near { &[][..] } else { &STRETCHES };
        let is_small = |lattice: &Self| {
            let nodes = lattice.node_count(request.references.sides());
            nodes <= STRETCHED_SHARE * request.shard_size as f64
        };
        let mut stretched = stretches.iter().filter_map(|stretch| with_reach(stretch * reach));
        stretched.find(is_small).or_else(|| with_reach(reach))
    }

    fn with_reach(bandwidth: &Bandwidth, widths: &[f64], reach: f64, error: f64) -> Option<Self> {
        let dim = widths.len();
        let given = DMatrix::from_row_slice(dim, dim, &bandwidth.covariance(dim));
        let covariance = (&given + given.transpose()) / 2.0;
        let correlations =
            covariance.map_with_location(|i, j, entry| entry / widths[i] / widths[j]);
        // The inverse's greatest row sum is at least its greatest eigenvalue.
        let factor = correlations.clone().cholesky()?;
        let condition = factor.inverse().abs().column_sum().max();

        // A ≤ share·H, so a pair's nodes have a covariance from (1 − share)·A to A.
        let share = (DRIFT / reach).powi(2).min(GREATEST_WINDOW_SHARE);
        let of_diagonal = share / condition;
        let deviations = Vec::from_iter(widths.iter().map(|width| width * of_diagonal.sqrt()));

        let of_covariance = COVARIANCE_ROUNDINGS * ROUNDOFF * condition * (reach * reach + 1.0);
        // The aliases and the tails each get this on each axis. The 1 leaves room for their products.
        let axis_error = (error - SPREAD_ROUNDING - of_covariance) / (2 * dim + 1) as f64;
        // Any less could need a wider window than `SPREAD_ROUNDING` allows for.
        if axis_error.is_nan() || axis_error < ROUNDOFF {
            return None;
        }
        // The aliases add up to at most 2e/(1 − e), with e = exp(−2π²·σ²/step²).
        let steps_in_deviation = ((2.0 / axis_error + 1.0).ln() / (2.0 * PI * PI)).sqrt();
        let step =
            |deviation: &f64| shortened(deviation * (1.0 - share).sqrt() / steps_in_deviation);
        let steps = Vec::from_iter(deviations.iter().map(step));
        // The two tails beyond z deviations hold at most 2·exp(−z²/2).
        let tail = (2.0 * (2.0 / axis_error).ln()).sqrt();
        let half_width = share.sqrt() * reach + tail;
        let in_steps = deviations.iter().zip(&steps).map(|(deviation, step)| deviation / step);
        let half_window = (half_width * in_steps.clone().fold(0.0, f64::max)).ceil() as usize;

        // In units of the widths.
        let remainder = &correlations - DMatrix::identity(dim, dim) * of_diagonal;
        let narrowing = (remainder.cholesky()?.determinant() / factor.determinant()).sqrt();
        let normaliser =
            1.0 / (narrowing * in_steps.map(|steps| TAU.sqrt() * steps).product::<f64>());
        let remaining =
            Vec::from_iter(widths.iter().map(|width| width * (1.0 - of_diagonal).sqrt()));
        let margin = |axis: usize| {
            let for_nodes = reach * remaining[axis] + tail * deviations[axis];
            for_nodes.max(reach * widths[axis] + steps[axis])
        };
        let margins = (0..dim).map(margin).collect();

        let is_diagonal = covariance == DMatrix::from_diagonal(&covariance.diagonal());
        let bandwidth = if is_diagonal {
            remaining.into()
        } else {
            let window = DMatrix::from_diagonal(&covariance.diagonal()) * of_diagonal;
            Bandwidth::Full(covariance - window)
        };
        Some(Self { reach, error, steps, deviations, half_window, normaliser, bandwidth, margins })
    }

    /// The most nodes that references in a box can meet.
    pub fn node_count(&self, sides: impl Iterator<Item = (f64, f64)>) -> f64 {
        let window = (2 * self.half_window + 1) as f64;
        sides.zip(&self.steps).map(|((low, high), step)| (high - low) / step + window).product()
    }

    /// Whether the nodes around a box have exact coordinates.
    pub fn covers(&self, region: &Region) -> bool {
        let mut sides = region.sides().zip(&self.steps);
        sides.all(|((low, high), step)| low.abs().max(high.abs()) < GREATEST_INDEX * step)
    }
}

/// A positive number rounded down to `STEP_BITS` significant bits.
fn shortened(step: f64) -> f64 {
    let dropped = f64::MANTISSA_DIGITS - STEP_BITS;
    f64::from_bits(step.to_bits() >> dropped << dropped)
}

#[cfg(test)]
mod tests {
    use dualtree_core::Points;

    use super::*;
    use crate::sums::shards::Cloud;
    use crate::sums::shards::spread::spread;

    /// The term of one reference through the nodes that a query is given, over the true one.
    fn ratio(
        lattice: &Lattice,
        covariance: &DMatrix<f64>,
        reference: &[f64],
        query: &[f64],
    ) -> f64 {
        let dim = reference.len();
        let inverse = |matrix: DMatrix<f64>| matrix.try_inverse().unwrap();
        let exponent = |inverse: &DMatrix<f64>, point: &[f64]| {
            let product = |at: usize| {
                let (i, j) = (at / dim, at % dim);
                inverse[(i, j)] * (point[i] - query[i]) * (point[j] - query[j])
            };
            -0.5 * (0..dim * dim).map(product).sum::<f64>()
        };
        let true_exponent = exponent(&inverse(covariance.clone()), reference);
        let of_nodes =
            inverse(DMatrix::from_row_slice(dim, dim, &lattice.bandwidth.covariance(dim)));
        let surroundings = Region::around([query].into_iter(), dim).widened(&lattice.margins);
        let cloud = Cloud::new(Points::new(reference.to_vec(), dim).unwrap(), None).unwrap();
        let mut sum = 0.0;
        let add = |node: &[f64], weight: f64| {
            if surroundings.contains(node) {
                sum += weight * (exponent(&of_nodes, node) - true_exponent).exp();
            }
        };
        spread(lattice, &cloud, (&[0], &Region::of(cloud.points())), |weight| weight, add);
        sum
    }

    #[test]
    fn no_window_is_wider_than_its_rounding_allows_for() {
        for reach in [7.2, 11.0, 44.0] {
            let of_covariance = COVARIANCE_ROUNDINGS * ROUNDOFF * (reach * reach + 1.0);
            let with_room = |digits: i32| {
                let error = SPREAD_ROUNDING + of_covariance + 10_f64.powi(-digits);
                Lattice::with_reach(&Bandwidth::Isotropic(1.0), &[1.0], reach, error)
            };
            let widest = (2..26).filter_map(with_room).map(|lattice| lattice.half_window).max();
            // With the other 4 cells of a block, that makes 48 nodes.
            assert!(widest.unwrap() <= 22, "{reach}: {widest:?}");
        }
    }

    #[test]
    fn each_pair_within_the_reach_meets_the_bound() {
        let matrices: [&[f64]; 4] = [
            &[0.09],
            &[1.0, 0.0, 0.0, 49.0],
            &[4.0, -1.9, -1.9, 1.0],
            &[1.0, 0.3, 0.0, 0.3, 2.0, 0.5, 0.0, 0.5, 1.0],
        ];
        for entries in matrices {
            let dim = entries.len().isqrt();
            let covariance = DMatrix::from_row_slice(dim, dim, entries);
            let lower = covariance.clone().cholesky().unwrap().unpack();
            let bandwidth = Bandwidth::Full(covariance.clone());
            for (reach, error) in [(6.0, 0.025), (10.0, 2.5e-7), (40.0, 2.5e-7), (11.0, 1e-10)] {
                let widths = bandwidth.widths(dim);
                let lattice = Lattice::with_reach(&bandwidth, &widths, reach, error).unwrap();
                let mut worst: f64 = 0.0;
                for trial in 0..40 {
                    let wave = |axis: usize, _| ((trial * (axis + 3)) as f64).cos();
                    let distance = if trial % 2 == 0 { reach } else { reach * trial as f64 / 40.0 };
                    let offset = &lower * DMatrix::from_fn(dim, 1, wave).normalize() * distance;
                    let reference = DMatrix::from_fn(dim, 1, wave) * 1e6;
                    let query = &reference + offset;
                    let ratio =
                        ratio(&lattice, &covariance, reference.as_slice(), query.as_slice());
                    worst = worst.max((ratio - 1.0).abs());
                }
                assert!(worst <= error, "{entries:?}, {reach}, {error}: {worst}");
            }
        }
    }
}
