//! The likelihood score, mean ln p̂₋ᵢ(rᵢ). The cost is its negative, less a constant.

use dualtree_core::Options;

use super::Score;
use super::curve::{Criterion, Sample};
use super::sums::Summer;
use super::ties::Ties;
use crate::Error;

pub(super) struct Likelihood<'a> {
    pub summer: &'a Summer<'a>,
    pub ties: &'a Ties,
    /// Below this position, a point is known to have no neighbour within a bounded kernel.
    pub least_reach: f64,
}

impl Criterion for Likelihood<'_> {
    fn sample(&mut self, position: f64, tolerance: f64) -> Result<Sample, Error> {
        let (summer, options) = (self.summer, Options::new().rtol(tolerance).log(true));
        let [mean, lower, upper] = if position < self.least_reach {
            [f64::NEG_INFINITY; 3]
        } else {
            summer.means(position, options)?.map(|logs| summer.data.mean(|row| logs[row]))
        };
        let (rounding, growth) = (summer.rounding(position, mean), summer.log_growth(position));
        let [value, lower, upper] =
            [mean, lower - rounding, upper + rounding].map(|log| log - growth);
        let integral = summer.log_integral();
        let of_matrix = summer.rounding_of_matrix(mean);
        Ok(Sample {
            position,
            tolerance,
            cost: Score { value: -value, lower: -upper, upper: -lower },
            score: Score {
                value: value - integral,
                lower: lower - integral - of_matrix,
                upper: upper - integral + of_matrix,
            },
            // Either a point has lost its last neighbour, or only the ties are left.
            is_last_below: mean <= self.ties.log_left_out + 0.02,
            // No mean of the kernel is above 1.
            least_cost_above: summer.least_cost_above(growth),
        })
    }

    fn diverges(&self) -> bool {
        self.ties.log_left_out.is_finite()
    }

    /// Once points lose their neighbours, the rise grows geometrically as the bandwidth shrinks.
    fn hopeless_rise(&self) -> f64 {
        0.5 * self.summer.data.dim() as f64
    }
}
