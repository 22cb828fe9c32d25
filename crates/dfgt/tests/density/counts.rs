//! Counts give the results of the expanded table.

use dfgt::{Error, Kernel, KernelDensity, Method, Options, Points, Queries, Selector, Shape};

use crate::{assert_close, clusters, line, mapped};

fn expanded(points: &Points<'_>, counts: &[f64]) -> Points<'static> {
    let rows = points.rows().zip(counts).flat_map(|(point, &count)| point.repeat(count as usize));
    Points::new(Vec::from_iter(rows), points.dim()).unwrap()
}

/// Ages, and how many people of a bell of them have each.
fn ages(people: f64) -> (Points<'static>, Vec<f64>) {
    let ages = Vec::from_iter((20..=60).map(f64::from));
    let count = |age: &f64| (people * 0.08 * (-0.5 * ((age - 40.0) / 5.0).powi(2)).exp()).round();
    (line(&ages), ages.iter().map(count).collect())
}

#[test]
fn every_method_selects_as_for_the_expanded_table() {
    let few_repeats =
        Vec::from_iter((0..150).map(|row| [1.0, 1.0, 0.0, 1.0, 1.0, 2.0, 1.0][row % 7]));
    let tables = [
        ages(300.0),
        ages(20_000.0),
        (clusters(150, 2, 1), few_repeats),
        (clusters(50, 2, 2), vec![3.0; 50]),
        // The same point is on several rows.
        (mapped(&clusters(150, 2, 3), |_, x| (4.0 * x).round()), [2.0, 1.0, 1.0].repeat(50)),
    ];
    for (points, counts) in &tables {
        let table = expanded(points, counts);
        let cases = Method::ALL.iter().flat_map(|m| Shape::ALL.iter().map(move |s| (*m, *s)));
        for (method, shape) in cases {
            let selector = Selector::new().method(method).shape(shape);
            let right = selector.select(&table).unwrap();
            let found = selector.counts(counts).select(points).unwrap();
            assert_eq!((found.method, &found.warnings), (right.method, &right.warnings));
            let [found_matrix, right_matrix] =
                [&found, &right].map(|it| it.bandwidth.covariance(points.dim()));
            for (found, right) in found_matrix.into_iter().zip(right_matrix) {
                assert_close(found, right, 3e-4);
            }
            assert_eq!(found.score.is_some(), right.score.is_some());
            if let Some((found, right)) = found.score.zip(right.score) {
                assert_close(found.value, right.value, 1e-6);
            }
        }
    }
}

#[test]
fn a_census_is_not_expanded() {
    let (points, counts) = ages(1e13);
    for method in [Method::Auto, Method::LeastSquares, Method::Likelihood] {
        let selection = Selector::new().method(method).counts(&counts).select(&points).unwrap();
        assert_close(selection.bandwidth.widths(1)[0], 0.6, 1e-12);
    }
    let rule = Selector::new().method(Method::Scott).counts(&counts).select(&points).unwrap();
    assert_close(rule.bandwidth.widths(1)[0], 5.0 * 1e13_f64.powf(-0.2), 2e-3);
}

#[test]
fn leaving_one_out_omits_one_repeat() {
    let points = clusters(40, 2, 4);
    let counts = Vec::from_iter((0..40).map(|row| f64::from(row % 4)));
    let table = expanded(&points, &counts);
    let options = Options::new().rtol(1e-10).log(true).bounds(true);
    for &kernel in Kernel::ALL {
        let builder = KernelDensity::builder(0.8).kernel(kernel);
        let right = builder.clone().build(&table).unwrap().density(Queries::LeaveOneOut, &options);
        let estimate = builder.counts(&counts).build(&points).unwrap();
        let found = estimate.density(Queries::LeaveOneOut, &options).unwrap();
        assert_eq!((found.values.len(), found.bounds.unwrap().upper.len()), (40, 40));
        let repeated =
            expanded(&line(&Vec::from_iter(found.values.iter().map(|log| log.exp()))), &counts);
        for (found, right) in repeated.coordinates().iter().zip(right.unwrap().values) {
            assert_close(*found, right.exp(), 1e-9);
        }
    }
    let alone = KernelDensity::builder(1.0).counts(&[2.0]).build(&line(&[0.0])).unwrap();
    let found = alone.density(Queries::LeaveOneOut, &Options::new()).unwrap();
    assert_close(found.values[0], 0.398_942_280, 1e-6);
}

#[test]
fn counts_are_whole_numbers() {
    let points = line(&[0.0, 1.0]);
    for value in [0.5, -1.0, 1e16, f64::INFINITY] {
        let error = Error::Count { row: 1, value };
        assert_eq!(Selector::new().counts(&[1.0, value]).select(&points).unwrap_err(), error);
        let built = KernelDensity::builder(1.0).counts(&[1.0, value]).build(&points);
        assert_eq!(built.unwrap_err(), error);
    }
}
