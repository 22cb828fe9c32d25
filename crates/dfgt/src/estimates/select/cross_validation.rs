//! Least-squares and likelihood cross-validation, and what is done where they fail.

use super::column::Column;
use super::curve::{Criterion, Curve, Sample};
use super::draws::Draws;
use super::least_squares::LeastSquares;
use super::likelihood::Likelihood;
use super::search::Search;
use super::sums::Summer;
use super::task::Task;
use super::ties::Ties;
use super::{Method, Selection, Trial, Warning, auto, rules};
use crate::Error;

/// Copies drive an optimum once they cancel this share of the least-squares score's variance term.
const DRIVING_COPIES: f64 = 0.5;
/// An outlier rules a bounded kernel's likelihood if reaching it takes this many times the radius
/// that `auto` chooses.
const OUTLIER_RADII: f64 = 3.0;
/// Such a search is given up if each of its sums would visit more pairs of points than this.
const OUTLIER_PAIRS: f64 = 1e8;

pub(super) fn select(task: &Task<'_>, method: Method) -> Result<Selection, Error> {
    let Task { data, spread, kernel, .. } = *task;
    let kernel_deviation = kernel.deviation(data.dim());
    let origin = rules::factor(Method::Silverman, data) / kernel_deviation;
    let ties = Ties::of(data, &task.groups);
    let summer = Summer::new(data, spread, kernel, origin, task.watch)?;

    let mut least_reach = f64::NEG_INFINITY;
    if kernel.is_bounded() {
        let (row, reach) = summer.most_isolated()?;
        if let Some(mut selection) = instead_of_outlier(task, &summer, reach)? {
            selection.warnings =
                vec![Warning::Isolated { row: data.input_row(row) }, Warning::NoOptimum];
            return Ok(selection);
        }
        least_reach = reach;
    }

    // Both the bandwidth and the kernel's standard deviation must span a step.
    let coarsest = coarsest_column(task);
    let floor = coarsest.map_or(f64::NEG_INFINITY, |(axis, column)| {
        summer.position(column.step / spread.widths[axis] / kernel_deviation.min(1.0))
    });
    let criterion: &mut dyn Criterion = match method {
        Method::LeastSquares => &mut LeastSquares::new(&summer, &ties),
        _ => &mut Likelihood { summer: &summer, ties: &ties, least_reach },
    };
    let mut curve = Curve { criterion, samples: Vec::new() };
    let best = Search::new(&summer, floor).run(&mut curve)?;

    let diverges = curve.criterion.diverges();
    let chosen = best.map_or(f64::INFINITY, |best| best.cost.value);
    let better_below = |sample: &Sample| sample.position < floor && sample.cost.value < chosen;
    let limiting = coarsest.filter(|_| diverges || curve.samples.iter().any(better_below));
    let rounded = limiting.filter(|(_, column)| column.is_rounded);
    let is_limited_by_repeats = limiting.is_some() && rounded.is_none();
    let is_driven = best.is_some() && (is_limited_by_repeats || do_copies_drive(task, &ties)?);
    let warnings = [
        diverges.then_some(Warning::Ties { points: ties.points }),
        rounded.map(|(axis, column)| Warning::Rounded { column: axis, step: column.step }),
        is_driven.then_some(Warning::Repeated),
        best.is_none().then_some(Warning::NoOptimum),
    ];

    let trial = |it: &Sample| Trial { factor: summer.factor(it.position), score: it.score };
    let mut selection = match best.as_ref().map(trial) {
        Some(Trial { factor, score }) => Selection {
            score: Some(score),
            ..Selection::new(method, spread.bandwidth(factor)?, factor)
        },
        None => auto::select(task)?,
    };
    selection.curve = curve.samples.iter().map(trial).collect();
    selection.warnings = warnings.into_iter().flatten().collect();
    Ok(selection)
}

/// Of the columns whose values mostly repeat, the one whose step is greatest beside the spread.
fn coarsest_column<'a>(task: &'a Task<'_>) -> Option<(usize, &'a Column)> {
    let columns = task.columns.iter().enumerate();
    let repeated = columns.filter(|(_, column)| column.is_mostly_repeated && !column.is_constant());
    let coarseness = |&(axis, column): &(usize, &Column)| column.step / task.spread.widths[axis];
    repeated.max_by(|a, b| coarseness(a).total_cmp(&coarseness(b)))
}

/// A pair of copies takes 2^(1 + D/2) − 1 times as much from the least-squares score as a point
/// paired with itself adds to it.
fn do_copies_drive(task: &Task<'_>, ties: &Ties) -> Result<bool, Error> {
    if ties.points == 0 {
        return Ok(false);
    }
    let draws = Draws::of(task.data, &task.columns, &task.groups)?;
    let pull = (1.0 + 0.5 * task.data.dim() as f64).exp2() - 1.0;
    Ok(draws.excess_ties * pull > DRIVING_COPIES)
}

/// `auto`'s choice, if the position that gives every point a neighbour is both far wider than that
/// and costly to search around.
fn instead_of_outlier(
    task: &Task<'_>,
    summer: &Summer<'_>,
    reach: f64,
) -> Result<Option<Selection>, Error> {
    let pairs = (task.groups.len() as f64).powi(2);
    let is_costly = pairs > OUTLIER_PAIRS
        && reach.is_finite()
        && pairs * summer.share_within_reach(reach)? > OUTLIER_PAIRS;
    if !is_costly {
        return Ok(None);
    }
    let selection = auto::select(task)?;
    Ok((summer.factor(reach) > OUTLIER_RADII * selection.factor).then_some(selection))
}
