//! What the series cost, and so which nodes are worth expanding. Only speed depends on this.
//!
//! Times are nanoseconds on a core that does two 256-bit multiply-adds a cycle. Only their ratios
//! matter.

use dualtree_core::Setting;
use hermite_series::Orders;

/// One multiply-add of a series, for one point.
const TERM: f64 = 0.05;
/// Setting up one axis of a translation.
const TRANSLATION_AXIS: f64 = 45.0;
/// The most terms in an expansion, as its underflow bound requires.
const MAX_TERMS: usize = 1 << 16;
/// Radii in bandwidths are tabulated by their square root, in this many steps up to 1.
const STEPS: f64 = 64.0;

#[derive(Debug)]
pub(super) struct Costs {
    /// One pair of points in the base case.
    pub pair: f64,
    /// For each step of radius, the order that the nearest pairs need. It ends where none serves.
    orders: Vec<u8>,
    sites: f64,
}

impl Costs {
    pub fn new(setting: &Setting) -> Self {
        let (dim, rtol) = (setting.tree().dim(), setting.rtol());
        // The base case's operations for a vector of pairs, and its lanes. Culling saves a third.
        let (operations, lanes) = match rtol {
            1e-3.. => (13, 16.0),
            1e-6.. => (15, 8.0),
            _ => (20, 8.0),
        };
        Self {
            pair: 0.1 * (dim + operations) as f64 / lanes,
            orders: if dim <= Orders::MAX_DIM { tabulate_orders(dim, rtol) } else { Vec::new() },
            sites: setting.tree().site_count() as f64,
        }
    }

    /// The least that any series costs.
    #[inline]
    pub fn least(&self, dim: usize) -> f64 {
        TRANSLATION_AXIS * dim as f64
    }

    /// The orders that suffice for any use of a box, or `None` if it is too large.
    #[inline]
    pub fn limit(&self, radii: &[f64]) -> Option<Orders> {
        let mut orders = [0; Orders::MAX_DIM];
        for (order, radius) in orders.iter_mut().zip(radii) {
            let step = if *radius > 0.0 { (radius.sqrt() * STEPS + 1.0) as u32 } else { 0 };
            *order = (*self.orders.get(step as usize)?).into();
        }
        Orders::new(&orders[..radii.len()]).ok()
    }

    /// Accumulating or evaluating an expansion at `points` points.
    #[inline]
    pub fn at_points(&self, points: usize, orders: Orders) -> f64 {
        let functions: usize = orders.iter().map(|order| order + 8).sum();
        30.0 + points.next_multiple_of(16) as f64 * TERM * (orders.terms() + 3 * functions) as f64
    }

    /// A far-to-local translation.
    #[inline]
    pub fn translation(&self, far: Orders, local: Orders) -> f64 {
        let (mut lines, mut operations) = (far.terms() as f64, 0.0);
        for (from, to) in far.iter().zip(local.iter()) {
            operations += lines * to.next_multiple_of(4) as f64;
            lines *= to as f64 / from as f64;
        }
        self.least(far.dim()) + 1.3 * TERM * operations
    }

    /// About how many nodes of its size a node meets.
    #[inline]
    pub fn neighbours(&self, radii: &[f64], points: usize) -> f64 {
        let within_reach: f64 = radii.iter().map(|radius| 1.0 + 4.5 / radius).product();
        within_reach.min(self.sites / points as f64).max(1.0)
    }

    /// Whether a node has so many points that its children's shorter series save more than their
    /// extra translations cost, or so many that one thread would hold up the others.
    #[inline]
    pub fn too_full(&self, radii: &[f64], points: usize, limit: Orders) -> bool {
        let saved = 0.6 * TERM * (points * limit.terms()) as f64;
        points > 256
            && (points as f64 > (self.sites / 16.0).max(4096.0)
                || saved
                    > self.neighbours(radii, points) * (100.0 + self.translation(limit, limit)))
    }
}

/// A series of order p about a box of radius a errs by about aᵖ/√p! of the box's weight, and a
/// near pair's share of the tolerance is about a hundredth.
fn tabulate_orders(dim: usize, rtol: f64) -> Vec<u8> {
    let fits =
        |order: &usize| order.checked_pow(dim as u32).is_some_and(|terms| terms <= MAX_TERMS);
    let greatest = (1..=Orders::MAX_ORDER).take_while(fits).count() as u8;
    let (mut table, mut log_factorial) = (Vec::new(), 0.0);
    for order in 1..=greatest {
        log_factorial += f64::from(order).ln();
        let radius =
            (((rtol / 100.0 / dim as f64).ln() + 0.5 * log_factorial) / f64::from(order)).exp();
        table.resize(table.len().max((radius.sqrt() * STEPS) as usize + 1), order);
    }
    table
}
