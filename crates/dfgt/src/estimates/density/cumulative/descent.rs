//! The mass that some kernels have between a start and each of many sorted queries.
//!
//! The queries are halved again and again. A kernel's mass never falls from one query to the next, so
//! it is settled for a range of them once it is nearly constant there, or near enough to a polynomial.
//! Each is settled for a few ranges only, and so the time is about linear.

use std::f64::consts::PI;
use std::sync::LazyLock;

use dfgt_simd::ROUNDOFF;
use dualtree_core::Double;

use super::tail::{self, Mass, Tail};
use crate::Error;
use crate::sums::domains::meter::Stage;

/// The number of Chebyshev nodes, the factorial of one less, and their Lebesgue constant.
const NODES: usize = 16;
const FACTORIAL: f64 = 1_307_674_368_000.0;
const LEBESGUE: f64 = 2.73;
/// The error of an interpolant from rounding, as a share of its greatest value: that of the values,
/// of the nodes' places, and 3 roundings for each node in the barycentric formula.
const INTERPOLATION_ROUNDING: f64 = LEBESGUE * (tail::ROUNDINGS + 8.0 * NODES as f64) * ROUNDOFF;
/// Masses from exp(this) up are held as plain numbers.
const LEAST_PLAIN_LOG: f64 = -250.0;
/// The fewest kernels and queries worth handing to another thread, and reporting.
const GRAIN: usize = 1 << 10;

/// Each node as a share of its range, and its barycentric weight.
static CHEBYSHEV: LazyLock<[(f64, f64); NODES]> = LazyLock::new(|| {
    std::array::from_fn(|k| {
        let angle = PI * (k as f64 + 0.5) / NODES as f64;
        ((0.5 * angle).sin().powi(2), if k % 2 == 0 { angle.sin() } else { -angle.sin() })
    })
});

/// One kernel, or one of its images.
#[derive(Clone, Copy, Debug)]
pub(super) struct Source {
    pub centre: Double,
    pub per_width: Double,
    /// Its share of the weight, over the kernel's integral.
    pub height: Mass,
}

pub(super) struct Descent<'a> {
    pub tail: Tail,
    /// It may be −∞.
    pub start: f64,
    /// A source may be off by this share of its own mass, and by `shared_rtol` times its height of
    /// the whole result.
    pub own_rtol: f64,
    pub shared_rtol: f64,
    pub stage: &'a Stage,
}

/// A source that is not settled, with its mass at the first and the last query in hand.
#[derive(Clone, Copy)]
struct Open<'a> {
    source: &'a Source,
    least: Mass,
    most: Mass,
}

