//! Writing the lattice's estimates into a ledger, from any thread.

use std::sync::{Mutex, PoisonError};

use dualtree_core::{Ledger, Task};
use gauss_lattice::{Estimate, Receiver};

/// The entries behind one lock.
const PAGE: usize = 2048;
/// The lattice asks whether to stop after about as much work as summing this many pairs.
const PAIRS_BETWEEN_QUESTIONS: u64 = 1 << 18;

/// Some consecutive entries of the ledger.
struct Page<'a> {
    values: &'a mut [f64],
    errors: &'a mut [f64],
}

pub(super) struct Scribe<'a> {
    task: &'a Task<'a>,
    pages: Vec<Mutex<Page<'a>>>,
}

impl<'a> Scribe<'a> {
    pub fn new(task: &'a Task<'a>, ledger: &'a mut Ledger) -> Self {
        let (values, errors) = ledger.values_and_errors_mut();
        let pages = values.chunks_mut(PAGE).zip(errors.chunks_mut(PAGE));
        let pages = pages.map(|(values, errors)| Mutex::new(Page { values, errors })).collect();
        Self { task, pages }
    }
}

impl Receiver for Scribe<'_> {
    fn receive(&self, queries: &[u32], estimates: &[Estimate]) {
        let mut results = queries.iter().map(|&query| query as usize).zip(estimates).peekable();
        while let Some(&(first, _)) = results.peek() {
            let number = first / PAGE;
            let mut page = self.pages[number].lock().unwrap_or_else(PoisonError::into_inner);
            let Page { values, errors } = &mut *page;
            while let Some((site, estimate)) = results.next_if(|(site, _)| site / PAGE == number) {
                values[site % PAGE] = estimate.value;
                errors[site % PAGE] = estimate.error();
            }
        }
    }

    fn is_cancelled(&self) -> bool {
        self.task.report_work(PAIRS_BETWEEN_QUESTIONS).is_err()
    }
}
