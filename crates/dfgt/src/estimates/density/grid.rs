//! Regular grids of queries.

use dualtree_core::Points;

use super::KernelDensity;
use crate::sums::domains::sphere::LONGITUDE;
use crate::{AnyKernel, Axis, Domain, Error, Kernel};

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
        let reach = reach(kernel.into());
        let widen_axis = |(ends, width): ((f64, f64), &f64)| widen(ends, reach * width);
        ends.into_iter().zip(widths).map(widen_axis).collect()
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
    /// A grid of `count` values an axis around the points that have weight. It extends past each by
    /// 4 of its bandwidths for the Gaussian, 1.1 for a bounded kernel, and 10 otherwise. It stops at
    /// limits and poles, and spans the whole of a period. Longitudes span the shortest arc that will
    /// do, and so go on past 180 if that crosses the date line.
    ///
    /// # Errors
    /// As [`Grid::check_size`].
    pub fn grid(&self, count: usize) -> Result<Grid, Error> {
        Grid::check_size(&vec![count; self.dim()])?;
        let (points, logs) = (self.points(), self.engine.log_weights());
        let scale = |row: usize| self.scales().map_or(1.0, |scales| scales[row]);
        let rows = points.rows().enumerate().filter(|&(row, _)| logs[row].high.is_finite());
        // Each point that counts, and its reach in bandwidths.
        let reaches = rows.map(|(row, point)| (point, reach(self.any_kernel()) * scale(row)));
        let widths = self.bandwidth().widths(self.dim());
        let ends = |axis: usize, width: f64| {
            let ends =
                reaches.clone().map(|(at, reach)| widen((at[axis], at[axis]), reach * width));
            let (first, last) =
                ends.fold((f64::MAX, f64::MIN), |a, b| (a.0.min(b.0), a.1.max(b.1)));
            match self.domain().axis(axis) {
                Axis::Free => (first, last),
                Axis::Support { low, high } => (first.max(low), last.min(high)),
                Axis::Period { low, high } => (low, high),
            }
        };
        let extent = match self.domain() {
            Domain::Sphere(unit) => {
                let degrees = widths[0] / unit.in_a_degree();
                let arcs = reaches.clone().map(|(place, reach)| (place, reach * degrees));
                vec![longitudes(arcs), ends(1, degrees)]
            }
            _ => widths.iter().enumerate().map(|(axis, &width)| ends(axis, width)).collect(),
        };
        Grid::new(&Vec::from_iter(extent.into_iter().map(|(first, last)| (first, last, count))))
    }
}

/// How many bandwidths a grid extends past the points.
fn reach(kernel: AnyKernel) -> f64 {
    match kernel.kind() {
        Kernel::Gaussian => 4.0,
        _ if kernel.is_bounded() => 1.1,
        _ => 10.0,
    }
}

fn widen((first, last): (f64, f64), margin: f64) -> (f64, f64) {
    let limit = Points::MAX_COORDINATE;
    let first = (first - margin).min(first.next_down()).max(-limit);
    (first, (last + margin).max(last.next_up()).min(limit))
}

/// The shortest range of longitudes that holds some caps: each a place, and a radius in degrees.
fn longitudes<'a>(caps: impl Iterator<Item = (&'a [f64], f64)>) -> (f64, f64) {
    /// If the caps leave no gap this wide, the range is the whole globe.
    const LEAST_GAP: f64 = 60.0;
    const WHOLE: (f64, f64) = (-180.0, 180.0);
    let mut arcs = Vec::new();
    for (place, radius) in caps {
        if radius + place[1].abs() >= 90.0 {
            return WHOLE;
        }
        let half = (radius.to_radians().sin() / place[1].to_radians().cos()).min(1.0).asin();
        let longitude = LONGITUDE.reduce(place[0]);
        let (west, east) = widen((longitude, longitude), half.to_degrees());
        let turn = if west < -180.0 { 360.0 } else { 0.0 };
        arcs.push((west + turn, east + turn));
    }
    arcs.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let farthest = arcs.iter().map(|arc| arc.1).fold(f64::MIN, f64::max);
    let mut covered = farthest - 360.0;
    let mut shortest = WHOLE;
    let mut widest_gap = LEAST_GAP;
    for (at, &(west, east)) in arcs.iter().enumerate() {
        if west - covered > widest_gap {
            widest_gap = west - covered;
            shortest = (west, if at == 0 { farthest } else { covered + 360.0 });
        }
        covered = covered.max(east);
    }
    shortest
}
