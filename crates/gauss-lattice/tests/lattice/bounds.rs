//! Each bound holds, and is nearly reached.

use gauss_lattice::{InstructionSet, Lattice};

use crate::{Problem, cube, joined};

/// One for each window, and the tightest.
const TOLERANCES: [f64; 6] = [0.5, 1e-2, 1e-4, 1e-6, 1e-9, 1e-10];

#[test]
fn one_pair_comes_near_both_parts_of_its_bound() {
    for rtol in TOLERANCES {
        let lattice = Lattice::new(&[1.0], rtol).unwrap();
        let mut closest_relative: f64 = 0.0;
        let mut closest_absolute: f64 = 0.0;
        for step in 0..60 {
            let reference = vec![vec![f64::from(step) * 0.037]];
            let problem = Problem::new(reference, cube(1, 1, 4000, -20.0, 40.0));
            let estimates = problem.estimates(&lattice);
            assert_eq!(problem.judge(&estimates, rtol).taken, 4000);
            for (query, estimate) in estimates.iter().flatten().enumerate() {
                let exact = problem.exact(query);
                let relative = estimate.relative * exact;
                let share = (estimate.value - exact).abs() / (relative + estimate.absolute);
                if relative > estimate.absolute {
                    closest_relative = closest_relative.max(share);
                } else {
                    closest_absolute = closest_absolute.max(share);
                }
            }
        }
        assert!(closest_relative > 0.15, "{rtol}: {closest_relative}");
        assert!(closest_absolute > 0.7, "{rtol}: {closest_absolute}");
    }
}

#[test]
fn one_reference_is_bounded_at_every_distance_in_every_dimension() {
    for dim in 2..=5 {
        for rtol in [1e-2, if dim < 5 { 1e-6 } else { 1e-3 }] {
            let radius = [14.0, 9.0, 4.0, 2.5][dim - 2];
            let queries = cube(2, dim, 3000, -radius, 2.0 * radius);
            let verdict = Problem::new(cube(3, dim, 1, 0.0, 1.0), queries).check(rtol);
            assert_eq!(verdict.taken, 3000);
            // With more axes, no random pair is near the worst on all of them at once.
            assert!(dim > 3 || verdict.closest > 0.1, "{dim} {rtol} {verdict:?}");
        }
    }
}

#[test]
fn an_even_cloud_meets_the_tolerance_with_every_instruction_set() {
    for (dim, side) in [(1, 300.0), (2, 30.0), (3, 9.0), (4, 3.0), (5, 2.0)] {
        let tolerances = &TOLERANCES[1..[6, 6, 6, 4, 2][dim - 1]];
        let mut problem =
            Problem::new(cube(4, dim, 3000, 0.0, side), cube(5, dim, 200, 0.1 * side, 0.8 * side));
        problem.weights = cube(6, 1, 3000, 0.0, 7.0).remove(0);
        problem.bandwidths = (0..dim).map(|axis| 1.0 + 0.2 * axis as f64).collect();
        for &rtol in tolerances {
            let lattice = Lattice::new(&problem.bandwidths, rtol).unwrap();
            for set in InstructionSet::available() {
                let estimates = problem.estimates(&lattice.clone().instruction_set(set));
                assert_eq!(problem.judge(&estimates, rtol).certified, 200, "{dim} {rtol} {set:?}");
            }
        }
    }
}

#[test]
fn a_faint_region_is_certified_only_away_from_a_heavy_one() {
    for (rtol, heavy) in [(1e-2, 1e12), (1e-6, 1e12), (1e-6, 1e30), (1e-9, 1e20)] {
        let faint = cube(7, 2, 4000, 0.0, 30.0);
        let references = joined(&faint, &cube(8, 2, 500, -3.0, 3.0));
        let mut problem = Problem::new(references, cube(9, 2, 1500, 0.0, 30.0));
        problem.weights[4000..].fill(heavy);
        let verdict = problem.check(rtol);
        assert!((500..1450).contains(&verdict.certified), "{rtol} {heavy} {verdict:?}");
    }
}

#[test]
fn a_heavy_reference_is_charged_for_at_any_distance() {
    for rtol in [1e-2, 1e-6] {
        for distance in 3..40 {
            let references = vec![vec![0.0, f64::from(distance)], vec![0.0, 0.0], vec![0.0, 0.0]];
            let mut problem = Problem::new(references, cube(10, 3, 50, -0.5, 1.0));
            problem.weights = vec![1e-150, 1e150];
            assert_eq!(problem.check(rtol).taken, 50);
        }
    }
}

#[test]
fn weights_and_bandwidths_may_have_any_size() {
    for (weight, unit) in [(1e300, 1e-300), (1e-290, 1e300), (1e-320, 1.0), (0.0, 1.0)] {
        let mut problem =
            Problem::new(cube(11, 2, 500, 0.0, 5.0 * unit), cube(12, 2, 100, unit, 3.0 * unit));
        problem.weights.fill(weight);
        problem.bandwidths.fill(unit);
        for rtol in [1e-2, 1e-9] {
            let expected = if weight >= 1e-290 { 100 } else { 0 };
            assert_eq!(problem.check(rtol).certified, expected, "{weight} {rtol}");
        }
    }
}

#[test]
fn offsets_cost_no_digits() {
    // The last has coordinates that are a quarter of a bandwidth apart.
    for offset in [5.4e6, -1e12, 2e15] {
        let problem = Problem::new(cube(13, 2, 900, offset, 8.0), cube(14, 2, 200, offset, 8.0));
        assert_eq!(problem.check(1e-10).certified, 200, "{offset}");
    }
    // The lattice's origin is in one of these clouds, and the other is far from it.
    let clouds =
        |seed, count| joined(&cube(seed, 2, count, 0.1, 6.0), &cube(seed, 2, count, 3e6, 6.0));
    assert_eq!(Problem::new(clouds(15, 500), clouds(16, 100)).check(1e-10).certified, 200);
}

#[test]
fn many_equal_terms_do_not_round_beyond_the_bound() {
    let references = vec![vec![0.3; 1_000_000]];
    let mut problem = Problem::new(references, vec![vec![0.0, 0.3, 1.0]]);
    problem.weights.fill(0.7);
    assert_eq!(problem.check(1.5e-3).certified, 3);
}

#[test]
fn a_finer_lattice_certifies_further_into_a_tail() {
    for rtol in [1e-2, 1e-6, 1e-9] {
        let problem = Problem::new(cube(17, 2, 300, -1.0, 2.0), cube(18, 2, 2000, -7.0, 14.0));
        let fine = Lattice::for_density(&problem.bandwidths, rtol, 1e9).unwrap();
        let fine = problem.judge(&problem.estimates(&fine), rtol);
        let coarse = problem.check(rtol);
        assert!(4 * fine.certified > 5 * coarse.certified, "{rtol} {fine:?} {coarse:?}");
    }
}
