//! Densities with limits, periods or scales, and on the sphere.

use std::f64::consts::{PI, TAU};
use std::ops::ControlFlow;

use dfgt::dualtree_core::{self, Scale};
use dfgt::nalgebra::{Matrix2, Matrix3};
use dfgt::{
    AnyKernel, ArcUnit, Axis, CustomKernel, Domain, Error, Kernel, KernelDensity,
    KernelDensityBuilder, Options, Points, Queries, References, ScaledSum,
};
use dfgt_oracle::{DomainProblem, Ends, Profile};

use crate::{assert_close, clusters, line, mapped, uneven_weights};

pub const SPHERE: Domain = Domain::Sphere(ArcUnit::Degree);

pub fn support(low: f64, high: f64) -> Domain {
    Domain::Axes(vec![Axis::Support { low, high }])
}

pub fn period(low: f64, high: f64) -> Domain {
    Domain::Axes(vec![Axis::Period { low, high }])
}

fn on(domain: Domain, width: f64) -> KernelDensityBuilder<'static> {
    KernelDensity::builder(width).domain(domain)
}

fn density(estimate: &KernelDensity, at: &[f64]) -> Vec<f64> {
    let queries = Points::new(at, estimate.dim()).unwrap();
    estimate.density(&queries, &Options::new()).unwrap().values
}

fn places(rows: &[[f64; 2]]) -> Points<'static> {
    Points::from_rows(rows).unwrap().into_owned()
}

#[test]
fn known_values() {
    let check = |builder: KernelDensityBuilder, points: Points, at: &[f64], right: f64| {
        for found in density(&builder.build(&points).unwrap(), at) {
            assert_close(found, right, 1e-6);
        }
    };
    check(on(Domain::Free, 1.0).scales(&[1.0, 10.0]), line(&[0.0, 0.0]), &[0.0], 0.219418254);
    check(on(support(0.0, f64::INFINITY), 1.0), line(&[0.0]), &[0.0], 0.797884561);
    check(on(support(0.0, f64::INFINITY), 1.0), line(&[0.0]), &[-1.0, -1e-300], 0.0);
    check(on(support(0.0, 1.0), 10.0), line(&[0.3]), &[0.0, 0.3, 0.77, 1.0], 1.0);
    check(on(period(0.0, 360.0), 2.0), line(&[359.0]), &[1.0, 721.0, -359.0], 0.120985362);
    check(on(period(0.0, 360.0), 1e4), line(&[359.0]), &[1.0, 180.0, 1e200], 1.0 / 360.0);
    check(on(period(0.0, 360.0), 1e300), line(&[359.0]), &[1.0], 1.0 / 360.0);
    check(on(SPHERE, 1.0), places(&[[179.5, 0.0]]), &[-179.5, 0.0], 0.0965335779);
    check(on(SPHERE, 1e300), places(&[[1.0, 2.0]]), &[-9.0, 90.0], PI / 360.0 / 360.0);
    // A metre from the pole, every longitude is as near.
    let near_pole = 90.0 - 1.0 / ArcUnit::Metre.in_a_degree();
    let (metres, right) = (Domain::Sphere(ArcUnit::Metre), (-0.5_f64).exp() / TAU);
    check(on(metres, 1.0), places(&[[33.0, 90.0]]), &[0.0, near_pole, -140.0, near_pole], right);
}

/// 49 times the float nearest to 1/49 is less than 1.
#[test]
fn a_point_one_bandwidth_away_is_on_the_edge() {
    for kernel in [Kernel::Tophat, Kernel::Epanechnikov] {
        for domain in [support(0.0, 1000.0), period(0.0, 140.0)] {
            let estimate = on(domain, 49.0).kernel(kernel).build(&line(&[100.0])).unwrap();
            assert_eq!(density(&estimate, &[51.0, 149.0]), [0.0, 0.0]);
        }
    }
}

