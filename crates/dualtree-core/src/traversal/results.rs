//! Where results are kept: by site while the threads work, and then in input order.

use rayon::prelude::*;
use spatial_tree::KdTree;

use crate::{Bounds, Stats, Sums};

/// The fewest values worth handing to another thread.
const GRAIN: usize = 1 << 14;

/// A value, its lower bound and its upper bound.
pub(super) type Bracket = [f64; 3];

/// The result of a row that differs from its site's.
pub(super) type Exception = (u32, Bracket);

pub(super) struct Results {
    values: Vec<f64>,
    /// Empty unless bounds are wanted.
    bounds: Vec<[f64; 2]>,
}

/// The part of the [`Results`] for one range of sites.
pub(super) struct Slots<'a> {
    /// Running sums, which become results when their leaf is finished.
    pub sums: &'a mut [f64],
    bounds: &'a mut [[f64; 2]],
}

impl Results {
    pub fn new(sites: usize, bounds: bool) -> Self {
        // Zeroed pages from the system fault twice if they are read first, and stop every thread.
        let values = rayon::iter::repeat_n(0.0, sites).with_min_len(GRAIN).collect();
        Self { values, bounds: vec![[0.0; 2]; if bounds { sites } else { 0 }] }
    }

    pub fn slots(&mut self) -> Slots<'_> {
        Slots { sums: &mut self.values, bounds: &mut self.bounds }
    }

    pub fn into_sums(self, queries: &KdTree, exceptions: &[Exception], stats: Stats) -> Sums {
        let sites = || queries.sites_by_row().par_iter().with_min_len(GRAIN);
        let mut values: Vec<f64> = sites().map(|&site| self.values[site as usize]).collect();
        drop(self.values);
        let mut bounds = (!self.bounds.is_empty()).then(|| {
            let (mut lower, mut upper) = Default::default();
            let pairs = sites().map(|&site| <(f64, f64)>::from(self.bounds[site as usize]));
            pairs.unzip_into_vecs(&mut lower, &mut upper);
            Bounds { lower, upper }
        });
        for &(row, [value, lower, upper]) in exceptions {
            values[row as usize] = value;
            if let Some(bounds) = &mut bounds {
                (bounds.lower[row as usize], bounds.upper[row as usize]) = (lower, upper);
            }
        }
        Sums { values, bounds, stats }
    }
}

impl Slots<'_> {
    pub fn split_at(self, at: usize) -> (Self, Self) {
        let (sums, later_sums) = self.sums.split_at_mut(at);
        let (bounds, later_bounds) = self.bounds.split_at_mut(at.min(self.bounds.len()));
        (Self { sums, bounds }, Self { sums: later_sums, bounds: later_bounds })
    }

    #[inline]
    pub fn store(&mut self, at: usize, [value, lower, upper]: Bracket) {
        self.sums[at] = value;
        if let Some(bounds) = self.bounds.get_mut(at) {
            *bounds = [lower, upper];
        }
    }
}
