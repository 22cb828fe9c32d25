//! Bad input gets an error with its place and cause.

use dfgt::{Error, Points, References, dualtree_core, gauss_transform};
use dfgt_oracle::{At, Problem};

use crate::{check, solve};

const NOT_FINITE: [f64; 3] = [f64::NAN, f64::INFINITY, f64::NEG_INFINITY];

fn three_points() -> Problem {
    Problem::new(vec![0.0, 0.0, 1.0, 0.0, 0.0, 2.0], 2, 1.0)
}

/// The message for three points in the plane, once `spoil` has changed the problem.
fn refusal(spoil: impl FnOnce(&mut Problem)) -> String {
    let mut problem = three_points();
    spoil(&mut problem);
    solve(&problem).unwrap_err().to_string()
}

#[test]
fn coordinates_that_are_not_finite_or_too_large() {
    for bad in NOT_FINITE.into_iter().chain([1e301]) {
        let cause = format!("{bad:?} is not a finite number within ±1e300");
        assert_eq!(refusal(|p| p.points[5] = bad), format!("row 2, column 1: {cause}"));
        let queries = At::Points(vec![0.0, 0.0, bad, 0.0]);
        assert_eq!(refusal(|p| p.at = queries), format!("row 1, column 0: {cause}"));
    }
}

#[test]
fn weights_that_are_not_finite() {
    for bad in NOT_FINITE {
        let message = refusal(|p| p.weights = Some(vec![1.0, bad, 1.0]));
        assert_eq!(message, format!("row 1: the weight {bad:?} is not finite"));
    }
}

#[test]
fn no_references() {
    assert_eq!(refusal(|p| p.points.clear()), "there are no reference points");
    let error = gauss_transform(&Points::new(Vec::new(), 1).unwrap(), 1.0).unwrap_err();
    assert_eq!(error, Error::Sum(dualtree_core::Error::NoReferences));
}

#[test]
fn unequal_lengths_and_dimensions() {
    assert_eq!(refusal(|p| p.weights = Some(vec![1.0; 2])), "there are 2 weights for 3 points");
    assert_eq!(refusal(|p| p.dim = 4), "6 coordinates do not make whole points of 4 dimensions");
    assert_eq!(refusal(|p| p.dim = 0), "points must have 1 to 65536 dimensions, not 0");
    for count in [0, 3] {
        assert_eq!(
            refusal(|p| p.bandwidths = vec![1.0; count]),
            format!("there are {count} bandwidths for 2 dimensions; give one, or one an axis")
        );
    }
    for coordinates in [vec![0.0; 3], Vec::new()] {
        let queries = Points::new(coordinates, 3).unwrap();
        let result = three_points().pose(|references, _| {
            dfgt::GaussTransform::new(references, 1.0)?.sum(&queries, &Default::default())
        });
        let message = "the queries have 3 dimensions, but the references have 2";
        assert_eq!(result.unwrap_err().to_string(), message);
    }
}

#[test]
fn bandwidths_out_of_range() {
    for bad in NOT_FINITE.into_iter().chain([0.0, -0.0, -1.0, 1e-301, 1e301]) {
        let cause = "is not a positive number from 1e-300 to 1e300";
        let (one, each) = (vec![bad], vec![1.0, bad]);
        assert_eq!(refusal(|p| p.bandwidths = one), format!("the bandwidth {bad:?} {cause}"));
        assert_eq!(
            refusal(|p| p.bandwidths = each),
            format!("the bandwidth {bad:?} on axis 1 {cause}")
        );
    }
}

#[test]
fn tolerances_out_of_range() {
    for bad in NOT_FINITE.into_iter().chain([-1e-6, 9e-13, 1.0]) {
        let message = format!("rtol must be 0, or at least 1e-12 and below 1, not {bad:?}");
        assert_eq!(refusal(|p| p.options.rtol = bad), message);
    }
    for bad in NOT_FINITE.into_iter().chain([-1e-300]) {
        let message = format!("atol must be finite and at least 0, not {bad:?}");
        assert_eq!(refusal(|p| p.options.atol = bad), message);
    }
}

#[test]
fn logarithms_of_signed_weights() {
    assert_eq!(
        refusal(|p| (p.weights, p.options.log) = (Some(vec![1.0, -0.0, -2.0]), true)),
        "row 2: the weight -2.0 is negative; densities and logarithms need weights ≥ 0"
    );
}

#[test]
fn a_sum_that_overflows_has_a_logarithm() {
    let heavy = three_points().weights(vec![f64::MAX; 3]).at(At::Points(vec![9.0, 9.0, 0.0, 0.0]));
    assert_eq!(
        solve(&heavy).unwrap_err().to_string(),
        "query 1: the result is too large for a 64-bit float; \
         unless a weight is negative, ask for its logarithm"
    );
    check(&heavy.log(true));
}

/// A kernel from outside the library.
struct Plain(fn(f64) -> f64);

impl dualtree_core::Kernel for Plain {
    fn value(&self, squared_distance: f64) -> f64 {
        self.0(squared_distance)
    }
}

#[test]
fn the_series_refuse_any_kernel_but_a_gaussian() {
    use dfgt::{Factorised, Hermite};
    use dualtree_core::{Centroid, Cheaper, Summation};

    let references = References::new(&Points::new(vec![0.0], 1).unwrap()).unwrap();
    let refusals = |kernel: fn(f64) -> f64| {
        let both = |setting| Cheaper(Centroid, Hermite::new(setting));
        [
            Summation::with_approximator(&references, Plain(kernel), &[1.0], Hermite::new).err(),
            Summation::with_approximator(&references, Plain(kernel), &[1.0], Factorised::new).err(),
            Summation::with_approximator(&references, Plain(kernel), &[1.0], both).err(),
        ]
    };
    let others: [fn(f64) -> f64; 3] = [
        |x| 1.0 / (1.0 + x),
        |x| (-0.5000001 * x).exp(),
        |x| if x < 100.0 { (-0.5 * x).exp() } else { 0.0 },
    ];
    for kernel in others {
        assert_eq!(refusals(kernel), [const { Some(dualtree_core::Error::WrongKernel) }; 3]);
    }
    assert_eq!(refusals(|x| (-0.25 * x).exp().powi(2)), [const { None }; 3]);
}
