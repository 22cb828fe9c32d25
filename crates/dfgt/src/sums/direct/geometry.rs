//! Distances in bandwidths from a query to the points of a panel, and how far off they can be.

use dfgt_simd::ROUNDOFF;
use dualtree_core::{Double, InstructionSet, Points, Scale};
use fearless_simd::prelude::*;
use nalgebra::DMatrix;

use super::ORDINARY;
use super::cost::whitens_quickly;
use super::panels::{Column, Panels, WIDTH};
use super::triangle::Triangle;
use crate::Bandwidth;
use crate::sums::haversine::{ANGLE_ERROR, GREATEST_ANGLE, angle};
use crate::sums::kernels::power;

/// The roundings in a squared distance besides one for each axis, as the traversal counts them.
const DISTANCE_ROUNDINGS: usize = 16;

/// A computed distance d, in bandwidths, is off by at most `absolute` + `relative`·d.
#[derive(Clone, Copy, Debug)]
pub(super) struct DistanceError {
    pub absolute: f64,
    pub relative: f64,
}

/// A bandwidth, as a way of measuring. Off the sphere, a squared distance is Σ(difference·step)² /
/// `divisor`, between points that have been [placed](Self::place).
#[derive(Clone, Debug)]
pub(super) struct Geometry {
    /// With one bandwidth these are 1, so that a point one bandwidth away is at exactly 1.
    steps: Vec<f64>,
    divisor: f64,
    /// The volume of a cube one bandwidth wide.
    pub volume: Scale,
    space: Space,
}

#[derive(Clone, Debug)]
enum Space {
    AlongAxes,
    Oblique(Whitening),
    /// Latitudes and longitudes, by the haversine distance.
    Sphere,
}

/// The map x ↦ L⁻¹·(x − middle), for a bandwidth matrix L·Lᵀ.
#[derive(Clone, Debug)]
struct Whitening {
    factor: Triangle,
    middle: Vec<f64>,
    /// The error of an image, as a share of its length.
    image_error: f64,
    /// The relative error of squared distances, and of the volume, if L itself was rounded.
    factor_error: f64,
}

impl Geometry {
    /// Returns `None` for a bandwidth that is invalid, extreme or nearly singular.
    pub fn new(bandwidth: &Bandwidth, points: &Panels, set: InstructionSet) -> Option<Self> {
        let dim = points.dim();
        match bandwidth {
            Bandwidth::Full(matrix) | Bandwidth::Cholesky(matrix)
                if matrix.shape() != (dim, dim) =>
            {
                None
            }
            Bandwidth::Cholesky(factor) if dim == 1 => Self::along_axes(factor.as_slice(), dim),
            Bandwidth::Cholesky(factor) => Self::oblique(factor, 0.0, points, set),
            Bandwidth::Full(matrix) => Self::of_covariance(matrix, points, set),
            _ => Self::along_axes(&bandwidth.widths(dim), dim),
        }
    }

    pub fn on_sphere(bandwidth: f64, points: &Panels) -> Option<Self> {
        Some(Self { space: Space::Sphere, ..Self::along_axes(&[bandwidth; 2], points.dim())? })
    }

    fn along_axes(widths: &[f64], dim: usize) -> Option<Self> {
        if widths.len() != dim || !widths.iter().all(|width| ORDINARY.contains(width)) {
            return None;
        }
        Some(Self {
            steps: widths.iter().map(|width| widths[0] / width).collect(),
            divisor: widths[0] * widths[0],
            volume: product(widths)?,
            space: Space::AlongAxes,
        })
    }

    /// The rounded factor has L·Lᵀ = H + E, where E is at most D + 1 roundings of |L|·|Lᵀ|. So
    /// L⁻¹·E·L⁻ᵀ is at most (D + 1)·u·κ², in its norm and in its trace. The first is the relative
    /// change in squared distances, and the second that in the determinant. Twice as much covers
    /// the terms of higher order.
    fn of_covariance(matrix: &DMatrix<f64>, points: &Panels, set: InstructionSet) -> Option<Self> {
        /// Beyond this the terms of higher order would count, and a matrix may be indefinite.
        const MOST_ERROR: f64 = 1e-3;

        let dim = points.dim();
        if *matrix != matrix.transpose() {
            return None;
        }
        let factor = matrix.clone().cholesky()?.unpack();
        let roundings = 2.0 * (dim + 1) as f64;
        let geometry = Self::oblique(&factor, roundings, points, set)?;
        (geometry.volume_error() <= MOST_ERROR).then_some(geometry)
    }

    fn oblique(
        factor: &DMatrix<f64>,
        factor_roundings: f64,
        points: &Panels,
        set: InstructionSet,
    ) -> Option<Self> {
        let dim = points.dim();
        let factor = Triangle::new(factor, set)?;
        let condition = factor.condition(!whitens_quickly(points.len(), dim))?;
        let volume = product(&Vec::from_iter(factor.diagonal()))?;
        let whitening = Whitening {
            middle: points.middle(),
            image_error: factor.solution_error(condition),
            factor_error: factor_roundings * ROUNDOFF * condition * condition,
            factor,
        };
        Some(Self { steps: vec![1.0; dim], divisor: 1.0, volume, space: Space::Oblique(whitening) })
    }

