//! What all the shards of one sum agree on.

use std::ops::ControlFlow;

use dfgt_simd::ROUNDOFF;
use dualtree_core::{Double, Kernel as _, Options, Points, Progress, References};

use super::lattice::Lattice;
use super::tally::log_of_sum;
use super::units::{Form, Units};
use super::{Region, Tally};
use crate::{AnyKernel, Bandwidth, Error, Kernel, KernelSum};

/// A looser tolerance is taken as this, which keeps products of two errors small.
const GREATEST_RTOL: f64 = 0.1;
/// Below this tolerance, every shard is summed exactly to rounding.
const LEAST_SHARED_RTOL: f64 = 1e-11;
/// Log weights are taken relative to the heaviest, so leaving that one out leaves a logarithm as large
/// as its lead. The lead may be this many times rtol, and so one rounding of it 1.1% of rtol.
const GREATEST_LEAD: f64 = 1e14;
/// A lead that is allowed at any tolerance. Plain weights can have as much.
const ORDINARY_LEAD: f64 = 1500.0;
/// The share of the tolerance for each sum on one machine.
const LOCAL_SHARE: f64 = 0.5;
/// The share for the lattice in the first round, and for the references left out in the second.
const TRANSPORT_SHARE: f64 = 0.25;
/// A squared distance times this is below the true one, and below any rounding of it.
const SHORTENING: f64 = 1.0 - 1e-9;

/// A sum as it was asked for, with what a scan of its input found.
#[derive(Clone, Debug)]
pub struct Request {
    /// The kernel.
    pub kernel: Kernel,
    /// The bandwidth.
    pub bandwidth: Bandwidth,
    /// The tolerances and the form of the results. There are no bounds.
    pub options: Options,
    /// Whether sums are divided by the total weight and the kernel's integral.
    pub is_density: bool,
    /// Whether the queries are the references, and each omits itself.
    pub leaves_one_out: bool,
    /// Whether weights are given as their logarithms.
    pub has_log_weights: bool,
    /// Of all the references' weights.
    pub tally: Tally,
    /// The box around all the references.
    pub references: Region,
    /// The box around all the queries.
    pub queries: Region,
    /// About how many points a shard has.
    pub shard_size: usize,
}

/// Sums over some of the references: for each sign of weight, an entry for each query.
pub type Partial = Vec<Vec<f64>>;

/// A checked [`Request`]. Every machine derives the same one from it.
#[derive(Clone, Debug)]
pub struct Job {
    pub(super) kernel: AnyKernel,
    pub(super) bandwidth: Bandwidth,
    /// The bandwidth along each axis.
    pub(super) widths: Vec<f64>,
    pub(super) leaves_one_out: bool,
    pub(super) units: Units,
    /// The relative tolerance that is shared out.
    pub(super) rtol: f64,
    /// The options of a plain sum on one machine.
    pub(super) local: Options,
    /// Without one, there is no first round.
    pub(super) lattice: Option<Lattice>,
}

impl Job {
    /// Checks the request, and settles the units, the tolerances and the lattice.
    ///
    /// # Errors
    /// If the options or the bandwidth are not valid, there are no references, or the kernel or
    /// the weights do not make the density asked for.
    pub fn new(request: &Request) -> Result<Self, Error> {
        request.options.check()?;
        let (kernel, tally) = (AnyKernel::from(request.kernel), request.tally);
        if tally.count == 0 {
            return Err(dualtree_core::Error::NoReferences.into());
        }
        let dim = request.references.lower.len();
        let origin = References::new(&super::cloud::points_from(vec![0.0; dim], dim)?)?;
        let volume = KernelSum::with_any_kernel(&origin, kernel, &request.bandwidth)?.volume();
        if request.is_density {
            kernel.expect_density(dim)?;
            expect_weight_to_divide_by(request)?;
            expect_no_dominant_log_weight(request)?;
        }
        let integral = request.is_density.then(|| kernel.integral(dim) * volume);

        let rtol = match request.options.rtol {
            asked if asked < LEAST_SHARED_RTOL => 0.0,
            asked => asked.min(GREATEST_RTOL),
        };
        let local = request.options.clone().log(false).bounds(false).atol(0.0);
        Ok(Self {
            kernel,
            bandwidth: request.bandwidth.clone(),
            widths: request.bandwidth.widths(dim),
            leaves_one_out: request.leaves_one_out,
            units: Units::new(request, integral),
            rtol,
            local: local.rtol(LOCAL_SHARE * rtol),
            lattice: Lattice::new(request, TRANSPORT_SHARE * rtol),
        })
    }

    /// Sets the [monitor](Options::monitor) of the sums on this machine.
    #[must_use]
    pub fn with_monitor(
        self,
        monitor: impl Fn(Progress) -> ControlFlow<()> + Send + Sync + 'static,
    ) -> Self {
        Self { local: self.local.monitor(monitor), ..self }
    }

    /// The bandwidth along each axis.
    pub fn widths(&self) -> &[f64] {
        &self.widths
    }

