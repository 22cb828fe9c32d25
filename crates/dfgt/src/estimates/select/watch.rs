//! The progress and statistics of all the sums of one selection.

use std::cell::{Cell, RefCell};
use std::ops::ControlFlow;
use std::sync::Arc;

use dualtree_core::{Options, Progress, Stats};

use crate::Error;

pub(super) type Monitor = Arc<dyn Fn(Progress) -> ControlFlow<()> + Send + Sync>;

/// The steps of a whole selection, as its monitor sees them.
const PROGRESS_STEPS: u64 = 1000;
/// The number of sums is not known beforehand, so this many halve the progress still to come.
const HALF_OF_THE_SUMS: f64 = 12.0;

pub(super) struct Watch {
    monitor: Option<Monitor>,
    sums_started: Cell<u32>,
    stats: RefCell<Stats>,
}

impl Watch {
    pub fn new(monitor: Option<Monitor>) -> Self {
        Self { monitor, sums_started: Cell::new(0), stats: RefCell::default() }
    }

    /// The options of the next sum, which reports its progress as part of the whole.
    pub fn next_sum(&self, options: Options) -> Options {
        let finished = f64::from(self.sums_started.replace(self.sums_started.get() + 1));
        let Some(monitor) = self.monitor.clone() else { return options };
        options.monitor(move |sum: Progress| {
            monitor(progress_after(finished + sum.done as f64 / sum.total as f64))
        })
    }

    pub fn record(&self, stats: &Stats) {
        self.stats.borrow_mut().merge(stats);
    }

    /// Lets the monitor cancel between sums.
    pub fn check(&self) -> Result<(), Error> {
        self.report(progress_after(f64::from(self.sums_started.get())))
    }

    /// Reports the end, and returns how the sums were done.
    pub fn finish(self) -> Result<Stats, Error> {
        self.report(Progress::new(PROGRESS_STEPS, PROGRESS_STEPS))?;
        Ok(self.stats.into_inner())
    }

    fn report(&self, progress: Progress) -> Result<(), Error> {
        match self.monitor.as_ref().map(|monitor| monitor(progress)) {
            Some(ControlFlow::Break(())) => Err(dualtree_core::Error::Cancelled.into()),
            _ => Ok(()),
        }
    }
}

fn progress_after(sums: f64) -> Progress {
    let share = 1.0 - (-sums / HALF_OF_THE_SUMS).exp2();
    Progress::new((share * (PROGRESS_STEPS - 1) as f64) as u64, PROGRESS_STEPS)
}
