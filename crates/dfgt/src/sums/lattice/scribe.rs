//! Writing the lattice's estimates into columns, from any thread.

use std::sync::{Mutex, PoisonError};

use gauss_lattice::{Estimate, Receiver};

use super::scene::Report;

/// The entries behind one lock.
const PAGE: usize = 2048;
/// The lattice asks whether to stop after about as much work as summing this many pairs.
const PAIRS_BETWEEN_QUESTIONS: u64 = 1 << 18;

/// What an estimate's error is raised by, where it must cover more than its own sum.
#[derive(Clone, Copy)]
pub(crate) struct Surcharge {
    /// Added to the relative error.
    pub relative: f64,
    /// A factor on the absolute error.
    pub factor: f64,
}

impl Surcharge {
    pub const NONE: Self = Self { relative: 0.0, factor: 1.0 };

    #[inline]
    fn error_of(self, mut estimate: Estimate) -> f64 {
        estimate.relative += self.relative;
        estimate.absolute *= self.factor;
        estimate.error()
    }
}

/// Some consecutive entries.
struct Page<'a> {
    values: &'a mut [f64],
    errors: Option<&'a mut [f64]>,
}

pub(crate) struct Scribe<'a> {
    watch: &'a dyn Report,
    pages: Vec<Mutex<Page<'a>>>,
    surcharge: Surcharge,
}

impl<'a> Scribe<'a> {
    pub fn new(
        watch: &'a dyn Report,
        values: &'a mut [f64],
        errors: Option<(&'a mut [f64], Surcharge)>,
    ) -> Self {
        let (errors, surcharge) = errors.unwrap_or((&mut [], Surcharge::NONE));
        let mut errors = errors.chunks_mut(PAGE);
        let page = |values| Mutex::new(Page { values, errors: errors.next() });
        Self { watch, pages: values.chunks_mut(PAGE).map(page).collect(), surcharge }
    }
}

impl Receiver for Scribe<'_> {
    fn receive(&self, queries: &[u32], estimates: &[Estimate]) {
        let page_of = |query: &u32| *query as usize / PAGE;
        let mut later = estimates;
        for sites in queries.chunk_by(|a, b| page_of(a) == page_of(b)) {
            let estimates;
            (estimates, later) = later.split_at(sites.len());
            let results = sites.iter().map(|&site| site as usize % PAGE).zip(estimates);
            let page = &self.pages[page_of(&sites[0])];
            let Page { values, errors } = &mut *page.lock().unwrap_or_else(PoisonError::into_inner);
            results.clone().for_each(|(at, estimate)| values[at] = estimate.value);
            if let Some(errors) = errors {
                results.for_each(|(at, estimate)| errors[at] = self.surcharge.error_of(*estimate));
            }
        }
    }

    fn is_cancelled(&self) -> bool {
        self.watch.report_work(PAIRS_BETWEEN_QUESTIONS).is_err()
    }
}
