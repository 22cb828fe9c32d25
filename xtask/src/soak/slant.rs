//! Giving a problem a bandwidth matrix.

use dfgt::Points;
use dfgt::nalgebra::DMatrix;
use dfgt_oracle::{At, Problem, Random};

/// The oracle's elimination costs the square of the dimension for each pair.
const MOST_DIMENSIONS: usize = 12;

/// Maps the points by S·L·S⁻¹, with the bandwidths in the diagonal S and a triangular L. With the matrix
/// S·L·Lᵀ·S, distances stay about what they were, so the problem stays as hard. The oracle takes the
/// points and the matrix as they are rounded.
///
/// `None` where the matrix or the points would be out of range.
pub fn slant(problem: &Problem, random: &mut Random) -> Option<Problem> {
    let dim = problem.dim;
    let width = |axis: usize| problem.bandwidths[axis % problem.bandwidths.len()];
    if dim > MOST_DIMENSIONS || !(0..dim).all(|axis| (1e-140..1e140).contains(&width(axis))) {
        return None;
    }
    // Each row of L − I adds up to at most ¾ in size, so L is well conditioned.
    let mut factor = DMatrix::identity(dim, dim);
    let shear = random.pick(&[0.0, 0.75, 0.75, 0.75]);
    for (row, column) in (0..dim).flat_map(|row| (0..row).map(move |column| (row, column))) {
        factor[(row, column)] = random.between(-shear, shear) / row as f64;
    }
    // Unless the last axis is nearly a sum of the others, with a correlation up to 1 − 1e-12.
    if random.chance(0.4) {
        factor[(dim - 1, dim - 1)] = random.decades(-6.0, 0.0);
    }
    for (axis, mut row) in factor.row_iter_mut().enumerate() {
        row *= width(axis);
    }

    let map = |points: &[f64]| {
        let at = |axis: usize, row: usize| points[row * dim + axis] / width(axis);
        let in_bandwidths = DMatrix::from_fn(dim, points.len() / dim, at);
        let mapped = &factor * &in_bandwidths;
        let is_in_range = in_bandwidths.amax() < 1e140 && mapped.amax() <= Points::MAX_COORDINATE;
        is_in_range.then(|| mapped.as_slice().to_vec())
    };
    let mut slanted = Problem { points: map(&problem.points)?, ..problem.clone() };
    if let At::Points(queries) = &mut slanted.at {
        *queries = map(queries)?;
    }
    Some(slanted.matrix((&factor * factor.transpose()).as_slice().to_vec()))
}
