//! Inputs that are easily made slow: each must be right, and its counts of work must stay linear.

use dfgt::Stats;
use dfgt_oracle::{At, Problem, Random, Shape};

use crate::{check_sample, cloud, node_pairs};

/// Checks a sample, and that no more than this many pairs are summed directly for each query.
#[track_caller]
fn check_work(problem: &Problem, pairs_for_each_query: u64) -> Stats {
    let stats = check_sample(problem, 12).0.stats;
    let queries = problem.query_count() as u64;
    let direct = stats.point_pairs(Stats::DIRECT) + stats.redone_pairs();
    assert!(direct <= pairs_for_each_query * queries, "{problem}: {stats:?}");
    assert!(node_pairs(&stats) <= queries, "{problem}: {stats:?}");
    stats
}

/// References in the unit cube, and queries in one that is `shift` along the first axis.
fn cubes(counts: [usize; 2], dim: usize, bandwidth: f64, shift: f64) -> Problem {
    let mut queries = Random::new(1).points(Shape::Uniform, counts[1], dim);
    queries.iter_mut().step_by(dim).for_each(|x| *x += shift);
    cloud(Shape::Uniform, counts[0], dim, bandwidth).at(At::Points(queries))
}

#[test]
fn queries_off_the_data_take_few_series() {
    for (dim, gap) in [(1, 5.0), (2, 5.0), (2, 20.0), (3, 8.0)] {
        for counts in [[60_000, 60_000], [100_000, 2000]] {
            let stats = check_work(&cubes(counts, dim, 1.0, 1.0 + gap), 100);
            assert!(node_pairs(&stats) <= 100, "{dim}-D, {gap} apart: {stats:?}");
        }
    }
}

#[test]
fn logarithms_beyond_underflow_take_series_at_every_tolerance() {
    for (dim, gap) in [(1, 37.5), (1, 40.0), (2, 40.0), (3, 40.0), (2, 300.0)] {
        for rtol in [0.01, 1e-6, 1e-11] {
            check_work(&cubes([20_000; 2], dim, 1.0, 1.0 + gap).log(true).rtol(rtol), 3000);
        }
    }
}

#[test]
fn far_logarithms_spread_over_thousands_of_bandwidths_take_series() {
    for (dim, bandwidth) in [(1, 100.0), (2, 100.0), (3, 1e4)] {
        let queries = Random::new(1).points(Shape::Uniform, 20_000, dim);
        let queries = queries.iter().map(|x| bandwidth * (40.0 + 3000.0 * x)).collect();
        let problem = cloud(Shape::Uniform, 20_000, dim, bandwidth).at(At::Points(queries));
        for rtol in [0.01, 1e-6, 1e-10] {
            check_work(&problem.clone().log(true).rtol(rtol), 1000);
        }
    }
}

#[test]
fn one_heavy_weight_does_not_make_the_others_steep() {
    let mut weights = vec![1.0; 20_000];
    weights[7] = 1e30;
    let problem = cubes([20_000; 2], 2, 0.05, 1.4).weights(weights);
    assert_eq!(check_sample(&problem, 12).0.stats.redone_queries(), 0);
}

#[test]
fn a_masked_weight_does_not_send_its_neighbours_to_the_last_round() {
    let mut logs = vec![0.0; 500];
    logs[7] = f64::MIN;
    let problem = cubes([500, 100], 1, 20.0, 1000.0).log_weights(logs).log(true);
    assert_eq!(check_sample(&problem, 100).0.stats.redone_pairs(), 100 * 499);
}

#[test]
fn a_few_far_queries_meet_few_references() {
    let outliers = At::Points(vec![9.0, 0.5, -7.0, 3.0, 0.2, 40.0]);
    let stats =
        check_sample(&cloud(Shape::Uniform, 200_000, 2, 0.01).at(outliers).log(true), 3).0.stats;
    assert!(stats.redone_queries() == 3 && stats.redone_pairs() < 5000, "{stats:?}");
}

#[test]
fn signs_that_are_apart_cost_no_more_than_mixed_ones() {
    for (dim, bandwidth) in [(1, 0.01), (2, 0.03)] {
        let points = cloud(Shape::Uniform, 60_000, dim, bandwidth);
        let mut random = Random::new(2);
        let mixed = (0..points.count()).map(|_| random.pick(&[-1.0, 1.0])).collect();
        let apart = points.points.iter().step_by(dim).map(|x| (x - 0.5).signum()).collect();
        let [mixed, apart] =
            [mixed, apart].map(|signs| check_sample(&points.clone().weights(signs), 40).0.stats);
        assert!(node_pairs(&apart) <= node_pairs(&mixed), "{apart:?} {mixed:?}");
        assert_eq!(apart.redone_queries(), 0);
    }
}

#[test]
fn a_wide_bandwidth_in_five_dimensions_takes_few_series_at_any_size() {
    let stats = check_work(&cloud(Shape::Normal, 300_000, 5, 2.0), 100);
    assert!(node_pairs(&stats) <= 100, "{stats:?}");
}

#[test]
fn the_weights_of_a_transport_take_series() {
    for (dim, bandwidth) in [(1, 0.015), (1, 0.001), (2, 0.015)] {
        let even = cubes([60_000; 2], dim, bandwidth, 0.3).log(true);
        let potential = |x: &f64| (0.3 * x + 0.1 * x * x) / (bandwidth * bandwidth);
        let logs = even.points.iter().step_by(dim).map(potential).collect();
        let tilted = even.log_weights(logs);
        for problem in [tilted.clone(), tilted.at(At::LeaveOneOut)] {
            check_work(&problem, 3000);
        }
    }
}

#[test]
fn the_second_round_gives_the_same_bits_on_any_number_of_threads() {
    let even = cubes([30_000; 2], 2, 0.02, 0.3).log(true);
    let logs = even.points.iter().step_by(2).map(|x| 2000.0 * x * x).collect();
    for problem in [even.log_weights(logs), cubes([50_000; 2], 2, 1.0, 7.0)] {
        let on = |threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| crate::solve(&problem).unwrap())
        };
        assert!(on(1) == on(3), "{problem}");
    }
}
