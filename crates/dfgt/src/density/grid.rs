//! Regular grids of queries.

use dualtree_core::Points;

use super::KernelDensity;
use crate::{Error, Kernel};

/// Evenly spaced values on each axis, and every combination of them.
///
/// ```
/// use dfgt::{KernelDensity, Options, Points};
///
/// let estimate = KernelDensity::new(&Points::from_rows(&[[0.0, 0.0], [1.0, 2.0]])?, 0.5)?;
/// let grid = estimate.grid(50)?;
/// let density = estimate.density(&grid.points()?, &Options::new())?;
/// assert_eq!(density.values.len(), 50 * 50);
/// assert_eq!(grid.axes()[0][0], -2.0);
/// # Ok::<(), dfgt::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Grid {
    axes: Vec<Vec<f64>>,
}

impl Grid {
    /// The most coordinates in a grid, which is its points times its axes: a gibibyte of them.
    pub const MAX_COORDINATES: usize = 1 << 27;

    /// Takes the first value, the last value and the number of values of each axis.
    ///
    /// # Errors
    /// As [`Grid::check_size`], and if an axis's ends are out of order or not within ±1e300.
    pub fn new(axes: &[(f64, f64, usize)]) -> Result<Self, Error> {
        Self::check_size(&axes.iter().map(|&(_, _, count)| count).collect::<Vec<_>>())?;
        let values = |(axis, &(first, last, count)): (usize, &(f64, f64, usize))| {
            let limit = Points::MAX_COORDINATE;
            if !(-limit <= first && first <= last && last <= limit) {
                return Err(Error::GridRange { axis, first, last });
            }
            let step = (last - first) / (count - 1) as f64;
            let inner = (0..count - 1).map(|at| (first + at as f64 * step).min(last));
            Ok(inner.chain([last]).collect())
        };
        Ok(Self { axes: axes.iter().enumerate().map(values).collect::<Result<_, _>>()? })
    }

    /// Checks the number of values on each axis, and allocates nothing.
    ///
    /// # Errors
    /// If there is no axis, one has fewer than 2 values, or there would be more than
    /// [`Grid::MAX_COORDINATES`].
    pub fn check_size(counts: &[usize]) -> Result<(), Error> {
        let dim = counts.len();
        if dim == 0 {
            return Err(spatial_tree::Error::Dimension { dim }.into());
        }
        if let Some(axis) = counts.iter().position(|&count| count < 2) {
            return Err(Error::GridCount { axis, count: counts[axis] });
        }
        let points: f64 = counts.iter().map(|&count| count as f64).product();
        let limit = Self::MAX_COORDINATES / dim;
        if points > limit as f64 { Err(Error::GridSize { points, dim, limit }) } else { Ok(()) }
    }

    /// The ends of [`KernelDensity::grid`], for the command. If no point has weight, all count.
    #[doc(hidden)]
    pub fn extent(
        points: &Points<'_>,
        weights: impl Iterator<Item = f64> + Clone,
        kernel: Kernel,
        widths: &[f64],
    ) -> Vec<(f64, f64)> {
        let has_weight = weights.clone().any(|weight| weight != 0.0);
        let mut ends = vec![(f64::MAX, f64::MIN); points.dim()];
        for (point, _) in points.rows().zip(weights).filter(|&(_, w)| w != 0.0 || !has_weight) {
            for ((first, last), &x) in ends.iter_mut().zip(point) {
                (*first, *last) = (first.min(x), last.max(x));
            }
        }
        let reach = match kernel {
            Kernel::Gaussian => 4.0,
            _ if kernel.is_bounded() => 1.1,
            _ => 10.0,
        };
        let widen = |((first, last), width): ((f64, f64), &f64)| {
            let limit = Points::MAX_COORDINATE;
            let first = (first - reach * width).min(first.next_down()).max(-limit);
            (first, (last + reach * width).max(last.next_up()).min(limit))
        };
        ends.into_iter().zip(widths).map(widen).collect()
    }

    /// The values on each axis.
    pub fn axes(&self) -> &[Vec<f64>] {
        &self.axes
    }

    /// Every point, with the last axis changing fastest.
    ///
    /// # Errors
    /// If they do not fit in memory.
    pub fn points(&self) -> Result<Points<'static>, Error> {
        let (dim, count) = (self.axes.len(), self.axes.iter().map(Vec::len).product::<usize>());
        let mut coordinates = Vec::new();
        coordinates.try_reserve_exact(count * dim).map_err(|_| Error::Memory { count, dim })?;
        coordinates.resize(count * dim, 0.0);
        for (mut rest, point) in coordinates.chunks_exact_mut(dim).enumerate() {
            for (x, values) in point.iter_mut().zip(&self.axes).rev() {
                (*x, rest) = (values[rest % values.len()], rest / values.len());
            }
        }
        Ok(Points::new(coordinates, dim)?)
    }
}

impl KernelDensity {
    /// A grid of `count` values an axis around the points that have weight. It extends past them by
    /// 4 bandwidths for the Gaussian, 1.1 for a bounded kernel, and 10 otherwise.
    ///
    /// # Errors
    /// As [`Grid::check_size`].
    pub fn grid(&self, count: usize) -> Result<Grid, Error> {
        Grid::check_size(&vec![count; self.dim()])?;
        let weights = self.sum.references().log_weights().map(|log| f64::from(log.is_finite()));
        let extent = Grid::extent(&self.points(), weights, self.kernel, self.sum.widths());
        Grid::new(&Vec::from_iter(extent.into_iter().map(|(first, last)| (first, last, count))))
    }
}
