//! Points, grouped by the block that they lie in.
//!
//! Each *stretch* of consecutive points is sorted by itself, so that threads share nothing and the
//! points stay in cache. A block's *bin* is then a *segment* from each stretch that has any of its
//! points. Input in which neighbours are close together gives few and long segments.

use std::ops::Range;

use dfgt_simd::InstructionSet;
use fearless_simd::dispatch;
use rayon::prelude::*;

use crate::Error;
use crate::blocks::Key;
use crate::grid::Grid;

/// The number of points in a stretch.
pub(crate) const STRETCH: usize = 2048;

/// The points of one stretch that lie in one block.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Segment {
    key: Key,
    /// Where they begin in [`Bins::order`].
    start: u32,
    length: u32,
}

/// The points that lie in one block.
#[derive(Clone, Debug)]
pub(crate) struct Bin {
    pub key: Key,
    pub count: usize,
    segments: Range<usize>,
}

/// One set of points in its bins.
#[derive(Debug)]
pub(crate) struct Bins<'a> {
    pub columns: Vec<&'a [f64]>,
    /// In the order of their keys.
    pub bins: Vec<Bin>,
    segments: Vec<Segment>,
    /// The points of each stretch by segment, numbered from the start of the stretch.
    order: Vec<u16>,
}

impl<'a> Bins<'a> {
    /// `what` names a point in an error.
    pub fn new(
        grid: &Grid,
        set: InstructionSet,
        columns: &[&'a [f64]],
        what: &'static str,
    ) -> Result<Self, Error> {
        let mut order = vec![0; columns[0].len()];
        let sort = |sorter: &mut Sorter, (stretch, order): (usize, &mut [u16])| {
            let points = stretch * STRETCH..stretch * STRETCH + order.len();
            let is_finite =
                dispatch!(set.level(), _simd => sorter.find_keys(grid, columns, points.clone()));
            is_finite.then(|| sorter.sort(points.start, order))
        };
        let stretches = order.par_chunks_mut(STRETCH).enumerate();
        let sorted: Option<Vec<_>> = stretches.map_init(Sorter::new, sort).collect();
        let Some(sorted) = sorted else {
            return Err(first_fault(columns, what));
        };
        let mut segments = sorted.concat();
        segments.par_sort_unstable_by_key(|segment| (segment.key, segment.start));

        let mut bins = Vec::new();
        let mut start = 0;
        for group in segments.chunk_by(|a, b| a.key == b.key) {
            let end = start + group.len();
            bins.push(Bin { key: group[0].key, count: count(group), segments: start..end });
            start = end;
        }
        Ok(Self { columns: columns.to_vec(), bins, segments, order })
    }

    pub fn find(&self, key: Key) -> Option<&Bin> {
        let position = self.bins.binary_search_by_key(&key, |bin| bin.key).ok()?;
        Some(&self.bins[position])
    }

    pub fn segments(&self, bin: &Bin) -> &[Segment] {
        &self.segments[bin.segments.clone()]
    }

    /// The first point of a segment's stretch, and the segment's points counted from that one.
    pub fn points(&self, segment: &Segment) -> (u32, &[u16]) {
        let first = segment.start - segment.start % STRETCH as u32;
        (first, &self.order[segment.start as usize..][..segment.length as usize])
    }
}

/// The number of points in some segments.
pub(crate) fn count(segments: &[Segment]) -> usize {
    segments.iter().map(|segment| segment.length as usize).sum()
}

/// The first coordinate that is not finite.
fn first_fault(columns: &[&[f64]], what: &'static str) -> Error {
    let in_column = |(axis, column): (usize, &&[f64])| {
        column.iter().position(|x| !x.is_finite()).map(|point| (point, axis))
    };
    let (point, axis) = columns.iter().enumerate().filter_map(in_column).min().unwrap_or_default();
    Error::Coordinate { what, point, axis, value: columns[axis][point] }
}

/// A counting sort of one stretch by key.
struct Sorter {
    keys: [Key; STRETCH],
    /// The segment of each point.
    homes: [u16; STRETCH],
    /// An open-addressed table from a key to its segment. The standard map takes several times
    /// as long as all the rest of the sort.
    table: [u16; Self::TABLE],
}

impl Sorter {
    const TABLE: usize = 2 * STRETCH;
    const VACANT: u16 = u16::MAX;
    /// This many points in a row are moved together if they share a block.
    const RUN: usize = 16;

