//! Asking a [`JointPart`] for the summands of several columns at once.

use super::displacement;
use super::summand::{Summand, underflow_of_weights};
use crate::certificate::Form;
use crate::{Error, Estimate, JointPart, Ledger};

/// What a joint part has found for one column.
pub(crate) struct JointStart {
    /// One for each summand, with all that the first round would have charged.
    pub ledgers: Vec<Ledger>,
    pub method: &'static str,
    pub name: &'static str,
    /// The pairs that it summed directly, over all the summands.
    pub direct_pairs: u64,
}

/// An entry for each column. They are all `None` if the part takes no query.
pub(crate) fn joint_round(
    part: Option<&dyn JointPart>,
    columns: &[Vec<Summand<'_>>],
    form: &Form,
) -> Result<Vec<Option<JointStart>>, Error> {
    let nothing = || columns.iter().map(|_| None).collect();
    let tasks: Vec<_> = (columns.iter())
        .flat_map(|column| column.iter().map(|summand| (summand, column.len())))
        .map(|(summand, summands)| summand.helpers.task(summand.brief(form, summands, &[]), None))
        .collect();
    let problem = &columns[0][0].problem;
    let applies = tasks.len() > 1 && form.rtol > 0.0 && !displacement::needs_bracket(problem);
    let Some(part) = part.filter(|_| applies) else { return Ok(nothing()) };
    let Some(sums) = part.sum(&tasks)? else { return Ok(nothing()) };
    let has_every_site = |ledger: &Ledger| ledger.len() == problem.queries.site_count();
    if sums.ledgers.len() != tasks.len() || !sums.ledgers.iter().all(has_every_site) {
        return Ok(nothing());
    }

    let (method, name) = sums.names;
    let mut answers = sums.ledgers.into_iter().zip(tasks);
    let start = |column: &Vec<Summand<'_>>| {
        let mut start = JointStart { ledgers: Vec::new(), method, name, direct_pairs: 0 };
        for (summand, (mut ledger, task)) in column.iter().zip(&mut answers) {
            let underflow = underflow_of_weights(&summand.problem);
            ledger.amend_all(|_, Estimate { value, error }, exponent| Estimate {
                value,
                error: if exponent.is_none() { error + underflow } else { error },
            });
            displacement::charge(&summand.problem, &mut ledger);
            start.ledgers.push(ledger);
            start.direct_pairs += task.direct_pairs.into_inner();
        }
        Some(start)
    };
    Ok(columns.iter().map(start).collect())
}
