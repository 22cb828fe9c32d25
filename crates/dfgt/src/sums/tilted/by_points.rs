//! Splitting a patch within a frame, and dropping the single references that each half does not need.

use std::borrow::Cow;

use dualtree_core::{Double, Error};
use fearless_simd::dispatch;

use super::choices::{Counts, SPLIT_COST_OF_REFERENCE, axis_of_mismatch, stretches};
use super::frame::{Frame, Queries, Terms};
use super::job::{Job, visit_halves};
use super::table::{Interval, Side, Table, greatest_axis, place_of_greatest, range};
use super::tilt::Members;
use super::{direct, nested};

// These affect only speed.

/// The references are copied only if no more than this share of them is kept.
const WORTH_COPYING: f64 = 0.85;
/// The share of the goal that the doubt of the terms' logarithms may take.
const DOUBT_SHARE: f64 = 0.5;

/// Sums a patch in a frame of its own.
pub(super) fn sum(job: &Job<'_>, members: Members, depth: usize) -> Result<(), Error> {
    let framed = match members.need_precision(job) {
        true => Frame::new::<Double>(job, members),
        false => Frame::new::<f64>(job, members),
    };
    let Some((frame, queries, terms)) = framed else { return Ok(()) };
    Splitter { job, frame: &frame, frame_depth: depth }.visit(queries, &terms, depth)
}

#[derive(Clone, Copy)]
struct Splitter<'a> {
    job: &'a Job<'a>,
    frame: &'a Frame,
    /// How often the queries had been split when the frame was made.
    frame_depth: usize,
}

/// Queries, with the references that matter to them.
struct Patch<'a> {
    queries: Queries,
    bounds: Vec<Interval>,
    terms: Cow<'a, Terms>,
    /// The site of the greatest term at the centre of the bounds.
    pivot: u32,
    prospect: Prospect,
}

/// Whether a patch could be a nested sum.
enum Prospect {
    TooSmall,
    /// Not until it has been cut across this axis.
    AfterCut(usize),
    /// With these stretches.
    Now(Vec<f64>),
}

