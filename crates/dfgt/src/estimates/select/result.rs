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
    /// The bandwidth as a multiple of the data's spread. [`Method::Auto`] chooses its own
    /// proportions, and this is the multiple that has the same volume.
    pub factor: f64,
    /// The method that gave it: the one asked for, except after [`Warning::NoOptimum`].
    pub method: Method,
    /// Its cross-validation score; `None` for a rule and for [`Method::Auto`].
    pub score: Option<Score>,
    /// Every factor that cross-validation scored, from the least up.
    pub curve: Vec<Trial>,
    /// What the data did to the search.
    pub warnings: Vec<Warning>,
    /// How the sums of the search were done.
    pub stats: crate::Stats,
}

impl Selection {
    pub(super) fn new(method: Method, bandwidth: Bandwidth, factor: f64) -> Self {
        let (score, curve, warnings, stats) = Default::default();
        Self { bandwidth, factor, method, score, curve, warnings, stats }
    }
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

/// A way in which the data misled cross-validation. Rows and columns count from 0.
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
    /// The score has no optimum that can be used, so [`Method::Auto`] chose the bandwidth.
    NoOptimum,
    /// Points or values repeat more than rounding explains, and draw the optimum towards 0.
    Repeated,
    /// A bounded kernel's likelihood is −∞ until it reaches this outlier, and there each of its sums
    /// would take most pairs of a large set. It was not searched.
    Isolated {
        /// The point that is farthest from its nearest neighbour.
        row: usize,
    },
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
                "the score has no optimum that can be used, so auto chose the bandwidth",
            ),
            Self::Repeated => f.write_str(
                "repeated values draw the optimum towards 0, so the bandwidth may be far too \
                 narrow; the method auto allows for them",
            ),
            Self::Isolated { row } => write!(
                f,
                "row {row} is so far from all others that a bounded kernel wide enough to reach \
                 them would blur the rest"
            ),
        }
    }
}
