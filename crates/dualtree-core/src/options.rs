//! How accurate a sum must be, and in what form it comes back.

use std::ops::ControlFlow;
use std::sync::Arc;

use dfgt_simd::InstructionSet;

use crate::Error;

pub(crate) type Monitor = dyn Fn(Progress) -> ControlFlow<()> + Send + Sync;

/// The options of a sum. Every query's result is within rtol·Σ|wⱼ|·Kⱼ + atol of the true value.
///
/// ```
/// let options = dualtree_core::Options::new().rtol(0.01).log(true);
/// assert!(options.check().is_ok());
/// ```
#[derive(Clone)]
#[non_exhaustive]
pub struct Options {
    /// The relative tolerance: 0 for a result exact to rounding, or from 1e-12 to below 1. The
    /// default is 1e-6.
    pub rtol: f64,
    /// The absolute tolerance, in the units of a plain result. The default is 0. Logarithms are
    /// always held to `rtol` alone, so that they stay finite.
    pub atol: f64,
    /// Whether to return natural logarithms. They stay right where the sum underflows.
    pub log: bool,
    /// Whether to return a certified lower and upper bound for each query.
    pub bounds: bool,
    pub(crate) monitor: Option<Arc<Monitor>>,
    pub(crate) set: InstructionSet,
}

impl Default for Options {
    fn default() -> Self {
        let set = InstructionSet::best();
        Self { rtol: 1e-6, atol: 0.0, log: false, bounds: false, monitor: None, set }
    }
}

impl Options {
    /// The least relative tolerance, other than 0.
    pub const LEAST_RTOL: f64 = 1e-12;

    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the [relative tolerance](#structfield.rtol).
    #[must_use]
    pub fn rtol(self, rtol: f64) -> Self {
        Self { rtol, ..self }
    }

    /// Sets the [absolute tolerance](#structfield.atol).
    #[must_use]
    pub fn atol(self, atol: f64) -> Self {
        Self { atol, ..self }
    }

    /// Asks for [logarithms](#structfield.log).
    #[must_use]
    pub fn log(self, log: bool) -> Self {
        Self { log, ..self }
    }

    /// Asks for [bounds](#structfield.bounds).
    #[must_use]
    pub fn bounds(self, bounds: bool) -> Self {
        Self { bounds, ..self }
    }

    /// Sets a function that is called every few milliseconds, from any of the working threads, and
    /// once at the end. If it returns `Break`, the sum stops with [`Error::Cancelled`].
    #[must_use]
    pub fn monitor(
        self,
        monitor: impl Fn(Progress) -> ControlFlow<()> + Send + Sync + 'static,
    ) -> Self {
        Self { monitor: Some(Arc::new(monitor)), ..self }
    }

    /// Sets the vector instructions to use, in place of the widest that the processor has.
    #[must_use]
    pub fn instruction_set(self, set: InstructionSet) -> Self {
        Self { set, ..self }
    }

    /// The vector instructions to use.
    pub fn instructions(&self) -> InstructionSet {
        self.set
    }

    /// Calls the monitor, if there is one. It is for a computation that is made of several sums.
    ///
    /// # Errors
    /// If the monitor cancels it.
    pub fn report(&self, progress: Progress) -> Result<(), Error> {
        match self.monitor.as_ref().map(|monitor| monitor(progress)) {
            Some(ControlFlow::Break(())) => Err(Error::Cancelled),
            _ => Ok(()),
        }
    }

    /// Default options for a sum within a longer computation. They have these instructions, and
    /// report this progress to this monitor, which can so cancel the sum.
    #[doc(hidden)]
    pub fn reporting(&self, progress: Progress) -> Self {
        let forward = |monitor: Arc<Monitor>| Arc::new(move |_| monitor(progress)) as Arc<Monitor>;
        Self { set: self.set, monitor: self.monitor.clone().map(forward), ..Self::default() }
    }

    /// Checks the tolerances, as every sum does before it starts.
    ///
    /// # Errors
    /// If one is out of range.
    pub fn check(&self) -> Result<(), Error> {
        if self.rtol != 0.0 && !(Self::LEAST_RTOL..1.0).contains(&self.rtol) {
            return Err(Error::RelativeTolerance { value: self.rtol });
        }
        if !(0.0..f64::INFINITY).contains(&self.atol) {
            return Err(Error::AbsoluteTolerance { value: self.atol });
        }
        Ok(())
    }
}

impl std::fmt::Debug for Options {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        (f.debug_struct("Options").field("rtol", &self.rtol).field("atol", &self.atol))
            .field("log", &self.log)
            .field("bounds", &self.bounds)
            .finish_non_exhaustive()
    }
}

/// How far a computation has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The steps finished. For one sum a step is a query, for each sign in each column of weights.
    pub done: u64,
    /// The steps in all.
    pub total: u64,
}

impl Progress {
    /// `done` steps of `total`.
    pub fn new(done: u64, total: u64) -> Self {
        Self { done, total }
    }
}
