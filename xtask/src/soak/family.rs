//! Kinds of problem that have a check of their own.

use std::ops::Range;

use rayon::prelude::*;

pub struct Family {
    pub name: &'static str,
    /// For a seed: the worst error as a share of the tolerance, or a description of the fault.
    pub attempt: fn(u64) -> Result<f64, String>,
}

impl Family {
    /// Prints a line of results, and returns the number of failures.
    pub fn run(&self, seeds: Range<u64>) -> u64 {
        let shares: Vec<Option<f64>> = seeds.into_par_iter().map(|seed| self.share(seed)).collect();
        let failures = shares.iter().filter(|share| share.is_none()).count();
        let worst = shares.iter().flatten().copied().fold(0.0, f64::max);
        let (name, problems) = (self.name, shares.len());
        println!("{name}: {problems} problems, {failures} failed, error/tolerance {worst:.3}");
        failures as u64
    }

    fn share(&self, seed: u64) -> Option<f64> {
        let outcome = std::panic::catch_unwind(|| (self.attempt)(seed));
        let outcome = outcome.unwrap_or_else(|_| Err("panicked".to_owned()));
        if let Err(fault) = &outcome {
            let name = self.name;
            eprintln!(
                "{fault}\n  replay: cargo xtask soak --only {name} --problems 1 --seed {seed}"
            );
        }
        outcome.ok()
    }
}
