//! A reference node's moments: the weighted sum of each monomial, about the centre of its box.

use fearless_simd::{dispatch, f64x8, prelude::*};
use spatial_tree::NodeId;

use super::frame::{Frame, LANES, Lanes};
use super::terms::Terms;
use crate::Setting;
use crate::compensated::two_sum;

/// This many sites are added in lanes, and their total goes to a compensated sum.
const RUN: usize = 256;
/// The additions that a term meets: within its lane, across the lanes, and in that sum.
pub(super) const ADDITIONS: usize = RUN / LANES + LANES + 2;

pub(super) struct Moments {
    /// That of the node's [`Frame`].
    pub unit: f64,
    pub values: Box<[f64]>,
}

impl Moments {
    pub fn new(setting: &Setting, node: NodeId, reciprocals: &[f64], terms: &Terms) -> Self {
        let tree = setting.tree();
        let frame = Frame::new(tree.bounds(node), reciprocals);
        let sites = tree.sites(node);
        let columns = Vec::from_iter((0..tree.dim()).map(|axis| tree.padded_column(axis)));
        let weights = setting.padded_weights(node);
        let mut variables = vec![Lanes::default(); tree.dim() + 1];
        let mut monomials = vec![Lanes::default(); terms.list.len()];
        let mut totals = monomials.clone();
        let mut sums = vec![(0.0, 0.0); terms.list.len()];
        dispatch!(setting.instruction_set().level(), simd => {
            let lane = f64x8::from_fn(simd, |lane| lane as f64);
            for run in (0..sites.len()).step_by(RUN) {
                for at in (run..sites.len().min(run + RUN)).step_by(LANES) {
                    let count = LANES.min(sites.len() - at);
                    frame.variables(simd, &columns, sites.start + at, count, &mut variables);
                    let weights = f64x8::from_slice(simd, &weights[at..at + LANES]);
                    let weights = lane.simd_lt(count as f64).select(weights, f64x8::splat(simd, 0.0));
                    monomials[0].set(weights);
                    let total = totals[0].get(simd) + weights;
                    totals[0].set(total);
                    for (index, (term, total)) in terms.list.iter().zip(&mut totals).enumerate().skip(1) {
                        let monomial = monomials[term.parent].get(simd) * variables[term.variable].get(simd);
                        monomials[index].set(monomial);
                        total.set(total.get(simd) + monomial);
                    }
                }
                for ((sum, residual), total) in sums.iter_mut().zip(&mut totals) {
                    let lost;
                    (*sum, lost) = two_sum(*sum, std::mem::take(total).get(simd).reduce_sum());
                    *residual += lost;
                }
            }
        });
        Self {
            unit: frame.unit,
            values: sums.iter().map(|(sum, residual)| sum + residual).collect(),
        }
    }
}