#[test]
fn levels_enclose_their_shares() {
    let estimate = KernelDensity::new(&places(&[[0.0, 0.0]]), 1.0).unwrap();
    let levels = estimate.levels(&[0.5, 0.95, 1.0], &Options::new()).unwrap();
    // The share above a level L is 1 − 2πL.
    for (level, right) in levels.into_iter().zip([0.0795775, 0.00795775, 0.0]) {
        assert!(TAU * (level - right).abs() <= 0.005, "{level}");
    }
    let builder = on(support(0.0, 1.0), 0.2).weights(&[3.0, 1.0]).scales(&[1.0, 0.2]);
    let estimate = builder.build(&line(&[0.1, 0.7])).unwrap();
    let values = density(&estimate, &midpoints(0.0, 1.0, 5000));
    let level = estimate.levels(&[0.6], &Options::new().log(true)).unwrap()[0].exp();
    assert_close(values.iter().filter(|&&value| value >= level).sum::<f64>() / 5000.0, 0.6, 0.008);
}

fn midpoints(low: f64, high: f64, count: u32) -> Vec<f64> {
    (0..count).map(|at| low + (high - low) * (f64::from(at) + 0.5) / f64::from(count)).collect()
}

fn crossed(first: &[f64], second: &[f64]) -> Vec<f64> {
    first.iter().flat_map(|&x| second.iter().flat_map(move |&y| [x, y])).collect()
}

/// (1 − d²)⁴.
struct Bump;

impl dualtree_core::Kernel for Bump {
    fn value(&self, squared_distance: f64) -> f64 {
        (1.0 - squared_distance).max(0.0).powi(4)
    }
}

impl CustomKernel for Bump {
    fn integral(&self, dim: usize) -> Option<Scale> {
        Scale::new([256.0 / 315.0, PI / 5.0][dim - 1])
    }
}

#[test]
fn every_kernel_integrates_to_one_on_every_domain() {
    let bump = AnyKernel::custom(Bump);
    for kernel in Kernel::DENSITIES.iter().copied().map(AnyKernel::from).chain([bump]) {
        // A jump or a cusp leaves the midpoint rule a larger error.
        let is_rough = matches!(kernel.kind(), Kernel::Tophat | Kernel::Exponential);
        let check = |domain: &Domain, width: f64, points: &Points, queries: &[f64], cell: f64| {
            let plain = on(domain.clone(), width).any_kernel(kernel).weights(&[1.0, 3.0]);
            for builder in [plain.clone(), plain.scales(&[1.3, 0.7])] {
                let queries = Points::new(queries, points.dim()).unwrap();
                let sums =
                    builder.build(points).unwrap().density(&queries, &Options::new().rtol(1e-4));
                let mass = cell * sums.unwrap().values.iter().sum::<f64>();
                let allowed = if is_rough { 5e-3 } else { 1e-3 };
                assert!((mass - 1.0).abs() < allowed, "{kernel} {domain:?} {width}: {mass}");
            }
        };
        let points = line(&[0.05, 0.8]);
        for width in [0.1, 0.6, 2.3] {
            for domain in [support(0.0, 1.0), period(0.0, 1.0)] {
                check(&domain, width, &points, &midpoints(0.0, 1.0, 2000), 5e-4);
            }
        }
        let open = support(0.0, f64::INFINITY);
        check(&open, 0.5, &points, &midpoints(0.0, 10.0, 4000), 2.5e-3);
        let capped = support(f64::NEG_INFINITY, 1.0);
        check(&capped, 0.5, &points, &midpoints(-9.0, 1.0, 4000), 2.5e-3);
        check(&Domain::Free, 0.5, &points, &midpoints(-10.0, 10.0, 8000), 2.5e-3);

        let ends = [Axis::Support { low: 0.0, high: 1.0 }, Axis::Period { low: 0.0, high: 1.0 }];
        let side = midpoints(0.0, 1.0, 100);
        let width = if kernel.is_bounded() { 0.7 } else { 0.15 };
        let points = places(&[[0.03, 0.9], [0.6, 0.1]]);
        check(&Domain::Axes(ends.to_vec()), width, &points, &crossed(&side, &side), 1e-4);

        // Equal steps of height cut the sphere into equal areas, and the golden angle spreads them.
        let heights = midpoints(-1.0, 1.0, 15_000).into_iter().zip(0..);
        let place = |(z, at): (f64, u32)| [137.507764 * f64::from(at), z.asin().to_degrees()];
        let globe = Vec::from_iter(heights.flat_map(place));
        let points = places(&[[175.0, 10.0], [20.0, -70.0]]);
        let cell = 360.0 * 360.0 / PI / 15_000.0;
        for width in [40.0, if kernel == bump { 80.0 } else { 200.0 }] {
            check(&SPHERE, width, &points, &globe, cell);
        }
        let (earth, degree) =
            (Domain::Sphere(ArcUnit::Kilometre), ArcUnit::Kilometre.in_a_degree());
        check(&earth, 40.0 * degree, &points, &globe, cell * degree * degree);
    }
}

