//! The error that each series states, against its true error with all the weight in one corner.

use std::collections::BTreeMap;

use dfgt::dualtree_core::{Approximator, Setting, Summation};
use dfgt::{Gaussian, Hermite, Sums};
use dfgt_oracle::{At, Problem, Random, Shape, Verdict};

/// Solves a problem with one approximator, and checks about `sample` of its queries.
#[track_caller]
pub fn check_with<A: Approximator + 'static>(
    problem: &Problem,
    prepare: fn(Setting) -> A,
    sample: usize,
) -> (Sums, Verdict) {
    let sums = problem.pose(|references, queries| {
        Summation::with_approximator(references, Gaussian, &problem.bandwidths, prepare)?
            .sum(queries, &problem.options)
    });
    let sums = sums.unwrap();
    let verdict = problem.judge_sample(&sums, sample).unwrap();
    (sums, verdict)
}

/// Points in a cube. The first and the last are opposite corners.
pub fn cube(count: usize, dim: usize, centre: f64, radius: f64) -> Vec<f64> {
    let mut points = Random::new(10).points(Shape::Uniform, count, dim);
    points[..dim].fill(0.0);
    points[(count - 1) * dim..].fill(1.0);
    points.iter().map(|x| centre + radius * (2.0 * x - 1.0)).collect()
}

fn placements() -> impl Iterator<Item = Problem> {
    // The count and radius of the references, and of the queries.
    let boxes = [
        (200, 0.3, 200, 0.3),
        (200, 0.02, 200, 0.6),
        (200, 0.6, 200, 0.02),
        (200, 1e-9, 200, 1e-9),
        (2000, 0.3, 2, 4.0),
        (2000, 0.05, 60, 3.0),
        (60, 4.0, 2000, 0.3),
        (60, 3.0, 2000, 0.05),
    ];
    let layouts = [(1, 0.0), (1, 0.7), (1, 3.1), (1, 6.0), (1, 21.3), (2, 0.0), (2, 1.5), (3, 0.5)];
    boxes.into_iter().flat_map(move |(count, a, queries, b)| {
        layouts.into_iter().flat_map(move |(dim, offset)| {
            [0, count - 1].map(|corner| {
                let weights = (0..count).map(|row| if row == corner { 3.0 } else { 0.0 }).collect();
                let problem = Problem::new(cube(count, dim, 5.0, 0.7 * a), dim, 0.7);
                let queries = cube(queries, dim, 5.0 + 0.7 * offset, 0.7 * b);
                problem.weights(weights).at(At::Points(queries))
            })
        })
    })
}

#[test]
fn each_series_keeps_its_bound_and_nearly_reaches_it() {
    let mut closest = BTreeMap::new();
    for problem in placements() {
        for rtol in [0.3, 1e-3, 1e-6, 1e-9, 1e-12] {
            let (sums, verdict) = check_with(&problem.clone().rtol(rtol), Hermite::new, 200);
            let series = [Hermite::FAR_FIELD, Hermite::DIRECT_LOCAL, Hermite::FAR_TO_LOCAL];
            let mut used = series.into_iter().filter(|method| sums.stats.point_pairs(method) > 0);
            if let (Some(method), None) = (used.next(), used.next()) {
                let share = closest.entry(method).or_insert(0.0);
                *share = verdict.of_bounds.max(*share);
            }
        }
    }
    assert!(closest.len() == 3 && closest.values().all(|&share| share > 0.7), "{closest:?}");
}

/// Boxes so small that truncation costs nothing, and so far apart that rounding costs much.
#[test]
fn the_rounding_of_a_series_is_within_its_bound() {
    let references = Problem::new(cube(200, 1, 0.1, 1e-10), 1, 0.7).rtol(1e-12);
    let mut by_series = 0;
    for sixteenths in 1..300 {
        let queries = cube(200, 1, 0.1 + 0.7 * (f64::from(sixteenths) / 16.0 + 1e-6), 1e-10);
        let stats =
            check_with(&references.clone().at(At::Points(queries)), Hermite::new, 5).0.stats;
        by_series += u32::from(stats.point_pairs(Hermite::FAR_TO_LOCAL) > 0);
    }
    assert!(by_series > 100, "{by_series}");
}

/// Boxes a few floats wide have centres that round, so a child's may not lie within its parent's.
#[test]
fn boxes_a_few_floats_wide() {
    let mut random = Random::new(11);
    for (floats, dim) in [(3.0, 2), (6.0, 2), (11.0, 1), (11.0, 2), (40.0, 2)] {
        let points = random.points(Shape::Uniform, 600, dim);
        let points: Vec<f64> = points.iter().map(|x| 1.0 + x * floats * f64::EPSILON).collect();
        for (width, rtol) in [(0.5, 1e-3), (2.0, 1e-6), (10.0, 1e-10)] {
            let problem = Problem::new(points.clone(), dim, width * floats * f64::EPSILON);
            let problem = problem.rtol(rtol);
            check_with(&problem, Hermite::new, 200);
            check_with(&problem, dfgt::Factorised::new, 200);
        }
    }
}
