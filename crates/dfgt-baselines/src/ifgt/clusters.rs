//! Gonzalez's farthest-point clustering, a centre at a time.

use rayon::prelude::*;
use spatial_tree::Points;

use crate::columns::Axes;

/// The points that are nearer to one centre than to any other.
#[derive(Debug)]
pub(super) struct Cluster {
    pub centre: Axes<f64>,
    /// For each member, its coordinates and then its squared distance from the centre.
    members: Vec<f64>,
    /// The greatest squared distance, and where its member begins.
    farthest: (f64, usize),
}

pub(super) fn squared_distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(x, y)| (x - y) * (x - y)).sum()
}

impl Cluster {
    fn new(centre: Axes<f64>, members: Vec<f64>) -> Self {
        let (dim, mut farthest) = (centre.len(), (0.0, 0));
        for (index, member) in members.chunks_exact(dim + 1).enumerate() {
            if member[dim] > farthest.0 {
                farthest = (member[dim], index * (dim + 1));
            }
        }
        Self { centre, members, farthest }
    }

    /// One cluster of all the points.
    pub fn whole(points: &Points<'_>, centre: Axes<f64>) -> Self {
        let mut members = Vec::with_capacity(points.len() * (points.dim() + 1));
        for point in points.rows() {
            members.extend(point.iter().copied().chain([squared_distance(point, &centre)]));
        }
        Self::new(centre, members)
    }

    pub fn radius(&self) -> f64 {
        self.farthest.0.sqrt()
    }

    /// The members, each followed by one value that is not a coordinate.
    pub fn members(&self) -> &[f64] {
        &self.members
    }

    /// Removes and returns the members that are nearer to another centre.
    fn give_up(&mut self, centre: &[f64]) -> Vec<f64> {
        let (dim, mut kept, mut given) = (centre.len(), 0, Vec::new());
        self.farthest = (0.0, 0);
        for start in (0..self.members.len()).step_by(dim + 1) {
            let (point, own) = (&self.members[start..start + dim], self.members[start + dim]);
            let other = squared_distance(point, centre);
            if other < own {
                given.extend(point.iter().copied().chain([other]));
                continue;
            }
            if own > self.farthest.0 {
                self.farthest = (own, kept);
            }
            for offset in 0..=dim {
                self.members[kept + offset] = self.members[start + offset];
            }
            kept += dim + 1;
        }
        self.members.truncate(kept);
        if self.members.capacity() > 2 * kept {
            self.members.shrink_to_fit();
        }
        given
    }
}

/// Makes the point farthest from its centre a new centre. False if every point is a centre.
pub(super) fn split(clusters: &mut Vec<Cluster>) -> bool {
    let widest = clusters.iter().max_by(|a, b| a.farthest.0.total_cmp(&b.farthest.0));
    let Some(widest) = widest.filter(|cluster| cluster.farthest.0 > 0.0) else { return false };
    let centre = Axes::from_slice(&widest.members[widest.farthest.1..][..widest.centre.len()]);
    // By the triangle inequality, a cluster over twice its radius away loses no point.
    let may_lose = |cluster: &&mut Cluster| {
        squared_distance(&cluster.centre, &centre) < 4.0 * cluster.farthest.0
    };
    let near: Vec<&mut Cluster> = clusters.iter_mut().filter(may_lose).collect();
    let small = near.iter().map(|cluster| cluster.members.len()).sum::<usize>() < 1 << 14;
    let near = near.into_par_iter().with_min_len(if small { usize::MAX } else { 1 });
    let parts: Vec<Vec<f64>> = near.map(|cluster| cluster.give_up(&centre)).collect();
    clusters.push(Cluster::new(centre, parts.concat()));
    true
}
