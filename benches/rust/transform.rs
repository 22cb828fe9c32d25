//! Whole transforms on a built tree, moments included. An element is a point.

use criterion::{Criterion, SamplingMode, Throughput};
use dfgt::{GaussTransform, Options, Queries, References};
use dfgt_baselines::synthetic;

const POINTS: usize = 50_000;

pub fn bench(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("transform");
    group.sampling_mode(SamplingMode::Flat).throughput(Throughput::Elements(POINTS as u64));
    for dim in [1, 2, 3, 5] {
        let references =
            References::new(&synthetic::clustered(POINTS, dim, 100, 1).unwrap()).unwrap();
        for h in [0.001, 0.03, 1.0] {
            for rtol in [1e-2, 1e-6] {
                let options = Options::new().rtol(rtol);
                let sum =
                    || GaussTransform::new(&references, h)?.sum(Queries::References, &options);
                group.bench_function(format!("{dim}d/h {h}/{rtol:e}"), |b| {
                    b.iter(|| sum().unwrap())
                });
            }
        }
    }
}
