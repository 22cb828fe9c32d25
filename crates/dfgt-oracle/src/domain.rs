//! Densities with limits, periods, scales or on the sphere, summed over every image of every point.

use std::f64::consts::TAU;

use dualtree_core::{Options, Sums};

use crate::double::Double;
use crate::judge::extreme_rows;
use crate::{Profile, ROUNDOFF};

/// Terms this far below the greatest, as a logarithm, are left out.
const NEGLIGIBLE: f64 = 45.0;
/// How far a squared distance may be off on the sphere, and at the edge of a bounded kernel.
const DISTANCE_ERROR: f64 = 48.0 * ROUNDOFF;
/// The radius of the sphere, in degrees.
const RADIUS: f64 = 360.0 / TAU;

/// What an axis does at its ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ends {
    /// It reflects in those that are finite.
    Support(f64, f64),
    /// It wraps.
    Period(f64, f64),
}

/// A density estimate on a domain, and what is asked of it.
#[derive(Clone, Debug)]
pub struct DomainProblem {
    /// The kernel.
    pub kernel: Profile,
    /// One for each axis; none on the sphere, where the unit is a degree.
    pub ends: Vec<Ends>,
    /// The bandwidth of each axis.
    pub widths: Vec<f64>,
    /// Row-major.
    pub points: Vec<f64>,
    /// One for each point.
    pub weights: Vec<f64>,
    /// One for each point, if there are any.
    pub scales: Option<Vec<f64>>,
    /// Row-major; `None` for the points themselves.
    pub queries: Option<Vec<f64>>,
    /// Whether each of the points, as a query, omits itself.
    pub leaves_out: bool,
    /// The tolerances and the form.
    pub options: Options,
}

impl DomainProblem {
    /// The number of coordinates of a point.
    pub fn dim(&self) -> usize {
        self.widths.len()
    }

    /// Checks the densities at about `most` queries. Returns the worst error over its tolerance.
    ///
    /// # Errors
    /// If a value misses its tolerance, or its bounds miss the truth.
    pub fn judge(&self, sums: &Sums, most: usize) -> Result<f64, String> {
        let heights = Vec::from_iter((0..self.weights.len()).map(|row| self.log_height(row)));
        let doubt =
            if self.ends.is_empty() || self.kernel.is_bounded() { DISTANCE_ERROR } else { 0.0 };
        self.judge_by(sums, most, |row, query| {
            [1.0 + doubt, 1.0 - doubt]
                .map(|stretch| self.log_density(row, query, &heights, stretch))
        })
    }

    /// As [`judge`](Self::judge), for the mass below each query of one dimension, or above it.
    ///
    /// # Errors
    /// As [`judge`](Self::judge).
    pub fn judge_tail(&self, sums: &Sums, is_upper: bool, most: usize) -> Result<f64, String> {
        /// More than the error of the quadrature.
        const DOUBT: f64 = 1e-11;
        self.judge_by(sums, most, |_, query| {
            let log = self.log_tail(query[0], is_upper);
            [log - DOUBT.into(), log + DOUBT.into()]
        })
    }

    /// `truth` gives the least and the greatest that a query's logarithm can be.
    fn judge_by(
        &self,
        sums: &Sums,
        most: usize,
        truth: impl Fn(usize, &[f64]) -> [Double; 2],
    ) -> Result<f64, String> {
        let queries = self.queries.as_ref().unwrap_or(&self.points);
        let count = queries.len() / self.dim();
        if count != sums.values.len() || sums.bounds.is_some() != self.options.bounds {
            return Err(format!("{self}: the result has the wrong form"));
        }
        let rtol = self.options.rtol.max(Options::LEAST_RTOL);
        let mut worst: f64 = 0.0;
        let spaced = (0..count).step_by(count.div_ceil(most).max(1));
        for row in spaced.chain(extreme_rows(sums, 0)) {
            let query = &queries[row * self.dim()..][..self.dim()];
            let (found, logs) = (sums.values[row], truth(row, query));
            let [least, greatest] =
                logs.map(|log| if self.options.log { log.high } else { log.exp() });
            let (rounding, allowed) = match self.options.log {
                true => {
                    let rounding = 16.0 * ROUNDOFF * (1.0 + greatest.abs().min(f64::MAX));
                    (rounding, if found < least { -(-rtol).ln_1p() } else { rtol.ln_1p() })
                }
                false => (16.0 * ROUNDOFF * greatest, rtol * greatest + self.options.atol + 1e-300),
            };
            let miss = if found == least { 0.0 } else { (least - found).max(found - greatest) };
            let share = miss / (allowed + rounding);
            let bounds = sums.bounds.as_ref().map(|it| (it.lower[row], it.upper[row]));
            let is_outside = |(lower, upper): (f64, f64)| {
                lower > greatest + rounding || upper < least - rounding
            };
            if found.is_nan() || share > 1.0 || bounds.is_some_and(is_outside) {
                return Err(format!(
                    "{self}: query {row} gave {found:e} in {bounds:?}, not {greatest:e}"
                ));
            }
            worst = worst.max(share);
        }
        Ok(worst)
    }

