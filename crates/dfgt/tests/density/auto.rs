//! The method `auto`, on data whose best bandwidth is known, and on data that mislead the others.

use std::f64::consts::PI;

use dfgt::{Kernel, KernelDensity, Method, Options, Points, Selector, Shape, Warning};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::{assert_close, clusters, line, mapped, table};

fn auto<'a>() -> Selector<'a> {
    Selector::new().method(Method::Auto)
}

fn widths(points: &Points<'_>) -> Vec<f64> {
    auto().select(points).unwrap().bandwidth.widths(points.dim())
}

fn normal(count: usize, dim: usize, seed: u64) -> Points<'static> {
    let draws = ChaCha8Rng::seed_from_u64(seed).sample_iter(StandardNormal);
    Points::new(Vec::<f64>::from_iter(draws.take(count * dim)), dim).unwrap()
}

/// Two columns, each row made from its number and two normal draws.
fn plane(count: usize, seed: u64, row: impl Fn(usize, f64, f64) -> [f64; 2]) -> Points<'static> {
    let draws = normal(count, 2, seed);
    let rows = draws.rows().enumerate().flat_map(|(at, draws)| row(at, draws[0], draws[1]));
    Points::new(Vec::from_iter(rows), 2).unwrap()
}

/// Asymptotically the best width for standard normal data.
fn normal_rule(count: usize, dim: usize) -> f64 {
    (count as f64 * (dim as f64 + 2.0) / 4.0).powf(-1.0 / (dim as f64 + 4.0))
}

/// A Metropolis sampler's draws from the standard normal, with the repeats of rejected steps.
fn metropolis(count: usize, seed: u64) -> Points<'static> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let mut state: f64 = 0.0;
    let mut step = || {
        let proposal = state + 2.5 * rng.sample::<f64, _>(StandardNormal);
        if rng.random::<f64>() < (0.5 * (state * state - proposal * proposal)).exp() {
            state = proposal;
        }
        state
    };
    line(&Vec::from_iter((0..count).map(|_| step())))
}

/// The estimate at steps of 0.05 between two ends.
fn curve(points: &Points<'_>, width: f64, from: i32, to: i32) -> Vec<f64> {
    let queries = line(&Vec::from_iter((20 * from..=20 * to).map(|at| f64::from(at) / 20.0)));
    KernelDensity::new(points, width).unwrap().density(&queries, &Options::new()).unwrap().values
}

#[track_caller]
fn assert_between(found: f64, least: f64, most: f64) {
    assert!((least..=most).contains(&found), "{found} is not from {least} to {most}");
}

#[test]
fn normal_data_get_the_normal_width_in_any_dimension() {
    for (count, dim) in [(1000, 1), (60_000, 1), (1000, 2), (4000, 4)] {
        for width in widths(&normal(count, dim, 1)) {
            assert_close(width, normal_rule(count, dim), 0.15);
        }
    }
    // The exact optimum of the mean integrated squared error, which the rule falls short of here.
    for width in widths(&normal(500, 20, 2)) {
        assert_close(width, 0.88, 0.15);
    }
}

#[test]
fn the_error_is_near_the_least_possible() {
    let parts = [(0.0, 1.0), (3.0, 0.3), (-2.0, 0.5)];
    let part = |x: f64, (centre, width): (f64, f64)| {
        (-0.5 * ((x - centre) / width).powi(2)).exp() / (width * (2.0 * PI).sqrt())
    };
    let truth =
        |at: usize| parts.map(|it| part(at as f64 / 20.0 - 6.0, it)).iter().sum::<f64>() / 3.0;
    let log_ratio = |seed: u64| {
        let points = clusters(600, 1, seed);
        let error = |width: f64| {
            let values = curve(&points, width, -6, 6).into_iter().enumerate();
            values.map(|(at, value)| (value - truth(at)).powi(2)).sum::<f64>()
        };
        let ladder = (0..25).map(|rung| error(0.06 * 1.08_f64.powi(rung)));
        (error(widths(&points)[0]) / ladder.fold(f64::MAX, f64::min)).ln()
    };
    assert_between(((0..12).map(log_ratio).sum::<f64>() / 12.0).exp(), 0.99, 1.15);
}

