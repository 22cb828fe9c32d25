//! Columns in sparse regions: every pair within a cutoff, and a charge for the rest.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use dfgt_simd::{ROUNDOFF, exp2_error};
use dualtree_core::Error;
use fearless_simd::dispatch;
use spatial_tree::NodeId;

use super::Taken;
use super::gather::{Frame, Gathered, Neighbours, greatest_term, range};
use super::sheet::Sheet;
use super::table::{Step, Table};
use super::tile::{BATCH, PRECISE, QUICK, Recipe, TILE, Tile};
use crate::sums::kernels::pair_time;
use crate::sums::lattice::{Scene, TreeCosts, series_cost_near};

// The margins of the bound.

/// Covers products of errors, and the rounding of gaps, weights and the bound's own arithmetic.
const MARGIN: f64 = 1.02;
/// Besides its additions, a term meets this many roundings in its product and its shift.
const FURTHER_ROUNDINGS: usize = 16;
/// More than all underflow can lose, after any shift that rounding allows.
const UNDERFLOW: f64 = 1e-280;

// These only steer.

/// The shares of the tolerance for the exponential, for all relative errors, and for the cutoff.
const EXP_SHARE: f64 = 0.25;
const RELATIVE_SHARE: f64 = 0.4;
const CUTOFF_SHARE: f64 = 0.45;
/// References are gathered for sums down to this share of the weight nearby.
const FAINTEST_SUM: f64 = 1e-6;
/// No cutoff is nearer than it would be for a sum of this share.
const STRONGEST_SUM: f64 = 0.1;
/// Queries with no more references nearby are always taken.
const FEW_NEIGHBOURS: usize = 512;
/// Widely spread queries with more than this are taken in halves.
const MANY_NEIGHBOURS: usize = 2048;
/// The share of the nearby references that a tile meets, up to three dimensions.
const SHARE_MET: f64 = 0.3;
/// The nanoseconds to gather a reference's coordinate or term, and for one operation on a pair.
const GATHER: f64 = 1.0;
const OPERATION: f64 = 0.0125;
/// How much longer a pair takes than its operations alone.
const OVERHEAD: f64 = 2.5;
/// The queries are split into about this many tasks.
const TASKS: usize = 256;

pub(super) struct NearField<'a> {
    scene: &'a Scene<'a>,
    table: &'a Table<'a>,
    rtol: f64,
    rival_sums: f64,
    costs: TreeCosts,
    recipe: Recipe,
    degree: i32,
    shift: Vec<Step>,
    taken: AtomicUsize,
    direct_pairs: AtomicU64,
}

/// One thread's memory.
#[derive(Default)]
struct Scratch {
    frame: Frame,
    neighbours: Neighbours,
    gathered: Gathered,
    tile: Tile,
}

impl<'a> NearField<'a> {
    pub fn new(scene: &'a Scene<'a>, table: &'a Table<'a>, rtol: f64, rival_sums: f64) -> Self {
        let recipe = Recipe {
            set: scene.set,
            is_quick: exp2_error::<f64>(QUICK) <= EXP_SHARE * rtol,
            squared_reach: -2.0 * (FAINTEST_SUM * rtol).ln(),
            omits_own_site: table.omits_own_site,
        };
        Self {
            scene,
            table,
            rtol,
            rival_sums,
            costs: TreeCosts::new(scene, rtol),
            recipe,
            degree: table.degree(),
            shift: table.shift(),
            taken: 0.into(),
            direct_pairs: 0.into(),
        }
    }

    /// What each column would take without the lattice.
    pub fn costs_a_column(&self) -> TreeCosts {
        let columns = self.table.columns.len() as f64;
        let pairs = self.pair_in_plain_pairs().min(self.rival_sums);
        TreeCosts::new(self.scene, self.rtol).times(pairs / columns, self.rival_sums / columns)
    }

    /// Takes the sites at which at least half of the groups are still open.
    pub fn sum(self, sheet: Sheet<'_>) -> Result<Taken, Error> {
        if self.pair_in_plain_pairs() < self.rival_sums {
            self.visit(NodeId::ROOT, sheet)?;
        }
        let (by_near_field, direct_pairs) =
            (self.taken.into_inner(), self.direct_pairs.into_inner());
        Ok(Taken { by_lattice: 0, by_near_field, direct_pairs })
    }

    /// The nanoseconds for one pair's operations.
    fn pair_time(&self) -> f64 {
        /// Besides those for the axes, the columns and the exponential's polynomial.
        const FIXED_OPERATIONS: usize = 12;
        let degree = if self.recipe.is_quick { QUICK } else { PRECISE };
        let operations =
            2 * self.scene.dim() + self.table.columns.len() + degree + FIXED_OPERATIONS;
        OPERATION * operations as f64
    }

