//! The exact answer at one query, by a sum over all references.

use crate::double::Double;
use crate::matrix::Elimination;
use crate::{At, Problem, ROUNDOFF};

/// Distances whose squares overflow are measured in this unit, 2⁶⁰⁰.
const FAR_UNIT: f64 = f64::from_bits((1023 + 600) << 52);

/// The true result lies from `least` to `greatest` times exp(`log_size`).
#[derive(Clone, Copy, Debug)]
pub(crate) struct Truth {
    /// The logarithm of the result with every weight made positive.
    pub log_size: Double,
    pub least: f64,
    pub greatest: f64,
    /// The total size of the logarithms of kernel, weight and normaliser in the greatest term.
    pub log_parts: f64,
}

struct Term {
    row: usize,
    /// The squared distance, in plain arithmetic.
    squared: f64,
    log: Double,
}

pub(crate) struct Oracle<'a> {
    problem: &'a Problem,
    bandwidths: Vec<f64>,
    matrix: Option<Elimination>,
    signs: Vec<f64>,
    log_weights: Vec<Double>,
    /// The size of the logarithm of the greatest weight.
    heaviest: f64,
    log_integral: Double,
    log_total_weight: Double,
    /// The relative error allowed in a term, besides a few roundings.
    accuracy: f64,
    terms: Vec<Term>,
}

