//! The Gauss transform against exact sums.

mod base_case;
mod cliffs;
mod columns;
mod direct;
mod factorised;
mod fast_kernels;
mod faults;
mod gradients;
mod guarantee;
mod kernel_matrix;
mod kernels;
mod lattice;
mod log_weights;
mod matrices;
mod mean_shift;
mod methods;
mod pairs;
mod refusals;
mod regression;
mod reuse;
mod series;
mod shapes;
mod values;

use dfgt::{Error, GaussTransform, Stats, Sums};
use dfgt_oracle::{At, Problem, Random, Shape, Verdict};

fn solve(problem: &Problem) -> Result<Sums, Error> {
    problem.pose(|references, queries| {
        GaussTransform::new(references, &problem.bandwidths)?.sum(queries, &problem.options)
    })
}

/// Solves a problem and checks about `sample` of its queries.
#[track_caller]
fn check_sample(problem: &Problem, sample: usize) -> (Sums, Verdict) {
    let sums = solve(problem).unwrap();
    let verdict = problem.judge_sample(&sums, sample).unwrap();
    (sums, verdict)
}

/// Checks every query of a random problem, which may also be refused for an overflow, and adds up its counts.
#[track_caller]
fn check_seeded(problem: &Problem, seed: u64, stats: &mut Stats) {
    let verdict = match solve(problem) {
        Ok(sums) => {
            stats.merge(&sums.stats);
            problem.judge(Ok(&sums))
        }
        Err(Error::Sum(error)) => problem.judge(Err(&error)),
        Err(error) => Err(error.to_string()),
    };
    verdict.unwrap_or_else(|fault| panic!("seed {seed}: {fault}"));
}

/// Solves a problem and checks every query.
#[track_caller]
fn check(problem: &Problem) -> Sums {
    check_sample(problem, usize::MAX).0
}

fn cloud(shape: Shape, count: usize, dim: usize, bandwidth: f64) -> Problem {
    Problem::new(Random::new(count as u64).points(shape, count, dim), dim, bandwidth)
}

/// The problem at its references, leaving one out, and at points spread over the unit cube.
fn in_each_mode(problem: &Problem, queries: usize) -> [Problem; 3] {
    let spread = At::Points(Random::new(1).points(Shape::Uniform, queries, problem.dim));
    [At::References, At::LeaveOneOut, spread].map(|at| problem.clone().at(at))
}

fn node_pairs(stats: &Stats) -> u64 {
    stats.methods().iter().map(|method| method.node_pairs).sum()
}
