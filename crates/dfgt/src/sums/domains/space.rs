//! The coordinates in which a bandwidth on a domain is a width along each axis.

use std::f64::consts::TAU;
use std::ops::RangeInclusive;
use std::sync::Arc;

use dfgt_simd::ROUNDOFF;
use dualtree_core::{Double, Embedding, Error as SumError, Points, Scale};

use super::Domain;
use super::fold::Fold;
use super::sphere::Sphere;
use crate::sums::kernel_sum::{Resolved, product};
use crate::sums::matrix::Mahalanobis;
use crate::{AnyKernel, Bandwidth, Error, Kernel};

/// The widths that a sum accepts.
const WIDTHS: RangeInclusive<f64> = 1e-300..=1e300;
/// The roundings of a squared distance, besides one for each axis: 8 in a side, which count twice,
/// 2 in its square, and the 8 that a kernel may add.
const DISTANCE_ROUNDINGS: usize = 26;

#[derive(Clone, Debug)]
enum Map {
    Identity,
    /// It ties only axes that have no images. The others keep their coordinates.
    Matrix(Arc<Mahalanobis>),
    Sphere(Sphere),
}

#[derive(Clone, Debug)]
pub(crate) struct Space {
    map: Map,
    /// The bandwidth along each of the space's axes, at scale 1.
    pub widths: Vec<f64>,
    /// For each axis, the width beyond which a kernel changes only by a factor.
    caps: Vec<f64>,
    pub folds: Vec<Fold>,
    /// The axes along which every kernel's images add up to a constant. They are not among the
    /// folds, and all their coordinates are 0.
    flat: Vec<Fold>,
}

/// Points in a [`Space`].
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Placed {
    coordinates: Vec<f64>,
    dim: usize,
    /// What rounding took from each coordinate; empty if nothing.
    pub low_parts: Vec<f64>,
    /// The points that an embedding was given, if there is one.
    originals: Option<Points<'static>>,
}

impl Placed {
    pub fn len(&self) -> usize {
        self.coordinates.len() / self.dim
    }

    /// The rounded coordinates.
    pub fn as_points(&self) -> Result<Points<'_>, Error> {
        Ok(Points::new(&self.coordinates[..], self.dim)?)
    }

    #[inline(always)]
    pub fn point(&self, row: usize) -> &[f64] {
        &self.coordinates[row * self.dim..][..self.dim]
    }

    #[inline(always)]
    pub fn low_part(&self, row: usize, axis: usize) -> f64 {
        self.low_parts.get(row * self.dim + axis).copied().unwrap_or(0.0)
    }

    fn original(&self, row: usize) -> Option<&[f64]> {
        let originals = self.originals.as_ref()?;
        Some(&originals.coordinates()[row * originals.dim()..][..originals.dim()])
    }

    /// The rounded coordinates of some rows.
    pub fn select(&self, rows: &[u32]) -> Result<Points<'static>, Error> {
        let mut coordinates = Vec::with_capacity(rows.len() * self.dim);
        rows.iter().for_each(|&row| coordinates.extend_from_slice(self.point(row as usize)));
        Ok(Points::new(coordinates, self.dim)?)
    }

    /// The least and the greatest coordinate on each axis, among some rows.
    pub fn extent(&self, rows: impl Iterator<Item = u32>) -> Vec<(f64, f64)> {
        let mut ends = vec![(f64::MAX, f64::MIN); self.dim];
        for row in rows {
            for ((least, greatest), &x) in ends.iter_mut().zip(self.point(row as usize)) {
                *least = if x < *least { x } else { *least };
                *greatest = if x > *greatest { x } else { *greatest };
            }
        }
        ends
    }
}

impl Space {
    /// For points that the domain has been checked against.
    pub fn new(
        points: &Points<'_>,
        domain: &Domain,
        kernel: AnyKernel,
        bandwidth: &Bandwidth,
        scales: Option<&[f64]>,
    ) -> Result<Self, Error> {
        let folds = domain.folds(points.dim());
        let (map, widths) = match domain {
            Domain::Sphere(unit) => {
                (Map::Sphere(Sphere::new(*unit)), checked(vec![Sphere::width(bandwidth)?], 3)?)
            }
            _ => upright(points, &folds, bandwidth)?,
        };
        let least_scale = match scales {
            Some(scales) => least_of_checked(scales, points.len(), &widths)?,
            None => 1.0,
        };
        let mut caps = vec![f64::INFINITY; widths.len()];
        if kernel == Kernel::Gaussian {
            folds.iter().for_each(|fold| caps[fold.axis] = fold.flat_width());
        }
        let is_flat = |fold: &Fold| least_scale * widths[fold.axis] >= caps[fold.axis];
        let (flat, folds): (Vec<_>, _) = folds.into_iter().partition(is_flat);
        flat.iter().for_each(|fold| caps[fold.axis] = f64::INFINITY);
        Ok(Self { map, widths, caps, folds, flat })
    }

