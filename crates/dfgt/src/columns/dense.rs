//! Columns in dense regions: one plan of the lattice, and a pass for each column.

use std::ops::Range;

use dfgt_simd::ROUNDOFF;
use dualtree_core::Error;
use gauss_lattice::{Lattice, Plan};
use rayon::prelude::*;
use spatial_tree::{BoundingBox, NodeId};

use super::sheet::Sheet;
use super::table::{Column, Table};
use crate::lattice::{Scene, Scribe, Surcharge, TreeCosts, plan, promising_lattice};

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
    let lattice = match table.degree() as usize {
        0 => promising_lattice(scene, costs, rtol),
        degree => {
            let aim = (TOLERANCE_SHARES[degree] * rtol).min(DOUBLE_PRECISION);
            promising_lattice(scene, costs, aim).map(Lattice::least_rounding)
        }
    };
    let Some(lattice) = lattice else { return Ok(0) };
    Dense { scene, table, costs, lattice, rtol }.visit(NodeId::ROOT, sheet)
}

impl Dense<'_> {
    /// Splits the queries into patches so small that their centres serve for moments.
    fn visit(&self, node: NodeId, sheet: &mut Sheet<'_>) -> Result<usize, Error> {
        let Scene { queries, bandwidths, .. } = *self.scene;
        if self.table.degree() == 0 {
            return self.sum_patch(node, Surcharge::NONE, sheet);
        }
        let bounds = queries.bounds(node);
        let radii = bandwidths.iter().enumerate().map(|(axis, width)| bounds.radius(axis) / width);
        let rounding = self.lattice.rounding() + SHIFT_ROUNDINGS * ROUNDOFF;
        let relative = MARGIN * rounding * self.table.magnification(radii.fold(0.0, f64::max));
        if relative <= SHIFT_SHARE * self.rtol {
            let factor = MARGIN * (1.0 + self.lattice.reach()).powi(self.table.degree());
            return self.sum_patch(node, Surcharge { relative, factor }, sheet);
        }
        let children = queries.children(node).into_iter().flatten();
        let large = children.filter(|&child| queries.sites(child).len() >= LEAST_PATCH);
        large.map(|child| self.visit(child, sheet)).sum()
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
        let mut errors = sheet.errors.iter_mut();
        let mut products = Vec::new();
        for (column, values) in self.table.columns.iter().zip(&mut sheet.values) {
            let values = &mut values[sites.clone()];
            let mut weights = &column.weights[references.clone()];
            if let Some(errors) = errors.next() {
                let errors = Some((&mut errors[sites.clone()], surcharge));
                plan.sum_into(weights, &Scribe::new(self.scene.watch, values, errors))?;
                continue;
            }
            if !column.axes.is_empty() {
                self.multiply_out(column, node, references.clone(), &mut products);
                weights = &products;
            }
            plan.sum_signed_into(weights, &Scribe::new(self.scene.watch, values, None))?;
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
