//! Choosing the tiles: a descent of the queries' tree, which meets the bands from the widest on.

use dualtree_core::{KdTree, NodeId};

use super::LEAST_POINTS;
use super::plan::{Ends, Plan};
use super::tile::Tile;
use super::windows::{AXES, Nodes};
use crate::Error;
use crate::sums::domains::meter::Stage;
use crate::sums::domains::mixture::Run;

/// The shares of the tolerance that a tile's rounding may take, and all that is relative in a field.
const ROUNDING_SHARE: f64 = 0.2;
const RELATIVE_SHARE: f64 = 0.5;
/// A tile's floor is taken as this share of the least sum that wider bands give a sample of its queries.
const SAMPLED_FLOOR_SHARE: f64 = 0.03;

/// What decides between a tile and pairs, in nanoseconds: a point, a node that a reference or a query
/// touches, and a node of the tile.
const POINT_TIME: f64 = 40.0;
const TOUCH_TIMES: (f64, f64) = (0.11, 0.07);
const NODE_TIME: f64 = 0.5;
/// A transfer, for each node of the tile and for each along one of its sides.
const TRANSFER_TIMES: (f64, f64) = (5.0, 150.0);
/// A pair within [`PAIR_REACH`] widths on each axis, and the search for one query's pairs.
const PAIR_TIME: f64 = 2.5;
const SEARCH_TIME: f64 = 40.0;
const PAIR_REACH: f64 = 5.0;
/// References are sifted along an axis again once the box has shrunk to this share of its length.
const SHRINKAGE: f64 = 0.7;
/// The number of queries in a sample, and of references.
const SAMPLE: usize = 24;

pub(super) struct Tiling<'a> {
    pub run: &'a Run<'a>,
    /// `None` if one tile of each band holds all the queries.
    pub tree: Option<&'a KdTree>,
    /// What each query's sum is taken to be at least, unless more is known.
    pub assumed_floor: f64,
    pub stage: &'a Stage,
}

/// A band that the queries in hand have not been given, and its references within their reach.
pub(super) struct Pending<'a> {
    pub band: usize,
    pub plan: &'a Plan,
    pub references: Vec<u32>,
    /// For each axis, the length of the box that they were last chosen for.
    pub lengths: [f64; AXES],
}

/// What some queries are given.
pub(super) struct Yield<'a> {
    pub queries: &'a [u32],
    pub sums: Vec<f64>,
    pub terms: Terms,
}

/// What some sums are of, and how well: within `relative` of the truth, plus `absolute`.
#[derive(Clone, Copy)]
pub(super) struct Terms {
    /// A bit for each band.
    pub bands: u64,
    pub relative: f64,
    pub absolute: f64,
}

/// A tile with the values of its nodes.
pub(super) struct Field<'a> {
    tile: Tile<'a>,
    nodes: Nodes,
    mass: f64,
    terms: Terms,
}

type Extent = [(f64, f64)];

impl<'a> Tiling<'a> {
    /// `pending` has the widest band first, and `inherited` the bands that the node's parent summed.
    pub fn descend(
        &self,
        (node, queries): (NodeId, &'a [u32]),
        extent: &Extent,
        pending: &[Pending<'_>],
        inherited: Option<&Field<'a>>,
    ) -> Result<Vec<Yield<'a>>, Error> {
        let narrowed = pending.iter().map(|it| it.within_reach(self, extent));
        let pending = Vec::from_iter(narrowed.filter(|it| it.references.len() >= LEAST_POINTS));
        let (ready, pending) =
            pending.split_at(pending.iter().take_while(|it| it.fits(extent)).count());

        let mut yields = Vec::new();
        let mut latest = None;
        for band in ready {
            let wider = latest.as_ref().or(inherited);
            let Some(field) = self.field(band, queries, extent, wider)? else { continue };
            if let Some(wider) = wider.filter(|wider| wider.terms.bands & field.terms.bands == 0) {
                yields.push(self.read(wider, queries)?);
            }
            latest = Some(field);
        }

        let field = latest.as_ref().or(inherited);
        let children = self.tree.and_then(|tree| Some((tree, tree.children(node)?)));
        let Some((tree, [first, second])) = children.filter(|_| !pending.is_empty()) else {
            yields.extend(field.map(|field| self.read(field, queries)).transpose()?);
            return Ok(yields);
        };
        let below = |child: NodeId| {
            let bounds = tree.bounds(child);
            let ends = bounds.lower().iter().copied().zip(bounds.upper().iter().copied());
            self.descend(
                (child, tree.rows(tree.sites(child))),
                &Vec::from_iter(ends),
                pending,
                field,
            )
        };
        let (first, second) = rayon::join(|| below(first), || below(second));
        yields.extend(first?.into_iter().chain(second?));
        Ok(yields)
    }

    fn read(&self, field: &Field<'_>, queries: &'a [u32]) -> Result<Yield<'a>, Error> {
        let sums = field.tile.read_all(&field.nodes, queries, self.stage)?;
        Ok(Yield { queries, sums, terms: field.terms })
    }