    pub fn dim(&self) -> usize {
        self.widths.len()
    }

    pub fn sphere(&self) -> Option<Sphere> {
        if let Map::Sphere(sphere) = self.map { Some(sphere) } else { None }
    }

    fn embedding(&self) -> Option<&dyn Embedding> {
        match &self.map {
            Map::Identity => None,
            Map::Matrix(matrix) => Some(&**matrix),
            Map::Sphere(sphere) => Some(sphere),
        }
    }

    /// Whether coordinates have low parts.
    pub fn is_embedded(&self) -> bool {
        self.embedding().is_some()
    }

    /// The width at which a kernel of some scale is summed along an axis.
    #[inline(always)]
    pub fn width(&self, axis: usize, scale: f64) -> f64 {
        (self.widths[axis] * scale).min(self.caps[axis])
    }

    pub fn precise_width(&self, axis: usize, scale: f64) -> Double {
        match Double::from(self.widths[axis]) * Double::from(scale) {
            width if width.high > self.caps[axis] => self.caps[axis].into(),
            width => width,
        }
    }

    /// The logarithm of what a kernel must be multiplied by, for being summed at a capped width or
    /// without its images along a flat axis.
    pub fn log_lift(&self, scale: f64) -> Double {
        let log_ratio =
            |axis: usize, length: f64| Double::ln(self.widths[axis] * scale) - Double::ln(length);
        let is_capped = |&axis: &usize| self.widths[axis] * scale > self.caps[axis];
        let capped = self.folds.iter().map(|fold| fold.axis).filter(is_capped);
        let of_caps = capped.map(|axis| log_ratio(axis, self.caps[axis]));
        let of_flat = self.flat.iter().map(|fold| log_ratio(fold.axis, fold.length() / TAU.sqrt()));
        of_caps.chain(of_flat).sum()
    }

    /// The volume of a cube one bandwidth wide, in the data's units.
    pub fn volume(&self) -> Scale {
        match &self.map {
            Map::Identity => product(self.widths.iter().copied()),
            Map::Matrix(matrix) => matrix.factor.volume(),
            Map::Sphere(_) => product(self.widths[..2].iter().copied()),
        }
    }

    /// Takes an offset in bandwidths to the data's units, anywhere but on the sphere.
    pub fn stretch(&self, offset: &mut [f64]) {
        match &self.map {
            Map::Matrix(matrix) => matrix.factor.stretch(offset),
            _ => offset.iter_mut().zip(&self.widths).for_each(|(x, width)| *x *= width),
        }
    }

    /// The relative error of a squared distance.
    pub fn rounding(&self) -> f64 {
        (self.dim() + DISTANCE_ROUNDINGS) as f64 * ROUNDOFF + self.stretching()
    }

    /// The part of that which is the embedding's own.
    pub fn stretching(&self) -> f64 {
        let accuracy = self.embedding().map(Embedding::accuracy);
        accuracy.map_or(0.0, |accuracy| 2.0 * (accuracy.relative + accuracy.offset))
    }

    /// How far any distance from a point may be off besides, in bandwidths of some scale.
    pub fn shift(&self, point: &[f64], scale: f64) -> f64 {
        let Some(accuracy) = self.embedding().map(Embedding::accuracy) else { return 0.0 };
        let mapped = (0..self.dim()).filter(|&axis| self.folds.iter().all(|it| it.axis != axis));
        let moved = |axis: usize| {
            let error = (accuracy.relative + Double::ROUNDOFF) * point[axis].abs();
            (error + accuracy.absolute) / self.width(axis, scale)
        };
        2.0 * mapped.map(moved).sum::<f64>()
    }

    /// Sets `sides` to a query less a reference, on the axes that have no images. Returns what is
    /// left of the [`shift`](Self::shift), which is at most one rounding.
    pub fn offset(
        &self,
        (queries, row): (&Placed, usize),
        (references, reference): (&Placed, usize),
        scale: f64,
        sides: &mut [Double],
    ) -> f64 {
        let (query, point) = (queries.point(row), references.point(reference));
        let shift = self.shift(query, scale);
        if shift > ROUNDOFF
            && let Some(embedding) = self.embedding()
            && let Some(from) = references.original(reference)
            && let Some(to) = queries.original(row)
        {
            embedding.offset(from, to, sides);
            return 0.0;
        }
        for (axis, side) in sides.iter_mut().enumerate() {
            let low = queries.low_part(row, axis) - references.low_part(reference, axis);
            *side = Double::sum(query[axis], -point[axis]) + Double::from(low);
        }
        shift
    }

