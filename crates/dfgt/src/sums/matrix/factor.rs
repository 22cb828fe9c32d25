//! A Cholesky factor of twice the precision of `f64`, and how far it may be off.

use dualtree_core::{Double, InstructionSet, Scale};
use fearless_simd::dispatch;
use nalgebra::DMatrix;

use crate::Error;

/// The number of partial sums of a long dot product, so that it fills a vector.
const LANES: usize = 8;
/// The operations that a term meets besides the additions of its own dot product: its product, the
/// joining of the lanes, the subtraction, and a product with a reciprocal or a root.
const FURTHER_OPERATIONS: usize = LANES + 6;

/// Numbers of twice the precision, kept so that loops over them can be vectorised.
#[derive(Clone, Debug, Default)]
pub(super) struct Doubles {
    high: Vec<f64>,
    low: Vec<f64>,
}

impl Doubles {
    pub fn zeros(len: usize) -> Self {
        Self { high: vec![0.0; len], low: vec![0.0; len] }
    }

    #[inline(always)]
    pub fn get(&self, at: usize) -> Double {
        Double { high: self.high[at], low: self.low[at] }
    }

    #[inline(always)]
    pub fn set(&mut self, at: usize, value: Double) {
        self.high[at] = value.high;
        self.low[at] = value.low;
    }

    /// The dot product of the entries from `first` to before `end`.
    #[inline(always)]
    fn dot(&self, other: &Self, first: usize, end: usize) -> Double {
        let (mut high, mut low) = ([0.0; LANES], [0.0; LANES]);
        let whole_end = first + (end - first) / LANES * LANES;
        for start in (first..whole_end).step_by(LANES) {
            let [a_high, a_low, b_high, b_low] =
                [&self.high, &self.low, &other.high, &other.low].map(|all| &all[start..][..LANES]);
            for lane in 0..LANES {
                let a = Double { high: a_high[lane], low: a_low[lane] };
                let b = Double { high: b_high[lane], low: b_low[lane] };
                let sum = Double { high: high[lane], low: low[lane] } + a * b;
                high[lane] = sum.high;
                low[lane] = sum.low;
            }
        }
        let mut sum = Double::ZERO;
        for lane in 0..LANES.min(whole_end - first) {
            sum = sum + Double { high: high[lane], low: low[lane] };
        }
        for at in whole_end..end {
            sum = sum + self.get(at) * other.get(at);
        }
        sum
    }
}

/// One row of L.
#[derive(Clone, Debug)]
struct Row {
    /// The entries before the diagonal.
    entries: Doubles,
    /// The first of them that is not 0.
    first: usize,
    pivot: Double,
    per_pivot: Double,
}

/// A matrix as S·L·Lᵀ·S. The diagonal S holds powers of two, which bring L's rows near length 1
/// and round nothing.
#[derive(Clone, Debug)]
pub(crate) struct Factor {
    scales: Vec<f64>,
    rows: Vec<Row>,
    /// Whether L·Lᵀ is exactly the matrix.
    is_exact: bool,
    /// The product of the Frobenius norms of L and of its inverse, or more.
    condition: f64,
}

impl Factor {
    /// For a square matrix of finite entries with a positive diagonal. Each entry is averaged with
    /// its mirror image.
    pub fn of_covariance(matrix: &DMatrix<f64>) -> Result<Self, Error> {
        let scales = matrix.diagonal().iter().map(|entry| power_of_two(entry.sqrt())).collect();
        let mut factor = Self { scales, rows: Vec::new(), is_exact: false, condition: 0.0 };
        for axis in 0..matrix.nrows() {
            let scaled = |i: usize, j: usize| matrix[(i, j)] / factor.scales[i] / factor.scales[j];
            let mut entries = Doubles::zeros(axis);
            for other in 0..axis {
                let mean = Double::sum(0.5 * scaled(axis, other), 0.5 * scaled(other, axis));
                entries.set(other, mean);
            }
            let explained = dispatch!(InstructionSet::best().level(), _simd => {
                factor.solve(&mut entries);
                entries.dot(&entries, 0, axis)
            });
            let unexplained = Double::from(scaled(axis, axis)) - explained;
            factor.push_row(entries, unexplained.sqrt())?;
        }
        Ok(factor.with_condition())
    }

    /// For a square matrix of finite entries, whose lower triangle is the factor itself.
    pub fn of_lower(lower: &DMatrix<f64>) -> Result<Self, Error> {
        let mut factor =
            Self { scales: Vec::new(), rows: Vec::new(), is_exact: true, condition: 0.0 };
        for axis in 0..lower.nrows() {
            let scale = power_of_two(lower.view((axis, 0), (1, axis + 1)).amax());
            let mut entries = Doubles::zeros(axis);
            (0..axis).for_each(|other| entries.set(other, (lower[(axis, other)] / scale).into()));
            factor.scales.push(scale);
            factor.push_row(entries, (lower[(axis, axis)] / scale).into())?;
        }
        Ok(factor.with_condition())
    }

