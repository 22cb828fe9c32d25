//! One call for moments, as every method sees it.

use std::borrow::Cow;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use dualtree_core::{Embedding, Options, Points, Progress, Queries, References};
use spatial_tree::KdTree;

use super::cloud::Cloud;
use super::layout::{Layout, Monomial};
use crate::Error;
use crate::sums::columns::{Column, Summand, Table};
use crate::sums::lattice::{Report, Scene};

/// The monitor is called after about as much work as summing this many pairs.
const PAIRS_BETWEEN_REPORTS: u64 = 1 << 22;

pub(super) struct Job<'a> {
    pub cloud: &'a Cloud,
    pub queries: &'a QuerySet<'a>,
    pub layout: &'a Layout,
    /// What the results are certified against.
    pub rtol: f64,
    /// What the methods aim at.
    pub aim: f64,
    pub meter: &'a Meter<'a>,
}

impl Job<'_> {
    pub fn scene(&self) -> Scene<'_> {
        Scene {
            references: self.cloud.tree(),
            queries: &self.queries.tree,
            bandwidths: &self.cloud.bandwidths,
            set: self.meter.options.instructions(),
            watch: self.meter,
        }
    }

    pub fn table(&self) -> Table<'_> {
        let load = &*self.cloud.load;
        let column = |Monomial { factor, axes }: &Monomial| {
            let without = |dropped: usize| {
                let mut axes = axes.clone();
                axes.remove(dropped);
                self.layout.place(*factor, &axes)
            };
            Column {
                weights: factor.map_or(&load.sizes, |factor| &load.products[factor]),
                axes: axes.clone(),
                without: (0..axes.len()).map(without).collect(),
            }
        };
        Table {
            columns: self.layout.monomials().iter().map(column).collect(),
            summands: vec![Summand { node_weights: load.node_sizes.clone(), ratio: 1.0 }],
            groups: std::iter::once(0..1).collect(),
            omits_own_site: self.queries.leaves_one_out,
        }
    }
}

/// Queries in a tree, in the coordinates of the references' tree.
pub(super) struct QuerySet<'a> {
    pub tree: Cow<'a, KdTree>,
    /// The queries' coordinates as they were given, if the tree holds their images.
    pub originals: Option<Vec<f64>>,
    pub leaves_one_out: bool,
}

impl<'a> QuerySet<'a> {
    /// `None` if there are no queries.
    pub fn new(cloud: &'a Cloud, queries: Queries<'a>) -> Result<Option<Self>, Error> {
        let points = match queries {
            Queries::Points(points) => Cow::Borrowed(points),
            Queries::Tree(tree) => Cow::Owned(tree.to_points()),
            _ => {
                return Ok(Some(Self {
                    tree: Cow::Borrowed(cloud.tree()),
                    originals: cloud
                        .matrix
                        .as_ref()
                        .map(|matrix| matrix.points.coordinates().to_vec()),
                    leaves_one_out: matches!(queries, Queries::LeaveOneOut),
                }));
            }
        };
        if points.dim() != cloud.dim() {
            let (queries, references) = (points.dim(), cloud.dim());
            return Err(dualtree_core::Error::QueryDimension { queries, references }.into());
        }
        if points.is_empty() {
            return Ok(None);
        }
        let builder = References::tree_builder(cloud.dim()).units(&cloud.bandwidths);
        let Some(matrix) = &cloud.matrix else {
            let tree = Cow::Owned(builder.build(&points)?);
            return Ok(Some(Self { tree, originals: None, leaves_one_out: false }));
        };
        let images: Vec<f64> = matrix.map.images(&points).iter().map(|x| x.high).collect();
        let images = Points::new(images, cloud.dim()).map_err(|error| match error {
            spatial_tree::Error::Coordinate { row, .. } => Error::TooFar { row },
            other => other.into(),
        })?;
        let tree = Cow::Owned(builder.build(&images)?);
        Ok(Some(Self {
            tree,
            originals: Some(points.coordinates().to_vec()),
            leaves_one_out: false,
        }))
    }
}

/// Progress and cancellation. A step is a query.
pub(super) struct Meter<'a> {
    pub options: &'a Options,
    total: u64,
    done: AtomicU64,
    work: AtomicU64,
    is_cancelled: AtomicBool,
}

impl<'a> Meter<'a> {
    pub fn new(options: &'a Options, queries: usize) -> Self {
        let total = queries as u64;
        Self { options, total, done: 0.into(), work: 0.into(), is_cancelled: false.into() }
    }

    /// Reports that all but this many queries are done.
    pub fn leave(&self, open: usize) -> Result<(), dualtree_core::Error> {
        self.done.store(self.total - open as u64, Relaxed);
        self.report_work(PAIRS_BETWEEN_REPORTS)
    }

    /// The options of a sum within this one, which can be cancelled.
    pub fn inner_options(&self) -> Options {
        self.options.reporting(self.progress())
    }

    fn progress(&self) -> Progress {
        Progress::new(self.done.load(Relaxed), self.total)
    }
}

impl Report for Meter<'_> {
    fn report_work(&self, pairs: u64) -> Result<(), dualtree_core::Error> {
        let before = self.work.fetch_add(pairs, Relaxed);
        let is_due = before % PAIRS_BETWEEN_REPORTS + pairs >= PAIRS_BETWEEN_REPORTS;
        if is_due && self.options.report(self.progress()).is_err() {
            self.is_cancelled.store(true, Relaxed);
        }
        if self.is_cancelled.load(Relaxed) { Err(dualtree_core::Error::Cancelled) } else { Ok(()) }
    }
}
