//! The points that have weight, and their moments.

use dualtree_core::{Error as SumError, Points};
use nalgebra::DMatrix;

use super::chart::Chart;
use crate::sums::domains::weights::check_weights;
use crate::{CountedRows, Domain, Error};

/// The greatest ratio of one row's share to that of the next heaviest. Beyond it, the others are
/// too light to show in any mean, and only their proportions matter, which must not underflow.
const GREATEST_LEAD: f64 = 1e200;
/// A share that would underflow is raised to this, so that an infinite term still tells.
const LEAST_SHARE: f64 = f64::from_bits(1);

/// At least two distinct points, each with a positive weight.
pub(super) struct Data<'a> {
    /// Their coordinates on the chart.
    pub points: Points<'a>,
    pub chart: Chart,
    /// The points on their domain, if it needs a chart.
    places: Option<Points<'a>>,
    /// The weights as given, unless all are equal. The sums take these, since a point too light to
    /// have a share may still be another's only neighbour.
    pub weights: Option<Vec<f64>>,
    /// If the weights are numbers of repeats, and not all 1: their total.
    total_count: Option<f64>,
    /// If rows of weight 0 were dropped: the place in the input of each that was kept.
    input_rows: Option<Vec<usize>>,
    /// The weights, divided by their total.
    pub shares: Vec<f64>,
    /// The shares' square roots, which keep their digits where the shares underflow.
    root_shares: Vec<f64>,
    /// The row with the greatest share.
    heaviest: usize,
    /// The other rows' share, which 1 − share would get wrong.
    beside_heaviest: f64,
}

impl<'a> Data<'a> {
    pub fn new(points: &Points<'a>, weights: Option<&[f64]>) -> Result<Self, Error> {
        if points.is_empty() {
            return Err(SumError::NoReferences.into());
        }
        let input_rows =
            weights.map_or(Ok(None), |weights| rows_with_weight(weights, points.len()))?;
        let (points, mut weights) = match (weights, &input_rows) {
            (None, _) => (points.clone(), vec![1.0; points.len()]),
            (Some(weights), None) => (points.clone(), weights.to_vec()),
            (Some(weights), Some(rows)) => {
                (select_rows(points, rows)?, rows.iter().map(|&row| weights[row]).collect())
            }
        };
        expect_distinct(&points)?;
        let are_equal = weights.iter().all(|&weight| weight == weights[0]);
        if are_equal {
            weights.fill(1.0);
        }
        let heavier = |a: usize, b: usize| if weights[b] > weights[a] { b } else { a };
        let heaviest = (0..weights.len()).fold(0, heavier);
        let (shares, root_shares) = shares_and_roots(&weights, heaviest);
        let beside_heaviest = total(all_but(&shares, heaviest));
        let weights = (!are_equal).then_some(weights);
        let total_count = None;
        Ok(Self {
            points,
            chart: Chart::default(),
            places: None,
            weights,
            total_count,
            input_rows,
            shares,
            root_shares,
            heaviest,
            beside_heaviest,
        })
    }

    /// Each row stands for as many equal ones as its count says.
    pub fn counted(points: &Points<'a>, counts: &[f64]) -> Result<Self, Error> {
        CountedRows::check(points, counts)?;
        let mut data = Self::new(points, Some(counts))?;
        if counts.iter().any(|&count| count > 1.0) {
            let counts = Vec::from_iter(counts.iter().copied().filter(|&count| count > 0.0));
            let total_count = total(counts.iter().copied());
            // So a row of count 1 has exactly its own share.
            data.shares = counts.iter().map(|count| count / total_count).collect();
            data.weights = Some(counts);
            data.total_count = Some(total_count);
        }
        Ok(data)
    }

    /// The same points, as places on a domain that holds them.
    pub fn on_domain(self, domain: &Domain) -> Result<Self, Error> {
        if domain.is_free(self.dim()) {
            return Ok(self);
        }
        let (chart, points) = Chart::new(domain, &self.points, &self.shares)?;
        expect_distinct(&points)?;
        Ok(Self { places: Some(self.points), points, chart, ..self })
    }

