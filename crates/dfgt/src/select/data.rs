//! The points that have weight, and their moments.

use dualtree_core::{Error as SumError, Points};
use nalgebra::DMatrix;

use crate::Error;

/// At least two distinct points, each with a positive share of the weight.
pub(super) struct Data<'a> {
    pub points: Points<'a>,
    /// The weights, divided by their total.
    pub shares: Vec<f64>,
    pub has_equal_shares: bool,
    /// The row with the greatest share, and the others' total, which 1 − share would get wrong.
    heaviest: (usize, f64),
}

impl<'a> Data<'a> {
    pub fn new(points: &Points<'a>, weights: Option<&[f64]>) -> Result<Self, Error> {
        if points.is_empty() {
            return Err(SumError::NoReferences.into());
        }
        let mut shares = match weights {
            Some(weights) => relative_weights(weights, points.len())?,
            None => vec![1.0; points.len()],
        };
        let total = total(shares.iter().copied());
        shares.iter_mut().for_each(|share| *share /= total);
        let points = if shares.iter().all(|share| share.is_normal()) {
            points.clone()
        } else {
            let kept = points.rows().zip(&shares).filter(|(_, share)| share.is_normal());
            Points::new(Vec::from_iter(kept.flat_map(|(point, _)| point).copied()), points.dim())?
        };
        shares.retain(|share| share.is_normal());
        if points.rows().all(|point| point == &points.coordinates()[..points.dim()]) {
            return Err(Error::TooFewDistinctPoints);
        }
        let row = (0..shares.len()).fold(0, |a, b| if shares[b] > shares[a] { b } else { a });
        let others = self::total(shares[..row].iter().chain(&shares[row + 1..]).copied());
        let has_equal_shares = shares.iter().all(|&share| share == shares[0]);
        Ok(Self { points, shares, has_equal_shares, heaviest: (row, others) })
    }

    pub fn len(&self) -> usize {
        self.shares.len()
    }

    pub fn dim(&self) -> usize {
        self.points.dim()
    }

    pub fn column(&self, axis: usize) -> impl Iterator<Item = f64> + Clone {
        self.points.rows().map(move |point| point[axis])
    }

    /// The share of all rows but this one.
    pub fn others(&self, row: usize) -> f64 {
        if row == self.heaviest.0 { self.heaviest.1 } else { 1.0 - self.shares[row] }
    }

    /// The weighted mean of a function of the row.
    pub fn mean(&self, value: impl Fn(usize) -> f64) -> f64 {
        total(self.shares.iter().enumerate().map(|(row, share)| share * value(row)))
    }

    /// Σ share², the reciprocal of the effective number of points.
    pub fn concentration(&self) -> f64 {
        self.mean(|row| self.shares[row])
    }

    /// Each axis's unbiased standard deviation, which is 0 only for a constant column.
    pub fn deviations(&self) -> Vec<f64> {
        let freedom = self.mean(|row| self.others(row));
        let deviation = |axis| {
            let (unit, residuals) = self.residuals(axis);
            unit * (self.mean(|row| residuals[row].powi(2)) / freedom).sqrt()
        };
        (0..self.dim()).map(deviation).collect()
    }

    /// The correlations of columns that are not constant.
    pub fn correlations(&self) -> DMatrix<f64> {
        let mut columns = DMatrix::zeros(self.len(), self.dim());
        for (axis, mut column) in columns.column_iter_mut().enumerate() {
            let (_, residuals) = self.residuals(axis);
            let length = self.mean(|row| residuals[row].powi(2)).sqrt();
            for ((to, x), share) in column.iter_mut().zip(residuals).zip(&self.shares) {
                *to = x * share.sqrt() / length;
            }
        }
        let product = |i: usize, j: usize| {
            total(columns.column(i).iter().zip(columns.column(j)).map(|(x, y)| x * y))
        };
        let dim = self.dim();
        let mut matrix = DMatrix::from_fn(dim, dim, |i, j| if i > j { product(i, j) } else { 1.0 });
        matrix.fill_upper_triangle_with_lower_triangle();
        matrix
    }

    /// A unit, and a column's distances from its mean in that unit, where their squares cannot
    /// overflow. A point of the data is subtracted first, so an offset fakes no variance.
    fn residuals(&self, axis: usize) -> (f64, Vec<f64>) {
        let origin = self.points.coordinates()[self.heaviest.0 * self.dim() + axis];
        let unit =
            self.column(axis).fold(f64::MIN_POSITIVE, |unit, x| unit.max((x - origin).abs()));
        let mut residuals: Vec<f64> = self.column(axis).map(|x| (x - origin) / unit).collect();
        let mean = self.mean(|row| residuals[row]);
        residuals.iter_mut().for_each(|x| *x -= mean);
        (unit, residuals)
    }
}

/// The weights over the greatest, so that their total is finite.
fn relative_weights(weights: &[f64], points: usize) -> Result<Vec<f64>, SumError> {
    if weights.len() != points {
        return Err(SumError::WeightCount { weights: weights.len(), points });
    }
    if let Some(row) = weights.iter().position(|weight| !weight.is_finite()) {
        return Err(SumError::Weight { row, value: weights[row] });
    }
    if let Some(row) = weights.iter().position(|&weight| weight < 0.0) {
        return Err(SumError::NegativeWeight { row, value: weights[row] });
    }
    match weights.iter().copied().fold(0.0, f64::max) {
        0.0 => Err(SumError::ZeroWeights),
        greatest => Ok(weights.iter().map(|weight| weight / greatest).collect()),
    }
}

/// A compensated sum: within two roundings of the terms' total size.
pub(super) fn total(terms: impl Iterator<Item = f64>) -> f64 {
    let (sum, rest) = terms.fold((0.0, 0.0), |(sum, rest): (f64, f64), term| {
        let next = sum + term;
        let from_term = next - sum;
        (next, rest + ((sum - (next - from_term)) + (term - from_term)))
    });
    if sum.is_finite() { sum + rest } else { sum }
}
