//! The progress bar, and the figures of `--stats`.

use std::io::IsTerminal;
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use dfgt::{Options, Progress, Stats};
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};

use crate::console::{rounded, say};

/// Runs shorter than this show no bar.
const PATIENCE: Duration = Duration::from_millis(500);

#[derive(Debug)]
pub struct Meter {
    start: Instant,
    times: Vec<(&'static str, Duration)>,
    pub stats: Stats,
}

impl Meter {
    pub fn start() -> Self {
        Self { start: Instant::now(), times: Vec::new(), stats: Stats::default() }
    }

    /// Books the time since the last booking to a stage.
    pub fn book(&mut self, stage: &'static str) {
        let time =
            self.start.elapsed() - self.times.iter().map(|booked| booked.1).sum::<Duration>();
        match self.times.iter_mut().find(|booked| booked.0 == stage) {
            Some(booked) => booked.1 += time,
            None => self.times.push((stage, time)),
        }
    }

    /// The options, with a progress bar.
    pub fn watch(&self, options: Options, task: String) -> Options {
        match self.bar(task) {
            Some(bar) => options.monitor(bar),
            None => options,
        }
    }

    /// A monitor that draws a bar, if there is a terminal. The bar is wiped when it is dropped.
    pub fn bar(&self, task: String) -> Option<impl Fn(Progress) -> ControlFlow<()> + use<>> {
        if !std::io::stderr().is_terminal() {
            return None;
        }
        let style = ProgressStyle::with_template("{msg} {wide_bar} {percent:>3}% {elapsed}");
        let bar = ProgressBar::with_draw_target(None, ProgressDrawTarget::stderr())
            .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
            .with_message(task)
            .with_finish(ProgressFinish::AndClear);
        let start = self.start;
        Some(move |progress: Progress| {
            if start.elapsed() > PATIENCE {
                bar.update(|state| {
                    state.set_len(progress.total);
                    state.set_pos(progress.done);
                });
            }
            ControlFlow::Continue(())
        })
    }

    pub fn report(&self) {
        say(format_args!("{:<16}{:>10}", "stage", "seconds"));
        for (stage, time) in self.times.iter().chain(&[("total", self.start.elapsed())]) {
            say(format_args!("{stage:<16}{:>10.3}", time.as_secs_f64()));
        }
        let methods = self.stats.methods();
        if methods.is_empty() {
            return;
        }
        let pairs: f64 = methods.iter().map(|count| count.point_pairs as f64).sum();
        say(format_args!(
            "{:<16}{:>14}{:>20}{:>11}",
            "method", "node pairs", "point pairs", "share"
        ));
        let whole = methods.iter().map(|count| (count.method.to_owned(), count));
        let parts = self.stats.parts().iter().map(|count| (format!("({})", count.method), count));
        for (method, count) in whole.chain(parts) {
            let (nodes, points) = (count.node_pairs, count.point_pairs);
            let percent = rounded(100.0 * points as f64 / pairs, 3);
            say(format_args!("{method:<16}{nodes:>14}{points:>20}{percent:>10}%"));
        }
        say(format_args!("queries summed again: {}", self.stats.redone_queries()));
    }
}
