//! The paper's DFD: one constant for a whole pair of nodes.

use dfgt_simd::ROUNDOFF;

use crate::kernel::VALUE_ERROR;
use crate::{Accepted, Approximator, Offer, Pair, QueryNode};

/// Gives every pair of points the kernel value midway between the least and the greatest.
///
/// It works for any kernel and costs nothing, so the traversal tries it on each pair before any
/// other approximator. Alone, it is the paper's dual-tree finite-difference method.
#[derive(Clone, Copy, Debug, Default)]
pub struct Centroid;

impl Centroid {
    /// The name under which [`Stats`](crate::Stats) counts it.
    pub const METHOD: &'static str = "centroid";

    /// The estimate and its error, from bounds on a node's contribution.
    #[inline(always)]
    pub(crate) fn estimate(least: f64, greatest: f64) -> (f64, f64) {
        let rounding = (VALUE_ERROR + 6.0 * ROUNDOFF) * greatest;
        (0.5 * (greatest + least), 0.5 * (greatest - least).abs() + rounding)
    }
}

impl Approximator for Centroid {
    type Plan = f64;
    type Carry = ();
    type Scratch = ();

    #[inline]
    fn offer(&self, pair: &Pair<'_>, tolerance: f64, (): &()) -> Option<Offer<f64>> {
        let (value, error) =
            Self::estimate(pair.weight * pair.least_value, pair.weight * pair.greatest_value);
        (error <= tolerance).then(|| Offer::new(Self::METHOD, 0.0, error, value))
    }

    fn apply(
        &self,
        _: &QueryNode<'_>,
        accepted: &[Accepted<f64>],
        (): &mut (),
        sums: &mut [f64],
        (): &mut (),
    ) {
        let total: f64 = accepted.iter().map(|pair| pair.offer.plan).sum();
        sums.iter_mut().for_each(|sum| *sum += total);
    }
}
