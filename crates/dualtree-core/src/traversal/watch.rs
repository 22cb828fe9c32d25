//! Progress and cancellation.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use crate::options::Monitor;
use crate::{Error, Options, Progress};

/// The work between calls of the monitor, in coordinates of pairs summed directly.
pub(super) const REPORT_WORK: u64 = 1 << 24;

pub(crate) struct Watch<'a> {
    monitor: Option<&'a Monitor>,
    total: u64,
    done: AtomicU64,
    work: AtomicU64,
    cancelled: AtomicBool,
}

impl<'a> Watch<'a> {
    pub fn new(options: &'a Options, total: u64) -> Self {
        let monitor = options.monitor.as_deref();
        Self { monitor, total, done: 0.into(), work: 0.into(), cancelled: false.into() }
    }

    /// Records work and finished queries, and calls the monitor if it is due.
    #[inline]
    pub fn advance(&self, work: u64, done: u64) -> Result<(), Error> {
        if self.monitor.is_none() {
            return Ok(());
        }
        self.done.fetch_add(done, Relaxed);
        let before = self.work.fetch_add(work, Relaxed);
        if before % REPORT_WORK + work >= REPORT_WORK { self.report() } else { self.status() }
    }

    pub fn report(&self) -> Result<(), Error> {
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