impl<'a> Oracle<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        Self::with_log_weights(problem, problem.logs_of_weights(problem.density))
    }

    pub fn with_log_weights(problem: &'a Problem, log_weights: Vec<Double>) -> Self {
        let weights = problem.weights.clone().unwrap_or_else(|| vec![1.0; problem.count()]);
        let bandwidths: Vec<_> = (0..problem.dim)
            .map(|axis| problem.bandwidths[axis % problem.bandwidths.len()])
            .collect();
        let matrix = problem.matrix.as_ref().map(|matrix| Elimination::new(matrix, &bandwidths));
        let log_volume = matrix.as_ref().map(Elimination::log_volume).unwrap_or_default();
        Self {
            problem,
            matrix,
            signs: weights.iter().map(|weight| weight.signum()).collect(),
            heaviest: peak(log_weights.iter().copied()).high.abs(),
            log_integral: problem.kernel.log_integral(&bandwidths) + log_volume,
            log_total_weight: log_sum(log_weights.iter().copied()),
            accuracy: ROUNDOFF,
            terms: Vec::new(),
            bandwidths,
            log_weights,
        }
    }

    /// The answer, far more accurate than a claim with the relative error `claimed`.
    pub fn truth(&mut self, row: usize, claimed: f64) -> Truth {
        self.accuracy = (1e-4 * claimed).clamp(ROUNDOFF, 1e-11);
        let (problem, dim) = (self.problem, self.problem.dim);
        let omitted = matches!(problem.at, At::LeaveOneOut).then_some(row);
        self.gather(&problem.queries()[row * dim..][..dim], omitted);
        let top = peak(self.terms.iter().map(|term| term.log));
        if top.high == f64::NEG_INFINITY {
            return Truth { log_size: top, least: 0.0, greatest: 0.0, log_parts: 0.0 };
        }

        let (mut size, mut value) = (Compensated::default(), Compensated::default());
        let (mut below, mut above, mut log_parts) = (0.0, 0.0, 0.0);
        for term in &self.terms {
            let (sign, log_weight) = (self.signs[term.row], self.log_weights[term.row]);
            let share = (term.log - top).exp();
            size.add(share);
            value.add(sign * share);
            if term.log == top {
                log_parts = (top - log_weight).high.abs() + log_weight.high.abs() + self.heaviest;
            }
            if problem.kernel.is_bounded() {
                *(if sign > 0.0 { &mut below } else { &mut above }) +=
                    share * self.edge_doubt(term.squared);
            }
        }
        let (size, value) = (size.total(), value.total());
        let mut log_size = top + Double::ln(size);
        let mut doubt = 2.0 * self.accuracy + 6.0 * ROUNDOFF;
        if problem.density {
            let log_weight = self.log_weight_without(omitted);
            log_size = log_size - self.log_integral - log_weight;
            log_parts += self.log_integral.high.abs() + log_weight.high.abs();
            doubt += (dim + 6) as f64 * ROUNDOFF;
        }
        let (least, greatest) = ((value - below) / size - doubt, (value + above) / size + doubt);
        Truth { log_size, least, greatest, log_parts }
    }

    /// Lists the terms that are large enough to matter.
    fn gather(&mut self, query: &[f64], omitted: Option<usize>) {
        let Problem { kernel, dim, ref points, .. } = *self.problem;
        let mut terms = std::mem::take(&mut self.terms);
        terms.clear();
        let depth = (self.accuracy / self.signs.len() as f64).ln();
        let condition = self.matrix.as_ref().map_or(1.0, |matrix| matrix.condition);
        let rounding = (dim + 8) as f64 * ROUNDOFF * condition;
        let mut lengths = Vec::with_capacity(dim);
        // A bounded kernel is taken at the least distance that rounding can give.
        let shrink = if kernel.is_bounded() { 1.0 - self.distance_doubt() } else { 1.0 };
        let mut floor = f64::MIN;
        for (row, point) in points.chunks_exact(dim).enumerate() {
            let axes = query.iter().zip(point).zip(&self.bandwidths);
            let apart = axes.map(|((q, r), h)| (q - r) / h);
            let squared = match &self.matrix {
                None => apart.map(|length| length * length).sum(),
                Some(matrix) => {
                    lengths.clear();
                    lengths.extend(apart);
                    match matrix.roughly_squared(&mut lengths) {
                        ..2.0 if kernel.is_bounded() => self.squared(query, row, 1.0).high,
                        rough => rough,
                    }
                }
            };
            let log_kernel = match squared {
                1e300.. if !kernel.is_bounded() => self.log_kernel(query, row, FAR_UNIT).high,
                _ => kernel.log(squared * shrink),
            };
            let log = log_kernel + self.log_weights[row].high;
            if log >= floor && omitted != Some(row) {
                floor = floor.max(log + depth - 2.0 * rounding * log.abs().max(log_kernel.abs()));
                terms.push(Term { row, squared, log: log_kernel.into() });
            }
        }
        terms.retain_mut(|term| {
            if term.log.high + self.log_weights[term.row].high < floor {
                return false;
            }
            if !kernel.is_bounded() && rounding * (1.0 - term.log.high) > self.accuracy {
                let unit = if term.squared < 1e300 { 1.0 } else { FAR_UNIT };
                term.log = self.log_kernel(query, term.row, unit);
            }
            term.log = term.log + self.log_weights[term.row];
            true
        });
        self.terms = terms;
    }

    fn log_kernel(&self, query: &[f64], row: usize, unit: f64) -> Double {
        self.problem.kernel.log_precisely(self.squared(query, row, unit), unit)
    }

    /// The squared distance, with lengths in the given unit.
    fn squared(&self, query: &[f64], row: usize, unit: f64) -> Double {
        let point = &self.problem.points[row * query.len()..];
        let lengths = query.iter().zip(point).zip(&self.bandwidths).map(|((&q, &r), &h)| {
            // The unit goes where it neither overflows nor underflows.
            let (on_bandwidth, on_length) = if h < 1.0 { (unit, 1.0) } else { (1.0, unit.recip()) };
            Double::sum(q * on_length, -r * on_length).over(h * on_bandwidth)
        });
        match &self.matrix {
            Some(matrix) => matrix.squared(lengths.collect()),
            None => lengths.map(|length| length * length).sum(),
        }
    }

    /// The share of a squared distance that rounding may change: the library's, and ours.
    fn distance_doubt(&self) -> f64 {
        (2 * self.problem.dim + 24) as f64 * ROUNDOFF
    }

    /// The share of a bounded kernel's value that is lost at the greatest distance that rounding
    /// can give.
    fn edge_doubt(&self, squared: f64) -> f64 {
        let change = squared * self.distance_doubt();
        match 1.0 - squared {
            room if room <= 3.0 * change => 1.0,
            _ if self.problem.kernel == crate::Profile::Tophat => 0.0,
            room => 2.0 * self.problem.kernel.power_at_edge() * change / (room + change),
        }
    }

    fn log_weight_without(&self, omitted: Option<usize>) -> Double {
        let Some(omitted) = omitted else { return self.log_total_weight };
        match (self.log_weights[omitted] - self.log_total_weight).exp() {
            share @ ..0.5 => self.log_total_weight + (-share).ln_1p().into(),
            _ => {
                let (before, after) = self.log_weights.split_at(omitted);
                log_sum(before.iter().chain(&after[1..]).copied())
            }
        }
    }
}

#[derive(Default)]
struct Compensated(Double);

impl Compensated {
    #[inline]
    fn add(&mut self, term: f64) {
        let sum = Double::sum(self.0.high, term);
        self.0 = Double { high: sum.high, low: self.0.low + sum.low };
    }

    fn total(&self) -> f64 {
        self.0.high + self.0.low
    }
}

fn peak(logs: impl Iterator<Item = Double>) -> Double {
    logs.fold(f64::NEG_INFINITY.into(), |top, log| if log > top { log } else { top })
}

/// ln Σ eˣ.
pub(crate) fn log_sum(logs: impl Iterator<Item = Double> + Clone) -> Double {
    let (top, mut sum) = (peak(logs.clone()), Compensated::default());
    logs.for_each(|log| sum.add((log - top).exp()));
    top + Double::ln(sum.total())
}