    pub fn place(&self, points: &Points<'_>) -> Result<Placed, Error> {
        let (dim, given) = (self.dim(), points.coordinates());
        let mut coordinates;
        let mut low_parts = Vec::new();
        let mut originals = None;
        match self.embedding() {
            None => coordinates = given.to_vec(),
            Some(embedding) => {
                // An axis with images stays out of the map, so that it adds nothing to its error.
                let mut mapped = given.to_vec();
                for fold in self.folds.iter().chain(&self.flat) {
                    mapped[fold.axis.min(given.len())..]
                        .iter_mut()
                        .step_by(dim)
                        .for_each(|x| *x = 0.0);
                }
                let images = embedding.images(originals.insert(Points::new(mapped, points.dim())?));
                (coordinates, low_parts) = images.iter().map(|x| (x.high, x.low)).unzip();
            }
        }
        for (fold, is_flat) in (self.folds.iter().map(|fold| (fold, false)))
            .chain(self.flat.iter().map(|fold| (fold, true)))
        {
            for at in (fold.axis..given.len()).step_by(dim) {
                coordinates[at] = if is_flat { 0.0 } else { fold.reduce(given[at]) };
            }
            low_parts.iter_mut().skip(fold.axis).step_by(dim).for_each(|low| *low = 0.0);
        }
        match Points::new(&coordinates[..], dim) {
            Ok(_) => Ok(Placed { coordinates, dim, low_parts, originals }),
            Err(spatial_tree::Error::Coordinate { row, .. }) => Err(Error::TooFar { row }),
            Err(error) => Err(error.into()),
        }
    }
}

/// The map and the widths of a bandwidth in flat space.
fn upright(
    points: &Points<'_>,
    folds: &[Fold],
    bandwidth: &Bandwidth,
) -> Result<(Map, Vec<f64>), Error> {
    let dim = points.dim();
    let factor = match Resolved::new(bandwidth, dim)? {
        Resolved::Axes(widths) => return Ok((Map::Identity, checked(widths, dim)?)),
        Resolved::Matrix(factor) if factor.is_diagonal() => {
            return Ok((Map::Identity, checked(factor.widths(), dim)?));
        }
        Resolved::Matrix(factor) => factor,
    };
    let (Bandwidth::Full(matrix) | Bandwidth::Cholesky(matrix)) = bandwidth else {
        return Err(Error::EmbeddedMatrix);
    };
    let mut widths = vec![1.0; dim];
    let deviations = factor.widths();
    for &Fold { axis, .. } in folds {
        let is_tied = |other: usize| matrix[(axis.max(other), axis.min(other))] != 0.0;
        if (0..dim).any(|other| other != axis && is_tied(other)) {
            return Err(Error::ObliqueLimit { axis });
        }
        widths[axis] = deviations[axis];
    }
    let matrix = Mahalanobis::new(factor, points, |_| true);
    Ok((Map::Matrix(Arc::new(matrix)), checked(widths, dim)?))
}

/// A width for each axis, from one for all or one for each.
fn checked(widths: Vec<f64>, dim: usize) -> Result<Vec<f64>, SumError> {
    let is_shared = widths.len() == 1;
    if !is_shared && widths.len() != dim {
        return Err(SumError::BandwidthCount { bandwidths: widths.len(), dim });
    }
    if let Some(axis) = widths.iter().position(|width| !WIDTHS.contains(width)) {
        return Err(SumError::Bandwidth {
            axis: (!is_shared).then_some(axis),
            value: widths[axis],
        });
    }
    Ok(widths.into_iter().cycle().take(dim).collect())
}

fn least_of_checked(scales: &[f64], points: usize, widths: &[f64]) -> Result<f64, Error> {
    if scales.len() != points {
        return Err(Error::ScaleCount { scales: scales.len(), points });
    }
    let narrowest = widths.iter().copied().fold(f64::MAX, f64::min);
    let widest = widths.iter().copied().fold(0.0, f64::max);
    let fits = |scale: f64| [narrowest, widest].iter().all(|h| WIDTHS.contains(&(h * scale)));
    match scales.iter().position(|&scale| !fits(scale)) {
        Some(row) => Err(Error::Scale { row, value: scales[row] }),
        None => Ok(scales.iter().copied().fold(f64::MAX, f64::min)),
    }
}
