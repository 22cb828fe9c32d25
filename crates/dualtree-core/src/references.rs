//! The points to sum over, in a tree, with their weights.

use std::sync::Arc;

use rayon::prelude::*;
use spatial_tree::{KdTree, KdTreeBuilder, Points};

use crate::embedding::Originals;
use crate::masses::Masses;
use crate::metric::Metric;
use crate::weights::Weights;
use crate::{Embedding, Error};

/// Bandwidths whose proportions are off those of the tree by more than this factor get a new tree.
const MOST_DISTORTION: f64 = 4.0;

/// Weighted reference points in a tree, to be reused across kernels, bandwidths and queries.
/// Cloning it is cheap, and it does not borrow the points.
#[derive(Clone, Debug)]
pub struct References {
    pub(crate) tree: Arc<KdTree>,
    /// There is at least one.
    pub(crate) columns: Vec<Column>,
    /// What the tree holds the images of, if it does not hold the points themselves.
    pub(crate) source: Option<Source>,
    /// The length on each axis that the tree took as 1.
    units: Arc<[f64]>,
}

/// One weight for each point, as one summand, or as two if any is negative.
#[derive(Clone, Debug)]
pub(crate) struct Column {
    pub positive: Arc<Masses>,
    /// The sizes of the negative weights.
    pub negative: Option<Arc<Masses>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Source {
    pub embedding: Arc<dyn Embedding>,
    pub originals: Arc<Originals>,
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
        Ok(Self::of_tree(build_tree(points, &units)?, Weights::Ones, units))
    }

    /// The settings of the trees that are built for points of this dimension.
    #[doc(hidden)]
    pub fn tree_builder(dim: usize) -> KdTreeBuilder {
        // Boxes prune less as the dimension grows, so leaves grow to keep the base case busy.
        KdTree::builder().leaf_size(match dim {
            ..=3 => 128,
            4..=12 => 256,
            13..=24 => 1024,
            _ => 2048,
        })
    }

    /// The points of a tree that is already built, for one bandwidth on all axes, with a weight ≥ 0
    /// for each in input order.
    ///
    /// # Errors
    /// If the number of weights is wrong, or one is negative or not finite.
    #[doc(hidden)]
    pub fn from_tree(tree: KdTree, weights: Vec<f64>) -> Result<Self, Error> {
        if weights.len() != tree.row_count() {
            return Err(Error::WeightCount { weights: weights.len(), points: tree.row_count() });
        }
        match weights.iter().position(|weight| !(0.0..f64::INFINITY).contains(weight)) {
            Some(row) if weights[row].is_finite() => {
                Err(Error::NegativeWeight { row, value: weights[row] })
            }
            Some(row) => Err(Error::Weight { row, value: weights[row] }),
            None => {
                let units = vec![1.0; tree.dim()].into();
                Ok(Self::of_tree(tree, Weights::plain(weights), units))
            }
        }
    }

    pub(crate) fn of_tree(
        tree: impl Into<Arc<KdTree>>,
        weights: Weights,
        units: Arc<[f64]>,
    ) -> Self {
        let tree = tree.into();
        let columns = vec![Column::unsigned(&tree, weights)];
        Self { tree, columns, source: None, units }
    }

    /// As [`new`](Self::new), for sums whose distances are those between the points' images.
    /// Queries are given like the points, and bandwidths in the images' unit.
    ///
    /// # Errors
    /// If there are no points, or an image is beyond the range of coordinates.
    pub fn embedded(points: Points<'static>, embedding: Arc<dyn Embedding>) -> Result<Self, Error> {
        Self::embedded_for_bandwidths(points, embedding, &[1.0])
    }

    fn embedded_for_bandwidths(
        points: Points<'static>,
        embedding: Arc<dyn Embedding>,
        bandwidths: &[f64],
    ) -> Result<Self, Error> {
        if points.is_empty() {
            return Err(Error::NoReferences);
        }
        let units = Metric::new(bandwidths, embedding.image_dim())?.bandwidths;
        let (originals, tree) =
            Originals::embed(points, &*embedding, |images| build_tree(images, &units))?;
        let source = Some(Source { embedding, originals: Arc::new(originals) });
        Ok(Self { source, ..Self::of_tree(tree, Weights::Ones, units) })
    }

    /// The same tree with a weight for each point, in input order. Weights may be negative.
    ///
    /// # Errors
    /// If their number is wrong, or one is not finite.
    pub fn with_weights(&self, weights: &[f64]) -> Result<Self, Error> {
        self.expect_one_for_each_point(weights.len())?;
        self.with_weight_columns(weights, 1)
    }

