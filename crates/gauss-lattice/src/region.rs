//! The references and the blocks that some queries need.

use crate::Lattice;
use crate::bins::{Bin, Bins};
use crate::blocks::BlockSet;
use crate::layout::Layout;

/// Some bins of queries, and all that their sums need.
#[derive(Debug)]
pub(crate) struct Region {
    /// The queries.
    pub taken: Vec<Bin>,
    /// The references that are near enough to be spread.
    pub spread: Vec<Bin>,
    /// The references beyond those, which are charged for tile by tile.
    pub weighed: Vec<Bin>,
    pub nodes: Layout,
    pub tiles: Layout,
}

impl Region {
    /// `occupied` is the blocks of all the references.
    pub fn around(
        lattice: &Lattice,
        references: &Bins<'_>,
        occupied: &BlockSet,
        chosen: &[&Bin],
    ) -> Self {
        let packing = lattice.packing();
        let stencil = &lattice.stencil;
        let mut taken: Vec<Bin> = chosen.iter().map(|&bin| bin.clone()).collect();
        taken.sort_unstable_by_key(|bin| bin.key);
        let targets: BlockSet = taken.iter().map(|bin| bin.key).collect();

        let near = |reach| targets.grown(packing, reach, reach).intersection(occupied);
        let tile_reach = tile_reach(lattice);
        let node_reach = (stencil.taps.len() - 1).div_ceil(lattice.shape.side);
        let spread = near(stencil.spread_reach);
        let charged = near(tile_reach);
        let weighed = charged.keys().filter(|&key| spread.position(key).is_none());
        let with_rims = |set: &BlockSet| set.grown(packing, 0, 1);
        let bin = |key| references.find(key).cloned();
        Self {
            taken,
            spread: spread.keys().filter_map(bin).collect(),
            weighed: weighed.filter_map(bin).collect(),
            nodes: Layout::new(packing, &with_rims(&spread), with_rims(&targets), node_reach),
            tiles: Layout::new(packing, &charged, targets.clone(), tile_reach),
        }
    }

    pub fn query_count(&self) -> usize {
        self.taken.iter().map(|bin| bin.count).sum()
    }

    /// The memory of a sum's blocks.
    pub fn bytes(&self, lattice: &Lattice) -> usize {
        let tile_blocks =
            self.tiles.blocks.len() + self.spread.len() + self.weighed.len() + self.taken.len();
        let tile_bytes = lattice.shape.tiles() * lattice.stencil.window.bytes_per_node();
        self.nodes.blocks.len() * block_bytes(lattice) + tile_blocks * tile_bytes
    }

    /// The nanoseconds of a sum, apart from reading each query.
    pub fn preparation(&self, lattice: &Lattice) -> f64 {
        let costs = lattice.costs();
        let count = |bins: &[Bin]| bins.iter().map(|bin| bin.count).sum::<usize>() as f64;
        costs.reference * count(&self.spread)
            + costs.binning * count(&self.weighed)
            + costs.patch * (self.spread.len() + self.taken.len()) as f64
            + costs.block * self.nodes.blocks.len() as f64
            + costs.pass * self.nodes.outputs() as f64
    }
}

/// No block that a region lists is more blocks than this before a query's along an axis, nor more
/// than one further after it.
pub(crate) fn widest_reach(lattice: &Lattice) -> usize {
    tile_reach(lattice).max(lattice.stencil.spread_reach)
}

/// In blocks. The tiles' taps reach past the nodes'.
fn tile_reach(lattice: &Lattice) -> usize {
    (lattice.stencil.tile_excess.len() - 1).div_ceil(lattice.shape.tiles_across())
}

pub(crate) fn block_bytes(lattice: &Lattice) -> usize {
    lattice.shape.cells() * lattice.stencil.window.bytes_per_node()
}
