//! One pass, for one column or a few: spread, convolve, charge and read.

use dfgt_simd::Real;
use rayon::prelude::*;

use crate::batch::{Locator, Windows};
use crate::bins::{Bin, Bins};
use crate::bound::MARGIN;
use crate::charge::{TileWeights, charge_tiles};
use crate::convolve::Filter;
use crate::field::{Arenas, Field};
use crate::patch::Patch;
use crate::read::{Reader, Source};
use crate::region::Region;
use crate::spread::{Deposit, Spreader};
use crate::weights::Weights;
use crate::window::Lanes;
use crate::{Column, Error, Plan, Receiver};

/// The state that the steps of a sum share.
pub(crate) struct Sum<'a, L: Lanes> {
    plan: &'a Plan<'a>,
    columns: &'a [Column<'a>],
    /// It is asked whether to stop.
    watch: &'a dyn Receiver,
    patch: Patch,
    coefficients: Vec<L::Real>,
}

impl<'a, L: Lanes> Sum<'a, L> {
    pub fn new(plan: &'a Plan<'a>, columns: &'a [Column<'a>], watch: &'a dyn Receiver) -> Self {
        let coefficients = Windows::<L>::arrange(&plan.lattice.stencil.window.pieces());
        Self { plan, columns, watch, patch: plan.patch(), coefficients }
    }

    pub fn run(&self) -> Result<(), Error> {
        let mut arenas: Vec<_> = self.columns.iter().map(|_| Arenas::default()).collect();
        self.plan.regions.iter().try_for_each(|region| self.run_in(region, &mut arenas))
    }

    fn run_in(&self, region: &Region, arenas: &mut [Arenas]) -> Result<(), Error> {
        let lattice = self.plan.lattice;
        let field = |arenas| Field::new(arenas, region.nodes.blocks.len(), lattice.shape.cells());
        let fields: Vec<_> = arenas.iter_mut().map(field).collect();
        let tile_weights = self.spread(region, &fields)?;
        fields.iter().try_for_each(|field| self.convolve(region, field))?;
        let targets: Vec<_> = region.taken.iter().map(|bin| bin.key).collect();
        let unbounded = L::Real::nearest(f64::INFINITY);
        let charges =
            |(column, tile_weights): (&Column<'_>, Vec<_>)| match column.weights.are_signed {
                true => Ok(vec![unbounded; targets.len() * lattice.shape.tiles()]),
                false => charge_tiles(lattice, &region.tiles, &tile_weights, &targets, self.watch),
            };
        let charges = self.columns.iter().zip(tile_weights).map(charges);
        self.read(region, &fields, &charges.collect::<Result<Vec<_>, _>>()?)
    }

    /// Returns each column's weights in the tiles of every block that matters.
    fn spread(
        &self,
        region: &Region,
        fields: &[Field<'_, L::Real>],
    ) -> Result<Vec<Vec<TileWeights<L::Real>>>, Error> {
        let references = self.plan.references();
        let spreader = Spreader::<L> {
            locator: self.locator(references),
            coefficients: &self.coefficients,
            columns: self.columns,
            longest_run: self.plan.lattice.longest_run,
            watch: self.watch,
        };
        let rounded = |bin: &Bin, tiles: Vec<f64>| -> TileWeights<L::Real> {
            (bin.key, tiles.into_iter().map(L::Real::nearest).collect())
        };
        let weigh = |bin: &Bin| -> Result<Vec<_>, Error> {
            let weights = spreader.weigh(bin.key, references.segments(bin))?;
            Ok(weights.into_iter().map(|tiles| rounded(bin, tiles)).collect())
        };
        let spread = |bin: &Bin| -> Result<Vec<_>, Error> {
            let deposits = spreader.spread(bin.key, references.segments(bin))?;
            let add = |(deposit, field): (Deposit<_>, _)| {
                self.patch.add_to(&deposit.nodes, bin.key, &region.nodes.blocks, field);
                rounded(bin, deposit.tiles)
            };
            Ok(deposits.into_iter().zip(fields).map(add).collect())
        };
        let has_bounds = self.columns.iter().any(|column| !column.weights.are_signed);
        let weighed = if has_bounds { &region.weighed[..] } else { &[] };
        let mut by_block = weighed.par_iter().map(weigh).collect::<Result<Vec<_>, _>>()?;
        // The patches of blocks of one parity do not overlap. So each node gets its terms in the
        // same order on any number of threads.
        let packing = self.plan.grid.packing;
        for parity in 0..1 << packing.dim {
            let has_parity = |bin: &&Bin| packing.parity(bin.key) == parity;
            let bins: Vec<_> = region.spread.iter().filter(has_parity).collect();
            let tasks = bins.into_par_iter().with_max_len(1);
            by_block.extend(tasks.map(spread).collect::<Result<Vec<_>, _>>()?);
        }
        let mut by_column = vec![Vec::new(); self.columns.len()];
        for block in by_block {
            by_column.iter_mut().zip(block).for_each(|(column, tiles)| column.push(tiles));
        }
        Ok(by_column)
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
            filter.apply(field, &pass, self.watch)
        })
    }

    fn read(
        &self,
        region: &Region,
        fields: &[Field<'_, L::Real>],
        charges: &[Vec<L::Real>],
    ) -> Result<(), Error> {
        let queries = self.plan.queries();
        let reader = Reader::<L> {
            locator: self.locator(queries),
            coefficients: &self.coefficients,
            relative: self.relative_error(),
            watch: self.watch,
        };
        let common_charge = self.common_charge();
        let tiles = self.plan.grid.shape.tiles();
        let source = |column: &Column<'a>| Source {
            nodes: vec![L::Real::nearest(0.0); self.patch.length],
            charges: vec![0.0; tiles],
            unit: column.weights.scale.recip(),
            receiver: column.receiver,
        };
        let new_sources = || self.columns.iter().map(source).collect::<Vec<_>>();
        region.taken.par_iter().enumerate().try_for_each_init(new_sources, |sources, (at, bin)| {
            for ((source, field), charges) in sources.iter_mut().zip(fields).zip(charges) {
                self.patch.fill(&mut source.nodes, bin.key, &region.nodes.blocks, field);
                for (to, &charge) in source.charges.iter_mut().zip(&charges[at * tiles..]) {
                    // The last term is for underflow in the product with the unit, here and in the value.
                    *to =
                        MARGIN * (charge.into() + common_charge) * source.unit + f64::MIN_POSITIVE;
                }
            }
            reader.read(bin.key, queries.segments(bin), sources)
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
        let total_weight = Weights::CEILING * self.plan.references().columns[0].len() as f64;
        total_weight * self.plan.lattice.stencil.far_kernel + UNDERFLOWS * least
    }
}