impl Splitter<'_> {
    fn visit(self, queries: Queries, terms: &Terms, depth: usize) -> Result<(), Error> {
        let Job { level, dim, goal, .. } = *self.job;
        self.job.task.report_work(SPLIT_COST_OF_REFERENCE as u64 * terms.table.len() as u64)?;
        let mut patch = self.narrow(queries, terms);
        let may_nest = patch.counts().are_worth_nesting()
            && nested::is_precise_enough(self.job, patch.radius());
        if let (Prospect::Now(stretches), true) = (&patch.prospect, may_nest) {
            patch.queries = self.nest(&patch, stretches)?;
            if patch.queries.table.len() == 0 {
                return Ok(());
            }
            patch.bounds = patch.queries.table.bounds(level, dim);
        }

        let axis = match patch.prospect {
            Prospect::AfterCut(axis) => axis,
            _ => greatest_axis(dim, |axis| patch.bounds[axis].radius()),
        };
        if !patch.counts().are_worth_splitting(patch.bounds[axis].radius(), self.job.depth) {
            let doubt = self.greatest_doubt(&patch.terms);
            if doubt + self.frame.exponent_error <= DOUBT_SHARE * goal {
                return direct::sum(self.job, self.frame, &patch.queries, &patch.terms, doubt);
            }
            // A frame about this patch has shorter offsets, and so does one about a part of it.
            if depth > self.frame_depth {
                return sum(self.job, self.members(&patch), depth);
            }
            if patch.radius() == 0.0 {
                return Ok(());
            }
        }
        let halves = patch.queries.table.split(level, axis, patch.bounds[axis], depth);
        let counts = patch.counts();
        drop(patch.queries);
        visit_halves(halves, counts, |table| {
            self.visit(Queries { table, dim }, &patch.terms, depth + 1)
        })
    }

    /// Keeps the references that no anchor makes negligible. One is the greatest term at the centre. A
    /// large patch also has those at the middle of each face.
    fn narrow<'t>(self, queries: Queries, terms: &'t Terms) -> Patch<'t> {
        let Job { level, dim, depth, .. } = *self.job;
        let bounds = queries.table.bounds(level, dim);
        let centre: Vec<f64> = bounds.iter().map(|side| side.centre()).collect();
        let mut buffer = vec![0.0; terms.table.len()];
        let pivot = self.greatest_term(terms, &centre, &mut buffer);
        let mut anchors = vec![pivot];

        let counts = Counts { queries: queries.table.len(), references: terms.table.len() };
        let prospect = match counts.are_worth_nesting() {
            true => self.prospect(terms, &bounds, &mut anchors, &mut buffer),
            false => Prospect::TooSmall,
        };

        let mut excesses = Table::zeros(terms.table.len(), 1);
        let least_excess = excesses.column_mut(0);
        least_excess.fill(f64::INFINITY);
        let kept = dispatch!(level, _simd => {
            for &anchor in &anchors {
                most_above(terms, anchor, &bounds, &mut buffer);
                for (least, &excess) in least_excess.iter_mut().zip(&buffer) {
                    *least = if excess < *least { excess } else { *least };
                }
            }
            // The pivot is kept even if another anchor makes it negligible.
            least_excess[pivot] = f64::INFINITY;
            least_excess.iter().map(|&excess| usize::from(excess > -depth)).sum::<usize>()
        });
        let pivot = terms.site(pivot);
        // A negligible term may be the one with the greatest doubt.
        let keeps_nearly_all = kept as f64 > WORTH_COPYING * terms.table.len() as f64
            && self.greatest_doubt(terms) <= DOUBT_SHARE * self.job.goal;
        let terms = if kept == terms.table.len() || keeps_nearly_all {
            Cow::Borrowed(terms)
        } else {
            let table = terms.table.select(level, excesses.padded_column(0), -depth, Side::Beyond);
            Cow::Owned(Terms { table, dim })
        };
        Patch { queries, bounds, terms, pivot, prospect }
    }

    /// The first anchor is the pivot. The greatest terms that are found on the way are added to them.
    fn prospect(
        self,
        terms: &Terms,
        bounds: &[Interval],
        anchors: &mut Vec<usize>,
        buffer: &mut [f64],
    ) -> Prospect {
        let Job { level, dim, .. } = *self.job;
        let pivot = terms.table.point(anchors[0], dim);
        let about_centre = |side: &Interval| Interval { low: -side.radius(), high: side.radius() };
        let sides: Vec<Interval> = bounds.iter().map(about_centre).collect();
        let extent = terms.table.bounds(level, dim);
        let reach =
            |axis: usize| (extent[axis].high - pivot[axis]).max(pivot[axis] - extent[axis].low);
        let stretches = stretches(&sides, reach);
        let axis = axis_of_mismatch(&sides, &stretches, |axis, step| {
            let mut s: Vec<f64> = bounds.iter().map(|side| side.centre()).collect();
            s[axis] += step;
            let row = self.greatest_term(terms, &s, buffer);
            anchors.push(row);
            terms.table.point(row, dim).iter().zip(&pivot).map(|(to, from)| to - from).collect()
        });
        axis.map_or(Prospect::Now(stretches), Prospect::AfterCut)
    }

    fn greatest_doubt(self, terms: &Terms) -> f64 {
        dispatch!(self.job.level, simd => range(simd, terms.doubts()).high)
    }

    /// The row of the greatest term at s. `logs` is room for one number for each.
    fn greatest_term(self, terms: &Terms, s: &[f64], logs: &mut [f64]) -> usize {
        dispatch!(self.job.level, _simd => {
            logs.copy_from_slice(&terms.levels()[..logs.len()]);
            for (axis, s) in s.iter().enumerate() {
                logs.iter_mut().zip(terms.table.column(axis)).for_each(|(log, t)| *log += s * t);
            }
        });
        place_of_greatest(self.job.level, logs)
    }

    /// Sums what a nested sum can, and returns the other queries.
    fn nest(self, patch: &Patch<'_>, stretches: &[f64]) -> Result<Queries, Error> {
        let is_open = nested::sum(self.job, &self.members(patch), stretches)?;
        let mut keys = Table::zeros(is_open.len(), 1);
        keys.column_mut(0).iter_mut().zip(is_open).for_each(|(key, open)| *key = open.into());
        let table =
            patch.queries.table.select(self.job.level, keys.padded_column(0), 0.0, Side::Beyond);
        Ok(Queries { table, dim: self.job.dim })
    }

    fn members(self, patch: &Patch<'_>) -> Members {
        let numbers = patch.queries.numbers();
        let entries: Vec<u32> = numbers.map(|number| self.frame.entries[number as usize]).collect();
        let origin =
            entries[patch.queries.table.central_row(self.job.level, &patch.bounds, |_| 1.0)];
        Members {
            entries,
            references: patch.terms.sites(),
            origin,
            pivot: patch.pivot,
            radius: patch.radius(),
        }
    }
}

/// Sets `excesses` to the most by which each term's logarithm can exceed an anchor's, in a box of queries.
/// The difference of two is linear in s, so it is greatest at a corner.
#[inline(always)]
fn most_above(terms: &Terms, anchor: usize, bounds: &[Interval], excesses: &mut [f64]) {
    let anchors_level = terms.levels()[anchor] - terms.doubts()[anchor];
    for ((excess, level), doubt) in excesses.iter_mut().zip(terms.levels()).zip(terms.doubts()) {
        *excess = (level - anchors_level) + doubt;
    }
    for (axis, &Interval { low, high }) in bounds.iter().enumerate() {
        let column = terms.table.column(axis);
        let anchors_offset = column[anchor];
        for (excess, t) in excesses.iter_mut().zip(column) {
            let apart = t - anchors_offset;
            *excess += apart * if apart > 0.0 { high } else { low };
        }
    }
}

impl Patch<'_> {
    fn radius(&self) -> f64 {
        self.bounds.iter().map(|side| side.radius().powi(2)).sum::<f64>().sqrt()
    }

    fn counts(&self) -> Counts {
        Counts { queries: self.queries.table.len(), references: self.terms.table.len() }
    }
}