    /// Adds up partial sums over different references. Each comes with the places of its entries
    /// among the `count` queries, in rising order. One with a single entry has it at all its places.
    pub fn add(&self, count: usize, parts: &[(Vec<usize>, Partial)]) -> Partial {
        let add_sign = |sign: usize| {
            let mut cursors = vec![0; parts.len()];
            let mut terms: Vec<Double> = Vec::new();
            let total = |query: usize| {
                terms.clear();
                for ((places, partial), cursor) in parts.iter().zip(&mut cursors) {
                    if places.get(*cursor) == Some(&query) {
                        let entries = &partial[sign];
                        terms.push(entries[(*cursor).min(entries.len() - 1)].into());
                        *cursor += 1;
                    }
                }
                match (&terms[..], self.units.form) {
                    ([only], _) => only.high,
                    (_, Form::Plain { .. }) => terms.iter().copied().sum::<Double>().high,
                    (_, Form::Log { .. }) => log_of_sum(terms.iter().copied()).high,
                }
            };
            (0..count).map(total).collect()
        };
        (0..self.units.signs().len()).map(add_sign).collect()
    }

    /// Whether [`finish`](Self::finish) reads the queries' own weights.
    pub fn needs_own_weights(&self) -> bool {
        self.units.needs_own_weights()
    }

    /// The results from the sums over all the references. `rows` are the queries' in the whole
    /// input, and the default weight is 1.
    ///
    /// # Errors
    /// If a result overflows.
    pub fn finish(
        &self,
        sums: &Partial,
        rows: &[u64],
        own_weights: Option<&[f64]>,
    ) -> Result<Vec<f64>, Error> {
        let result = |(query, &row): (usize, &u64)| {
            let negative = sums.get(1).map_or(self.units.zero(), |sums| sums[query]);
            let own_weight = own_weights.map_or(1.0, |weights| weights[query]);
            match self.units.result(sums[0][query], negative, own_weight) {
                value if value < f64::INFINITY && (value.is_finite() || sums.len() == 1) => {
                    Ok(value)
                }
                _ => Err(dualtree_core::Error::Overflow { row: row as usize }.into()),
            }
        };
        rows.iter().enumerate().map(result).collect()
    }

    pub(super) fn dim(&self) -> usize {
        self.widths.len()
    }

    /// The tree of some points.
    pub(super) fn tree(&self, points: &Points<'_>) -> Result<References, Error> {
        Ok(References::for_bandwidths(points, &self.widths)?)
    }

    /// The logarithm of the share of a sum that the second round may leave out.
    pub(super) fn log_omissible_share(&self) -> f64 {
        (TRANSPORT_SHARE * self.rtol).max(ROUNDOFF).ln()
    }

    /// A lower bound on the squared distance in bandwidths, from one on the gap along each axis.
    pub(super) fn least_squared_distance(&self, gaps: impl Iterator<Item = f64>) -> f64 {
        let squares = gaps.zip(&self.widths).map(|(gap, width)| (gap / width).powi(2));
        let squared = match self.bandwidth {
            // By Cauchy and Schwarz, the distance under a matrix is at least that along any axis.
            Bandwidth::Full(_) | Bandwidth::Cholesky(_) => squares.fold(0.0, f64::max),
            _ => squares.sum(),
        };
        squared.min(f64::MAX) * SHORTENING
    }

    /// A lower bound on the distance in bandwidths from a point in a box to any outside it.
    pub(super) fn depth(&self, region: &Region, point: &[f64]) -> f64 {
        let depths = region.depths(point).zip(&self.widths).map(|(depth, width)| depth / width);
        depths.fold(f64::MAX.sqrt(), f64::min) * SHORTENING
    }

    /// An upper bound on ln K between a box and a point.
    pub(super) fn greatest_log_kernel(&self, region: &Region, point: &[f64]) -> f64 {
        self.kernel.log_value(self.least_squared_distance(region.gaps(point, point)))
    }
}

fn expect_no_dominant_log_weight(request: &Request) -> Result<(), Error> {
    let lead = (request.tally.log_heaviest - request.tally.log_rest).high;
    if request.leaves_one_out && lead > ORDINARY_LEAD.max(GREATEST_LEAD * request.options.rtol) {
        return Err(Error::DominantLogWeight { row: request.tally.heaviest_row, lead });
    }
    Ok(())
}

fn expect_weight_to_divide_by(request: &Request) -> Result<(), dualtree_core::Error> {
    let tally = &request.tally;
    if tally.log_heaviest == Double::NEG_INFINITY {
        return Err(dualtree_core::Error::ZeroWeights);
    }
    if request.leaves_one_out && tally.log_rest == Double::NEG_INFINITY {
        return Err(dualtree_core::Error::NoOtherWeight { row: tally.heaviest_row as usize });
    }
    Ok(())
}

/// The sizes of the weights of one sign, with 0 for the others.
pub(super) fn of_sign(sign: f64, weights: impl Iterator<Item = f64>) -> Vec<f64> {
    weights.map(|weight| (sign * weight).max(0.0)).collect()
}
