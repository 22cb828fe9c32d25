//! Thread pools that survive a fork, which rayon's global pool does not.
//!
//! A call has a pool to itself, so calls from several Python threads do not queue behind each
//! other, and hands it back for the next call with as many threads.

use std::num::NonZeroUsize;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuildError, ThreadPoolBuilder};

/// The most pools kept waiting. Beyond it, the one longest unused ends its threads.
const MOST_IDLE: usize = 8;

/// A pool, with the means to wait for its threads to end.
pub struct Pool {
    workers: ThreadPool,
    threads: Vec<JoinHandle<()>>,
}

impl Pool {
    fn new(count: NonZeroUsize) -> Result<Self, ThreadPoolBuildError> {
        let mut threads = Vec::new();
        let workers = ThreadPoolBuilder::new()
            .num_threads(count.get())
            // Otherwise a panic aborts the interpreter. The caller sees the job end unanswered.
            .panic_handler(drop)
            .spawn_handler(|worker| {
                let named = thread::Builder::new().name(format!("dfgt-{}", worker.index()));
                threads.push(named.spawn(|| worker.run())?);
                Ok(())
            })
            .build()?;
        Ok(Self { workers, threads })
    }

    pub fn spawn(&self, job: impl FnOnce() + Send + 'static) {
        self.workers.spawn(job);
    }

    fn end(self) {
        drop(self.workers);
        for thread in self.threads {
            // Panics in jobs are handled, so there is nothing to learn from the outcome.
            drop(thread.join());
        }
    }
}

struct Idle {
    process: u32,
    pools: Vec<Pool>,
}

/// This process's idle pools. Python forks under the GIL, so asking for the GIL here ensures that
/// no child inherits the lock held.
fn idle(_gil: Python<'_>) -> MutexGuard<'static, Idle> {
    static IDLE: Mutex<Idle> = Mutex::new(Idle { process: 0, pools: Vec::new() });
    let mut idle = IDLE.lock().unwrap_or_else(PoisonError::into_inner);
    let process = std::process::id();
    if idle.process != process {
        // Their threads stayed in the parent, perhaps holding locks that a drop would wait for.
        std::mem::forget(std::mem::replace(&mut *idle, Idle { process, pools: Vec::new() }));
    }
    idle
}

/// A pool of this many threads that no other call is using.
pub fn take(py: Python<'_>, threads: NonZeroUsize) -> PyResult<Pool> {
    let mut idle = idle(py);
    let fits = |pool: &Pool| pool.workers.current_num_threads() == threads.get();
    if let Some(at) = idle.pools.iter().rposition(fits) {
        return Ok(idle.pools.remove(at));
    }
    drop(idle);
    Pool::new(threads)
        .map_err(|error| PyRuntimeError::new_err(format!("cannot start threads: {error}")))
}

/// Keeps a pool whose job has ended.
pub fn give_back(py: Python<'_>, pool: Pool) {
    let mut idle = idle(py);
    if idle.pools.len() == MOST_IDLE {
        idle.pools.remove(0);
    }
    idle.pools.push(pool);
}

/// Ends the threads that are waiting for work. Python warns of any that are alive at a fork.
#[pyfunction]
pub fn end_idle_threads(py: Python<'_>) {
    let pools = std::mem::take(&mut idle(py).pools);
    pools.into_iter().for_each(Pool::end);
}

/// The cores that this process may use, with its affinity and any container's quota counted.
#[pyfunction]
pub fn core_count() -> usize {
    std::thread::available_parallelism().map_or(1, NonZeroUsize::get)
}
