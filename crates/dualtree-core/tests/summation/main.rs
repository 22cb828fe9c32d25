//! The traversal against exact sums, with kernels and approximators written outside the crate.

mod accounting;
mod approximators;
mod densities;
mod kernels;
mod monitor;
mod offers;
mod parts;
mod relative;
mod rounding;

use dfgt_oracle::{At, Problem, Random, Shape, Verdict};
use dualtree_core::{Approximator, Centroid, Error, Kernel, Scale, Setting, Summation, Sums};

/// A density is divided by an integral of 1, which the oracle takes for the Cauchy kernel.
fn solve_with<A: Approximator>(
    problem: &Problem,
    kernel: impl Kernel,
    prepare: impl Fn(Setting) -> A + Send + Sync + 'static,
) -> Result<Sums, Error> {
    problem.pose(|references, queries| {
        let summation =
            Summation::with_approximator(references, kernel, &problem.bandwidths, prepare)?;
        if problem.density {
            summation.density(queries, Scale::ONE, &problem.options)
        } else {
            summation.sum(queries, &problem.options)
        }
    })
}

fn solve(problem: &Problem, kernel: impl Kernel) -> Result<Sums, Error> {
    solve_with(problem, kernel, |_| Centroid)
}

/// Checks every query of a result.
#[track_caller]
fn judge(problem: &Problem, result: Result<Sums, Error>) -> (Sums, Verdict) {
    let verdict = problem.judge(result.as_ref()).unwrap();
    (result.unwrap(), verdict)
}

fn cloud(shape: Shape, count: usize, dim: usize, bandwidth: f64) -> Problem {
    Problem::new(Random::new(count as u64).points(shape, count, dim), dim, bandwidth)
}

/// The problem at its references, leaving one out, and at points spread over the unit cube.
fn in_each_mode(problem: &Problem) -> [Problem; 3] {
    let spread = At::Points(Random::new(1).points(Shape::Uniform, 300, problem.dim));
    [At::References, At::LeaveOneOut, spread].map(|at| problem.clone().at(at))
}
