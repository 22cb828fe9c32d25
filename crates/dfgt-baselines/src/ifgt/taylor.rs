//! The series exp(−|x − y|²/2) = exp(−|x|²/2)·exp(−|y|²/2)·Σα x^α·y^α/α!, by total degree.

use dfgt_simd::{InstructionSet, exp};
use fearless_simd::{dispatch, prelude::*};

use crate::columns::{Columns, PADDING};

/// The points taken at a time: two of the widest vectors, to hide the latency of a multiplication.
const WIDTH: usize = PADDING;

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(super) struct Lanes([f64; WIDTH]);

/// The number of monomials of degree below `order`.
pub(super) fn term_count(dim: usize, order: usize) -> f64 {
    (1..order).fold(1.0, |count, k| count * (dim + k) as f64 / k as f64).round()
}

/// The least order up to `max_order` that errs by at most `tolerance` for each reference within `a`
/// of the centre, at any query within `reach` of it. Lengths are in bandwidths.
///
/// With |y| = b, Lagrange's remainder is at most (ab)ᵖ/p!·exp(−(a − b)²/2), which peaks at
/// b = (a + √(a² + 4p))/2.
pub(super) fn order(a: f64, reach: f64, tolerance: f64, max_order: usize) -> Option<usize> {
    let (mut log_factorial, allowed) = (0.0, tolerance.ln());
    (1..=max_order).find(|&order| {
        let p = order as f64;
        log_factorial += p.ln();
        let b = a.midpoint((a * a + 4.0 * p).sqrt()).min(reach.max(a));
        p * (a * b).ln() - log_factorial - 0.5 * (a - b).powi(2) <= allowed
    })
}

/// The monomials in order of degree, so that a series of any lower order is a prefix.
#[derive(Debug)]
pub(super) struct Monomials {
    /// Each monomial but the first is an earlier one times the coordinate on an axis.
    steps: Vec<(u32, u32)>,
    /// 1/α!
    factors: Vec<f64>,
    scale: f64,
    set: InstructionSet,
}

impl Monomials {
    pub fn new(dim: usize, order: usize, bandwidth: f64) -> Self {
        // Multiplying only by the last axis used, or a later one, makes each monomial once.
        let (mut steps, mut factors, mut powers) = (vec![(0, 0)], vec![1.0], vec![0.0]);
        let mut last_degree = 0..1;
        for _ in 1..order {
            for parent in last_degree.clone() {
                let last = steps[parent].1;
                for axis in last..dim as u32 {
                    let power = if axis == last { powers[parent] + 1.0 } else { 1.0 };
                    steps.push((parent as u32, axis));
                    factors.push(factors[parent] / power);
                    powers.push(power);
                }
            }
            last_degree = last_degree.end..steps.len();
        }
        Self { steps, factors, scale: bandwidth.recip(), set: InstructionSet::best() }
    }

    /// The first `terms` coefficients of references, which are the starts of runs of D + 1 values.
    pub fn coefficients(&self, centre: &[f64], members: &[f64], terms: usize) -> Vec<f64> {
        let dim = centre.len();
        let (mut offsets, mut values) =
            (vec![Lanes::default(); dim], vec![Lanes::default(); terms]);
        let mut totals = values.clone();
        dispatch!(self.set.level(), simd => {
            for group in members.chunks(WIDTH * (dim + 1)) {
                if group.len() < WIDTH * (dim + 1) {
                    // So far away, the spare lanes add nothing.
                    offsets.fill(Lanes([1e3; WIDTH]));
                }
                for (lane, member) in group.chunks_exact(dim + 1).enumerate() {
                    for ((offset, x), c) in offsets.iter_mut().zip(member).zip(centre) {
                        offset.0[lane] = (x - c) * self.scale;
                    }
                }
                self.each_term(simd, &offsets, &mut values, #[inline(always)] |term, value| {
                    totals[term] = Lanes(std::array::from_fn(|k| totals[term].0[k] + value.0[k]));
                });
            }
        });
        totals
            .iter()
            .zip(&self.factors)
            .map(|(sum, factor)| sum.0.iter().sum::<f64>() * factor)
            .collect()
    }

    /// Adds a series to each query's sum.
    pub fn evaluate(
        &self,
        (centre, coefficients): (&[f64], &[f64]),
        queries: &Columns,
        sums: &mut [f64],
        scratch: &mut Vec<Lanes>,
    ) {
        scratch.resize(centre.len() + self.steps.len(), Lanes::default());
        let (offsets, values) = scratch.split_at_mut(centre.len());
        let values = &mut values[..coefficients.len()];
        dispatch!(self.set.level(), simd => {
            for (group, sums) in sums.chunks_mut(WIDTH).enumerate() {
                for ((offset, column), c) in offsets.iter_mut().zip(&queries.0).zip(centre) {
                    let x = &column[group * WIDTH..][..WIDTH];
                    *offset = Lanes(std::array::from_fn(|k| (x[k] - c) * self.scale));
                }
                let mut total = [0.0; WIDTH];
                self.each_term(simd, offsets, values, #[inline(always)] |term, value| {
                    total = std::array::from_fn(|k| total[k] + coefficients[term] * value.0[k]);
                });
                sums.iter_mut().zip(total).for_each(|(sum, part)| *sum += part);
            }
        });
    }

    /// Visits exp(−|x|²/2)·x^α for as many terms as `values` holds. Starting from the exponential
    /// keeps a far point's powers from overflowing.
    #[inline(always)]
    fn each_term<S: Simd>(
        &self,
        simd: S,
        offsets: &[Lanes],
        values: &mut [Lanes],
        mut visit: impl FnMut(usize, Lanes),
    ) {
        for at in (0..WIDTH).step_by(S::f64s::LEN) {
            let (lanes, mut norm) = (at..at + S::f64s::LEN, S::f64s::splat(simd, 0.0));
            for offset in offsets {
                let x = S::f64s::from_slice(simd, &offset.0[lanes.clone()]);
                norm = x.mul_add(x, norm);
            }
            exp(simd, norm * -0.5).store_slice(&mut values[0].0[lanes]);
        }
        visit(0, values[0]);
        for (term, &(parent, axis)) in self.steps[..values.len()].iter().enumerate().skip(1) {
            let (lower, x) = (values[parent as usize], offsets[axis as usize]);
            let value = Lanes(std::array::from_fn(|k| lower.0[k] * x.0[k]));
            values[term] = value;
            visit(term, value);
        }
    }
}
