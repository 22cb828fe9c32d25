//! A matrix of kernel values that is never formed.

use dualtree_core::{Options, Points, Queries, References, Sums};

use crate::{AnyKernel, Bandwidth, Error, KernelSum};

/// The M × N matrix of K(|qᵢ − rⱼ|/h), with a row for each query and a column for each point.
///
/// Both trees are built once, and are shared by its clones, its transpose and its other bandwidths.
/// Each entry of a product is within rtol·Σⱼ|wⱼ|·Kᵢⱼ of the truth.
///
/// ```
/// use dfgt::{Kernel, KernelMatrix, Options, Points};
///
/// let (points, queries) = (Points::new(vec![0.0, 1.0], 1)?, Points::new(vec![0.0], 1)?);
/// let matrix = KernelMatrix::new(&points, Some(&queries), Kernel::Gaussian, 1.0)?;
/// assert_eq!(matrix.shape(), (1, 2));
/// let product = matrix.transpose().product(&[2.0], 1, &Options::new())?;
/// assert!((product.values[1] - 1.21306132).abs() < 2e-6);
/// # Ok::<(), dfgt::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct KernelMatrix {
    /// Each in a tree that suits the bandwidth, which for a matrix holds their images.
    points: References,
    /// `None` if they are the points.
    queries: Option<References>,
    kernel: AnyKernel,
    bandwidth: Bandwidth,
}

impl KernelMatrix {
    /// With no queries it is square and symmetric. The trees are built on rayon's current thread pool.
    ///
    /// # Errors
    /// If either set is empty, their dimensions differ, or the bandwidth is not valid for them.
    pub fn new(
        points: &Points<'_>,
        queries: Option<&Points<'_>>,
        kernel: impl Into<AnyKernel>,
        bandwidth: impl Into<Bandwidth>,
    ) -> Result<Self, Error> {
        if let Some(queries) = queries.filter(|queries| queries.dim() != points.dim()) {
            let (queries, references) = (queries.dim(), points.dim());
            return Err(dualtree_core::Error::QueryDimension { queries, references }.into());
        }
        let (kernel, bandwidth) = (kernel.into(), bandwidth.into());
        let side = |points| {
            Ok::<_, Error>(
                KernelSum::of_points(points, None, kernel, &bandwidth)?.references().clone(),
            )
        };
        Ok(Self {
            points: side(points)?,
            queries: queries.map(side).transpose()?,
            kernel,
            bandwidth,
        })
    }

    /// The same points at another bandwidth. The trees are built again only for a bandwidth matrix, or
    /// for widths whose proportions are more than 4 times off the trees'.
    ///
    /// # Errors
    /// If the bandwidth is not valid.
    pub fn with_bandwidth(&self, bandwidth: impl Into<Bandwidth>) -> Result<Self, Error> {
        let (kernel, bandwidth) = (self.kernel, bandwidth.into());
        let side = |side: &References| {
            let sum = match side.is_embedded() {
                true => KernelSum::of_points(&side.points(), None, kernel, &bandwidth),
                false => KernelSum::with_any_kernel(side, kernel, &bandwidth),
            };
            sum.map(|sum| sum.references().clone())
        };
        let queries = self.queries.as_ref().map(side).transpose()?;
        Ok(Self { points: side(&self.points)?, queries, kernel, bandwidth })
    }

    /// The matrix with the points and the queries exchanged.
    #[must_use]
    pub fn transpose(&self) -> Self {
        let mut transpose = self.clone();
        if let Some(queries) = &mut transpose.queries {
            std::mem::swap(queries, &mut transpose.points);
        }
        transpose
    }

    /// The numbers of queries and of points.
    pub fn shape(&self) -> (usize, usize) {
        (self.queries.as_ref().unwrap_or(&self.points).count(), self.points.count())
    }

    /// The kernel.
    pub fn kernel(&self) -> AnyKernel {
        self.kernel
    }

    /// The bandwidth, as it was given.
    pub fn bandwidth(&self) -> &Bandwidth {
        &self.bandwidth
    }

    /// A copy of the points.
    pub fn points(&self) -> Points<'static> {
        self.points.points()
    }

    /// A copy of the queries, unless they are the points.
    pub fn queries(&self) -> Option<Points<'static>> {
        self.queries.as_ref().map(References::points)
    }

    /// The product with a row-major matrix of weights, which has a row for each point.
    ///
    /// # Errors
    /// If the number of weights is wrong or one is not finite, and as [`KernelSum::sum`].
    pub fn product(
        &self,
        weights: &[f64],
        columns: usize,
        options: &Options,
    ) -> Result<Sums, Error> {
        self.sum(&self.points.with_weight_columns(weights, columns)?, options)
    }

    /// ln Σⱼ exp(`log_weights[j]`)·Kᵢⱼ at each query. The logarithms may have any size.
    ///
    /// # Errors
    /// If their number is wrong or one is NaN or +∞, and as [`KernelSum::sum`].
    pub fn log_product(&self, log_weights: &[f64], options: &Options) -> Result<Sums, Error> {
        self.sum(&self.points.with_log_weights(log_weights)?, &options.clone().log(true))
    }

    fn sum(&self, weighted: &References, options: &Options) -> Result<Sums, Error> {
        let sum = match weighted.is_embedded() {
            true => KernelSum::with_any_kernel(weighted, self.kernel, 1.0)?,
            false => KernelSum::with_any_kernel(weighted, self.kernel, &self.bandwidth)?,
        };
        match &self.queries {
            None => sum.sum(Queries::References, options),
            // The two sides' images have different centres.
            Some(queries) if queries.is_embedded() => sum.sum(&queries.points(), options),
            Some(queries) => sum.sum(queries.tree(), options),
        }
    }
}
