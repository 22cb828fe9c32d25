//! The axes of the clusters, as opposed to those of the whole cloud.
//!
//! Near pairs lie within one cluster, so the scatter of their differences has its shape. That
//! scatter then says which pairs are near, and the two are iterated until they agree.

use dualtree_core::Points;
use nalgebra::{DMatrix, DVector};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::axes::Upright;
use super::pilot::Pilot;
use crate::Error;
use crate::estimates::select::draws::Draws;
use crate::estimates::select::task::Task;

/// Pairs are drawn until this many are near, or their differences have this many coordinates.
const NEAR_PAIRS: usize = 1 << 13;
const MOST_COORDINATES: usize = 1 << 21;
/// If fewer pairs than this are near, the next nearest make up the number.
const LEAST_NEAR_PAIRS: usize = 1 << 11;
/// The pairs that are near must stand for this many distinct ones for each entry of the matrix.
const PAIRS_FOR_AN_ENTRY: f64 = 10.0;
/// The share of pairs that may be near, unless that leaves too few. Two clusters put half within.
const GREATEST_NEAR_SHARE: f64 = 0.4;
/// The iteration ends when no entry of the scatter, in its own last frame, changes more than this.
const SETTLED: f64 = 4e-3;
const MOST_ITERATIONS: usize = 25;
/// The frame's least variance over its greatest, which keeps the matrix clear of singular.
const THINNEST: f64 = 1e-11;
/// The least width along an axis of the frame, where those sought are near 1.
const LEAST_WIDTH: f64 = 0.02;
/// Points more widths than this from the median are moved in, so that squares stay finite.
const FARTHEST: f64 = 1e100;

/// Coordinates in which the clusters are round. The matrices are in units of the upright widths.
pub(super) struct Frame {
    /// A column for each of the frame's axes.
    pub axes: DMatrix<f64>,
    /// ln |det axes|.
    pub log_volume: f64,
    /// The floors of the data's axes.
    pub upright_floors: Vec<f64>,
    inverse: DMatrix<f64>,
    upright_widths: Vec<f64>,
}

impl Frame {
    /// Pinned axes are not turned. `None` if there is nothing to turn, or the pairs show no shape.
    pub fn of_clusters(
        task: &Task<'_>,
        draws: &Draws,
        upright: &Upright,
    ) -> Result<Option<Self>, Error> {
        let dim = draws.data.dim();
        let free = Vec::from_iter((0..dim).filter(|&axis| !upright.pinned[axis]));
        if free.len() < 2 {
            return Ok(None);
        }
        let pilot = Pilot::new(draws.concentration.recip(), dim);
        let differences = Differences::draw(draws, &upright.widths, pilot);
        let floors = Vec::from_iter(upright.floors.iter().zip(&upright.widths).map(|(f, w)| f / w));
        let mut frame = Self {
            axes: DMatrix::identity(dim, dim),
            log_volume: 0.0,
            upright_floors: floors,
            inverse: DMatrix::identity(dim, dim),
            upright_widths: upright.widths.clone(),
        };
        for _ in 0..MOST_ITERATIONS {
            task.watch.check()?;
            let Some(scatter) = differences.near_scatter(&frame.inverse) else { return Ok(None) };
            let mut covariance = scatter / pilot.narrow;
            // Without this, rows that share a value would flatten the frame against their axis.
            for (axis, floor) in frame.upright_floors.iter().enumerate() {
                covariance[(axis, axis)] = covariance[(axis, axis)].max(floor * floor);
            }
            let last_inverse = frame.inverse.clone();
            frame.align_with(&covariance, &free);
            let change = last_inverse * &frame.axes;
            let change = &change * change.transpose();
            if (change - DMatrix::identity(dim, dim)).amax() < SETTLED {
                break;
            }
        }
        Ok(Some(frame))
    }

    /// Makes the free axes those of a covariance's ellipsoid.
    fn align_with(&mut self, covariance: &DMatrix<f64>, free: &[usize]) {
        let eigen = covariance.select_rows(free).select_columns(free).symmetric_eigen();
        let least = (THINNEST * eigen.eigenvalues.max()).max(f64::MIN_POSITIVE);
        let lengths = eigen.eigenvalues.map(|variance| variance.max(least).sqrt());
        for ((direction, length), &turned) in
            eigen.eigenvectors.column_iter().zip(&lengths).zip(free)
        {
            for (cosine, &axis) in direction.iter().zip(free) {
                self.axes[(axis, turned)] = cosine * length;
                self.inverse[(turned, axis)] = cosine / length;
            }
        }
        self.log_volume = lengths.map(f64::ln).sum();
    }

