//! The weights of a density, as logarithms of twice the precision.

use dualtree_core::{Double, Error as SumError};

/// Checks that there is a weight ≥ 0 for each point, and that one is positive.
pub(crate) fn check_weights(weights: &[f64], points: usize) -> Result<(), SumError> {
    if weights.len() != points {
        return Err(SumError::WeightCount { weights: weights.len(), points });
    }
    if let Some(row) = weights.iter().position(|weight| !weight.is_finite()) {
        return Err(SumError::Weight { row, value: weights[row] });
    }
    if let Some(row) = weights.iter().position(|&weight| weight < 0.0) {
        return Err(SumError::NegativeWeight { row, value: weights[row] });
    }
    if weights.iter().all(|&weight| weight == 0.0) {
        return Err(SumError::ZeroWeights);
    }
    Ok(())
}

/// The logarithm of a weight's size, from both forms in which [`References`](crate::References) give
/// it. The plain one keeps more digits, unless it comes from a logarithm that is out of range.
pub(crate) fn precise_log(weight: f64, log: f64) -> Double {
    let is_exact = weight.is_normal() || weight < 0.0 || (weight.is_finite() && weight.ln() == log);
    if is_exact { Double::ln(weight.abs()) } else { log.into() }
}

/// The logarithm of the total of some weights, within 3 roundings of 1.
pub(crate) fn log_total(weights: impl Iterator<Item = f64> + Clone) -> Double {
    let greatest = weights.clone().fold(f64::MIN_POSITIVE, f64::max);
    let total: Double = weights.map(|weight| Double::from(weight / greatest)).sum();
    Double::ln(total.high) + Double::ln(greatest)
}

/// For each row, the logarithm of the total weight over that of the other rows; or one for all.
pub(crate) fn log_gains_without_each(
    weights: Option<&[f64]>,
    rows: usize,
) -> Result<Vec<Double>, SumError> {
    let Some(weights) = weights else {
        if rows == 1 {
            return Err(SumError::NoOtherWeight { row: 0 });
        }
        return Ok(vec![Double::ln(rows as f64 / (rows - 1) as f64)]);
    };
    let heaviest = (0..rows).fold(0, |a, b| if weights[b] > weights[a] { b } else { a });
    let others = weights[..heaviest].iter().chain(&weights[heaviest + 1..]).copied();
    let log_others = log_total(others);
    if log_others == Double::NEG_INFINITY {
        return Err(SumError::NoOtherWeight { row: heaviest });
    }
    let log_all = log_total(weights.iter().copied());
    let heaviest_share = (Double::ln(weights[heaviest]) - log_all).exp();
    // Only the heaviest can have more than half, so only its share could cancel.
    let gain = |row: usize| match row == heaviest {
        true => log_all - log_others,
        false => Double::from(-(-heaviest_share * (weights[row] / weights[heaviest])).ln_1p()),
    };
    Ok((0..rows).map(gain).collect())
}
