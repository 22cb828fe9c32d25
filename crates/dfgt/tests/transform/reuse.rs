//! One tree serves many weights, bandwidths and queries, and a transform remembers nothing wrong.

use std::ops::ControlFlow;

use dfgt::dualtree_core::spatial_tree::KdTree;
use dfgt::{Error, GaussTransform, Points, Queries, References, dualtree_core};
use dfgt_oracle::{At, Random, Shape, Weights};

use crate::{cloud, solve};

#[test]
fn one_tree_serves_other_weights_and_bandwidths() {
    let (mut problem, mut random) = (cloud(Shape::Clusters, 6000, 2, 1.0), Random::new(8));
    let mut references = References::new(&Points::new(&problem.points, 2).unwrap()).unwrap();
    for kind in [Weights::Signed, Weights::MostlyZero, Weights::Spread] {
        let weights = random.weights(kind, 6000);
        references = references.with_weights(&weights).unwrap();
        assert!(references.weights().eq(weights.iter().copied()));
        problem.weights = Some(weights);
        for bandwidths in [&[0.003][..], &[0.3], &[0.1, 0.05], &[1e-4, 10.0]] {
            problem.bandwidths = bandwidths.to_vec();
            let transform = GaussTransform::new(&references, bandwidths).unwrap();
            let sums = transform.sum(Queries::References, &problem.options).unwrap();
            problem.judge_sample(&sums, 100).unwrap();
        }
    }
}

#[test]
fn a_used_transform_gives_the_bits_of_a_new_one() {
    let (base, mut random) = (cloud(Shape::Normal, 10_000, 2, 0.1), Random::new(9));
    let transform = base.pose(|references, _| GaussTransform::new(references, 0.1)).unwrap();
    for rtol in [0.1, 1e-9, 1e-9, 0.0, 1e-12, 0.1] {
        let queries = random.points(Shape::Clusters, 1500, 2);
        let problem = base.clone().rtol(rtol).at(At::Points(queries.clone()));
        let sums = transform.sum(&Points::new(queries, 2).unwrap(), &problem.options).unwrap();
        assert!(sums == solve(&problem).unwrap(), "{problem}");
    }
}

#[test]
fn one_query_tree_serves_other_bandwidths() {
    let queries = Random::new(14).points(Shape::Clusters, 3000, 2);
    let tree = KdTree::new(&Points::new(&queries, 2).unwrap()).unwrap();
    let mut problem = cloud(Shape::Normal, 5000, 2, 1.0).at(At::Points(queries));
    for bandwidths in [&[0.003][..], &[0.3], &[1e-3, 10.0]] {
        problem.bandwidths = bandwidths.to_vec();
        let sums = problem.pose(|references, _| {
            GaussTransform::new(references, bandwidths)?.sum(&tree, &problem.options)
        });
        problem.judge_sample(&sums.unwrap(), 100).unwrap();
    }
}

#[test]
fn threads_share_a_transform() {
    let problem = cloud(Shape::Clusters, 20_000, 2, 0.05);
    let transform = problem.pose(|references, _| GaussTransform::new(references, 0.05)).unwrap();
    std::thread::scope(|scope| {
        for rtol in [0.01, 1e-8, 0.01, 1e-8] {
            let (problem, transform) = (problem.clone().rtol(rtol), &transform);
            scope.spawn(move || {
                assert!(transform.sum(Queries::References, &problem.options) == solve(&problem));
            });
        }
    });
}

#[test]
fn a_cancelled_transform_is_still_usable() {
    let problem = cloud(Shape::Normal, 50_000, 2, 0.03);
    let transform = problem.pose(|references, _| GaussTransform::new(references, 0.03)).unwrap();
    let stop = problem.options.clone().monitor(|progress| {
        assert!(progress.done < progress.total);
        ControlFlow::Break(())
    });
    let cancelled = Error::Sum(dualtree_core::Error::Cancelled);
    assert_eq!(transform.sum(Queries::References, &stop).unwrap_err(), cancelled);
    assert!(transform.sum(Queries::References, &problem.options) == solve(&problem));
}
