//! The second round: other parts, for the queries whose certificate has failed.

use super::summand::Helpers;
use crate::omission::Omission;
use crate::traversal::Brief;
use crate::{Error, Ledger, Stats};

/// Improves one summand's entries for the failed sites, as far as the second parts can.
pub(super) fn second_round(
    helpers: &Helpers<'_>,
    brief: &Brief<'_>,
    failed: &[u32],
    ledger: &mut Ledger,
    stats: &mut Stats,
) -> Result<(), Error> {
    for part in helpers.second_parts {
        let mut sites = failed.to_vec();
        sites.retain(|&site| may_improve(brief, ledger, site as usize));
        if sites.is_empty() {
            break;
        }
        let Some(answer) = helpers.ask(&**part, brief, Some(&sites), stats)? else { continue };
        if sites.len() == ledger.len() && answer.errors.iter().all(|error| error.is_finite()) {
            *ledger = answer;
            continue;
        }
        for (entry, &site) in sites.iter().enumerate() {
            if answer.get(entry).error.is_finite() {
                ledger.set(site as usize, answer.get(entry), answer.exponent(entry));
            }
        }
    }
    Ok(())
}

/// Not if the entry is good, and its row failed by another summand. Nor if the query leaves out a
/// weight above its sum: a part would put that in, and lose the sum in taking it out again.
fn may_improve(brief: &Brief<'_>, ledger: &Ledger, site: usize) -> bool {
    let estimate = ledger.get(site);
    let is_swamped = brief.problem.omission != Omission::Nothing
        && ledger.exponent(site).is_none()
        && brief.problem.masses.sites[site] > estimate.most();
    !(brief.budget.is_kept_in_any_unit_by(estimate) || is_swamped)
}
