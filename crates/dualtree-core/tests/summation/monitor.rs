//! Progress and cancellation.

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};

use dfgt_oracle::{At, Problem, Random, Shape, Weights};
use dualtree_core::{Error, Progress, Sums};

use crate::kernels::{Cauchy, Gaussian};
use crate::{cloud, solve};

/// Runs on one thread, cancels at the report numbered `stop`, and returns the reports.
fn watch(
    problem: &Problem,
    stop: usize,
    run: impl FnOnce(&Problem) -> Result<Sums, Error> + Send,
) -> (Result<Sums, Error>, Vec<Progress>) {
    let reports = Arc::new(Mutex::new(Vec::new()));
    let log = Arc::clone(&reports);
    let options = problem.options.clone().monitor(move |progress| {
        let mut log = log.lock().unwrap();
        log.push(progress);
        if log.len() == stop { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    let result = pool.install(|| run(&Problem { options, ..problem.clone() }));
    (result, reports.lock().unwrap().clone())
}

fn with_cauchy(problem: &Problem) -> Result<Sums, Error> {
    solve(problem, Cauchy)
}

#[test]
fn progress_rises_to_the_total_and_changes_no_result() {
    let plain = cloud(Shape::Uniform, 5000, 2, 0.1);
    let signed = plain.clone().weights(Random::new(3).weights(Weights::Signed, 5000));
    for (problem, total) in [(plain, 5000), (signed, 10_000)] {
        let (result, reports) = watch(&problem, 0, with_cauchy);
        assert!(result == with_cauchy(&problem));
        assert!(reports.len() > 3 && reports.is_sorted_by_key(|report| report.done));
        assert!(reports.iter().all(|report| report.total == total) && reports[0].done < total / 2);
        assert_eq!(reports.last(), Some(&Progress::new(total, total)));
    }
}

#[test]
fn a_cancelled_sum_reports_no_more() {
    let problem = cloud(Shape::Uniform, 5000, 2, 0.1);
    let last = watch(&problem, 0, with_cauchy).1.len();
    for stop in [1, 2, last] {
        let (result, reports) = watch(&problem, stop, with_cauchy);
        assert_eq!((result.err(), reports.len()), (Some(Error::Cancelled), stop));
    }
}

#[test]
fn one_long_base_case_can_be_cancelled() {
    let queries = At::Points(Random::new(4).points(Shape::Uniform, 60, 3));
    let (result, reports) =
        watch(&cloud(Shape::Uniform, 300_000, 3, 0.1).at(queries), 2, with_cauchy);
    assert_eq!((result.err(), reports[1].done), (Some(Error::Cancelled), 0));
}

#[test]
fn redoing_queries_can_be_cancelled() {
    let problem = cloud(Shape::Uniform, 5000, 30, 1e-3).at(At::Points(vec![2.0; 30 * 50]));
    let (result, reports) = watch(&problem.log(true), 3, |problem| solve(problem, Gaussian));
    assert_eq!((result.err(), reports[2].done), (Some(Error::Cancelled), 0));
}
