//! Kinds of problem that have a check of their own.

use std::ops::Range;
use std::time::{Duration, Instant};

use rayon::prelude::*;

/// A problem that takes longer than this, with its check, is named.
const SLOW: Duration = Duration::from_secs(20);

pub struct Family {
    pub name: &'static str,
    /// For a seed: the worst error as a share of the tolerance, or a description of the fault.
    pub attempt: fn(u64) -> Result<f64, String>,
}

impl Family {
    /// Prints a line of results, and returns the number of failures. `command` runs the soak that
    /// has this family.
    pub fn run(&self, seeds: Range<u64>, command: &str) -> u64 {
        let share = |seed: u64| self.share(seed, command);
        let shares: Vec<Option<f64>> = seeds.into_par_iter().map(share).collect();
        let failures = shares.iter().filter(|share| share.is_none()).count();
        let worst = shares.iter().flatten().copied().fold(0.0, f64::max);
        let (name, problems) = (self.name, shares.len());
        println!("{name}: {problems} problems, {failures} failed, error/tolerance {worst:.3}");
        failures as u64
    }

    fn share(&self, seed: u64, command: &str) -> Option<f64> {
        let start = Instant::now();
        let outcome = std::panic::catch_unwind(|| (self.attempt)(seed));
        let outcome = outcome.unwrap_or_else(|_| Err("panicked".to_owned()));
        let replay = format!("{command} --only {} --problems 1 --seed {seed}", self.name);
        if let Err(fault) = &outcome {
            eprintln!("{fault}\n  replay: {replay}");
        }
        if start.elapsed() > SLOW {
            eprintln!("took {:.0} s: {replay}", start.elapsed().as_secs_f64());
        }
        outcome.ok()
    }
}
