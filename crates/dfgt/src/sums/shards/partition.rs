//! Cutting space into cells that hold about as many points each.

use std::ops::Range;

use dualtree_core::Points;

use super::Region;
use super::cloud::row_of;

/// An axis's spread leaves out one part in this many of the sample at each end.
const TRIMMED: usize = 16;

/// A plane between two runs of shards. Points on it are divided by their row in the whole input,
/// so that equal points can be shared out too.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Split {
    /// The axis that it cuts.
    pub axis: usize,
    /// Where it does.
    pub value: f64,
    /// The first row on the plane that belongs to the upper side.
    pub row: u64,
}

/// A kd-tree whose leaves are the shards, in order. A run of shards is always divided at its
/// middle, and entry i is the plane between shards i and i + 1.
#[derive(Clone, Debug, PartialEq)]
pub struct Partition(pub Vec<Split>);

/// One point of a sample.
#[derive(Clone, Copy)]
struct Draw<'a> {
    point: &'a [f64],
    row: u64,
    stands_for: f64,
}

impl Partition {
    /// Balances `shards` cells on a sample, of which each point has its row and the number of points
    /// that it stands for. Cells are kept compact in units of `widths`.
    pub fn new(
        sample: &Points<'_>,
        rows: &[u64],
        stands_for: &[f64],
        widths: &[f64],
        shards: usize,
    ) -> Self {
        let draws = sample.rows().zip(rows).zip(stands_for);
        let mut draws: Vec<_> =
            draws.map(|((point, &row), &stands_for)| Draw { point, row, stands_for }).collect();
        let mut partition = Self(vec![Split::default(); shards.saturating_sub(1)]);
        partition.divide(&mut draws, 0..shards, widths);
        partition
    }

    fn divide(&mut self, draws: &mut [Draw<'_>], shards: Range<usize>, widths: &[f64]) {
        if shards.len() < 2 || draws.is_empty() {
            return;
        }
        let axis = widest_axis(draws, widths);
        // Adding 0 makes the two zeros one, as they are to `shard_of`.
        let value = |draw: &Draw<'_>| draw.point[axis] + 0.0;
        draws.sort_unstable_by(|a, b| value(a).total_cmp(&value(b)).then(a.row.cmp(&b.row)));

        let middle = shards.start.midpoint(shards.end);
        let total: f64 = draws.iter().map(|draw| draw.stands_for).sum();
        let mut wanted = total * (middle - shards.start) as f64 / shards.len() as f64;
        let is_enough = |draw: &Draw<'_>| {
            wanted -= draw.stands_for;
            wanted < 0.0
        };
        let cut = draws.iter().position(is_enough).unwrap_or(draws.len() - 1);
        self.0[middle - 1] = Split { axis, value: value(&draws[cut]), row: draws[cut].row };

        let (below, above) = draws.split_at_mut(cut);
        self.divide(below, shards.start..middle, widths);
        self.divide(above, middle..shards.end, widths);
    }

    fn shard_count(&self) -> usize {
        self.0.len() + 1
    }

    fn shard_of(&self, point: &[f64], row: u64) -> usize {
        let (mut first, mut end) = (0, self.shard_count());
        while end - first > 1 {
            let middle = first.midpoint(end);
            let split = &self.0[middle - 1];
            let x = point[split.axis];
            let is_above = (x > split.value) | ((x == split.value) & (row >= split.row));
            first = std::hint::select_unpredictable(is_above, middle, first);
            end = std::hint::select_unpredictable(is_above, end, middle);
        }
        first
    }

    /// Sorts the rows of a chunk by shard, keeping their order within each. Returns them with the
    /// number for each shard. `first_row` is the chunk's place in the whole input.
    pub fn route(&self, points: &Points<'_>, first_row: u64) -> (Vec<u32>, Vec<usize>) {
        let shard_of =
            |row: usize| self.shard_of(row_of(points, row), first_row + row as u64) as u32;
        let shards = Vec::from_iter((0..points.len()).map(shard_of));
        let mut counts = vec![0; self.shard_count()];
        shards.iter().for_each(|&shard| counts[shard as usize] += 1);

        let mut next = vec![0; counts.len()];
        for shard in 1..counts.len() {
            next[shard] = next[shard - 1] + counts[shard - 1];
        }
        let mut order = vec![0; points.len()];
        for (row, &shard) in shards.iter().enumerate() {
            let place = &mut next[shard as usize];
            order[*place] = row as u32;
            *place += 1;
        }
        (order, counts)
    }

    /// A box that holds all the points of a shard, and has none of another's in its interior.
    pub fn cell(&self, shard: usize, dim: usize) -> Region {
        let mut cell = Region::everywhere(dim);
        let (mut first, mut end) = (0, self.shard_count());
        while end - first > 1 {
            let middle = first.midpoint(end);
            let Split { axis, value, .. } = self.0[middle - 1];
            if shard < middle {
                cell.upper[axis] = cell.upper[axis].min(value);
                end = middle;
            } else {
                cell.lower[axis] = cell.lower[axis].max(value);
                first = middle;
            }
        }
        cell
    }
}

/// The axis along which most of the draws are spread farthest, or else all of them.
fn widest_axis(draws: &[Draw<'_>], widths: &[f64]) -> usize {
    let spreads = widths.iter().enumerate().map(|(axis, width)| {
        let mut column = Vec::from_iter(draws.iter().map(|draw| draw.point[axis]));
        let last = column.len() - 1;
        let mut ranked = |rank| *column.select_nth_unstable_by(rank, f64::total_cmp).1;
        let trimmed = ranked(last - last / TRIMMED) - ranked(last / TRIMMED);
        let whole = ranked(last) - ranked(0);
        (axis, trimmed / width, whole / width)
    });
    let widest = spreads.max_by(|a, b| a.1.total_cmp(&b.1).then(a.2.total_cmp(&b.2)));
    widest.map_or(0, |(axis, ..)| axis)
}
