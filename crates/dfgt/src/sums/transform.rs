//! The Gauss transform.

use dualtree_core::{Options, Points, Queries, References, Sums};

use crate::{Bandwidth, Error, Gradients, Kernel, KernelSum};

/// Σⱼ exp(−|rᵢ − rⱼ|²/2h²) at each of the points, within a relative error of 1e-6.
///
/// For weights, other queries or other options, use a [`GaussTransform`].
///
/// ```
/// let points = dfgt::Points::new(vec![0.0, 1.0], 1)?;
/// let sums = dfgt::gauss_transform(&points, 1.0)?;
/// assert!((sums[0] - 1.60653066).abs() < 2e-6);
/// # Ok::<(), dfgt::Error>(())
/// ```
///
/// # Errors
/// If there are no points, or the bandwidth is not from 1e-300 to 1e300.
pub fn gauss_transform(points: &Points<'_>, bandwidth: f64) -> Result<Vec<f64>, Error> {
    let transform = GaussTransform::new(&References::new(points)?, bandwidth)?;
    Ok(transform.sum(Queries::References, &Options::new())?.values)
}

/// Gaussian sums at one bandwidth: G(q) = Σⱼ wⱼ·exp(−|q − rⱼ|²/2h²).
///
/// It shares the tree of its [`References`], so a sweep of bandwidths builds one tree. It keeps the
/// far-field moments that it computes, so later queries cost less than the first. For another
/// kernel, use a [`KernelSum`].
///
/// ```
/// use dfgt::{GaussTransform, Options, Points, References};
///
/// let references = References::new(&Points::new(vec![0.0, 1.0], 1)?)?.with_weights(&[1.0, -1.0])?;
/// let transform = GaussTransform::new(&references, 1.0)?;
/// let sums = transform.sum(&Points::new(vec![0.0], 1)?, &Options::new().rtol(1e-9))?;
/// assert!((sums.values[0] - 0.393469340).abs() < 2e-9);
/// # Ok::<(), dfgt::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct GaussTransform(KernelSum);

impl GaussTransform {
    /// Takes one bandwidth, one for each axis, or a covariance matrix.
    ///
    /// # Errors
    /// As [`KernelSum::new`].
    pub fn new(references: &References, bandwidth: impl Into<Bandwidth>) -> Result<Self, Error> {
        KernelSum::new(references, Kernel::Gaussian, bandwidth).map(Self)
    }

    /// The sum at each query, on rayon's current thread pool. `queries` is a reference to
    /// [`Points`], or one of the [`Queries`].
    ///
    /// # Errors
    /// If the options or the queries' dimension are wrong, logarithms are asked of signed weights,
    /// a result overflows, or the run is cancelled.
    pub fn sum<'q>(
        &self,
        queries: impl Into<Queries<'q>>,
        options: &Options,
    ) -> Result<Sums, Error> {
        self.0.sum(queries, options)
    }

    /// The sums with their gradients.
    ///
    /// # Errors
    /// As [`KernelSum::gradient`].
    pub fn gradient<'q>(
        &self,
        queries: impl Into<Queries<'q>>,
        options: &Options,
    ) -> Result<Gradients, Error> {
        self.0.gradient(queries, options)
    }
}
