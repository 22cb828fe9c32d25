//! Checked points, targets and weights.

use std::cmp::Ordering;

use dualtree_core::Points;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use crate::Error;

/// The rows that have weight.
pub(super) struct Sample {
    pub points: Points<'static>,
    /// Row-major.
    pub targets: Vec<f64>,
    pub columns: usize,
    pub weights: Vec<f64>,
}

impl Sample {
    pub fn new(
        points: &Points<'_>,
        targets: &[f64],
        columns: usize,
        weights: Option<&[f64]>,
    ) -> Result<Self, Error> {
        let rows = points.len();
        if rows == 0 {
            return Err(dualtree_core::Error::NoReferences.into());
        }
        if columns == 0 || rows.checked_mul(columns) != Some(targets.len()) {
            return Err(Error::Rows { what: "targets", values: targets.len(), columns, rows });
        }
        let is_in_range = |target: &f64| target.abs() <= Points::MAX_COORDINATE;
        if let Some(at) = targets.iter().position(|target| !is_in_range(target)) {
            return Err(Error::Target {
                row: at / columns,
                column: at % columns,
                value: targets[at],
            });
        }
        let weights = weights.map_or_else(|| vec![1.0; rows], <[f64]>::to_vec);
        check_weights(&weights, rows)?;
        let all = Self {
            points: points.clone().into_owned(),
            targets: targets.to_vec(),
            columns,
            weights,
        };
        let with_weight: Vec<usize> = (0..rows).filter(|&row| all.weights[row] > 0.0).collect();
        if with_weight.len() == rows { Ok(all) } else { all.select(&with_weight) }
    }

    pub fn len(&self) -> usize {
        self.weights.len()
    }

    pub fn point(&self, row: usize) -> &[f64] {
        &self.points.coordinates()[row * self.points.dim()..][..self.points.dim()]
    }

    pub fn target(&self, row: usize) -> &[f64] {
        &self.targets[row * self.columns..][..self.columns]
    }

    /// The weights in a unit in which their total is finite.
    pub fn shares(&self) -> Vec<f64> {
        let heaviest = self.weights.iter().copied().fold(0.0, f64::max);
        let total: f64 = self.weights.iter().map(|weight| weight / heaviest).sum();
        self.weights.iter().map(|weight| weight / heaviest / total).collect()
    }

    /// In sorted order, with copies merged: rows at one point that all have the same targets. Each
    /// would predict the others, and drive a cross-validated bandwidth to 0.
    pub fn without_copies(&self) -> Result<Self, Error> {
        let mut order: Vec<usize> = (0..self.len()).collect();
        order.par_sort_by(|&a, &b| {
            compare(self.point(a), self.point(b))
                .then_with(|| compare(self.target(a), self.target(b)))
        });
        let mut kept = Vec::new();
        let mut weights = Vec::new();
        for rows in order.chunk_by(|&a, &b| self.point(a) == self.point(b)) {
            if self.target(rows[0]) == self.target(rows[rows.len() - 1]) {
                kept.push(rows[0]);
                weights.push(rows.iter().map(|&row| self.weights[row]).sum::<f64>().min(f64::MAX));
            } else {
                kept.extend(rows);
                weights.extend(rows.iter().map(|&row| self.weights[row]));
            }
        }
        Ok(Self { weights, ..self.select(&kept)? })
    }

    /// The same `count` rows on every run.
    pub fn subsample(&self, count: usize) -> Result<Self, Error> {
        let rows = rand::seq::index::sample(&mut ChaCha8Rng::seed_from_u64(0), self.len(), count);
        self.select(&rows.into_vec())
    }

    fn select(&self, rows: &[usize]) -> Result<Self, Error> {
        let coordinates: Vec<f64> = rows.iter().flat_map(|&row| self.point(row)).copied().collect();
        Ok(Self {
            points: Points::new(coordinates, self.points.dim())?,
            targets: rows.iter().flat_map(|&row| self.target(row)).copied().collect(),
            columns: self.columns,
            weights: rows.iter().map(|&row| self.weights[row]).collect(),
        })
    }
}

fn compare(a: &[f64], b: &[f64]) -> Ordering {
    a.partial_cmp(b).unwrap_or(Ordering::Equal)
}

fn check_weights(weights: &[f64], points: usize) -> Result<(), dualtree_core::Error> {
    use dualtree_core::Error;
    if weights.len() != points {
        return Err(Error::WeightCount { weights: weights.len(), points });
    }
    match weights.iter().position(|weight| !(0.0..f64::INFINITY).contains(weight)) {
        Some(row) if weights[row].is_finite() => {
            Err(Error::NegativeWeight { row, value: weights[row] })
        }
        Some(row) => Err(Error::Weight { row, value: weights[row] }),
        None if weights.iter().all(|&weight| weight == 0.0) => Err(Error::ZeroWeights),
        None => Ok(()),
    }
}
