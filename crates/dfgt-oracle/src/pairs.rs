//! Whether a mean over all pairs keeps its bounds.

use dualtree_core::PairMean;

use crate::double::Double;
use crate::truth::{Oracle, log_sum};
use crate::{At, Problem, ROUNDOFF};

impl Problem {
    /// Checks the mean over pairs of the references, whose weights are ≥ 0: that its bounds hold, and
    /// that its value meets the tolerances.
    ///
    /// # Errors
    /// A description of the fault.
    pub fn judge_mean(&self, mean: &PairMean) -> Result<(), String> {
        let sums = Self { at: At::LeaveOneOut, density: false, ..self.clone() };
        let log_weights = self.logs_of_weights(true);
        let mut oracle = Oracle::with_log_weights(&sums, log_weights.clone());
        let log_weight = |row: usize| log_weights[row];
        let log_total = log_sum((0..self.count()).map(log_weight));
        let (mut least, mut greatest) = (Double::from(0.0), Double::from(0.0));
        for row in (0..self.count()).filter(|&row| log_weight(row).high.is_finite()) {
            let truth = oracle.truth(row, self.options.rtol * 1e-3);
            let size = (truth.log_size + log_weight(row) - log_total - log_total).exp();
            least = least + (size * truth.least).into();
            greatest = greatest + (size * truth.greatest).into();
        }
        let (least, greatest) =
            (least.high * (1.0 - 8.0 * ROUNDOFF), greatest.high * (1.0 + 8.0 * ROUNDOFF));
        let PairMean { value, lower, upper, .. } = *mean;
        let holds = lower <= greatest && least <= upper && (lower..=upper).contains(&value);
        let tolerance = self.options.rtol.max(1e-11) * greatest + self.options.atol + 2e-300;
        if holds && (least - value).max(value - greatest) <= tolerance {
            return Ok(());
        }
        Err(format!("{self}: the mean over pairs is from {least:?} to {greatest:?}, not {mean:?}"))
    }
}
