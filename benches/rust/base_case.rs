//! The Gaussian base case, beside the Naive baseline. An element is a pair of points.

use criterion::{Criterion, Throughput};
use dfgt::dualtree_core::Summation;
use dfgt::{Gaussian, Options, Queries, References, Stats};
use dfgt_baselines::{Limits, Method, Naive, Problem, synthetic};

const POINTS: usize = 8192;
const PAIRS: u64 = (POINTS * POINTS) as u64;

pub fn bench(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("base_case");
    group.throughput(Throughput::Elements(PAIRS));
    for dim in [2, 5, 32] {
        // In the unit cube at this bandwidth, no pair is negligible and no node is nearly constant.
        let (points, h) =
            (synthetic::clustered(POINTS, dim, 0, 1).unwrap(), 0.25 * (dim as f64).sqrt());
        let summation = Summation::new(&References::new(&points).unwrap(), Gaussian, &[h]).unwrap();
        for rtol in [1e-2, 1e-6, 1e-10] {
            let options = Options::new().rtol(rtol);
            let sum = || summation.sum(Queries::References, &options).unwrap();
            group.bench_function(format!("library/{dim}d/{rtol:e}"), |b| {
                assert!(
                    sum().stats.point_pairs(Stats::DIRECT) > PAIRS / 20 * 19,
                    "pairs were pruned"
                );
                b.iter(sum);
            });
            let naive = Naive::new(&Problem::new(&points, h).unwrap(), rtol).unwrap();
            group.bench_function(format!("naive/{dim}d/{rtol:e}"), |b| {
                b.iter(|| naive.sum(&points, &Limits::default()).unwrap());
            });
        }
    }
}
