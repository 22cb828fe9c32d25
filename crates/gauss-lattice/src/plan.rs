//! Points in their blocks, ready for any weights.

use std::sync::{Mutex, PoisonError};

use crate::bins::Bins;
use crate::choice::choose_regions;
use crate::error::expect_length;
use crate::grid::Grid;
use crate::patch::Patch;
use crate::region::Region;
use crate::sum::Sum;
use crate::window::for_window;
use crate::{Column, Density, Error, Estimate, Lattice, Receiver};

/// The columns of one pass have patches of at most this many nodes in all, which stay in cache.
const CACHED_NODES: usize = 1 << 15;
/// More columns in one pass would gain nothing.
const MOST_COLUMNS: usize = 8;

/// References and queries sorted into blocks, and the choice of which queries to take.
///
/// It does not depend on the weights, so one plan serves many sums. They run on rayon's current
/// thread pool, and give the same bits on any number of threads.
#[derive(Debug)]
pub struct Plan<'a> {
    pub(crate) lattice: &'a Lattice,
    pub(crate) grid: Grid,
    /// They are summed one after another.
    pub(crate) regions: Vec<Region>,
    references: Bins<'a>,
    /// `None` if the queries are the references.
    queries: Option<Bins<'a>>,
}

impl<'a> Plan<'a> {
    pub(crate) fn new(
        lattice: &'a Lattice,
        references: &[&'a [f64]],
        queries: &[&'a [f64]],
        rival: &dyn Fn(Density) -> f64,
    ) -> Result<Self, Error> {
        check_columns(references, lattice.shape.dim)?;
        check_columns(queries, lattice.shape.dim)?;
        let origin: Vec<f64> = queries.iter().map(|column| rough_median(column)).collect();
        let grid = Grid::new(lattice.shape, lattice.stencil.sigma, &lattice.bandwidths, &origin);
        let are_same = references.iter().zip(queries).all(|(a, b)| std::ptr::eq(*a, *b));
        let references = Bins::new(&grid, lattice.set, references, "reference")?;
        let queries =
            if are_same { None } else { Some(Bins::new(&grid, lattice.set, queries, "query")?) };
        let query_bins = queries.as_ref().unwrap_or(&references);
        let regions = choose_regions(lattice, &references, query_bins, rival);
        Ok(Self { lattice, grid, regions, references, queries })
    }

    /// The number of queries that a sum gives an estimate for.
    pub fn taken(&self) -> usize {
        self.regions.iter().map(Region::query_count).sum()
    }

    /// The most bytes that a sum holds in blocks at once.
    pub fn bytes(&self) -> usize {
        self.regions.iter().map(|region| region.bytes(self.lattice)).max().unwrap_or(0)
    }

    /// About how many nanoseconds a sum takes on one thread.
    pub fn cost(&self) -> f64 {
        let preparations = self.regions.iter().map(|region| region.preparation(self.lattice));
        preparations.sum::<f64>() + self.lattice.costs().query * self.taken() as f64
    }

    /// Σⱼ wⱼ·exp(−|q − rⱼ|²/2h²) at each query q, or `None` where the query is not taken.
    ///
    /// # Errors
    /// If there is not one weight for each reference, or one is negative or not finite.
    pub fn sum(&self, weights: &[f64]) -> Result<Vec<Option<Estimate>>, Error> {
        let collector = Collector(Mutex::new(vec![None; self.queries().columns[0].len()]));
        self.sum_into(weights, &collector)?;
        Ok(collector.0.into_inner().unwrap_or_else(PoisonError::into_inner))
    }

    /// As [`sum`](Self::sum), but hands the estimates over as they come, and can be cancelled.
    ///
    /// # Errors
    /// As [`sum`](Self::sum), and if the receiver cancels.
    pub fn sum_into(&self, weights: &[f64], receiver: &dyn Receiver) -> Result<(), Error> {
        self.sum_columns(&[Column::new(weights, receiver)?])
    }

    /// Several sums, which share the points' windows, as many at once as the memory limit allows.
    /// Each has the bits that it would have alone. The first one's receiver can cancel them.
    ///
    /// # Errors
    /// If a column has not one weight for each reference, or they are cancelled.
    pub fn sum_columns(&self, columns: &[Column<'_>]) -> Result<(), Error> {
        for column in columns {
            expect_length(
                "weights",
                self.references.columns[0].len(),
                column.weights.values.len(),
            )?;
        }
        for together in columns.chunks(self.columns_at_once()).filter(|_| !self.regions.is_empty())
        {
            let watch = columns[0].receiver;
            for_window!(self.lattice.stencil.window, L => Sum::<L>::new(self, together, watch).run())?;
        }
        Ok(())
    }

    /// The number of columns that share one pass over the points.
    pub fn columns_at_once(&self) -> usize {
        let by_memory = self.lattice.memory_limit / self.bytes().max(1);
        by_memory.min(CACHED_NODES / self.patch().length).clamp(1, MOST_COLUMNS)
    }

    pub(crate) fn patch(&self) -> Patch {
        Patch::new(
            self.grid.shape,
            self.grid.packing,
            self.lattice.stencil.window,
            self.lattice.set,
        )
    }

    pub(crate) fn references(&self) -> &Bins<'a> {
        &self.references
    }

    pub(crate) fn queries(&self) -> &Bins<'a> {
        self.queries.as_ref().unwrap_or(&self.references)
    }
}

/// Puts each estimate in its query's place.
struct Collector(Mutex<Vec<Option<Estimate>>>);

impl Receiver for Collector {
    fn receive(&self, queries: &[u32], estimates: &[Estimate]) {
        let mut all = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        for (&query, &estimate) in queries.iter().zip(estimates) {
            all[query as usize] = Some(estimate);
        }
    }
}

fn check_columns(columns: &[&[f64]], dim: usize) -> Result<(), Error> {
    expect_length("columns", dim, columns.len())?;
    let count = columns[0].len();
    if u32::try_from(count).is_err() {
        return Err(Error::TooManyPoints { count });
    }
    columns.iter().try_for_each(|column| expect_length("points on an axis", count, column.len()))
}

/// The median of a few evenly spaced values, so that outliers do not move the lattice off the bulk.
fn rough_median(column: &[f64]) -> f64 {
    const SAMPLES: usize = 63;
    let step = column.len().div_ceil(SAMPLES).max(1);
    let mut samples: Vec<f64> = column.iter().step_by(step).copied().collect();
    samples.sort_unstable_by(f64::total_cmp);
    samples.get(samples.len() / 2).copied().unwrap_or(0.0)
}
