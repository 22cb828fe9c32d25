//! The certified bounds, where rounding is the only error and is as large as it can be made.

use dfgt_oracle::{At, Problem, Profile, ROUNDOFF};
use dualtree_core::Kernel;

use crate::kernels::{Cauchy, Gaussian};
use crate::{judge, solve};

/// A kernel that is nearly as inaccurate as the contract allows, in the direction of the sign.
#[derive(Clone, Copy)]
struct Rough<K>(K, f64);

impl<K: Kernel> Kernel for Rough<K> {
    fn value(&self, squared_distance: f64) -> f64 {
        let argument = (squared_distance * (1.0 - 6.0 * self.1 * ROUNDOFF)).min(f64::MAX);
        (self.0.value(argument) * (1.0 + 12.0 * self.1 * ROUNDOFF))
            .min(1.0)
            .max(f64::from(argument == 0.0))
    }

    fn log_value(&self, squared_distance: f64) -> f64 {
        self.0.log_value(squared_distance)
    }
}

/// Equal terms of a squared distance round the same way, so their errors add up. The tolerances
/// lead to the base case and the centroid, and the greater distances to the log domain.
#[test]
fn distances_in_any_dimension() {
    for dim in [1, 3, 100, 1000, 5000] {
        for distance in (0..40).map(|step| 0.1 * 1.2_f64.powi(step)) {
            let query = At::Points(vec![distance / (dim as f64).sqrt() * 0.7; dim]);
            let base = Problem::new(vec![0.0; dim], dim, 0.7).at(query);
            for (rtol, log) in [(0.0, false), (0.0, true), (1e-12, true), (1e-6, false)] {
                let problem = base.clone().rtol(rtol).log(log);
                for sign in [-1.0, 1.0] {
                    judge(&problem, solve(&problem, Rough(Gaussian, sign)));
                }
            }
        }
    }
}

#[test]
fn a_base_case_whose_small_terms_all_round_away() {
    let points: Vec<f64> = (0..128).map(|row| 0.1 + f64::from(row) / 128.0).collect();
    let mut weights: Vec<f64> = points.iter().map(|x| 0.99 * ROUNDOFF * (1.0 + x * x)).collect();
    weights[0] = 1.02;
    let problem = Problem::new(points, 1, 1.0).kernel(Profile::Cauchy).weights(weights);
    let problem = problem.at(At::Points(vec![0.0])).rtol(0.0);
    judge(&problem, solve(&problem, Rough(Cauchy, -1.0)));
}

#[test]
fn the_logarithms_of_huge_and_tiny_weights() {
    for decades in (-300..=300).step_by(7) {
        let base = Problem::new(vec![0.0], 1, 1.0).weights(vec![10_f64.powi(decades)]).rtol(0.0);
        for log in [false, true] {
            let problem = base.clone().at(At::Points(vec![0.0, 1.0, 39.0, 50.0, 1e4])).log(log);
            judge(&problem, solve(&problem, Gaussian));
        }
    }
}

/// The sums are above 1 by less than the oracle can tell.
#[test]
fn bounds_hold_a_sum_that_no_float_equals() {
    for at in [At::References, At::LeaveOneOut] {
        let mut weights = vec![1e-30; 100];
        weights[0] = 1.0;
        let problem = Problem::new(vec![0.0; 100], 1, 1.0).weights(weights).at(at);
        let bounds = judge(&problem, solve(&problem, Gaussian)).0.bounds.unwrap();
        assert!(bounds.lower[1] <= 1.0 && bounds.upper[1] > 1.0);
    }
}
