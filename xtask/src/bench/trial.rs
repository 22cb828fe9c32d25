//! Timing one method at one bandwidth, within the limits.

use std::time::{Duration, Instant};

use dfgt::Points;
use dfgt_baselines::{Error, Limits, Method, Problem};
use rayon::prelude::*;

use super::cell::{Cell, Miss, Run};
use super::samples::{Exact, select};

/// A short run is repeated up to this many times, and the best time is kept.
const RUNS: usize = 5;
/// The queries of an estimated run whose errors are checked.
const CHECKED: usize = 200;
/// A search for a setting may start new ones for this many time limits.
const SEARCH: u32 = 3;

pub struct Trial<'a> {
    pub points: &'a Points<'a>,
    pub bandwidth: f64,
    pub rtol: f64,
    pub memory: u64,
    pub time_limit: Duration,
    pub blocks: &'a [Vec<u32>],
    pub exact: Exact<'a>,
}

/// How to learn that a run is too slow.
#[derive(Clone, Copy, PartialEq)]
pub enum Pace {
    /// Queries share no work, so a small sample predicts the run.
    Steady,
    /// It has to be started.
    Uneven,
}

/// Sums at some of the blocks.
struct Sample {
    /// What all the blocks would take at this rate.
    seconds: f64,
    sums: Vec<(u32, f64)>,
}

impl<'a> Trial<'a> {
    pub fn problem(&self) -> Result<Problem<'a>, Error> {
        Problem::new(self.points, self.bandwidth)
    }

    /// The limits of a run that starts now.
    pub fn limits(&self) -> Limits {
        Limits { memory: self.memory, deadline: Some(Instant::now() + self.time_limit) }
    }

    /// Times building a method from the bare points and summing at all of them.
    pub fn run<M: Method>(
        &self,
        mut pace: Pace,
        build: impl Fn(&Limits) -> Result<M, Error>,
    ) -> Result<Run, Error> {
        let (mut best, mut spent) = (None::<Run>, 0.0);
        for _ in 0..RUNS {
            let (start, mut limits) = (Instant::now(), self.limits());
            let method = match build(&limits) {
                Ok(method) => method,
                Err(error) => return best.ok_or(error),
            };
            let building = start.elapsed().as_secs_f64();
            if std::mem::replace(&mut pace, Pace::Uneven) == Pace::Steady {
                let pilot =
                    self.sample(&method, self.time_limit / 8, self.blocks.len().div_ceil(8))?;
                if building + pilot.seconds > self.time_limit.as_secs_f64() {
                    return self.estimate(building, &pilot);
                }
                limits.deadline = None;
            }
            let start = Instant::now();
            let sums = match (method.sum(self.points, &limits), best) {
                (Err(Error::Deadline), Some(_)) => break,
                (Err(Error::Deadline), None) => {
                    let sample = self.sample(&method, self.time_limit / 2, self.blocks.len())?;
                    return self.estimate(building, &sample);
                }
                (sums, _) => sums?,
            };
            let seconds = building + start.elapsed().as_secs_f64();
            let run = best.get_or_insert(Run {
                seconds,
                error: self.exact.error_of_all(&sums),
                sampled: None,
            });
            (run.seconds, spent) = (run.seconds.min(seconds), spent + seconds);
            if !run.meets(self.rtol) || spent + run.seconds > self.time_limit.as_secs_f64() / 4.0 {
                break;
            }
        }
        best.ok_or(Error::Deadline)
    }

    /// Sums up to `most` blocks, and starts none after `duration` but the first.
    fn sample(
        &self,
        method: &impl Method,
        duration: Duration,
        most: usize,
    ) -> Result<Sample, Error> {
        let (start, limits) = (Instant::now(), Limits { memory: self.memory, deadline: None });
        let blocks = self.blocks[..most].iter().enumerate();
        let in_time = blocks.take_while(|&(index, _)| index == 0 || start.elapsed() < duration);
        let parts = in_time.par_bridge().map(|(_, rows)| {
            let (queries, start) = (select(self.points, rows)?, Instant::now());
            let sums = method.sum(&queries, &limits)?;
            Ok((start.elapsed().as_secs_f64(), Vec::from_iter(rows.iter().copied().zip(sums))))
        });
        let (times, parts): (Vec<_>, Vec<_>) = parts.collect::<Result<_, Error>>()?;
        // Not the wall time: threads idle at the end of a sample, which a whole run hardly feels.
        let busy = times.iter().sum::<f64>() / rayon::current_num_threads() as f64;
        let sums = parts.concat();
        let seconds = busy * self.points.len() as f64 / sums.len() as f64;
        Ok(Sample { seconds, sums })
    }

    fn estimate(&self, building: f64, Sample { seconds, sums }: &Sample) -> Result<Run, Error> {
        let (rows, values): (Vec<u32>, Vec<f64>) =
            sums.iter().step_by(sums.len().div_ceil(CHECKED)).copied().unzip();
        Ok(Run {
            seconds: building + seconds,
            error: Exact::new(self.points, self.bandwidth, &rows)?.error(values),
            sampled: Some(sums.len() as f64 / self.points.len() as f64),
        })
    }

    /// Times the first of the settings that meets the tolerance. `screen` gives a setting's error at
    /// a few queries, which rules most out cheaply. Only the last run is counted.
    pub fn search<S: Copy>(
        &self,
        settings: impl Iterator<Item = S>,
        name: impl Fn(S) -> String,
        mut screen: impl FnMut(S) -> Result<f64, Error>,
        run: impl Fn(S) -> Result<Run, Error>,
    ) -> Result<Cell, Error> {
        let (start, mut failed) = (Instant::now(), None::<String>);
        for setting in settings {
            let attempt = match start.elapsed() < SEARCH * self.time_limit {
                true => screen(setting),
                false => Err(Error::Deadline),
            };
            let attempt = attempt.and_then(|error| match error <= self.rtol {
                true => run(setting),
                false => Ok(Run { seconds: 0.0, error, sampled: None }),
            });
            let stop = match attempt {
                Ok(run) if run.meets(self.rtol) => {
                    return Ok(Cell { outcome: Ok(run), setting: name(setting) });
                }
                Ok(run) => {
                    failed = Some(format!("{}: error {:.1e}", name(setting), run.error));
                    continue;
                }
                Err(stop) => stop,
            };
            let miss = match stop {
                Error::Memory { .. } if failed.is_none() => Miss::OverMemory,
                Error::Memory { .. } | Error::Unreachable => Miss::Unmet,
                Error::Deadline => Miss::TimedOut,
                fault => return Err(fault),
            };
            let before = failed.map_or(String::new(), |failed| failed + "; ");
            return Ok(Cell {
                outcome: Err(miss),
                setting: format!("{before}{}: {stop}", name(setting)),
            });
        }
        Ok(Cell { outcome: Err(Miss::Unmet), setting: failed.unwrap_or_default() })
    }
}
