//! Sums divided by their weight.

use dfgt_oracle::{At, Problem, Profile};
use dualtree_core::Error;

use crate::kernels::{Cauchy, random_problems};
use crate::{judge, solve};

fn density(weights: [f64; 3], at: At) -> Problem {
    let sum = Problem::new(vec![0.0, 1.0, 2.0], 1, 1.0).kernel(Profile::Cauchy);
    Problem { density: true, ..sum.weights(weights.to_vec()).at(at) }
}

#[test]
fn random_densities() {
    random_problems(Cauchy, Profile::Cauchy, true);
}

#[test]
fn leaving_one_out_divides_by_the_others_weight_however_small() {
    let problem = density([1e300, 3e-300, 1e-300], At::LeaveOneOut);
    let values = judge(&problem, solve(&problem, Cauchy)).0.values;
    for (value, expected) in values.iter().zip([0.425, 0.5, 0.2]) {
        assert!((value / expected - 1.0).abs() <= 1e-6);
    }
}

#[test]
fn weights_that_make_no_density_are_refused() {
    let refusal = |weights, at| solve(&density(weights, at), Cauchy).unwrap_err();
    assert_eq!(refusal([0.0; 3], At::References), Error::ZeroWeights);
    assert_eq!(refusal([0.0, 2.0, 0.0], At::LeaveOneOut), Error::NoOtherWeight { row: 1 });
    let negative = Error::NegativeWeight { row: 2, value: -1.0 };
    assert_eq!(refusal([1.0, 1.0, -1.0], At::References), negative);
}
