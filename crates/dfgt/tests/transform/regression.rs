//! Kernel regression against weighted least squares at each query.

use dfgt::nalgebra::{DMatrix, DVector};
use dfgt::{KernelRegression, Options, Points};
use dfgt_oracle::{Random, Shape};

fn uniform(seed: u64, count: usize, dim: usize) -> Points<'static> {
    Points::new(Random::new(seed).points(Shape::Uniform, count, dim), dim).unwrap()
}

fn least_squares(
    (points, targets, weights): (&Points<'_>, &[f64], &[f64]),
    query: &[f64],
    bandwidth: f64,
    degree: usize,
) -> f64 {
    let terms = 1 + degree * query.len();
    let mut normal = DMatrix::zeros(terms, terms);
    let mut right_side = DVector::zeros(terms);
    for ((point, target), weight) in points.rows().zip(targets).zip(weights) {
        let offset = Vec::from_iter(point.iter().zip(query).map(|(r, q)| (r - q) / bandwidth));
        let weight = weight * (-0.5 * offset.iter().map(|x| x * x).sum::<f64>()).exp();
        let basis = DVector::from_fn(terms, |at, _| if at == 0 { 1.0 } else { offset[at - 1] });
        normal += weight * &basis * basis.transpose();
        right_side += weight * target * basis;
    }
    normal.lu().solve(&right_side).unwrap()[0]
}

#[test]
fn both_degrees_agree_with_least_squares() {
    for (dim, count, bandwidth) in [(1, 300, 0.02), (2, 12_000, 0.05), (3, 2000, 0.15)] {
        let points = uniform(1, count, dim);
        let targets = Vec::from_iter(points.rows().map(|x| (9.0 * x[0] * x[dim - 1]).sin()));
        let weights = Vec::from_iter((0..count).map(|row| (row % 4) as f64));
        for (degree, allowed) in [(0, 2e-6), (1, 2e-5)] {
            let builder = KernelRegression::builder().bandwidth(bandwidth).degree(degree);
            let fit = builder.weights(&weights).fit(&points, &targets, &Options::new()).unwrap();
            let predicted = fit.predict(&points, &Options::new()).unwrap();
            for (query, predicted) in points.rows().zip(predicted).step_by(count / 20) {
                let exact = least_squares((&points, &targets, &weights), query, bandwidth, degree);
                assert!((predicted - exact).abs() < allowed, "{dim}-D: {predicted} for {exact}");
            }
        }
    }
}

#[test]
fn degree_one_gives_back_linear_functions() {
    let points = uniform(2, 500, 2);
    let planes = |x: &[f64]| [3.0 + 2.0 * x[0] - x[1], 1e6 * x[1]];
    let targets = Vec::from_iter(points.rows().flat_map(planes));
    let builder = KernelRegression::builder().columns(2).bandwidth(0.01);
    let fit = builder.fit(&points, &targets, &Options::new()).unwrap();
    let queries = uniform(3, 50, 2);
    let predicted = fit.predict(&queries, &Options::new()).unwrap();
    for (query, predicted) in queries.rows().zip(predicted.chunks(2)) {
        assert!((predicted[0] - planes(query)[0]).abs() < 1e-9);
        assert!((predicted[1] - planes(query)[1]).abs() < 1e-3);
    }
}

#[test]
fn far_queries_and_singular_fits_get_finite_values() {
    let on_a_line = Points::from_rows(&[[0.0, 0.0], [1.0, 1.0], [2.0, 2.0], [2.0, 2.0]]).unwrap();
    let targets = [1.0, 5.0, 2.0, 4.0];
    let queries = Points::from_rows(&[[1e3, 1e3], [-1e200, 0.0], [0.5, 0.7]]).unwrap();
    let predict = |degree: usize| {
        let builder = KernelRegression::builder().bandwidth(0.1).degree(degree);
        let fit = builder.fit(&on_a_line, &targets, &Options::new()).unwrap();
        fit.predict(&queries, &Options::new()).unwrap()
    };
    for (predicted, nearest) in predict(0).into_iter().zip([3.0, 1.0, 5.0]) {
        assert!((predicted - nearest).abs() < 1e-5, "{predicted} for {nearest}");
    }
    assert!(predict(1).iter().all(|x| x.is_finite()));
}

#[test]
fn a_very_far_query_takes_the_target_of_its_nearest_point() {
    let points = Points::from_rows(&[[0.0, 0.0], [-0.01, 1000.0]]).unwrap();
    let builder = KernelRegression::builder().bandwidth(1.0).degree(0);
    let fit = builder.fit(&points, &[0.0, 1.0], &Options::new()).unwrap();
    let query = Points::from_rows(&[[1e9, 1000.0]]).unwrap();
    assert!(fit.predict(&query, &Options::new()).unwrap()[0].abs() < 1e-6);
}

#[test]
fn cross_validation_follows_the_signal_and_ignores_an_idle_axis() {
    let points = uniform(4, 1500, 2);
    let signal = |x: &[f64]| (12.0 * x[0]).sin();
    let mut random = Random::new(5);
    let targets = Vec::from_iter(points.rows().map(|x| signal(x) + random.between(-0.5, 0.5)));
    let fit = KernelRegression::builder().fit(&points, &targets, &Options::new()).unwrap();
    let widths = fit.bandwidth().widths(2);
    assert!((0.01..0.04).contains(&widths[0]) && widths[1] > 0.2, "{widths:?}");
    let predicted = fit.predict(&points, &Options::new()).unwrap();
    let squares = points.rows().zip(predicted).map(|(x, y)| (y - signal(x)).powi(2));
    assert!(squares.sum::<f64>() / 1500.0 < 0.003);
}

#[test]
fn bad_targets_and_degrees_are_refused() {
    let points = uniform(6, 3, 1);
    let refusal = |degree: usize, targets: &[f64]| {
        let builder = KernelRegression::builder().degree(degree);
        builder.fit(&points, targets, &Options::new()).unwrap_err().to_string()
    };
    assert!(refusal(1, &[0.0, f64::NAN, 0.0]).contains("row 1"));
    assert!(refusal(1, &[0.0; 2]).contains("targets: 2 values"));
    assert!(refusal(2, &[0.0; 3]).contains("degree"));
}
