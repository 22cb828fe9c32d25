//! Which queries are taken, threads, and cancellation.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use gauss_lattice::{Error, Estimate, Lattice, Receiver};

use crate::{Problem, cube, joined, slices};

#[test]
fn a_dense_core_is_taken_and_its_sparse_surroundings_are_left() {
    let points = joined(&cube(1, 2, 3000, 0.0, 20.0), &cube(2, 2, 1000, -500.0, 1000.0));
    let problem = Problem::new(points.clone(), points);
    let lattice = Lattice::new(&problem.bandwidths, 1e-6).unwrap();
    let points = slices(&problem.references);
    let plan = lattice
        .plan_against(&points, &points, &|density| 20.0 + 300.0 * density.references)
        .unwrap();
    let estimates = plan.sum(&problem.weights).unwrap();
    assert_eq!(problem.judge(&estimates, 1e-6).taken, plan.taken());
    assert!(estimates[..3000].iter().flatten().count() > 2800);
    assert!(estimates[3000..].iter().flatten().count() < 10);
    assert!(plan.cost() > 0.0);

    let unbeatable = lattice.plan_against(&points, &points, &|_| 1.0).unwrap();
    assert_eq!((unbeatable.taken(), unbeatable.bytes()), (0, 0));
    assert_eq!(unbeatable.sum(&problem.weights).unwrap(), vec![None; 4000]);
}

#[test]
fn a_plan_is_split_to_fit_its_memory_limit() {
    let problem = Problem::new(cube(3, 3, 5000, 0.0, 50.0), cube(4, 3, 1000, 0.0, 50.0));
    let whole = Lattice::new(&problem.bandwidths, 1e-6).unwrap();
    let certified = problem.judge(&problem.estimates(&whole), 1e-6).certified;
    let references = slices(&problem.references);
    let queries = slices(&problem.queries);
    let limit = whole.plan(&references, &queries).unwrap().bytes() / 3;
    let limited = whole.clone().memory_limit(limit);
    let plan = limited.plan(&references, &queries).unwrap();
    assert!(plan.bytes() <= limit);
    let verdict = problem.judge(&plan.sum(&problem.weights).unwrap(), 1e-6);
    assert_eq!((verdict.taken, verdict.certified), (1000, certified));

    let too_small = whole.memory_limit(1000);
    assert_eq!(too_small.plan(&references, &queries).unwrap().taken(), 0);
}

#[test]
fn points_off_the_lattice_are_left_and_do_no_harm() {
    let outliers = vec![vec![1e300, -1.7e308, 1.0, 1e9], vec![0.0, 1.7e308, -1e30, 1e9]];
    let points = joined(&cube(5, 2, 400, 0.0, 5.0), &outliers);
    let verdict = Problem::new(points.clone(), points).check(1e-6);
    assert_eq!((verdict.taken, verdict.certified), (400, 400));
}

#[test]
fn empty_sets_give_empty_sums() {
    let none = vec![vec![]; 2];
    assert_eq!(Problem::new(cube(6, 2, 5, 0.0, 1.0), none.clone()).check(1e-6).taken, 0);
    assert_eq!(Problem::new(none, cube(6, 2, 5, 0.0, 1.0)).check(1e-6).taken, 5);
}

#[test]
fn any_number_of_threads_gives_the_same_bits() {
    let points = joined(&cube(7, 3, 20_000, 0.0, 30.0), &cube(8, 3, 40_000, 3.0, 1.0));
    let problem = Problem::new(points.clone(), points);
    for rtol in [1e-2, 1e-6] {
        let lattice = Lattice::new(&problem.bandwidths, rtol).unwrap();
        let on = |threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| problem.estimates(&lattice))
        };
        assert!(on(1) == on(5));
    }
}

/// Counts queries, and cancels once it has been asked `patience` times.
#[derive(Default)]
struct Watcher {
    received: AtomicUsize,
    asked: AtomicUsize,
    patience: usize,
}

impl Receiver for Watcher {
    fn receive(&self, queries: &[u32], _: &[Estimate]) {
        self.received.fetch_add(queries.len(), Relaxed);
    }

    fn is_cancelled(&self) -> bool {
        self.asked.fetch_add(1, Relaxed) >= self.patience
    }
}

#[test]
fn a_sum_can_be_followed_and_cancelled_in_any_step() {
    let cloud = cube(9, 2, 3000, 0.0, 40.0);
    let points = slices(&cloud);
    let lattice = Lattice::new(&[1.0; 2], 1e-6).unwrap();
    let plan = lattice.plan(&points, &points).unwrap();
    let patient = Watcher { patience: usize::MAX, ..Watcher::default() };
    plan.sum_into(&[1.0; 3000], &patient).unwrap();
    assert_eq!(patient.received.into_inner(), 3000);
    for patience in (0..patient.asked.into_inner()).step_by(5) {
        let watcher = Watcher { patience, ..Watcher::default() };
        assert_eq!(plan.sum_into(&[1.0; 3000], &watcher), Err(Error::Cancelled));
        assert!(watcher.received.into_inner() < 3000);
    }
}
