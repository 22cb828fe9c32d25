//! The points to sum over, in a tree, with their weights.

use std::sync::Arc;

use spatial_tree::{KdTree, Points};

use crate::Error;
use crate::masses::Masses;
use crate::metric::Metric;

/// Weighted reference points in a tree, to be reused across kernels, bandwidths and queries.
/// Cloning it is cheap, and it does not borrow the points.
#[derive(Clone, Debug)]
pub struct References {
    pub(crate) tree: Arc<KdTree>,
    /// The positive weights, and then the sizes of the negative ones if there are any.
    pub(crate) parts: Vec<Arc<Masses>>,
    units: Arc<[f64]>,
}

impl References {
    /// Builds the tree, on rayon's current thread pool. Every point has weight 1.
    ///
    /// # Errors
    /// If there are no points.
    pub fn new(points: &Points<'_>) -> Result<Self, Error> {
        Self::for_bandwidths(points, &[1.0])
    }

    /// As [`new`](Self::new), for bandwidths in about the proportions of these. Any bandwidths
    /// work with any references, but those far out of proportion cost a new tree each time.
    ///
    /// # Errors
    /// If there are no points, or the bandwidths are not valid for them.
    pub fn for_bandwidths(points: &Points<'_>, bandwidths: &[f64]) -> Result<Self, Error> {
        if points.is_empty() {
            return Err(Error::NoReferences);
        }
        let units = Metric::new(bandwidths, points.dim())?.bandwidths;
        let tree = build_tree(points, &units)?;
        Ok(Self { parts: vec![Arc::new(Masses::new(&tree, None))], tree: Arc::new(tree), units })
    }

    /// The same tree with a weight for each point, in input order. Weights may be negative.
    ///
    /// # Errors
    /// If their number is wrong, or one is not finite.
    pub fn with_weights(&self, weights: &[f64]) -> Result<Self, Error> {
        if weights.len() != self.count() {
            return Err(Error::WeightCount { weights: weights.len(), points: self.count() });
        }
        if let Some(row) = weights.iter().position(|weight| !weight.is_finite()) {
            return Err(Error::Weight { row, value: weights[row] });
        }
        let part = |&sign: &f64| {
            let sizes = weights.iter().map(|weight| (sign * weight).max(0.0) + 0.0).collect();
            Arc::new(Masses::new(&self.tree, Some(sizes)))
        };
        let signs = if weights.iter().any(|&weight| weight < 0.0) { 2 } else { 1 };
        Ok(Self { parts: [1.0, -1.0][..signs].iter().map(part).collect(), ..self.clone() })
    }

    /// The number of points.
    pub fn count(&self) -> usize {
        self.tree.row_count()
    }

    /// The number of coordinates of a point.
    pub fn dim(&self) -> usize {
        self.tree.dim()
    }

    /// The tree. [`KdTree::to_points`] gives back the points.
    pub fn tree(&self) -> &KdTree {
        &self.tree
    }

    /// The weight of each point, in input order.
    pub fn weights(&self) -> impl ExactSizeIterator<Item = f64> + Clone {
        let negative = |row| self.parts.get(1).map_or(0.0, |part| part.given(row));
        (0..self.count() as u32).map(move |row| self.parts[0].given(row) - negative(row))
    }

    /// Checks that the weights suit a density: none is negative, and one is positive.
    ///
    /// # Errors
    /// If they do not.
    pub fn check_distribution(&self) -> Result<(), Error> {
        self.expect_no_negative_weight()?;
        if self.parts[0].total() > 0.0 { Ok(()) } else { Err(Error::ZeroWeights) }
    }

    pub(crate) fn expect_no_negative_weight(&self) -> Result<(), Error> {
        let suspects = self.weights().take(if self.parts.len() > 1 { usize::MAX } else { 0 });
        match suspects.enumerate().find(|&(_, weight)| weight < 0.0) {
            Some((row, value)) => Err(Error::NegativeWeight { row, value }),
            None => Ok(()),
        }
    }

    /// These references, in a new tree if this one's nodes would be needles in bandwidths.
    pub(crate) fn suited_to(&self, bandwidths: &[f64]) -> Result<Self, Error> {
        let ratios = bandwidths.iter().zip(self.units.iter()).map(|(h, unit)| h.ln() - unit.ln());
        let spread = ratios.clone().fold(f64::MIN, f64::max) - ratios.fold(f64::MAX, f64::min);
        if spread <= 4.0_f64.ln() {
            return Ok(self.clone());
        }
        let rebuilt = Self::for_bandwidths(&self.tree.to_points(), bandwidths)?;
        if self.weights().all(|weight| weight == 1.0) {
            return Ok(rebuilt);
        }
        rebuilt.with_weights(&self.weights().collect::<Vec<_>>())
    }
}

/// Boxes prune less as the dimension grows, so leaves grow to keep the base case busy.
pub(crate) fn build_tree(points: &Points<'_>, units: &[f64]) -> Result<KdTree, Error> {
    let leaf_size = match points.dim() {
        ..=3 => 128,
        4..=12 => 256,
        13..=24 => 1024,
        _ => 2048,
    };
    Ok(KdTree::builder().leaf_size(leaf_size).units(units).build(points)?)
}
