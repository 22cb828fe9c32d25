//! The base case: each reference of a leaf against a few dozen queries, in plain arithmetic.

use std::ops::Range;

use dfgt_simd::{EXP_FLOOR, ROUNDOFF};
use dualtree_core::Kernel as _;
use fearless_simd::dispatch;

use super::Run;
use super::cells::gap;
use super::comb::Comb;
use super::ripple::{self, Ripple, Waves};
use super::search::Lot;
use super::tally::log_above;
use crate::sums::domains::fold::Crossing;

pub(super) const MOST_QUERIES: usize = 64;
/// Queries are taken this many at a time, which fills the widest vector.
const LANES: usize = 8;
/// The most references whose terms are added without compensation.
const BATCH: usize = 32;
/// The roundings of a term besides its distance's: 16 in the kernel, the batch's, and 8 more.
const TERM_ROUNDINGS: f64 = 24.0 + BATCH as f64;
/// A reference is skipped if it takes at most this share of what may still be.
const SKIPPED_SHARE: f64 = 1.0 / 96.0;
/// The charge for a distance's error holds up to this change of ln K for each unit of 1 + |ln K|.
const GREATEST_CHANGE: f64 = 1e-4;
/// For terms of second order up to there, and the rounding of the errors' own totals.
const MARGIN: f64 = 1.2;

type Lanes = [f64; LANES];

pub(super) struct Group<'a> {
    run: &'a Run<'a>,
    rows: Vec<u32>,
    /// The number of [`Lanes`] that the queries fill. The last query is repeated to fill them.
    vectors: usize,
    /// What each query is known to have besides.
    floors: Vec<f64>,
    totals: Vec<Lanes>,
    lost: Vec<Lanes>,
    /// The height of all that has been summed, and the most that skipped references add.
    mass: f64,
    skipped: f64,
    /// For each axis, the queries' coordinates as the cell in hand sees them, and their low parts.
    coordinates: Vec<Lanes>,
    low_parts: Vec<Lanes>,
    crossings: Vec<Option<Crossing>>,
    /// For each fold, each query's waves, once they are needed.
    waves: Vec<Vec<Waves>>,
    kept: Vec<usize>,
    terms: Vec<Lanes>,
    /// One reference's images along a comb, at each query.
    images: Vec<f64>,
}

impl<'a> Group<'a> {
    pub fn new(run: &'a Run<'a>) -> Self {
        let space = &run.mixture.space;
        Self {
            run,
            rows: Vec::new(),
            vectors: 0,
            floors: Vec::new(),
            totals: Vec::new(),
            lost: Vec::new(),
            mass: 0.0,
            skipped: 0.0,
            coordinates: Vec::new(),
            low_parts: Vec::new(),
            crossings: vec![None; space.dim()],
            waves: vec![Vec::new(); space.folds.len()],
            kept: Vec::new(),
            images: Vec::new(),
            terms: vec![[0.0; LANES]; BATCH * MOST_QUERIES / LANES],
        }
    }

    /// Takes new queries: at least one.
    pub fn start(&mut self, rows: impl Iterator<Item = u32>, floors: impl Iterator<Item = f64>) {
        self.rows.clear();
        self.rows.extend(rows);
        self.floors.clear();
        self.floors.extend(floors);
        self.vectors = self.rows.len().div_ceil(LANES);
        for sums in [&mut self.totals, &mut self.lost] {
            sums.clear();
            sums.resize(self.vectors, [0.0; LANES]);
        }
        self.mass = 0.0;
        self.skipped = 0.0;
        self.waves.iter_mut().for_each(Vec::clear);
        let dim = self.crossings.len();
        self.coordinates.resize(dim * self.vectors, [0.0; LANES]);
        self.low_parts.resize(dim * self.vectors, [0.0; LANES]);
        (0..dim).for_each(|axis| self.lay_out(axis, None));
    }

    fn lay_out(&mut self, axis: usize, crossing: Option<Crossing>) {
        let queries = self.run.queries;
        let range = axis * self.vectors..(axis + 1) * self.vectors;
        let coordinates = self.coordinates[range.clone()].as_flattened_mut();
        let low_parts = self.low_parts[range].as_flattened_mut();
        for (lane, (x, low)) in coordinates.iter_mut().zip(low_parts).enumerate() {
            let row = self.rows[lane.min(self.rows.len() - 1)] as usize;
            let given = queries.point(row)[axis];
            *x = crossing.map_or(given, |crossing| -crossing.of_query(given));
            *low = queries.low_part(row, axis);
        }
        self.crossings[axis] = crossing;
    }

    /// What the search may leave. The references that are skipped here may add as much again.
    pub fn allowed(&self) -> f64 {
        let sums = self.totals.as_flattened().iter().zip(&self.floors);
        let least = |least: f64, sum: f64| if sum < least { sum } else { least };
        let floor = sums.map(|(total, floor)| total + floor).fold(f64::MAX, least);
        (0.5 * self.run.goal.skipped(floor)).max(EXP_FLOOR)
    }

