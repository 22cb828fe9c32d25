//! Columns in dense regions: one plan of the lattice, and a pass for every few columns.

use std::ops::Range;

use dfgt_simd::ROUNDOFF;
use dualtree_core::Error;
use gauss_lattice::{Lattice, Plan};
use rayon::prelude::*;
use spatial_tree::{BoundingBox, NodeId};

use super::sheet::Sheet;
use super::table::{Column, Table};
use crate::sums::lattice::{Scene, Scribe, Surcharge, TreeCosts, plan, promising_lattice};

/// By degree, the share of the tolerance that the lattice aims at. A moment magnifies the errors of
/// far pairs by their distance.
const TOLERANCE_SHARES: [f64; 3] = [1.0, 1.0 / 8.0, 1.0 / 32.0];
/// Moments need double precision, which the lattice has below this tolerance.
const DOUBLE_PRECISION: f64 = 1e-3;
/// The share of the tolerance for the rounding that a shift magnifies.
const SHIFT_SHARE: f64 = 0.1;
/// A term meets at most this many roundings in its offsets, its product and its shift.
const SHIFT_ROUNDINGS: f64 = 16.0;
/// Covers products of errors, and the rounding of the bound's own arithmetic.
const MARGIN: f64 = 1.02;
/// References this many bandwidths from a patch are left out of its plan. The kernel there is 5e-56.
const BEYOND: f64 = 16.0;
/// A smaller patch is not worth a plan.
const LEAST_PATCH: usize = 1024;
/// The fewest entries worth handing to another thread.
const GRAIN: usize = 1 << 14;

struct Dense<'a> {
    scene: &'a Scene<'a>,
    table: &'a Table<'a>,
    costs: &'a TreeCosts,
    lattice: Lattice,
    rtol: f64,
}

/// Returns the number of query sites that it has taken.
pub(super) fn sum(
    scene: &Scene<'_>,
    table: &Table<'_>,
    rtol: f64,
    costs: &TreeCosts,
    sheet: &mut Sheet<'_>,
) -> Result<usize, Error> {
    let aim = match table.degree() as usize {
        0 => rtol,
        degree => (TOLERANCE_SHARES[degree] * rtol).min(DOUBLE_PRECISION),
    };
    let Some(lattice) = promising_lattice(scene, costs, aim) else { return Ok(0) };
    let mut dense = Dense { scene, table, costs, lattice, rtol };
    if dense.surcharge(NodeId::ROOT).is_none() {
        dense.lattice = dense.lattice.least_rounding();
    }
    dense.visit(NodeId::ROOT, sheet)
}

