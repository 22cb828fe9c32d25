//! Which queries to take, and the references and blocks that they need.

use crate::bins::{Bin, Bins};
use crate::blocks::BlockSet;
use crate::layout::Layout;
use crate::{Density, Lattice};

/// A block is worth trying if its queries save this many times its own cost. The blocks at a
/// region's edge bring in others that hold no query.
const EDGE_ALLOWANCE: f64 = 1.5;
/// A block whose queries save this many times its own cost brings in the blocks around it, however
/// few their queries. A rival would find those as costly as its own.
const RICH: f64 = 10.0;
/// The share of its blocks that a region keeps when it must shrink, at the most and the least.
const KEPT_SHARES: (f64, f64) = (0.9, 0.3);
/// A region shrinks only while that may still save more, and its blocks take this share of what
/// its queries save.
const COSTLY_SHARE: f64 = 0.3;

/// Some bins of queries, and all that their sums need.
#[derive(Debug, Default)]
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

/// A bin of queries, and the nanoseconds that reading them saves.
struct Candidate<'a> {
    bin: &'a Bin,
    saving: f64,
}

impl Region {
    /// The region that saves most against a rival method, among a few that fit in memory.
    pub fn choose(
        lattice: &Lattice,
        references: &Bins<'_>,
        queries: &Bins<'_>,
        rival: &dyn Fn(Density) -> f64,
    ) -> Self {
        let candidates = candidates(lattice, references, queries, rival);
        let occupied: BlockSet = references.bins.iter().map(|bin| bin.key).collect();
        let mut best = Self::default();
        let mut best_gain = 0.0;
        let mut count = candidates.len().min(lattice.memory_limit / block_bytes(lattice));
        while count > 0 {
            let chosen = &candidates[..count];
            let saving: f64 = chosen.iter().map(|candidate| candidate.saving).sum();
            if saving <= best_gain {
                break;
            }
            let region = Self::around(lattice, references, &occupied, chosen);
            let room = lattice.memory_limit as f64 / region.bytes(lattice) as f64;
            let mut kept_share = room.powi(2);
            if room >= 1.0 {
                let cost = region.preparation(lattice);
                if saving - cost > best_gain {
                    best = region;
                    best_gain = saving - cost;
                } else if best_gain > 0.0 {
                    break;
                }
                if cost < COSTLY_SHARE * saving {
                    break;
                }
                kept_share = 0.5;
            }
            count = (count as f64 * kept_share.clamp(KEPT_SHARES.1, KEPT_SHARES.0)) as usize;
        }
        best
    }

    fn around(
        lattice: &Lattice,
        references: &Bins<'_>,
        occupied: &BlockSet,
        chosen: &[Candidate<'_>],
    ) -> Self {
        let packing = lattice.packing();
        let stencil = &lattice.stencil;
        let mut taken: Vec<Bin> = chosen.iter().map(|candidate| candidate.bin.clone()).collect();
        taken.sort_unstable_by_key(|bin| bin.key);
        let targets: BlockSet = taken.iter().map(|bin| bin.key).collect();

        let near = |reach| targets.grown(packing, reach, reach).intersection(occupied);
        let tile_reach = (stencil.tile_excess.len() - 1).div_ceil(lattice.shape.tiles_across());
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

/// The bins that would gain from the lattice, best first.
fn candidates<'a>(
    lattice: &Lattice,
    references: &Bins<'_>,
    queries: &'a Bins<'_>,
    rival: &dyn Fn(Density) -> f64,
) -> Vec<Candidate<'a>> {
    let costs = lattice.costs();
    let shape = lattice.shape;
    let volume = (shape.side as f64 / lattice.stencil.sigma).powi(shape.dim as i32);
    let block_cost = EDGE_ALLOWANCE * costs.volume * volume;
    let saving = |bin: &'a Bin| {
        let neighbours = references.find(bin.key).map_or(0, |bin| bin.count) as f64;
        let count = bin.count as f64;
        let density = Density { references: neighbours / volume, queries: count / volume };
        let saving = count * (rival(density) - costs.query);
        let is_worthwhile = saving > block_cost + costs.reference * neighbours;
        Candidate { bin, saving: if is_worthwhile { saving } else { 0.0 } }
    };
    let packing = lattice.packing();
    let on_lattice = queries.bins.iter().filter(|bin| packing.is_inside_border(bin.key));
    let mut candidates: Vec<_> = on_lattice.map(saving).collect();

    let rich = candidates.iter().filter(|candidate| candidate.saving > RICH * block_cost);
    let fringe = rich.map(|candidate| candidate.bin.key).collect::<BlockSet>().grown(packing, 1, 1);
    for candidate in &mut candidates {
        if candidate.saving == 0.0 && fringe.position(candidate.bin.key).is_some() {
            candidate.saving = block_cost;
        }
    }
    candidates.retain(|candidate| candidate.saving > 0.0);
    candidates.sort_by(|a, b| b.saving.total_cmp(&a.saving));
    candidates
}

fn block_bytes(lattice: &Lattice) -> usize {
    lattice.shape.cells() * lattice.stencil.window.bytes_per_node()
}
