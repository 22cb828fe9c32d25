//! Scott's and Silverman's rules.

use super::data::Data;
use super::spread::Spread;
use super::{Method, Selection};
use crate::Error;

pub(super) fn select(rule: Method, data: &Data<'_>, spread: &Spread) -> Result<Selection, Error> {
    let factor = factor(rule, data);
    Ok(Selection::new(rule, spread.bandwidth(factor)?, factor))
}

pub(super) fn factor(rule: Method, data: &Data<'_>) -> f64 {
    let dim = data.dim() as f64;
    let correction = if rule == Method::Silverman { (dim + 2.0) / 4.0 } else { 1.0 };
    (data.concentration() / correction).powf((dim + 4.0).recip())
}
