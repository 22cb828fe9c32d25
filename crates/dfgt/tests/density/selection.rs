//! Selection against exact scores.

use dfgt::{
    Bandwidth, Kernel, KernelDensity, Method, Options, Points, Queries, Selection, Selector, Shape,
};

use crate::oracle::{self, Scores};
use crate::{assert_close, clusters, line, mapped, table, uneven_weights};

pub const SCORED: [Method; 2] = [Method::LeastSquares, Method::Likelihood];

fn cities(count: usize) -> Points<'static> {
    let all = table(include_str!("../../../../data/cities.csv"));
    let rows = all.rows().step_by(all.len() / count).take(count);
    Points::new(Vec::from_iter(rows.flatten().copied()), 2).unwrap()
}

fn cost(scores: &Scores, method: Method, kernel: Kernel, factor: f64) -> f64 {
    scores.at(method, kernel, factor) * if method == Method::Likelihood { -1.0 } else { 1.0 }
}

#[track_caller]
fn check_intervals(selection: &Selection, scores: &Scores, kernel: Kernel, stride: usize) {
    let trials = selection.curve.iter().step_by(stride).map(|trial| (trial.factor, trial.score));
    for (factor, score) in trials.chain([(selection.factor, selection.score.unwrap())]) {
        let exact = scores.at(selection.method, kernel, factor);
        // The oracle's own rounding.
        let slack = 1e-11 * exact.abs().min(f64::MAX);
        assert!(score.lower - slack <= exact && exact <= score.upper + slack, "{exact} {score:?}");
    }
    assert!(selection.curve.is_sorted_by(|a, b| a.factor < b.factor));
}

/// Scans factors 5% apart from 0.001 to 10, then finely around the best. The tophat's score is a
/// saw, so there every tooth is tried.
#[track_caller]
fn check_against_scan(
    points: &Points<'_>,
    weights: &[f64],
    method: Method,
    shape: Shape,
    kernel: Kernel,
) {
    let selector = Selector::new().method(method).shape(shape).kernel(kernel).weights(weights);
    let (selection, scores) =
        (selector.select(points).unwrap(), Scores::new(points, weights, shape));
    let best = |factors: Vec<f64>| {
        let costs = factors.iter().map(|&factor| (cost(&scores, method, kernel, factor), factor));
        costs.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap().1
    };
    let ladder = |centre: f64, ratio: f64, reach: i32| {
        Vec::from_iter((-reach..=reach).map(|step| centre * ratio.powi(step)))
    };
    let rough = best(ladder(0.1, 1.05, 95));
    let fine = match kernel {
        Kernel::Tophat => scores.entries().filter(|it| (it / rough).ln().abs() < 0.7).collect(),
        _ => ladder(rough, 1.002, if kernel.is_bounded() { 200 } else { 30 }),
    };
    assert_close(selection.factor, best(fine), 0.01);
    check_intervals(&selection, &scores, kernel, selection.curve.len().div_ceil(20));

    let right = oracle::spread(points, weights, shape) * selection.factor.powi(2);
    for (found, right) in selection.bandwidth.covariance(points.dim()).iter().zip(&right) {
        assert_close(*found, *right, 1e-10);
    }
}

#[test]
fn both_methods_agree_with_a_dense_scan_in_every_shape() {
    let sets = [cities(120), clusters(120, 1, 1), clusters(100, 3, 2)];
    for (points, &shape) in sets.iter().flat_map(|set| Shape::ALL.iter().map(move |s| (set, s))) {
        for weights in [vec![1.0; points.len()], uneven_weights(points.len(), 3)] {
            for method in SCORED {
                check_against_scan(points, &weights, method, shape, Kernel::Gaussian);
            }
        }
    }
}

#[test]
fn likelihood_serves_every_kernel() {
    for points in [cities(100), clusters(100, 1, 4), clusters(100, 3, 5)] {
        for &kernel in Kernel::ALL {
            check_against_scan(&points, &[1.0; 100], Method::Likelihood, Shape::Diagonal, kernel);
        }
    }
}

#[test]
fn one_weight_may_outweigh_all_the_others() {
    for heavy in [60.0, 1e4] {
        let weights = Vec::from_iter((0..100).map(|row| if row == 4 { heavy } else { 1.0 }));
        for method in SCORED {
            check_against_scan(
                &clusters(100, 2, 6),
                &weights,
                method,
                Shape::Diagonal,
                Kernel::Gaussian,
            );
        }
    }
}

