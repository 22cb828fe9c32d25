//! Sums whose distances are measured after a change of coordinates.

use std::panic::RefUnwindSafe;

use dfgt_simd::ROUNDOFF;
use spatial_tree::{KdTree, Points};

use crate::margins::SMALL_ROUNDING;
use crate::metric::Metric;
use crate::{Double, Error};

/// An offset is taken from the kept images if their errors are at most this many times what they
/// would be for images of its own length.
const CANCELLATION: f64 = 4096.0;
/// And if they are at most this share of it.
const GREATEST_KEPT_ERROR: f64 = ROUNDOFF / CANCELLATION;

/// A map into the space where distances are measured, such as the one that makes a bandwidth matrix
/// the identity.
///
/// Trees hold the *images* of the points, rounded to floats. The guarantee is still for the points
/// as given: each sum is charged for how far its images may have moved, and one that then fails its
/// certificate is taken again from precise offsets.
pub trait Embedding: std::fmt::Debug + RefUnwindSafe + Send + Sync {
    /// The number of coordinates of an image.
    fn image_dim(&self) -> usize;

    /// The images, row-major. Equal points have equal images. One with a coordinate beyond
    /// [`Points::MAX_COORDINATE`] is refused, unless that is cut down to the limit.
    fn images(&self, points: &Points<'_>) -> Vec<Double>;

    /// Sets `offset` to the image of `to` less that of `from`. It is asked for where subtracting the
    /// images would cancel too many of their digits.
    fn offset(&self, from: &[f64], to: &[f64], offset: &mut [Double]);

    /// Bounds on the errors of those two.
    fn accuracy(&self) -> Accuracy;
}

/// How far an [`Embedding`]'s results may be from the truth, as Euclidean lengths.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Accuracy {
    /// An image is off by at most this share of its length, plus `absolute`.
    pub relative: f64,
    /// The rest of an image's error.
    pub absolute: f64,
    /// An offset is off by at most this share of its length. So is a difference of images, besides
    /// their own errors. No result can be closer than that allows; its certified bounds cover it.
    pub offset: f64,
}

impl Accuracy {
    /// The given bounds.
    pub fn new(relative: f64, absolute: f64, offset: f64) -> Self {
        Self { relative, absolute, offset }
    }

    /// The error that is allowed in an offset from the kept images, as a share of its length.
    fn of_kept_offsets(self) -> f64 {
        (CANCELLATION * (self.relative + Double::ROUNDOFF)).min(GREATEST_KEPT_ERROR)
    }
}

/// The points whose images are in a tree.
#[derive(Debug)]
pub(crate) struct Originals {
    pub points: Points<'static>,
    /// What rounding took from each coordinate of each image, row-major.
    low_parts: Vec<f64>,
    /// The sites whose rows have equal images but are different points, in order.
    mixed_sites: Vec<usize>,
}

impl Originals {
    /// Also returns the tree of their images, which `build` makes.
    pub fn embed(
        points: Points<'static>,
        embedding: &dyn Embedding,
        build: impl FnOnce(&Points<'_>) -> Result<KdTree, Error>,
    ) -> Result<(Self, KdTree), Error> {
        let images = embedding.images(&points).into_iter();
        let (high_parts, low_parts): (Vec<_>, _) = images.map(|x| (x.high, x.low)).unzip();
        let images = Points::new(high_parts, embedding.image_dim())?;
        if images.len() != points.len() {
            return Err(Error::ImageCount { images: images.len(), points: points.len() });
        }
        let tree = build(&images)?;
        let mut originals = Self { points, low_parts, mixed_sites: Vec::new() };
        let is_mixed = |&site: &usize| {
            let rows = tree.rows(site..site + 1);
            rows[1..].iter().any(|&row| originals.point(row) != originals.point(rows[0]))
        };
        originals.mixed_sites = (0..tree.site_count()).filter(is_mixed).collect();
        Ok((originals, tree))
    }

    #[inline]
    fn point(&self, row: u32) -> &[f64] {
        let dim = self.points.dim();
        &self.points.coordinates()[row as usize * dim..][..dim]
    }

    pub fn mixed_sites(&self) -> &[usize] {
        &self.mixed_sites
    }

    #[inline]
    pub fn is_mixed(&self, site: usize) -> bool {
        self.mixed_sites.binary_search(&site).is_ok()
    }
}

/// One row of an embedded set.
#[derive(Clone, Copy)]
pub(crate) struct Original<'a> {
    pub originals: &'a Originals,
    pub tree: &'a KdTree,
    pub site: usize,
    pub row: u32,
}

