//! The least-squares score, ∫p̂² − 2·mean p̂₋ᵢ(rᵢ), for the Gaussian kernel.
//!
//! With c the kernel's integral at h, the score is (2^(−D/2)·A(√2·h) − 2·B(h))/c. A is the mean
//! kernel value over all pairs, i = j included, and B is the mean over points of the mean over the
//! others. One sum gives both A and B at its bandwidth, so it serves two positions.
//!
//! The optimum is negative, and the cost is −ln(−score), which has no units and cannot overflow.

use std::collections::HashMap;
use std::f64::consts::LN_2;

use dualtree_core::Options;

use super::Score;
use super::curve::{Criterion, Sample};
use super::sums::{LOG_STEP, Summer};
use super::ties::Ties;
use crate::Error;

/// The score is of the size 2^(−D/2) times a point's own term. Beyond this dimension that nears
/// underflow, and the sums are taken as logarithms.
const PLAIN_DIM: usize = 1000;

/// Logarithms: of the value, of its lower bound and of its upper bound.
type Logs = [f64; 3];

#[derive(Clone, Copy)]
struct Totals {
    tolerance: f64,
    /// A.
    pairs: Logs,
    /// B.
    left_out: Logs,
}

pub(super) struct LeastSquares<'a> {
    summer: &'a Summer<'a>,
    ties: &'a Ties,
    /// The part of A that pairs each point with itself.
    own: f64,
    /// ln 2^(−D/2).
    log_convolved: f64,
    /// ln(2·Σ s²/(1 − s)) over the shares s. Leaving out raises c times the score by at most this,
    /// and the rest of the score never falls as h grows: `docs/mathematics.md` derives both.
    log_penalty: f64,
    /// By the bits of their position.
    totals: HashMap<u64, Totals>,
}

impl<'a> LeastSquares<'a> {
    pub fn new(summer: &'a Summer<'a>, ties: &'a Ties) -> Self {
        let data = summer.data;
        Self {
            summer,
            ties,
            own: data.concentration(),
            log_convolved: -LOG_STEP * data.dim() as f64,
            log_penalty: LN_2 + data.mean(|row| data.own_share(row) / data.others(row)).ln(),
            totals: HashMap::new(),
        }
    }

    fn totals(&mut self, position: f64, tolerance: f64) -> Result<Totals, Error> {
        match self.totals.get(&position.to_bits()) {
            Some(&known) if known.tolerance <= tolerance => Ok(known),
            _ => {
                let totals = self.sum(position, tolerance)?;
                self.totals.insert(position.to_bits(), totals);
                Ok(totals)
            }
        }
    }

    /// The size against which errors matter, from the sums so far: A rises with h, and A/c falls.
    fn size(&self, position: f64) -> f64 {
        let least_pairs = |(&known, totals): (&u64, &Totals)| {
            totals.pairs[1] + self.summer.log_growth(position - f64::from_bits(known)).min(0.0)
        };
        let pairs = self.totals.iter().map(least_pairs).fold(self.ties.pairs.ln(), f64::max).exp();
        (pairs - self.own * (1.0 + 1e-9)).max(0.0) + self.own * self.log_convolved.exp()
    }

    fn sum(&self, position: f64, tolerance: f64) -> Result<Totals, Error> {
        let data = self.summer.data;
        // Only the totals matter, so sparse points need not meet a relative bound of their own.
        let options = Options::new().rtol(tolerance).atol(tolerance * self.size(position));
        let log = data.dim() > PLAIN_DIM;
        let (pairs, left_out) = if data.weights.is_none() && !log {
            let mean = self.summer.mean_over_pairs(position, options)?;
            (mean, mean.map(|mean| (mean / data.others(0)).ln()))
        } else {
            let (mut means, mut shift) = (self.summer.means(position, options.log(log))?, 0.0);
            if log {
                shift = means[2].iter().copied().fold(f64::MIN, f64::max);
                means.iter_mut().flatten().for_each(|mean| *mean = (*mean - shift).exp());
            }
            let pairs =
                |means: &Vec<f64>| shift.exp() * data.mean(|row| means[row] * data.others(row));
            let left_out = |means: &Vec<f64>| data.mean(|row| means[row]).ln() + shift;
            (means.each_ref().map(pairs), means.each_ref().map(left_out))
        };
        let widen = |[value, lower, upper]: Logs| {
            let rounding = self.summer.rounding(position, upper);
            [value, lower - rounding, upper + rounding]
        };
        let own = if data.chart.is_needed { self.summer.own_pairs(position) } else { self.own };
        Ok(Totals {
            tolerance,
            pairs: widen(pairs.map(|distinct| (own + distinct).ln())),
            left_out: widen(left_out),
        })
    }
}

impl Criterion for LeastSquares<'_> {
    fn sample(&mut self, position: f64, tolerance: f64) -> Result<Sample, Error> {
        let (narrow, wide) =
            (self.totals(position, tolerance)?, self.totals(position + 1.0, tolerance)?);
        let growth = self.summer.log_growth(position);
        let square = wide.pairs.map(|log| log + self.log_convolved - growth);
        let cross = narrow.left_out.map(|log| log + LN_2 - growth);
        // Each is a sign and the logarithm of a size.
        let scores = |square_slack: f64, cross_slack: f64| {
            let least = (square[1] - square_slack, cross[2] + cross_slack);
            let greatest = (square[2] + square_slack, cross[1] - cross_slack);
            [(square[0], cross[0]), least, greatest].map(|(plus, minus)| {
                let size = plus.max(minus) + (-(-(plus - minus).abs()).exp_m1()).ln();
                ((plus - minus).signum(), size)
            })
        };
        let cost =
            scores(0.0, 0.0).map(|(sign, size)| if sign < 0.0 { -size } else { f64::INFINITY });
        let slack = |logs: Logs| self.summer.rounding_of_matrix(logs[0]);
        let [value, lower, upper] = scores(slack(wide.pairs), slack(narrow.left_out))
            .map(|(sign, size)| sign * (size - self.summer.log_integral()).exp());

        let (gain, penalty) = (-cost[1], self.log_penalty - growth);
        let least_cost = -gain.max(penalty) - (-(gain - penalty).abs()).exp().ln_1p();
        let [left_out, _, most_left_out] = narrow.left_out;
        Ok(Sample {
            position,
            tolerance,
            cost: Score { value: cost[0], lower: cost[1], upper: cost[2] },
            // A score that underflows or overflows must not carry a bound past the truth.
            score: Score { value, lower: lower.next_down(), upper: upper.next_up() },
            // Either the score is positive from here down, or only the ties are left of it.
            is_last_below: LN_2 + most_left_out < self.log_convolved + self.ties.pairs.ln()
                || left_out <= self.ties.left_out.ln() + 0.02,
            least_cost_above: self.summer.least_cost_above(least_cost),
        })
    }

    fn diverges(&self) -> bool {
        LN_2 + self.ties.left_out.ln() > self.log_convolved + self.ties.pairs.ln()
    }

    fn hopeless_rise(&self) -> f64 {
        f64::INFINITY
    }
}
