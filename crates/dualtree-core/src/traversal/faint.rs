//! Noticing queries whose sums come from far away.
//!
//! There the kernel is steep across every box, so the bounds on a node are loose and few series
//! converge. A later part may know how to do better.

use super::brief::Brief;
use super::group::Group;
use super::score::Scored;
use super::tally::Tally;
use crate::tuning::{FAINT_SHARE, FEW_QUERIES, FEW_REFERENCES};

/// Whether a group that has kept these nodes is better left to that part.
pub(super) fn is_faint(
    brief: &Brief<'_>,
    group: &Group<'_>,
    kept: &[Scored],
    tally: &Tally,
) -> bool {
    if brief.faint_below == 0.0 || group.node.count() < FEW_QUERIES {
        return false;
    }
    let mut from_faint_nodes = 0.0;
    let mut from_the_rest = tally.settled_floor.max(tally.floor.shared);
    for scored in kept {
        if scored.greatest_value < brief.faint_below {
            from_faint_nodes += scored.most();
        } else {
            from_the_rest += scored.most();
        }
    }
    let sites = kept.iter().map(|scored| brief.problem.references.sites(scored.node).len());
    from_faint_nodes > FAINT_SHARE * (from_faint_nodes + from_the_rest)
        && sites.sum::<usize>() > FEW_REFERENCES
}
