//! Each error that the traversal records, on a problem where nothing else hides it.

use dfgt_oracle::{At, Problem, Profile, Random, Shape, Verdict, Weights};
use dualtree_core::{Block, BlockError, Kernel};

use crate::approximators::cauchy;
use crate::kernels::{Cauchy, Gaussian};
use crate::{cloud, in_each_mode, judge, solve};

/// A Cauchy kernel whose base case errs by these multiples of what it may, and says so.
#[derive(Clone, Copy)]
struct Sloppy {
    relative: f64,
    absolute: f64,
}

impl Kernel for Sloppy {
    fn value(&self, squared_distance: f64) -> f64 {
        Cauchy.value(squared_distance)
    }

    fn sum_block(&self, block: &mut Block<'_>) -> BlockError {
        let (queries, h) = (block.queries(), block.reciprocal_bandwidths()[0].recip());
        // The two parts of a signed sum err in opposite directions, which is the worst case.
        let sign = if block.padded_weights()[0] > 0.0 { 1.0 } else { -1.0 };
        let relative = sign * self.relative * block.tolerance().relative;
        let absolute = sign * self.absolute * block.tolerance().absolute;
        let sum = |query: usize| {
            let sites = block.references().iter().cloned().flatten();
            let term = |site: usize| {
                block.padded_weights()[site] * cauchy(queries, query, block.tree(), site, h)
            };
            sites.map(term).sum::<f64>() * (1.0 + relative) + absolute
        };
        let sums: Vec<f64> = (0..queries.count()).map(sum).collect();
        block.add(&sums);
        BlockError::new(relative.abs() + 1e-13, absolute.abs())
    }
}

#[test]
fn a_base_case_may_err_by_its_whole_tolerance() {
    for problem in in_each_mode(&cloud(Shape::Uniform, 600, 2, 0.125).kernel(Profile::Cauchy)) {
        for (relative, absolute) in [(1.0, 0.0), (0.0, -1.0), (1.0, 1.0), (-1.0, -1.0)] {
            let (sums, verdict) = judge(&problem, solve(&problem, Sloppy { relative, absolute }));
            assert!(sums.stats.redone_queries() == 0 && verdict.of_bounds > 0.6, "{verdict:?}");
        }
    }
}

/// The factors step through the point where the error meets the tolerance.
#[test]
fn a_result_just_beyond_the_tolerance_is_redone() {
    let plain = cloud(Shape::Uniform, 60, 2, 4.0).kernel(Profile::Cauchy);
    let signed = plain.clone().weights(Random::new(5).weights(Weights::Signed, 60));
    for (mut problem, bounds) in [(plain.clone(), true), (plain, false), (signed, true)] {
        for (rtol, atol) in [(1e-3, 0.0), (0.02, 0.0), (1e-9, 1e-3)] {
            problem.options = problem.options.rtol(rtol).atol(atol).bounds(bounds);
            let (mut closest, mut redone) = (0.0_f64, 0);
            for factor in (0..200).map(|step| (-1.01_f64).powi(step)) {
                for (relative, absolute) in [(factor, 0.0), (0.0, factor)] {
                    let kernel = Sloppy { relative, absolute };
                    let (sums, verdict) = judge(&problem, solve(&problem, kernel));
                    closest = closest.max(verdict.of_tolerance);
                    redone += sums.stats.redone_queries();
                }
            }
            assert!(closest > 0.9 && redone > 0, "{problem}: {closest} {redone}");
        }
    }
}

#[test]
fn only_a_sum_that_is_surely_below_atol_becomes_zero() {
    let mut problem = cloud(Shape::Uniform, 60, 2, 1.0).kernel(Profile::Cauchy);
    for atol in (20..70).map(f64::from) {
        problem.options.atol = atol;
        judge(&problem, solve(&problem, Sloppy { relative: 0.0, absolute: -3.0 }));
    }
}

/// Checks each problem as a parameter steps from `low` to `high`, and returns the worst verdict.
fn sweep(low: f64, high: f64, problem: impl Fn(f64) -> Problem) -> Verdict {
    let problems = (0..=400).map(|step| problem(low + (high - low) * f64::from(step) / 400.0));
    let verdicts = problems.map(|problem| judge(&problem, solve(&problem, Gaussian)).1);
    verdicts.fold(Verdict::default(), Verdict::max)
}

fn at_origin(points: Vec<f64>) -> Problem {
    Problem::new(points, 1, 1.0).at(At::Points(vec![0.0]))
}

/// Enough points, none equal, to fill leaves of their own.
fn knot(place: f64) -> impl Iterator<Item = f64> {
    (0..300).map(move |row| place + f64::from(row) * 1e-9)
}

#[test]
fn the_centroid_errs_most_with_all_the_weight_at_one_end() {
    for weights in [[1.0, 0.0], [0.0, 1.0]] {
        let ends = |far| at_origin(vec![1.0, far]).weights(weights.to_vec()).rtol(0.1);
        assert!(sweep(1.0, 1.2, ends).of_bounds > 0.999);
    }
}

#[test]
fn the_base_case_errs_most_with_all_the_weight_just_beyond_its_reach() {
    let problem = |far| {
        let mut problem = at_origin(vec![0.0, far]).weights(vec![1.0, 1e6]);
        problem.options.atol = 0.1;
        problem
    };
    assert!(sweep(5.0, 6.5, problem).of_bounds > 0.95);
}

/// Each query has a twin, which gives it a large sum that no bound on the whole leaf foresees.
#[test]
fn nodes_dropped_after_the_first_base_case_are_recorded() {
    let problem = |far: f64| {
        let points = [vec![-20.0, -20.0, 0.0, 0.0, far], vec![20.0 + far; 300]].concat();
        let weights = [vec![1.0; 5], vec![0.0; 300]].concat();
        Problem::new(points, 1, 1.0).weights(weights).at(At::LeaveOneOut).rtol(0.1)
    };
    assert!(sweep(2.0, 5.0, problem).of_bounds > 0.55);
}

#[test]
fn a_query_redone_alone_errs_most_with_many_points_just_too_deep_to_count() {
    let problem = |far| at_origin(knot(far).chain([-40.0]).collect()).log(true).rtol(0.01);
    assert!(sweep(40.2, 40.4, problem).of_tolerance > 0.2);
}

#[test]
fn what_lies_beyond_the_horizon_is_nothing_beside_the_least_result() {
    let problem = |far| at_origin(knot(far).chain([-37.15]).collect()).rtol(1e-12);
    sweep(37.0, 39.0, problem);
}

#[test]
fn kernel_values_and_weights_that_underflow_are_recorded() {
    sweep(37.0, 39.0, |far| at_origin(vec![far]).log(true).rtol(1e-9));
    let light = |decades: f64| {
        at_origin(vec![0.0, 100.0]).weights(vec![0.1_f64.powf(decades), 1e100]).log(true)
    };
    sweep(190.0, 240.0, light);
}
