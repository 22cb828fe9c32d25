//! Densities of places on a sphere, by the great-circle distance.
//!
//! The trees hold unit vectors, and the [`kernel`] turns their chords back into angles.

mod angles;
mod kernel;

use std::sync::Arc;

use dfgt_simd::ROUNDOFF;
use dualtree_core::{
    Accuracy, Double, Embedding, Options, Points, Queries, References, Scale, Summation, Sums,
};
use rayon::prelude::*;

pub(crate) use angles::{ANGLE_ERROR, GREATEST_ANGLE, angle};
use kernel::OfAngle;

use crate::sums::kernel_sum::{Engine, product, weighted};
use crate::{AnyKernel, Error};

/// The relative error charged to every chord. It covers a short chord's [own](ANGLE_ERROR), and the
/// 20 roundings of a squared angle. It also covers opposite places, where vectors that are off by e
/// give an angle that is off by up to 2·√(2e), or 32 roundings of π.
const CHORD_ERROR: f64 = 48.0 * ROUNDOFF;

/// A kernel density estimate by the haversine distance, as scikit-learn defines it.
///
/// A point is a latitude and then a longitude, in radians. The kernel is of the angle between two
/// points, and the bandwidth is an angle too. The normaliser is the kernel's integral over a
/// *plane*, so the density integrates to 1 over the sphere only as the bandwidth gets small.
///
/// ```
/// use dfgt::{HaversineDensity, Kernel, Options, Points};
///
/// let fiji = Points::new(vec![0.0, 179.5_f64.to_radians()], 2)?;
/// let estimate = HaversineDensity::new(&fiji, None, Kernel::Gaussian, 1_f64.to_radians())?;
/// let across_the_date_line = Points::new(vec![0.0, -179.5_f64.to_radians()], 2)?;
/// let density = estimate.density(&across_the_date_line, &Options::new())?;
/// assert!((density.values[0] - 316.897).abs() < 1e-3);
/// # Ok::<(), dfgt::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct HaversineDensity {
    engine: Arc<dyn Engine>,
    integral: Scale,
}

impl HaversineDensity {
    /// Builds the estimate, on rayon's current thread pool. Without weights, all are equal.
    ///
    /// # Errors
    /// If there are no points, they are not pairs of angles within ±1e6, the bandwidth is not from
    /// 1e-300 to 1e300, or the weights are wrong in number, negative, not finite or all 0.
    pub fn new(
        points: &Points<'_>,
        weights: Option<&[f64]>,
        kernel: impl Into<AnyKernel>,
        bandwidth: f64,
    ) -> Result<Self, Error> {
        expect_places(points)?;
        let kernel = kernel.into();
        kernel.expect_density(2)?;
        let images = References::embedded(points.clone().into_owned(), Arc::new(UnitVectors))?;
        let references = weighted(images, weights)?;
        references.check_distribution()?;
        let of_angle = OfAngle::new(kernel, bandwidth);
        let engine = Arc::new(Summation::with_polynomials(&references, of_angle, &[bandwidth])?);
        Ok(Self { engine, integral: kernel.integral(2) * product([bandwidth; 2].into_iter()) })
    }

    /// As [`KernelDensity::density`](crate::KernelDensity::density).
    ///
    /// # Errors
    /// As there, and if the queries are not pairs of angles within ±1e6.
    pub fn density<'q>(
        &self,
        queries: impl Into<Queries<'q>>,
        options: &Options,
    ) -> Result<Sums, Error> {
        let queries = queries.into();
        match queries {
            Queries::Points(points) => expect_places(points)?,
            Queries::Tree(tree) => expect_places(&tree.to_points())?,
            _ => {}
        }
        Ok(self.engine.run(queries, Some(self.integral), options)?)
    }
}

fn expect_places(points: &Points<'_>) -> Result<(), Error> {
    if points.dim() != 2 {
        return Err(Error::HaversineDimension { dim: points.dim() });
    }
    let coordinates = points.coordinates();
    match coordinates.iter().position(|angle| angle.abs() > GREATEST_ANGLE) {
        Some(at) => Err(Error::Angle { row: at / 2, column: at % 2, value: coordinates[at] }),
        None => Ok(()),
    }
}

/// The map from a latitude and a longitude to a point of the unit sphere.
#[derive(Debug)]
struct UnitVectors;

impl Embedding for UnitVectors {
    fn image_dim(&self) -> usize {
        3
    }

    fn images(&self, points: &Points<'_>) -> Vec<Double> {
        let places = points.coordinates().as_chunks().0;
        let vectors: Vec<_> = places.par_iter().map(|&place| angles::unit_vector(place)).collect();
        vectors.into_flattened()
    }

    /// There is one bandwidth, so the offset's direction does not matter.
    fn offset(&self, from: &[f64], to: &[f64], offset: &mut [Double]) {
        offset.fill(Double::ZERO);
        offset[0] = angles::chord([from[0], from[1]], [to[0], to[1]]).into();
    }

    fn accuracy(&self) -> Accuracy {
        Accuracy::new(angles::VECTOR_ERROR, 0.0, CHORD_ERROR)
    }
}
