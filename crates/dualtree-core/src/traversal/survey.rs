//! A quick look at where a summand is large, before anything is summed.
//!
//! Where one summand is far below another, it needs none of its own digits. So the summands are
//! surveyed first, and each is then held to the floor of them all.

use spatial_tree::NodeId;

use super::group::Group;
use super::score::{Scored, score};
use crate::problem::Problem;
use crate::tuning::{SURVEY_BEAM, SURVEY_SITES, SURVEY_SIZE};

/// For each query node, a lower bound on its sums. Only speed depends on it being right.
pub(crate) fn survey(problem: &Problem<'_>) -> Vec<f64> {
    let floors = vec![0.0; problem.queries.node_count()];
    let mut survey = Survey { problem, floors, scored: Vec::new(), kernel_values: Vec::new() };
    survey.visit(NodeId::ROOT, &[NodeId::ROOT]);

    // A node's floor holds for its children, and the lesser of theirs for it.
    let mut floors = survey.floors;
    for node in problem.queries.nodes() {
        for child in problem.queries.children(node).into_iter().flatten() {
            floors[child.index()] = floors[child.index()].max(floors[node.index()]);
        }
    }
    for node in problem.queries.nodes().rev() {
        if let Some([left, right]) = problem.queries.children(node) {
            floors[node.index()] = floors[left.index()].min(floors[right.index()]);
        }
    }
    floors
}

struct Survey<'a> {
    problem: &'a Problem<'a>,
    floors: Vec<f64>,
    scored: Vec<Scored>,
    kernel_values: Vec<f64>,
}

impl Survey<'_> {
    fn visit(&mut self, node: NodeId, inherited: &[NodeId]) {
        let Problem { queries, references, metric, .. } = *self.problem;
        let group = Group::of_node(self.problem, node, 0);
        let size = metric.size(queries.bounds(node)).max(SURVEY_SIZE);

        // Follows the nodes that can add the most, until they are no larger than the query node.
        let mut beam = inherited.to_vec();
        loop {
            self.score_the_best(&group, &beam);
            beam.clear();
            for scored in &self.scored {
                match references.children(scored.node).filter(|_| scored.size > size) {
                    Some(children) => beam.extend(children),
                    None => beam.push(scored.node),
                }
            }
            if beam.len() == self.scored.len() {
                break;
            }
        }
        self.floors[node.index()] = self.scored.iter().map(|scored| scored.floor).sum();

        if group.node.count() >= SURVEY_SITES && size > SURVEY_SIZE && !beam.is_empty() {
            for child in queries.children(node).into_iter().flatten() {
                self.visit(child, &beam);
            }
        }
    }

    fn score_the_best(&mut self, group: &Group<'_>, nodes: &[NodeId]) {
        score(self.problem, group, nodes, &mut self.scored, &mut self.kernel_values);
        self.scored.retain(|scored| scored.most() > 0.0);
        if self.scored.len() > SURVEY_BEAM {
            self.scored.select_nth_unstable_by(SURVEY_BEAM, |a, b| b.most().total_cmp(&a.most()));
            self.scored.truncate(SURVEY_BEAM);
        }
    }
}
