//! Timing one sum, and checking some results of a plain one.

use std::fmt::{self, Display, Formatter};
use std::ops::ControlFlow;
use std::time::Duration;

use cpu_time::ProcessTime;
use dfgt::{Error, Stats};
use dfgt_oracle::Problem;

use super::mode::Mode;

/// How many queries of each sum are checked against an exact one.
const CHECKED_QUERIES: usize = 3;

pub struct Timing {
    /// The limit, if the sum was given up.
    pub seconds: f64,
    /// `None` if it was.
    pub stats: Option<Stats>,
}

impl Timing {
    /// The best of `runs`.
    pub fn of(problem: &Problem, mode: Mode, runs: usize, limit: Duration) -> anyhow::Result<Self> {
        let mut best = Self { seconds: limit.as_secs_f64(), stats: None };
        for run in 0..runs {
            let start = ProcessTime::now();
            let options = problem.options.clone().monitor(move |_| match start.elapsed() < limit {
                true => ControlFlow::Continue(()),
                false => ControlFlow::Break(()),
            });
            let sums = mode.solve(problem, &options);
            let seconds = start.elapsed().as_secs_f64();
            let sums = match sums {
                Err(error) if Error::is_cancelled(&error) => break,
                sums => sums?,
            };
            if run == 0 && mode == Mode::Plain {
                problem.judge_sample(&sums, CHECKED_QUERIES).map_err(anyhow::Error::msg)?;
            }
            best = Self { seconds: seconds.min(best.seconds), stats: Some(sums.stats) };
        }
        Ok(best)
    }

    /// How the work was done.
    pub fn methods(&self) -> String {
        let Some(stats) = &self.stats else { return "given up".to_owned() };
        let count = |it: &dfgt::MethodCount| format!("{} {}", it.method, it.node_pairs);
        let counts: Vec<String> = stats.methods().iter().map(count).collect();
        let (queries, pairs) = (stats.redone_queries(), stats.redone_pairs());
        let direct = stats.point_pairs(Stats::DIRECT);
        format!(
            "node pairs: {}; {direct} direct pairs; {queries} queries redone with {pairs} more",
            counts.join(", ")
        )
    }
}

impl Display for Timing {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let sign = if self.stats.is_some() { "" } else { "> " };
        f.pad(&format!("{sign}{:.4}", self.seconds))
    }
}
