//! The error that the factorised series states, against its true error.

use dfgt::{Factorised, InstructionSet};
use dfgt_oracle::{At, Problem};

use crate::series::{check_with, cube};

/// Two cubes of the given radius, with all the weight in one corner of the first.
fn cubes(dim: usize, radius: f64, offset: f64, rtol: f64) -> Problem {
    let (count, per_axis) = (if dim > 3 { 250 } else { 125 }, (dim as f64).sqrt().recip());
    let weights = (0..count).map(|row| if row == 0 { 3.0 } else { 0.0 }).collect();
    let queries = cube(count, dim, 5.0 + 0.7 * offset * per_axis, 0.7 * radius * per_axis);
    let references = Problem::new(cube(count, dim, 5.0, 0.7 * radius * per_axis), dim, 0.7);
    references.weights(weights).at(At::Points(queries)).rtol(rtol)
}

/// The worst share of the stated error, if the series did all the work and nothing was redone.
fn share_of_bound(problem: &Problem) -> Option<f64> {
    let (sums, verdict) = check_with(problem, Factorised::new, 250);
    let used = sums.stats.point_pairs(Factorised::METHOD) > 0;
    assert!(!used || sums.stats.redone_queries() == 0, "{problem}");
    used.then_some(verdict.of_bounds)
}

#[test]
fn the_series_keeps_its_bound_and_nearly_reaches_it_at_any_distance() {
    for dim in [1, 2, 3, 5, 9] {
        for offset in [0.0, 3.0, 30.0] {
            let mut closest = 0.0_f64;
            for radius in [1e-3, 0.03, 0.2, 0.5, 1.0, 1.6] {
                for rtol in [0.3, 0.01, 1e-4, 1e-6, 1e-9, 1e-12] {
                    let share = share_of_bound(&cubes(dim, radius, offset, rtol));
                    closest = closest.max(share.unwrap_or(0.0));
                }
            }
            assert!(closest > 0.7, "{dim}-D, {offset} apart: {closest}");
        }
    }
}

/// The boxes are so small that truncation costs nothing, and so far apart that rounding costs much.
#[test]
fn rounding_and_underflow_are_within_the_bound() {
    for set in InstructionSet::available() {
        let mut by_series = 0;
        for offset in (0..80).map(|step| f64::from(step) / 2.0 + 0.01) {
            for (radius, rtol) in [(1e-4, 3e-5), (0.3, 1e-4), (1e-5, 1e-11)] {
                let mut problem = cubes(2, radius, offset, rtol).log(true);
                problem.options = problem.options.instruction_set(set);
                let stats = check_with(&problem, Factorised::new, 30).0.stats;
                by_series += u32::from(stats.point_pairs(Factorised::METHOD) > 0);
            }
        }
        assert!(by_series > 150, "{set:?}: {by_series}");
    }
}

/// Equal terms round the same way for a long time, so their errors add up.
#[test]
fn the_rounding_of_thousands_of_additions_is_within_the_bound() {
    let (points, queries) = (cube(8000, 5, 0.0, 1e-9), At::Points(cube(4000, 5, 0.0, 1e-9)));
    for set in InstructionSet::available() {
        for weight in (1..20).map(|n| 1.0 + f64::from(n).sqrt()) {
            let problem = Problem::new(points.clone(), 5, 1.0).at(queries.clone());
            let mut problem = problem.weights(vec![weight; 8000]).rtol(1e-3);
            // One far query keeps the centroid from settling the pair.
            if let At::Points(queries) = &mut problem.at {
                queries[0] = 0.3;
            }
            problem.options = problem.options.instruction_set(set);
            let stats = check_with(&problem, Factorised::new, 1).0.stats;
            assert_eq!(stats.point_pairs(Factorised::METHOD), 8000 * 4000);
        }
    }
}

/// The kernel between the boxes' centres underflows, but not that between their nearest corners.
#[test]
fn a_common_factor_that_underflows_is_not_used() {
    for offset in (0..30).map(|step| 37.0 + f64::from(step) / 10.0) {
        let mut problem = cubes(1, 1.0, offset, 0.01);
        problem.weights = None;
        check_with(&problem, Factorised::new, 125);
    }
}