    pub fn add(&mut self, lot: &Lot<'_>, extent: &[(f64, f64)]) {
        for (span, fold) in lot.cells.iter().zip(&self.run.mixture.space.folds) {
            let crossing = (span.first() != 0).then(|| fold.crossing(span.first()));
            if crossing.is_some() || self.crossings[fold.axis].is_some() {
                self.lay_out(fold.axis, crossing);
            }
        }
        let entries = lot.band.entries(lot.node);
        for first in entries.clone().step_by(BATCH) {
            self.sift(lot, first..entries.end.min(first + BATCH), extent);
            if !self.kept.is_empty() {
                self.add_kept(lot);
            }
        }
    }

    /// Keeps the entries that may add too much to be skipped.
    fn sift(&mut self, lot: &Lot<'_>, entries: Range<usize>, extent: &[(f64, f64)]) {
        let (mixture, band, dim) = (self.run.mixture, lot.band, extent.len());
        let mut peaks = [0.0; BATCH];
        let sides = &band.sides[entries.start * dim..entries.end * dim];
        for (axis, (&ends, crossing)) in extent.iter().zip(&self.crossings).enumerate() {
            let column = peaks.iter_mut().zip(sides[axis..].iter().step_by(dim));
            match crossing {
                None => column.for_each(|(sum, &[x, per_width])| {
                    *sum += (gap(ends, (x, x)) * per_width).powi(2);
                }),
                Some(crossing) => {
                    let to_wall = gap(ends, (crossing.query_wall, crossing.query_wall));
                    column.for_each(|(sum, &[x, per_width])| {
                        *sum += ((to_wall + crossing.of_reference(x)) * per_width).powi(2);
                    });
                }
            }
        }
        peaks = peaks.map(|squared| (squared * mixture.shrinkage).min(f64::MAX));
        mixture.kernel.values(self.run.set, &mut peaks);

        let threshold = SKIPPED_SHARE * (self.allowed() - self.skipped).max(0.0);
        self.kept.clear();
        for (entry, peak) in entries.zip(peaks) {
            let mass = band.heights[entry] * band.peak;
            self.mass += mass;
            if mass * peak > threshold {
                self.kept.push(entry);
            } else {
                self.skipped += mass * peak;
            }
        }
    }

    fn add_kept(&mut self, lot: &Lot<'_>) {
        self.measure(lot);
        let terms = &mut self.terms[..self.kept.len() * self.vectors];
        self.run.mixture.kernel.values(self.run.set, terms.as_flattened_mut());
        for &fold in &lot.band.ripples {
            self.apply_ripple(lot, fold);
        }
        for comb in &lot.band.combs {
            self.apply_comb(lot, comb);
        }
        if self.run.leaves_out {
            for (&entry, terms) in self.kept.iter().zip(self.terms.chunks_exact_mut(self.vectors)) {
                if let Some(lane) = self.rows.iter().position(|&row| row == lot.band.rows[entry]) {
                    terms.as_flattened_mut()[lane] = 0.0;
                }
            }
        }
        dispatch!(self.run.set.level(), _simd => {
            for (vector, (totals, lost)) in self.totals.iter_mut().zip(&mut self.lost).enumerate() {
                let mut sums = [0.0; LANES];
                for (at, &entry) in self.kept.iter().enumerate() {
                    let (terms, height) = (self.terms[at * self.vectors + vector], lot.band.heights[entry]);
                    sums = std::array::from_fn(|lane| sums[lane] + height * terms[lane]);
                }
                for lane in 0..LANES {
                    let total = totals[lane] + sums[lane];
                    let from_sum = total - totals[lane];
                    lost[lane] += (totals[lane] - (total - from_sum)) + (sums[lane] - from_sum);
                    totals[lane] = total;
                }
            }
        });
    }

    /// Sets the terms to the squared distances.
    fn measure(&mut self, lot: &Lot<'_>) {
        let references = &self.run.mixture.references;
        let (band, dim, vectors) = (lot.band, self.crossings.len(), self.vectors);
        dispatch!(self.run.set.level(), _simd => {
            for (&entry, terms) in self.kept.iter().zip(self.terms.chunks_exact_mut(vectors)) {
                for (axis, crossing) in self.crossings.iter().enumerate() {
                    let [x, per_width] = band.sides[entry * dim + axis];
                    let x = crossing.as_ref().map_or(x, |crossing| crossing.of_reference(x));
                    let low = references.low_part(band.rows[entry] as usize, axis);
                    let coordinates = &self.coordinates[axis * vectors..][..vectors];
                    let low_parts = &self.low_parts[axis * vectors..][..vectors];
                    for ((sums, highs), lows) in terms.iter_mut().zip(coordinates).zip(low_parts) {
                        let before = if axis == 0 { [0.0; LANES] } else { *sums };
                        let (highs, lows) = (*highs, *lows);
                        *sums = std::array::from_fn(|lane| {
                            let side = ((highs[lane] - x) + (lows[lane] - low)) * per_width;
                            let sum = before[lane] + side * side;
                            if sum < f64::MAX { sum } else { f64::MAX }
                        });
                    }
                }
            }
        });
    }

