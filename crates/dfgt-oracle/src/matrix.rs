//! Distances under a bandwidth matrix, by elimination in twice the precision of `f64`.

use crate::double::Double;

/// A matrix as S·U·V·Uᵀ·S: S holds given widths, U is unit lower triangular and V is diagonal.
pub(crate) struct Elimination {
    /// Each row of U, up to the diagonal.
    slopes: Vec<Vec<Double>>,
    /// One over each entry of V.
    precisions: Vec<Double>,
    /// How many times its usual rounding a squared distance in plain arithmetic may have.
    pub condition: f64,
}

impl Elimination {
    /// `matrix` is row-major. Each entry counts as its mean with its mirror image.
    pub fn new(matrix: &[f64], widths: &[f64]) -> Self {
        let dim = widths.len();
        let entry = |i: usize, j: usize| {
            let mean = Double::sum(0.5 * matrix[i * dim + j], 0.5 * matrix[j * dim + i]);
            mean.over(widths[i]).over(widths[j])
        };
        let mut rest: Vec<Vec<Double>> =
            (0..dim).map(|i| (0..dim).map(|j| entry(i, j)).collect()).collect();
        let mut slopes = vec![Vec::new(); dim];
        let mut precisions = Vec::new();
        for axis in 0..dim {
            let pivot_row = rest[axis].clone();
            let precision = pivot_row[axis].reciprocal();
            for row in axis + 1..dim {
                let slope = rest[row][axis] * precision;
                rest[row]
                    .iter_mut()
                    .zip(&pivot_row)
                    .for_each(|(x, &above)| *x = *x - slope * above);
                slopes[row].push(slope);
            }
            precisions.push(precision);
        }
        let mut elimination = Self { slopes, precisions, condition: 1.0 };
        let unit = |axis: usize| (0..dim).map(|at| f64::from(at == axis).into()).collect();
        let trace: f64 = (0..dim).map(|axis| elimination.squared(unit(axis)).high).sum();
        elimination.condition = 4.0 * dim as f64 * trace.sqrt();
        elimination
    }

    /// The squared distance for a difference that has been divided by the widths.
    pub fn squared(&self, mut lengths: Vec<Double>) -> Double {
        for (axis, slopes) in self.slopes.iter().enumerate() {
            let explained: Double = slopes.iter().zip(&lengths).map(|(&a, &b)| a * b).sum();
            lengths[axis] = lengths[axis] - explained;
        }
        lengths.iter().zip(&self.precisions).map(|(&x, &precision)| x * x * precision).sum()
    }

    /// The same in plain arithmetic.
    pub fn roughly_squared(&self, lengths: &mut [f64]) -> f64 {
        for (axis, slopes) in self.slopes.iter().enumerate() {
            lengths[axis] -= slopes.iter().zip(&*lengths).map(|(a, b)| a.high * b).sum::<f64>();
        }
        lengths.iter().zip(&self.precisions).map(|(x, precision)| x * x * precision.high).sum()
    }

    /// The logarithm of the square root of V's determinant.
    pub fn log_volume(&self) -> Double {
        let log = |x: &Double| Double::ln(x.high) + (x.low / x.high).into();
        self.precisions.iter().map(log).sum::<Double>() * (-0.5).into()
    }
}
