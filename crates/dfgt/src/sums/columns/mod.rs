//! Several Gaussian sums over the same points, which share each pair's kernel value.
//!
//! A [`Column`] is a weight for each reference, perhaps times coordinates of its offset from the
//! query. The [lattice](dense) takes the dense regions, and the [near field](near) the sparse ones.
//! Each joins a pair of points by one value for all columns. So a moment can be summed about any
//! centre and then shifted to the query, at the cost of rounding alone.

mod dense;
mod gather;
mod joint;
mod near;
mod sheet;
mod table;
mod tile;

use dualtree_core::Error;

use crate::sums::lattice::Scene;
pub(crate) use joint::JointGaussians;
pub(crate) use sheet::Sheet;
pub(crate) use table::{Axes, Column, Summand, Table};

/// A looser tolerance is met as this one, which keeps products of errors within the margins.
const LOOSEST_RTOL: f64 = 0.01;

/// Which method took how much.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Taken {
    pub by_lattice: usize,
    pub by_near_field: usize,
    pub direct_pairs: u64,
}

/// Fills in the entries at which a shared method is faster than the rival, which takes
/// `rival_sums` plain sums for all the columns. The sheet's errors must all be infinite.
pub(crate) fn sum(
    scene: &Scene<'_>,
    table: &Table<'_>,
    rtol: f64,
    rival_sums: f64,
    mut sheet: Sheet<'_>,
) -> Result<Taken, Error> {
    let rtol = rtol.min(LOOSEST_RTOL);
    let near_field = near::NearField::new(scene, table, rtol, rival_sums);
    let by_lattice = dense::sum(scene, table, rtol, &near_field.costs_a_column(), &mut sheet)?;
    let taken = near_field.sum(sheet)?;
    Ok(Taken { by_lattice, ..taken })
}
