//! What a job must know of all its weights.

use dualtree_core::{Double, Error};

/// The total size of some weights, at any scale. The heaviest is kept apart, so that leaving it out
/// cancels nothing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tally {
    /// The number of weights.
    pub count: u64,
    /// The row of the heaviest.
    pub heaviest_row: u64,
    /// The logarithm of its size.
    pub log_heaviest: Double,
    /// The logarithm of the total size of the others.
    pub log_rest: Double,
    /// Whether any is below 0.
    pub is_signed: bool,
}

impl Tally {
    /// Of `count` weights of 1.
    pub fn of_ones(count: u64) -> Self {
        Self {
            count,
            heaviest_row: 0,
            log_heaviest: Double::ln(count.min(1) as f64),
            log_rest: Double::ln(count.saturating_sub(1) as f64),
            is_signed: false,
        }
    }

    /// Of plain weights.
    ///
    /// # Errors
    /// If one is not finite, or is negative unless that is allowed.
    pub fn of_weights(weights: &[f64], allows_negative: bool) -> Result<Self, Error> {
        for (row, &value) in weights.iter().enumerate() {
            if !value.is_finite() {
                return Err(Error::Weight { row, value });
            }
            if value < 0.0 && !allows_negative {
                return Err(Error::NegativeWeight { row, value });
            }
        }
        let Some((row, heaviest)) = greatest(weights.iter().map(|weight| weight.abs())) else {
            return Ok(Self::of_ones(0));
        };
        let others = weights[..row].iter().chain(&weights[row + 1..]).map(|weight| weight.abs());
        let unit = others.clone().fold(f64::MIN_POSITIVE, f64::max);
        let rest: Double = others.map(|size| Double::from(size / unit)).sum();
        Ok(Self {
            count: weights.len() as u64,
            heaviest_row: row as u64,
            log_heaviest: Double::ln(heaviest),
            log_rest: Double::ln(rest.high) + Double::ln(unit),
            is_signed: weights.iter().any(|&weight| weight < 0.0),
        })
    }

    /// Of weights given as logarithms.
    ///
    /// # Errors
    /// If one is NaN or +∞.
    pub fn of_logs(logs: &[f64]) -> Result<Self, Error> {
        if let Some(row) = logs.iter().position(|&log| log.is_nan() || log == f64::INFINITY) {
            return Err(Error::LogWeight { row, value: logs[row] });
        }
        let Some((row, heaviest)) = greatest(logs.iter().copied()) else {
            return Ok(Self::of_ones(0));
        };
        let others = logs[..row].iter().chain(&logs[row + 1..]);
        Ok(Self {
            count: logs.len() as u64,
            heaviest_row: row as u64,
            log_heaviest: heaviest.into(),
            log_rest: log_of_sum(others.map(|&log| log.into())),
            is_signed: false,
        })
    }

    /// Of chunks that follow one another.
    pub fn of_chunks(chunks: &[Self]) -> Self {
        let Some((at, _)) = greatest(chunks.iter().map(|chunk| chunk.log_heaviest)) else {
            return Self::of_ones(0);
        };
        let count = |chunks: &[Self]| chunks.iter().map(|chunk| chunk.count).sum::<u64>();
        let others = chunks[..at].iter().chain(&chunks[at + 1..]).map(Self::log_total);
        Self {
            count: count(chunks),
            heaviest_row: count(&chunks[..at]) + chunks[at].heaviest_row,
            log_heaviest: chunks[at].log_heaviest,
            log_rest: log_of_sum(others.chain([chunks[at].log_rest])),
            is_signed: chunks.iter().any(|chunk| chunk.is_signed),
        }
    }

    pub(super) fn log_total(&self) -> Double {
        log_of_sum([self.log_heaviest, self.log_rest].into_iter())
    }
}

/// The first greatest value, with its place.
fn greatest<T: PartialOrd>(values: impl Iterator<Item = T>) -> Option<(usize, T)> {
    values.enumerate().reduce(|best, next| if next.1 > best.1 { next } else { best })
}

/// ln Σ exp, within 8 roundings of 1.
pub(super) fn log_of_sum(logs: impl Iterator<Item = Double> + Clone) -> Double {
    let greatest = logs.clone().fold(Double::NEG_INFINITY, Double::max);
    if greatest == Double::NEG_INFINITY {
        return greatest;
    }
    let sum: Double = logs.map(|log| Double::from((log - greatest).exp())).sum();
    greatest + Double::ln(sum.high)
}
