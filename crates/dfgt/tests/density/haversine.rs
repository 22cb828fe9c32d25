//! Densities by the haversine distance.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use dfgt::direct::{DirectSum, Panels};
use dfgt::{HaversineDensity, Kernel, KernelDensity, Options, Points, Queries, Sums};

use crate::{clusters, mapped, oracle, uneven_weights};

/// What the float `PI` lacks of π.
const PI_REST: f64 = 1.2246467991473532e-16;

fn places(coordinates: &[f64]) -> Points<'static> {
    Points::new(coordinates.to_vec(), 2).unwrap()
}

/// By the vectors' cross and dot products, which is within about 1e-15 at any angle.
fn angle(from: &[f64], to: &[f64]) -> f64 {
    let vector = |at: &[f64]| {
        dfgt::nalgebra::Vector3::new(
            at[0].cos() * at[1].cos(),
            at[0].cos() * at[1].sin(),
            at[0].sin(),
        )
    };
    vector(from).cross(&vector(to)).norm().atan2(vector(from).dot(&vector(to)))
}

/// The logarithm of a plane's density at its only point.
fn log_peak(kernel: Kernel, bandwidth: f64) -> f64 {
    let origin = places(&[0.0, 0.0]);
    let estimate = KernelDensity::builder(bandwidth).kernel(kernel).build(&origin).unwrap();
    estimate.log_density(&origin, &Options::new().rtol(0.0)).unwrap().values[0]
}