    /// The same tree with several weights for each point, a row to a point. A sum then has as many
    /// [columns](crate::Sums::columns), and each meets the guarantee for its own weights.
    ///
    /// # Errors
    /// If there are no columns, the number of weights is wrong, or one is not finite.
    pub fn with_weight_columns(&self, weights: &[f64], columns: usize) -> Result<Self, Error> {
        let points = self.count();
        if columns == 0 || points.checked_mul(columns) != Some(weights.len()) {
            return Err(Error::WeightColumns { weights: weights.len(), columns, points });
        }
        if let Some(at) = weights.iter().position(|weight| !weight.is_finite()) {
            return Err(Error::Weight { row: at / columns, value: weights[at] });
        }
        let column = |first: usize| {
            Column::signed(&self.tree, weights[first..].iter().copied().step_by(columns).collect())
        };
        Ok(Self { columns: (0..columns).into_par_iter().map(column).collect(), ..self.clone() })
    }

    /// The same tree with the natural logarithm of a weight for each point. They may have any size,
    /// and −∞ is a weight of 0.
    ///
    /// ```
    /// use dualtree_core::{Points, References};
    ///
    /// let references = References::new(&Points::new(vec![0.0, 100.0], 1)?)?;
    /// assert!(references.with_log_weights(&[0.0, 5000.0])?.log_weights().eq([0.0, 5000.0]));
    /// # Ok::<(), dualtree_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// If their number is wrong, or one is NaN or +∞.
    pub fn with_log_weights(&self, logs: &[f64]) -> Result<Self, Error> {
        self.expect_one_for_each_point(logs.len())?;
        if let Some(row) = logs.iter().position(|&log| log.is_nan() || log == f64::INFINITY) {
            return Err(Error::LogWeight { row, value: logs[row] });
        }
        let column = Column::unsigned(&self.tree, Weights::logs(logs.to_vec()));
        Ok(Self { columns: vec![column], ..self.clone() })
    }

    /// The same tree with the weights of as many other references, in whatever form they have.
    ///
    /// # Errors
    /// If the number of points differs.
    #[doc(hidden)]
    pub fn with_weights_of(&self, other: &Self) -> Result<Self, Error> {
        self.expect_one_for_each_point(other.count())?;
        let is_unweighted =
            |references: &Self| matches!(references.columns[0].positive.weights, Weights::Ones);
        if is_unweighted(self) && is_unweighted(other) {
            return Ok(self.clone());
        }
        let lay_out =
            |masses: &Arc<Masses>| Arc::new(Masses::new(&self.tree, masses.weights.clone()));
        let column = |column: &Column| Column {
            positive: lay_out(&column.positive),
            negative: column.negative.as_ref().map(lay_out),
        };
        Ok(Self { columns: other.columns.iter().map(column).collect(), ..self.clone() })
    }

    /// The number of points.
    pub fn count(&self) -> usize {
        self.tree.row_count()
    }

    /// The number of coordinates of a point.
    pub fn dim(&self) -> usize {
        self.source.as_ref().map_or(self.tree.dim(), |source| source.originals.points.dim())
    }

    /// The number of columns of weights.
    pub fn column_count(&self) -> usize {
        self.columns.len()
    }

    /// Whether they were [embedded](Self::embedded).
    pub fn is_embedded(&self) -> bool {
        self.source.is_some()
    }

    /// The tree: of the points, or of their images if they are [embedded](Self::embedded).
    pub fn tree(&self) -> &KdTree {
        &self.tree
    }

