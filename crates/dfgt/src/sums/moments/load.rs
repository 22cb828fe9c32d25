//! The references' weights and factors, by row, by site and by node.

use dfgt_simd::{InstructionSet, ROUNDOFF, exp_in_place};
use dualtree_core::{Double, References};
use rayon::prelude::*;
use spatial_tree::{KdTree, NodeId};

/// A weight passes through a logarithm of size up to 745, a difference of two, and an exponential.
pub(super) const WEIGHT_ERROR: f64 = 1600.0 * ROUNDOFF;
/// The fewest sites worth handing to another thread.
const GRAIN: usize = 1 << 14;

/// Sizes are in the unit of the heaviest row.
#[derive(Debug)]
pub(crate) struct Load {
    /// The logarithm of the unit.
    pub log_unit: f64,
    /// The logarithm of each row's size as it was given.
    row_logs: Vec<f64>,
    /// For each factor, its value in [−1, 1] at each row.
    pub(super) row_factors: Vec<Vec<f64>>,
    pub(super) logs: Vec<f64>,
    /// They may have underflowed.
    pub(super) sizes: Vec<f64>,
    /// For each factor, its weighted mean at each site.
    pub(super) factors: Vec<Vec<f64>>,
    /// For each factor, that mean times the site's size.
    pub(super) products: Vec<Vec<f64>>,
    pub(super) node_sizes: Vec<f64>,
    /// The greatest of the `logs` in each node.
    pub(super) heaviest_logs: Vec<f64>,
}

/// Some rows taken together: their size is exp(`exponent`)·`size`, in the unit.
#[derive(Clone)]
pub(super) struct Merged {
    pub exponent: Double,
    pub size: f64,
    /// For each factor, its weighted sum, in the same way.
    pub products: Vec<f64>,
}

impl Load {
    /// For the sizes of the references' weights.
    pub fn new(references: &References, row_factors: Vec<Vec<f64>>) -> Self {
        let tree = references.tree();
        let row_logs: Vec<f64> = references.log_sizes().collect();
        let heaviest = row_logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let log_unit = if heaviest.is_finite() { heaviest } else { 0.0 };
        let by_site = |by_row: &[f64], less: f64| -> Vec<f64> {
            let sites = (0..tree.site_count()).into_par_iter().with_min_len(GRAIN);
            sites.map(|site| by_row[tree.rows(site..site + 1)[0] as usize] - less).collect()
        };
        let mut load = Self {
            log_unit,
            logs: by_site(&row_logs, log_unit),
            factors: row_factors.iter().map(|factor| by_site(factor, 0.0)).collect(),
            row_logs,
            row_factors,
            sizes: Vec::new(),
            products: Vec::new(),
            node_sizes: vec![0.0; tree.node_count()],
            heaviest_logs: vec![0.0; tree.node_count()],
        };
        load.merge_twins(tree);
        load.sizes = load.logs.clone();
        let chunks = load.sizes.par_chunks_mut(GRAIN);
        chunks.for_each(|logs| exp_in_place(InstructionSet::best(), 1.0, logs));
        let product =
            |factors: &Vec<f64>| factors.iter().zip(&load.sizes).map(|(f, w)| f * w).collect();
        load.products = load.factors.par_iter().map(product).collect();
        load.summarise_nodes(tree);
        load
    }

    fn merge_twins(&mut self, tree: &KdTree) {
        for site in twin_sites(tree) {
            let merged = self.merge(tree.rows(site..site + 1).iter().copied());
            self.logs[site] = (merged.exponent + Double::ln(merged.size)).high;
            for (factors, product) in self.factors.iter_mut().zip(merged.products) {
                factors[site] = if merged.size > 0.0 { product / merged.size } else { 0.0 };
            }
        }
    }

    fn summarise_nodes(&mut self, tree: &KdTree) {
        for node in tree.nodes().rev() {
            let (size, heaviest) = match tree.children(node).map(|pair| pair.map(NodeId::index)) {
                Some([left, right]) => (
                    self.node_sizes[left] + self.node_sizes[right],
                    self.heaviest_logs[left].max(self.heaviest_logs[right]),
                ),
                None => (
                    self.sizes[tree.sites(node)].iter().sum(),
                    self.logs[tree.sites(node)].iter().copied().fold(f64::NEG_INFINITY, f64::max),
                ),
            };
            self.node_sizes[node.index()] = size;
            self.heaviest_logs[node.index()] = heaviest;
        }
    }

    pub(super) fn row_count(&self) -> usize {
        self.row_logs.len()
    }

    /// The logarithm of a row's size, in the unit.
    #[inline]
    pub(super) fn row_log(&self, row: u32) -> Double {
        Double::sum(self.row_logs[row as usize], -self.log_unit)
    }

    /// In the unit of the heaviest of the rows.
    pub(super) fn merge(&self, rows: impl Iterator<Item = u32> + Clone) -> Merged {
        let exponent =
            rows.clone().map(|row| self.row_log(row)).fold(Double::NEG_INFINITY, Double::max);
        let mut size = Double::ZERO;
        let mut products = vec![Double::ZERO; self.row_factors.len()];
        for row in rows.filter(|_| exponent.high.is_finite()) {
            let own = (self.row_log(row) - exponent).exp();
            size = size + own.into();
            for (product, factors) in products.iter_mut().zip(&self.row_factors) {
                *product = *product + (own * factors[row as usize]).into();
            }
        }
        Merged { exponent, size: size.high, products: products.iter().map(|x| x.high).collect() }
    }

    /// For each of some rows, the others taken together. Only the heaviest could cancel their total,
    /// so its others are added up afresh.
    pub(super) fn others(&self, rows: &[u32]) -> impl Fn(u32) -> Merged + Sync + use<'_> {
        let all = self.merge(rows.iter().copied());
        let heaviest = rows.iter().copied().find(|&row| self.row_log(row) == all.exponent);
        let without_heaviest =
            self.merge(rows.iter().copied().filter(|&row| Some(row) != heaviest));
        move |row| {
            if Some(row) == heaviest || all.size == 0.0 {
                return without_heaviest.clone();
            }
            let own = (self.row_log(row) - all.exponent).exp();
            let products = all.products.iter().zip(&self.row_factors);
            let products =
                products.map(|(all, factors)| all - own * factors[row as usize]).collect();
            Merged { exponent: all.exponent, size: all.size - own, products }
        }
    }

    /// The logarithm of the total size in the unit: of all rows, or of all but the one given.
    pub fn log_totals(&self) -> impl Fn(Option<usize>) -> Double + Sync + use<'_> {
        let rows: Vec<u32> = (0..self.row_count() as u32).collect();
        let log = |merged: Merged| merged.exponent + Double::ln(merged.size);
        let all = log(self.merge(rows.iter().copied()));
        let others = std::sync::OnceLock::new();
        move |left_out| match left_out {
            None => all,
            Some(row) => log(others.get_or_init(|| self.others(&rows))(row as u32)),
        }
    }
}

/// The sites of more than one row. Each is alone in its leaf.
pub(super) fn twin_sites(tree: &KdTree) -> impl Iterator<Item = usize> {
    let leaves = tree.nodes().filter(|&node| tree.children(node).is_none());
    leaves.map(|leaf| tree.sites(leaf).start).filter(|&site| tree.rows(site..site + 1).len() > 1)
}
