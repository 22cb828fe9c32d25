//! Greengard and Strain's fast Gauss transform.

mod grid;
mod series;

use std::ops::Range;

use hermite_series::{Local, Workspace};
use rayon::prelude::*;
use spatial_tree::Points;

use crate::direct::{self, Direct, Pairs};
use crate::error::expect_tolerance;
use crate::{Error, Limits, Method, Problem};
use grid::{Grid, Sorted};
use series::{Interaction, Series};

/// The queries in one task. A box with more is split between tasks.
const TASK: usize = 2048;

/// Sorts the points into a grid of boxes at most one bandwidth wide. Each box acts on those within
/// a cut-off: directly, by its far field, by their local expansions, or by a translation.
///
/// The error is at most τ·N, apart from rounding. The orders come from the bounds of
/// `hermite-series`, which are sharper than the method's own, and the interactions are chosen by cost.
#[derive(Debug)]
pub struct Fgt<'a> {
    problem: Problem<'a>,
    grid: Grid,
    references: Sorted,
    /// For each box and one more, the number of occupied boxes before it.
    index: Vec<u32>,
    tolerance: f64,
    series: Option<Series>,
}

#[derive(Default)]
struct Scratch {
    ranges: Vec<Range<usize>>,
    expanded: Vec<(Interaction, usize)>,
    ones: Vec<f64>,
    direct: direct::Scratch,
    workspace: Workspace,
}

impl<'a> Fgt<'a> {
    /// Sorts the references and forms their far fields, for an error of `tolerance` a reference.
    ///
    /// # Errors
    /// If the tolerance is not between 0 and 1, or a limit is passed.
    pub fn new(problem: &Problem<'a>, tolerance: f64, limits: &Limits) -> Result<Self, Error> {
        let grid = Grid::new(problem, limits)?;
        let references = grid.sort(problem.references);
        let mut index = Vec::with_capacity(grid.boxes + 1);
        for (before, &key) in references.keys.iter().enumerate() {
            index.resize(key as usize + 1, before as u32);
        }
        index.resize(grid.boxes + 1, references.keys.len() as u32);
        Self { problem: problem.clone(), grid, references, index, tolerance, series: None }
            .with_tolerance(tolerance, limits)
    }

    /// The method for another tolerance, without sorting again.
    ///
    /// # Errors
    /// As [`Fgt::new`].
    pub fn with_tolerance(mut self, tolerance: f64, limits: &Limits) -> Result<Self, Error> {
        expect_tolerance(tolerance)?;
        self.series = None;
        Ok(Self { tolerance, series: Series::new(&self, 0.5 * tolerance, limits)?, ..self })
    }

    /// Lists what each box near `place` does to `queries` points there.
    fn plan(&self, place: &[usize], queries: usize, reach: f64, scratch: &mut Scratch) {
        let Scratch { ranges, expanded, .. } = scratch;
        ranges.clear();
        expanded.clear();
        self.grid.near(place, reach, 0, &mut |keys| {
            for occupied in self.index[keys.start] as usize..self.index[keys.end] as usize {
                let points = self.references.points(occupied);
                let choice =
                    self.series.as_ref().map(|series| series.choose(queries, points.len()));
                match (choice.unwrap_or(Interaction::Direct), ranges.last_mut()) {
                    (Interaction::Direct, Some(last)) if last.end == points.start => {
                        last.end = points.end;
                    }
                    (Interaction::Direct, _) => ranges.push(points),
                    (interaction, _) => expanded.push((interaction, occupied)),
                }
            }
        });
    }

    fn add_series(
        &self,
        queries: &[&[f64]],
        centre: &[f64],
        sums: &mut [f64],
        Scratch { expanded, ones, workspace, .. }: &mut Scratch,
    ) -> Result<(), Error> {
        let Some(series) = self.series.as_ref().filter(|_| !expanded.is_empty()) else {
            return Ok(());
        };
        let (orders, frame, mut local) = (series.orders, series.frame(centre)?, None);
        for &(interaction, occupied) in &*expanded {
            let empty = || Local::new(frame, orders);
            match (interaction, &series.far_fields[occupied]) {
                (Interaction::FarField, Some(far)) => {
                    far.evaluate(orders, queries, sums, workspace)
                }
                (Interaction::FarToLocal, Some(far)) => {
                    local.get_or_insert_with(empty).add_far_field(orders, far, orders, workspace)
                }
                _ => {
                    let points = self.references.points(occupied);
                    ones.resize(points.len(), 1.0);
                    let columns = self.references.columns.slices(points);
                    local.get_or_insert_with(empty).accumulate(orders, &columns, ones, workspace)
                }
            }?;
        }
        Ok(local.map_or(Ok(()), |local| local.evaluate(queries, sums, workspace))?)
    }

