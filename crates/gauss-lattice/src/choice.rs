//! Which queries to take, and in how many regions.

use crate::bins::{Bin, Bins};
use crate::blocks::BlockSet;
use crate::region::{Region, block_bytes, widest_reach};
use crate::{Density, Lattice};

/// A block is worth trying if its queries save this many times its own cost. The blocks at a
/// region's edge bring in others that hold no query.
const EDGE_ALLOWANCE: f64 = 1.5;
/// A block whose queries save this many times its own cost brings in the blocks around it, however
/// few their queries. A rival would find those as costly as its own.
const RICH: f64 = 10.0;
/// All the other blocks are brought in if they would add under this share to the cost.
const TRIFLING_SHARE: f64 = 0.1;
/// Half as many blocks are tried while their preparation takes over this share of the saving.
const COSTLY_SHARE: f64 = 0.4;

/// A bin of queries, and the nanoseconds that reading them saves.
struct Candidate<'a> {
    bin: &'a Bin,
    saving: f64,
}

/// The regions that save most against a rival method, among a few choices. Each fits in memory.
pub(crate) fn choose_regions(
    lattice: &Lattice,
    references: &Bins<'_>,
    queries: &Bins<'_>,
    rival: &dyn Fn(Density) -> f64,
) -> Vec<Region> {
    let candidates = candidates(lattice, references, queries, rival);
    let occupied: BlockSet = references.bins.iter().map(|bin| bin.key).collect();
    let mut best = Vec::new();
    let mut best_gain = 0.0;
    let mut chosen = &candidates[..];
    loop {
        let saving: f64 = chosen.iter().map(|candidate| candidate.saving).sum();
        if saving <= best_gain {
            return best;
        }
        let mut bins: Vec<&Bin> = chosen.iter().map(|candidate| candidate.bin).collect();
        let mut regions = Vec::new();
        cover(lattice, references, &occupied, &mut bins, &mut regions);
        let cost: f64 = regions.iter().map(|region| region.preparation(lattice)).sum();
        if saving - cost > best_gain {
            best = regions;
            best_gain = saving - cost;
        } else if best_gain > 0.0 {
            return best;
        }
        if cost < COSTLY_SHARE * saving {
            return best;
        }
        chosen = &chosen[..chosen.len() / 2];
    }
}

/// Halves some bins across their longest extent until each share's region fits in memory. A bin
/// that does not fit alone is left out.
fn cover(
    lattice: &Lattice,
    references: &Bins<'_>,
    occupied: &BlockSet,
    bins: &mut [&Bin],
    regions: &mut Vec<Region>,
) {
    if bins.len() * block_bytes(lattice) <= lattice.memory_limit && keys_fit(lattice, bins) {
        let region = Region::around(lattice, references, occupied, bins);
        if region.bytes(lattice) <= lattice.memory_limit {
            regions.push(region);
            return;
        }
    }
    if bins.len() == 1 {
        return;
    }
    let packing = lattice.packing();
    let extent = |&axis: &usize| {
        let places = bins.iter().map(|bin| packing.place(bin.key, axis));
        places.clone().max().unwrap_or(0) - places.min().unwrap_or(0)
    };
    let axis = (0..packing.dim).max_by_key(extent).unwrap_or(0);
    let place = |bin: &&Bin| packing.place(bin.key, axis);
    bins.sort_unstable_by_key(|bin| (place(bin), bin.key));
    // A flat cut has the least surface. The first half is never empty, since the extent is not 0.
    let median = place(&bins[bins.len() / 2]).max(place(&bins[0]) + 1);
    let (first, second) = bins.split_at_mut(bins.partition_point(|bin| place(bin) < median));
    cover(lattice, references, occupied, first, regions);
    cover(lattice, references, occupied, second, regions);
}

/// Whether the lists of the blocks around some bins would stay within the memory limit. In many
/// dimensions each isolated bin has thousands of them.
fn keys_fit(lattice: &Lattice, bins: &[&Bin]) -> bool {
    /// A key is held in several lists at once.
    const BYTES_A_KEY: usize = 32;
    let packing = lattice.packing();
    let reach = widest_reach(lattice);
    let most = lattice.memory_limit / BYTES_A_KEY;
    if bins.len().saturating_mul((2 * reach + 2).pow(packing.dim as u32)) <= most {
        return true;
    }
    let mut blocks: BlockSet = bins.iter().map(|bin| bin.key).collect();
    (0..packing.dim).all(|axis| {
        let fits = blocks.len() * (2 * reach + 2) <= most;
        if fits && axis + 1 < packing.dim {
            blocks = blocks.widened(packing.step(axis), reach, reach + 1);
        }
        fits
    })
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
    let (mut candidates, others): (Vec<_>, Vec<_>) =
        on_lattice.map(saving).partition(|candidate| candidate.saving > 0.0);

    let count: usize = candidates.iter().map(|candidate| candidate.bin.count).sum();
    let cost =
        count as f64 * (costs.query + costs.reference) + candidates.len() as f64 * block_cost;
    let are_trifling = others.len() as f64 * block_cost < TRIFLING_SHARE * cost;
    let rich = candidates.iter().filter(|candidate| candidate.saving > RICH * block_cost);
    let fringe = rich.map(|candidate| candidate.bin.key).collect::<BlockSet>().grown(packing, 1, 1);
    for Candidate { bin, .. } in others {
        if are_trifling || fringe.position(bin.key).is_some() {
            candidates.push(Candidate { bin, saving: block_cost });
        }
    }
    candidates.sort_by(|a, b| b.saving.total_cmp(&a.saving));
    candidates
}