    fn scale(&self, row: usize) -> f64 {
        self.scales.as_ref().map_or(1.0, |scales| scales[row])
    }

    /// A point's weight over its kernel's integral.
    fn log_height(&self, row: usize) -> Double {
        let widths = Vec::from_iter(self.widths.iter().map(|width| width * self.scale(row)));
        let diameter = 2.0 * RADIUS / widths[0];
        let log_integral = if self.ends.is_empty() && diameter < self.reach(0.0) {
            // A ring of chord c has the circumference that it would have on a plane.
            let ring = |share: f64| share * self.kernel.log((share * diameter).powi(2)).exp();
            Double::ln(4.0 * TAU * RADIUS * RADIUS * mean(ring))
        } else {
            self.kernel.log_integral(&widths)
        };
        Double::ln(self.weights[row]) - log_integral
    }

    /// A distance at which the kernel is negligible beside its value at `nearest`.
    fn reach(&self, nearest: f64) -> f64 {
        match self.kernel {
            Profile::Gaussian => nearest.hypot((2.0 * NEGLIGIBLE).sqrt()),
            kernel if kernel.is_bounded() => 1.0,
            _ => nearest + NEGLIGIBLE,
        }
    }

    fn log_kernel(&self, squared: Double) -> Double {
        match self.kernel.is_bounded() {
            true => self.kernel.log(squared.high).into(),
            false => self.kernel.log_precisely(squared, 1.0),
        }
    }

    /// With every squared distance multiplied by `stretch`.
    fn log_density(&self, own: usize, query: &[f64], heights: &[Double], stretch: f64) -> Double {
        let is_beyond = |(ends, x): (&Ends, &f64)| matches!(ends, Ends::Support(low, high) if x < low || x > high);
        if self.ends.iter().zip(query).any(is_beyond) {
            return f64::NEG_INFINITY.into();
        }
        let rows = (0..heights.len()).filter(|&row| !(self.leaves_out && row == own));
        let log_kernel = |squared: Double| self.log_kernel(squared * stretch.into());
        let term = |row: usize| {
            let (point, scale) = (&self.points[row * self.dim()..][..self.dim()], self.scale(row));
            if self.ends.is_empty() {
                let chord = Double::from(chord(point, query)).over(self.widths[0]).over(scale);
                return heights[row] + log_kernel(chord * chord);
            }
            // No image is nearer than the nearest, which is within half a period on each axis.
            let apart = |axis: usize| match self.ends[axis] {
                Ends::Period(low, high) => 0.5 * (high - low) / self.widths[axis] / scale,
                Ends::Support(..) => (point[axis] - query[axis]).abs() / self.widths[axis] / scale,
            };
            let squares = |axis: usize| {
                let nearest = match self.kernel {
                    Profile::Gaussian => apart(axis),
                    _ => (0..self.dim()).map(apart).sum(),
                };
                let reach = self.reach(nearest).min(f64::MAX) * self.widths[axis] * scale;
                let offsets = offsets(self.ends[axis], query[axis], point[axis], reach).into_iter();
                Vec::from_iter(
                    offsets.map(|x| x.over(self.widths[axis]).over(scale)).map(|x| x * x),
                )
            };
            let axes = (0..self.dim()).map(squares);
            let log_sum_of = |squares: Vec<Double>| log_sum(squares.into_iter().map(log_kernel));
            let combine = |sums: Vec<Double>, squares: Vec<Double>| {
                sums.iter().flat_map(|&sum| squares.iter().map(move |&it| sum + it)).collect()
            };
            heights[row]
                + match self.kernel {
                    Profile::Gaussian => axes.map(log_sum_of).sum(),
                    _ => log_sum_of(axes.fold(vec![Double::default()], combine)),
                }
        };
        log_sum(rows.clone().map(term)) - log_sum(rows.map(|row| Double::ln(self.weights[row])))
    }

    fn log_tail(&self, query: f64, is_upper: bool) -> Double {
        let (Ends::Support(low, high) | Ends::Period(low, high)) = self.ends[0];
        let query = match self.ends[0] {
            Ends::Period(..) if query < low || query > high => {
                low + (query - low).rem_euclid(high - low)
            }
            _ => query.clamp(low, high),
        };
        let (sign, length) = if is_upper { (1.0, high - query) } else { (-1.0, query - low) };
        let of_row = |row: usize| {
            let width = self.widths[0] * self.scale(row);
            let span = if (high - low).is_finite() { high - low } else { 0.0 };
            let reach = self.reach(span / width) * width + span;
            let of_image = |offset: Double| {
                let start = -offset.over(width) * sign.into();
                self.log_integral_from(start, length / width) + Double::ln(width)
            };
            let offsets = offsets(self.ends[0], query, self.points[row], reach);
            self.log_height(row) + log_sum(offsets.into_iter().map(of_image))
        };
        let log_total = log_sum(self.weights.iter().map(|&weight| Double::ln(weight)));
        log_sum((0..self.weights.len()).map(of_row)) - log_total
    }

