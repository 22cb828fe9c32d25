//! Gaussian widths along given axes: one for each, or one for all.

use super::pilot::Pilot;
use super::plan::{Optimum, Plan, safe_log};
use crate::Error;
use crate::estimates::select::column::Column;
use crate::estimates::select::data::Data;
use crate::estimates::select::draws::Draws;
use crate::estimates::select::groups::Groups;
use crate::estimates::select::task::Task;
use crate::estimates::select::watch::Watch;

/// A column is *heaped* if its copies and atoms add this many pairs for each row.
const HEAPED_TIES: f64 = 0.5;
/// A width this near to its floor, as a logarithm, is held up by it.
const AT_FLOOR: f64 = 0.6;

/// The best widths along the data's own axes.
pub(super) struct Upright {
    pub widths: Vec<f64>,
    /// The least that each was allowed for the sake of repeated values; 0 if it has few.
    pub floors: Vec<f64>,
    pub pinned: Vec<bool>,
    pub cost: f64,
    pub pilot: Pilot,
}

/// A width for each of the data's axes.
///
/// A value that many rows share draws its axis's width down to nothing. Such a heaped column gets
/// its floor from a search of it alone, where those rows are copies.
pub(super) fn own_widths(task: &Task<'_>, draws: &Draws) -> Result<Upright, Error> {
    let mut plan = Plan::new(draws, &task.columns);
    let mut has_repeats = Vec::from_iter(task.columns.iter().map(|column| column.is_rounded));
    let optimum = if plan.is_joint() {
        jointly(&mut plan, draws, &mut has_repeats, task.watch)?
    } else {
        by_margins(&mut plan, draws, &mut has_repeats, task.watch)?
    };
    let floor = |axis: usize| if has_repeats[axis] { plan.limits[axis].floor.exp() } else { 0.0 };
    Ok(Upright {
        widths: optimum.log_widths.iter().map(|log| log.exp()).collect(),
        floors: (0..has_repeats.len()).map(floor).collect(),
        pinned: plan.pinned,
        cost: optimum.cost,
        pilot: optimum.pilot,
    })
}

fn jointly(
    plan: &mut Plan,
    draws: &Draws,
    has_repeats: &mut [bool],
    watch: &Watch,
) -> Result<Optimum, Error> {
    loop {
        let optimum = plan.fit_axes(draws, watch)?;
        let mut is_settled = true;
        for axis in plan.searched_axes() {
            let log_width = optimum.log_widths[axis];
            if log_width > plan.limits[axis].floor + AT_FLOOR {
                continue;
            }
            let margin = Margin::of(&draws.data, axis, watch)?;
            if margin.is_heaped() {
                has_repeats[axis] = true;
                let floor = margin.log_width(watch)?;
                is_settled &= floor <= log_width;
                plan.limits[axis].floor = floor;
            }
        }
        // Each axis's floor is raised at most once, so this ends.
        if is_settled {
            return Ok(optimum);
        }
    }
}

/// Each column alone gives the proportions, and all together their common factor.
fn by_margins(
    plan: &mut Plan,
    draws: &Draws,
    has_repeats: &mut [bool],
    watch: &Watch,
) -> Result<Optimum, Error> {
    for axis in plan.searched_axes().into_iter().filter(|_| draws.data.dim() > 1) {
        let margin = Margin::of(&draws.data, axis, watch)?;
        let log_width = margin.log_width(watch)?;
        let growth = plan.pilot.normal_width / margin.plan.pilot.normal_width;
        plan.start[axis] = log_width + growth.ln();
        if margin.is_heaped() {
            has_repeats[axis] = true;
            plan.limits[axis].floor = log_width;
        }
    }
    plan.fit_scale(draws, watch)
}

/// One width for all axes. The search holds a coarse column at its own floor, so that it neither
/// widens the others nor draws them down.
pub(super) fn common_width(task: &Task<'_>, draws: &Draws) -> Result<f64, Error> {
    let mut plan = Plan::new(draws, &task.columns);
    let searched = plan.searched_axes();
    let start = searched.iter().map(|&axis| plan.start[axis]).sum::<f64>() / searched.len() as f64;
    let ceiling = searched.iter().map(|&axis| plan.limits[axis].ceiling).fold(f64::MIN, f64::max);
    for &axis in &searched {
        plan.start[axis] = start;
        plan.limits[axis].ceiling = ceiling;
    }
    let log_widths = plan.fit_scale(draws, task.watch)?.log_widths;
    let axes = log_widths.into_iter().zip(&task.columns);
    let varying = axes.filter(|(_, column)| !column.is_constant());
    Ok(varying.map(|(log_width, _)| log_width).fold(f64::MAX, f64::min).exp())
}

/// A width for each axis of a frame in which they are all near 1, by the upright widths' score.
pub(super) fn turned_widths(
    draws: &Draws,
    upright: &Upright,
    floors: &[f64],
    watch: &Watch,
) -> Result<Optimum, Error> {
    let columns = Column::all(&draws.data, watch)?;
    let mut plan = Plan::with_pilot(draws, &columns, upright.pilot, upright.pinned.clone());
    plan.is_pilot_fixed = true;
    plan.start.fill(0.0);
    for (axis, limits) in plan.limits.iter_mut().enumerate() {
        limits.floor = safe_log(floors[axis]);
        if upright.pinned[axis] {
            limits.ceiling = limits.floor;
        }
    }
    if plan.is_joint() { plan.fit_axes(draws, watch) } else { plan.fit_scale(draws, watch) }
}

/// One column by itself.
struct Margin {
    draws: Draws,
    plan: Plan,
}

impl Margin {
    fn of(data: &Data<'_>, axis: usize, watch: &Watch) -> Result<Self, Error> {
        let column = Data::new(&data.along(&[axis])?, Some(&data.shares))?;
        let data = column.on_chart(data.chart.along(axis))?;
        let columns = Column::all(&data, watch)?;
        let draws = Draws::of(&data, &columns, &Groups::of(&data, &columns))?;
        Ok(Self { plan: Plan::new(&draws, &columns), draws })
    }

    fn is_heaped(&self) -> bool {
        self.draws.excess_ties > HEAPED_TIES
    }

    fn log_width(&self, watch: &Watch) -> Result<f64, Error> {
        Ok(self.plan.fit_scale(&self.draws, watch)?.log_widths[0])
    }
}