/// The log densities with their bounds: by the trees, and directly unless that is declined.
fn by_each_route(
    (points, weights): (&Points<'_>, Option<&[f64]>),
    (kernel, bandwidth): (Kernel, f64),
    queries: &Points<'_>,
    rtol: f64,
) -> Vec<Sums> {
    let options = Options::new().rtol(rtol).log(true).bounds(true);
    let by_trees = HaversineDensity::new(points, weights, kernel, bandwidth).unwrap();
    let panels = Panels::of(points).unwrap();
    let direct = DirectSum::haversine(panels, weights.map(<[f64]>::to_vec), kernel, bandwidth);
    let direct = direct.and_then(|direct| direct.density(queries, &options));
    [by_trees.density(queries, &options).unwrap()].into_iter().chain(direct).collect()
}

/// `doubt` is how far off the right answer may itself be.
#[track_caller]
fn check(sums: &Sums, row: usize, right: f64, rtol: f64, doubt: f64) {
    let (found, bounds) = (sums.values[row], sums.bounds.as_ref().unwrap());
    if right == f64::NEG_INFINITY {
        return assert_eq!(found, right);
    }
    assert!((found - right).abs() <= -(-rtol).ln_1p() + doubt, "row {row}: {found} for {right}");
    assert!(bounds.lower[row] <= right + doubt && right - doubt <= bounds.upper[row], "row {row}");
}

#[test]
fn every_query_meets_the_tolerance() {
    // The whole globe with latitudes beyond the poles, a pole, and the date line.
    let regions = [([0.0, 0.0], 1.0), ([FRAC_PI_2, 1.0], 0.02), ([0.4, PI], 1e-3)];
    let weights = uneven_weights(600, 2);
    let total: f64 = weights.iter().sum();
    let mut direct_runs = 0;
    for (centre, size) in regions {
        let wrap = |angle: f64| if angle > PI { angle - TAU } else { angle };
        let place = |axis: usize, x: f64| wrap(centre[axis] + size * x);
        let points = mapped(&clusters(600, 2, 1), place);
        let queries = mapped(&clusters(150, 2, 3), |axis, x| place(axis, 1.5 * x));
        for &kernel in Kernel::ALL {
            for bandwidth in [0.1, 0.8, 5.0].map(|share| share * size) {
                let log_scale = log_peak(kernel, bandwidth) - total.ln();
                let right = |query: &[f64]| {
                    let logs =
                        Vec::from_iter(points.rows().zip(&weights).map(|(point, weight)| {
                            let distance = angle(query, point) / bandwidth;
                            oracle::log_kernel(kernel, distance * distance) + weight.ln()
                        }));
                    let peak = logs.iter().copied().fold(f64::MIN, f64::max);
                    peak + logs.iter().map(|log| (log - peak).exp()).sum::<f64>().ln() + log_scale
                };
                let right = Vec::from_iter(queries.rows().map(right));
                for rtol in [0.01, 1e-6, 1e-12] {
                    let data = (&points, Some(&weights[..]));
                    let routes = by_each_route(data, (kernel, bandwidth), &queries, rtol);
                    direct_runs += routes.len() - 1;
                    for (sums, row) in
                        routes.iter().flat_map(|sums| [sums; 150].into_iter().zip(0..))
                    {
                        check(sums, row, right[row], rtol, 1e-12 + 1e-12 / bandwidth);
                    }
                }
            }
        }
    }
    assert!(direct_runs >= 108, "{direct_runs}");
}

#[test]
fn angles_keep_their_digits_where_vectors_lose_them() {
    let step = 0.5_f64.powi(30);
    let cases = [
        // Six millimetres along a meridian, across the date line, and over a pole.
        ([0.7, 2.0], [0.7 + step, 2.0], step, step),
        ([0.0, PI - step], [0.0, -PI], step + 2.0 * PI_REST, step),
        ([FRAC_PI_2 - step, 0.0], [FRAC_PI_2, PI], step + PI_REST, step),
        ([0.0, 1e-200], [0.0, 3e-200], 2e-200, 1e-200),
        // Opposite places, and nearly so.
        ([0.3, 0.0], [-0.3, PI], PI, 0.2),
        ([0.0, 0.0], [0.0, PI - step], PI - step, 0.2),
        ([0.5, 0.0], [step - 0.5, PI], PI - step, 0.2),
    ];
    for (from, to, angle, bandwidth) in cases {
        for kernel in [Kernel::Gaussian, Kernel::Exponential] {
            let log_kernel = oracle::log_kernel(kernel, (angle / bandwidth).powi(2));
            let right = log_kernel + log_peak(kernel, bandwidth);
            for rtol in [1e-6, 1e-12] {
                let data = (&places(&from), None);
                for sums in by_each_route(data, (kernel, bandwidth), &places(&to), rtol) {
                    check(&sums, 0, right, rtol, 1e-15 * right.abs());
                }
            }
        }
    }
}

#[test]
fn a_point_may_leave_itself_out() {
    let estimate =
        HaversineDensity::new(&places(&[0.0, 3.0, 0.0, -3.0]), None, Kernel::Gaussian, 0.1)
            .unwrap();
    let logs = estimate.density(Queries::LeaveOneOut, &Options::new().log(true)).unwrap().values;
    let right = -0.5 * ((TAU - 6.0) / 0.1).powi(2) - (TAU * 0.01).ln();
    assert!(logs.iter().all(|log| (log - right).abs() < 1e-6), "{logs:?}");
}

#[test]
fn what_is_not_a_place_is_refused() {
    let build =
        |points: &Points<'_>, width| HaversineDensity::new(points, None, Kernel::Tophat, width);
    let (origin, far) = (places(&[0.0, 0.0]), places(&[0.0, 0.0, 0.0, 4e6]));
    let faults = [
        (build(&Points::new(vec![0.0; 3], 3).unwrap(), 1.0).err(), "not 3 coordinates"),
        (build(&far, 1.0).err(), "row 1, column 1: 4000000.0 is not an angle"),
        (build(&origin, 1.0).unwrap().density(&far, &Options::new()).err(), "is not an angle"),
        (build(&origin, 0.0).err(), "not a positive number"),
    ];
    for (error, words) in faults {
        assert!(error.as_ref().unwrap().to_string().contains(words), "{error:?}");
    }
}