#[test]
fn whole_numbers_give_one_mode() {
    let points = mapped(&normal(20_000, 1, 3), |_, x| (10.0 + 2.5 * x).round());
    for method in [Method::Auto, Method::LeastSquares] {
        let selection = Selector::new().method(method).select(&points).unwrap();
        assert_eq!(selection.method, Method::Auto);
        let width = selection.bandwidth.widths(1)[0];
        assert_between(width, 0.6 - 1e-12, 0.7);
        let values = curve(&points, width, 3, 17);
        assert_eq!(values.array_windows().filter(|[a, b, c]| a < b && b >= c).count(), 1);
    }
}

#[test]
fn a_sentinel_does_not_widen_a_rounded_bell() {
    let bell = mapped(&normal(5000, 1, 4), |_, x| (40.0 + 4.0 * x).round());
    let points = line(&[bell.coordinates(), &[9999.0]].concat());
    for method in [Method::Auto, Method::LeastSquares] {
        let width = Selector::new().method(method).select(&points).unwrap().bandwidth.widths(1)[0];
        assert_between(width, 0.7, 1.0);
        assert_close(curve(&points, width, 35, 45).into_iter().fold(0.0, f64::max), 0.097, 0.04);
    }
}

#[test]
fn outliers_and_heavy_tails_leave_the_bulk_its_width() {
    let points = clusters(500, 2, 5);
    let spoilt = [points.coordinates(), &[1e5, 3.0, -1e250, 1e299]].concat();
    for (found, right) in widths(&Points::new(spoilt, 2).unwrap()).iter().zip(widths(&points)) {
        assert_close(*found, right, 0.08);
    }
    // Asymptotically the best width for Cauchy data is (2√π/(3n))^(1/5), or 0.226.
    let cauchy = Vec::from_iter(normal(2000, 2, 6).rows().map(|row| row[0] / row[1]));
    assert_close(widths(&line(&cauchy))[0], 0.226, 0.25);
}

#[test]
fn repeated_draws_are_not_taken_for_structure_or_for_rounding() {
    let chain = metropolis(3000, 7);
    assert_between(widths(&chain)[0], 0.17, 0.32);
    // Printed with two or three decimals, the chain is rounded too.
    for unit in [100.0, 1000.0] {
        let printed = mapped(&chain, |_, x| (x * unit).round() / unit);
        assert_between(widths(&printed)[0], 0.17, 0.32);
    }
    for method in [Method::LeastSquares, Method::Likelihood] {
        let selection = Selector::new().method(method).select(&chain).unwrap();
        let last = selection.warnings.last().unwrap();
        assert!(last.to_string().contains("auto"), "{last}");
        assert!(!selection.warnings.iter().any(|it| matches!(it, Warning::Rounded { .. })));
    }
}

#[test]
fn least_squares_warns_when_repeats_drive_its_optimum() {
    let draws = normal(1000, 1, 8);
    assert_eq!(dfgt::select_bandwidth(&draws).unwrap().warnings, []);
    let some_twice = line(&[draws.coordinates(), &draws.coordinates()[..220]].concat());
    let selection = dfgt::select_bandwidth(&some_twice).unwrap();
    assert_eq!(selection.method, Method::LeastSquares);
    assert_eq!(selection.warnings, [Warning::Repeated]);
}

#[test]
fn copying_every_row_changes_nothing() {
    let points = clusters(300, 2, 9);
    let thrice = Points::new(points.coordinates().repeat(3), 2).unwrap();
    for (found, right) in widths(&thrice).iter().zip(widths(&points)) {
        assert_close(*found, right, 1e-9);
    }
}

