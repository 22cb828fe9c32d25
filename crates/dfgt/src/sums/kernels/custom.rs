//! A user's own kernel, as an [`AnyKernel`].

use std::collections::BTreeMap;
use std::hash::{Hash, Hasher};
use std::panic::AssertUnwindSafe;
use std::sync::{Arc, Mutex, PoisonError};

use dualtree_core::{Error, Scale};

use super::shells::Shells;
use super::{AnyKernel, Kernel, Mixture};

/// What this crate can use of a kernel besides its values. Every method has a default.
pub trait CustomKernel: dualtree_core::Kernel + 'static {
    /// What messages call it.
    fn name(&self) -> &'static str {
        "custom"
    }

    /// Its integral over `dim` dimensions at bandwidth 1. Densities are divided by it, and are
    /// refused with the default, `None`.
    fn integral(&self, _dim: usize) -> Option<Scale> {
        None
    }

    /// The kernel as a mixture of Gaussians, if it is one. Sums then use the Gaussian's methods
    /// wherever those are faster. With a bandwidth matrix, they do so only if the kernel also
    /// [falls gently](dualtree_core::Kernel::falls_gently).
    fn mixture(&self) -> Option<Mixture> {
        None
    }
}

/// A user's kernel, and what has been worked out about it.
#[derive(Clone, Copy)]
pub(super) struct CustomHandle {
    pub(super) name: &'static str,
    kept: &'static Kept,
}

struct Kept {
    kernel: AssertUnwindSafe<Box<dyn CustomKernel>>,
    is_bounded: bool,
    /// An error if it is not the mixture that it claims to be.
    mixture: AssertUnwindSafe<Result<Option<Mixture>, Error>>,
    shells_by_dimension: Mutex<BTreeMap<usize, Arc<Shells>>>,
}

impl AnyKernel {
    /// Your own kernel. It is kept until the program ends, which lets the result be `Copy`, so call
    /// this once for each kernel and not for each sum.
    ///
    /// ```
    /// use dfgt::{AnyKernel, CustomKernel, KernelSum, Options, Points, Queries, References};
    ///
    /// struct Multiquadric;
    ///
    /// impl dfgt::dualtree_core::Kernel for Multiquadric {
    ///     fn value(&self, squared_distance: f64) -> f64 {
    ///         (1.0 + squared_distance).sqrt().recip()
    ///     }
    /// }
    ///
    /// impl CustomKernel for Multiquadric {}
    ///
    /// let references = References::new(&Points::new(vec![0.0, 1.5], 1)?)?;
    /// let sum = KernelSum::with_any_kernel(&references, AnyKernel::custom(Multiquadric), 2.0)?;
    /// let sums = sum.sum(Queries::LeaveOneOut, &Options::new())?;
    /// assert!((sums.values[0] - 0.8).abs() < 1e-6);
    /// # Ok::<(), dfgt::Error>(())
    /// ```
    pub fn custom(kernel: impl CustomKernel) -> Self {
        let checked = |mixture: Mixture| mixture.check(&kernel).map(|()| mixture);
        let mixture = kernel.mixture().map(checked).transpose();
        Self::keep(kernel, mixture)
    }

    /// The same kernel, summed as Gaussians even where that is slower. It is for tests.
    #[doc(hidden)]
    #[must_use]
    pub fn with_forced_mixture(self) -> Self {
        Self::keep(self, Ok(self.mixture().map(Mixture::forced)))
    }

    fn keep(kernel: impl CustomKernel, mixture: Result<Option<Mixture>, Error>) -> Self {
        let name = kernel.name();
        let kept = Kept {
            mixture: AssertUnwindSafe(mixture),
            is_bounded: kernel.value(1.0) == 0.0 && kernel.log_value(1.0) == f64::NEG_INFINITY,
            kernel: AssertUnwindSafe(Box::new(kernel)),
            shells_by_dimension: Mutex::default(),
        };
        let handle = CustomHandle { name, kept: Box::leak(Box::new(kept)) };
        Self { kind: Kernel::Custom, custom: Some(handle) }
    }
}

impl CustomHandle {
    pub(super) fn kernel(self) -> &'static dyn CustomKernel {
        &**self.kept.kernel
    }

    pub(super) fn is_bounded(self) -> bool {
        self.kept.is_bounded
    }

    pub(super) fn mixture(self) -> Option<&'static Mixture> {
        self.kept.mixture.0.as_ref().ok()?.as_ref()
    }

    pub(super) fn check_mixture(self) -> Result<(), Error> {
        self.kept.mixture.0.as_ref().map(|_| ()).map_err(Error::clone)
    }

    pub(super) fn shells(self, dim: usize) -> Arc<Shells> {
        let mut known =
            self.kept.shells_by_dimension.lock().unwrap_or_else(PoisonError::into_inner);
        Arc::clone(known.entry(dim).or_insert_with(|| Arc::new(Shells::new(self.kernel(), dim))))
    }
}

impl PartialEq for CustomHandle {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.kept, other.kept)
    }
}

impl Eq for CustomHandle {}

impl Hash for CustomHandle {
    fn hash<H: Hasher>(&self, state: &mut H) {
        std::ptr::hash(self.kept, state);
    }
}
