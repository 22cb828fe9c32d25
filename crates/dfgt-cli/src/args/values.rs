//! The values that flags take, and their parsers.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use dfgt::Method;

use crate::console::{exact, quote};
use crate::input::has_extension;

#[derive(Debug, Clone)]
pub enum BandwidthArg {
    /// One for all axes, or one for each.
    Widths(Vec<f64>),
    Chosen(Method),
}

impl fmt::Display for BandwidthArg {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Widths(widths) => {
                f.write_str(&widths.iter().map(|&h| exact(h)).collect::<Vec<_>>().join(","))
            }
            Self::Chosen(method) => method.fmt(f),
        }
    }
}

/// The ends of an axis, the lower first.
pub type Span = (f64, f64);

/// A parser of the library's names for a choice, which `--help` and completions can list.
pub fn one_of<T>(all: &'static [T], name: fn(T) -> &'static str) -> impl TypedValueParser<Value = T>
where
    T: Copy + FromStr<Err = dfgt::Error> + Send + Sync,
{
    PossibleValuesParser::new(all.iter().map(|&choice| name(choice))).try_map(|word| word.parse())
}

fn number(text: &str) -> Result<f64, String> {
    let number = text.trim().parse().ok().filter(|number: &f64| number.is_finite());
    number.ok_or_else(|| format!("{} is not a finite number", quote(text)))
}

pub fn widths(text: &str) -> Result<BandwidthArg, String> {
    if Method::from_str(text).is_ok() {
        return Err("a sum needs a number; `dfgt bandwidth` and `dfgt density` choose one".into());
    }
    let width = |text| match number(text)? {
        width if width > 0.0 => Ok(width),
        _ => Err("a bandwidth must be above 0".to_owned()),
    };
    text.split(',').map(width).collect::<Result<_, _>>().map(BandwidthArg::Widths)
}

pub fn widths_or_method(text: &str) -> Result<BandwidthArg, String> {
    match Method::from_str(text) {
        Ok(method) => Ok(BandwidthArg::Chosen(method)),
        Err(_) if text.starts_with(char::is_alphabetic) => {
            Err("give a number above 0, or auto, lscv, likelihood, scott or silverman".into())
        }
        Err(_) => widths(text),
    }
}

pub fn grid_side(text: &str) -> Result<usize, String> {
    match text.parse() {
        Ok(side @ 2..) => Ok(side),
        _ => Err("a grid needs a whole number of points an axis, at least 2".into()),
    }
}

pub fn span(text: &str) -> Result<Span, String> {
    let (low, high) = text.split_once(':').ok_or("give two numbers with a colon between them")?;
    match (number(low)?, number(high)?) {
        (low, high) if low >= high => Err("the first end must be below the second".into()),
        (low, high) if low.abs().max(high.abs()) > dfgt::Points::MAX_COORDINATE => {
            Err(format!("the ends must be within ±{:e}", dfgt::Points::MAX_COORDINATE))
        }
        span => Ok(span),
    }
}

pub fn picture(text: &str) -> Result<PathBuf, String> {
    let path = PathBuf::from(text);
    let is_picture = has_extension(&path, "png") || has_extension(&path, "svg");
    if is_picture { Ok(path) } else { Err("the name must end in .png or .svg".into()) }
}
