//! The moments at each query site, and their errors.

use dualtree_core::Double;
use rayon::prelude::*;

use crate::sums::columns::Sheet;

/// The fewest entries worth handing to another thread.
const GRAIN: usize = 1 << 14;

/// The moments at one site, which leave out its own references if the queries do.
///
/// `error` over the true first sum bounds each moment's error over Σ |w|·K·(1 + d)ᵏ.
#[derive(Clone, Default)]
pub(super) struct Entry {
    pub sums: Vec<f64>,
    pub error: f64,
    pub exponent: Double,
}

pub(super) struct Entries {
    /// A column for each moment.
    sums: Vec<Vec<f64>>,
    errors: Vec<f64>,
    /// Empty while all are 0.
    exponents: Vec<Double>,
}

impl Entries {
    pub fn open(sites: usize, moments: usize) -> Self {
        let filled = |value: f64| rayon::iter::repeat_n(value, sites).with_min_len(GRAIN).collect();
        let sums = (0..moments).map(|_| filled(0.0)).collect();
        Self { sums, errors: filled(f64::INFINITY), exponents: Vec::new() }
    }

    pub fn sheet(&mut self) -> Sheet<'_> {
        let values = self.sums.iter_mut().map(Vec::as_mut_slice).collect();
        Sheet { first: 0, values, errors: vec![&mut self.errors] }
    }

    pub fn open_sites(&self, rtol: f64) -> Vec<u32> {
        (0..self.errors.len() as u32).filter(|&site| !self.meets(site, rtol)).collect()
    }

    pub fn open_among(&self, mut sites: Vec<u32>, rtol: f64) -> Vec<u32> {
        sites.retain(|&site| !self.meets(site, rtol));
        sites
    }

    fn meets(&self, site: u32, rtol: f64) -> bool {
        let error = self.errors[site as usize];
        error <= rtol * (self.sums[0][site as usize] - error)
    }

    pub fn read(&self, site: usize, entry: &mut Entry) {
        entry.sums.clear();
        entry.sums.extend(self.sums.iter().map(|column| column[site]));
        entry.error = self.errors[site];
        entry.exponent = self.exponents.get(site).copied().unwrap_or_default();
    }

    pub fn write(&mut self, site: usize, entry: &Entry) {
        self.sums.iter_mut().zip(&entry.sums).for_each(|(column, &sum)| column[site] = sum);
        self.errors[site] = entry.error;
        self.exponents.resize(self.errors.len(), Double::ZERO);
        self.exponents[site] = entry.exponent;
    }
}
