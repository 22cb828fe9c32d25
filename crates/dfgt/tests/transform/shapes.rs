//! Shapes that break trees and bounds: each must be right, and take about the usual work.

use dfgt::Stats;
use dfgt_oracle::{At, Problem, Random, Shape, Weights};

use crate::{check_sample, cloud, in_each_mode, node_pairs};

const COUNT: usize = 30_000;
const MILLION: usize = 1_000_000;

/// Checks a sample, and that the work grows with the number of points and not with its square.
#[track_caller]
fn check_with_usual_work(problem: &Problem) -> Stats {
    let stats = check_sample(problem, 2_000_000 / problem.count()).0.stats;
    let points = (problem.count() + problem.query_count()) as u64;
    assert!(stats.point_pairs(Stats::DIRECT) <= 2500 * points, "{problem}: {stats:?}");
    assert!(node_pairs(&stats) <= 10 * points, "{problem}: {stats:?}");
    stats
}

/// Equal points are summed as one, so only the pairs of nodes measure the work.
#[track_caller]
fn check_ties(problem: &Problem) -> Stats {
    let stats = check_sample(problem, 10).0.stats;
    assert!(node_pairs(&stats) <= 1000, "{problem}: {stats:?}");
    stats
}

#[test]
fn every_shape_at_small_and_large_bandwidths() {
    for shape in Shape::ALL {
        for bandwidth in [1e-4, 0.01, 1.0] {
            for problem in in_each_mode(&cloud(shape, COUNT, 2, bandwidth).rtol(1e-3), 3000) {
                match shape {
                    Shape::Equal | Shape::Ties | Shape::OneUlpApart => check_ties(&problem),
                    _ => check_with_usual_work(&problem),
                };
            }
        }
    }
}

#[test]
fn a_million_equal_points() {
    for at in [At::References, At::LeaveOneOut] {
        let stats = check_ties(&cloud(Shape::Equal, MILLION, 2, 1.0).at(at));
        assert_eq!(stats.redone_queries(), 0);
    }
}

#[test]
fn two_values_one_ulp_apart() {
    for bandwidth in [1e-18, f64::EPSILON, 1.0] {
        for at in [At::References, At::LeaveOneOut] {
            check_ties(&cloud(Shape::OneUlpApart, 100_000, 1, bandwidth).at(at));
        }
    }
}

#[test]
fn points_at_powers_of_two_fit_a_small_stack() {
    let pool = rayon::ThreadPoolBuilder::new().stack_size(512 << 10).build().unwrap();
    for bandwidth in [1e-299, 1e-150, 1e-3] {
        for problem in in_each_mode(&cloud(Shape::Halving, 5005, 1, bandwidth).log(true), 500) {
            pool.install(|| check_with_usual_work(&problem));
        }
    }
}

#[test]
fn only_the_outliers_are_redone() {
    let problem = cloud(Shape::Outliers, COUNT, 2, 0.02).at(At::LeaveOneOut).log(true);
    assert!((1..=5).contains(&check_with_usual_work(&problem).redone_queries()));
}

#[test]
fn queries_far_outside_the_data() {
    for away in [1.5, 3.0, 1e3, 1e9] {
        let queries = Random::new(6).points(Shape::Uniform, 2000, 2);
        let far = At::Points(queries.iter().map(|x| x + away).collect());
        for log in [false, true] {
            check_with_usual_work(&cloud(Shape::Normal, COUNT, 2, 0.1).at(far.clone()).log(log));
        }
    }
}

#[test]
fn a_line_and_a_lattice_in_three_dimensions() {
    check_with_usual_work(&cloud(Shape::Line, COUNT, 3, 0.01));
    check_with_usual_work(&cloud(Shape::Lattice, COUNT, 3, 1.0 / 64.0).rtol(0.01));
}

#[test]
fn the_unit_of_length_changes_neither_the_answer_nor_the_work() {
    let base = cloud(Shape::Clusters, COUNT, 2, 0.02);
    let usual = node_pairs(&check_with_usual_work(&base));
    for unit in [1e-290, 1e-150, 1e150, 1e290] {
        let scaled = Problem::new(base.points.iter().map(|x| x * unit).collect(), 2, 0.02 * unit);
        assert!(node_pairs(&check_with_usual_work(&scaled)).abs_diff(usual) <= usual / 10);
    }
}

#[test]
fn weights_over_two_hundred_decades() {
    let weights = Random::new(7).weights(Weights::Spread, COUNT);
    for problem in in_each_mode(&cloud(Shape::Uniform, COUNT, 1, 1e-4).weights(weights), 3000) {
        check_with_usual_work(&problem);
    }
}

#[test]
fn one_against_a_million() {
    let many = cloud(Shape::Normal, MILLION, 2, 0.05);
    let one = Problem::new(vec![0.1, 0.2], 2, 0.05).at(At::Points(many.points.clone()));
    check_with_usual_work(&one);
    check_with_usual_work(&many.at(At::Points(vec![0.1, 0.2])));
}

#[test]
fn tens_and_thousands_of_dimensions() {
    for (dim, count) in [(16, 1500), (17, 1500), (50, 1000), (3000, 300)] {
        for bandwidth in [0.01, 0.3, 30.0] {
            for problem in in_each_mode(&cloud(Shape::Clusters, count, dim, bandwidth), 100) {
                check_sample(&problem.clone().rtol(0.01), 10);
                check_sample(&problem.rtol(1e-10).log(true), 10);
            }
        }
    }
}
