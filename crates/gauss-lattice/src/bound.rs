//! How far the lattice's kernel is from the Gaussian, along one axis.
//!
//! Put a query at `s` from the middle of its cell, and a reference at `t` from the middle of a cell
//! `offset` cells before it. The lattice joins them by a polynomial in `s` and `t`. The Gaussian is
//! its Taylor polynomial and a remainder. No polynomial exceeds the greatest of its Bernstein
//! coefficients, so those bound the error for every pair of points in the two cells, whatever the
//! window and the taps are. `docs/mathematics.md` derives each margin under "The lattice".

use dfgt_simd::ROUNDOFF;

use crate::window::Window;

/// No point is further than this from the middle of its cell. Rounding can put it just outside.
pub(crate) const HALF_CELL: f64 = 0.5 + 1.0 / (1 << 20) as f64;
/// A point's place in its block errs by at most this many roundings of the block's side.
const PLACE_ROUNDINGS: f64 = 16.0;
/// Covers products of roundings, and the roundings of a bound's own arithmetic.
pub(crate) const MARGIN: f64 = 1.01;

/// The greatest value of the Gaussian between two cells that are `offset` apart.
pub(crate) fn greatest_kernel(offset: usize, sigma: f64) -> f64 {
    let gap = (offset as f64 - 2.0 * HALF_CELL).max(0.0) / sigma;
    (-0.5 * gap * gap).exp()
}

/// A window in Bernstein form, ready to bound its error with any taps.
pub(crate) struct Bounder {
    /// Row k holds the Bernstein coefficients of sᵏ.
    powers: Vec<Vec<f64>>,
    pieces: Vec<Piece>,
}

struct Piece {
    bernstein: Vec<f64>,
    /// The sum of its terms' greatest sizes.
    size: f64,
    /// How far a value that the loops compute can be from the true one.
    error: f64,
}

impl Bounder {
    /// `side` is the number of cells along a block.
    pub fn new(window: Window, side: usize) -> Self {
        // The error oscillates about once for each node of the window, and Bernstein coefficients
        // overshoot less as their degree rises above that.
        let degree = 2 * window.width() + 16;
        let powers = powers_in_bernstein_form(degree);
        let place_error = PLACE_ROUNDINGS * side as f64 * ROUNDOFF;
        let piece = |coefficients: &Vec<f64>| {
            let bernstein = combine(coefficients.iter().copied(), &powers);
            let mut size = 0.0;
            let mut error = 0.0;
            for (power, coefficient) in coefficients.iter().enumerate() {
                let term = coefficient.abs() * HALF_CELL.powi(power as i32);
                let roundings = (3 * power + 2) as f64;
                size += term;
                error += term * roundings * window.roundoff();
                error += term * power as f64 * place_error / HALF_CELL;
            }
            // The loops raise a negative value to 0.
            let least = bernstein.iter().copied().fold(0.0, f64::min);
            let raised = (2 * window.width() + 2) as f64 * ROUNDOFF * size - least;
            Piece { bernstein, size, error: MARGIN * (error + raised) }
        };
        Self { pieces: window.pieces().iter().map(piece).collect(), powers }
    }

    /// An `a` such that |lattice − Gaussian| ≤ `relative`·Gaussian + `a` between two cells that are
    /// `offset` apart. `sigma` is the bandwidth in cells.
    pub fn excess(&self, taps: &[f64], sigma: f64, relative: f64, offset: usize) -> f64 {
        let (lattice, lattice_error) = self.lattice_kernel(taps, offset);
        let (gaussian, gaussian_error) = self.gaussian(sigma, offset);
        let pairs = lattice.iter().flatten().zip(gaussian.iter().flatten());
        let excesses = pairs.map(|(ours, exact)| (ours - exact).abs() - relative * exact);
        let greatest = excesses.fold(f64::MIN, f64::max);
        MARGIN * (greatest + lattice_error + (1.0 + relative) * gaussian_error).max(0.0)
    }

    /// The Bernstein coefficients of the lattice's kernel, and what rounding here and in the
    /// windows can change.
    fn lattice_kernel(&self, taps: &[f64], offset: usize) -> (Vec<Vec<f64>>, f64) {
        let width = self.pieces.len();
        let tap = |i: usize, j: usize| taps.get((offset + i).abs_diff(j)).copied().unwrap_or(0.0);
        let own_rounding = (6 * width + 12) as f64 * ROUNDOFF;
        let mut error = 0.0;
        for (i, query) in self.pieces.iter().enumerate() {
            for (j, reference) in self.pieces.iter().enumerate() {
                let windows =
                    query.error * (reference.size + reference.error) + query.size * reference.error;
                error += tap(i, j) * (windows + own_rounding * query.size * reference.size);
            }
        }
        let basis: Vec<_> = self.pieces.iter().map(|piece| piece.bernstein.clone()).collect();
        let matrix = (0..width).map(|i| (0..width).map(|j| tap(i, j)).collect());
        (in_both_variables(matrix, &basis), MARGIN * error)
    }