    /// Sums the sorted queries from `first` on, as many as there are sums.
    fn add_task(
        &self,
        queries: &Sorted,
        (first, sums): (usize, &mut [f64]),
        limits: &Limits,
        scratch: &mut Scratch,
    ) -> Result<(), Error> {
        // Half the tolerance is for each reference's cut-off, series or far tail. The direct pairs
        // share the other half.
        let (bandwidth, half) = (self.problem.bandwidth, 0.5 * self.tolerance);
        let (reach, direct) =
            (-2.0 * half.ln() * bandwidth * bandwidth, Direct::new(bandwidth, half));
        let radius = 0.5 * self.grid.axes.iter().map(|axis| axis.side.powi(2)).sum::<f64>().sqrt();
        let boxes = queries.starts.partition_point(|&start| start as usize <= first) - 1
            ..queries.starts.partition_point(|&start| (start as usize) < first + sums.len());
        for (visited, occupied) in boxes.enumerate() {
            if visited % 16 == 0 {
                limits.expect_time()?;
            }
            let whole = queries.points(occupied);
            let points = whole.start.max(first)..whole.end.min(first + sums.len());
            let sums = &mut sums[points.start - first..points.end - first];
            let place = self.grid.place(queries.keys[occupied]);
            let (centre, queries) = (&self.grid.centre(&place), &queries.columns.slices(points));
            self.plan(&place, sums.len(), reach, scratch);
            self.add_series(queries, centre, sums, scratch)?;
            let (references, ranges) = (&self.references.columns, &scratch.ranges);
            let near: usize = ranges.iter().map(Range::len).sum();
            if near > 0 {
                let rtol = half * references.len() as f64 / near as f64;
                let pairs = Pairs { queries, centre, radius, references, ranges };
                direct.add(&pairs, rtol, sums, &mut scratch.direct);
            }
        }
        Ok(())
    }
}

impl Method for Fgt<'_> {
    fn sum(&self, queries: &Points<'_>, limits: &Limits) -> Result<Vec<f64>, Error> {
        self.problem.expect_queries(queries)?;
        let separate = (!self.problem.is_own(queries)).then(|| self.grid.sort(queries));
        let sorted = separate.as_ref().unwrap_or(&self.references);
        let mut in_order = vec![0.0; queries.len()];
        let tasks = in_order.par_chunks_mut(TASK).with_max_len(4).enumerate();
        tasks.try_for_each_init(Scratch::default, |scratch, (task, sums)| {
            self.add_task(sorted, (task * TASK, sums), limits, scratch)
        })?;
        let mut sums = vec![0.0; queries.len()];
        sorted.rows.iter().zip(in_order).for_each(|(&row, sum)| sums[row as usize] = sum);
        Ok(sums)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn a_normal_cloud_meets_all_four_interactions() {
        let points = crate::synthetic::normal(20_000, 2, 1).unwrap();
        let problem = Problem::new(&points, 0.8).unwrap();
        let fgt = Fgt::new(&problem, 1e-6, &Limits::default()).unwrap();
        let (mut scratch, mut seen) = (Scratch::default(), BTreeSet::new());
        for (at, &key) in fgt.references.keys.iter().enumerate() {
            fgt.plan(&fgt.grid.place(key), fgt.references.points(at).len(), 16.0, &mut scratch);
            seen.extend(scratch.expanded.iter().map(|pair| pair.0));
            seen.extend(scratch.ranges.first().map(|_| Interaction::Direct));
        }
        assert_eq!(seen.len(), 4, "{seen:?}");
    }
}
