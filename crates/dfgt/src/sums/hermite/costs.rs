//! What the series cost, and so which nodes are worth expanding. Only speed depends on this.
//!
//! Times are nanoseconds on a core that does two 256-bit multiply-adds a cycle. Only their ratios
//! matter.

use dualtree_core::Setting;
use hermite_series::Orders;
use spatial_tree::NodeId;

use crate::sums::kernels::pair_time;

/// One multiply-add of a series, for one point.
const TERM: f64 = 0.05;
/// Choosing and setting up a series, for each axis and once more.
const SETUP: f64 = 80.0;
/// The most terms in an expansion, as its underflow bound requires.
const MAX_TERMS: usize = 1 << 16;
/// Beyond this radius in bandwidths, the orders grow faster than splitting adds pairs.
const MAX_RADIUS: f64 = 1.5;
/// An expansion with room for fewer than one in this many of the terms that it needs is of no use.
const SHORTFALL: usize = 2;
/// Radii in bandwidths are tabulated by their square root, in this many steps up to 1.
const STEPS: f64 = 64.0;

/// A node meets the others within about this many bandwidths.
const REACH: f64 = 4.5;
/// Splitting a node saves this many times its terms at each point, over both of its sides.
const SAVED_BY_SPLITTING: f64 = 1.2;
/// A node with no more points than this is never too full to expand.
const FEW_POINTS: usize = 256;
/// One with more than this, and more than this share of all, would keep the other threads waiting.
const MANY_POINTS: f64 = 4096.0;
const SHARE_OF_ONE_THREAD: f64 = 1.0 / 16.0;
/// The moments of one level of the tree take about this many floats at most, or a few for each point.
const MOMENTS_IN_ALL: usize = 3 << 20;
const MOST_MOMENTS_OF_A_POINT: usize = 16;

/// How a node is expanded.
#[derive(Clone, Copy, Debug)]
pub(super) struct Side {
    /// The greatest orders for any pair that it is in.
    pub limit: Orders,
    /// One pair's share of accumulating or evaluating the expansion at the node's points.
    pub share: f64,
}

#[derive(Debug)]
pub(super) struct Costs {
    /// One pair of points in the base case.
    pub pair: f64,
    /// Choosing and setting up any series.
    pub least: f64,
    /// For each step of radius, the order that the nearest pairs need. It ends where none serves.
    orders: Vec<u8>,
    /// The most moments that a node keeps for each of its points. This bounds their memory, which
    /// matters only for large sets.
    pub moments_per_point: usize,
    sites: f64,
}

impl Costs {
    pub fn new(setting: &Setting) -> Self {
        let dim = setting.tree().dim();
        let rtol = setting.rtol();
        let fewest_moments = if dim <= 2 { 4 } else { 3 };
        Self {
            pair: pair_time(dim, rtol),
            least: SETUP * (dim + 1) as f64,
            orders: if dim <= Orders::MAX_DIM {
                tabulate_orders(dim, rtol * near_share(setting))
            } else {
                Vec::new()
            },
            moments_per_point: (MOMENTS_IN_ALL / setting.tree().site_count())
                .clamp(fewest_moments, MOST_MOMENTS_OF_A_POINT),
            sites: setting.tree().site_count() as f64,
        }
    }

    /// How to expand a box of `points` points with these radii in bandwidths, or `None` if it is
    /// better split. It has at most `room` terms.
    pub fn side(&self, radii: &[f64], points: usize, room: usize) -> Option<Side> {
        let mut orders = [0; Orders::MAX_DIM];
        for (order, radius) in orders.iter_mut().zip(radii) {
            let step = if *radius > 0.0 { (radius.sqrt() * STEPS + 1.0) as u32 } else { 0 };
            *order = (*self.orders.get(step as usize)?).into();
        }
        let orders = &mut orders[..radii.len()];
        let mut terms: usize = orders.iter().product();
        if terms / SHORTFALL > room {
            return None;
        }
        // Lower orders fail the nearest pairs, but still serve the many farther ones.
        while terms > room {
            let greatest = orders.iter_mut().max()?;
            terms -= terms / *greatest;
            *greatest -= 1;
        }
        let limit = Orders::new(orders).ok()?;
        // About how many nodes of its size this one meets.
        let within_reach: f64 = radii.iter().map(|radius| 1.0 + REACH / radius).product();
        let neighbours = within_reach.min(self.sites / points as f64).max(1.0);
        // Its children have shorter series, which save at every point, but more translations.
        let saved = SAVED_BY_SPLITTING * TERM * (points * limit.terms()) as f64;
        let too_full = saved > neighbours * self.translation(limit, limit);
        let holds_up_threads = points as f64 > (SHARE_OF_ONE_THREAD * self.sites).max(MANY_POINTS);
        let share = self.at_points(points, limit) / neighbours;
        (points <= FEW_POINTS || !(too_full || holds_up_threads)).then_some(Side { limit, share })
    }

    /// Accumulating or evaluating an expansion at `points` points. The numbers here and below are measured.
    #[inline]
    pub fn at_points(&self, points: usize, orders: Orders) -> f64 {
        let functions: usize = orders.iter().map(|order| order + 8).sum();
        let operations = orders.terms() + 3 * functions + 20 * (planes(orders) - 1);
        30.0 + points.next_multiple_of(16) as f64 * TERM * operations as f64
    }

    /// A far-to-local translation.
    #[inline(always)]
    pub fn translation(&self, far: Orders, local: Orders) -> f64 {
        let mut lines = far.terms() as f64;
        let mut operations = 0.0;
        for (from, to) in far.iter().zip(local.iter()) {
            operations += lines * to.next_multiple_of(4) as f64;
            lines *= to as f64 / from as f64;
        }
        self.least + 1.3 * TERM * operations + 30.0 * (planes(far) - 1) as f64
    }
}

/// The operators work through an expansion two axes at a time, and each such plane takes setting up.
#[inline(always)]
fn planes(orders: Orders) -> usize {
    orders.iter().rev().skip(2).product()
}

/// About what part of rtol, for each unit of its weight, a near pair gets. It is greater where the
/// references are so few bandwidths wide that all of them count at every query.
fn near_share(setting: &Setting) -> f64 {
    let bounds = setting.tree().bounds(NodeId::ROOT);
    let squares =
        setting.bandwidths().iter().enumerate().map(|(axis, h)| (bounds.radius(axis) / h).powi(2));
    // Each order multiplies the terms so much in many dimensions that the nearest pairs are let go.
    let least = if bounds.dim() <= 3 { 0.005 } else { 0.05 };
    (0.125 * (-0.5 * squares.sum::<f64>()).exp()).max(least)
}

/// A series of order p about a box of radius a errs by about aᵖ/√p! of the box's weight.
fn tabulate_orders(dim: usize, error: f64) -> Vec<u8> {
    let fits =
        |order: &usize| order.checked_pow(dim as u32).is_some_and(|terms| terms <= MAX_TERMS);
    let greatest = (1..=Orders::MAX_ORDER).take_while(fits).count() as u8;
    let mut table = Vec::new();
    let mut log_factorial = 0.0;
    for order in 1..=greatest {
        log_factorial += f64::from(order).ln();
        let radius = (((error / dim as f64).ln() + 0.5 * log_factorial) / f64::from(order)).exp();
        table.resize(table.len().max((radius.min(MAX_RADIUS).sqrt() * STEPS) as usize + 1), order);
    }
    table
}
