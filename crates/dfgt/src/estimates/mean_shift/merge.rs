//! The walkers of mean shift, and their merging where they meet.

use std::cmp::Ordering;
use std::collections::HashMap;
use std::hash::Hash;

use dualtree_core::Points;
use rayon::prelude::*;
use smallvec::SmallVec;

use super::distance::{Sweep, distance, place};
use crate::Error;
use crate::sums::moments::Cloud;

/// Modes within this many bandwidths count as one.
const SAME_MODE: f64 = 0.1;
/// Places in bandwidths are exact enough to be compared up to this size.
const GREATEST_PLACE: f64 = 1e9;

type Key = SmallVec<[u64; 4]>;

pub(super) struct Walkers {
    dim: usize,
    /// Row-major, in the data's units.
    positions: Vec<f64>,
    have_arrived: Vec<bool>,
    /// For each merging in turn, the number that each walker had after it.
    mergings: Vec<Vec<u32>>,
}

impl Walkers {
    pub fn new(starts: &Points<'_>) -> Self {
        let positions = starts.coordinates().to_vec();
        let mergings = vec![(0..starts.len() as u32).collect()];
        Self { dim: starts.dim(), positions, have_arrived: vec![false; starts.len()], mergings }
    }

    fn len(&self) -> usize {
        self.have_arrived.len()
    }

    fn position(&self, walker: usize) -> &[f64] {
        &self.positions[walker * self.dim..][..self.dim]
    }

    pub fn positions(&self) -> Result<Points<'static>, Error> {
        Ok(Points::new(self.positions.clone(), self.dim)?)
    }

    pub fn positions_of(&self, walkers: &[usize]) -> Result<Points<'static>, Error> {
        let coordinates = walkers.iter().flat_map(|&walker| self.position(walker));
        Ok(Points::new(Vec::from_iter(coordinates.copied()), self.dim)?)
    }

    pub fn moving(&self) -> Vec<usize> {
        (0..self.len()).filter(|&walker| !self.have_arrived[walker]).collect()
    }

    pub fn wake(&mut self) {
        self.have_arrived.fill(false);
    }

    /// A walker whose coordinates cannot show the step has arrived too.
    pub fn advance(&mut self, walker: usize, offset: &[f64], is_last: bool) {
        let mut has_moved = false;
        for (x, step) in self.positions[walker * self.dim..].iter_mut().zip(offset) {
            let moved = (*x + step).clamp(-Points::MAX_COORDINATE, Points::MAX_COORDINATE);
            has_moved |= moved != *x;
            *x = moved;
        }
        self.have_arrived[walker] = is_last || !has_moved;
    }

    pub fn merge_equal(&mut self) {
        let key = |walker| self.position(walker).iter().map(|x| x.to_bits()).collect::<Key>();
        self.merge_by_key((0..self.len()).map(key).collect());
    }

    /// Merges those that share a cell with this diagonal, in bandwidths.
    pub fn merge_in_cells(&mut self, cloud: &Cloud, diagonal: f64) {
        let side = diagonal / (self.dim as f64).sqrt();
        let key = |walker: usize| {
            let place = place(cloud, self.position(0), self.position(walker));
            let is_exact = place.iter().all(|x| x.abs() <= GREATEST_PLACE);
            let cell = place.iter().map(|x| (x / side).round() as i64 as u64).collect::<Key>();
            if is_exact { Ok(cell) } else { Err(walker) }
        };
        self.merge_by_key((0..self.len()).into_par_iter().map(key).collect());
    }

    fn merge_by_key<K: Eq + Hash>(&mut self, keys: Vec<K>) {
        let mut firsts = HashMap::with_capacity(keys.len());
        let leaders =
            keys.into_iter().enumerate().map(|(walker, key)| *firsts.entry(key).or_insert(walker));
        self.follow(leaders.collect());
    }

    /// Merges each walker into an earlier one that is at the same mode.
    pub fn gather_at_modes(&mut self, cloud: &Cloud) {
        let mut order: Vec<usize> = (0..self.len()).collect();
        let Sweep { axis, width } = Sweep::new(cloud, &self.positions);
        order.sort_by(|&a, &b| self.position(a)[axis].total_cmp(&self.position(b)[axis]));
        let reach = SAME_MODE * width;
        let mut leaders: Vec<usize> = (0..self.len()).collect();
        let mut modes: Vec<usize> = Vec::new();
        for walker in order {
            let position = self.position(walker);
            let is_in_reach = |mode: &&usize| position[axis] - self.position(**mode)[axis] <= reach;
            let is_same =
                |mode: &&usize| distance(cloud, position, self.position(**mode)) <= SAME_MODE;
            match modes.iter().rev().take_while(is_in_reach).find(is_same) {
                Some(&mode) => leaders[walker] = mode,
                None => modes.push(walker),
            }
        }
        self.follow(leaders);
    }

    /// Keeps the walkers that lead themselves, in order.
    fn follow(&mut self, leaders: Vec<usize>) {
        let kept: Vec<usize> =
            (0..self.len()).filter(|&walker| leaders[walker] == walker).collect();
        if kept.len() < self.len() {
            self.renumber(&kept, &leaders);
        }
    }

    /// Puts the walkers in falling order of the weight of their starts. Weights that are equal in
    /// single precision go by position, so that neither rounding nor the rows' order matters.
    pub fn sort_by_weight(&mut self, log_weights: impl Iterator<Item = f64> + Clone) {
        let heaviest = log_weights.clone().fold(f64::MIN, f64::max);
        let mut weights = vec![0.0; self.len()];
        for (label, log) in self.labels().into_iter().zip(log_weights) {
            weights[label as usize] += (log - heaviest).exp();
        }
        let all: Vec<usize> = (0..self.len()).collect();
        let mut order = all.clone();
        order.sort_by(|&a, &b| {
            let by_position = self.position(a).partial_cmp(self.position(b));
            let by_weight = (weights[b] as f32).total_cmp(&(weights[a] as f32));
            by_weight.then(by_position.unwrap_or(Ordering::Equal))
        });
        self.renumber(&order, &all);
    }

    fn renumber(&mut self, kept: &[usize], leaders: &[usize]) {
        let mut numbers = vec![0; self.len()];
        (0..).zip(kept).for_each(|(number, &walker)| numbers[walker] = number);
        self.mergings.push(leaders.iter().map(|&leader| numbers[leader]).collect());
        self.positions = kept.iter().flat_map(|&walker| self.position(walker)).copied().collect();
        self.have_arrived = kept.iter().map(|&walker| self.have_arrived[walker]).collect();
    }

    /// For each start, the walker that it has become.
    pub fn labels(&self) -> Vec<u32> {
        let all: Vec<u32> = (0..self.len() as u32).collect();
        self.mergings.iter().rev().fold(all, |later, merging| {
            merging.iter().map(|&walker| later[walker as usize]).collect()
        })
    }
}
