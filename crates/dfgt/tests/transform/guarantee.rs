//! The error bound and the certified interval, over the whole range of problems.

use dfgt::{InstructionSet, Stats};
use dfgt_oracle::{At, Profile, Random, Shape, Weights};

use crate::{check, check_sample, check_seeded, cloud, in_each_mode, solve};

const TOLERANCES: [f64; 8] = [0.5, 0.01, 1e-3, 1e-4, 1e-6, 1e-9, 1e-12, 0.0];

fn random_problems(seeds: std::ops::Range<u64>, pairs: f64) {
    let mut stats = Stats::default();
    for seed in seeds {
        let problem = Random::new(seed).problem(Profile::Gaussian, false, pairs);
        check_seeded(&problem, seed, &mut stats);
    }
    assert!(stats.methods().len() == 6 && stats.redone_queries() > 0, "{stats:?}");
}

#[test]
fn many_small_random_problems() {
    random_problems(0..2000, 2e5);
}

#[test]
fn larger_random_problems() {
    random_problems(10_000..10_100, 6e6);
}

#[test]
fn every_tolerance_in_each_dimension_and_mode() {
    for (dim, bandwidth) in [(1, 0.02), (2, 0.1), (3, 0.5), (4, 1.5), (7, 0.4)] {
        for problem in in_each_mode(&cloud(Shape::Normal, 5000, dim, bandwidth), 2000) {
            for rtol in TOLERANCES {
                check_sample(&problem.clone().rtol(rtol), 60);
            }
        }
    }
}

#[test]
fn every_kind_of_weights_with_a_bandwidth_for_each_axis() {
    let mut random = Random::new(2);
    for kind in Weights::ALL {
        let mut weighted = cloud(Shape::Clusters, 4000, 2, 1.0).weights(random.weights(kind, 4000));
        weighted.bandwidths = vec![0.02, 0.3];
        for problem in in_each_mode(&weighted, 2000) {
            let log = kind == Weights::Extreme || (!problem.is_signed() && random.chance(0.5));
            for rtol in [0.1, 1e-6, 1e-12] {
                check_sample(&problem.clone().rtol(rtol).log(log), 100);
            }
        }
    }
}

#[test]
fn every_instruction_set() {
    for set in InstructionSet::available() {
        for (dim, bandwidth) in [(1, 0.01), (2, 0.05), (3, 0.4), (5, 0.2)] {
            let mut base = cloud(Shape::Clusters, 2500, dim, bandwidth);
            base.options = base.options.instruction_set(set);
            for (rtol, problem) in TOLERANCES.iter().zip(in_each_mode(&base, 999).iter().cycle()) {
                check_sample(&problem.clone().rtol(*rtol), 100);
            }
        }
    }
}

#[test]
fn an_absolute_tolerance_holds_and_saves_work() {
    let mut random = Random::new(3);
    for kind in [Weights::Even, Weights::Signed] {
        let weights = random.weights(kind, 3000).iter().map(|weight| weight * 1e40).collect();
        let base = cloud(Shape::Clusters, 3000, 3, 0.03).weights(weights).rtol(0.0);
        for mut problem in in_each_mode(&base, 1000) {
            let exact = solve(&problem).unwrap().stats.point_pairs(Stats::DIRECT);
            for atol in [1e30, 1e38, 1e41] {
                problem.options.atol = atol;
                let direct = check_sample(&problem, 300).0.stats.point_pairs(Stats::DIRECT);
                assert!(direct < exact, "{problem}");
            }
        }
    }
}

#[test]
fn an_absolute_tolerance_never_makes_a_logarithm_infinite() {
    let mut problem = cloud(Shape::Uniform, 500, 1, 0.1).at(At::Points(vec![3.0, 50.0])).log(true);
    problem.options.atol = 1.0;
    assert!(check(&problem).values.iter().all(|log| log.is_finite()));
}

#[test]
fn an_exact_sum_errs_by_rounding_alone() {
    let points = cloud(Shape::Uniform, 3000, 2, 0.2).rtol(0.0);
    let (sums, verdict) = check_sample(&points, 500);
    // The verdict is a share of 1e-12.
    assert!(verdict.of_tolerance < 0.005, "{verdict:?}");
    assert_eq!(sums.stats.point_pairs(Stats::DIRECT), 3000 * 3000);
}

#[test]
fn certified_bounds_are_no_wider_than_the_tolerance() {
    for problem in in_each_mode(&cloud(Shape::Clusters, 3000, 2, 0.02), 1000) {
        for rtol in [0.01, 1e-6, 1e-11] {
            let logs = solve(&problem.clone().rtol(rtol).log(true)).unwrap();
            let bounds = logs.bounds.unwrap();
            for (lower, upper) in bounds.lower.iter().zip(&bounds.upper) {
                assert!(upper - lower <= 2.0 * rtol + 8.0 * f64::EPSILON * lower.abs());
            }
        }
    }
}

#[test]
fn asking_for_bounds_changes_no_value() {
    for mut problem in in_each_mode(&cloud(Shape::Outliers, 3000, 2, 0.02).rtol(1e-3), 1000) {
        let with = solve(&problem).unwrap();
        problem.options.bounds = false;
        let without = solve(&problem).unwrap();
        assert_eq!((with.values, None), (without.values, without.bounds));
    }
}
