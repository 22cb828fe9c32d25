//! Building the kd-tree. An element is a point.

use criterion::{Criterion, Throughput};
use dfgt_baselines::synthetic;
use spatial_tree::KdTree;

pub fn bench(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("tree");
    for (count, dim) in [(10_000, 2), (1_000_000, 2), (1_000_000, 3), (100_000, 9)] {
        let points = synthetic::clustered(count, dim, 300, 1).unwrap();
        group.throughput(Throughput::Elements(count as u64));
        group.bench_function(format!("{dim}d/{count}"), |b| {
            b.iter(|| KdTree::new(&points).unwrap())
        });
    }
}
