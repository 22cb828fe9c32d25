//! What all the methods take and give.

use std::time::Instant;

use rayon::prelude::*;
use spatial_tree::Points;

use crate::error::{Error, expect};

/// References of weight 1 and a bandwidth.
#[derive(Clone, Debug)]
pub struct Problem<'a> {
    pub(crate) references: &'a Points<'a>,
    pub(crate) bandwidth: f64,
    /// The least and the greatest coordinate on each axis.
    pub(crate) extents: Vec<(f64, f64)>,
}

impl<'a> Problem<'a> {
    /// Checks the two and finds the references' bounding box.
    ///
    /// # Errors
    /// If there are no references, the bandwidth is not from 1e-100 to 1e100, or the box is over
    /// 1e15 bandwidths across. Within these limits no squared distance overflows.
    pub fn new(references: &'a Points<'a>, bandwidth: f64) -> Result<Self, Error> {
        expect(!references.is_empty(), "the number of references", 0.0, "at least 1")?;
        let valid = (1e-100..=1e100).contains(&bandwidth);
        expect(valid, "the bandwidth", bandwidth, "from 1e-100 to 1e100")?;
        let extent = |axis: usize| {
            let column = references.rows().map(|point| point[axis]);
            column.fold((f64::MAX, f64::MIN), |(low, high), x| (low.min(x), high.max(x)))
        };
        let extents = (0..references.dim()).into_par_iter().map(extent).collect();
        let problem = Self { references, bandwidth, extents };
        let diameter = problem.diameter();
        expect(diameter <= 1e15, "the diameter in bandwidths", diameter, "at most 1e15")?;
        Ok(problem)
    }

    pub(crate) fn dim(&self) -> usize {
        self.references.dim()
    }

    /// The bounding box's side on each axis, in bandwidths.
    pub(crate) fn widths(&self) -> impl Iterator<Item = f64> {
        self.extents.iter().map(|(low, high)| (high - low) / self.bandwidth)
    }

    /// The bounding box's diagonal, in bandwidths.
    pub(crate) fn diameter(&self) -> f64 {
        self.widths().map(|width| width * width).sum::<f64>().sqrt()
    }

    /// Whether the queries are the very references, and not a copy.
    pub(crate) fn is_own(&self, queries: &Points<'_>) -> bool {
        queries.dim() == self.dim()
            && std::ptr::eq(queries.coordinates(), self.references.coordinates())
    }

    pub(crate) fn expect_queries(&self, queries: &Points<'_>) -> Result<(), Error> {
        if self.is_own(queries) {
            return Ok(());
        }
        let dim = queries.dim();
        expect(dim == self.dim(), "the queries' dimension", dim as f64, "the references'")?;
        let outside = |point: &[f64]| {
            point.iter().zip(&self.extents).any(|(x, (low, high))| x < low || x > high)
        };
        queries.rows().position(outside).map_or(Ok(()), |row| Err(Error::Outside { row }))
    }
}

/// What a method may use.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// Bytes for grids and series, beside copies of the points. The default is 1 GiB.
    pub memory: u64,
    /// When to give up. The default is never.
    pub deadline: Option<Instant>,
}

impl Default for Limits {
    fn default() -> Self {
        Self { memory: 1 << 30, deadline: None }
    }
}

impl Limits {
    /// Whether the deadline has passed.
    pub fn expired(&self) -> bool {
        self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }

    pub(crate) fn expect_time(&self) -> Result<(), Error> {
        if self.expired() { Err(Error::Deadline) } else { Ok(()) }
    }

    pub(crate) fn expect_memory(&self, bytes: f64) -> Result<(), Error> {
        if bytes <= self.memory as f64 { Ok(()) } else { Err(Error::Memory { bytes }) }
    }
}

/// A method that has done its work on the references, and is ready for queries.
pub trait Method: Sync {
    /// The sum at each query, in order.
    ///
    /// # Errors
    /// If a query is outside the references' bounding box, or the deadline passes.
    fn sum(&self, queries: &Points<'_>, limits: &Limits) -> Result<Vec<f64>, Error>;
}