    /// The least width along each of the frame's axes.
    pub fn floors(&self) -> Vec<f64> {
        let floors = DVector::from_row_slice(&self.upright_floors);
        let blur = &self.inverse * DMatrix::from_diagonal(&floors);
        blur.row_iter().map(|row| row.norm().max(LEAST_WIDTH)).collect()
    }

    pub fn coordinates(
        &self,
        task: &Task<'_>,
        points: &Points<'_>,
    ) -> Result<Points<'static>, Error> {
        let upright = DMatrix::from_fn(points.dim(), points.len(), |axis, row| {
            let x = points.coordinates()[row * points.dim() + axis];
            in_widths(x - task.columns[axis].median, self.upright_widths[axis])
        });
        Ok(Points::new(Vec::from((&self.inverse * upright).data), points.dim())?)
    }
}

fn in_widths(distance: f64, width: f64) -> f64 {
    (distance / width).clamp(-FARTHEST, FARTHEST)
}

/// The differences of pairs of distinct points, drawn by weight with a fixed seed.
struct Differences {
    dim: usize,
    /// A row for each pair, in upright widths.
    coordinates: Vec<f64>,
    /// How many of them count as near.
    near: usize,
}

impl Differences {
    fn draw(draws: &Draws, widths: &[f64], pilot: Pilot) -> Self {
        let (data, dim) = (&draws.data, widths.len());
        // The parabolic kernel of this radius has the pilot's variance.
        let squared_reach = (dim as f64 + 4.0) * pilot.narrow;
        let cumulative = data.cumulative_shares();
        let mut rng = ChaCha8Rng::seed_from_u64(0);
        let mut coordinates = Vec::new();
        let mut near = 0;
        let distinct_pairs = data.len().saturating_mul(data.len()) / 2;
        for _ in 0..distinct_pairs.min(MOST_COORDINATES / dim).max(2 * NEAR_PAIRS) {
            let [a, b] = [(); 2].map(|()| cumulative.row_at(rng.random()));
            if a == b {
                continue;
            }
            let cells = data.point(a).iter().zip(data.point(b)).zip(widths);
            let difference = cells.map(|((a, b), &width)| in_widths(a - b, width));
            near += usize::from(difference.clone().map(|x| x * x).sum::<f64>() < squared_reach);
            coordinates.extend(difference);
            if near == NEAR_PAIRS {
                break;
            }
        }
        let pairs = coordinates.len() / dim;
        let needed_share = PAIRS_FOR_AN_ENTRY * (dim as f64 / pilot.draws).powi(2);
        let near = near.max(LEAST_NEAR_PAIRS).min((GREATEST_NEAR_SHARE * pairs as f64) as usize);
        let near = near.max((needed_share * pairs as f64) as usize).min(pairs.saturating_sub(1));
        Self { dim, coordinates, near }
    }

    /// The covariance of the nearest differences, under a parabolic kernel in the given frame.
    fn near_scatter(&self, to_frame: &DMatrix<f64>) -> Option<DMatrix<f64>> {
        let frame_rows = to_frame.transpose();
        let squared_length = |difference: &[f64]| -> f64 {
            let along = |row: &[f64]| row.iter().zip(difference).map(|(a, b)| a * b).sum::<f64>();
            frame_rows.as_slice().chunks_exact(self.dim).map(|row| along(row).powi(2)).sum()
        };
        let differences = self.coordinates.chunks_exact(self.dim);
        let squares = Vec::from_iter(differences.clone().map(squared_length));
        if self.near == 0 {
            return None;
        }
        let rim = *squares.clone().select_nth_unstable_by(self.near, f64::total_cmp).1;

        let mut scatter = DMatrix::<f64>::zeros(self.dim, self.dim);
        let mut total = 0.0;
        for (difference, square) in differences.zip(squares).filter(|(_, square)| *square < rim) {
            let weight = 1.0 - square / rim;
            total += weight;
            for (column, x) in scatter.as_mut_slice().chunks_exact_mut(self.dim).zip(difference) {
                column.iter_mut().zip(difference).for_each(|(entry, y)| *entry += weight * x * y);
            }
        }
        scatter /= total;
        scatter.trace().is_normal().then_some(scatter)
    }
}
