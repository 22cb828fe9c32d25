//! Carrying out the series that a query node has accepted. Large nodes are shared among threads.

use bumpalo::Bump;
use dfgt_simd::Real;
use dualtree_core::{NodeId, QueryNode};
use rayon::prelude::*;

use super::bound::RUN;
use super::evaluate::{Series, evaluate};
use super::moments::{Piece, accumulate};
use super::tables::{Plan, Tables};
use crate::sums::kernels::weight_unit;

/// How many series share each table of the queries' monomials.
pub(super) const BATCH: usize = 32;
/// A node with more points than this is cut into pieces of this size, for other threads to take.
const PIECE: usize = 4 * RUN;
/// About how many terms at a point take as long as a pair of points summed directly.
const TERMS_IN_A_PAIR: usize = 4;

/// Adds a batch of reference nodes to the queries, in one precision and with exponentials of one degree.
pub(super) fn add_batch<T: Real + Sync, const EXP: usize>(
    tables: &Tables,
    queries: &QueryNode<'_>,
    batch: &[(NodeId, Plan)],
    sums: &mut [f64],
    bump: &Bump,
) {
    let tree = tables.setting.tree();
    let term_count = |plan: &Plan| tables.monomials.count(plan.degree);
    let whole = |&(node, plan): &(NodeId, Plan)| Piece { node, sites: tree.sites(node), plan };
    let nodes = &*bump.alloc_slice_fill_iter(batch.iter().map(whole));
    let terms = batch.iter().map(|(_, plan)| term_count(plan)).sum();
    let moments = bump.alloc_slice_fill_copy(terms, 0.0);
    if nodes.iter().map(|node| node.sites.len()).sum::<usize>() <= PIECE {
        accumulate::<T, EXP>(tables, queries.bounds(), nodes, moments, bump);
    } else {
        accumulate_in_pieces::<T, EXP>(tables, queries, nodes, moments);
    }

    let mut later_moments = &*moments;
    let series = &*bump.alloc_slice_fill_iter(nodes.iter().map(|node| {
        let own;
        (own, later_moments) = later_moments.split_at(term_count(&node.plan));
        series_of::<T>(tables, queries, node, own, bump)
    }));
    if sums.len() <= PIECE {
        return evaluate::<T, EXP>(tables, queries, series, (0, sums), bump);
    }
    sums.par_chunks_mut(PIECE).enumerate().for_each(|(index, sums)| {
        if queries.report_work((sums.len() * terms / TERMS_IN_A_PAIR) as u64).is_continue() {
            evaluate::<T, EXP>(tables, queries, series, (index * PIECE, sums), &Bump::new());
        }
    });
}

/// The pieces' moments are added in order, whichever thread took them.
fn accumulate_in_pieces<T: Real, const EXP: usize>(
    tables: &Tables,
    queries: &QueryNode<'_>,
    nodes: &[Piece],
    moments: &mut [f64],
) {
    let mut pieces = Vec::new();
    let mut first_term = 0;
    for node in nodes {
        for start in node.sites.clone().step_by(PIECE) {
            let sites = start..node.sites.end.min(start + PIECE);
            pieces.push((first_term, Piece { sites, ..node.clone() }));
        }
        first_term += tables.monomials.count(node.plan.degree);
    }
    let moments_of = |bump: &mut Bump, (_, piece): &(usize, Piece)| {
        let mut moments = vec![0.0; tables.monomials.count(piece.plan.degree)];
        let work = piece.sites.len() * moments.len() / TERMS_IN_A_PAIR;
        if queries.report_work(work as u64).is_continue() {
            bump.reset();
            let pieces = std::slice::from_ref(piece);
            accumulate::<T, EXP>(tables, queries.bounds(), pieces, &mut moments, bump);
        }
        moments
    };
    let of_pieces: Vec<Vec<f64>> = pieces.par_iter().map_init(Bump::new, moments_of).collect();
    for ((first_term, _), of_piece) in pieces.iter().zip(of_pieces) {
        moments[*first_term..].iter_mut().zip(of_piece).for_each(|(total, part)| *total += part);
    }
}

/// Turns a node's moments into the coefficients of the queries' monomials.
fn series_of<'a, T: Real>(
    tables: &Tables,
    queries: &QueryNode<'_>,
    node: &Piece,
    moments: &[f64],
    bump: &'a Bump,
) -> Series<'a, T> {
    let Tables { setting, scales, monomials } = tables;
    let Plan { polynomials, degree, .. } = node.plan;
    let references = setting.tree().bounds(node.node);
    let offset =
        |axis: usize| (queries.bounds().centre(axis) - references.centre(axis)) * scales[axis];
    let squared_offset: f64 = (0..scales.len()).map(|axis| offset(axis).powi(2)).sum();

    let coefficients = bump.alloc_slice_fill_copy(moments.len(), T::nearest(0.0));
    for (of_power, of_polynomial) in
        monomials.degrees[..=degree].iter().zip(&polynomials.coefficients[degree])
    {
        let terms = of_power.terms.clone();
        let factors = monomials.multinomials[terms.clone()].iter().zip(&moments[terms.clone()]);
        for (coefficient, (multinomial, moment)) in coefficients[terms].iter_mut().zip(factors) {
            *coefficient = T::nearest(of_polynomial * multinomial * moment);
        }
    }
    Series {
        degree,
        twice_offsets: bump
            .alloc_slice_fill_with(scales.len(), |axis| T::nearest(2.0 * offset(axis))),
        coefficients,
        factor: weight_unit(setting.weight(node.node)) * (-squared_offset).exp2(),
    }
}
