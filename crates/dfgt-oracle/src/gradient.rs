//! Whether the gradients of a Gaussian sum keep their bound.

use crate::double::Double;
use crate::matrix::Elimination;
use crate::truth::Oracle;
use crate::{At, Problem, ROUNDOFF};

/// Components below this may be 0.
const NEGLIGIBLE: f64 = 1e-300;
/// Terms are left out if their logarithm, with that of 1 + d, is this far below the greatest.
const DEPTH: f64 = 60.0;

/// The gradient of the logarithm of Σ|w|·K, but with the weights' signs in its numerator.
struct Slope {
    /// Each times its axis's width.
    components: Vec<f64>,
    /// The mean of 1 + d.
    envelope: f64,
}

struct Slopes<'a> {
    problem: &'a Problem,
    bandwidths: Vec<f64>,
    matrix: Option<Elimination>,
    /// For each axis, the distance of one of its `bandwidths` along it.
    steps: Vec<f64>,
    log_weights: Vec<Double>,
}

impl Problem {
    /// Checks the gradients at about `sample` queries, and returns the worst error as a share of the
    /// tolerance.
    ///
    /// # Errors
    /// A description of the first fault.
    pub fn judge_gradients(&self, gradients: &[f64], sample: usize) -> Result<f64, String> {
        let count = self.query_count();
        if gradients.len() != count * self.dim {
            return Err(format!("{self}: {} components", gradients.len()));
        }
        let slopes = Slopes::new(self);
        let mut oracle = Oracle::new(self);
        let mut worst: f64 = 0.0;
        for row in (0..count).rev().step_by((count / sample).max(1)) {
            let slope = slopes.at(row);
            let log_size = match self.options.log {
                true => Double::default(),
                false => oracle.truth(row, self.options.rtol).log_size,
            };
            let allowed = self.rtol_held() * slope.envelope;
            for (axis, &found) in gradients[row * self.dim..][..self.dim].iter().enumerate() {
                let log_unit = log_size - slopes.log_width(axis);
                let exact = slope.components[axis];
                let log_bound = log_unit.high + slope.envelope.ln();
                if found.abs() <= 2.0 * NEGLIGIBLE && log_bound <= NEGLIGIBLE.ln() {
                    continue;
                }
                let in_unit = |x: f64| (Double::ln(x.abs()) - log_unit).exp().copysign(x);
                let share = (in_unit(found) - exact).abs() / (allowed + in_unit(NEGLIGIBLE));
                if share.is_nan() || share > 1.0 {
                    let exact = exact * log_unit.exp();
                    return Err(format!(
                        "{self}: query {row}, axis {axis} is {found:?}, not {exact:?}: {share}"
                    ));
                }
                worst = worst.max(share);
            }
        }
        Ok(worst)
    }

    /// Whether the gradient at a query may be refused: its sum or its bound is beyond the range of
    /// `f64`, or it is of the logarithm of 0.
    pub fn has_no_gradient(&self, row: usize) -> bool {
        let log_size = Oracle::new(self).truth(row, 0.0).log_size.high;
        if self.options.log && log_size == f64::NEG_INFINITY {
            return true;
        }
        let slopes = Slopes::new(self);
        let log_widths = (0..self.dim).map(|axis| slopes.log_width(axis).high);
        let log_steepness = slopes.at(row).envelope.ln() - log_widths.fold(f64::MAX, f64::min);
        let log_unit = if self.options.log { 0.0 } else { log_size };
        log_unit + log_steepness.max(0.0) + self.rtol_held().ln_1p() >= f64::MAX.ln()
    }
}

impl<'a> Slopes<'a> {
    fn new(problem: &'a Problem) -> Self {
        let dim = problem.dim;
        let bandwidths: Vec<f64> =
            (0..dim).map(|axis| problem.bandwidths[axis % problem.bandwidths.len()]).collect();
        let matrix = problem.matrix.as_ref().map(|matrix| Elimination::new(matrix, &bandwidths));
        let step = |axis: usize| match &matrix {
            Some(matrix) => {
                let unit = (0..dim).map(|at| f64::from(at == axis).into()).collect();
                matrix.squared(unit).high.sqrt()
            }
            None => 1.0,
        };
        let steps = (0..dim).map(step).collect();
        Self { problem, steps, bandwidths, matrix, log_weights: problem.logs_of_weights(true) }
    }

    fn log_width(&self, axis: usize) -> Double {
        Double::ln(self.bandwidths[axis]) - Double::ln(self.steps[axis])
    }

    fn at(&self, row: usize) -> Slope {
        let Problem { dim, ref points, ref weights, ref at, .. } = *self.problem;
        let query = &self.problem.queries()[row * dim..][..dim];
        let omitted = matches!(at, At::LeaveOneOut).then_some(row);
        let lengths = |reference: usize| -> Vec<Double> {
            let axes = points[reference * dim..].iter().zip(query).zip(&self.bandwidths);
            axes.map(|((&r, &q), &h)| Double::sum(r, -q).over(h)).collect()
        };
        let term = |reference: usize| {
            let squared = self.squared(lengths(reference));
            (reference, squared.high.sqrt(), self.log_weights[reference] + squared * (-0.5).into())
        };
        let references = (0..self.problem.count()).filter(|&reference| Some(reference) != omitted);
        let terms: Vec<_> = references.map(term).filter(|term| term.2.high.is_finite()).collect();
        let logs = terms.iter().map(|term| term.2);
        let top = logs.reduce(|top, log| if log > top { log } else { top }).unwrap_or_default();

        let mut size = Double::default();
        let mut envelope = 0.0;
        let mut components = vec![Double::default(); dim];
        for (reference, distance, log) in terms {
            if (log - top).high + distance.ln_1p() < -DEPTH {
                continue;
            }
            let share = (log - top).exp();
            size = size + share.into();
            envelope += share * (1.0 + distance);
            let sign = weights.as_ref().map_or(1.0, |weights| weights[reference].signum());
            let lengths = lengths(reference);
            for (axis, component) in components.iter_mut().enumerate() {
                let pull = self.pull(&lengths, axis, distance);
                *component = *component + (sign * share * pull).into();
            }
        }
        let size = size.high.max(ROUNDOFF);
        let components = components.iter().map(|component| component.high / size).collect();
        Slope { components, envelope: (envelope / size).max(1.0) }
    }

    fn squared(&self, lengths: Vec<Double>) -> Double {
        match &self.matrix {
            Some(matrix) => matrix.squared(lengths),
            None => lengths.iter().map(|&length| length * length).sum(),
        }
    }

    /// The derivative of d²/2 along an axis, for each width. A central difference is exact for it.
    fn pull(&self, lengths: &[Double], axis: usize, distance: f64) -> f64 {
        if self.matrix.is_none() {
            return lengths[axis].high;
        }
        let step = (1.0 + distance) / self.steps[axis];
        let squared_at = |step: f64| {
            let mut moved = lengths.to_vec();
            moved[axis] = moved[axis] + step.into();
            self.squared(moved)
        };
        (squared_at(step) - squared_at(-step)).high / (4.0 * step * self.steps[axis])
    }
}