    /// Whether every distance has a small relative error, as the edge of a bounded kernel needs.
    pub fn keeps_edges(&self) -> bool {
        !matches!(self.space, Space::Oblique(_))
    }

    /// Moves points to the coordinates in which distances are taken, if they are in range there.
    pub fn place(&self, mut points: Panels) -> Option<Panels> {
        let Whitening { factor, middle, .. } = match &self.space {
            Space::AlongAxes => return Some(points),
            Space::Sphere => return points.is_within(GREATEST_ANGLE).then_some(points),
            Space::Oblique(whitening) => whitening,
        };
        points.change(!whitens_quickly(points.len(), points.dim()), |panels| {
            for (column, middle) in panels.iter_mut().zip(middle.iter().cycle()) {
                column.0.iter_mut().for_each(|coordinate| *coordinate -= middle);
            }
            factor.solve(panels);
        });
        points.is_within(Points::MAX_COORDINATE).then_some(points)
    }

    /// Writes the squared distances from a query to the points of a panel.
    #[inline(always)]
    pub fn squared_distances<S: Simd>(
        &self,
        simd: S,
        query: &[f64],
        panel: &[Column],
        squares: &mut [f64; WIDTH],
    ) {
        /// Enough independent sums to hide the latency of an addition.
        const VECTORS: usize = 4;

        if let (Space::Sphere, [latitudes, longitudes]) = (&self.space, panel) {
            for (lane, square) in squares.iter_mut().enumerate() {
                let place = [latitudes.0[lane], longitudes.0[lane]];
                *square = angle([query[0], query[1]], place).powi(2) / self.divisor;
            }
            return;
        }
        let lanes = S::f64s::LEN;
        for first in (0..WIDTH).step_by(VECTORS * lanes) {
            let mut sums = [S::f64s::splat(simd, 0.0); VECTORS];
            for ((column, &coordinate), &step) in panel.iter().zip(query).zip(&self.steps) {
                for (vector, sum) in sums.iter_mut().enumerate() {
                    let others =
                        S::f64s::from_slice(simd, &column.0[first + vector * lanes..][..lanes]);
                    let difference = (others - coordinate) * step;
                    *sum = difference.mul_add(difference, *sum);
                }
            }
            for (vector, sum) in sums.into_iter().enumerate() {
                (sum / self.divisor).store_slice(&mut squares[first + vector * lanes..][..lanes]);
            }
        }
    }

    /// The error of the distances from a placed query q. The image of a reference at a distance d
    /// is at most |q| + d long, so the two images are off by their share of 2·|q| + d in all.
    pub fn distance_error(&self, query: &[f64]) -> DistanceError {
        let rounding = distance_rounding(query.len());
        let Whitening { image_error, factor_error, .. } = match &self.space {
            Space::AlongAxes => return DistanceError { absolute: 0.0, relative: rounding },
            Space::Sphere => {
                return DistanceError { absolute: 0.0, relative: ANGLE_ERROR + rounding };
            }
            Space::Oblique(whitening) => whitening,
        };
        DistanceError {
            absolute: 2.0 * image_error * length(query),
            relative: rounding + image_error + factor_error,
        }
    }

    /// Places a query again, more precisely, and returns the error of the distances from there.
    /// The references' images are at most `radius` long. Only a matrix has anything to gain.
    pub fn refine(
        &self,
        original: &[f64],
        query: &mut [f64],
        radius: f64,
    ) -> Option<DistanceError> {
        let Space::Oblique(Whitening { factor, middle, image_error, factor_error }) = &self.space
        else {
            return None;
        };
        let offsets = original.iter().zip(middle).map(|(&x, &middle)| Double::sum(x, -middle));
        factor.refine(&Vec::from_iter(offsets), query);
        let query_error = 2.0 * ROUNDOFF + 3.0 * image_error * image_error;
        Some(DistanceError {
            absolute: query_error * length(query) + image_error * radius,
            relative: distance_rounding(query.len()) + factor_error,
        })
    }

    /// The relative error of the [volume](Self::volume).
    pub fn volume_error(&self) -> f64 {
        match &self.space {
            Space::Oblique(whitening) => whitening.factor_error,
            Space::AlongAxes | Space::Sphere => 0.0,
        }
    }
}

/// The relative error that working out a distance adds: half that of its square.
fn distance_rounding(dim: usize) -> f64 {
    0.5 * (dim + DISTANCE_ROUNDINGS) as f64 * ROUNDOFF
}

fn length(point: &[f64]) -> f64 {
    point.iter().map(|x| x * x).sum::<f64>().sqrt()
}

/// The product of positive numbers. Equal ones come in runs, as one bandwidth's do.
fn product(factors: &[f64]) -> Option<Scale> {
    let mut runs = factors.chunk_by(|first, second| first == second);
    runs.try_fold(Scale::ONE, |product, run| Some(product * power(Scale::new(run[0])?, run.len())))
}
