//! Dense regions go to the lattice, and keep the whole guarantee.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use dfgt::{Kernel, KernelSum, Stats};
use dfgt_oracle::{At, Problem, Random, Shape, Weights};

use crate::{check, check_sample, cloud, in_each_mode, solve};

/// The share of all pairs of points that the lattice took.
fn share(stats: &Stats) -> f64 {
    let all: u64 = stats.methods().iter().map(|count| count.point_pairs).sum();
    let lattice = stats.parts().iter().find(|count| count.method == "lattice");
    lattice.map_or(0.0, |count| count.point_pairs as f64 / all as f64)
}

#[track_caller]
fn checked_share(problem: &Problem) -> f64 {
    share(&check_sample(problem, 150).0.stats)
}

#[test]
fn points_that_fill_a_volume_take_the_lattice_in_each_mode() {
    for (dim, bandwidth, rtol) in [(2, 0.03, 0.01), (2, 0.03, 1e-9), (3, 0.1, 1e-6)] {
        for problem in in_each_mode(&cloud(Shape::Uniform, 20_000, dim, bandwidth), 20_000) {
            let problem = problem.rtol(rtol).log(dim == 3);
            assert!(checked_share(&problem) > 0.9, "{problem}");
        }
    }
}

#[test]
fn four_dimensions_take_the_lattice_only_on_a_large_set() {
    assert!(checked_share(&cloud(Shape::Uniform, 80_000, 4, 0.12).rtol(0.01)) > 0.9);
    assert!(checked_share(&cloud(Shape::Uniform, 5000, 4, 0.24).rtol(0.01)) == 0.0);
}

#[test]
fn sparse_points_few_queries_and_exact_sums_do_not() {
    let dense = cloud(Shape::Uniform, 5000, 3, 0.1);
    let few = At::Points(Random::new(1).points(Shape::Uniform, 20, 3));
    for problem in [cloud(Shape::Uniform, 5000, 3, 0.003), dense.clone().at(few), dense.rtol(0.0)] {
        assert!(checked_share(&problem) == 0.0, "{problem}");
    }
}

#[test]
fn signed_weights_and_a_large_offset_take_the_lattice() {
    let mut problem = cloud(Shape::Uniform, 20_000, 3, 0.1);
    problem.points.iter_mut().for_each(|x| *x += 1.7e9);
    let problem = problem.weights(Random::new(2).weights(Weights::Signed, 20_000));
    assert!(checked_share(&problem) > 0.9);
}

#[test]
fn a_faint_region_beside_a_heavy_one_is_right_at_every_query() {
    let base = cloud(Shape::Uniform, 5000, 2, 0.04);
    for heavy in [1e4, 1e12, 1e40] {
        let weight = |&x: &f64| if x < 0.4 { heavy } else { 1.0 };
        let problem = base.clone().weights(base.points.iter().step_by(2).map(weight).collect());
        let share = share(&check(&problem).stats);
        assert!((0.3..0.99).contains(&share), "{heavy}: {share}");
    }
}

#[test]
fn a_mean_over_pairs_takes_the_lattice() {
    let problem = cloud(Shape::Normal, 5000, 3, 0.1);
    let mean = problem.pose(|references, _| {
        KernelSum::new(references, Kernel::Gaussian, 0.1)?.mean_over_pairs(&problem.options)
    });
    let mean = mean.unwrap();
    problem.judge_mean(&mean).unwrap();
    assert!(share(&mean.stats) > 0.8, "{:?}", mean.stats);
}

#[test]
fn the_monitor_is_heard_and_can_cancel_before_the_lattice_is_done() {
    let mut problem = cloud(Shape::Uniform, 100_000, 3, 0.04);
    assert!(share(&solve(&problem).unwrap().stats) > 0.9);
    let done = Arc::new(AtomicU64::new(u64::MAX));
    let seen = Arc::clone(&done);
    problem.options = problem.options.monitor(move |progress| {
        seen.store(progress.done, Relaxed);
        ControlFlow::Break(())
    });
    assert!(solve(&problem).unwrap_err().is_cancelled());
    assert!(done.load(Relaxed) < 50_000);
}