impl Original<'_> {
    #[inline]
    fn image(&self) -> impl Iterator<Item = Double> {
        let low_parts = &self.originals.low_parts[self.row as usize * self.tree.dim()..];
        self.tree.site(self.site).zip(low_parts).map(|(high, &low)| Double { high, low })
    }
}

/// The embedding of a sum, and the points behind its two trees.
#[derive(Clone, Copy)]
pub(crate) struct Embedded<'a> {
    embedding: &'a dyn Embedding,
    pub accuracy: Accuracy,
    pub references: &'a Originals,
    pub queries: &'a Originals,
}

impl<'a> Embedded<'a> {
    pub fn new(
        embedding: &'a dyn Embedding,
        references: &'a Originals,
        queries: &'a Originals,
    ) -> Self {
        Self { embedding, accuracy: embedding.accuracy(), references, queries }
    }

    /// The greatest error of an [`offset`](Self::offset), as a share of its length.
    pub fn offset_error(&self) -> f64 {
        self.accuracy.offset + self.accuracy.of_kept_offsets()
    }

    /// Sets `offset` to the true image of `to` less that of `from`.
    #[inline]
    pub fn offset(&self, from: Original<'_>, to: Original<'_>, offset: &mut [Double]) {
        // At least the two images' lengths together.
        let mut lengths = 0.0;
        for (difference, (from, to)) in offset.iter_mut().zip(from.image().zip(to.image())) {
            *difference = to - from;
            lengths += from.high.abs() + to.high.abs();
        }
        let Accuracy { relative, absolute, .. } = self.accuracy;
        let error = (relative + Double::ROUNDOFF) * lengths + 2.0 * absolute;
        let length = offset.iter().map(|side| side.high * side.high).sum::<f64>().sqrt();
        let is_in_range = lengths < Points::MAX_COORDINATE && length.is_finite();
        if !is_in_range || error > self.accuracy.of_kept_offsets() * length {
            self.embedding.offset(
                from.originals.point(from.row),
                to.originals.point(to.row),
                offset,
            );
        }
    }
}

/// How far the distance between two images, in bandwidths, may be from the true one.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Displacement {
    /// The part that does not grow with the distance.
    pub shift: f64,
    /// The rest, as a share of the distance.
    pub stretch: f64,
}

impl Displacement {
    /// For the distances from a point with these coordinates, or from any point with smaller ones.
    ///
    /// Both ends move. The far end's image is no longer than the near one's plus the distance.
    pub(crate) fn from_image(
        image: impl Iterator<Item = f64>,
        accuracy: Accuracy,
        metric: &Metric,
    ) -> Self {
        let narrowest = metric.narrowest();
        let length = image.map(|x| (x / narrowest).powi(2)).sum::<f64>().sqrt();
        let relative = accuracy.relative + ROUNDOFF;
        let moved = relative * length + accuracy.absolute / narrowest;
        let of_embedding = (relative + accuracy.offset) * (metric.widest() / narrowest);
        // That of a squared distance is more than a distance's, with those of the two methods below.
        let stretch = of_embedding + metric.rounding;
        Self { shift: 2.0 * moved * (1.0 + SMALL_ROUNDING), stretch }
    }

    /// The least that a distance between images may truly be.
    #[inline]
    pub(crate) fn shortest(self, distance: f64) -> f64 {
        (distance * (1.0 - self.stretch) - self.shift).max(0.0)
    }

    /// The most that a distance between images may truly be.
    #[inline]
    pub(crate) fn longest(self, distance: f64) -> f64 {
        distance * (1.0 + self.stretch) + self.shift
    }
}