    /// A band's field, which takes in that of the wider bands if that pays. `None` if pairs would be
    /// faster, or the lattice cannot meet the tolerance.
    fn field(
        &self,
        band: &Pending<'_>,
        queries: &[u32],
        extent: &Extent,
        wider: Option<&Field<'_>>,
    ) -> Result<Option<Field<'a>>, Error> {
        let Pending { plan, references, .. } = band;
        let rtol = self.run.goal.rtol.min(Plan::GREATEST_RTOL);
        let sampled = wider.map_or(0.0, |wider| {
            let sums = wider.tile.read(&wider.nodes, &sample(queries));
            SAMPLED_FLOOR_SHARE * sums.into_iter().fold(f64::MAX, f64::min)
        });
        let wider_mass = wider.map_or(0.0, |wider| wider.mass);
        let reach = plan.reach(sampled.max(self.assumed_floor), wider_mass);
        let Some(tile) = Tile::new(self.run, plan, extent, reach, references.len()) else {
            return Ok(None);
        };

        let (spread, read) = tile.window_sizes();
        let read_time = queries.len() as f64 * (POINT_TIME + TOUCH_TIMES.1 * read);
        let edges: usize = tile.sides.iter().map(|side| side.count).sum();
        let transfer_time = TRANSFER_TIMES.0 * tile.volume as f64 + TRANSFER_TIMES.1 * edges as f64;
        let with_error = |wider: &Field<'_>| {
            let added = tile.transfer_error(&wider.tile);
            wider.terms.relative + added + wider.terms.relative * added
        };
        let taken_in =
            wider.filter(|it| transfer_time < read_time && with_error(it) <= RELATIVE_SHARE * rtol);
        let time = references.len() as f64 * (POINT_TIME + TOUCH_TIMES.0 * spread)
            + NODE_TIME * tile.volume as f64
            + if taken_in.is_some() { transfer_time } else { read_time };
        let neighbours =
            references.len() as f64 * band.share_of_near_pairs(self.run, extent, queries);
        let pairs_time = queries.len() as f64 * (SEARCH_TIME + PAIR_TIME * neighbours);
        if tile.rounding > ROUNDING_SHARE * rtol || time > pairs_time {
            return Ok(None);
        }

        let mut nodes = tile.spread_all(references, self.stage)?;
        let mut terms = Terms {
            bands: 1 << band.band,
            relative: plan.aliasing + 1.1 * tile.rounding,
            // The references were chosen for this reach.
            absolute: plan.cut_off(reach.min(plan.reach(self.assumed_floor, 0.0))),
        };
        if let Some(wider) = taken_in {
            tile.transfer(&wider.tile, &wider.nodes, &mut nodes);
            terms.bands |= wider.terms.bands;
            terms.relative = terms.relative.max(with_error(wider));
            terms.absolute +=
                1.01 * wider.terms.absolute + plan.cut_off_of_nodes(reach, wider.mass);
        }
        Ok(Some(Field { mass: nodes.iter().sum(), tile, nodes, terms }))
    }
}

impl<'a> Pending<'a> {
    /// Whether one tile can hold queries in this box.
    pub fn fits(&self, extent: &Extent) -> bool {
        self.plan.rulers.iter().zip(extent).all(|(ruler, (least, greatest))| {
            matches!(ruler.ends, Ends::Folded(..))
                || greatest - least <= self.plan.tile_steps * ruler.step
        })
    }

    fn within_reach(&self, tiling: &Tiling<'_>, extent: &Extent) -> Pending<'a> {
        let reach = self.plan.reach(tiling.assumed_floor, 0.0);
        let mut references = self.references.clone();
        let mut lengths = self.lengths;
        for (axis, (ruler, &queries)) in self.plan.rulers.iter().zip(extent).enumerate() {
            let length = queries.1 - queries.0;
            let has_shrunk = length <= SHRINKAGE * lengths[axis];
            let Some(ranges) = ruler.in_reach(queries, reach).filter(|_| has_shrunk) else {
                continue;
            };
            lengths[axis] = length;
            let mut kept = 0;
            for at in 0..references.len() {
                let x = tiling.run.mixture.references.point(references[at] as usize)[axis];
                references[kept] = references[at];
                kept += usize::from(ranges.hold(x));
            }
            references.truncate(kept);
        }
        Pending { references, lengths, ..*self }
    }

    /// By a sample, but no less than if the points were spread evenly.
    fn share_of_near_pairs(&self, run: &Run<'_>, extent: &Extent, queries: &[u32]) -> f64 {
        let rulers = &self.plan.rulers;
        let evenly = rulers.iter().zip(extent).map(|(ruler, (least, greatest))| {
            let window = 2.0 * PAIR_REACH * ruler.widest;
            window / (window + (greatest - least))
        });
        let (queries, references) = (sample(queries), sample(&self.references));
        let is_near = |pair: &usize| {
            let query = run.queries.point(queries[pair / SAMPLE] as usize);
            let point = run.mixture.references.point(references[pair % SAMPLE] as usize);
            let mut axes = rulers.iter().zip(query).zip(point);
            axes.all(|((ruler, a), b)| (a - b).abs() <= PAIR_REACH * ruler.widest)
        };
        let sampled =
            (0..SAMPLE * SAMPLE).filter(is_near).count() as f64 / (SAMPLE * SAMPLE) as f64;
        sampled.max(evenly.product())
    }
}

fn sample(rows: &[u32]) -> [u32; SAMPLE] {
    std::array::from_fn(|at| rows[(2 * at + 1) * rows.len() / (2 * SAMPLE)])
}
