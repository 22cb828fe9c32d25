//! When to split a patch and when to sum it. Only speed depends on this.
//!
//! Costs are in terms summed directly, and lengths in bandwidths.

use super::table::{Interval, greatest_axis};

/// The cost of visiting both halves of a patch: for each of its references, and besides.
pub(super) const SPLIT_COST_OF_REFERENCE: f64 = 10.0;
const SPLIT_COST: f64 = 3000.0;
/// The cost of a nested sum: for each reference, for each query, and besides.
const NESTED_COST_OF_REFERENCE: f64 = 150.0;
const NESTED_COST_OF_QUERY: f64 = 600.0;
const NESTED_COST: f64 = 100_000.0;
/// One tilt serves a patch if it leaves no query farther than this from its greatest term.
const GREATEST_MISMATCH: f64 = 4.0;

/// No axis is stretched by more than this many doublings.
const MOST_DOUBLINGS: f64 = 30.0;

/// How many queries and references a patch has.
#[derive(Clone, Copy)]
pub(super) struct Counts {
    pub queries: usize,
    pub references: usize,
}

impl Counts {
    pub fn are_worth_nesting(self) -> bool {
        let (queries, references) = (self.queries as f64, self.references as f64);
        let cost =
            NESTED_COST + NESTED_COST_OF_QUERY * queries + NESTED_COST_OF_REFERENCE * references;
        cost < queries * references
    }

    /// The references that are kept reach about twice the radius, plus the distance at which the kernel
    /// has fallen by `depth`. Halving the radius saves the share of them that it takes from that reach.
    pub fn are_worth_splitting(self, radius: f64, depth: f64) -> bool {
        let (queries, references) = (self.queries as f64, self.references as f64);
        let saved = queries * references * radius / (2.0 * radius + (2.0 * depth).sqrt());
        saved > SPLIT_COST + SPLIT_COST_OF_REFERENCE * references
    }
}

/// For each axis, a power of two by which the queries are drawn together and the references apart. Only
/// the product of their offsets counts, so references in a thin layer serve queries over a deep one.
///
/// `sides` are the queries' offsets from a centre, and `reach` the references' greatest from the pivot.
pub(super) fn stretches(sides: &[Interval], reach: impl Fn(usize) -> f64) -> Vec<f64> {
    let stretch = |(axis, side): (usize, &Interval)| {
        let doublings = (0.5 * (side.magnitude() / reach(axis)).log2()).floor();
        f64::from(1_u32 << if doublings >= 1.0 { doublings.min(MOST_DOUBLINGS) as u32 } else { 0 })
    };
    sides.iter().enumerate().map(stretch).collect()
}

/// The axis across which a patch must be cut, or `None` if one tilt serves it.
///
/// `sides` are the queries' offsets from a centre. `follow` says how far the greatest term's reference
/// moves when the query takes a step from there along an axis. A tilt serves if it keeps up.
pub(super) fn axis_of_mismatch(
    sides: &[Interval],
    stretches: &[f64],
    mut follow: impl FnMut(usize, f64) -> Vec<f64>,
) -> Option<usize> {
    let mut after_step = |axis: usize, step: f64| {
        let mut lag = follow(axis, step);
        lag.iter_mut().zip(stretches).for_each(|(lag, stretch)| *lag *= stretch);
        lag[axis] -= step / stretches[axis];
        length(&lag)
    };
    // Along a shorter side than this, even a reference that stays where it is is near enough.
    let short = 0.5 * GREATEST_MISMATCH / (sides.len() as f64).sqrt();
    let of_axis = |(axis, side): (usize, &Interval)| match side.magnitude() / stretches[axis] {
        radius if radius < short => radius,
        _ => after_step(axis, side.low).max(after_step(axis, side.high)),
    };
    let mismatches: Vec<f64> = sides.iter().enumerate().map(of_axis).collect();
    (length(&mismatches) > GREATEST_MISMATCH)
        .then(|| greatest_axis(sides.len(), |axis| mismatches[axis]))
}

fn length(vector: &[f64]) -> f64 {
    vector.iter().map(|x| x * x).sum::<f64>().sqrt()
}
