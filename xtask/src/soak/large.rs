//! Problems with deep trees and whole lattices, checked at a sample of their queries.

use dfgt::{Error, Kernel};
use dfgt_oracle::{Problem, Profile, Random};

use super::family::Family;
use super::slant::slant;
use super::trial::{OTHER_KERNELS, Trial};
use super::{columns, domains, gradients};

pub const FAMILIES: &[Family] = &[
    Family { name: "gaussian", attempt: attempt_gaussian },
    Family { name: "kernels", attempt: attempt_kernel },
    Family { name: "columns", attempt: attempt_columns },
    Family { name: "domains", attempt: attempt_domain },
    Family { name: "gradients", attempt: attempt_gradients },
];

const FEWEST_POINTS: f64 = 1e5;
const MOST_POINTS: f64 = 2e6;
/// For the families whose sums or checks cost many plain ones.
const MOST_COSTLY_POINTS: f64 = 3e5;
/// The pairs of points that are checked in a plain problem.
const CHECKED_PAIRS: usize = 20_000_000;
/// The queries that are checked in each column, or for a gradient.
const CHECKED_QUERIES: usize = 10;
/// The greatest power of ten by which a dense problem's bandwidth is made narrower, and wider.
const WIDENING: (f64, f64) = (-1.0, 1.5);
/// Below this, a large problem on a domain would take every pair.
const LEAST_DOMAIN_RTOL: f64 = 1e-9;

fn attempt_gaussian(seed: u64) -> Result<f64, String> {
    let mut random = Random::new(seed);
    let is_density = random.chance(0.5);
    let mut problem = problem(&mut random, is_density, MOST_POINTS);
    if random.chance(0.2) {
        let logs = random.log_weights(&problem);
        problem = problem.log_weights(logs);
    }
    check(&Trial { kernel: Kernel::Gaussian.into(), problem })
}

fn attempt_kernel(seed: u64) -> Result<f64, String> {
    let mut random = Random::new(seed);
    let (kernel, profile) = random.pick(&OTHER_KERNELS);
    let is_density = random.chance(0.5) && kernel != Kernel::Cauchy;
    let problem = problem(&mut random, is_density, MOST_COSTLY_POINTS).kernel(profile);
    check(&Trial { kernel: kernel.into(), problem })
}

fn attempt_columns(seed: u64) -> Result<f64, String> {
    let mut random = Random::new(seed);
    columns::check(problem(&mut random, false, MOST_COSTLY_POINTS), CHECKED_QUERIES, &mut random)
}

fn attempt_gradients(seed: u64) -> Result<f64, String> {
    let mut random = Random::new(seed);
    gradients::check(problem(&mut random, false, MOST_COSTLY_POINTS), CHECKED_QUERIES, &mut random)
}

fn attempt_domain(seed: u64) -> Result<f64, String> {
    let mut random = Random::new(seed);
    let dim = random.pick(&[0, 1, 2, 2, 3]);
    let count = count(&mut random, MOST_COSTLY_POINTS);
    let mut problem = random.domain_problem(Profile::Gaussian, dim, count);
    problem.options.rtol = problem.options.rtol.max(LEAST_DOMAIN_RTOL);
    domains::check(&problem, Kernel::Gaussian)
}

fn count(random: &mut Random, most: f64) -> usize {
    random.decades(FEWEST_POINTS.log10(), most.log10()) as usize
}

fn problem(random: &mut Random, is_density: bool, most_points: f64) -> Problem {
    let count = count(random, most_points);
    let mut problem = random.dense_problem(is_density, count);
    if random.chance(0.5) {
        let widening = random.decades(WIDENING.0, WIDENING.1);
        problem.bandwidths.iter_mut().for_each(|h| *h = (*h * widening).clamp(1e-300, 1e300));
    }
    if random.chance(0.2) { slant(&problem, random).unwrap_or(problem) } else { problem }
}

fn check(trial: &Trial) -> Result<f64, String> {
    let problem = &trial.problem;
    let verdict = match trial.solve() {
        Ok(sums) => problem.judge_sample(&sums, CHECKED_PAIRS / problem.count())?,
        Err(Error::Sum(error)) => problem.judge(Err(&error))?,
        Err(error) => return Err(format!("{problem}: refused: {error}")),
    };
    Ok(verdict.of_tolerance)
}
