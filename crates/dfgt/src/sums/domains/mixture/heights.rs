//! What each reference's kernel is multiplied by.

use dualtree_core::Double;

/// Heights up to exp(this) keep the results' own unit, in which 1e-300 is negligible.
const GREATEST_LOG: f64 = 200.0;

#[derive(Debug)]
pub(super) struct Heights {
    /// The logarithm of the unit of all the rest.
    pub log_unit: Double,
    /// One for each row, or one for all.
    logs: Vec<Double>,
    /// One for each row. A height that would be subnormal is raised.
    pub plain: Vec<f64>,
    /// At least their total.
    pub total: f64,
    /// If any has been raised, more than that can add to a plain sum.
    pub underflow: f64,
}

impl Heights {
    /// From a logarithm for each row, or one for all.
    pub fn new(mut logs: Vec<Double>, rows: usize) -> Self {
        /// More than the images of one point can add up to, in all but absurd cases. Those overflow
        /// nothing: their heights are still summed as raised, and are off by under 1e-280 of the unit.
        const MOST_IMAGES: f64 = 1e12;
        let greatest = logs.iter().copied().fold(Double::NEG_INFINITY, Double::max);
        let keeps_unit =
            (0.0..=GREATEST_LOG).contains(&greatest.high) || !greatest.high.is_finite();
        let log_unit = if keeps_unit { Double::ZERO } else { greatest };
        logs.iter_mut().for_each(|log| *log = *log - log_unit);

        let of_log = |log: &Double| match log.high {
            f64::NEG_INFINITY => 0.0,
            _ => log.exp().max(f64::MIN_POSITIVE),
        };
        let plain = match &logs[..] {
            [log] => vec![of_log(log); rows],
            logs => logs.iter().map(of_log).collect(),
        };
        let raised = plain.iter().filter(|&&height| height == f64::MIN_POSITIVE).count();
        let total = plain.iter().sum::<f64>() * (1.0 + f64::EPSILON * rows as f64);
        let underflow = raised as f64 * MOST_IMAGES * f64::MIN_POSITIVE;
        Self { log_unit, logs, plain, total, underflow }
    }

    #[inline]
    pub fn log(&self, row: u32) -> Double {
        self.logs[(row as usize).min(self.logs.len() - 1)]
    }

    #[inline]
    pub fn is_positive(&self, row: u32) -> bool {
        self.plain[row as usize] > 0.0
    }

    /// Those of some rows, as a sum takes them; `None` if all are 1.
    pub fn weights(&self, rows: impl Iterator<Item = u32>) -> Option<Vec<f64>> {
        (self.logs != [Double::ZERO]).then(|| rows.map(|row| self.plain[row as usize]).collect())
    }
}
