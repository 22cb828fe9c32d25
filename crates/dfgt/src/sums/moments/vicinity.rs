//! Bringing very distant queries to where their moments can be told apart.

use dualtree_core::Points;

use crate::Error;

/// No query is left more bandwidths than this outside the references' box, along any axis. Up to
/// there, twice the precision tells the references' terms apart.
const FARTHEST: f64 = 1e12;

#[derive(Clone, Debug)]
pub(crate) struct Vicinity {
    /// For each axis, the least and the greatest coordinate, and the bandwidth.
    axes: Vec<(f64, f64, f64)>,
}

impl Vicinity {
    pub fn new(points: &Points<'_>, widths: &[f64]) -> Self {
        let axis = |(axis, &width): (usize, &f64)| {
            let column = points.rows().map(|point| point[axis]);
            (column.clone().fold(f64::MAX, f64::min), column.fold(f64::MIN, f64::max), width)
        };
        Self { axes: widths.iter().enumerate().map(axis).collect() }
    }

    /// Each point that is too far moves straight towards the nearest point of the box.
    pub fn bring_near(&self, points: &Points<'_>) -> Result<Points<'static>, Error> {
        if points.dim() != self.axes.len() {
            let (queries, references) = (points.dim(), self.axes.len());
            return Err(dualtree_core::Error::QueryDimension { queries, references }.into());
        }
        let mut coordinates = points.coordinates().to_vec();
        for point in coordinates.chunks_exact_mut(points.dim()) {
            let gap = |(x, &(low, high, width)): (&f64, &(f64, f64, f64))| {
                (x - x.clamp(low, high)).abs() / width
            };
            let farthest = point.iter().zip(&self.axes).map(gap).fold(0.0, f64::max);
            if farthest > FARTHEST {
                for (x, &(low, high, _)) in point.iter_mut().zip(&self.axes) {
                    let nearest = x.clamp(low, high);
                    *x = nearest + (*x - nearest) * (FARTHEST / farthest);
                }
            }
        }
        Ok(Points::new(coordinates, points.dim())?)
    }
}
