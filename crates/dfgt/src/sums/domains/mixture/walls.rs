//! One bandwidth on a folded domain: the plain sum, and for each cell a sum across the walls.
//!
//! Those sums take only the queries and references that are near enough to matter, in coordinates
//! that are measured from the walls.

use dfgt_simd::ROUNDOFF;
use dualtree_core::{Double, Kernel as _, Points, Queries, Stats};

use super::Run;
use super::cells::{self, Cells, Span};
use super::tally::Tally;
use crate::sums::domains::fold::Crossing;
use crate::{Bandwidth, Error, KernelSum};

/// Measuring from the walls adds this many roundings to a squared distance.
const WALL_ROUNDINGS: f64 = 10.0;
/// What the images add to a query that is well inside, as the logarithm of a share of all the heights.
const LOG_OF_FAR_IMAGES: f64 = -36.0;
/// No margin is sought beyond this many bandwidths, and no gap is taken as greater than this.
const WIDEST_MARGIN: f64 = 1e4;
const FARTHEST: f64 = 1e100;

/// A query that some cells may matter to.
#[derive(Clone, Copy)]
struct Asker {
    row: u32,
    /// The logarithm of all that it may skip, in units of the references' total height.
    log_allowed: f64,
}

struct Walls<'a> {
    run: &'a Run<'a>,
    /// The references' least and greatest coordinate on each axis.
    extent: &'a [(f64, f64)],
    per_width: Vec<f64>,
    stats: &'a mut Stats,
    tallies: &'a mut [Tally],
}

impl Run<'_> {
    /// Sets the tallies of some queries.
    pub fn sum_across_walls(
        &self,
        rows: &[u32],
        tallies: &mut [Tally],
        stats: &mut Stats,
    ) -> Result<(), Error> {
        let mixture = self.mixture;
        let is_all = rows.len() == self.queries.len();
        let selected;
        let queries = match (self.is_at_references, is_all) {
            _ if self.leaves_out => Queries::LeaveOneOut,
            (true, true) => Queries::References,
            (false, true) => {
                selected = self.queries.as_points()?;
                Queries::Points(&selected)
            }
            (_, false) => {
                selected = self.queries.select(rows)?;
                Queries::Points(&selected)
            }
        };
        let options = self.goal.inner(self.meter.next_sum(), 0.5);
        let sums = mixture.plain_sum()?.sum(queries, &options)?;
        stats.merge(&sums.stats);

        let space = &mixture.space;
        let log_total = mixture.heights.total.ln();
        let log_share = self.goal.skipped_share().ln();
        let all = Cells::from_elem(Span::All, space.folds.len());
        let per_width =
            Vec::from_iter(space.folds.iter().map(|it| space.width(it.axis, 1.0).recip()));
        let (margin, far_images) = (self.margin(&all), (LOG_OF_FAR_IMAGES + log_total).exp());
        let mut askers = Vec::new();
        for (at, &row) in rows.iter().enumerate() {
            let at = if self.leaves_out { row as usize } else { at };
            let tally = &mut tallies[row as usize];
            *tally = Tally::of_sums(&sums, at, &options);
            let (skipped, point) =
                (self.goal.skipped(tally.floor()), self.queries.point(row as usize));
            // No image is nearer than the nearest wall.
            let gap =
                space.folds.iter().zip(&per_width).fold(FARTHEST, |gap, (fold, per_width)| {
                    let x = point[fold.axis];
                    gap.min((x - fold.low).min(fold.high - x) * per_width)
                });
            if gap >= margin && skipped >= far_images && tally.floor() > 0.0 {
                tally.add(Tally::plain(0.0, far_images));
                continue;
            }
            let log_allowed = if skipped.is_normal() {
                tally.add(Tally::plain(0.0, skipped));
                super::tally::log_above(skipped) - std::f64::consts::LN_2
            } else {
                let log = tally.log_floor().max(self.goal.log_negligible) + log_share;
                tally.add(Tally::at_most(log));
                log
            };
            let log_allowed = (log_allowed - log_total).next_down();
            if mixture.log_most(&all, gap * gap, 1.0) > log_allowed {
                askers.push(Asker { row, log_allowed });
            }
        }

        let mut walls = Walls {
            run: self,
            extent: mixture.extent(),
            per_width: (0..space.dim()).map(|axis| space.width(axis, 1.0).recip()).collect(),
            stats,
            tallies,
        };
        if !askers.is_empty() && !space.folds.is_empty() {
            walls.visit_all(askers)?;
        }
        if mixture.heights.underflow > 0.0 {
            let underflow = Tally::plain(0.0, mixture.heights.underflow);
            rows.iter().for_each(|&row| tallies[row as usize].add(underflow));
        }
        Ok(())
    }

    /// A distance from the walls, in bandwidths, beyond which the images are far.
    fn margin(&self, all: &Cells) -> f64 {
        let gaps = std::iter::successors(Some(1.01_f64), |gap| Some(1.05 * gap));
        let is_far = |gap: &f64| self.mixture.log_most(all, gap * gap, 1.0) <= LOG_OF_FAR_IMAGES;
        gaps.take_while(|&gap| gap < WIDEST_MARGIN).find(is_far).unwrap_or(f64::INFINITY)
    }
}

