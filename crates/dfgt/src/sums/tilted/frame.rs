//! Local coordinates in which every term's logarithm is linear in the query.
//!
//! From a [`Tilt`], with the square expanded, a sum is exp(exponent)·Σ exp(level + s·t).

use dfgt_simd::ROUNDOFF;
use dualtree_core::Double;
use fearless_simd::dispatch;

use super::job::Job;
use super::number::Number;
use super::table::{Side, Table};
use super::tilt::{Members, Rounding, Tilt};

/// The roundings of a term's logarithm besides one for each axis: 3 in the level, s and t, 2 in taking
/// the greatest term's from it, 4 in changing its base, and 3 more where terms are compared.
const ROUNDINGS: usize = 12;
/// Offsets up to this size have squares and products in range.
const LONGEST_OFFSET: f64 = 1e100;
/// A reference beyond that adds nothing, unless its tilted log weight is above this.
const GREATEST_FAR_LOG: f64 = 1e150;

/// What the patches in one frame share.
pub(super) struct Frame {
    /// The ledger entry of each query, by its number.
    pub entries: Vec<u32>,
    /// The exponent of each query, by its number.
    pub exponents: Vec<Double>,
    /// The greatest error of those.
    pub exponent_error: f64,
}

/// Queries, by s and then by their number in the frame.
pub(super) struct Queries {
    pub table: Table,
    pub dim: usize,
}

impl Queries {
    pub fn numbers(&self) -> impl Iterator<Item = u32> {
        self.table.numbers(self.dim)
    }
}

/// References, by t and then by the columns below.
#[derive(Clone)]
pub(super) struct Terms {
    pub table: Table,
    pub dim: usize,
}

impl Terms {
    const LEVEL: usize = 0;
    const DOUBT: usize = 1;
    const SITE: usize = 2;
    const FURTHER_COLUMNS: usize = 3;

    /// The logarithm of each term at s = 0, padded.
    #[inline(always)]
    pub fn levels(&self) -> &[f64] {
        self.table.padded_column(self.dim + Self::LEVEL)
    }

    /// The most that each term's logarithm is off by as it is computed, at any query of the frame.
    #[inline(always)]
    pub fn doubts(&self) -> &[f64] {
        self.table.column(self.dim + Self::DOUBT)
    }

    pub fn site(&self, row: usize) -> u32 {
        self.table.column(self.dim + Self::SITE)[row] as u32
    }

    pub fn sites(&self) -> Vec<u32> {
        self.table.numbers(self.dim + Self::SITE).collect()
    }
}

impl Frame {
    /// `None` if some offset is unknown or out of range.
    pub fn new<N: Number>(job: &Job<'_>, members: Members) -> Option<(Self, Queries, Terms)> {
        let dim = job.dim;
        let Tilt { queries, references, mut exponents, log_weights, rounding, .. } =
            Tilt::<N>::new(job, &members);
        let mut table = localise(job, &queries, &mut exponents, 1);
        if !exponents.iter().all(|exponent| exponent.rounded().is_finite()) {
            return None;
        }
        for (number, slot) in table.column_mut(dim).iter_mut().enumerate() {
            *slot = f64::from(number as u32);
        }
        let bounds = table.bounds(job.level, dim);
        let extent: Vec<f64> = bounds.iter().map(|side| side.magnitude()).collect();
        let terms =
            Terms::new(job, &members.references, &references, &log_weights, rounding, &extent)?;
        let frame = Self {
            entries: members.entries,
            exponents: exponents.into_iter().map(Into::into).collect(),
            exponent_error: rounding.error(extent.iter().sum(), 0.0),
        };
        Some((frame, Queries { table, dim }, terms))
    }
}

impl Terms {
    /// For queries whose s is within `extent` on each axis. References that add nothing are left out.
    fn new<N: Number>(
        job: &Job<'_>,
        sites: &[u32],
        offsets: &[N],
        log_weights: &[N],
        rounding: Rounding,
        extent: &[f64],
    ) -> Option<Self> {
        let dim = job.dim;
        let mut levels = log_weights.to_vec();
        let mut table = localise(job, offsets, &mut levels, Self::FURTHER_COLUMNS);
        let radius: f64 = extent.iter().sum();
        let share = (dim + ROUNDINGS) as f64 * ROUNDOFF;
        let (mut has_void, mut is_in_range) = (false, true);
        // For each reference, at least the length of t, and the most that s·t can be.
        let (mut lengths, mut products) = (vec![0.0; sites.len()], vec![0.0; sites.len()]);
        dispatch!(job.level, _simd => {
            for (axis, s) in extent.iter().enumerate() {
                for ((length, product), t) in lengths.iter_mut().zip(&mut products).zip(table.column(axis)) {
                    *length += t.abs();
                    *product += s * t.abs();
                }
            }
            let [level_column, doubts, site_column] = table.columns_mut(dim);
            for row in 0..sites.len() {
                let (level, log) = (levels[row].rounded(), log_weights[row].rounded());
                let is_far = (lengths[row] > LONGEST_OFFSET) & (log < GREATEST_FAR_LOG);
                let is_void = is_far | (log == f64::NEG_INFINITY);
                level_column[row] = if is_void { f64::MIN } else { level };
                doubts[row] =
                    share * (level.abs() + products[row]) + rounding.error(lengths[row] + radius, log);
                site_column[row] = sites[row].into();
                has_void |= is_void;
                is_in_range &= is_void | doubts[row].is_finite();
            }
        });
        if has_void {
            let levels = table.padded_column(dim + Self::LEVEL);
            table = table.select(job.level, levels, f64::MIN, Side::Beyond);
        }
        is_in_range.then_some(Self { table, dim })
    }
}

/// A table of the offsets as rounded, with further columns. Half of each one's square is taken from
/// its logarithm.
fn localise<N: Number>(job: &Job<'_>, offsets: &[N], logs: &mut [N], further: usize) -> Table {
    let mut table = Table::zeros(logs.len(), job.dim + further);
    dispatch!(job.level, _simd => {
        for (axis, column) in offsets.chunks_exact(logs.len()).enumerate() {
            for ((rounded, log), &x) in table.column_mut(axis).iter_mut().zip(&mut *logs).zip(column) {
                *rounded = x.rounded();
                *log = *log - x * x.halved();
            }
        }
    });
    table
}
