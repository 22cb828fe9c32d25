//! `cargo xtask soak`: random problems, with every query checked against an exact sum.

mod columns;
mod domains;
mod family;
mod gaussian;
mod gradients;
mod large;
mod slant;
mod tally;
mod trial;

use std::ops::Range;
use std::time::Instant;

use anyhow::{bail, ensure};
use rayon::prelude::*;

use family::Family;
use tally::Tally;
use trial::Trial;

const FAMILIES: &[Family] = &[
    Family { name: "columns", attempt: columns::attempt },
    Family { name: "domains", attempt: domains::attempt },
    Family { name: "tails", attempt: domains::attempt_tail },
    Family { name: "gradients", attempt: gradients::attempt },
];
/// Each family gets one problem for this many plain ones.
const PLAIN_PROBLEMS_FOR_ONE: u64 = 10;

/// Checks the error guarantee on seeded random problems.
///
/// A seed decides the kernel, the points, the weights, the bandwidth, the queries and the options.
/// Every value must be within its tolerance of the exact sum, and every certified interval must
/// hold that sum. A failure is printed with the command that replays it. A long run also fails if a
/// kernel never takes one of its fast paths.
#[derive(clap::Args)]
pub struct Soak {
    /// How many plain sums and densities to run; each other family gets a tenth as many
    #[arg(long, default_value_t = 100_000)]
    problems: u64,
    /// The first problem's seed; the others follow it
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Run that many problems of one family, and no others
    #[arg(long, value_name = "FAMILY")]
    only: Option<String>,
    /// Run that many problems of each family, with 100,000 to 2 million points and sampled queries
    #[arg(long, requires = "problems")]
    large: bool,
}

impl Soak {
    pub fn run(&self) -> anyhow::Result<()> {
        let start = Instant::now();
        let mut failures = 0;
        let mut idle = None;
        let mut of_each_family = self.problems;
        if self.only.is_none() && !self.large {
            let tallies = self.seeds(self.problems).into_par_iter().map(attempt);
            let tally = tallies.reduce(Tally::default, Tally::merge);
            print!("{tally}");
            failures += tally.failures();
            idle = tally.idle_fast_path();
            of_each_family /= PLAIN_PROBLEMS_FOR_ONE;
        }
        let command = if self.large { "cargo xtask soak --large" } else { "cargo xtask soak" };
        for family in self.families()? {
            failures += family.run(self.seeds(of_each_family), command);
        }
        println!("in {:.0} s", start.elapsed().as_secs_f64());
        ensure!(failures == 0, "{failures} problems broke the guarantee");
        if let Some((kernel, method)) = idle {
            bail!("no problem of the {kernel} kernel was summed by its {method} method");
        }
        Ok(())
    }

    fn seeds(&self, problems: u64) -> Range<u64> {
        self.seed..self.seed.saturating_add(problems)
    }

    fn families(&self) -> anyhow::Result<&'static [Family]> {
        let all = if self.large { large::FAMILIES } else { FAMILIES };
        let Some(name) = &self.only else { return Ok(all) };
        match all.iter().find(|family| family.name == name) {
            Some(family) => Ok(std::slice::from_ref(family)),
            None => {
                let names = Vec::from_iter(all.iter().map(|family| family.name));
                bail!("no family is called {name}; there are {}", names.join(", "))
            }
        }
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
