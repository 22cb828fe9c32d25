//! Progress and cancellation.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use crate::options::Monitor;
use crate::{Error, Options, Progress};

/// The work between calls of the monitor. Work is counted in coordinates of pairs summed directly.
pub(crate) const REPORT_WORK: u64 = 1 << 24;

/// What the threads of one sum have done between them.
pub(crate) struct Counters<'a> {
    monitor: Option<&'a Monitor>,
    total: u64,
    done: AtomicU64,
    work: AtomicU64,
    cancelled: AtomicBool,
}

/// How working code reports to the [`Counters`], and learns that it should stop.
#[derive(Clone, Copy)]
pub(crate) struct Watch<'a> {
    counters: &'a Counters<'a>,
    counts_steps: bool,
}

impl<'a> Counters<'a> {
    /// For a sum of `total` steps.
    pub fn new(options: &'a Options, total: u64) -> Self {
        let monitor = options.monitor.as_deref();
        Self { monitor, total, done: 0.into(), work: 0.into(), cancelled: false.into() }
    }

    pub fn watch(&self) -> Watch<'_> {
        Watch { counters: self, counts_steps: true }
    }

    /// Tells the monitor that every step is done.
    pub fn finish(&self) -> Result<(), Error> {
        self.done.store(self.total, Relaxed);
        self.report()
    }

    fn report(&self) -> Result<(), Error> {
        self.status()?;
        let progress = Progress::new(self.done.load(Relaxed).min(self.total), self.total);
        if self.monitor.is_some_and(|monitor| monitor(progress).is_break()) {
            self.cancelled.store(true, Relaxed);
        }
        self.status()
    }

    fn status(&self) -> Result<(), Error> {
        if self.cancelled.load(Relaxed) { Err(Error::Cancelled) } else { Ok(()) }
    }
}

impl Watch<'_> {
    /// Records work and finished steps, and calls the monitor if it is due.
    #[inline]
    pub fn advance(self, work: u64, steps: u64) -> Result<(), Error> {
        let counters = self.counters;
        if counters.monitor.is_none() {
            return Ok(());
        }
        if self.counts_steps && steps > 0 {
            counters.done.fetch_add(steps, Relaxed);
        }
        let before = counters.work.fetch_add(work, Relaxed);
        if before % REPORT_WORK + work >= REPORT_WORK {
            counters.report()
        } else {
            counters.status()
        }
    }

    /// For work whose steps are counted elsewhere.
    pub fn without_steps(self) -> Self {
        Self { counts_steps: false, ..self }
    }
}

impl std::fmt::Debug for Watch<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Watch").finish_non_exhaustive()
    }
}