/// A search of every combination of images would meet 3¹² cells and more.
#[test]
fn limits_and_periods_on_a_dozen_axes() {
    let (dim, count) = (12, 40);
    let points = mapped(&clusters(count, dim, 5), |_, x| (0.2 * x).rem_euclid(1.0));
    let supports = [(0.0, 1.0), (0.0, f64::INFINITY)];
    let axes = supports.map(|(low, high)| Axis::Support { low, high }).into_iter();
    let axes = axes.chain([Axis::Period { low: 0.0, high: 1.0 }]).cycle().take(dim);
    let ends = supports.map(|(low, high)| Ends::Support(low, high)).into_iter();
    let ends = Vec::from_iter(ends.chain([Ends::Period(0.0, 1.0)]).cycle().take(dim));
    let domain = Domain::Axes(axes.collect());
    // The narrowest leaves sums that underflow, and the widest has ripples on the periods.
    for width in [0.002, 0.05, 0.2, 0.45] {
        let problem = DomainProblem {
            kernel: Profile::Gaussian,
            ends: ends.clone(),
            widths: vec![width; dim],
            points: points.coordinates().to_vec(),
            weights: vec![1.0; count],
            scales: None,
            queries: None,
            leaves_out: true,
            options: Options::new().rtol(1e-10).bounds(true).log(true),
        };
        let estimate = on(domain.clone(), width).build(&points).unwrap();
        let logs = estimate.density(Queries::LeaveOneOut, &problem.options).unwrap();
        problem.judge(&logs, count).unwrap();
    }
}

/// Clusters in a unit square that has limits across and a period upward. Returns the estimate, and its
/// leave-one-out problem for the oracle.
fn on_a_cylinder(
    (kernel, profile): (Kernel, Profile),
    width: f64,
    clustered: &Points<'_>,
    weights: &[f64],
    scales: Option<&[f64]>,
) -> (KernelDensity, DomainProblem) {
    let points = mapped(clustered, |_, x| (0.2 * x).rem_euclid(1.0));
    let axes = vec![Axis::Support { low: 0.0, high: 1.0 }, Axis::Period { low: 0.0, high: 1.0 }];
    let mut builder = on(Domain::Axes(axes), width).kernel(kernel).weights(weights);
    if let Some(scales) = scales {
        builder = builder.scales(scales);
    }
    let problem = DomainProblem {
        kernel: profile,
        ends: vec![Ends::Support(0.0, 1.0), Ends::Period(0.0, 1.0)],
        widths: vec![width; 2],
        points: points.coordinates().to_vec(),
        weights: weights.to_vec(),
        scales: scales.map(<[f64]>::to_vec),
        queries: None,
        leaves_out: true,
        options: Options::new().bounds(true),
    };
    (builder.build(&points).unwrap(), problem)
}

