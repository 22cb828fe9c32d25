//! Running the library off the GIL, in a way that Ctrl-C can stop.

use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Weak};
use std::time::Duration;

use dfgt::Progress;
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;

use crate::pools;

/// How often the waiting thread lets Python handle its signals. A result wakes it at once.
const SIGNAL_PERIOD: Duration = Duration::from_millis(50);

/// A job's view of the Python call that waits for it.
pub struct Caller(Weak<()>);

impl Caller {
    /// A monitor that stops the work once the call has ended.
    pub fn monitor(self) -> impl Fn(Progress) -> ControlFlow<()> + Send + Sync + 'static {
        move |_| match self.0.strong_count() {
            0 => ControlFlow::Break(()),
            _ => ControlFlow::Continue(()),
        }
    }
}

/// Runs `job` on a pool of `threads`, and waits for it with the GIL released.
///
/// If a signal handler raises, so does this, without waiting for the job: some steps, such as
/// building a tree, have no monitor. The job owns its data and stops at its next report.
pub fn run<T: Send + 'static>(
    py: Python<'_>,
    threads: NonZeroUsize,
    job: impl FnOnce(Caller) -> Result<T, dfgt::Error> + Send + 'static,
) -> PyResult<T> {
    let waiting = Arc::new(());
    let caller = Caller(Arc::downgrade(&waiting));
    let (sender, mut receiver) = mpsc::sync_channel(1);
    let pool = pools::take(py, threads)?;
    // Sending fails only if the caller has gone, and then the result is not wanted.
    pool.spawn(move || drop(sender.send(job(caller))));
    loop {
        // A receiver is `Send` but not `Sync`, so it is lent exclusively.
        let receiver = &mut receiver;
        match py.detach(move || receiver.recv_timeout(SIGNAL_PERIOD)) {
            Ok(result) => {
                pools::give_back(py, pool);
                return result.map_err(refusal);
            }
            Err(RecvTimeoutError::Timeout) => py.check_signals()?,
            Err(RecvTimeoutError::Disconnected) => {
                return Err(PyRuntimeError::new_err("dfgt failed internally; this is a bug"));
            }
        }
    }
}

/// The exception for input that the library refused.
pub fn refusal(error: impl std::fmt::Display) -> PyErr {
    PyValueError::new_err(error.to_string())
}
