//! Sums over every pair, with no tree: for small problems, and for a few queries.
//!
//! The results are exact but for rounding, and each is certified to the tolerance. This is a short
//! cut for the ordinary cases only. Whatever it cannot vouch for, such as invalid input, extreme
//! magnitudes or a result that fails its certificate, it declines by returning `None`. The caller
//! then asks a [`KernelSum`](crate::KernelSum), which has the right answer or the right error.

mod cost;
mod geometry;
mod output;
mod panels;
mod terms;
mod triangle;

use std::borrow::Cow;
use std::ops::RangeInclusive;
use std::sync::OnceLock;

use dfgt_simd::ROUNDOFF;
use dualtree_core::{Bounds, InstructionSet, Options, Queries, Scale, Sums};

pub use cost::Size;
use geometry::{DistanceError, Geometry};
use output::Output;
pub use panels::Panels;
use terms::{TOTAL_ROUNDINGS, Terms, Total, total_weight};

use crate::{AnyKernel, Bandwidth, Kernel};

/// The widths and the total weights that are taken. Their squares and products stay in range.
const ORDINARY: RangeInclusive<f64> = 1e-100..=1e100;
/// A bounded kernel's values are 0 or above 1e-48, so their products with this cannot underflow.
const LEAST_BOUNDED_WEIGHT: f64 = 1e-250;

/// One kernel at one bandwidth over a copy of the references.
#[derive(Clone, Debug)]
pub struct DirectSum {
    /// As the geometry has placed them.
    references: Panels,
    /// The length of the longest of them, once a query has needed it.
    radius: OnceLock<f64>,
    weights: Option<Vec<f64>>,
    /// Σ|w|.
    total_weight: f64,
    is_signed: bool,
    kernel: AnyKernel,
    geometry: Geometry,
    /// The kernel's integral at this bandwidth.
    integral: Scale,
    set: InstructionSet,
}

impl DirectSum {
    /// Prepares the sums. This starts no threads if the problem [is quick](Size::is_quick).
    pub fn new(
        references: Panels,
        weights: Option<Vec<f64>>,
        kernel: Kernel,
        bandwidth: &Bandwidth,
    ) -> Option<Self> {
        Self::with_instruction_set(references, weights, kernel, bandwidth, InstructionSet::best())
    }

    /// As [`new`](Self::new), with these vector instructions.
    pub fn with_instruction_set(
        references: Panels,
        weights: Option<Vec<f64>>,
        kernel: Kernel,
        bandwidth: &Bandwidth,
        set: InstructionSet,
    ) -> Option<Self> {
        let geometry = Geometry::new(bandwidth, &references, set)?;
        Self::with_geometry(references, weights, kernel, geometry, set)
    }

    /// Prepares the sums of a [`HaversineDensity`](crate::HaversineDensity).
    pub fn haversine(
        references: Panels,
        weights: Option<Vec<f64>>,
        kernel: Kernel,
        bandwidth: f64,
    ) -> Option<Self> {
        let geometry = Geometry::on_sphere(bandwidth, &references)?;
        Self::with_geometry(references, weights, kernel, geometry, InstructionSet::best())
    }

    fn with_geometry(
        references: Panels,
        weights: Option<Vec<f64>>,
        kernel: Kernel,
        geometry: Geometry,
        set: InstructionSet,
    ) -> Option<Self> {
        // The others have no form here that is safe from underflow.
        if let Kernel::Matern32 | Kernel::Matern52 | Kernel::Cauchy | Kernel::Custom = kernel {
            return None;
        }
        let kernel = AnyKernel::from(kernel);
        let total_weight = weights.as_deref().map_or(references.len() as f64, total_weight);
        let miscounted = weights.as_ref().is_some_and(|all| all.len() != references.len());
        if miscounted || !ORDINARY.contains(&total_weight) {
            return None;
        }
        let given = weights.as_deref().unwrap_or_default();
        let is_signed = given.iter().any(|&weight| weight < 0.0);
        let is_tiny = |&weight: &f64| weight != 0.0 && weight.abs() < LEAST_BOUNDED_WEIGHT;
        if kernel.is_bounded() && (!geometry.keeps_edges() || given.iter().any(is_tiny)) {
            return None;
        }
        let references = geometry.place(references)?;
        let integral = kernel.integral(references.dim()) * geometry.volume;
        Some(Self {
            references,
            radius: OnceLock::new(),
            weights,
            total_weight,
            is_signed,
            kernel,
            geometry,
            integral,
            set,
        })
    }