#[test]
fn the_order_of_the_rows_changes_nothing() {
    for (dim, step) in [(1, 0.02), (1, 0.3), (2, 0.2)] {
        let points = mapped(&clusters(2000, dim, 10), |_, x| (x / step).round() * step);
        let mut rows = Vec::from_iter(points.rows());
        rows.sort_by(|a, b| a.partial_cmp(b).unwrap());
        assert_eq!(widths(&Points::new(rows.concat(), dim).unwrap()), widths(&points));
    }
}

#[test]
fn fine_rounding_changes_little() {
    let points = clusters(2000, 1, 11);
    for step in [1e-4, 3e-3, 0.05] {
        let rounded = mapped(&points, |_, x| (x / step).round() * step);
        assert_close(widths(&rounded)[0], widths(&points)[0], 0.1);
    }
}

#[test]
fn each_axis_gets_its_own_width() {
    // The first column's standard deviation is 50, and its clusters' is 1.
    let points = plane(2000, 12, |row, x, y| [x + 100.0 * (row % 2) as f64, 20.0 * y]);
    let found = widths(&points);
    assert_close(found[0], normal_rule(1000, 2), 0.25);
    assert_close(found[1], 20.0 * normal_rule(1000, 2), 0.25);

    // Too many axes for a joint search.
    let draws = normal(600, 14, 13);
    let found =
        widths(&mapped(&draws, |axis, x| if axis == 3 { x.signum() + 0.02 * x } else { x }));
    assert!(found[3] < 0.05 && found[4] > 0.4, "{found:?}");
}

#[test]
fn a_flag_or_an_atom_in_one_column_does_not_spoil_the_other() {
    let first = |row: usize, x: f64| 0.1 * x + (row % 2) as f64;
    let right = 0.1 * normal_rule(1000, 1);
    let flagged = plane(2000, 14, |row, x, y| [first(row, x), f64::from(y > 0.5)]);
    for &shape in Shape::ALL {
        let found = auto().shape(shape).select(&flagged).unwrap().bandwidth.widths(2);
        assert_close(found[0], right, 0.3);
        assert!(shape == Shape::Isotropic || found[1] > 0.6 - 1e-12, "{found:?}");
    }
    let half_zeros = plane(2000, 15, |row, x, y| [first(row, x), y.max(0.0)]);
    let found = widths(&half_zeros);
    assert_close(found[0], right, 0.4);
    assert_between(found[1], 0.04, 0.3);
}

#[test]
fn a_full_matrix_follows_the_clusters_and_not_the_cloud() {
    // Each cluster has correlation −0.9, and the cloud about +0.9.
    let points = plane(1000, 16, |row, x, y| {
        let centre = 8.0 * (row % 2) as f64;
        [centre + x, centre - 0.9 * x + 0.19_f64.sqrt() * y]
    });
    let with_outlier = Points::new([points.coordinates(), &[1e12, 1e12]].concat(), 2).unwrap();
    for points in [points, with_outlier] {
        let matrix = auto().shape(Shape::Full).select(&points).unwrap().bandwidth.covariance(2);
        assert_close(matrix[1] / (matrix[0] * matrix[3]).sqrt(), -0.9, 0.06);
        assert_close(matrix[0].sqrt(), normal_rule(500, 2), 0.25);
    }
}

#[test]
fn uneven_weights_count_for_fewer_draws() {
    let points = normal(4000, 1, 17);
    let weights = Vec::from_iter((0..4000).map(|row| if row % 20 == 0 { 1.0 } else { 1e-6 }));
    let selection = auto().weights(&weights).select(&points).unwrap();
    assert_close(selection.bandwidth.widths(1)[0], normal_rule(200, 1), 0.2);
}

