//! Gradients of Gaussian sums, of densities, and of their logarithms.

use std::sync::Arc;

use dualtree_core::{Double, Options, Queries, References, Scale, Sums};
use rayon::prelude::*;

use crate::sums::moments::{Cloud, Digest, Layout, Load, Moments};
use crate::{Error, Kernel, KernelSum};

/// The share of the tolerance for the moments. The rest is for the rounding of what follows.
const MOMENTS_SHARE: f64 = 0.8;
/// The fewest rows worth handing to another thread.
const GRAIN: usize = 1 << 14;

/// Gaussian sums, and their gradients with respect to the query.
///
/// Component i is within rtol·Σ|wⱼ|·Kⱼ·(1 + dⱼ)/hᵢ of the truth, with dⱼ the distance in bandwidths.
/// For a matrix H, hᵢ is 1/√(H⁻¹)ᵢᵢ. The bound is divided by a density's normaliser, and for a
/// logarithm by the sum.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Gradients {
    /// The sums themselves, in the form that the options ask for.
    pub sums: Sums,
    /// For each of their values in turn, a component for each axis.
    pub gradients: Vec<f64>,
}

impl KernelSum {
    /// The [`sum`](Self::sum) at each query with its gradient, or with [`Options::log`] the logarithm
    /// with its gradient. That stays right where the sum underflows.
    ///
    /// ```
    /// use dfgt::{Kernel, KernelSum, Options, Points, References};
    ///
    /// let references = References::new(&Points::new(vec![0.0], 1)?)?;
    /// let sum = KernelSum::new(&references, Kernel::Gaussian, 1.0)?;
    /// let found = sum.gradient(&Points::new(vec![1000.0], 1)?, &Options::new().log(true))?;
    /// assert!((found.gradients[0] + 1000.0).abs() < 1e-3);
    /// # Ok::<(), dfgt::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`sum`](Self::sum), if the kernel is not the Gaussian, and if a logarithm is asked of a sum
    /// that is 0.
    pub fn gradient<'q>(
        &self,
        queries: impl Into<Queries<'q>>,
        options: &Options,
    ) -> Result<Gradients, Error> {
        self.run_gradient(queries.into(), None, options)
    }

    /// The gradients of the sums, or with the kernel's integral those of the densities.
    pub(crate) fn run_gradient(
        &self,
        queries: Queries<'_>,
        integral: Option<Scale>,
        options: &Options,
    ) -> Result<Gradients, Error> {
        let references = self.references();
        let leaves_one_out = matches!(queries, Queries::LeaveOneOut);
        if self.kernel() != Kernel::Gaussian {
            return Err(Error::NoGradient { what: self.any_kernel().to_string() });
        }
        options.check()?;
        if options.log {
            references.expect_no_negative_weight()?;
        }
        if integral.is_some() && leaves_one_out {
            references.expect_two_weights()?;
        }

        let column = |column: References| self.gradient_rows(&column, queries, integral, options);
        let columns: Vec<_> = references.columns().map(column).collect::<Result<_, _>>()?;
        let mut found = side_by_side(&columns, references.dim());
        expect_finite(&found, references.dim(), options.log)?;
        if options.bounds {
            found.sums = self.run(queries, integral, options)?;
        }
        Ok(found)
    }

    /// For one column of weights: each query's value, followed by its gradient.
    fn gradient_rows(
        &self,
        column: &References,
        queries: Queries<'_>,
        integral: Option<Scale>,
        options: &Options,
    ) -> Result<Vec<f64>, Error> {
        let is_signed = column.expect_no_negative_weight().is_err();
        let signs = is_signed.then(|| column.weights().map(f64::signum).collect());
        let cloud = Cloud::new(self, Arc::new(Load::new(column, signs.into_iter().collect())))?;
        let dim = cloud.dim();
        let layout = if is_signed { Layout::new(dim, 0, 1, 1) } else { Layout::new(dim, 1, 0, 0) };

        let mut rtol = MOMENTS_SHARE * options.rtol.max(Options::LEAST_RTOL);
        if options.log {
            // A quotient of two sums has the errors of both.
            rtol /= 2.0 + rtol;
        }
        if self.matrix().is_some() {
            rtol /= (dim as f64).sqrt();
        }
        let leaves_one_out = matches!(queries, Queries::LeaveOneOut);
        let log_totals =
            integral.map(|integral| (integral.ln_precisely(), cloud.load.log_totals()));
        let log_unit = |row: usize| match &log_totals {
            Some((log_integral, log_total)) => {
                -(*log_integral + log_total(leaves_one_out.then_some(row)))
            }
            None => cloud.load.log_unit.into(),
        };
        let slopes = Slopes {
            first: layout.place(is_signed.then_some(0), &[]),
            axes: self
                .matrix()
                .map_or_else(|| Axes::Own(self.widths()), |_| Axes::of_matrix(&cloud)),
            log_unit: &log_unit,
            gives_logs: options.log,
            dim,
        };
        cloud.moments(queries, &layout, rtol, options, &slopes)
    }
}