    /// Whether the weights suit a density.
    pub fn is_distribution(&self) -> bool {
        !self.is_signed
    }

    /// As [`KernelSum::sum`](crate::KernelSum::sum), except that no monitor is called.
    pub fn sum<'q>(&self, queries: impl Into<Queries<'q>>, options: &Options) -> Option<Sums> {
        self.run(queries.into(), Scale::ONE, options)
    }

    /// As [`KernelDensity::density`](crate::KernelDensity::density), except that no monitor is
    /// called, and that leaving one out is declined.
    pub fn density<'q>(&self, queries: impl Into<Queries<'q>>, options: &Options) -> Option<Sums> {
        let queries = queries.into();
        if self.is_signed || matches!(queries, Queries::LeaveOneOut) {
            return None;
        }
        self.run(queries, Scale::ONE / (self.integral * Scale::new(self.total_weight)?), options)
    }

    fn run(&self, queries: Queries<'_>, scale: Scale, options: &Options) -> Option<Sums> {
        if options.check().is_err() || (options.log && self.is_signed) {
            return None;
        }
        let mut sums = Sums::default();
        sums.bounds = options.bounds.then(Bounds::default);
        let placed = match queries {
            Queries::References | Queries::LeaveOneOut => Cow::Borrowed(&self.references),
            Queries::Points(points) if points.dim() == self.references.dim() => {
                let Some(panels) = Panels::of(points) else { return Some(sums) };
                Cow::Owned(self.geometry.place(panels)?)
            }
            _ => return None,
        };
        let output = Output::new(scale, self.is_signed, options);
        let mut terms = Terms::new(self);
        let mut query = Vec::new();
        for row in 0..placed.len() {
            query.clear();
            query.extend(placed.point(row));
            let omitted = matches!(queries, Queries::LeaveOneOut).then_some(row);
            let mut attempt = |query: &[f64], error: DistanceError| {
                let total = terms.total(query, omitted);
                if total.size == 0.0 && self.kernel.is_bounded() {
                    return Some([if options.log { f64::NEG_INFINITY } else { 0.0 }; 3]);
                }
                output.certify(total, self.log_error(total, error))
            };
            let first_attempt = attempt(&query, self.geometry.distance_error(&query));
            let [value, lower, upper] = first_attempt.or_else(|| {
                let Queries::Points(originals) = queries else { return None };
                let radius = *self.radius.get_or_init(|| self.references.radius());
                let error = self.geometry.refine(originals.rows().nth(row)?, &mut query, radius)?;
                attempt(&query, error)
            })?;
            sums.values.push(value);
            if let Some(bounds) = &mut sums.bounds {
                bounds.lower.push(lower);
                bounds.upper.push(upper);
            }
        }
        Some(sums)
    }

    /// The most that the logarithm of a total's size can be off by. The derivation is under "Direct
    /// sums" in `docs/mathematics.md`.
    fn log_error(&self, total: Total, DistanceError { absolute, relative }: DistanceError) -> f64 {
        // The terms' mean |ln K| is at most this.
        let depth = ((self.total_weight / total.size).ln() - total.log_unit).max(0.0);
        let from_distances = match self.kernel.kind() {
            Kernel::Gaussian => {
                let distance = (2.0 * depth).sqrt();
                let error = absolute + relative * distance;
                error * (distance + 3.0 * error)
            }
            Kernel::Exponential => absolute + relative * depth,
            // As in the traversal. Near the edge, the guarantee is for the distance as rounded.
            _ => relative * 2.0 * (1.0 + depth),
        };
        // Once in the total, and once in the weight that a density is divided by.
        from_distances + 2.0 * TOTAL_ROUNDINGS * ROUNDOFF + self.geometry.volume_error()
    }
}