    /// The kernel's integral over a length from a signed distance.
    fn log_integral_from(&self, start: Double, length: f64) -> Double {
        let outward = |near: Double, length: f64| {
            let length = length.min(self.reach(near.high) - near.high);
            let log_peak = self.log_kernel(near * near);
            if length <= 0.0 || log_peak.high == f64::NEG_INFINITY {
                return f64::NEG_INFINITY.into();
            }
            let value = |share: f64| {
                let x = near + (share * length).into();
                (self.log_kernel(x * x) - log_peak).exp()
            };
            log_peak + Double::ln(length) + Double::ln(mean(value))
        };
        let end = start + length.into();
        match () {
            () if start.high >= 0.0 => outward(start, length),
            () if end.high <= 0.0 => outward(-end, length),
            () => log_sum([-start.high, end.high].into_iter().map(|it| outward(0.0.into(), it))),
        }
    }
}

/// From a query to a point's images: all within `reach`, and some more.
fn offsets(ends: Ends, query: f64, point: f64, reach: f64) -> Vec<Double> {
    let direct = Double::sum(point, -query);
    let mirrored = |wall: f64| Double::sum(wall, -point) + Double::sum(wall, -query);
    let (firsts, period) = match ends {
        Ends::Period(low, high) => {
            let period = high - low;
            (vec![Double::sum(point % period, -(query % period))], period.into())
        }
        Ends::Support(low, high) if (high - low).is_finite() => {
            (vec![direct, mirrored(low)], Double::sum(high, -low) * 2.0.into())
        }
        Ends::Support(low, high) => {
            let walls = [low, high].into_iter().filter(|wall| wall.is_finite());
            return walls.map(mirrored).chain([direct]).collect();
        }
    };
    let turns = (reach / period.high) as i32 + 3;
    let shifts = (-turns..=turns).map(|turn| period * f64::from(turn).into());
    let images = shifts.flat_map(|shift| firsts.iter().map(move |&first| first + shift));
    images.filter(|offset| offset.high.abs() <= 1.001 * reach).collect()
}

/// By the haversine formula, in degrees.
fn chord(a: &[f64], b: &[f64]) -> f64 {
    let turn = Double::sum(a[0] % 360.0, -(b[0] % 360.0));
    let turn = (turn - (360.0 * (turn.high / 360.0).round()).into()).high;
    let sine = |degrees: f64| degrees.to_radians().sin();
    let breadths = sine(90.0 - a[1].abs()) * sine(90.0 - b[1].abs());
    2.0 * RADIUS * sine(0.5 * (a[1] - b[1])).hypot(breadths.sqrt() * sine(0.5 * turn))
}

fn log_sum(logs: impl Iterator<Item = Double>) -> Double {
    let logs = Vec::from_iter(logs.filter(|log| log.high > f64::NEG_INFINITY));
    let Some(&greatest) = logs.iter().max_by(|a, b| a.high.total_cmp(&b.high)) else {
        return f64::NEG_INFINITY.into();
    };
    let total: Double = logs.iter().map(|&log| Double::from((log - greatest).exp())).sum();
    greatest + Double::ln(total.high)
}

/// The mean of a smooth function from 0 to 1: midpoint rules, extrapolated as in Romberg's method.
fn mean(value: impl Fn(f64) -> f64) -> f64 {
    const HALVINGS: u32 = 14;
    let mut estimates: Vec<f64> = Vec::new();
    for halvings in 0..HALVINGS {
        let count = 1 << halvings;
        let values = (0..count).map(|at| value((f64::from(at) + 0.5) / f64::from(count)));
        let mut better = values.map(Double::from).sum::<Double>().high / f64::from(count);
        let last = estimates.last().copied();
        for (order, estimate) in (1..).zip(&mut estimates) {
            let coarser = std::mem::replace(estimate, better);
            better += (better - coarser) / (4_f64.powi(order) - 1.0);
        }
        estimates.push(better);
        if halvings > 2 && last.is_some_and(|last| (better - last).abs() <= 8.0 * ROUNDOFF * better)
        {
            break;
        }
    }
    estimates[estimates.len() - 1]
}

impl std::fmt::Display for DomainProblem {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { kernel, ends, widths, leaves_out, options, .. } = self;
        let (count, has_scales) = (self.weights.len(), self.scales.is_some());
        write!(f, "{count} {kernel:?} kernels on {ends:?}, h {widths:?}, scales {has_scales}, ")?;
        write!(f, "leaving out {leaves_out}, {options:?}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_mean_of_a_steep_ring_agrees_with_its_closed_form() {
        for rate in (4..=100).map(f64::from) {
            let found = mean(|x| x * (1.0 + rate * x) * (-rate * x).exp());
            let exact = (3.0 - (-rate).exp() * (rate * rate + 3.0 * rate + 3.0)) / (rate * rate);
            assert!((found / exact - 1.0).abs() <= 16.0 * ROUNDOFF, "{rate}");
        }
    }
}
