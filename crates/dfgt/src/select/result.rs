//! What a selection returns.

use std::fmt;

use super::Method;
use crate::Bandwidth;

/// A chosen bandwidth, and how it was found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Selection {
    /// The bandwidth, in the [`Shape`](crate::Shape) that was asked for.
    pub bandwidth: Bandwidth,
    /// The bandwidth as a multiple of the data's spread.
    pub factor: f64,
    /// The method that gave it: the one asked for, except after [`Warning::NoOptimum`].
    pub method: Method,
    /// Its cross-validation score; `None` for a rule.
    pub score: Option<Score>,
    /// Every factor that was scored, from the least up. Empty if a rule was asked for.
    pub curve: Vec<Trial>,
    /// What the data did to the search.
    pub warnings: Vec<Warning>,
    /// How the sums of the search were done.
    pub stats: crate::Stats,
}

/// A cross-validation score in the data's units, with certified bounds. Least squares is best when
/// least, and likelihood when greatest.
///
/// A least-squares score is a density, so with many dimensions or extreme units it may be 0 or
/// infinite here. The search works with its logarithm.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Score {
    /// The score as computed.
    pub value: f64,
    /// The exact score is not below this.
    pub lower: f64,
    /// The exact score is not above this.
    pub upper: f64,
}

/// One point of the curve that was searched.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Trial {
    /// The bandwidth as a multiple of the data's spread, like [`Selection::factor`].
    pub factor: f64,
    /// Its score.
    pub score: Score,
}

/// A reason why the bandwidth is not where the score is best. Columns count from 0.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Warning {
    /// Equal points make the score improve without limit as the bandwidth shrinks.
    Ties {
        /// How many points equal another.
        points: usize,
    },
    /// The score is better at bandwidths below the data's resolution.
    Rounded {
        /// The column whose rounding sets the limit.
        column: usize,
        /// The distance between its neighbouring values.
        step: f64,
    },
    /// The score has no optimum that can be used, so the bandwidth is Silverman's.
    NoOptimum,
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Ties { points } => write!(
                f,
                "{points} points are tied with others, so the score improves without limit as the \
                 bandwidth shrinks; that edge was ignored"
            ),
            Self::Rounded { column, step } => {
                let step: f64 = format!("{step:.2e}").parse().unwrap_or(*step);
                write!(
                    f,
                    "column {column} is rounded to steps of about {step:?}; better scores below \
                     that resolution were ignored"
                )
            }
            Self::NoOptimum => f.write_str(
                "the score has no optimum above the data's resolution, so Silverman's rule was used",
            ),
        }
    }
}