/// Enough points for every method to be used.
#[test]
fn large_sets_agree_with_brute_force() {
    let points = clusters(6000, 2, 5);
    let count = points.len();
    let scales = Vec::from_iter((0..count).map(|row| 10_f64.powf((row % 41) as f64 / 20.0 - 1.0)));
    let weights = uneven_weights(count, 2);
    let settings = [
        (Kernel::Gaussian, Profile::Gaussian, 0.002, None),
        (Kernel::Gaussian, Profile::Gaussian, 0.08, None),
        (Kernel::Gaussian, Profile::Gaussian, 0.01, Some(&scales[..])),
        (Kernel::Quartic, Profile::Quartic, 0.1, None),
    ];
    for (kernel, profile, width, scales) in settings {
        let (estimate, base) = on_a_cylinder((kernel, profile), width, &points, &weights, scales);
        let grid = estimate.grid(50).unwrap().points().unwrap();
        for leaves_out in [false, true] {
            let problem = DomainProblem {
                queries: (!leaves_out).then(|| grid.coordinates().to_vec()),
                leaves_out,
                options: Options::new().bounds(true).log(!leaves_out),
                ..base.clone()
            };
            let queries = if leaves_out { Queries::LeaveOneOut } else { (&grid).into() };
            problem.judge(&estimate.density(queries, &problem.options).unwrap(), 13).unwrap();
        }
    }
}

/// Few enough to be summed pair by pair, so that the bounds hold little but what is skipped or rounded.
#[test]
fn the_bounds_of_small_sets_hold_at_loose_and_tight_tolerances() {
    let points = clusters(150, 2, 3);
    let weights = vec![1.0; points.len()];
    let scales = Vec::from_iter((0..points.len()).map(|row| 1.0 + (row % 7) as f64 / 3.0));
    let kernels =
        [(Kernel::Gaussian, Profile::Gaussian), (Kernel::Exponential, Profile::Exponential)];
    let widths =
        [(1e-4, None), (1e-4, Some(&scales[..])), (0.004, None), (0.02, Some(&scales[..]))];
    let grid = Points::new(crossed(&midpoints(0.0, 1.0, 9), &midpoints(0.0, 1.0, 9)), 2).unwrap();
    for kernel in kernels {
        for (width, scales) in widths {
            let (estimate, base) = on_a_cylinder(kernel, width, &points, &weights, scales);
            for (rtol, log) in [(0.3, false), (0.3, true), (1e-12, false), (1e-12, true)] {
                let problem = DomainProblem {
                    queries: Some(grid.coordinates().to_vec()),
                    leaves_out: false,
                    options: Options::new().rtol(rtol).bounds(true).log(log),
                    ..base.clone()
                };
                let sums = estimate.density(&grid, &problem.options).unwrap();
                problem.judge(&sums, grid.len()).unwrap();
            }
        }
    }
}

#[test]
fn leaving_out_omits_a_points_images_and_one_of_its_repeats() {
    let options = Options::new().log(true);
    let estimate = on(support(0.0, 100.0), 1.0).build(&line(&[0.0, 60.0])).unwrap();
    let found = estimate.density(Queries::LeaveOneOut, &options).unwrap().values;
    assert_close(found[0], (2.0 / TAU.sqrt()).ln() - 1800.0, 1e-9);

    let builder = on(period(0.0, 1.0), 0.1);
    let counted = builder.clone().counts(&[3.0, 1.0]).scales(&[1.0, 2.0]).build(&line(&[0.1, 0.9]));
    let repeated = builder.scales(&[1.0, 2.0, 1.0, 1.0]).build(&line(&[0.1, 0.9, 0.1, 0.1]));
    let [counted, repeated] =
        [counted, repeated].map(|it| it.unwrap().density(Queries::LeaveOneOut, &options).unwrap());
    assert_eq!(counted.values.len(), 2);
    counted.values.iter().zip(repeated.values).for_each(|(&a, b)| assert!((a - b).abs() < 2e-6));
}