    fn pair_in_plain_pairs(&self) -> f64 {
        self.pair_time() / pair_time(self.scene.dim(), self.rtol)
    }

    fn visit(&self, node: NodeId, mut sheet: Sheet<'_>) -> Result<(), Error> {
        self.scene.watch.report_work(0)?;
        let queries = self.scene.queries;
        let is_large = queries.sites(node).len() > queries.site_count() / TASKS;
        let Some([left, right]) = queries.children(node).filter(|_| is_large) else {
            return self.visit_leaves(node, &mut sheet, &mut Scratch::default());
        };
        let (earlier, later) = sheet.split_at(queries.sites(right).start);
        let outcomes = rayon::join(|| self.visit(left, earlier), || self.visit(right, later));
        outcomes.0.and(outcomes.1)
    }

    fn visit_leaves(
        &self,
        node: NodeId,
        sheet: &mut Sheet<'_>,
        scratch: &mut Scratch,
    ) -> Result<(), Error> {
        if let Some([left, right]) = self.scene.queries.children(node) {
            self.visit_leaves(left, sheet, scratch)?;
            return self.visit_leaves(right, sheet, scratch);
        }
        let groups = &self.table.groups;
        let is_open = |&site: &usize| {
            let met = groups
                .iter()
                .filter(|&group| sheet.meets(self.table, group.clone(), site, self.rtol));
            2 * met.count() <= groups.len()
        };
        let sites = self.scene.queries.sites(node).filter(is_open);
        let mut open: Vec<u32> = sites.map(|site| site as u32).collect();
        if open.is_empty() { Ok(()) } else { self.sum_sites(&mut open, sheet, scratch) }
    }

    /// Sums some sites about one centre, or in halves, or leaves them.
    fn sum_sites(
        &self,
        sites: &mut [u32],
        sheet: &mut Sheet<'_>,
        scratch: &mut Scratch,
    ) -> Result<(), Error> {
        let Scratch { frame, neighbours, gathered, .. } = scratch;
        let (tree, squared_reach) = (self.scene.references, self.recipe.squared_reach);
        frame.enclose(self.scene, sites);
        let affordable = self.affordable_neighbours(sites.len(), frame);
        neighbours.find(tree, self.table, frame, squared_reach, affordable.max(MANY_NEIGHBOURS));
        self.scene.watch.report_work(neighbours.site_count as u64)?;
        let radius = frame.radius();
        let relative = self.relative_error(radius, neighbours.site_count);
        let is_precise = relative <= RELATIVE_SHARE * self.rtol;
        let is_too_wide = match is_precise {
            true => {
                let is_crowded = tree.dim() <= 3 && neighbours.site_count > MANY_NEIGHBOURS;
                is_crowded && radius * radius > squared_reach
            }
            false => radius > 1.0,
        };
        if neighbours.site_count > 0 && is_too_wide {
            let (first, second) = self.halve(sites, sites.len() / 2);
            self.sum_sites(first, sheet, scratch)?;
            return self.sum_sites(second, sheet, scratch);
        }
        if !(is_precise && (1..=affordable).contains(&neighbours.site_count)) {
            return Ok(());
        }
        dispatch!(self.scene.set.level(), _simd => {
            gathered.fill(tree, self.table, frame, neighbours, squared_reach);
        });
        self.taken.fetch_add(sites.len(), Relaxed);
        let pairs = self.sum_tiles(sites, relative, sheet, scratch)?;
        self.direct_pairs.fetch_add(pairs, Relaxed);
        Ok(())
    }

    /// The most references nearby with which some queries are faster here than by the rival.
    fn affordable_neighbours(&self, queries: usize, frame: &Frame) -> usize {
        let dim = self.scene.dim();
        let share_met = if dim <= 3 { SHARE_MET } else { 1.0 };
        let pairs = share_met * queries.next_multiple_of(TILE) as f64;
        let gathering = GATHER * (dim + self.table.columns.len()) as f64;
        let a_neighbour = gathering + pairs * OVERHEAD * self.pair_time();
        let by_series = series_cost_near(self.scene, &self.costs, &frame.centre);
        let by_rival = self.rival_sums * by_series * queries as f64;
        FEW_NEIGHBOURS.max((by_rival / a_neighbour) as usize)
    }

