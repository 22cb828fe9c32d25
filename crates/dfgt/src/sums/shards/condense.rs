//! Reducing a shard to what the others need of it.

use super::cloud::{points_from, row_of};
use super::lattice::{Lattice, MAX_DIM};
use super::spread::spread;
use super::{Cloud, Job, Region};
use crate::Error;

/// By dimension: references are spread where there are this many for each node.
const POINTS_A_NODE: [f64; MAX_DIM] = [8.0, 4.0, 1.0];
/// A shard with at most one reference in this many near its cell's faces spreads none.
const THIN_RIM: usize = 8;

/// A shard's references, as dense ones on the lattice and *loose* ones that stay points.
#[derive(Clone, Debug)]
pub struct Condensed {
    /// Whether each reference is on the lattice.
    pub is_spread: Vec<bool>,
    /// The nodes, with scaled weights. A node may be listed more than once.
    pub nodes: Cloud,
    /// The loose references that another shard may need, with their weights as given.
    pub rim: Cloud,
    /// Whether dense references had to stay loose, so that the rim may be too large to send.
    pub is_crowded: bool,
}

impl Job {
    /// The most nodes in a box.
    pub fn node_count(&self, region: &Region) -> f64 {
        self.lattice.as_ref().map_or(0.0, |lattice| lattice.node_count(region.sides()))
    }

    /// Condenses the references of the shard that has this cell, if there is a first round.
    ///
    /// # Errors
    /// None arise, as the references have been checked.
    pub fn condense(&self, references: &Cloud, cell: &Region) -> Result<Option<Condensed>, Error> {
        let Some(lattice) = &self.lattice else { return Ok(None) };
        let is_near_face = |point: &[f64]| {
            cell.depths(point).zip(&lattice.margins).any(|(depth, &margin)| depth <= margin)
        };
        let near_faces = Vec::from_iter(references.points.rows().map(is_near_face));
        let is_thin =
            near_faces.iter().filter(|&&is_near| is_near).count() * THIN_RIM <= references.len();
        let groups = if is_thin { Vec::new() } else { dense_groups(lattice, references) };

        let mut is_spread = vec![false; references.len()];
        let mut is_crowded = false;
        let mut coordinates = Vec::new();
        let mut weights = Vec::new();
        for (rows, region) in groups {
            if !lattice.covers(&region) {
                is_crowded = true;
                continue;
            }
            rows.iter().for_each(|&row| is_spread[row] = true);
            for &sign in self.units.signs() {
                let size = |weight| (sign * self.units.scaled(weight)).max(0.0);
                spread(lattice, references, (&rows, &region), size, |node, weight| {
                    coordinates.extend_from_slice(node);
                    weights.push(sign * weight);
                });
            }
        }
        let rim = (0..references.len()).filter(|&row| near_faces[row] && !is_spread[row]);
        let rim = Vec::from_iter(rim);
        let nodes = Cloud { points: points_from(coordinates, self.dim())?, weights };
        Ok(Some(Condensed { is_spread, nodes, rim: references.select(&rim)?, is_crowded }))
    }
}

/// Halves boxes of references until they are dense, or have too few to be. Returns the dense ones.
fn dense_groups(lattice: &Lattice, references: &Cloud) -> Vec<(Vec<usize>, Region)> {
    let dim = references.points.dim();
    let point = |row: usize| row_of(&references.points, row);
    let points_a_node = POINTS_A_NODE[dim - 1];
    let fewest = points_a_node * lattice.node_count(std::iter::repeat((0.0, 0.0)));

    let mut dense = Vec::new();
    let mut open = vec![Vec::from_iter(0..references.len())];
    while let Some(rows) = open.pop() {
        if (rows.len() as f64) < fewest {
            continue;
        }
        let region = Region::around(rows.iter().map(|&row| point(row)), dim);
        if rows.len() as f64 >= points_a_node * lattice.node_count(region.sides()) {
            dense.push((rows, region));
            continue;
        }
        let length = |axis: usize| (region.upper[axis] - region.lower[axis]) / lattice.steps[axis];
        let axis = (0..dim).max_by(|&a, &b| length(a).total_cmp(&length(b))).unwrap_or(0);
        // Below the upper end, so that neither half is empty.
        let middle = region.lower[axis].midpoint(region.upper[axis]);
        let middle = middle.min(region.upper[axis].next_down());
        let (below, above) = rows.iter().partition(|&&row| point(row)[axis] <= middle);
        open.extend([below, above]);
    }
    dense
}