    fn apply_ripple(&mut self, lot: &Lot<'_>, at: usize) {
        let mixture = self.run.mixture;
        let fold = &mixture.space.folds[at];
        let waves = &mut self.waves[at];
        if waves.is_empty() {
            let coordinate = |&row: &u32| self.run.queries.point(row as usize)[fold.axis];
            waves.extend(self.rows.iter().map(|row| ripple::waves(fold, coordinate(row))));
        }
        for (&entry, terms) in self.kept.iter().zip(self.terms.chunks_exact_mut(self.vectors)) {
            let row = lot.band.rows[entry];
            let width = mixture.space.width(fold.axis, mixture.scale(row));
            let ripple =
                Ripple::new(fold, mixture.references.point(row as usize)[fold.axis], width);
            let lanes = terms.as_flattened_mut().iter_mut().zip(&*waves);
            lanes.for_each(|(term, waves)| *term *= ripple.at(waves));
        }
    }

    fn apply_comb(&mut self, lot: &Lot<'_>, comb: &Comb) {
        let (mixture, vectors) = (self.run.mixture, self.vectors);
        let fold = &mixture.space.folds[comb.at];
        let queries = self.coordinates[fold.axis * vectors..][..vectors].as_flattened();
        let crossing = |&cell: &i32| (cell != 0).then(|| fold.crossing(cell));
        let crossings = Vec::from_iter(comb.cells.iter().map(crossing));
        self.images.resize(crossings.len() * queries.len(), 0.0);
        for (&entry, terms) in self.kept.iter().zip(self.terms.chunks_exact_mut(vectors)) {
            let row = lot.band.rows[entry];
            let x = mixture.references.point(row as usize)[fold.axis];
            let per_width = mixture.space.width(fold.axis, mixture.scale(row)).recip();
            let square = |distance: f64| (distance * per_width).powi(2).min(f64::MAX);
            for (crossing, images) in
                crossings.iter().zip(self.images.chunks_exact_mut(queries.len()))
            {
                let lanes = images.iter_mut().zip(queries);
                match crossing {
                    None => lanes.for_each(|(image, query)| *image = square(query - x)),
                    Some(crossing) => {
                        let onward = crossing.of_reference(x);
                        lanes.for_each(|(image, &query)| {
                            *image = square(crossing.of_query(query) + onward)
                        });
                    }
                }
            }
            mixture.kernel.values(self.run.set, &mut self.images);
            let (sums, others) = self.images.split_at_mut(queries.len());
            for images in others.chunks_exact(queries.len()) {
                sums.iter_mut().zip(images).for_each(|(sum, image)| *sum += image);
            }
            terms.as_flattened_mut().iter_mut().zip(sums).for_each(|(term, sum)| *term *= *sum);
        }
    }

    /// Each query's sum and its error. `log_unsearched` bounds what the search has left.
    pub fn finish(&self, log_unsearched: f64) -> Vec<(f64, f64)> {
        let mixture = self.run.mixture;
        let space = &mixture.space;
        let roundings = TERM_ROUNDINGS + ripple::ROUNDINGS * space.folds.len() as f64;
        let factors = 1 + if mixture.has_combs() { space.folds.len() } else { 0 };
        let underflow = factors as f64 * mixture.underflow * self.mass + mixture.heights.underflow;
        // These bounds may themselves underflow, and only a sum with no terms is surely 0.
        let has_terms = self.mass > 0.0 || log_unsearched > f64::NEG_INFINITY;
        let least = if has_terms { EXP_FLOOR } else { 0.0 };
        let absolute = MARGIN * (log_unsearched.exp() + self.skipped + underflow + least);
        let sums = self.totals.as_flattened().iter().zip(self.lost.as_flattened());
        let with_error = |(&row, (total, lost)): (&u32, (&f64, &f64))| {
            let value = total + lost;
            let point = self.run.queries.point(row as usize);
            let change = space.rounding() + space.shift(point, mixture.least_scale);
            // The mean of 1 + |ln K| over the terms, by Jensen's inequality.
            let steepness = 1.0 + log_above((self.mass / value).clamp(1.0, f64::MAX));
            let error = match value {
                _ if change > GREATEST_CHANGE => f64::INFINITY,
                0.0 => absolute,
                _ => absolute + value * (roundings * ROUNDOFF + MARGIN * change * steepness),
            };
            (value, error)
        };
        self.rows.iter().zip(sums).map(with_error).collect()
    }
}
