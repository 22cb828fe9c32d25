//! The absolute error of each tile of queries, from the weight in the tiles around it.
//!
//! A pair of points errs, beyond its relative error, by at most the sum over the axes of one
//! axis's excess times the other axes' ceilings. Each of those products separates by axis, so it is
//! a convolution of the tiles' weights, like the sum itself but on far fewer nodes.

use dfgt_simd::Real;
use rayon::prelude::*;

use crate::blocks::Key;
use crate::convolve::Filter;
use crate::field::{Arenas, Field};
use crate::layout::Layout;
use crate::{Error, Lattice, Receiver};

/// The weight in each tile of one block.
pub(crate) type TileWeights<T> = (Key, Vec<T>);

/// For each of the `targets` in turn, the charge of each of its tiles, before any margin.
pub(crate) fn charge_tiles<T: Real + Send + Sync>(
    lattice: &Lattice,
    layout: &Layout,
    weights: &[TileWeights<T>],
    targets: &[Key],
    receiver: &dyn Receiver,
) -> Result<Vec<T>, Error> {
    let shape = lattice.shape;
    let filter = |by_tile: &[f64]| Filter {
        set: lattice.set,
        dim: shape.dim,
        side: shape.tiles_across(),
        taps: by_tile.iter().map(|&tap| T::nearest(tap)).collect(),
    };
    let excess = filter(&lattice.stencil.tile_excess);
    let ceiling = filter(&lattice.stencil.tile_ceiling);
    let passes: Vec<_> = (0..shape.dim).map(|axis| layout.pass(lattice.packing(), axis)).collect();

    let mut arenas = Arenas::default();
    let field = Field::<T>::new(&mut arenas, layout.blocks.len(), shape.tiles());
    let block = |key: Key| layout.blocks.position(key).map(|slot| field.block(slot));
    let mut charges = vec![T::nearest(0.0); targets.len() * shape.tiles()];
    for erring_axis in 0..shape.dim {
        weights.par_iter().for_each(|(key, tiles)| {
            if let Some(mut block) = block(*key) {
                block.copy_from_slice(tiles);
            }
        });
        for pass in &passes {
            let filter = if pass.axis == erring_axis { &excess } else { &ceiling };
            filter.apply(&field, pass, receiver)?;
        }
        charges.par_chunks_mut(shape.tiles()).zip(targets).for_each(|(charges, &key)| {
            if let Some(block) = block(key) {
                charges.iter_mut().zip(block.iter()).for_each(|(sum, &term)| *sum += term);
            }
        });
    }
    Ok(charges)
}
