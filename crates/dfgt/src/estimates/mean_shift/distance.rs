//! Distances in bandwidths, and the search for a near mode.

use dualtree_core::{Double, Points};
use rayon::prelude::*;
use smallvec::SmallVec;

use crate::sums::moments::Cloud;

/// The axis along which some points are sorted, so that a search can stop early.
pub(super) struct Sweep {
    pub axis: usize,
    /// No offset of one bandwidth is longer than this along it.
    pub width: f64,
}

impl Sweep {
    /// The axis that cuts the points into the most slices one bandwidth thick.
    pub fn new(cloud: &Cloud, coordinates: &[f64]) -> Self {
        let widths = widths(cloud);
        let slices = |&axis: &usize| {
            let column = coordinates.iter().skip(axis).step_by(widths.len());
            let mut slices: Vec<f64> = column.map(|x| (x / widths[axis]).floor()).collect();
            slices.sort_unstable_by(f64::total_cmp);
            slices.dedup();
            slices.len()
        };
        let axis = (0..widths.len()).max_by_key(slices).unwrap_or(0);
        Self { axis, width: widths[axis] }
    }
}

fn widths(cloud: &Cloud) -> Vec<f64> {
    let mut widths = vec![0.0_f64; cloud.dim()];
    for axis in 0..cloud.dim() {
        let mut offset = vec![0.0; cloud.dim()];
        offset[axis] = 1.0;
        cloud.stretch(&mut offset);
        widths.iter_mut().zip(offset).for_each(|(width, x)| *width = width.hypot(x));
    }
    widths
}

/// For each point, the number of the mode that is nearest in bandwidths.
pub(super) fn nearest(cloud: &Cloud, modes: &Points<'_>, points: &Points<'_>) -> Vec<u32> {
    let Sweep { axis, width } = Sweep::new(cloud, modes.coordinates());
    let mut modes: Vec<(u32, &[f64])> = (0..).zip(modes.rows()).collect();
    modes.sort_by(|a, b| a.1[axis].total_cmp(&b.1[axis]));
    let of_point = |point: &[f64]| {
        let (before, after) =
            modes.split_at(modes.partition_point(|(_, mode)| mode[axis] < point[axis]));
        let mut best = (f64::INFINITY, 0);
        let mut search = |side: &mut dyn Iterator<Item = &(u32, &[f64])>| {
            for &(number, mode) in side {
                if (mode[axis] - point[axis]).abs() / width > best.0 {
                    break;
                }
                let distance = distance(cloud, point, mode);
                if distance < best.0 {
                    best = (distance, number);
                }
            }
        };
        search(&mut after.iter());
        search(&mut before.iter().rev());
        best.1
    };
    points.coordinates().par_chunks_exact(points.dim()).map(of_point).collect()
}

pub(super) fn place(cloud: &Cloud, origin: &[f64], point: &[f64]) -> SmallVec<[f64; 4]> {
    let mut offset: SmallVec<[Double; 4]> = smallvec::smallvec![Double::ZERO; point.len()];
    cloud.offset(origin, point, &mut offset);
    offset.iter().map(|x| x.high).collect()
}

pub(super) fn distance(cloud: &Cloud, from: &[f64], to: &[f64]) -> f64 {
    place(cloud, from, to).iter().map(|x| x * x).sum::<f64>().sqrt()
}