impl Dense<'_> {
    /// Splits the queries into patches so small that their centres serve for moments.
    fn visit(&self, node: NodeId, sheet: &mut Sheet<'_>) -> Result<usize, Error> {
        if let Some(surcharge) = self.surcharge(node) {
            return self.sum_patch(node, surcharge, sheet);
        }
        let queries = self.scene.queries;
        let children = queries.children(node).into_iter().flatten();
        let large = children.filter(|&child| queries.sites(child).len() >= LEAST_PATCH);
        large.map(|child| self.visit(child, sheet)).sum()
    }

    /// What it costs to shift moments from a node's centre, if the tolerance allows that.
    fn surcharge(&self, node: NodeId) -> Option<Surcharge> {
        let Scene { queries, bandwidths, .. } = *self.scene;
        if self.table.degree() == 0 {
            return Some(Surcharge::NONE);
        }
        let bounds = queries.bounds(node);
        let radii = bandwidths.iter().enumerate().map(|(axis, width)| bounds.radius(axis) / width);
        let rounding = self.lattice.rounding() + SHIFT_ROUNDINGS * ROUNDOFF;
        let relative = MARGIN * rounding * self.table.magnification(radii.fold(0.0, f64::max));
        let factor = MARGIN * (1.0 + self.lattice.reach()).powi(self.table.degree());
        (relative <= SHIFT_SHARE * self.rtol).then_some(Surcharge { relative, factor })
    }

    fn sum_patch(
        &self,
        node: NodeId,
        surcharge: Surcharge,
        sheet: &mut Sheet<'_>,
    ) -> Result<usize, Error> {
        let Self { scene, table, .. } = *self;
        let sites = scene.queries.sites(node);
        let bounds = scene.queries.bounds(node);
        let everything = 0..scene.references.site_count();
        let references = match node {
            NodeId::ROOT => Some(everything.clone()),
            _ => self.sites_near(bounds, NodeId::ROOT),
        };
        let Some(references) = references else { return Ok(0) };
        let ranges = (references.clone(), sites.clone());
        let Some(plan) = plan(&self.lattice, scene, self.costs, ranges) else { return Ok(0) };

        if self.sum_columns(&plan, node, references.clone(), surcharge, sheet).is_err() {
            scene.watch.report_work(0)?;
            sheet.errors.iter_mut().for_each(|errors| errors[sites.clone()].fill(f64::INFINITY));
            return Ok(0);
        }
        if references != everything {
            let far = MARGIN * (-0.5 * BEYOND * BEYOND).exp() * (1.0 + BEYOND).powi(table.degree());
            for (errors, summand) in sheet.errors.iter_mut().zip(&table.summands) {
                let charge = far * summand.node_weights[NodeId::ROOT.index()];
                errors[sites.clone()].iter_mut().for_each(|error| *error += charge);
            }
        }
        self.shift_to_queries(node, sheet);
        if table.omits_own_site {
            sheet.omit_own_sites(table, sites);
        }
        Ok(plan.taken())
    }

    fn sum_columns(
        &self,
        plan: &Plan<'_>,
        node: NodeId,
        references: Range<usize>,
        surcharge: Surcharge,
        sheet: &mut Sheet<'_>,
    ) -> Result<(), gauss_lattice::Error> {
        let sites = self.scene.queries.sites(node);
        let mut errors = sheet.errors.iter_mut().map(|errors| &mut errors[sites.clone()]);
        let at_once = plan.columns_at_once();
        let mut products = vec![Vec::new(); at_once];
        let passes = self.table.columns.chunks(at_once).zip(sheet.values.chunks_mut(at_once));
        for (columns, values) in passes {
            let mut scribes = Vec::new();
            for values in values {
                let errors = errors.next().map(|errors| (errors, surcharge));
                let is_summand = errors.is_some();
                let values = &mut values[sites.clone()];
                scribes.push((Scribe::new(self.scene.watch, values, errors), is_summand));
            }
            let mut pass = Vec::new();
            for ((column, products), (scribe, is_summand)) in
                columns.iter().zip(&mut products).zip(&scribes)
            {
                let mut weights = &column.weights[references.clone()];
                if !column.axes.is_empty() {
                    self.multiply_out(column, node, references.clone(), products);
                    weights = products;
                }
                pass.push(match is_summand {
                    true => gauss_lattice::Column::new(weights, scribe)?,
                    false => gauss_lattice::Column::signed(weights, scribe)?,
                });
            }
            plan.sum_columns(&pass)?;
        }
        Ok(())
    }

    /// A column's weights times their offsets from a patch's centre. An offset that the lattice joins
    /// to no query is cut short, so that none overflows.
    fn multiply_out(
        &self,
        column: &Column<'_>,
        node: NodeId,
        references: Range<usize>,
        products: &mut Vec<f64>,
    ) {
        let bounds = self.scene.queries.bounds(node);
        products.resize(references.len(), 0.0);
        products.par_chunks_mut(GRAIN).enumerate().for_each(|(chunk, products)| {
            let first = references.start + chunk * GRAIN;
            products.copy_from_slice(&column.weights[first..][..products.len()]);
            for &axis in &column.axes {
                let centre = bounds.centre(axis);
                let scale = self.scene.bandwidths[axis].recip();
                let limit = MARGIN * (bounds.radius(axis) * scale + self.lattice.reach());
                let coordinates = &self.scene.references.column(axis)[first..];
                for (product, x) in products.iter_mut().zip(coordinates) {
                    *product *= ((x - centre) * scale).clamp(-limit, limit);
                }
            }
        });
    }

    fn shift_to_queries(&self, node: NodeId, sheet: &mut Sheet<'_>) {
        let sites = self.scene.queries.sites(node);
        for step in self.table.shift() {
            let Ok([to, from]) = sheet.values.get_disjoint_mut([step.to, step.from]) else {
                continue;
            };
            let centre = self.scene.queries.bounds(node).centre(step.axis);
            let scale = self.scene.bandwidths[step.axis].recip();
            let coordinates = &self.scene.queries.column(step.axis)[sites.clone()];
            let entries = (&mut to[sites.clone()], &from[sites.clone()], coordinates);
            let entries = entries.into_par_iter().with_min_len(GRAIN);
            entries.for_each(|(to, from, x)| *to -= (x - centre) * scale * from);
        }
    }

    /// The shortest range of a node's sites that holds all those near a box.
    fn sites_near(&self, bounds: BoundingBox<'_>, node: NodeId) -> Option<Range<usize>> {
        let Scene { references, bandwidths, .. } = *self.scene;
        let own = references.bounds(node);
        if bandwidths.iter().enumerate().any(|(axis, width)| own.gap(bounds, axis) > BEYOND * width)
        {
            return None;
        }
        let Some([left, right]) = references.children(node) else {
            return Some(references.sites(node));
        };
        match (self.sites_near(bounds, left), self.sites_near(bounds, right)) {
            (Some(left), Some(right)) => Some(left.start..right.end),
            (left, right) => left.or(right),
        }
    }
}