    /// A copy of the points, in input order.
    pub fn points(&self) -> Points<'static> {
        match &self.source {
            Some(source) => source.originals.points.clone(),
            None => self.tree.to_points(),
        }
    }

    /// The weight of each point in the first column, in input order. One that was given as a
    /// logarithm may overflow or underflow.
    pub fn weights(&self) -> impl ExactSizeIterator<Item = f64> + Clone {
        (0..self.count() as u32).map(|row| self.columns[0].weight(row))
    }

    /// The logarithm of each of the [`weights`](Self::weights); NaN for a negative one.
    pub fn log_weights(&self) -> impl ExactSizeIterator<Item = f64> + Clone {
        (0..self.count() as u32).map(|row| match &self.columns[0].positive.weights {
            Weights::Logs { logs, .. } => logs[row as usize],
            _ => self.columns[0].weight(row).ln(),
        })
    }

    /// The logarithm of the size of each of the [`weights`](Self::weights).
    #[doc(hidden)]
    pub fn log_sizes(&self) -> impl ExactSizeIterator<Item = f64> + Clone {
        (0..self.count() as u32).map(|row| match &self.columns[0].positive.weights {
            Weights::Ones => 0.0,
            Weights::Logs { logs, .. } => logs[row as usize],
            Weights::Plain { .. } => self.columns[0].weight(row).abs().ln(),
        })
    }

    /// The same tree with each column of weights in turn.
    pub fn columns(&self) -> impl ExactSizeIterator<Item = Self> {
        self.columns.iter().map(|column| Self { columns: vec![column.clone()], ..self.clone() })
    }

    /// Checks that each column of weights suits a density: none is negative, and one is positive.
    ///
    /// # Errors
    /// If one does not.
    pub fn check_distribution(&self) -> Result<(), Error> {
        self.expect_no_negative_weight()?;
        let has_weight = |column: &Column| column.positive.total() > 0.0;
        if self.columns.iter().all(has_weight) { Ok(()) } else { Err(Error::ZeroWeights) }
    }

    /// Checks that there is only one column of weights.
    ///
    /// # Errors
    /// If there are more.
    #[doc(hidden)]
    pub fn expect_one_column(&self) -> Result<(), Error> {
        match self.column_count() {
            1 => Ok(()),
            columns => Err(Error::SeveralColumns { columns }),
        }
    }

    /// Checks that no column has all its weight in one row.
    ///
    /// # Errors
    /// If one has.
    #[doc(hidden)]
    pub fn expect_two_weights(&self) -> Result<(), Error> {
        for column in &self.columns {
            let has_weight = |&row: &usize| column.positive.weights.is_positive(row as u32);
            let mut rows = (0..self.count()).filter(has_weight);
            if let (Some(row), None) = (rows.next(), rows.next()) {
                return Err(Error::NoOtherWeight { row });
            }
        }
        Ok(())
    }

    /// Checks that no weight is negative.
    ///
    /// # Errors
    /// If one is.
    #[doc(hidden)]
    pub fn expect_no_negative_weight(&self) -> Result<(), Error> {
        for column in self.columns.iter().filter(|column| column.negative.is_some()) {
            if let Some(row) = (0..self.count() as u32).find(|&row| column.weight(row) < 0.0) {
                return Err(Error::NegativeWeight { row: row as usize, value: column.weight(row) });
            }
        }
        Ok(())
    }

    fn expect_one_for_each_point(&self, weights: usize) -> Result<(), Error> {
        let points = self.count();
        if weights == points { Ok(()) } else { Err(Error::WeightCount { weights, points }) }
    }

    /// These references, in a new tree if this one's nodes would be needles in these bandwidths.
    ///
    /// # Errors
    /// If the bandwidths are not valid for them.
    #[doc(hidden)]
    pub fn suited_to(&self, bandwidths: &[f64]) -> Result<Self, Error> {
        let bandwidths = &*Metric::new(bandwidths, self.tree.dim())?.bandwidths;
        let ratios = bandwidths.iter().zip(self.units.iter()).map(|(h, unit)| h.ln() - unit.ln());
        let distortion = ratios.clone().fold(f64::MIN, f64::max) - ratios.fold(f64::MAX, f64::min);
        if distortion <= MOST_DISTORTION.ln() {
            return Ok(self.clone());
        }
        let rebuilt = match &self.source {
            None => Self::for_bandwidths(&self.points(), bandwidths)?,
            Some(Source { embedding, .. }) => {
                Self::embedded_for_bandwidths(self.points(), Arc::clone(embedding), bandwidths)?
            }
        };
        rebuilt.with_weights_of(self)
    }
}

impl Column {
    fn unsigned(tree: &KdTree, weights: Weights) -> Self {
        Self { positive: Arc::new(Masses::new(tree, weights)), negative: None }
    }

    fn signed(tree: &KdTree, mut weights: Vec<f64>) -> Self {
        if !weights.iter().fold(false, |any, &weight| any | (weight < 0.0)) {
            weights.iter_mut().for_each(|weight| *weight = weight.abs());
            return Self::unsigned(tree, Weights::plain(weights));
        }
        let of_sign = |sign: f64| {
            let size = |weight: f64| if sign * weight > 0.0 { weight.abs() } else { 0.0 };
            Arc::new(Masses::new(tree, Weights::plain(weights.iter().copied().map(size).collect())))
        };
        let (positive, negative) = rayon::join(|| of_sign(1.0), || of_sign(-1.0));
        Self { positive, negative: Some(negative) }
    }

    /// The weights ≥ 0 of each summand, after the sign that its sum takes.
    pub fn summands(&self) -> impl Iterator<Item = (f64, &Arc<Masses>)> {
        std::iter::once((1.0, &self.positive))
            .chain(self.negative.iter().map(|sizes| (-1.0, sizes)))
    }

    fn weight(&self, row: u32) -> f64 {
        self.summands().map(|(sign, masses)| sign * masses.weights.value(row)).sum()
    }
}

pub(crate) fn build_tree(points: &Points<'_>, units: &[f64]) -> Result<KdTree, Error> {
    Ok(References::tree_builder(points.dim()).units(units).build(points)?)
}
