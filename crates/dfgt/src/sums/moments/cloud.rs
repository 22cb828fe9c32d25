//! References with a bandwidth, ready for moments.

use std::sync::Arc;

use dfgt_simd::ROUNDOFF;
use dualtree_core::{Double, Embedding, Points, References};
use spatial_tree::KdTree;

use super::load::Load;
use crate::sums::matrix::Mahalanobis;
use crate::{Error, KernelSum};

/// Offsets are in bandwidths: along the data's axes, or for a matrix along those of its factor.
#[derive(Clone, Debug)]
pub(crate) struct Cloud {
    pub(super) references: References,
    /// In the coordinates of the tree.
    pub(super) bandwidths: Vec<f64>,
    pub load: Arc<Load>,
    pub(super) matrix: Option<Matrix>,
}

#[derive(Clone, Debug)]
pub(super) struct Matrix {
    pub map: Arc<Mahalanobis>,
    /// The references as they were given. The tree holds their images.
    pub points: Arc<Points<'static>>,
}

/// A distance d in the trees is within `shift` + `stretch`·d of the true one, as is the offset.
#[derive(Clone, Copy, Default)]
pub(super) struct Doubt {
    pub shift: f64,
    pub stretch: f64,
}

impl Cloud {
    /// At a Gaussian sum's bandwidth. The load must be laid out for that sum's references.
    pub fn new(sum: &KernelSum, load: Arc<Load>) -> Result<Self, Error> {
        let references = sum.references().clone();
        let matrix = sum
            .matrix()
            .map(|map| Matrix { map: Arc::clone(map), points: Arc::new(references.points()) });
        if references.is_embedded() && matrix.is_none() {
            return Err(Error::NoGradient { what: "embedded references".into() });
        }
        let bandwidths = match matrix {
            Some(_) => vec![1.0; references.dim()],
            None => sum.widths().to_vec(),
        };
        Ok(Self { references, bandwidths, load, matrix })
    }

    pub fn dim(&self) -> usize {
        self.bandwidths.len()
    }

    pub(super) fn tree(&self) -> &KdTree {
        self.references.tree()
    }

    /// The offset between two points as given.
    pub fn offset(&self, from: &[f64], to: &[f64], offset: &mut [Double]) {
        if let Some(matrix) = &self.matrix {
            return matrix.map.offset(from, to, offset);
        }
        for (axis, offset) in offset.iter_mut().enumerate() {
            *offset = Double::sum(to[axis], -from[axis]) / self.bandwidths[axis].into();
        }
    }

    /// Takes an offset to the data's units.
    pub fn stretch(&self, offset: &mut [f64]) {
        match &self.matrix {
            Some(matrix) => matrix.map.factor.stretch(offset),
            None => offset.iter_mut().zip(&self.bandwidths).for_each(|(x, width)| *x *= width),
        }
    }

    /// For a query with these coordinates in its tree. A reference's image is no longer than the
    /// query's plus their distance.
    pub(super) fn doubt(&self, image: impl Iterator<Item = f64>) -> Doubt {
        /// Covers the rounding of the length, and products of errors.
        const MARGIN: f64 = 1.01;
        let Some(matrix) = &self.matrix else { return Doubt::default() };
        let accuracy = matrix.map.accuracy();
        let relative = ROUNDOFF + accuracy.relative;
        let length = image.map(|x| x * x).sum::<f64>().sqrt();
        Doubt {
            shift: MARGIN * 2.0 * (relative * length + accuracy.absolute),
            stretch: MARGIN * (relative + accuracy.offset),
        }
    }
}
