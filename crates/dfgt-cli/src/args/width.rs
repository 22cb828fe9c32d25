//! One width of `--bandwidth`, which may have a unit.

use std::fmt;

use dfgt::ArcUnit;

use crate::console::{exact, rounded};
use crate::input::dates::{DAY, HOUR, MINUTE};

const YEAR: f64 = 365.25 * DAY;
/// With their seconds. `m` is a metre.
const TIME_UNITS: [(&str, f64); 7] = [
    ("ms", 1e-3),
    ("s", 1.0),
    ("min", MINUTE),
    ("h", HOUR),
    ("d", DAY),
    ("w", 7.0 * DAY),
    ("y", YEAR),
];

#[derive(Debug, Clone, Copy)]
pub struct Width {
    pub size: f64,
    pub unit: Option<Unit>,
}

#[derive(Debug, Clone, Copy)]
pub enum Unit {
    Time { suffix: &'static str, seconds: f64 },
    Arc(ArcUnit),
}

impl Unit {
    /// The text before a unit, and that unit.
    pub fn split(text: &str) -> (&str, Option<Self>) {
        let number = text.trim_end_matches(|symbol: char| symbol.is_ascii_alphabetic());
        let times = TIME_UNITS.map(|(suffix, seconds)| Self::Time { suffix, seconds });
        let arcs = [ArcUnit::Kilometre, ArcUnit::Metre].map(Self::Arc);
        match times.into_iter().chain(arcs).find(|unit| unit.suffix() == &text[number.len()..]) {
            Some(unit) if !number.is_empty() => (number, Some(unit)),
            _ => (text, None),
        }
    }

    fn suffix(self) -> &'static str {
        match self {
            Self::Time { suffix, .. } => suffix,
            Self::Arc(unit) => unit.suffix(),
        }
    }
}

impl fmt::Display for Width {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}{}", exact(self.size), self.unit.map_or("", Unit::suffix))
    }
}

/// A length of time as `--bandwidth` takes it, in the largest unit that it fills, weeks aside.
pub fn duration(seconds: f64, digits: usize) -> String {
    let fits = |unit: &&(&str, f64)| unit.1 <= seconds && unit.0 != "w";
    let (suffix, unit) = TIME_UNITS.iter().rfind(fits).unwrap_or(&TIME_UNITS[0]);
    format!("{}{suffix}", rounded(seconds / unit, digits))
}
