//! Selection on data that mislead it, and its manners.

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};

use dfgt::{Error, Kernel, KernelDensity, Method, Points, Selector, Shape, Warning, dualtree_core};

use crate::oracle::{self, Scores};
use crate::selection::SCORED;
use crate::{assert_close, clusters, line, mapped};

#[test]
fn no_optimum_is_below_the_resolution() {
    for (count, step) in [(300, 0.05), (300, 0.3), (300, 1.0), (3000, 0.02), (3000, 0.5)] {
        // The second column is not rounded, so few whole points are tied.
        for dim in [1, 2] {
            let round = |axis, x: f64| if axis == 0 { (x / step).round() * step } else { x };
            let points = mapped(&clusters(count, dim, 1), round);
            let auto = Selector::new().method(Method::Auto).select(&points).unwrap();
            for method in SCORED {
                let selection = Selector::new().method(method).select(&points).unwrap();
                if selection.method == method {
                    assert!(selection.bandwidth.widths(dim)[0] >= step);
                    continue;
                }
                assert!(step > 0.1, "{method} found no optimum above {step}");
                assert_eq!((&selection.bandwidth, selection.score), (&auto.bandwidth, None));
                let [.., Warning::Rounded { column: 0, step: found }, Warning::NoOptimum] =
                    selection.warnings[..]
                else {
                    panic!("{:?}", selection.warnings);
                };
                assert_close(found, step, 1e-9);
            }
        }
    }
}

#[test]
fn an_optimum_just_above_the_resolution_is_found() {
    let mut nearest = f64::INFINITY;
    for step in (0..60).map(|rung| 0.1 * 1.03_f64.powi(rung)) {
        let points = mapped(&clusters(200, 1, 12), |_, x| (x / step).round() * step);
        let scores = Scores::new(&points, &[1.0; 200], Shape::Diagonal);
        let floor = step / oracle::spread(&points, &[1.0; 200], Shape::Diagonal)[0].sqrt();
        let at = |factor| scores.at(Method::LeastSquares, Kernel::Gaussian, factor);
        if at(1.001 * floor) < at(floor) {
            let selection = dfgt::select_bandwidth(&points).unwrap();
            assert!(
                selection.method == Method::LeastSquares && selection.factor >= floor,
                "{step}"
            );
            nearest = nearest.min(selection.factor / floor);
        }
    }
    assert!(nearest < 1.15, "no case came nearer than {nearest}");
}

#[test]
fn a_few_finer_values_do_not_hide_the_rounding() {
    let (fine, coarse) = (clusters(60, 1, 2), clusters(1000, 1, 3));
    let points =
        line(&[fine.coordinates(), mapped(&coarse, |_, x| x.round()).coordinates()].concat());
    let selection = Selector::new().method(Method::Likelihood).select(&points).unwrap();
    assert_eq!(selection.warnings, [Warning::Rounded { column: 0, step: 1.0 }, Warning::NoOptimum]);
}

#[test]
fn repeated_points_fall_back_on_auto() {
    let points = Points::new(clusters(100, 2, 4).coordinates().repeat(2), 2).unwrap();
    let inflated = line(&[&[0.0; 300], clusters(200, 1, 5).coordinates()].concat());
    for (points, method, tied) in [
        (&points, Method::LeastSquares, 200),
        (&points, Method::Likelihood, 200),
        (&inflated, Method::LeastSquares, 300),
    ] {
        let selection = Selector::new().method(method).select(points).unwrap();
        assert_eq!(selection.method, Method::Auto);
        assert_eq!(selection.warnings[0], Warning::Ties { points: tied });
        assert_eq!(selection.warnings.last(), Some(&Warning::NoOptimum));
        assert!(!selection.curve.is_empty());
    }
}

#[test]
fn far_outliers_do_not_hide_the_optimum() {
    let points = clusters(200, 1, 6);
    let width =
        |points: &Points<'_>| dfgt::select_bandwidth(points).unwrap().bandwidth.widths(1)[0];
    let with_outliers = line(&[points.coordinates(), &[1e30, -3e25]].concat());
    assert_close(width(&with_outliers), width(&points), 0.01);
}

