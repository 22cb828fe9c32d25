//! The values that flags take, and their parsers.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use dfgt::Method;

use super::{Unit, Width};
use crate::console::quote;
use crate::input::dates::{Date, time_of_day};
use crate::input::has_extension;

#[derive(Debug, Clone)]
pub enum BandwidthArg {
    /// One for all axes, or one for each.
    Widths(Vec<Width>),
    Chosen(Method),
}

impl fmt::Display for BandwidthArg {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Widths(widths) => {
                f.write_str(&widths.iter().map(Width::to_string).collect::<Vec<_>>().join(","))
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
    let width = |text: &str| {
        let (size, unit) = Unit::split(text.trim());
        match number(size)? {
            size if size > 0.0 => Ok(Width { size, unit }),
            _ => Err("a bandwidth must be above 0".to_owned()),
        }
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

/// Two dates, or two times of day, which have colons of their own. An end may be left empty.
fn temporal_ends(text: &str) -> Option<[Option<f64>; 2]> {
    let readers: [fn(&str) -> Option<f64>; 2] = [|end| Date::parse(end)?.certain(), time_of_day];
    let read_at = |colon: usize, read: fn(&str) -> Option<f64>| {
        let end = |end: &str| if end.is_empty() { Some(None) } else { read(end).map(Some) };
        Some([end(&text[..colon])?, end(&text[colon + 1..])?])
    };
    let mut colons = text.match_indices(':').map(|(colon, _)| colon);
    colons.find_map(|colon| readers.iter().find_map(|&read| read_at(colon, read)))
}

/// `None` for an end that is left empty.
fn ends(text: &str) -> Result<[Option<f64>; 2], String> {
    if let Some(ends) = temporal_ends(text) {
        return Ok(ends);
    }
    let (low, high) = text.split_once(':').ok_or("give two numbers with a colon between them")?;
    let end = |end: &str| if end.trim().is_empty() { Ok(None) } else { number(end).map(Some) };
    Ok([end(low)?, end(high)?])
}

pub fn span(text: &str) -> Result<Span, String> {
    let [Some(low), Some(high)] = ends(text)? else { return Err("give both ends".into()) };
    rising(low, high)
}

/// An axis's limits, or `None` for `:`.
pub fn support(text: &str) -> Result<Option<Span>, String> {
    let text = text.strip_prefix("-inf").unwrap_or(text);
    Ok(match ends(text.strip_suffix("inf").unwrap_or(text))? {
        [None, None] => None,
        [Some(low), Some(high)] => Some(rising(low, high)?),
        [low, high] => Some((low.unwrap_or(f64::NEG_INFINITY), high.unwrap_or(f64::INFINITY))),
    })
}

/// Where an axis wraps, or `None` for `:`.
pub fn period(text: &str) -> Result<Option<Span>, String> {
    if text.trim() == ":" { Ok(None) } else { span(text).map(Some) }
}

fn rising(low: f64, high: f64) -> Result<Span, String> {
    match (low, high) {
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
