//! Gradients of Gaussian sums, and of their logarithms.

use dfgt::GaussTransform;
use dfgt_oracle::{Problem, Random};

use super::gaussian::{CHECKED_QUERIES, bandwidth, problem};

/// The worst error of a sum or a component, as a share of its tolerance.
pub fn attempt(seed: u64) -> Result<f64, String> {
    let mut random = Random::new(seed);
    check(problem(&mut random), CHECKED_QUERIES, &mut random)
}

/// Checks about `sample` queries of a problem, which may get log weights first.
pub fn check(mut problem: Problem, sample: usize, random: &mut Random) -> Result<f64, String> {
    if random.chance(0.2) {
        let logs = random.log_weights(&problem);
        problem = problem.log_weights(logs);
    }
    problem.options = problem.options.clone().bounds(false);

    let found = problem.pose(|references, queries| {
        GaussTransform::new(references, bandwidth(&problem)?)?.gradient(queries, &problem.options)
    });
    match found {
        Ok(found) => {
            let of_sums = problem.judge_column(&found.sums, 0, sample)?.of_tolerance;
            Ok(of_sums.max(problem.judge_gradients(&found.gradients, sample)?))
        }
        Err(_) if (0..problem.query_count()).any(|row| problem.has_no_gradient(row)) => Ok(0.0),
        Err(error) => Err(format!("{problem}: refused: {error}")),
    }
}
