//! Bad input is refused with its place and cause.

use std::fmt::Debug;

use dfgt::nalgebra::{DMatrix, Matrix2};
use dfgt::{
    Bandwidth, Error, Grid, Kernel, KernelDensity, Method, Options, Points, Queries, Selector,
    Shape,
};

use crate::{clusters, line, mapped};

#[track_caller]
fn refused<T: Debug>(result: Result<T, Error>, words: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(words), "{message:?} lacks {words:?}");
}

#[test]
fn bad_points_and_weights() {
    let points = clusters(3, 2, 1);
    let oblique = Bandwidth::from(Matrix2::new(1.0, 0.5, 0.5, 1.0));
    for bandwidth in [1.0.into(), oblique] {
        let weighted = |weights| KernelDensity::builder(&bandwidth).weights(weights).build(&points);
        refused(weighted(&[1.0, -1.0, 1.0]), "row 1: the weight -1.0 is negative");
        refused(weighted(&[1.0, 1.0, f64::NAN]), "row 2: the weight NaN is not finite");
        refused(weighted(&[f64::INFINITY, 1.0, 1.0]), "row 0: the weight inf is not finite");
        refused(weighted(&[0.0; 3]), "all the weights are 0");
        refused(weighted(&[1.0; 2]), "2 weights for 3 points");
        refused(KernelDensity::new(&Points::new(vec![], 2).unwrap(), &bandwidth), "no reference");

        let estimate = weighted(&[0.0, 2.0, 0.0]).unwrap();
        refused(estimate.density(&line(&[0.0]), &Options::new()), "queries have 1 dimensions");
        refused(estimate.density(Queries::LeaveOneOut, &Options::new()), "row 1 is the only point");
        refused(estimate.density(&points, &Options::new().rtol(1.0)), "rtol must be");
    }
    refused(Points::new(vec![0.0, f64::NAN], 2).map_err(Error::from), "row 0, column 1: NaN");
}

#[test]
fn bad_bandwidths() {
    let points = clusters(3, 2, 1);
    let new = |bandwidth: Bandwidth| KernelDensity::new(&points, bandwidth);
    for width in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        refused(new(width.into()), "is not a positive number");
        refused(new([1.0, width].into()), "on axis 1");
    }
    refused(new([1.0; 3].into()), "3 bandwidths for 2 dimensions");
    refused(new(Bandwidth::Diagonal(vec![])), "0 bandwidths for 2 dimensions");
    refused(new(DMatrix::identity(2, 3).into()), "is 2 × 3, but the points have 2 dimensions");
    refused(Bandwidth::from_covariance(&[1.0; 3], 2), "3 entries");

    let matrix = |entries: [f64; 4]| new(Bandwidth::from_covariance(&entries, 2)?);
    refused(matrix([1.0, f64::NAN, 0.0, 1.0]), "row 0, column 1 of the bandwidth matrix: NaN");
    refused(matrix([1.0, 0.5, 0.0, 1.0]), "not symmetric at row 0, column 1");
    refused(matrix([-1.0, 0.0, 0.0, 1.0]), "not positive definite: it leaves axis 0");
    for entries in [[1.0, 2.0, 2.0, 1.0], [0.1, 0.3, 0.3, 0.9], [1e-300, 1e300, 1e300, 1e-300]] {
        refused(matrix(entries), "not positive definite: it leaves axis 1");
    }
    let narrow = matrix([1e-200, 1e-201, 1e-201, 1e-200]).unwrap();
    let queries = Points::from_rows(&[[0.0, 0.0], [1e250, 0.0]]).unwrap();
    refused(narrow.density(&queries, &Options::new()), "row 1 is more than 1e300 bandwidths");
}

#[test]
fn bad_grids_samples_and_names() {
    let estimate = KernelDensity::new(&clusters(3, 9, 1), 1.0).unwrap();
    refused(estimate.grid(100), "would have 1.000e18 points");
    refused(estimate.grid(usize::MAX), "the limit in 9 dimensions is 14913080");
    refused(estimate.grid(1), "axis 0 has 1");
    refused(Grid::new(&[(0.0, 1.0, 2), (1.0, f64::NAN, 2)]), "axis 1 of the grid");
    refused(Grid::new(&[]), "not 0");
    refused(estimate.sample(usize::MAX, 0), "no room");
    refused("box".parse::<Kernel>(), "unknown kernel \"box\"; the choices are gaussian, epan");
}

#[test]
fn bad_selections() {
    for &method in Method::ALL {
        let selector = Selector::new().method(method);
        refused(selector.select(&line(&[])), "no reference points");
        refused(selector.select(&line(&[1.0])), "two distinct points");
        refused(selector.select(&line(&[1.7e9 + 0.1; 1000])), "two distinct points");
        let weighted = |weights| selector.clone().weights(weights).select(&line(&[1.0, 1.0, 2.0]));
        refused(weighted(&[1.0, 1.0, 0.0]), "two distinct points");
        refused(weighted(&[1.0, -1.0, 1.0]), "row 1: the weight -1.0 is negative");
        refused(weighted(&[1.0, 1.0, f64::NAN]), "row 2: the weight NaN");
        refused(weighted(&[0.0; 3]), "all the weights are 0");
        refused(weighted(&[1.0]), "1 weights for 3 points");
        refused(selector.select(&line(&[0.0, 1e-310])), "column 0: a spread of");

        let full = selector.shape(Shape::Full);
        refused(full.select(&clusters(3, 3, 1)), "in 3 dimensions needs more than 3 points");
        refused(full.select(&mapped(&clusters(9, 2, 1), |_, x| 1e200 * x)), "rescale");
    }
    let selector = Selector::new().kernel(Kernel::Tophat);
    refused(selector.select(&line(&[0.0, 1.0])), "only for the gaussian kernel; for tophat, use");
    refused("ucv".parse::<Method>(), "the choices are lscv, likelihood, scott, silverman");
    refused("round".parse::<Shape>(), "the choices are isotropic, diagonal, full");
}

#[test]
fn columns_without_spread_are_named() {
    let table = |row: &dyn Fn(f64, f64) -> [f64; 3]| {
        let rows: Vec<f64> = clusters(5000, 2, 1).rows().flat_map(|it| row(it[0], it[1])).collect();
        Points::new(rows, 3).unwrap()
    };
    let select = |shape, points| Selector::new().method(Method::Scott).shape(shape).select(points);
    let constants = [7.0, 0.1, 1.7e9 + 0.1].map(|constant| table(&|s, t| [s, constant, t]));
    for points in &constants {
        refused(select(Shape::Diagonal, points), "column 1: constant");
        refused(select(Shape::Full, points), "column 1: constant");
        assert!(select(Shape::Isotropic, points).is_ok());
    }
    let relations = [
        (table(&|s, t| [t, 2.0 * t, s]), "columns 0, 1: linearly dependent"),
        (table(&|s, t| [t, s, 1.7e12 + 0.3 * t]), "columns 0, 2: linearly dependent"),
        (table(&|s, t| [t, s, 0.1 * t - 7.0 * s]), "columns 0, 1, 2: linearly dependent"),
    ];
    for (points, words) in &relations {
        refused(select(Shape::Full, points), words);
        assert!(select(Shape::Diagonal, points).is_ok());
    }
    let nearly = table(&|s, t| [t, s, t + 1e-4 * s * s]);
    assert!(KernelDensity::new(&nearly, select(Shape::Full, &nearly).unwrap().bandwidth).is_ok());
}