impl Walls<'_> {
    /// Each set of cells has a share of what a query may skip, and hands that on to its parts.
    fn visit_all(&mut self, askers: Vec<Asker>) -> Result<(), Error> {
        let mixture = self.run.mixture;
        let mut open = vec![(Cells::from_elem(Span::All, mixture.space.folds.len()), 1.0, askers)];
        let mut visits = 0.0;
        while let Some((cells, share, askers)) = open.pop() {
            visits += 1.0;
            mixture.expect_few_images(visits / super::SPARE_IMAGES)?;
            if cells::is_single(&cells) {
                self.sum_cell(&cells, share, &askers)?;
            }
            for (part, part_share) in mixture.split(&cells, 1.0).into_iter().rev() {
                let share = share * part_share;
                let askers = match part.iter().all(|span| span.first() == 0) {
                    true if cells::is_single(&part) => continue,
                    true => askers.clone(),
                    false => self.in_need_of(&part, share, &askers),
                };
                if !askers.is_empty() {
                    open.push((part, share, askers));
                }
            }
        }
        Ok(())
    }

    fn in_need_of(&self, cells: &Cells, share: f64, askers: &[Asker]) -> Vec<Asker> {
        let mixture = self.run.mixture;
        let log_share = share.ln();
        let log_most = |squared: f64| mixture.log_most(cells, squared, 1.0) - log_share;
        let squared_gap = |point: &[f64]| {
            let mut folds = mixture.space.folds.iter().zip(cells).peekable();
            let mut squared = 0.0;
            for (axis, &x) in point.iter().enumerate() {
                let gap = match folds.next_if(|(fold, _)| fold.axis == axis) {
                    Some((fold, span)) => span.gap(fold, (x, x), self.extent[axis]),
                    None => cells::gap((x, x), self.extent[axis]),
                };
                squared += (gap * self.per_width[axis]).powi(2);
            }
            squared
        };
        let needs = |asker: &&Asker| {
            log_most(squared_gap(self.run.queries.point(asker.row as usize))) > asker.log_allowed
        };
        askers.iter().filter(needs).copied().collect()
    }

    fn sum_cell(&mut self, cells: &Cells, share: f64, askers: &[Asker]) -> Result<(), Error> {
        let (run, mixture) = (self.run, self.run.mixture);
        let folds = mixture.space.folds.iter().zip(cells).filter(|(_, span)| span.first() != 0);
        let crossings =
            Vec::from_iter(folds.map(|(fold, span)| (fold.axis, fold.crossing(span.first()))));
        // Half of the share is for the references that are left out, and half for the sum's own atol.
        let least_allowed = askers.iter().map(|asker| asker.log_allowed).fold(f64::MAX, f64::min);
        let log_allowed = least_allowed + (0.5 * share).ln();
        let rows = self.references_in_reach(&crossings, askers, log_allowed);
        if rows.is_empty() {
            return Ok(());
        }

        let dim = mixture.space.dim();
        let mut queries = Vec::with_capacity(askers.len() * dim);
        askers.iter().for_each(|asker| queries.extend(run.queries.point(asker.row as usize)));
        let mut references = Vec::with_capacity(rows.len() * dim);
        rows.iter().for_each(|&row| references.extend(mixture.references.point(row as usize)));
        for (axis, crossing) in &crossings {
            queries[*axis..].iter_mut().step_by(dim).for_each(|x| *x = -crossing.of_query(*x));
            references[*axis..]
                .iter_mut()
                .step_by(dim)
                .for_each(|x| *x = crossing.of_reference(*x));
        }
        let (Ok(queries), Ok(references)) =
            (Points::new(queries, dim), Points::new(references, dim))
        else {
            // The images are beyond the range of coordinates, so another method must take these.
            askers.iter().for_each(|asker| self.tallies[asker.row as usize] = Tally::OPEN);
            return Ok(());
        };

        let weights = mixture.heights.weights(rows.iter().copied());
        let bandwidth = Bandwidth::from(mixture.widths_at(1.0));
        let sum =
            KernelSum::of_points(&references, weights.as_deref(), mixture.kernel, &bandwidth)?;
        let atol = (log_allowed.exp() * mixture.heights.total).min(f64::MAX);
        let options = run.goal.inner(run.meter.next_sum(), 0.0).atol(atol);
        let sums = sum.sum(&queries, &options)?;
        self.stats.merge(&sums.stats);

        for (at, asker) in askers.iter().enumerate() {
            let mut tally = Tally::of_sums(&sums, at, &options);
            self.charge_walls(&mut tally);
            if run.leaves_out && rows.binary_search(&asker.row).is_ok() {
                tally.add(self.own_term(asker.row, &crossings).negated());
            }
            self.tallies[asker.row as usize].add(tally);
        }
        Ok(())
    }

    /// The references without which the others add up to more than may be skipped.
    fn references_in_reach(
        &self,
        crossings: &[(usize, Crossing)],
        askers: &[Asker],
        log_allowed: f64,
    ) -> Vec<u32> {
        let mixture = self.run.mixture;
        let extent = self.run.queries.extent(askers.iter().map(|asker| asker.row));
        let reach = mixture.kernel.reach(log_allowed * (1.0 + 4.0 * f64::EPSILON));
        let Some((first_axis, first)) = crossings.first() else { return Vec::new() };
        let farthest = (1.0 + mixture.space.rounding()) * (reach / mixture.shrinkage).sqrt()
            / self.per_width[*first_axis];
        let is_in_reach = |&row: &u32| {
            let point = mixture.references.point(row as usize);
            if first.of_reference(point[*first_axis]) > farthest {
                return false;
            }
            let side = |(axis, crossing): &(usize, Crossing)| {
                let to_wall = cells::gap(extent[*axis], (crossing.query_wall, crossing.query_wall));
                ((to_wall + crossing.of_reference(point[*axis])) * self.per_width[*axis]).powi(2)
            };
            crossings.iter().map(side).sum::<f64>() * mixture.shrinkage <= reach
        };
        let rows = (0..mixture.references.len() as u32).filter(is_in_reach);
        rows.filter(|&row| mixture.heights.is_positive(row)).collect()
    }

    /// The mean of 1 + |ln K| over the terms is bounded by Jensen's inequality.
    fn charge_walls(&self, tally: &mut Tally) {
        let most = tally.value + tally.error;
        if most > 0.0 {
            let log_ratio = (self.run.mixture.heights.total / most).min(f64::MAX).ln();
            let change =
                WALL_ROUNDINGS * ROUNDOFF * (2.0 + (log_ratio - tally.exponent.high).abs());
            tally.error += most * change.exp_m1();
        }
    }

    /// What a reference's image adds at the reference itself.
    fn own_term(&self, row: u32, crossings: &[(usize, Crossing)]) -> Tally {
        let mixture = self.run.mixture;
        let point = mixture.references.point(row as usize);
        let side = |(axis, crossing): &(usize, Crossing)| {
            let distance = crossing.of_query(point[*axis]) + crossing.of_reference(point[*axis]);
            (distance * self.per_width[*axis]).powi(2)
        };
        // The sum has taken the squared distance as anything between these.
        let squared = crossings.iter().map(side).sum::<f64>();
        let [most, least] = [squared * mixture.shrinkage, squared / mixture.shrinkage]
            .map(|squared| mixture.kernel.log_value(squared.min(f64::MAX)));
        let log_height = Double::ln(mixture.heights.plain[row as usize]);
        match least {
            f64::NEG_INFINITY => Tally::at_most(most + log_height.high + 1.0),
            _ => Tally::of_log(
                log_height + most.into(),
                most - least + 32.0 * ROUNDOFF * (1.0 - least),
            ),
        }
    }
}
