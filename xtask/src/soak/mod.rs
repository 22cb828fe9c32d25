//! `cargo xtask soak`: random problems, with every query checked against an exact sum.

mod slant;
mod tally;
mod trial;

use std::time::Instant;

use anyhow::ensure;
use rayon::prelude::*;

use tally::Tally;
use trial::Trial;

/// Checks the error guarantee on seeded random problems.
///
/// A seed decides the kernel, the points, the weights, the bandwidth, the queries and the options.
/// Every value must be within its tolerance of the exact sum, and every certified interval must
/// hold that sum. A failure is printed with the command that replays it.
#[derive(clap::Args)]
pub struct Soak {
    /// How many problems to run
    #[arg(long, default_value_t = 100_000)]
    problems: u64,
    /// The first problem's seed; the others follow it
    #[arg(long, default_value_t = 0)]
    seed: u64,
}

impl Soak {
    pub fn run(&self) -> anyhow::Result<()> {
        let start = Instant::now();
        let seeds = self.seed..self.seed.saturating_add(self.problems);
        let tally = seeds.into_par_iter().map(attempt).reduce(Tally::default, Tally::merge);
        println!("{tally}in {:.0} s", start.elapsed().as_secs_f64());
        ensure!(tally.failures() == 0, "{} problems broke the guarantee", tally.failures());
        Ok(())
    }
}

fn attempt(seed: u64) -> Tally {
    let trial = Trial::new(seed);
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| trial.run()))
        .unwrap_or_else(|_| Err(format!("{}: panicked", trial.problem)));
    if let Err(fault) = &outcome {
        eprintln!("{fault}\n  replay: cargo xtask soak --problems 1 --seed {seed}");
    }
    Tally::of(&trial, outcome.ok())
}
