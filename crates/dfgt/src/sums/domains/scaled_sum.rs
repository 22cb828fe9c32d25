//! Sums in which each reference has a bandwidth of its own.

use std::sync::Arc;

use dfgt_simd::ROUNDOFF;
use dualtree_core::{Double, Error as SumError, Options, Queries, References, Sums};

use super::Domain;
use super::expect_dim;
use super::meter::Meter;
use super::mixture::Mixture;
use super::space::Space;
use super::weights::precise_log;
use crate::{AnyKernel, Bandwidth, Error};

/// Sums with a scale for each reference, not normalised: Σⱼ wⱼ·K(|q − rⱼ|/(h·sⱼ)). Weights may be
/// signed, logarithms or columns.
///
/// ```
/// use dfgt::{Kernel, Options, Points, References, ScaledSum};
///
/// let references = References::new(&Points::new(vec![0.0, 0.0], 1)?)?;
/// let sum = ScaledSum::new(&references, Kernel::Linear, 1.0, &[2.0, 4.0])?;
/// let sums = sum.sum(&Points::new(vec![1.0], 1)?, &Options::new())?;
/// assert!((sums.values[0] - 1.25).abs() < 1e-6);
/// # Ok::<(), dfgt::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct ScaledSum {
    columns: Arc<[Column]>,
    dim: usize,
}

#[derive(Debug)]
struct Column {
    positive: Mixture,
    /// The sizes of the negative weights, and the fault that a logarithm would find in the first.
    negative: Option<(Mixture, SumError)>,
}

impl ScaledSum {
    /// Takes one bandwidth, one for each axis, or a covariance matrix, and a positive factor on it
    /// for each reference.
    ///
    /// # Errors
    /// As [`KernelSum::new`](crate::KernelSum::new), if the references are embedded, and if the
    /// scales are wrong in number or take a bandwidth out of range.
    pub fn new(
        references: &References,
        kernel: impl Into<AnyKernel>,
        bandwidth: impl Into<Bandwidth>,
        scales: &[f64],
    ) -> Result<Self, Error> {
        if references.is_embedded() {
            return Err(Error::EmbeddedScales);
        }
        let kernel = kernel.into();
        kernel.expect_function()?;
        let points = references.points();
        let space = Space::new(&points, &Domain::Free, kernel, &bandwidth.into(), Some(scales))?;
        let scales: Arc<[f64]> = scales.into();
        let column = |column: References| {
            let of_sign = |is_negative: bool| {
                let log = |(weight, log): (f64, f64)| match (weight < 0.0) == is_negative {
                    true => precise_log(weight, log),
                    false => Double::NEG_INFINITY,
                };
                let logs = column.weights().zip(column.log_weights()).map(log).collect();
                Mixture::new(&points, space.clone(), kernel, Some(Arc::clone(&scales)), logs)
            };
            let negative = match column.weights().enumerate().find(|&(_, weight)| weight < 0.0) {
                Some((row, value)) => {
                    Some((of_sign(true)?, SumError::NegativeWeight { row, value }))
                }
                None => None,
            };
            Ok(Column { positive: of_sign(false)?, negative })
        };
        let columns = references.columns().map(column).collect::<Result<_, Error>>()?;
        Ok(Self { columns, dim: points.dim() })
    }

    /// The sum at each query, or a row of them if the weights have columns, on rayon's current
    /// thread pool.
    ///
    /// # Errors
    /// As [`KernelSum::sum`](crate::KernelSum::sum).
    pub fn sum<'q>(
        &self,
        queries: impl Into<Queries<'q>>,
        options: &Options,
    ) -> Result<Sums, Error> {
        self.run(queries.into(), options)
    }

    fn run(&self, queries: Queries<'_>, options: &Options) -> Result<Sums, Error> {
        options.check()?;
        match queries {
            Queries::Tree(tree) => return self.run((&tree.to_points()).into(), options),
            Queries::Points(points) => expect_dim(points, self.dim)?,
            _ => {}
        }
        let meter = Meter::new(options, self.columns.len() as f64);
        let columns = self.columns.iter().map(|column| column.sum(queries, &meter));
        let columns: Vec<Sums> = columns.collect::<Result<_, _>>()?;
        meter.finish()?;
        Ok(side_by_side(columns))
    }
}

impl Column {
    fn sum(&self, queries: Queries<'_>, meter: &Meter) -> Result<Sums, Error> {
        let options = meter.next_sum();
        let Some((negative, fault)) = &self.negative else {
            return self.positive.sum(queries, &[], &options);
        };
        if options.log {
            return Err(fault.clone().into());
        }
        // The rounding of the difference is among those that a mixture allows for.
        let atol = 0.5 * options.atol;
        let mut sums = self.positive.sum(queries, &[], &options.atol(atol))?;
        let taken = negative.sum(queries, &[], &meter.next_sum().atol(atol))?;
        let subtract = |from: &mut [f64], taken: &[f64], outward: f64| {
            for (x, taken) in from.iter_mut().zip(taken) {
                *x -= taken;
                *x += outward * ROUNDOFF * x.abs();
            }
        };
        subtract(&mut sums.values, &taken.values, 0.0);
        if let (Some(bounds), Some(taken)) = (&mut sums.bounds, &taken.bounds) {
            subtract(&mut bounds.lower, &taken.upper, -4.0);
            subtract(&mut bounds.upper, &taken.lower, 4.0);
        }
        sums.stats.merge(&taken.stats);
        Ok(sums)
    }
}

fn side_by_side(mut columns: Vec<Sums>) -> Sums {
    if columns.len() == 1 {
        return columns.swap_remove(0);
    }
    let interleave = |parts: Vec<&Vec<f64>>| -> Vec<f64> {
        (0..parts[0].len()).flat_map(|row| parts.iter().map(move |part| part[row])).collect()
    };
    let mut sums = Sums::default();
    sums.columns = columns.len();
    sums.values = interleave(columns.iter().map(|column| &column.values).collect());
    let bounds = Vec::from_iter(columns.iter().filter_map(|column| column.bounds.as_ref()));
    if !bounds.is_empty() {
        let joined = sums.bounds.insert(Default::default());
        joined.lower = interleave(bounds.iter().map(|bounds| &bounds.lower).collect());
        joined.upper = interleave(bounds.iter().map(|bounds| &bounds.upper).collect());
    }
    columns.iter().for_each(|column| sums.stats.merge(&column.stats));
    sums
}