#[test]
fn one_outlier_does_not_make_a_bounded_kernel_sum_all_pairs() {
    let selector = Selector::new().method(Method::Likelihood).kernel(Kernel::Epanechnikov);
    for far in [30.0, 1e6] {
        let with_outlier = |count| {
            let bulk = clusters(count, 2, 14);
            Points::new([&[0.0, 0.0, far, 0.0], bulk.coordinates()].concat(), 2).unwrap()
        };
        // A small set keeps its exact optimum, which just reaches the outlier.
        let selection = selector.select(&with_outlier(300)).unwrap();
        assert_eq!(selection.method, Method::Likelihood);
        assert_close(selection.bandwidth.widths(2)[0], far, 0.2);

        let weights = [vec![0.0], vec![1.0; 25_001]].concat();
        let selection = selector.clone().weights(&weights).select(&with_outlier(25_000)).unwrap();
        assert_eq!(selection.warnings, [Warning::Isolated { row: 1 }, Warning::NoOptimum]);
        assert!(selection.method == Method::Auto && selection.curve.is_empty());
        assert!(selection.bandwidth.widths(2)[0] < 0.5);
    }
}

#[test]
fn a_neighbour_counts_however_light_it_is() {
    let points = line(&[clusters(400, 1, 13).coordinates(), &[1e4, 1e4 + 0.1]].concat());
    let width = |usual: f64, light: f64, kernel| {
        let weights = [vec![usual; 401], vec![light]].concat();
        let selector = Selector::new().method(Method::Likelihood).kernel(kernel);
        selector.weights(&weights).select(&points).unwrap().bandwidth.widths(1)[0]
    };
    for kernel in [Kernel::Gaussian, Kernel::Epanechnikov] {
        // The light weight adds a constant to the outlier's term, which moves no optimum.
        let right = width(1.0, 1e-100, kernel);
        assert!(right < 1.0, "{right}");
        for (usual, light) in [(1.0, 1e-306), (1.0, 5e-324), (1e308, 5e-324), (1e-200, 5e-324)] {
            assert_close(width(usual, light, kernel), right, 1e-3);
        }
    }
}

#[test]
fn light_points_keep_their_part_in_the_spread() {
    let width = |method, values: &[f64], weights: &[f64]| {
        let selection = Selector::new().method(method).weights(weights).select(&line(values));
        selection.unwrap().bandwidth.widths(1)[0]
    };
    // Two points d apart have the variance d²/2 whatever their weights, and n is 1.
    for weights in [[1.0, 1e-310], [5e-324, 1.0], [1e308, 5e-324]] {
        assert_close(width(Method::Scott, &[0.0, 2.0], &weights), 2_f64.sqrt(), 1e-12);
        assert_close(width(Method::Likelihood, &[0.0, 2.0], &weights), 2.0, 1e-3);
        let right = width(Method::LeastSquares, &[0.0, 2.0], &[1.0, 1e-30]);
        assert_close(width(Method::LeastSquares, &[0.0, 2.0], &weights), right, 1e-3);
    }
    // The far point's share is 5e-401, and it doubles the variance of the other two.
    let found = width(Method::Scott, &[-1.0, 1.0, 2_f64.sqrt() * 1e200], &[1e200, 1e200, 1e-200]);
    assert_close(found, 2.0 * 2_f64.powf(-0.2), 1e-12);
}