#[test]
fn the_better_of_two_optima_wins() {
    // Pairs of points make a second optimum near their distance, which is the best if it is small.
    for (gap, narrow) in [(0.002, true), (0.05, false)] {
        let centres = clusters(60, 1, 7);
        let pairs = centres.coordinates().iter().flat_map(|&x| [x, x + gap]);
        let points = line(&Vec::from_iter(pairs));
        let selection = dfgt::select_bandwidth(&points).unwrap();
        assert_eq!(selection.factor < 0.01, narrow, "{}", selection.factor);
        check_against_scan(
            &points,
            &[1.0; 120],
            Method::LeastSquares,
            Shape::Diagonal,
            Kernel::Gaussian,
        );
    }
}

/// These sets are large enough for the search to use loose sums.
#[test]
fn approximate_sums_place_the_optimum_within_a_hundredth() {
    let flat = Points::new(
        Vec::from_iter(clusters(2100, 2, 8).coordinates().iter().map(|x| (x * 1e3).sin())),
        2,
    );
    for (points, method, kernel) in [
        (cities(2100), Method::LeastSquares, Kernel::Gaussian),
        (cities(2100), Method::Likelihood, Kernel::Gaussian),
        (flat.unwrap(), Method::LeastSquares, Kernel::Gaussian),
        (clusters(2100, 5, 9), Method::LeastSquares, Kernel::Gaussian),
        (clusters(2100, 2, 10), Method::Likelihood, Kernel::Exponential),
    ] {
        let selection = Selector::new().method(method).kernel(kernel).select(&points).unwrap();
        let scores = Scores::new(&points, &[1.0; 2100], Shape::Diagonal);
        let [below, at, above] = [1.0 / 1.01, 1.0, 1.01]
            .map(|ratio| cost(&scores, method, kernel, ratio * selection.factor));
        assert!(at < below && at < above, "{method}: {below} {at} {above}");
        check_intervals(&selection, &scores, kernel, 7);
    }
}

#[test]
fn rules_use_the_effective_number_of_points() {
    let (points, weights) = (clusters(50, 3, 11), uneven_weights(50, 12));
    let count = weights.iter().sum::<f64>().powi(2) / weights.iter().map(|w| w * w).sum::<f64>();
    for (method, count) in [(Method::Scott, count), (Method::Silverman, count * 5.0 / 4.0)] {
        let selector = Selector::new().method(method).kernel(Kernel::Cosine).weights(&weights);
        let selection = selector.shape(Shape::Full).select(&points).unwrap();
        let right = oracle::spread(&points, &weights, Shape::Full) * count.powf(-2.0 / 7.0);
        let Bandwidth::Full(found) = selection.bandwidth else { panic!("not a matrix") };
        assert!((found - &right).norm() < 1e-13 * right.norm());
    }
}

#[test]
fn the_bandwidth_follows_the_units() {
    let points = clusters(150, 2, 13);
    for (&method, &shape) in Method::ALL.iter().flat_map(|m| Shape::ALL.iter().map(move |s| (m, s)))
    {
        let selector = Selector::new().method(method).shape(shape);
        let right = selector.select(&points).unwrap().bandwidth.widths(2);
        let unequal = if shape == Shape::Isotropic { [60.0, 60.0] } else { [1e-3, 1e5] };
        for (units, offset) in
            [([1e150; 2], 0.0), ([1e-150; 2], 0.0), (unequal, 0.0), ([1.0; 2], 1.7e9)]
        {
            let moved = selector.select(&mapped(&points, |axis, x| x * units[axis] + offset));
            let found = moved.unwrap().bandwidth.widths(2);
            (0..2).for_each(|axis| assert_close(found[axis], right[axis] * units[axis], 2e-4));
        }
    }
}

#[test]
fn points_of_weight_zero_change_nothing() {
    let points = clusters(90, 2, 14);
    let extra = [&[1e200, -5.0], points.coordinates(), &points.coordinates()[..60]].concat();
    let weights =
        Vec::from_iter((0..121).map(|row| if (1..=90).contains(&row) { 3.0 } else { 0.0 }));
    for &method in Method::ALL {
        let selector = Selector::new().method(method).shape(Shape::Full);
        let padded =
            selector.clone().weights(&weights).select(&Points::new(&extra[..], 2).unwrap());
        assert_eq!(padded, selector.select(&points));
    }
}

#[test]
fn the_likelihood_is_that_of_the_estimate_built_from_it() {
    let points = cities(500);
    for &shape in Shape::ALL {
        let selection =
            Selector::new().method(Method::Likelihood).shape(shape).select(&points).unwrap();
        let estimate = KernelDensity::new(&points, &selection.bandwidth).unwrap();
        let logs = estimate.log_density(Queries::LeaveOneOut, &Options::new().rtol(0.0)).unwrap();
        assert_close(
            logs.values.iter().sum::<f64>() / 500.0,
            selection.score.unwrap().value,
            1e-11,
        );
    }
}
