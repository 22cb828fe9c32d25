//! Benchmarks of each layer. A word after `cargo bench -p dfgt-benches --` picks a group: `tree`,
//! `series`, `base_case` or `transform`. `RAYON_NUM_THREADS` sets the threads.

mod base_case;
mod series;
mod transform;
mod tree;

use std::time::Duration;

use criterion::Criterion;

fn main() {
    let mut criterion = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(1))
        .configure_from_args();
    for bench in [tree::bench, series::bench, base_case::bench, transform::bench] {
        bench(&mut criterion);
    }
    criterion.final_summary();
}