    fn push_row(&mut self, entries: Doubles, pivot: Double) -> Result<(), Error> {
        let axis = self.rows.len();
        if !(pivot.high > 0.0 && pivot.high.is_normal()) {
            return Err(Error::NotPositiveDefinite { axis });
        }
        let first = entries.high.iter().position(|&entry| entry != 0.0).unwrap_or(axis);
        self.rows.push(Row { entries, first, pivot, per_pivot: Double::from(1.0) / pivot });
        Ok(())
    }

    /// The inverse as computed is off by at most the solves' error. While that is under a quarter,
    /// twice its norm is a bound.
    fn with_condition(self) -> Self {
        let dim = self.dim();
        let squared_length = |entries: &Doubles| entries.high.iter().map(|x| x * x).sum::<f64>();
        let of_row = |row: &Row| squared_length(&row.entries) + row.pivot.high.powi(2);
        let of_inverse_column = |axis: usize| {
            let mut column = Doubles::zeros(dim);
            column.set(axis, 1.0.into());
            dispatch!(InstructionSet::best().level(), _simd => self.solve(&mut column));
            squared_length(&column)
        };
        let norm = self.rows.iter().map(of_row).sum::<f64>().sqrt();
        let inverse_norm = (0..dim).map(of_inverse_column).sum::<f64>().sqrt();
        let condition = 2.0 * norm * inverse_norm;
        let is_trusted = condition * self.backward_error() < 0.25;
        Self { condition: if is_trusted { condition } else { f64::INFINITY }, ..self }
    }

    pub fn dim(&self) -> usize {
        self.scales.len()
    }

    /// Whether the axes are the matrix's own.
    pub fn is_diagonal(&self) -> bool {
        self.rows.iter().enumerate().all(|(axis, row)| row.first == axis)
    }

    /// The standard deviation along each axis, as rounded.
    pub fn widths(&self) -> Vec<f64> {
        let width = |(row, scale): (&Row, &f64)| {
            let variance = row.entries.dot(&row.entries, 0, row.entries.high.len());
            (variance + row.pivot * row.pivot).sqrt().high * scale
        };
        self.rows.iter().zip(&self.scales).map(width).collect()
    }

    /// The square root of the determinant.
    pub fn volume(&self) -> Scale {
        let pivots = self.rows.iter().filter_map(|row| Scale::from_double(row.pivot));
        let scales = self.scales.iter().filter_map(|&scale| Scale::new(scale));
        pivots.chain(scales).fold(Scale::ONE, |product, factor| product * factor)
    }

    /// Multiplies by S·L, as rounded: an offset in bandwidths becomes one in the data's units.
    pub fn stretch(&self, offset: &mut [f64]) {
        for (axis, row) in self.rows.iter().enumerate().rev() {
            let earlier: f64 = row.entries.high.iter().zip(&*offset).map(|(l, x)| l * x).sum();
            offset[axis] = (earlier + row.pivot.high * offset[axis]) * self.scales[axis];
        }
    }

    /// Sets `image` to L⁻¹·S⁻¹·(`to` − `from`).
    #[inline(always)]
    pub(super) fn whiten(&self, from: &[f64], to: &[f64], image: &mut Doubles) {
        for (axis, scale) in self.scales.iter().enumerate() {
            let Double { high, low } = Double::sum(to[axis], -from[axis]);
            image.set(axis, Double { high: high / scale, low: low / scale });
        }
        self.solve(image);
    }

    /// Multiplies by the inverse of as many rows as there are so far.
    #[inline(always)]
    fn solve(&self, vector: &mut Doubles) {
        let start = vector.high.iter().position(|&x| x != 0.0).unwrap_or(self.rows.len());
        for (axis, row) in self.rows.iter().enumerate().skip(start) {
            let explained = row.entries.dot(vector, row.first.max(start), axis);
            vector.set(axis, (vector.get(axis) - explained) * row.per_pivot);
        }
    }

    /// The greatest error of [`whiten`](Self::whiten) for this L, as a share of the image's length.
    pub(super) fn solving_error(&self) -> f64 {
        self.backward_error() * self.condition
    }

    /// How far lengths and the volume by this L may be from those by the matrix, as a share of them.
    pub fn factoring_error(&self) -> f64 {
        if self.is_exact { 0.0 } else { self.backward_error() * self.condition.powi(2) }
    }

    /// A solve is exact for an L whose entries are moved by this share, and so is the factoring for
    /// a matrix moved by this share of |L|·|Lᵀ|.
    fn backward_error(&self) -> f64 {
        (self.dim() / LANES + LANES + FURTHER_OPERATIONS) as f64 * Double::ROUNDOFF
    }

    /// The product of the norms of L and its inverse, or more.
    pub fn condition(&self) -> f64 {
        self.condition
    }
}

/// The greatest power of two that is at most a value, or the least normal number.
fn power_of_two(value: f64) -> f64 {
    f64::from_bits(value.to_bits() & f64::INFINITY.to_bits()).max(f64::MIN_POSITIVE)
}