/// The ratios of the kernels' canonical bandwidths, (R/μ²)^(1/(D+4)), from their exact moments.
#[test]
fn every_kernel_smooths_as_much_as_the_gaussian() {
    for (kernel, dim, ratio) in [
        (Kernel::Epanechnikov, 1, (30.0 * PI.sqrt()).powf(0.2)),
        (Kernel::Tophat, 1, (9.0 * PI.sqrt()).powf(0.2)),
        (Kernel::Linear, 1, (48.0 * PI.sqrt()).powf(0.2)),
        (Kernel::Exponential, 1, (PI.sqrt() / 8.0).powf(0.2)),
        (Kernel::Cosine, 1, (PI.powf(2.5) / 8.0 / (1.0 - 8.0 / (PI * PI)).powi(2)).powf(0.2)),
        (Kernel::Epanechnikov, 2, 192_f64.powf(1.0 / 6.0)),
        (Kernel::Tophat, 2, 2.0),
    ] {
        let points = clusters(100, dim, 18);
        let found = auto().kernel(kernel).select(&points).unwrap().bandwidth.widths(dim);
        assert_close(found[0], ratio * widths(&points)[0], 1e-5);
    }
}

#[test]
fn clustered_places_are_not_oversmoothed() {
    let all = table(include_str!("../../../../data/cities.csv"));
    let half = |first| Vec::from_iter(all.rows().skip(first).step_by(2).flatten().copied());
    let [seen, unseen] = [0, 1].map(|first| Points::new(half(first), 2).unwrap());
    let [auto, least_squares, rule] =
        [Method::Auto, Method::LeastSquares, Method::Silverman].map(|method| {
            let widths = Selector::new().method(method).select(&seen).unwrap().bandwidth.widths(2);
            let mean = |factor: f64, queries: &Points<'_>| {
                let estimate = KernelDensity::new(&seen, [factor * widths[0], factor * widths[1]]);
                let values =
                    estimate.unwrap().density(queries, &Options::new().rtol(1e-4)).unwrap().values;
                values.iter().sum::<f64>() / values.len() as f64
            };
            2.0 * mean(1.0, &unseen) - mean(2_f64.sqrt(), &seen)
        });
    assert!(auto > 0.98 * least_squares && auto > 2.0 * rule, "{auto} {least_squares} {rule}");
}

#[test]
fn a_large_set_gives_the_same_on_any_threads_and_in_any_units() {
    let points = clusters(30_000, 2, 19);
    let [one, two] = [1, 2].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| widths(&points))
    });
    assert_eq!(one, two);
    let units = [3e-7, 1e9];
    let found = widths(&mapped(&points, |axis, x| x * units[axis]));
    (0..2).for_each(|axis| assert_close(found[axis], one[axis] * units[axis], 1e-3));
}

#[test]
fn awkward_sets_get_a_bandwidth_that_can_be_used_in_every_shape() {
    let halving = Vec::from_iter((0..500).step_by(5).map(|k| 0.5_f64.powi(k)));
    let decades = Vec::from_iter((0..100).map(|row| 10_f64.powi(300 - 6 * row)));
    let sets = [
        (line(&[1.0, 1_f64.next_up()]), None),
        (line(&[&[0.0; 5000][..], &[1.0]].concat()), None),
        (line(&halving), None),
        (plane(400, 20, |row, _, _| [(row / 20) as f64, (row % 20) as f64]), None),
        (plane(200, 21, |_, x, y| [x, x + 1e-5 * y]), None),
        (plane(200, 22, |_, x, y| [x.max(0.0), x.min(0.0) + f64::from(y > 2.0)]), None),
        (normal(3, 2, 23), None),
        (normal(100, 2, 24), Some(decades)),
        (clusters(60, 40, 25), None),
    ];
    for (points, weights) in &sets {
        let equal = vec![1.0; points.len()];
        for &shape in Shape::ALL {
            let selection = auto().shape(shape).weights(weights.as_ref().unwrap_or(&equal));
            let selection = selection.select(points).unwrap();
            assert!(KernelDensity::new(points, &selection.bandwidth).is_ok(), "{selection:?}");
            assert!(selection.factor.is_normal(), "{selection:?}");
        }
    }
    let two = Points::new([vec![0.0; 3000], vec![1.0; 3000]].concat(), 3000).unwrap();
    assert_between(widths(&two)[0], 0.5, 2.0);
}