    /// The same points, as coordinates on a chart.
    pub fn on_chart(self, chart: Chart) -> Result<Self, Error> {
        let places = chart.is_needed.then(|| chart.places(&self.points)).transpose()?;
        Ok(Self { places, chart, ..self })
    }

    /// The points as sums on the domain take them.
    pub fn places(&self) -> &Points<'a> {
        self.places.as_ref().unwrap_or(&self.points)
    }

    pub fn places_of(&self, rows: &[usize]) -> Result<Points<'static>, Error> {
        select_rows(self.places(), rows)
    }

    /// A row's Gaussian at its own centre, with its images, over its peak in free space.
    pub fn own_sum(&self, row: usize, widths: &[f64]) -> f64 {
        let place = &self.places().coordinates()[row * self.dim()..][..self.dim()];
        self.chart.domain.own_sum(place, widths)
    }

    /// The number of rows held.
    pub fn len(&self) -> usize {
        self.shares.len()
    }

    pub fn dim(&self) -> usize {
        self.points.dim()
    }

    /// The number of repeats of each row, if there are any.
    pub fn counts(&self) -> Option<&[f64]> {
        self.total_count.and(self.weights.as_deref())
    }

    /// The number of rows of the expanded table.
    pub fn count(&self) -> f64 {
        self.total_count.unwrap_or(self.len() as f64)
    }

    /// The number of rows of the expanded table that a row stands for.
    pub fn repeats(&self, row: usize) -> f64 {
        self.counts().map_or(1.0, |counts| counts[row])
    }

    pub fn input_row(&self, row: usize) -> usize {
        self.input_rows.as_ref().map_or(row, |rows| rows[row])
    }

    pub fn point(&self, row: usize) -> &[f64] {
        &self.points.coordinates()[row * self.dim()..][..self.dim()]
    }

    /// The points' coordinates along some of the axes.
    pub fn along(&self, axes: &[usize]) -> Result<Points<'static>, Error> {
        let cells = self.points.rows().flat_map(|point| axes.iter().map(|&axis| point[axis]));
        Ok(Points::new(Vec::from_iter(cells), axes.len())?)
    }

    pub fn column(&self, axis: usize) -> impl Iterator<Item = f64> + Clone {
        self.points.rows().map(move |point| point[axis])
    }

    /// The share of one repeat of a row: what leaving one out omits.
    pub fn own_share(&self, row: usize) -> f64 {
        self.total_count.map_or(self.shares[row], f64::recip)
    }

    /// The share of all but one repeat of this row.
    pub fn others(&self, row: usize) -> f64 {
        match self.total_count {
            None if row == self.heaviest => self.beside_heaviest,
            _ => 1.0 - self.own_share(row),
        }
    }

    /// The share of some rows together. It is the same for a count as for the rows it stands for.
    pub fn share_of(&self, rows: &[usize]) -> f64 {
        match (&self.weights, self.total_count) {
            (Some(_), None) => total(rows.iter().map(|&row| self.shares[row])),
            _ => rows.iter().map(|&row| self.repeats(row)).sum::<f64>() / self.count(),
        }
    }

    pub fn cumulative_shares(&self) -> CumulativeShares {
        let mut sum = 0.0;
        let add = |share: &f64| {
            sum += share;
            sum
        };
        CumulativeShares(self.shares.iter().map(add).collect())
    }

    /// The weighted mean of a function of the row.
    pub fn mean(&self, value: impl Fn(usize) -> f64) -> f64 {
        total(self.shares.iter().enumerate().map(|(row, share)| share * value(row)))
    }

    /// Σ share², the reciprocal of the effective number of points.
    pub fn concentration(&self) -> f64 {
        self.mean(|row| self.own_share(row))
    }

    /// Each axis's unbiased standard deviation, which is 0 only for a constant column.
    pub fn deviations(&self) -> Vec<f64> {
        let freedom = self.mean(|row| self.others(row));
        let deviation = |axis| {
            let (unit, residuals) = self.residuals(axis);
            unit / freedom.sqrt() * length(&residuals)
        };
        (0..self.dim()).map(deviation).collect()
    }

    /// On the sphere, the root mean square deviation of two coordinates, from the chords, in degrees.
    pub fn chord_deviation(&self) -> Result<f64, Error> {
        let vector = |place: &[f64]| {
            let (height, breadth) = place[1].to_radians().sin_cos();
            let (sine, cosine) = (place[0] % 360.0).to_radians().sin_cos();
            [breadth * cosine, breadth * sine, height]
        };
        let vectors = Points::new(Vec::from_iter(self.places().rows().flat_map(vector)), 3)?;
        let vectors = match self.counts() {
            Some(counts) => Data::counted(&vectors, counts)?,
            None => Data::new(&vectors, self.weights.as_deref())?,
        };
        Ok((length(&vectors.deviations()) / 2_f64.sqrt()).to_degrees())
    }

    /// The correlations of columns that are not constant.
    pub fn correlations(&self) -> DMatrix<f64> {
        let mut columns = DMatrix::zeros(self.len(), self.dim());
        for (axis, mut column) in columns.column_iter_mut().enumerate() {
            let (_, residuals) = self.residuals(axis);
            let length = length(&residuals);
            for (to, residual) in column.iter_mut().zip(residuals) {
                *to = residual / length;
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

    /// A unit, and a column's distances from its mean times the roots of their shares, in that unit,
    /// where their squares neither overflow nor all underflow. A point of the data is subtracted
    /// first, so an offset fakes no variance.
    fn residuals(&self, axis: usize) -> (f64, Vec<f64>) {
        let origin = self.points.coordinates()[self.heaviest * self.dim() + axis];
        let rows = || self.column(axis).map(|x| x - origin).zip(&self.root_shares);
        let mean = total(rows().map(|(offset, root)| offset * root * root));
        let mut residuals = Vec::from_iter(rows().map(|(offset, root)| (offset - mean) * root));
        let unit = residuals.iter().fold(f64::MIN_POSITIVE, |unit, x| unit.max(x.abs()));
        residuals.iter_mut().for_each(|x| *x /= unit);
        (unit, residuals)
    }
}

/// For each row, the share of those up to it.
pub(super) struct CumulativeShares(Vec<f64>);

impl CumulativeShares {
    /// The row at a level from 0 to 1 of the weight.
    pub fn row_at(&self, level: f64) -> usize {
        self.0.partition_point(|&share| share <= level).min(self.0.len() - 1)
    }
}

fn expect_distinct(points: &Points<'_>) -> Result<(), Error> {
    let first = &points.coordinates()[..points.dim()];
    if points.rows().all(|point| point == first) {
        Err(Error::TooFewDistinctPoints)
    } else {
        Ok(())
    }
}

/// Checks the weights. If some are 0, returns the rows of the others.
fn rows_with_weight(weights: &[f64], points: usize) -> Result<Option<Vec<usize>>, SumError> {
    check_weights(weights, points)?;
    Ok(weights.contains(&0.0).then(|| (0..points).filter(|&row| weights[row] > 0.0).collect()))
}

fn select_rows(points: &Points<'_>, rows: &[usize]) -> Result<Points<'static>, Error> {
    let dim = points.dim();
    let cells = rows.iter().flat_map(|row| &points.coordinates()[row * dim..][..dim]);
    Ok(Points::new(Vec::from_iter(cells.copied()), dim)?)
}

/// Each of two or more positive weights over their total, and the square roots of those shares.
fn shares_and_roots(weights: &[f64], heaviest: usize) -> (Vec<f64>, Vec<f64>) {
    let runner_up = all_but(weights, heaviest).fold(0.0, f64::max);
    let greatest = weights[heaviest].min(GREATEST_LEAD * runner_up);
    let capped = weights.iter().map(|weight| weight.min(greatest));
    let sum = total(capped.clone().map(|weight| weight / greatest));
    let share = |weight: f64| (weight / greatest / sum).max(LEAST_SHARE);
    let root = |weight: f64| weight.sqrt() / greatest.sqrt() / sum.sqrt();
    (capped.clone().map(share).collect(), capped.map(root).collect())
}

fn all_but(values: &[f64], row: usize) -> impl Iterator<Item = f64> {
    values[..row].iter().chain(&values[row + 1..]).copied()
}

fn length(vector: &[f64]) -> f64 {
    total(vector.iter().map(|x| x * x)).sqrt()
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
