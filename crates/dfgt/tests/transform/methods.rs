//! Which methods run, and that threads change nothing.

use dfgt::dualtree_core::Centroid;
use dfgt::{Factorised, Hermite, Stats, Sums};
use dfgt_oracle::{At, Problem, Random, Shape, Weights};

use crate::series::check_with;
use crate::{check_sample, cloud, in_each_mode, solve};

/// Checks a sample, and that the method handles most pairs of points.
#[track_caller]
fn expect_mostly(problem: &Problem, method: &str) {
    let stats = check_sample(problem, 100).0.stats;
    let all = (problem.count() * problem.query_count()) as u64;
    assert!(2 * stats.point_pairs(method) > all, "{problem}: {stats:?}");
}

fn line(count: usize, width: f64) -> Vec<f64> {
    Random::new(4).points(Shape::Uniform, count, 1).iter().map(|x| (x - 0.5) * width).collect()
}

#[test]
fn a_huge_bandwidth_takes_the_centroid() {
    expect_mostly(&cloud(Shape::Uniform, 3000, 2, 1e3).rtol(0.01), Centroid::METHOD);
}

#[test]
fn dense_references_and_sparse_queries_take_the_far_field() {
    let problem = Problem::new(line(50_000, 30.0), 1, 1.0).at(At::Points(line(60, 30.0)));
    expect_mostly(&problem, Hermite::FAR_FIELD);
}

#[test]
fn sparse_references_and_dense_queries_take_the_direct_local() {
    let problem = Problem::new(line(60, 12.0), 1, 1.0).at(At::Points(line(50_000, 0.5)));
    let stats = check_with(&problem, Hermite::new, 100).0.stats;
    assert!(2 * stats.point_pairs(Hermite::DIRECT_LOCAL) > 60 * 50_000, "{stats:?}");
}

#[test]
fn dense_references_and_queries_take_the_translation() {
    for (dim, rtol) in [(1, 1e-12), (2, 1e-9), (3, 1e-3)] {
        let problem = cloud(Shape::Uniform, 30_000, dim, 0.5).rtol(rtol);
        expect_mostly(&problem, Hermite::FAR_TO_LOCAL);
    }
}

#[test]
fn many_dimensions_at_a_wide_bandwidth_take_the_factorised_series() {
    for (dim, h, rtol) in [(6, 4.0, 0.01), (9, 20.0, 1e-6), (40, 30.0, 0.01)] {
        expect_mostly(&cloud(Shape::Normal, 4000, dim, h).rtol(rtol), Factorised::METHOD);
    }
}

#[test]
fn many_dimensions_at_a_narrow_bandwidth_take_the_base_case() {
    expect_mostly(&cloud(Shape::Normal, 1000, 20, 0.5), Stats::DIRECT);
}

fn bits(sums: &Sums) -> Vec<u64> {
    let bounds = sums.bounds.as_ref().unwrap();
    sums.values.iter().chain(&bounds.lower).chain(&bounds.upper).map(|x| x.to_bits()).collect()
}

#[test]
fn any_number_of_threads_gives_the_same_bits_and_counts() {
    let pools = [1, 2, 5].map(|n| rayon::ThreadPoolBuilder::new().num_threads(n).build().unwrap());
    let signed = Random::new(5).weights(Weights::Signed, 20_000);
    let mut stats = Stats::default();
    for base in [
        cloud(Shape::Clusters, 40_000, 2, 0.02).rtol(0.01),
        cloud(Shape::Normal, 20_000, 2, 0.05).weights(signed),
        cloud(Shape::Outliers, 20_000, 1, 0.001).rtol(1e-12).log(true),
        cloud(Shape::Clusters, 4000, 6, 0.1).rtol(1e-3),
    ] {
        for problem in in_each_mode(&base, 5000) {
            let runs = pools.each_ref().map(|pool| pool.install(|| solve(&problem).unwrap()));
            for run in &runs[1..] {
                assert!(bits(run) == bits(&runs[0]), "{problem}");
                assert_eq!(run.stats, runs[0].stats, "{problem}");
            }
            stats.merge(&runs[0].stats);
        }
    }
    assert!(stats.methods().len() == 6 && stats.redone_queries() > 0, "{stats:?}");
}
