//! The error that the Gaussian base case states, against its true error.

use std::sync::Mutex;

use dfgt::dualtree_core::{Block, BlockError, Kernel, Summation};
use dfgt::{Gaussian, InstructionSet};
use dfgt_oracle::{At, Problem, Random, Shape};

use crate::check_sample;

/// The Gaussian, with a record of what each base case stated.
struct Recorded<'a>(&'a Mutex<Vec<BlockError>>);

impl Kernel for Recorded<'_> {
    fn value(&self, squared_distance: f64) -> f64 {
        Gaussian.value(squared_distance)
    }

    fn sum_block(&self, block: &mut Block<'_>) -> BlockError {
        let error = Gaussian.sum_block(block);
        self.0.lock().unwrap().push(error);
        error
    }
}

/// For a problem that is one block, and in which no term worth a rounding can be left out: the
/// stated relative error, and the worst true one.
fn stated_and_true_error(problem: &Problem) -> (f64, f64) {
    let record = Mutex::default();
    let sums = problem.pose(|references, queries| {
        Summation::new(references, Recorded(&record), &problem.bandwidths)?
            .sum(queries, &problem.options)
    });
    let mut sums = sums.unwrap();
    let [BlockError { relative, .. }] = record.into_inner().unwrap()[..] else {
        panic!("{problem}: {:?}", sums.stats)
    };
    sums.bounds = None;
    let mut judged = problem.clone();
    (judged.options.bounds, judged.options.atol) = (false, 0.0);
    let share = judged.judge(Ok(&sums)).unwrap().of_tolerance;
    (relative, share * problem.options.rtol)
}

fn each_precision(problem: &Problem) -> impl Iterator<Item = Problem> {
    InstructionSet::available().into_iter().flat_map(move |set| {
        [0.03, 1e-3, 1e-4, 1e-5, 1e-7, 1e-9, 1e-11, 1e-12].map(|rtol| {
            let options = problem.options.clone().rtol(rtol).instruction_set(set);
            Problem { options, ..problem.clone() }
        })
    })
}

#[test]
fn the_polynomial_keeps_its_bound_and_nearly_reaches_it() {
    let queries = At::Points((0..60).map(|row| f64::from(row) / 30.0).collect());
    let mut closest = 0.0_f64;
    for problem in each_precision(&Problem::new(vec![0.0], 1, 1.0).at(queries)) {
        let (stated, error) = stated_and_true_error(&problem);
        assert!(error <= stated, "{problem}: {error:e} > {stated:e}");
        closest = closest.max(error / stated);
    }
    assert!(closest > 0.5, "{closest}");
}

/// Each query's sum is one term, whose exponent comes from huge coordinates. The absolute tolerance
/// keeps the cutoff short, and so the stated error small.
#[test]
fn a_wide_leaf_keeps_the_bound_on_its_exponents() {
    let mut random = Random::new(12);
    for dim in [1, 2, 3, 8, 40] {
        for width in (0..24).map(|step| 30.0 * 2_f64.powi(step) / (dim as f64).sqrt()) {
            let mut corner = |side: f64| -> Vec<f64> {
                (0..dim).map(|_| side * width * random.between(0.4, 0.6)).collect()
            };
            let points = [corner(-1.0), corner(1.0)].concat();
            let beside = points.iter().map(|x| x + 3.0 / (dim as f64).sqrt());
            let queries = At::Points(points.iter().copied().chain(beside).collect());
            let mut base = Problem::new(points, dim, 1.0).at(queries);
            base.options.atol = 1e-4;
            for problem in each_precision(&base) {
                let (stated, error) = stated_and_true_error(&problem);
                assert!(error <= stated, "{problem}, {width} wide: {error:e} > {stated:e}");
            }
        }
    }
}

/// A second query far beyond the references widens the leaf, so that pairs are cut off one by one.
#[test]
fn the_cutoff_errs_most_with_all_the_weight_just_beyond_it() {
    for (dim, rtol, beyond) in [(1, 0.01, 0.0), (2, 1e-6, 0.0), (5, 1e-9, 0.0), (1, 1e-3, 2e4)] {
        let mut closest = 0.0_f64;
        for far in (0..400).map(|step| 5.0 + f64::from(step) / 200.0) {
            let points = [vec![-beyond; dim], vec![far / (dim as f64).sqrt(); dim]].concat();
            let problem = Problem::new(points, dim, 1.0).weights(vec![1.0, 1e6]).rtol(rtol);
            let mut problem = problem.at(At::Points([vec![0.0; dim], vec![beyond; dim]].concat()));
            problem.options.atol = 0.1;
            closest = closest.max(check_sample(&problem, 2).1.of_bounds);
        }
        assert!(closest > 0.8, "{dim}-D at {rtol}, {beyond} wide: {closest}");
    }
}

/// Single precision ends at 1e-38 and double at 1e-308.
#[test]
fn values_and_weights_that_underflow_are_allowed_for() {
    let near = Random::new(13).points(Shape::Uniform, 30, 1);
    for step in 0..800 {
        let far = At::Points(vec![f64::from(step) / 20.0, f64::from(step) / 20.0 + 0.3]);
        check_sample(&Problem::new(near.clone(), 1, 1.0).at(far).rtol(0.01).log(true), 2);
        let weights = vec![0.1_f64.powf(f64::from(step) * 0.4), 1.0];
        check_sample(
            &Problem::new(vec![0.0, 40.0], 1, 1.0).weights(weights).rtol(0.02).log(true),
            2,
        );
    }
}