impl Descent<'_> {
    /// Adds to `masses`, for queries that rise from above the start.
    pub fn add(
        &self,
        sources: &[Source],
        queries: &[Double],
        masses: &mut [Mass],
    ) -> Result<(), Error> {
        let (Some(&first), Some(&last)) = (queries.first(), queries.last()) else { return Ok(()) };
        let open = |source| Open {
            source,
            least: self.mass(source, first),
            most: self.mass(source, last),
        };
        self.descend(sources.iter().map(open).collect(), queries, masses)
    }

    #[inline]
    fn mass(&self, source: &Source, query: Double) -> Mass {
        let to = (query - source.centre) * source.per_width;
        self.mass_to(source, to, query - self.start.into())
    }

    /// `to` is in bandwidths from the centre, and `length` in the data's units from the start.
    #[inline]
    fn mass_to(&self, source: &Source, to: Double, length: Double) -> Mass {
        if self.start == f64::NEG_INFINITY {
            return self.tail.below(to).times(source.height);
        }
        let from = (Double::from(self.start) - source.centre) * source.per_width;
        let length = Mass::plain(length.high).times(Mass::plain(source.per_width.high));
        self.tail.between(from, to, length).times(source.height)
    }

    fn descend(
        &self,
        open: Vec<Open<'_>>,
        queries: &[Double],
        masses: &mut [Mass],
    ) -> Result<(), Error> {
        let is_large = open.len() + queries.len() >= GRAIN;
        if is_large {
            self.stage.report(0, 1)?;
        }
        let open = self.settle(open, queries, masses);
        if open.is_empty() {
            return Ok(());
        }
        let (left, right) = queries.split_at(split_point(queries));
        let (left_masses, right_masses) = masses.split_at_mut(left.len());
        let mut to_left = || {
            let narrow = |it: &Open<'_>| match left {
                [.., _, last] => self.mass(it.source, *last),
                _ => it.least,
            };
            let open = open.iter().map(|it| Open { most: narrow(it), ..*it });
            self.descend(open.collect(), left, left_masses)
        };
        let mut to_right = || {
            let narrow = |it: &Open<'_>| match right {
                [first, _, ..] => self.mass(it.source, *first),
                _ => it.most,
            };
            let open = open.iter().map(|it| Open { least: narrow(it), ..*it });
            self.descend(open.collect(), right, right_masses)
        };
        let (left, right) =
            if is_large { rayon::join(to_left, to_right) } else { (to_left(), to_right()) };
        left.and(right)
    }

    /// Adds the sources that can be settled for all these queries, and returns the others.
    fn settle<'s>(
        &self,
        mut open: Vec<Open<'s>>,
        queries: &[Double],
        masses: &mut [Mass],
    ) -> Vec<Open<'s>> {
        let (first, last) = (queries[0], queries[queries.len() - 1]);
        let log_unit = unit_for(open.iter().map(|it| it.least).chain([masses[0]]));
        let own_floor: f64 = open.iter().map(|it| it.least.in_unit(log_unit)).sum();
        let shared = self.shared_rtol * (own_floor + masses[0].in_unit(log_unit));
        let span = (last - first).high;

        let mut constant = Double::ZERO;
        let mut values = None;
        open.retain(|&Open { source, least, most }| {
            if most.factor == 0.0 {
                return false;
            }
            let (least, most) = (least.in_unit(log_unit), most.in_unit(log_unit));
            let allowed = self.own_rtol * least + shared * source.height.in_unit(Double::ZERO);
            if first == last || (most - least < allowed) {
                constant = constant + least.into();
                return false;
            }
            let room = allowed - INTERPOLATION_ROUNDING * most;
            if queries.len() <= NODES || room <= 0.0 {
                return true;
            }
            let [from, to] = [first, last].map(|query| (query - source.centre) * source.per_width);
            let reach = span * source.per_width.high;
            let log_unit_of_kernel = (log_unit - source.height.log).high;
            let order = (NODES as i32 - 1, FACTORIAL);
            let derivative = self.tail.greatest_derivative((from, to), order, log_unit_of_kernel);
            let nodal = 2.0 * (0.25 * reach).powi(NODES as i32) / (FACTORIAL * NODES as f64);
            if !derivative.is_some_and(|most| most * nodal * source.height.factor <= room) {
                return true;
            }
            let values = values.get_or_insert([Double::ZERO; NODES]);
            for (value, (share, _)) in values.iter_mut().zip(*CHEBYSHEV) {
                let length = first - self.start.into() + Double::from(share * span);
                let mass = self.mass_to(source, from + Double::from(share * reach), length);
                *value = *value + mass.in_unit(log_unit).into();
            }
            false
        });

        if constant.high > 0.0 || values.is_some() {
            for (mass, &query) in masses.iter_mut().zip(queries) {
                let share = (query - first).high / span;
                let varying = values.as_ref().map_or(0.0, |values| interpolate(values, share));
                *mass = mass.plus(Mass { factor: constant.high + varying.max(0.0), log: log_unit });
            }
        }
        open
    }
}

/// The logarithm of a unit in which the total of some masses is in range.
fn unit_for(masses: impl Iterator<Item = Mass> + Clone) -> Double {
    let least_plain = LEAST_PLAIN_LOG.exp();
    if masses.clone().any(|mass| mass.log == Double::ZERO && mass.factor >= least_plain) {
        return Double::ZERO;
    }
    let greatest = masses.map(Mass::ln).fold(Double::NEG_INFINITY, Double::max);
    if greatest.high.is_finite() { greatest } else { Double::ZERO }
}

/// Halves the queries' range, but leaves each side an eighth of them, which bounds the depth.
fn split_point(queries: &[Double]) -> usize {
    let middle = queries[0].high.midpoint(queries[queries.len() - 1].high);
    let least = queries.len().div_ceil(8);
    queries.partition_point(|query| query.high <= middle).clamp(least, queries.len() - least)
}

fn interpolate(values: &[Double; NODES], share: f64) -> f64 {
    let (mut numerator, mut denominator) = (0.0, 0.0);
    for (value, (node, weight)) in values.iter().zip(*CHEBYSHEV) {
        if share == node {
            return value.high;
        }
        let pull = weight / (share - node);
        numerator += pull * value.high;
        denominator += pull;
    }
    numerator / denominator
}