    fn new() -> Self {
        Self { keys: [0; STRETCH], homes: [0; STRETCH], table: [Self::VACANT; Self::TABLE] }
    }

    /// Returns whether every coordinate is finite.
    #[inline(always)]
    fn find_keys(&mut self, grid: &Grid, columns: &[&[f64]], points: Range<usize>) -> bool {
        let mut is_finite = true;
        self.keys.fill(0);
        for (axis, column) in columns.iter().enumerate() {
            let coordinates = &column[points.clone()];
            grid.extend_keys(axis, coordinates, &mut self.keys);
            is_finite &= coordinates.iter().fold(true, |all, x| all & x.is_finite());
        }
        is_finite
    }

    /// Fills `order` for the stretch that begins at point `first`.
    fn sort(&mut self, first: usize, order: &mut [u16]) -> Vec<Segment> {
        /// Marks the first home of a run whose points all share it.
        const SHARED: u16 = 1 << 15;
        let mut segments = Vec::new();
        self.table.fill(Self::VACANT);
        let runs = self.keys[..order.len()].chunks(Self::RUN);
        for (keys, homes) in runs.zip(self.homes.chunks_mut(Self::RUN)) {
            if keys.iter().fold(0, |differences, key| differences | (key ^ keys[0])) == 0 {
                homes[0] = SHARED | enter(&mut self.table, &mut segments, keys[0], keys.len());
            } else {
                for (home, &key) in homes.iter_mut().zip(keys) {
                    *home = enter(&mut self.table, &mut segments, key, 1);
                }
            }
        }

        let mut next_places = Vec::with_capacity(segments.len());
        let mut start = 0;
        for segment in &mut segments {
            segment.start = (first + start) as u32;
            next_places.push(start);
            start += segment.length as usize;
        }
        for (run, homes) in self.homes[..order.len()].chunks(Self::RUN).enumerate() {
            let points = (run * Self::RUN) as u16..;
            if homes[0] & SHARED != 0 {
                let next = &mut next_places[usize::from(homes[0] & !SHARED)];
                let places = order[*next..][..homes.len()].iter_mut();
                places.zip(points).for_each(|(place, point)| *place = point);
                *next += homes.len();
            } else {
                for (&home, point) in homes.iter().zip(points) {
                    let next = &mut next_places[usize::from(home)];
                    order[*next] = point;
                    *next += 1;
                }
            }
        }
        segments
    }
}

/// Counts some points into their key's segment, which is made if it is new, and returns its number.
#[inline(always)]
fn enter(
    table: &mut [u16; Sorter::TABLE],
    segments: &mut Vec<Segment>,
    key: Key,
    points: usize,
) -> u16 {
    /// 2⁶⁴ over the golden ratio, for Fibonacci hashing.
    const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;
    let mut slot = (key.wrapping_mul(MULTIPLIER) >> (Key::BITS - Sorter::TABLE.ilog2())) as usize;
    loop {
        match segments.get_mut(usize::from(table[slot])) {
            Some(segment) if segment.key == key => {
                segment.length += points as u32;
                return table[slot];
            }
            Some(_) => slot = (slot + 1) % Sorter::TABLE,
            None => {
                table[slot] = segments.len() as u16;
                segments.push(Segment { key, start: 0, length: points as u32 });
                return table[slot];
            }
        }
    }
}
