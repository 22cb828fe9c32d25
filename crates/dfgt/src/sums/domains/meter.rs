//! The progress of a computation that has several stages, whose number is not known beforehand.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use dualtree_core::{Options, Progress};

use crate::Error;

/// The steps of the whole, as its monitor sees them.
const STEPS: u64 = 1000;

pub(crate) struct Meter {
    options: Options,
    stages_started: AtomicU32,
    /// So many stages halve the progress that is still to come.
    half_life: f64,
}

/// One stage's view of the monitor.
#[derive(Clone)]
pub(crate) struct Stage {
    options: Arc<Options>,
    finished: f64,
    half_life: f64,
}

impl Meter {
    pub fn new(options: &Options, half_life: f64) -> Self {
        Self { options: options.clone(), stages_started: 0.into(), half_life }
    }

    pub fn next_stage(&self) -> Stage {
        let finished = f64::from(self.stages_started.fetch_add(1, Relaxed));
        Stage { options: Arc::new(self.options.clone()), finished, half_life: self.half_life }
    }

    /// The options as they were given, for a sum that is the next stage.
    pub fn next_sum(&self) -> Options {
        let stage = self.next_stage();
        self.options.clone().monitor(move |Progress { done, total, .. }| {
            match stage.report(done as usize, total as usize) {
                Ok(()) => ControlFlow::Continue(()),
                Err(_) => ControlFlow::Break(()),
            }
        })
    }

    pub fn finish(self) -> Result<(), Error> {
        Ok(self.options.report(Progress::new(STEPS, STEPS))?)
    }
}

impl Stage {
    pub fn report(&self, done: usize, total: usize) -> Result<(), Error> {
        let stages = self.finished + done as f64 / total.max(1) as f64;
        let share = 1.0 - (-stages / self.half_life).exp2();
        Ok(self.options.report(Progress::new((share * (STEPS - 1) as f64) as u64, STEPS))?)
    }
}
