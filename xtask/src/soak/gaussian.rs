//! The Gaussian sums on which columns and gradients are tried.

use dfgt::{Bandwidth, Error};
use dfgt_oracle::{Problem, Profile, Random};

use super::slant::slant;

/// Each check costs a sum for every column or axis, so only about this many queries get one.
pub const CHECKED_QUERIES: usize = 60;
/// The share of the problems that are drawn to reach the lattice.
const DENSE_SHARE: f64 = 0.1;
const PAIRS: f64 = 6e5;

pub fn problem(random: &mut Random) -> Problem {
    let problem = if random.chance(DENSE_SHARE) {
        let count = random.between(2000.0, 9000.0) as usize;
        random.dense_problem(false, count)
    } else {
        random.problem(Profile::Gaussian, false, PAIRS)
    };
    if random.chance(0.2) { slant(&problem, random).unwrap_or(problem) } else { problem }
}

pub fn bandwidth(problem: &Problem) -> Result<Bandwidth, Error> {
    match &problem.matrix {
        Some(matrix) => Bandwidth::from_covariance(matrix, problem.dim),
        None => Ok(Bandwidth::from(&problem.bandwidths)),
    }
}
