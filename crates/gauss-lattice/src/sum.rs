//! One sum: spread, convolve, charge and read.

use dfgt_simd::Real;
use rayon::prelude::*;

use crate::batch::{Locator, Windows};
use crate::bins::{Bin, Bins};
use crate::bound::MARGIN;
use crate::charge::{TileWeights, charge_tiles};
use crate::convolve::Filter;
use crate::field::{Arenas, Field};
use crate::patch::Patch;
use crate::read::Reader;
use crate::region::Region;
use crate::spread::Spreader;
use crate::weights::Weights;
use crate::window::Lanes;
use crate::{Error, Plan, Receiver};

/// The state that the steps of a sum share.
pub(crate) struct Sum<'a, L: Lanes> {
    plan: &'a Plan<'a>,
    weights: &'a Weights<'a>,
    receiver: &'a dyn Receiver,
    patch: Patch,
    coefficients: Vec<L::Real>,
}

impl<'a, L: Lanes> Sum<'a, L> {
    pub fn new(plan: &'a Plan<'a>, weights: &'a Weights<'a>, receiver: &'a dyn Receiver) -> Self {
        let window = plan.lattice.stencil.window;
        Self {
            plan,
            weights,
            receiver,
            patch: Patch::new(plan.grid.shape, plan.grid.packing, window, plan.lattice.set),
            coefficients: Windows::<L>::arrange(&window.pieces()),
        }
    }

    pub fn run(&self) -> Result<(), Error> {
        let mut arenas = Arenas::default();
        self.plan.regions.iter().try_for_each(|region| self.run_in(region, &mut arenas))
    }

    fn run_in(&self, region: &Region, arenas: &mut Arenas) -> Result<(), Error> {
        let field = Field::new(arenas, region.nodes.blocks.len(), self.plan.grid.shape.cells());
        let tile_weights = self.spread(region, &field)?;
        self.convolve(region, &field)?;
        let targets: Vec<_> = region.taken.iter().map(|bin| bin.key).collect();
        let lattice = self.plan.lattice;
        let charges = match self.weights.are_signed {
            true => vec![L::Real::nearest(f64::INFINITY); targets.len() * lattice.shape.tiles()],
            false => charge_tiles(lattice, &region.tiles, &tile_weights, &targets, self.receiver)?,
        };
        self.read(region, &field, &charges)
    }

    fn spread(
        &self,
        region: &Region,
        field: &Field<'_, L::Real>,
    ) -> Result<Vec<TileWeights<L::Real>>, Error> {
        let references = self.plan.references();
        let spreader = Spreader::<L> {
            locator: self.locator(references),
            coefficients: &self.coefficients,
            weights: self.weights,
            longest_run: self.plan.lattice.longest_run,
            receiver: self.receiver,
        };
        let rounded = |tiles: Vec<f64>| tiles.into_iter().map(L::Real::nearest).collect();
        let weigh =
            |bin: &Bin| Ok((bin.key, rounded(spreader.weigh(bin.key, references.segments(bin))?)));
        let spread = |bin: &Bin| {
            let deposit = spreader.spread(bin.key, references.segments(bin))?;
            self.patch.add_to(&deposit.nodes, bin.key, &region.nodes.blocks, field);
            Ok((bin.key, rounded(deposit.tiles)))
        };
        let weighed = if self.weights.are_signed { &[] } else { &region.weighed[..] };
        let mut tile_weights = weighed.par_iter().map(weigh).collect::<Result<Vec<_>, _>>()?;
        // The patches of blocks of one parity do not overlap. So each node gets its terms in the
        // same order on any number of threads.
        let packing = self.plan.grid.packing;
        for parity in 0..1 << packing.dim {
            let has_parity = |bin: &&Bin| packing.parity(bin.key) == parity;
            let bins: Vec<_> = region.spread.iter().filter(has_parity).collect();
            let tasks = bins.into_par_iter().with_max_len(1);
            tile_weights.extend(tasks.map(spread).collect::<Result<Vec<_>, Error>>()?);
        }
        Ok(tile_weights)
    }

    fn convolve(&self, region: &Region, field: &Field<'_, L::Real>) -> Result<(), Error> {
        let lattice = self.plan.lattice;
        let filter = Filter {
            set: lattice.set,
            dim: lattice.shape.dim,
            side: lattice.shape.side,
            taps: lattice.stencil.taps.iter().map(|&tap| L::Real::nearest(tap)).collect(),
        };
        (0..lattice.shape.dim).try_for_each(|axis| {
            let pass = region.nodes.pass(lattice.packing(), axis);
            filter.apply(field, &pass, self.receiver)
        })
    }

    fn read(
        &self,
        region: &Region,
        field: &Field<'_, L::Real>,
        charges: &[L::Real],
    ) -> Result<(), Error> {
        let queries = self.plan.queries();
        let unit = self.weights.scale.recip();
        let reader = Reader::<L> {
            locator: self.locator(queries),
            coefficients: &self.coefficients,
            relative: self.relative_error(),
            unit,
            receiver: self.receiver,
        };
        let common_charge = self.common_charge();
        let absolute = |&charge: &L::Real| {
            // The last term is for underflow in the product with `unit`, here and in the value.
            MARGIN * (charge.into() + common_charge) * unit + f64::MIN_POSITIVE
        };
        let new_patch = || vec![L::Real::nearest(0.0); self.patch.length];
        let bins = region.taken.par_iter().zip(charges.par_chunks(self.plan.grid.shape.tiles()));
        bins.try_for_each_init(new_patch, |nodes, (bin, charges)| {
            self.patch.fill(nodes, bin.key, &region.nodes.blocks, field);
            let charges: Vec<f64> = charges.iter().map(absolute).collect();
            reader.read(bin.key, queries.segments(bin), nodes, &charges)
        })
    }

    fn locator(&'a self, bins: &'a Bins<'a>) -> Locator<'a> {
        Locator { set: self.plan.lattice.set, grid: &self.plan.grid, patch: &self.patch, bins }
    }

    /// Each axis's relative error, and the roundings that one term can meet. No term is negative.
    fn relative_error(&self) -> f64 {
        let lattice = self.plan.lattice;
        let of_axes = lattice.shape.dim as f64 * lattice.stencil.relative;
        MARGIN * (of_axes + lattice.first_order_rounding()).exp_m1()
    }

    /// What every query is charged: for references beyond the tiles' reach, and for underflow.
    fn common_charge(&self) -> f64 {
        /// Times the least number of the precision, this exceeds all that underflow can lose.
        const UNDERFLOWS: f64 = (1_u128 << 72) as f64;
        let least = if size_of::<L::Real>() == size_of::<f32>() {
            f64::from(f32::from_bits(1))
        } else {
            f64::from_bits(1)
        };
        let total_weight = Weights::CEILING * self.weights.values.len() as f64;
        total_weight * self.plan.lattice.stencil.far_kernel + UNDERFLOWS * least
    }
}