    /// The Bernstein coefficients of the Gaussian's Taylor polynomial, and its error.
    fn gaussian(&self, sigma: f64, offset: usize) -> (Vec<Vec<f64>>, f64) {
        let degree = self.powers.len() - 1;
        let distance = offset as f64;
        let variance = sigma * sigma;
        let centre = (-0.5 * distance * distance / variance).exp();
        let mut taylor = vec![centre, -distance * centre / variance];
        for power in 2..=degree {
            let sum = distance * taylor[power - 1] + taylor[power - 2];
            taylor.push(-sum / (power as f64 * variance));
        }
        // The coefficient of sᵃ·tᵇ in Σ taylor[p]·(s − t)ᵖ. The binomials are exact.
        let row = |a: usize| {
            let mut binomial = 1.0;
            let term = |b: usize| {
                let coefficient = binomial * taylor[a + b];
                binomial = -binomial * (a + b + 1) as f64 / (b + 1) as f64;
                coefficient
            };
            (0..=degree - a).map(term).collect()
        };

        // The sizes of the series' terms at a radius add up to at most this.
        let majorant = |radius: f64| centre * (radius * (distance + radius / 2.0) / variance).exp();
        let span = 2.0 * HALF_CELL;
        let terms = (degree + 1) as f64;
        let best_radius = (distance * distance / 4.0 + terms * variance).sqrt() - distance / 2.0;
        let radius = best_radius.max(span);
        let remainder = majorant(radius) * (span / radius).powf(terms);
        let roundings = 8.0 * terms + 16.0 + 4.0 * (distance + span).powi(2) / variance;
        let error = remainder + roundings * ROUNDOFF * majorant(span);
        (in_both_variables((0..=degree).map(row), &self.powers), MARGIN * error)
    }
}

/// The Bernstein coefficients of 1, s, s², … on the cell.
///
/// Coefficient i of sᵏ is the mean product of k numbers out of i upper ends and `degree` − i lower
/// ends. The sums of those products come from (1 + z)ⁱ·(1 − z)^(degree − i), in exact integers.
fn powers_in_bernstein_form(degree: usize) -> Vec<Vec<f64>> {
    let expand = |uppers: usize| {
        let mut product = vec![0_i64; degree + 1];
        product[0] = 1;
        for factor in 0..degree {
            let sign = if factor < uppers { 1 } else { -1 };
            for power in (1..=factor + 1).rev() {
                product[power] += sign * product[power - 1];
            }
        }
        product
    };
    let sums: Vec<_> = (0..=degree).map(expand).collect();
    let row = |power: usize| {
        let scale = HALF_CELL.powi(power as i32) / sums[degree][power] as f64;
        sums.iter().map(|sum| sum[power] as f64 * scale).collect()
    };
    (0..=degree).map(row).collect()
}

/// Σ factorsₖ·rowsₖ.
fn combine(factors: impl Iterator<Item = f64>, rows: &[Vec<f64>]) -> Vec<f64> {
    let mut sum = vec![0.0; rows[0].len()];
    for (factor, row) in factors.zip(rows) {
        sum.iter_mut().zip(row).for_each(|(sum, term)| *sum += factor * term);
    }
    sum
}

/// The Bernstein coefficients of Σ matrix[a][b]·basisₐ(s)·basis_b(t).
fn in_both_variables(matrix: impl Iterator<Item = Vec<f64>>, basis: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let in_t: Vec<_> = matrix.map(|row| combine(row.into_iter(), basis)).collect();
    (0..basis[0].len()).map(|i| combine(basis.iter().map(|row| row[i]), &in_t)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    const WINDOWS: [Window; 4] = [Window::Four, Window::Six, Window::Eight, Window::Twelve];

    /// A Bernstein form's corner coefficients are its values there, where the series is worst.
    #[test]
    fn the_error_of_the_gaussians_series_covers_the_corners_of_the_cells() {
        for window in WINDOWS {
            let bounder = Bounder::new(window, 16);
            for sigma in [0.25, 0.4, 1.0, 2.0, 5.0] {
                for offset in 0..8 {
                    let (coefficients, error) = bounder.gaussian(sigma, offset);
                    let farthest = coefficients[coefficients.len() - 1][0];
                    let distance = (offset as f64 + 2.0 * HALF_CELL) / sigma;
                    let exact = (-0.5 * distance * distance).exp();
                    assert!((farthest - exact).abs() <= error, "{window:?}, {sigma}, {offset}");
                }
            }
        }
    }

    /// The values of a window's pieces by Horner's rule, with each result rounded by `round`.
    fn values(window: Window, place: f64, round: impl Fn(f64) -> f64) -> Vec<f64> {
        let step = |sum: f64, coefficient: &f64| round(round(sum * round(place)) + coefficient);
        window.pieces().iter().map(|piece| piece.iter().rev().fold(0.0, step)).collect()
    }

    #[test]
    fn the_rounding_of_windows_in_single_precision_is_charged() {
        let taps = [1.0, 0.6, 0.1];
        let kernel = |values: &[f64]| {
            let tap = |i: usize, j: usize| taps.get(i.abs_diff(j)).copied().unwrap_or(0.0);
            let row = |i: usize| (0..values.len()).map(move |j| values[i] * tap(i, j) * values[j]);
            (0..values.len()).flat_map(row).sum::<f64>()
        };
        for window in [Window::Four, Window::Six] {
            let (_, error) = Bounder::new(window, 16).lattice_kernel(&taps, 0);
            for place in (-50..=50).map(|step| f64::from(step) / 101.0) {
                let rounded = kernel(&values(window, place, |value| window.round(value)));
                let exact = kernel(&values(window, place, |value| value));
                assert!((rounded - exact).abs() <= error, "{window:?} at {place}");
            }
        }
    }
}
