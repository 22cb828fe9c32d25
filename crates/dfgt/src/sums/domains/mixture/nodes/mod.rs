//! Gaussians of several widths, or with many images, summed through a lattice of nodes.
//!
//! A Gaussian is the convolution of two narrower ones. Each reference is spread onto the nodes through
//! the first, and each query reads them through the second, which a whole band of scales shares.
//! `docs/mathematics/domains.md` has the derivation.
//!
//! | file | its job |
//! | --- | --- |
//! | `plan` | a band's lattice, and the bound on its error |
//! | `tiling` | which queries get which bands in this way |
//! | `tile` | the part of a lattice that some queries need |
//! | `windows` | the arithmetic of spreading and reading |
//! | `transfer` | handing one band's sums on to the next |

mod plan;
mod tile;
mod tiling;
mod transfer;
mod windows;

use dualtree_core::NodeId;

use super::Run;
use super::band::has_bit;
use super::pairs::QueryTree;
use super::tally::Tally;
use crate::{Error, Kernel};
use plan::Plan;
use tiling::{Pending, Terms, Tiling, Yield};

/// For each dimension, the most steps that a tile's queries span on an axis. With one bandwidth,
/// the lattice is used only if a single tile holds all, and that may be larger.
const TILE_STEPS: [f64; windows::AXES] = [2048.0, 192.0, 64.0];
const LONE_TILE_STEPS: [f64; windows::AXES] = [512.0, 256.0, 40.0];
/// Fewer references or queries than this are left to be summed pair by pair.
const LEAST_POINTS: usize = 48;
/// The floor that windows are cut for unless a better is known, in heights of the widest kernels: at
/// the references, there without their own, and elsewhere. A query that has less is summed again.
const ASSUMED_FLOORS: [f64; 3] = [1.0, 1e-2, 1e-4];
/// More than underflow can take from a sum.
const UNDERFLOW: f64 = 1e-290;

/// For each query, a bit for each band that it has been given. Only the narrowest 64 can be.
pub(super) type Taken = Vec<u64>;

impl Run<'_> {
    /// Adds each band to the tallies of the queries at which a lattice pays. `tree` is built if it is
    /// needed. The result is empty if nothing was added.
    pub fn add_nodes(
        &self,
        tree: &mut Option<QueryTree>,
        tallies: &mut [Tally],
    ) -> Result<Taken, Error> {
        let (mixture, dim, count) = (self.mixture, self.mixture.space.dim(), tallies.len());
        let is_served =
            mixture.kernel == Kernel::Gaussian && dim <= windows::AXES && self.goal.rtol > 0.0;
        if !is_served || count.min(mixture.references.len()) < LEAST_POINTS {
            return Ok(Taken::new());
        }
        let is_lone = self.prefers_walls(count);
        let tile_steps = if is_lone { LONE_TILE_STEPS[dim - 1] } else { TILE_STEPS[dim - 1] };
        let bands = mixture.rows_by_band();
        let mass = |rows: &[u32]| -> f64 {
            rows.iter().map(|&row| mixture.heights.plain[row as usize]).sum()
        };
        let plan = |rows: &Vec<u32>| {
            Plan::new(self, mixture.scale_range(rows), mass(rows), bands.len(), tile_steps)
        };
        let plans = Vec::from_iter(bands.iter().take(u64::BITS as usize).map(plan));
        let lengths = [f64::INFINITY; windows::AXES];
        let pending =
            |(band, plan)| Pending { band, plan, references: Vec::clone(&bands[band]), lengths };
        let pending = Vec::from_iter(plans.iter().enumerate().rev().map(pending));

        let extent = match self.is_at_references {
            true => mixture.extent().to_vec(),
            false => self.queries.extent(0..count as u32),
        };
        let tree = match pending.iter().all(|band| band.fits(&extent)) {
            true => None,
            false if is_lone => return Ok(Taken::new()),
            false => Some(&self.tree_of_all(tree)?.tree),
        };
        let kind = if self.is_at_references { usize::from(self.leaves_out) } else { 2 };
        let widest = &bands[bands.len() - 1];
        let assumed_floor = ASSUMED_FLOORS[kind] * mass(widest) / widest.len() as f64;
        let tiling = Tiling { run: self, tree, assumed_floor, stage: &self.meter.next_stage() };
        let queries = Vec::from_iter(0..count as u32);
        let yields = tiling.descend((NodeId::ROOT, &queries), &extent, &pending, None)?;

        let mut taken = vec![0; if yields.is_empty() { 0 } else { count }];
        let least_scales = Vec::from_iter(bands.iter().map(|rows| mixture.scale_range(rows).0));
        let is_in = |row: u32, bits: u64| {
            let band = least_scales.partition_point(|&least| least <= mixture.scale(row));
            has_bit(bits, band.saturating_sub(1))
        };
        for Yield { queries, sums, terms: Terms { bands, relative, absolute } } in yields {
            let absolute = absolute + UNDERFLOW + mixture.heights.underflow;
            let margin = (1.0 - relative).recip();
            for (&row, sum) in queries.iter().zip(sums) {
                let own =
                    if self.leaves_out && is_in(row, bands) { self.own_sum(row) } else { 0.0 };
                tallies[row as usize]
                    .add(Tally::plain(sum - own, (relative * sum + absolute) * margin));
                taken[row as usize] |= bands;
            }
        }
        Ok(taken)
    }

    /// What a reference and its images add at the reference itself.
    fn own_sum(&self, row: u32) -> f64 {
        let (mixture, space) = (self.mixture, &self.mixture.space);
        let (point, scale) = (mixture.references.point(row as usize), mixture.scale(row));
        let sums =
            space.folds.iter().map(|it| it.own_sum(point[it.axis], space.width(it.axis, scale)));
        mixture.heights.plain[row as usize] * sums.product::<f64>()
    }
}