/// With two points d apart, the likelihood peaks at h = d/√D, and least squares is 0 near
/// h = d/√((D + 2)·ln 2), with its optimum a little above.
#[test]
fn two_points_in_any_dimension() {
    for dim in [30, 900, 3000] {
        let points = Points::new([vec![0.0; dim], vec![1.0; dim]].concat(), dim).unwrap();
        let width = |method| {
            let selection = Selector::new().method(method).select(&points).unwrap();
            assert_eq!(selection.warnings, []);
            selection.bandwidth.widths(dim)[0]
        };
        assert_close(width(Method::Likelihood), 1.0, 1e-4);

        let half = dim as f64 / 2.0;
        let log_gain = |h: f64| {
            let cross = 2_f64.ln() - half / (h * h);
            let square = (0.5 + 0.5 * (-half / (2.0 * h * h)).exp()).ln() - half * 2_f64.ln();
            cross + (1.0 - (square - cross).exp()).max(0.0).ln() - 2.0 * half * h.ln()
        };
        let scan = (10_000..20_000).map(|step| f64::from(step) / 1e4);
        let right = scan.max_by(|a, b| log_gain(*a).total_cmp(&log_gain(*b))).unwrap();
        assert_close(width(Method::LeastSquares), right, 2e-4);
    }
}

#[test]
fn awkward_sets_get_a_bandwidth_that_can_be_used() {
    let halving = line(&Vec::from_iter((0..1000).step_by(10).map(|k| 0.5_f64.powi(k))));
    let lattice = Vec::from_iter((0..400).flat_map(|at| [f64::from(at / 20), f64::from(at % 20)]));
    let on_a_line =
        Vec::from_iter(clusters(100, 1, 7).coordinates().iter().flat_map(|&t| [t, 2.0 * t, 7.0]));
    let decades = Vec::from_iter((0..100).map(|row| 10_f64.powi(100 - 2 * row)));
    let sets = [
        (line(&[1.0, 1_f64.next_up()]), None),
        (line(&[&[0.0; 50_000][..], &[1.0]].concat()), None),
        (line(&[-1e299, 0.0, 1e298]), None),
        (halving, None),
        (Points::new(lattice, 2).unwrap(), None),
        (Points::new(on_a_line, 3).unwrap(), None),
        (clusters(100, 2, 8), Some(decades)),
        (clusters(60, 40, 9), None),
    ];
    let likelihood = Selector::new().method(Method::Likelihood);
    for (points, weights) in &sets {
        for selector in
            [Selector::new(), likelihood.clone(), likelihood.clone().kernel(Kernel::Tophat)]
        {
            let equal = vec![1.0; points.len()];
            let selector =
                selector.shape(Shape::Isotropic).weights(weights.as_ref().unwrap_or(&equal));
            let selection = selector.select(points).unwrap();
            assert!(KernelDensity::new(points, &selection.bandwidth).is_ok());
            assert_eq!(selection.score.is_none(), selection.warnings.contains(&Warning::NoOptimum));
            for score in selection.curve.iter().map(|trial| trial.score) {
                assert!(score.lower <= score.value && score.value <= score.upper, "{score:?}");
            }
        }
    }
}

#[test]
fn threads_do_not_change_a_bit() {
    let points = clusters(20_000, 2, 10);
    for method in SCORED {
        let [one, two] = [1, 2].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| Selector::new().method(method).select(&points).unwrap())
        });
        assert_eq!(one, two);
    }
}

#[test]
fn the_monitor_sees_progress_and_can_cancel() {
    let (points, seen) = (clusters(300, 1, 11), Arc::new(Mutex::new(Vec::new())));
    let record = Arc::clone(&seen);
    let watched = Selector::new().monitor(move |progress| {
        record.lock().unwrap().push(progress.done as f64 / progress.total as f64);
        ControlFlow::Continue(())
    });
    assert_eq!(watched.select(&points), dfgt::select_bandwidth(&points));
    let seen = seen.lock().unwrap();
    assert!(seen.len() > 10 && seen.is_sorted() && seen.last() == Some(&1.0));

    let cancelling = Selector::new().monitor(|progress| match 2 * progress.done < progress.total {
        true => ControlFlow::Continue(()),
        false => ControlFlow::Break(()),
    });
    assert_eq!(cancelling.select(&points), Err(Error::Sum(dualtree_core::Error::Cancelled)));
}
