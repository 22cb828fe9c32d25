//! What one column's values show by themselves: their middle, their range and their rounding.

use rayon::prelude::*;

use super::data::Data;
use super::watch::Watch;
use crate::Error;

/// Two gaps are alike if neither is more than this times the other.
const ALIKE: f64 = 1.15;
/// A column lies on a lattice if this share of its gaps are alike. Of a continuous column's gaps,
/// about a tenth are.
const REGULAR_SHARE: f64 = 1.0 / 3.0;
/// An outlier is this many quartile ranges from the median: 6.7 deviations of a normal.
const OUTLIER_RANGES: f64 = 5.0;

pub(super) struct Column {
    pub median: f64,
    /// The distance between the quartiles: the lesser of that of the rows and that of the distinct
    /// values, which one much repeated value cannot move. It is 0 only for a constant column.
    pub quartile_range: f64,
    /// The typical gap between neighbouring values, or 0 for a constant column.
    pub step: f64,
    /// The least gap, which is the step of a rounding so fine that most values skip it.
    pub least_gap: f64,
    /// Whether at least half of the rows have a value that another has too.
    pub is_mostly_repeated: bool,
    /// Whether values repeat and are evenly spaced. Repeated draws are not evenly spaced.
    pub is_rounded: bool,
    /// The chance that two rows have the same value.
    pub tie_chance: f64,
}

/// A distinct value, and the number of rows that have it.
#[derive(Clone, Copy)]
struct Tally {
    value: f64,
    rows: f64,
}

/// The distance between neighbouring values, and the lesser of their numbers of rows.
#[derive(Clone, Copy)]
struct Gap {
    width: f64,
    rows: f64,
}

impl Column {
    pub fn all(data: &Data<'_>, watch: &Watch) -> Result<Vec<Self>, Error> {
        (0..data.dim()).map(|axis| watch.check().map(|()| Self::of(data, axis))).collect()
    }

    fn of(data: &Data<'_>, axis: usize) -> Self {
        let tallies = tallies(data, axis);
        let rows = data.count();
        let heaps = Vec::from_iter(tallies.iter().copied().filter(|tally| tally.rows > 1.0));
        let is_mostly_repeated = 2.0 * heaps.iter().map(|heap| heap.rows).sum::<f64>() >= rows;

        // A few finer values among heaps of rounded ones do not make the data finer.
        let heap_gaps = gaps(&heaps);
        let is_heaped = is_mostly_repeated && heaps.len() > 2 && 4.0 * rows_of(&heap_gaps) > rows;
        let gaps = if is_heaped { heap_gaps } else { gaps(&tallies) };
        let step = if is_heaped { median_gap(&gaps) } else { lower_quartile_gap(&gaps) };

        let quantile = |level: f64| value_at(tallies.iter().map(|it| (it.value, it.rows)), level);
        let of_rows = quantile(0.75) - quantile(0.25);
        let margin = tallies.len() / 4;
        let of_values = tallies[tallies.len() - 1 - margin].value - tallies[margin].value;
        Self {
            median: quantile(0.5),
            quartile_range: if of_rows > 0.0 { of_rows.min(of_values) } else { of_values },
            step,
            least_gap: gaps.iter().map(|gap| gap.width).fold(step, f64::min),
            is_mostly_repeated,
            is_rounded: !heaps.is_empty() && is_regular(&gaps, step),
            tie_chance: tallies.iter().map(|tally| (tally.rows / rows).powi(2)).sum(),
        }
    }

    pub fn is_outlier(&self, value: f64) -> bool {
        (value - self.median).abs() > OUTLIER_RANGES * self.quartile_range
    }

    pub fn is_constant(&self) -> bool {
        self.step == 0.0
    }
}

pub(super) fn are_alike(a: f64, b: f64) -> bool {
    a < ALIKE * b && b < ALIKE * a
}

/// In rising order.
fn tallies(data: &Data<'_>, axis: usize) -> Vec<Tally> {
    let tally = |(row, value)| Tally { value, rows: data.repeats(row) };
    let mut rows = Vec::from_iter(data.column(axis).enumerate().map(tally));
    rows.par_sort_unstable_by(|a, b| a.value.total_cmp(&b.value));
    let merge =
        |run: &[Tally]| Tally { value: run[0].value, rows: run.iter().map(|it| it.rows).sum() };
    let merged = |slack: f64| -> Vec<Tally> {
        rows.chunk_by(|a, b| b.value - a.value <= slack * a.value.abs()).map(merge).collect()
    };
    // Arithmetic on rounded values leaves them a rounding or two apart. But where that is all the
    // spread there is, the column is still not constant.
    match merged(2.0 * f64::EPSILON) {
        tallies if tallies.len() > 1 => tallies,
        _ => merged(0.0),
    }
}

fn gaps(tallies: &[Tally]) -> Vec<Gap> {
    let gap = |[a, b]: &[Tally; 2]| Gap { width: b.value - a.value, rows: a.rows.min(b.rows) };
    tallies.array_windows().map(gap).collect()
}

fn rows_of<'a>(gaps: impl IntoIterator<Item = &'a Gap>) -> f64 {
    gaps.into_iter().map(|gap| gap.rows).sum()
}

fn median_gap(gaps: &[Gap]) -> f64 {
    let mut gaps = gaps.to_vec();
    gaps.sort_unstable_by(|a, b| a.width.total_cmp(&b.width));
    value_at(gaps.iter().map(|gap| (gap.width, gap.rows)), 0.5)
}

/// Sparse tails skip steps, so the median of all gaps can be too wide.
fn lower_quartile_gap(gaps: &[Gap]) -> f64 {
    let mut widths = Vec::from_iter(gaps.iter().map(|gap| gap.width));
    match widths.len().div_ceil(4).checked_sub(1) {
        Some(rank) => *widths.select_nth_unstable_by(rank, f64::total_cmp).1,
        None => 0.0,
    }
}

/// Whether many gaps are like the step, or like the next gap, as for logarithms of whole numbers.
fn is_regular(gaps: &[Gap], step: f64) -> bool {
    let like_step = gaps.iter().filter(|gap| are_alike(gap.width, step));
    let like_next = gaps.array_windows().filter(|[gap, next]| are_alike(gap.width, next.width));
    let alike = rows_of(like_step).max(rows_of(like_next.map(|[gap, _]| gap)));
    alike > REGULAR_SHARE * rows_of(gaps)
}

/// A quantile of rising values that each come with a count.
fn value_at(mut counted: impl Iterator<Item = (f64, f64)> + Clone, level: f64) -> f64 {
    let mut left = level * counted.clone().map(|(_, count)| count).sum::<f64>();
    let reached = counted.find(|(_, count)| {
        left -= count;
        left <= 0.0
    });
    reached.map_or(0.0, |(value, _)| value)
}