fn expect_finite(found: &Gradients, dim: usize, are_logs: bool) -> Result<(), Error> {
    let Sums { values, columns, .. } = &found.sums;
    let is_beyond = |x: &f64| !x.is_finite();
    let in_gradients = || found.gradients.iter().position(is_beyond).map(|at| at / dim);
    let Some(at) = values.iter().position(is_beyond).or_else(in_gradients) else { return Ok(()) };
    let row = at / columns;
    if are_logs && values[at] == f64::NEG_INFINITY {
        let what = format!("the logarithm of the sum at row {row}, which is 0");
        return Err(Error::NoGradient { what });
    }
    Err(dualtree_core::Error::Overflow { row }.into())
}

/// Joins the rows of several columns, each a value and then a gradient.
fn side_by_side(columns: &[Vec<f64>], dim: usize) -> Gradients {
    let count = columns.len() * columns[0].len() / (dim + 1);
    let mut sums = Sums::default();
    sums.columns = columns.len();
    sums.values = vec![0.0; count];
    let mut gradients = vec![0.0; count * dim];
    let entries = sums.values.par_iter_mut().zip(gradients.par_chunks_exact_mut(dim));
    entries.enumerate().with_min_len(GRAIN).for_each(|(at, (value, gradient))| {
        let row = &columns[at % columns.len()][at / columns.len() * (dim + 1)..];
        *value = row[0];
        gradient.copy_from_slice(&row[1..=dim]);
    });
    Gradients { sums, gradients }
}

/// How a first moment in bandwidths becomes a gradient in the data's units.
enum Axes<'a> {
    Own(&'a [f64]),
    /// For each of the data's axes, the offset in bandwidths of one unit along it.
    Matrix(Vec<Vec<Double>>),
}

impl Axes<'_> {
    fn of_matrix(cloud: &Cloud) -> Self {
        let origin = vec![0.0; cloud.dim()];
        let unit_step = |axis: usize| {
            let mut point = origin.clone();
            point[axis] = 1.0;
            let mut offset = vec![Double::ZERO; cloud.dim()];
            cloud.offset(&origin, &point, &mut offset);
            offset
        };
        Self::Matrix((0..cloud.dim()).map(unit_step).collect())
    }

    /// A component, as a quotient that may be beyond the range of `f64`.
    fn component(&self, axis: usize, moment: &[f64]) -> (f64, f64) {
        match self {
            Self::Own(widths) => (moment[axis], widths[axis]),
            Self::Matrix(steps) => {
                let terms = steps[axis].iter().zip(moment).map(|(&step, &x)| step * x.into());
                (terms.sum::<Double>().high, 1.0)
            }
        }
    }
}

struct Slopes<'a> {
    /// The place of the signed sum, which its first moments follow.
    first: usize,
    axes: Axes<'a>,
    /// For a row, the logarithm of what 1 in the load's unit is in a result.
    log_unit: &'a (dyn Fn(usize) -> Double + Sync),
    gives_logs: bool,
    dim: usize,
}

impl Digest for Slopes<'_> {
    fn width(&self) -> usize {
        1 + self.dim
    }

    fn digest(&self, row: usize, moments: Moments<'_>, results: &mut [f64]) {
        let sum = moments.sums[self.first];
        let moment = &moments.sums[self.first + 1..];
        let log_unit = moments.exponent + (self.log_unit)(row);
        let components = (0..self.dim).map(|axis| self.axes.component(axis, moment));
        if self.gives_logs {
            results[0] = (Double::ln(sum) + log_unit).high;
            results[1..]
                .iter_mut()
                .zip(components)
                .for_each(|(to, (x, width))| *to = x / sum / width);
            return;
        }
        let unit = log_unit.exp();
        let express = |(x, width): (f64, f64)| {
            let quotient = x / width;
            if x == 0.0 {
                0.0
            } else if unit.is_normal() && quotient.is_normal() {
                quotient * unit
            } else {
                (Double::ln(x.abs()) - Double::ln(width) + log_unit).exp().copysign(x)
            }
        };
        results[0] = express((sum, 1.0));
        results[1..]
            .iter_mut()
            .zip(components)
            .for_each(|(to, component)| *to = express(component));
    }
}