    /// Puts the `count` sites that are lowest along their widest axis first.
    fn halve<'s>(&self, sites: &'s mut [u32], count: usize) -> (&'s mut [u32], &'s mut [u32]) {
        let Scene { queries, bandwidths, .. } = *self.scene;
        let extent = |axis: usize| {
            let (lower, upper) = range(queries.column(axis), sites);
            ((upper - lower) / bandwidths[axis], axis)
        };
        let widest = (0..queries.dim()).map(extent).max_by(|a, b| a.0.total_cmp(&b.0));
        let column = queries.column(widest.map_or(0, |(_, axis)| axis));
        sites.select_nth_unstable_by(count, |&a, &b| {
            column[a as usize].total_cmp(&column[b as usize])
        });
        sites.split_at_mut(count)
    }

    /// Returns the number of pairs summed.
    fn sum_tiles(
        &self,
        sites: &mut [u32],
        relative: f64,
        sheet: &mut Sheet<'_>,
        scratch: &mut Scratch,
    ) -> Result<u64, Error> {
        if sites.len() > TILE {
            let (first, second) = self.halve(sites, sites.len().div_ceil(TILE) / 2 * TILE);
            let pairs = self.sum_tiles(first, relative, sheet, scratch)?;
            return Ok(pairs + self.sum_tiles(second, relative, sheet, scratch)?);
        }
        let Scratch { frame, neighbours, gathered, tile } = scratch;
        tile.begin(self.scene, self.recipe, frame, gathered, sites);
        // The nearest references give a floor, which says how many more are needed.
        let inner = -2.0 * (STRONGEST_SUM * self.rtol).ln();
        let mut references = tile.add(self.recipe, gathered, 0.0..=inner);
        let cutoff = self.cutoff(tile, neighbours).max(inner);
        references += tile.add(self.recipe, gathered, inner.next_up()..=cutoff);

        for step in &self.shift {
            let (from, offsets) = (tile.sums[step.from].0, tile.offsets[step.axis].0);
            for (lane, sum) in tile.sums[step.to].0.iter_mut().enumerate() {
                *sum -= offsets[lane] * from[lane];
            }
        }
        self.record(sites, relative, cutoff, scratch, sheet);
        let pairs = (references * sites.len()) as u64;
        self.scene.watch.report_work(pairs)?;
        Ok(pairs)
    }

    /// The squared distance beyond which the nearby references may be left out.
    fn cutoff(&self, tile: &Tile, neighbours: &Neighbours) -> f64 {
        let mut faintest: f64 = 1.0;
        for group in &self.table.groups {
            let mut sums = [0.0; TILE];
            let mut weight = 0.0;
            for summand in group.clone() {
                let ratio = self.table.summands[summand].ratio;
                weight += ratio * neighbours.weights[summand];
                sums.iter_mut().zip(tile.sums[summand].0).for_each(|(sum, x)| *sum += ratio * x);
            }
            // A group with no weight nearby gives NaN, which is passed over.
            faintest = faintest.min(sums.into_iter().fold(f64::INFINITY, f64::min) / weight);
        }
        let squared_reach = self.recipe.squared_reach;
        let magnification = (1.0 + squared_reach.sqrt()).powi(self.degree);
        (-2.0 * (CUTOFF_SHARE * self.rtol * faintest / magnification).ln()).min(squared_reach)
    }

    /// Writes the groups that were open.
    fn record(
        &self,
        sites: &[u32],
        relative: f64,
        cutoff: f64,
        Scratch { neighbours, tile, .. }: &Scratch,
        sheet: &mut Sheet<'_>,
    ) {
        let beyond_cutoff = greatest_term(cutoff, self.degree);
        let summands = self.table.summands.len();
        for (lane, &site) in sites.iter().enumerate() {
            let entry = site as usize - sheet.first;
            for group in &self.table.groups {
                if sheet.meets(self.table, group.clone(), site as usize, self.rtol) {
                    continue;
                }
                for summand in group.clone() {
                    let value = tile.sums[summand].0[lane];
                    let left_out =
                        beyond_cutoff * neighbours.weights[summand] + neighbours.tails[summand];
                    sheet.values[summand][entry] = value;
                    sheet.errors[summand][entry] =
                        MARGIN * (relative * value + left_out) + UNDERFLOW;
                }
            }
            for (values, sums) in sheet.values.iter_mut().zip(&tile.sums).skip(summands) {
                values[entry] = sums.0[lane];
            }
        }
    }

    /// For queries within `radius` of their centre. `docs/mathematics.md` derives it.
    fn relative_error(&self, radius: f64, references: usize) -> f64 {
        let squared_reach = self.recipe.squared_reach;
        let reach = squared_reach.sqrt();
        let moved = 4.0 * ROUNDOFF * (radius + reach);
        let of_squares = (self.scene.dim() + 6) as f64 * ROUNDOFF * 0.5 * squared_reach;
        let of_exp = exp2_error::<f64>(if self.recipe.is_quick { QUICK } else { PRECISE });
        let roundings = BATCH + references / BATCH + 2 + FURTHER_ROUNDINGS;
        let of_sums = roundings as f64 * ROUNDOFF * self.table.magnification(radius);
        MARGIN * (moved * (reach + f64::from(self.degree)) + of_squares + of_exp + of_sums)
    }
}