#[test]
fn a_matrix_may_tie_the_free_axes() {
    let matrix = Matrix3::new(1.0, 0.0, 0.6, 0.0, 0.25, 0.0, 0.6, 0.0, 2.0);
    let ends = [Axis::Free, Axis::Support { low: 0.0, high: f64::INFINITY }, Axis::Free];
    let points = mapped(&clusters(300, 3, 1), |axis, x| if axis == 1 { x.abs() } else { x });
    let builder = KernelDensity::builder(matrix);
    let limited = builder.clone().domain(Domain::Axes(ends.to_vec())).build(&points).unwrap();
    let free = builder.clone().build(&points).unwrap();
    let mirrored = mapped(&points, |axis, x| if axis == 1 { -x } else { x });
    let halves = density(&free, points.coordinates())
        .into_iter()
        .zip(density(&free, mirrored.coordinates()));
    for (found, (direct, image)) in density(&limited, points.coordinates()).into_iter().zip(halves)
    {
        assert_close(found, direct + image, 2e-6);
    }
    let oblique = builder.domain(support(-99.0, 99.0)).build(&points);
    assert_eq!(oblique.unwrap_err(), Error::ObliqueLimit { axis: 0 });
}

/// A matrix mixes a sentinel into the other coordinate, which twice the precision cannot then hold.
#[test]
fn a_matrix_with_scales_serves_points_far_from_the_rest() {
    let builder = KernelDensity::builder(Matrix2::new(2.0, 1.0, 1.0, 2.0)).scales(&[1.0; 5]);
    // A step of y along the second axis has the squared length 2y²/3.
    let kernels = (-0.3_f64 * 0.3 / 3.0).exp() + (-0.7_f64 * 0.7 / 3.0).exp();
    let right = kernels / (5.0 * TAU * 3_f64.sqrt());
    for far in [1e10, 1e20, 1e28, 1e36, 1e200] {
        let points = places(&[[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [far, 0.0], [far, 1.0]]);
        let estimate = builder.clone().build(&points).unwrap();
        let options = Options::new().rtol(1e-12).bounds(true);
        let found = estimate.density(&places(&[[far, 0.3]]), &options).unwrap();
        assert_close(found.values[0], right, 1e-12);
        assert_close(found.bounds.unwrap().upper[0], right, 1e-12);
    }
}

#[test]
fn a_remote_point_leaves_the_bounds_tight() {
    let (options, positive) = (Options::new().bounds(true), support(0.0, f64::INFINITY));
    let estimate = on(positive.clone(), 1.0).build(&line(&[0.0, 1e10])).unwrap();
    let logs = estimate.log_density(&line(&[1e10 + 50.0]), &options).unwrap().bounds.unwrap();
    let right = -1250.0 - (2.0 * TAU.sqrt()).ln();
    assert_close(logs.lower[0], right, 1e-9);
    assert_close(logs.upper[0], right, 1e-9);

    let narrow = on(positive, 1e-20).build(&line(&[0.0, 1.0])).unwrap();
    let bounds = narrow.density(&line(&[0.5]), &options).unwrap().bounds.unwrap();
    assert!(bounds.upper[0] <= 1e-300, "{bounds:?}");
}

#[test]
fn scaled_sums_take_signs_columns_and_log_weights() {
    let (references, at) = (References::new(&line(&[0.0, 3.0])).unwrap(), line(&[1.0]));
    let sum = |references: References, options: Options| {
        ScaledSum::new(&references, Kernel::Cauchy, 1.0, &[1.0, 4.0]).unwrap().sum(&at, &options)
    };
    let columns = references.with_weight_columns(&[2.0, 1.0, 5.0, -5.0], 2).unwrap();
    let found = sum(columns.clone(), Options::new().bounds(true)).unwrap();
    assert_close(found.values[0], 5.0, 1e-6);
    assert_close(found.values[1], -3.5, 2e-6);
    let bounds = found.bounds.unwrap();
    assert!(bounds.lower[1] <= -3.5 && -3.5 <= bounds.upper[1]);
    assert!(sum(columns, Options::new().log(true)).unwrap_err().to_string().contains("row 1"));
    let heavy = references.with_log_weights(&[5000.0, -5000.0]).unwrap();
    assert_close(
        sum(heavy, Options::new().log(true)).unwrap().values[0],
        5000.0 + 0.5_f64.ln(),
        1e-9,
    );
}

#[test]
fn adaptive_scales_follow_the_pilot_and_rebuild_the_estimate() {
    let points = clusters(2000, 1, 3);
    let adaptive = on(Domain::Free, 0.3).adaptive(true).build(&points).unwrap();
    let scales = adaptive.scales().unwrap();
    assert!(scales.iter().map(|scale| scale.ln()).sum::<f64>().abs() < 1e-9);
    let pilot = density(&KernelDensity::new(&points, 0.3).unwrap(), points.coordinates());
    for (scale, value) in scales.iter().zip(&pilot).filter(|(_, value)| **value > 0.01) {
        assert_close(scale * value.sqrt(), scales[0] * pilot[0].sqrt(), 2e-3);
    }
    let rebuilt = on(Domain::Free, 0.3).scales(scales).build(&points).unwrap();
    assert_eq!(density(&rebuilt, &[0.3, 9.0]), density(&adaptive, &[0.3, 9.0]));
}

#[test]
fn draws_follow_the_density() {
    let domains = [support(0.0, 1.0), support(0.0, f64::INFINITY), period(0.0, 1.0)];
    for (domain, width) in domains.iter().flat_map(|domain| [(domain, 0.2), (domain, 0.9)]) {
        let builder = on(domain.clone(), width).kernel(Kernel::Epanechnikov).scales(&[1.0, 3.0]);
        let estimate = builder.build(&line(&[0.05, 0.9])).unwrap();
        let draws = estimate.sample(20_000, 1).unwrap();
        assert!(draws.coordinates().iter().all(|&x| x >= 0.0));
        let places = [0.1, 0.5, 0.9];
        let shares = estimate.cdf(&line(&places), &Options::new()).unwrap().values;
        for (place, share) in places.into_iter().zip(shares) {
            let below = draws.coordinates().iter().filter(|&&x| x <= place).count();
            assert!((below as f64 / 20_000.0 - share).abs() < 0.015, "{domain:?} {width}");
        }
    }
    // The mean height under von Mises and Fisher's distribution at a pole is coth κ − 1/κ.
    for width in [20.0_f64, 150.0] {
        let draws =
            on(SPHERE, width).build(&places(&[[0.0, 90.0]])).unwrap().sample(20_000, 2).unwrap();
        let height = draws.rows().map(|place| place[1].to_radians().sin()).sum::<f64>() / 20_000.0;
        let concentration = width.to_radians().powi(-2);
        assert!((height - (1.0 / concentration.tanh() - 1.0 / concentration)).abs() < 0.015);
    }
}

#[test]
fn grids_keep_to_the_domain() {
    let ends = |builder: KernelDensityBuilder, points: Points| {
        let grid = builder.build(&points).unwrap().grid(2).unwrap();
        grid.axes().concat()
    };
    assert_eq!(ends(on(support(0.0, 9.0), 1.0), line(&[1.0])), [0.0, 5.0]);
    assert_eq!(ends(on(period(0.0, 24.0), 1.0), line(&[30.0])), [0.0, 24.0]);
    assert_eq!(ends(on(Domain::Free, 1.0).scales(&[1.0, 2.0]), line(&[0.0, 9.0])), [-4.0, 17.0]);
    assert_eq!(ends(on(SPHERE, 1.0), places(&[[0.0, 88.0]])), [-180.0, 180.0, 84.0, 90.0]);
    let across = ends(on(SPHERE, 1.0), places(&[[179.0, 0.0], [-178.0, 0.0]]));
    across.into_iter().zip([175.0, 186.0, -4.0, 4.0]).for_each(|(a, b)| assert_close(a, b, 1e-9));
}

#[test]
fn gradients_are_those_of_the_density() {
    let estimate = on(Domain::Free, 2.0).counts(&[2.0, 1.0]).build(&line(&[0.0, 2.0])).unwrap();
    let found = estimate.gradient(Queries::LeaveOneOut, &Options::new()).unwrap();
    let slope = 0.5 * (-0.5_f64).exp() / (2.0 * TAU.sqrt());
    assert_eq!(found.gradients.len(), 2);
    assert_close(found.gradients[0], 0.5 * slope, 1e-5);
    assert_close(found.gradients[1], -slope, 1e-5);
}

#[test]
fn what_makes_no_sense_is_refused_by_name() {
    let (one, two) = (line(&[0.5, 2.0]), places(&[[10.0, 20.0], [40.0, 120.0]]));
    let place = places(&[[10.0, 20.0]]);
    let refusals = [
        (on(support(0.0, 1.0), 1.0), &one, "row 1, column 0: 2.0 is outside the support"),
        (on(support(1.0, 1.0), 1.0), &one, "not a rising range"),
        (on(period(0.0, f64::INFINITY), 1.0), &one, "only a support"),
        (on(Domain::Axes(vec![Axis::Free; 3]), 1.0), &two, "3 entries for 2 axes"),
        (on(SPHERE, 1.0), &one, "two columns"),
        (on(SPHERE, 1.0), &two, "columns may be swapped"),
        (on(SPHERE, -1.0).scales(&[1.0]), &place, "bandwidth -1.0"),
        (KernelDensity::builder([1.0, 2.0]).domain(SPHERE), &place, "one arc"),
        (on(Domain::Free, 1.0).scales(&[1.0]), &one, "1 scales for 2 points"),
        (on(Domain::Free, 1.0).scales(&[1.0, 0.0]), &one, "row 1: the scale 0.0"),
        (on(Domain::Free, 1.0).scales(&[f64::NAN, 1.0]), &one, "row 0: the scale NaN"),
        (on(Domain::Free, 1.0).scales(&[1.0, 1.0]).adaptive(true), &one, "not both"),
        (on(period(0.0, 1.0), 1.0).weights(&[1.0, -1.0]), &one, "row 1: the weight -1.0"),
        (on(period(0.0, 1.0), 1.0).kernel(Kernel::Cauchy), &one, "sums only"),
        (on(period(0.0, 1.0), 1e9).kernel(Kernel::Tophat), &one, "images"),
    ];
    for (builder, points, message) in refusals {
        let error = builder.build(points).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
    let options = Options::new();
    for builder in [on(SPHERE, 1.0), on(SPHERE, 1.0).scales(&[2.0])] {
        let estimate = builder.build(&place).unwrap();
        assert_eq!(estimate.density(&two, &options), Err(Error::Latitude { row: 1, value: 120.0 }));
        assert!(estimate.density(&one, &options).unwrap_err().to_string().contains("1 dimensions"));
        assert!(estimate.gradient(&place, &options).unwrap_err().to_string().contains("sphere"));
        assert_eq!(estimate.cdf(&place, &options), Err(Error::CumulativeDimension { dim: 2 }));
        assert_eq!(estimate.levels(&[1.5], &options), Err(Error::Share { value: 1.5 }));
        let stop = options.clone().monitor(|_| ControlFlow::Break(()));
        assert!(estimate.density(&place, &stop).unwrap_err().is_cancelled());
    }
    let both = [Some((0.0, 1.0))];
    assert_eq!(Domain::of_ranges(&both, &both), Err(Error::SupportAndPeriod { axis: 0 }));
    assert_eq!(ArcUnit::parse_arc("50km"), Ok((50.0, ArcUnit::Kilometre)));
    assert!(ArcUnit::parse_arc("3 miles").is_err());
}
