//! The Gaussian base case, as precise as the tolerance needs and no more.
//!
//! Points are centred on the queries' box and scaled so that K = 2^−|q − r|². Expanding the square
//! takes one multiply-add an axis, but its rounding grows with the square of the box's size. That of
//! differences grows only in proportion. `docs/mathematics.md` derives both bounds.

use std::f64::consts::{LN_2, LOG2_E};

use dfgt_simd::{ROUNDOFF, Real, exp2_error, for_dimension};
use dualtree_core::{Block, BlockError, BoundingBox};
use fearless_simd::dispatch;

use super::gaussian_product::{Buffers, Product, TO_BASE_TWO, additions};

/// The exponent is 2q·r − |q|² − |r|².
const BY_PRODUCTS: bool = true;
/// The exponent is summed from differences of coordinates.
const BY_DIFFERENCES: bool = false;

// The margins of the bound.

/// The cutoff is this many doublings lower than the tolerance needs, so that the pairs beyond it add up
/// to at most 0.94 of that, rounding included.
const CUTOFF_MARGIN: f64 = 0.125;
/// The share of the absolute tolerance that is charged for them. Underflow may take the rest.
const SKIPPED_SHARE: f64 = 0.99;
/// No relative error above this is accepted, so that products of errors are within the next.
const FIRST_ORDER: f64 = 0.01;
const SECOND_ORDER: f64 = 1.02;

/// One thread's memory, for each precision.
#[derive(Default)]
struct Scratch {
    single: Buffers<f32>,
    double: Buffers<f64>,
}

/// Sums the block in the cheapest form that meets its tolerance. `None`, with nothing added, if
/// the queries are spread too widely for any.
pub(super) fn sum(block: &mut Block<'_>) -> Option<BlockError> {
    let shape = Shape::of(block);
    block.with_scratch(|block, Scratch { single, double }| {
        // The number is the degree of the exponential.
        (shape.attempt::<f32, 3, BY_PRODUCTS>(block, single))
            .or_else(|| shape.attempt::<f32, 5, BY_DIFFERENCES>(block, single))
            .or_else(|| shape.attempt::<f64, 5, BY_PRODUCTS>(block, double))
            .or_else(|| shape.attempt::<f64, 8, BY_PRODUCTS>(block, double))
            .or_else(|| shape.attempt::<f64, 12, BY_PRODUCTS>(block, double))
    })
}

/// About the nanoseconds for a pair of points, on a core that does two 256-bit multiply-adds a cycle.
pub(crate) fn pair_time(dim: usize, rtol: f64) -> f64 {
    // The operations for a vector of pairs, and its lanes. Culling saves a third.
    let (operations, lanes) = match rtol {
        1e-3.. => (13, 16.0),
        1e-4.. => (17, 16.0),
        1e-6.. => (15, 8.0),
        _ => (20, 8.0),
    };
    0.1 * (dim + operations) as f64 / lanes
}

/// The greatest distance of a point from its box's centre, with each axis scaled.
pub(crate) fn ball_radius<'a>(
    bounds: BoundingBox<'_>,
    columns: impl Iterator<Item = &'a [f64]>,
    scales: &[f64],
) -> f64 {
    let mut squares = Vec::new();
    for (axis, (column, scale)) in columns.zip(scales).enumerate() {
        let centre = bounds.centre(axis);
        squares.resize(column.len(), 0.0);
        squares.iter_mut().zip(column).for_each(|(sum, x)| *sum += ((x - centre) * scale).powi(2));
    }
    squares.into_iter().fold(0.0, f64::max).sqrt()
}

/// For 1, 2, 3 and more axes, the squared radius over the cutoff at which about one pair in 500 is
/// within the cutoff.
const SPARSE_AT: [f64; 4] = [250_000.0, 800.0, 120.0, 30.0];

/// A box with a greater squared radius than this is worth measuring by its points, in many dimensions.
const WIDE_BOX: f64 = 25.0;

/// The sizes that decide the error, in the scaled unit.
struct Shape {
    /// References farther than this, squared, may be skipped.
    cutoff: f64,
    /// The greatest |q| + |r| among pairs within the cutoff.
    extent: f64,
    sparse: bool,
}

impl Shape {
    fn of(block: &Block<'_>) -> Self {
        let queries = block.queries();
        let scales = block.reciprocal_bandwidths();
        let bounds = queries.bounds();
        let mut squared_radius: f64 = scales
            .iter()
            .enumerate()
            .map(|(axis, scale)| (bounds.radius(axis) * scale).powi(2))
            .sum();
        // In many dimensions no query is near a corner of the box.
        if scales.len() > 3 && squared_radius > WIDE_BOX {
            squared_radius = ball_radius(bounds, queries.columns(), scales).powi(2);
        }
        let cutoff =
            (LOG2_E * (block.weight() / block.tolerance().absolute).ln()).max(0.0) + CUTOFF_MARGIN;
        let extent = 2.0 * TO_BASE_TWO * squared_radius.sqrt() + cutoff.sqrt();
        Self {
            cutoff,
            extent,
            sparse: squared_radius > SPARSE_AT[scales.len().min(4) - 1] * cutoff,
        }
    }

    fn attempt<T: Real + Default, const DEGREE: usize, const EXPANDED: bool>(
        &self,
        block: &mut Block<'_>,
        buffers: &mut Buffers<T>,
    ) -> Option<BlockError> {
        let dim = block.tree().dim();
        let tolerance = block.tolerance();
        let exponent = if EXPANDED {
            (2 * dim + 14) as f64 * T::ROUNDOFF * self.extent.powi(2)
        } else {
            let moved = (T::ROUNDOFF + 5.0 * ROUNDOFF) * self.extent;
            moved * (2.0 * self.cutoff.sqrt() + moved)
                + (dim + 3) as f64 * T::ROUNDOFF * self.cutoff
        };
        let first_order =
            LN_2 * exponent + exp2_error::<T>(DEGREE) + additions::<T>() as f64 * T::ROUNDOFF;
        let relative = SECOND_ORDER * first_order;
        // A raised exponent errs by the least power, and all underflow together by less.
        let underflow = 2.0 * block.weight() * T::LEAST_POWER;
        let in_range =
            size_of::<T>() == 8 || underflow <= (1.0 - SKIPPED_SHARE) * tolerance.absolute;
        if !(relative <= tolerance.relative.min(FIRST_ORDER) && in_range) {
            return None;
        }
        let Self { cutoff, sparse, .. } = *self;
        dispatch!(block.instruction_set().level(), simd => for_dimension!(dim, D => {
            Product::<_, T, D, DEGREE, EXPANDED> { simd, cutoff, sparse, buffers }.run(block);
        }));
        Some(BlockError::new(relative, SKIPPED_SHARE * tolerance.absolute + underflow))
    }
}
