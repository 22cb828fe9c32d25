//! Weighted points, as they pass between machines.

use std::cmp::Ordering;

use dualtree_core::{Double, Points};

use crate::Error;

/// Points with their weights, or with the logarithms of those if the job says so.
#[derive(Clone, Debug)]
pub struct Cloud {
    pub(super) points: Points<'static>,
    pub(super) weights: Vec<f64>,
}

/// The references and the queries in one cell of a partition.
#[derive(Clone, Debug)]
pub struct Shard {
    /// What is summed over.
    pub references: Cloud,
    /// Where it is summed, unless that is at the references.
    pub queries: Option<Points<'static>>,
}

impl Shard {
    pub(super) fn query_points(&self) -> &Points<'static> {
        self.queries.as_ref().unwrap_or(&self.references.points)
    }
}

impl Cloud {
    /// The default weight is 1.
    ///
    /// # Errors
    /// If the number of weights is wrong.
    pub fn new(points: Points<'static>, weights: Option<Vec<f64>>) -> Result<Self, Error> {
        let weights = weights.unwrap_or_else(|| vec![1.0; points.len()]);
        if weights.len() != points.len() {
            let (weights, points) = (weights.len(), points.len());
            return Err(dualtree_core::Error::WeightCount { weights, points }.into());
        }
        Ok(Self { points, weights })
    }

    /// The points.
    pub fn points(&self) -> &Points<'static> {
        &self.points
    }

    /// A weight for each point.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// Adds up the plain weights of one sign at each point, within one rounding.
    ///
    /// # Errors
    /// None arise, as the points have been checked.
    pub fn merged(&self) -> Result<Self, Error> {
        let order = |&first: &usize, &second: &usize| {
            let is_negative = |row: usize| self.weights[row] < 0.0;
            let axes = row_of(&self.points, first).iter().zip(row_of(&self.points, second));
            let by_axis = axes.map(|(x, y)| x.total_cmp(y)).find(|order| order.is_ne());
            by_axis.unwrap_or_else(|| is_negative(first).cmp(&is_negative(second)))
        };
        let mut rows = Vec::from_iter(0..self.len());
        rows.sort_by(order);
        let mut firsts = Vec::new();
        let mut weights = Vec::new();
        for run in rows.chunk_by(|first, second| order(first, second) == Ordering::Equal) {
            firsts.push(run[0]);
            weights
                .push(run.iter().map(|&row| Double::from(self.weights[row])).sum::<Double>().high);
        }
        Ok(Self { points: select(&self.points, &firsts)?, weights })
    }

    pub(super) fn len(&self) -> usize {
        self.weights.len()
    }

    pub(super) fn rows_where(&self, test: impl Fn(&[f64]) -> bool) -> Vec<usize> {
        let rows = self.points.rows().enumerate();
        rows.filter(|(_, point)| test(point)).map(|(row, _)| row).collect()
    }

    pub(super) fn select(&self, rows: &[usize]) -> Result<Self, Error> {
        let weights = rows.iter().map(|&row| self.weights[row]).collect();
        Ok(Self { points: select(&self.points, rows)?, weights })
    }
}

#[inline]
pub(super) fn row_of<'a>(points: &'a Points<'_>, row: usize) -> &'a [f64] {
    &points.coordinates()[row * points.dim()..][..points.dim()]
}

pub(super) fn select(points: &Points<'_>, rows: &[usize]) -> Result<Points<'static>, Error> {
    let mut coordinates = Vec::with_capacity(rows.len() * points.dim());
    for &row in rows {
        coordinates.extend(row_of(points, row).iter().copied());
    }
    points_from(coordinates, points.dim())
}

pub(super) fn points_from(coordinates: Vec<f64>, dim: usize) -> Result<Points<'static>, Error> {
    Ok(Points::new(coordinates, dim).map_err(dualtree_core::Error::from)?)
}
