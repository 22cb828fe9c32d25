//! Finding a reference whose term at some point is about the greatest. Only speed depends on how nearly.

use dualtree_core::{BoundingBox, NodeId, Setting};

use super::table::place_of_greatest;

/// How many nodes are followed down by each of the two guesses.
const BEAM: usize = 3;

pub(super) struct Search<'a> {
    pub setting: &'a Setting,
    /// The reciprocals of the bandwidths.
    pub scales: &'a [f64],
    pub point: &'a [f64],
}

impl Search<'_> {
    /// A site of positive weight in one of the nodes, which all have weight.
    ///
    /// A node's bound leads to a lone heavy site, but is misled by steep weights. One of its terms is not.
    pub fn heavy_site(&self, nodes: &[NodeId]) -> usize {
        let mut leaves = self.descend(nodes, |node| self.bound(node));
        leaves.extend(self.descend(nodes, |node| self.middle_term(node)));
        leaves.sort_unstable();
        leaves.dedup();
        let of_leaves = leaves.into_iter().map(|leaf| self.greatest_in(leaf));
        of_leaves.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |(_, site)| site)
    }

    /// The leaves that are reached by following the nodes with the best guesses.
    fn descend(&self, nodes: &[NodeId], guess: impl Fn(NodeId) -> f64) -> Vec<NodeId> {
        let tree = self.setting.tree();
        let mut beam: Vec<(f64, NodeId)> = nodes.iter().map(|&node| (guess(node), node)).collect();
        let mut next = Vec::with_capacity(2 * BEAM);
        loop {
            if beam.len() > BEAM {
                beam.select_nth_unstable_by(BEAM, |a, b| b.0.total_cmp(&a.0));
                beam.truncate(BEAM);
            }
            if beam.iter().all(|&(_, node)| tree.children(node).is_none()) {
                return beam.into_iter().map(|(_, leaf)| leaf).collect();
            }
            for (own_guess, node) in beam.drain(..) {
                let Some(children) = tree.children(node) else {
                    next.push((own_guess, node));
                    continue;
                };
                let weighty =
                    children.into_iter().filter(|&child| self.setting.weight(child) > 0.0);
                next.extend(weighty.map(|child| (guess(child), child)));
            }
            std::mem::swap(&mut beam, &mut next);
        }
    }

    /// The most that the logarithm of a term in a node can be.
    fn bound(&self, node: NodeId) -> f64 {
        let bounds = self.setting.tree().bounds(node);
        let gaps =
            (0..self.point.len()).map(|axis| BoundingBox::point(self.point).gap(bounds, axis));
        self.setting.greatest_log_weight(node).high + self.log_kernel(gaps)
    }

    /// The logarithm of the term of a node's middle site.
    fn middle_term(&self, node: NodeId) -> f64 {
        let sites = self.setting.tree().sites(node);
        let site = sites.start.midpoint(sites.end);
        let differences = self.setting.tree().site(site).zip(self.point).map(|(r, q)| q - r);
        self.setting.rough_log_weight(site) + self.log_kernel(differences)
    }

    fn log_kernel(&self, differences: impl Iterator<Item = f64>) -> f64 {
        -0.5 * differences.zip(self.scales).map(|(x, scale)| (x * scale).powi(2)).sum::<f64>()
    }

    /// The logarithm of the greatest term in a leaf, at least the least float, and its site.
    fn greatest_in(&self, leaf: NodeId) -> (f64, usize) {
        let sites = self.setting.tree().sites(leaf);
        let mut logs: Vec<f64> =
            sites.clone().map(|site| self.setting.rough_log_weight(site)).collect();
        for ((column, q), scale) in self.setting.columns(leaf).zip(self.point).zip(self.scales) {
            logs.iter_mut()
                .zip(column)
                .for_each(|(log, r)| *log -= 0.5 * ((q - r) * scale).powi(2));
        }
        for (log, &weight) in logs.iter_mut().zip(self.setting.weights(leaf)) {
            *log = if weight > 0.0 { log.max(f64::MIN) } else { f64::NEG_INFINITY };
        }
        let place = place_of_greatest(self.setting.instruction_set().level(), &logs);
        (logs[place], sites.start + place)
    }
}
