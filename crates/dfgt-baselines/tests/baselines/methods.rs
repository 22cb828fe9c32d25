use dfgt_baselines::{Error, Fft, Fgt, Ifgt, Limits, Method, Naive, Problem, synthetic};
use spatial_tree::Points;

use crate::{awkward, brute_force, worst};

const LIMITS: Limits = Limits { memory: 1 << 26, deadline: None };

/// Checks a method at the references and at other queries, for each tolerance.
fn check<'a, M: Method>(
    points: &'a Points<'a>,
    h: f64,
    tolerances: &[f64],
    unit: impl Fn(f64) -> f64,
    make: impl Fn(&Problem<'a>, f64) -> Result<M, Error>,
) {
    let problem = Problem::new(points, h).unwrap();
    let others = synthetic::spread_over(points, 101, 9).unwrap();
    let cases = [points, &others].map(|queries| (queries, brute_force(points, queries, h)));
    for &tolerance in tolerances {
        let case = format!("{}-D, h {h}, tolerance {tolerance}", points.dim());
        let method = make(&problem, tolerance).expect(&case);
        for (queries, exact) in &cases {
            let error = worst(&method.sum(queries, &LIMITS).unwrap(), exact, &unit);
            assert!(error <= tolerance, "{case}: {error}");
        }
    }
}

#[test]
fn naive_meets_its_tolerance_in_every_form() {
    for dim in [1, 2, 3, 5, 32] {
        for h in [1e-8, 1e-5, 1e-3, 0.03, 1.0, 100.0] {
            check(
                &awkward(601, dim),
                h,
                &[0.5, 1e-2, 1e-5, 1e-9, 1e-13],
                |g| g.max(1.0),
                Naive::new,
            );
        }
    }
}

#[test]
fn fgt_meets_its_absolute_bound() {
    for (dim, least) in [(1, 1e-4), (2, 0.01), (3, 0.1), (5, 0.5), (17, 5.0)] {
        let points = awkward(2100, dim);
        for h in [least, 5.0 * least, 30.0 * least, 100.0] {
            let count = points.len() as f64;
            check(&points, h, &[1e-2, 1e-5, 1e-9], |_| count, |p, tau| Fgt::new(p, tau, &LIMITS));
        }
    }
}

#[test]
fn ifgt_meets_its_absolute_bound() {
    for (dim, least) in [(1, 1e-4), (2, 0.01), (3, 0.1), (5, 0.3), (17, 3.0)] {
        let points = awkward(1000, dim);
        for h in [least, 5.0 * least, 30.0 * least, 100.0] {
            let count = points.len() as f64;
            check(&points, h, &[1e-2, 1e-5, 1e-9], |_| count, |p, tau| Ifgt::new(p, tau, &LIMITS));
        }
    }
}

#[test]
fn ifgt_takes_more_clusters_as_the_bandwidth_falls() {
    let points = synthetic::normal(20_000, 2, 1).unwrap();
    let clusters =
        |h| Ifgt::new(&Problem::new(&points, h).unwrap(), 1e-4, &LIMITS).unwrap().clusters();
    assert_eq!(clusters(100.0), 1);
    assert!(clusters(0.2) > 30);
}

#[test]
fn fft_is_exact_for_points_on_its_grid() {
    for (dim, side) in [(1, 40), (2, 16), (2, 131), (3, 9), (4, 5)] {
        let mut values = vec![0.0; dim];
        values.extend(vec![(side - 1) as f64; dim]);
        let corners = Points::new(values.clone(), dim).unwrap();
        let inner = synthetic::spread_over(&corners, 300, 3).unwrap();
        values.extend(inner.coordinates().iter().map(|x| x.round()));
        let points = Points::new(values, dim).unwrap();
        for h in [0.01, 0.7, 50.0] {
            let fft = Fft::new(&Problem::new(&points, h).unwrap(), side, 1e-12, &LIMITS).unwrap();
            let sums = fft.sum(&points, &LIMITS).unwrap();
            assert!(worst(&sums, &brute_force(&points, &points, h), |g| g) < 1e-11, "{dim} {h}");
        }
    }
}

#[test]
fn fft_converges_at_second_order() {
    for dim in 1..=3 {
        let points = awkward(1000, dim);
        let (problem, exact) =
            (Problem::new(&points, 0.3).unwrap(), brute_force(&points, &points, 0.3));
        let [coarse, fine] = [16, 64].map(|side| {
            let sums = Fft::new(&problem, side, 1e-9, &LIMITS).unwrap().sum(&points, &LIMITS);
            worst(&sums.unwrap(), &exact, |g| g)
        });
        assert!(fine < 0.01 && fine < coarse / 8.0, "{dim}-D: {coarse} {fine}");
    }
}

#[test]
fn a_constant_axis_and_a_single_point_are_summed() {
    let line: Vec<[f64; 2]> = (0..500).map(|i| [7.0, f64::from(i) / 500.0]).collect();
    for rows in [&line[..], &line[..1]] {
        let points = Points::from_rows(rows).unwrap();
        check(&points, 0.2, &[1e-3], |g| g, Naive::new);
        check(&points, 0.2, &[1e-3], |g| g, |p, _| Fft::new(p, 256, 1e-6, &LIMITS));
        check(&points, 0.2, &[1e-3], |g| g, |p, _| Fgt::new(p, 1e-6, &LIMITS));
        check(&points, 0.2, &[1e-3], |g| g, |p, _| Ifgt::new(p, 1e-6, &LIMITS));
    }
}
