//! Error bounds that fall with distance, and the choice of orders by them.
//!
//! On one axis let a and b be the radii of the reference and query boxes and g their gap, in
//! bandwidths. Cutting the far field at p terms and the local expansion at q terms errs, by
//! Lagrange's remainder on each side, by at most
//!
//! ```text
//! e = A·E_p(g) + B·E_q(g) + A·B·E_(p+q)(g),    A = aᵖ/p!,  B = b^q/q!
//! ```
//!
//! with A or B zero for a side that is not expanded. Over all axes the error is at most
//! Π(k + e) − Π k, with k = exp(−g²/2). `docs/mathematics.md` derives this and the rounding bound.

use dfgt_simd::ROUNDOFF;

use crate::Orders;
use crate::accumulate::ADDITIONS;
use crate::basis::RECIPROCALS;
use crate::envelope::Envelope;

/// How a reference box and a query box lie on one axis, in bandwidths.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Separation {
    gap: f64,
    reference_radius: f64,
    query_radius: f64,
}

impl Separation {
    /// Takes the offset between the two centres, and how far each box reaches from its centre.
    /// Signs are ignored.
    #[inline]
    pub fn new(offset: f64, reference_radius: f64, query_radius: f64) -> Self {
        let (reference_radius, query_radius) = (reference_radius.abs(), query_radius.abs());
        let gap = offset.abs() - (reference_radius + query_radius);
        Self { gap: if gap < 0.0 { 0.0 } else { gap }, reference_radius, query_radius }
    }
}

/// The orders at which to cut a series off, with a bound on the error of doing so.
///
/// Errors are per unit of weight: multiply by Σ|wⱼ|. They hold for all references and queries in
/// the boxes, and cover rounding as well as truncation, provided that
/// - a term passes at most [`Truncation::SHIFTS`] local-to-local shifts, each to a box within the
///   last one, and no far-to-far shift;
/// - it meets at most [`Truncation::ADDITIONS`] further additions as expansions are combined;
/// - nothing underflows. With at most 2¹⁶ terms on a side, underflow adds less than
///   [`Truncation::UNDERFLOW`]·(1 + Σ|wⱼ|).
///
/// Those three constants may change between releases, so use them by name.
///
/// The constructors return `None` if no orders within the limits meet the tolerance, or if the
/// limits' dimension is not the number of axes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Truncation {
    far: Orders,
    local: Orders,
    error: f64,
}

impl Truncation {
    /// The local-to-local shifts that the bound allows for.
    pub const SHIFTS: usize = 8;
    /// The additions of one expansion to another that the bound allows for.
    pub const ADDITIONS: usize = 80;
    /// The scale of errors from underflow.
    pub const UNDERFLOW: f64 = 1e-150;

    /// For evaluating a far field at the queries.
    #[inline]
    pub fn far_field(axes: &[Separation], tolerance: f64, limit: Orders) -> Option<Self> {
        Self::choose(axes, tolerance, Some(limit), None)
    }

    /// For accumulating the references directly into a local expansion.
    #[inline]
    pub fn direct_local(axes: &[Separation], tolerance: f64, limit: Orders) -> Option<Self> {
        Self::choose(axes, tolerance, None, Some(limit))
    }

    /// For converting a far field into a local expansion.
    #[inline]
    pub fn far_to_local(
        axes: &[Separation],
        tolerance: f64,
        far_limit: Orders,
        local_limit: Orders,
    ) -> Option<Self> {
        Self::choose(axes, tolerance, Some(far_limit), Some(local_limit))
    }

    /// The orders of the far field; all 1 if there is none.
    #[inline]
    pub fn far_orders(&self) -> Orders {
        self.far
    }

    /// The orders of the local expansion; all 1 if there is none.
    #[inline]
    pub fn local_orders(&self) -> Orders {
        self.local
    }

    /// The greatest error per unit of weight. It is at most the tolerance.
    #[inline]
    pub fn error(&self) -> f64 {
        self.error
    }

    #[inline(always)]
    fn choose(
        axes: &[Separation],
        tolerance: f64,
        far_limit: Option<Orders>,
        local_limit: Option<Orders>,
    ) -> Option<Self> {
        let dim = axes.len();
        if [far_limit, local_limit].iter().flatten().any(|limit| limit.dim() != dim) {
            return None;
        }
        let gaussian: f64 = axes.iter().map(|axis| Envelope::at(axis.gap).gaussian).product();
        let rounding = rounding(axes, far_limit.is_some(), local_limit.is_some())?;
        // From here errors are relative to `gaussian`, and `excess` is Π(1 + e/k) − 1 so far.
        let allowed = (tolerance / gaussian).min(1e100) - rounding;
        let (mut far, mut local, mut excess) = (Orders::ones(dim), Orders::ones(dim), 0.0);
        for (axis, separation) in axes.iter().enumerate() {
            let slack = (allowed - excess) / (1.0 + excess);
            let relative = &Envelope::at(separation.gap).relative;
            let side = |radius: f64, limit: Option<Orders>| match limit {
                Some(limit) => {
                    Remainder { radius, order: 1, limit: limit.get(axis), power: radius }
                }
                None => Remainder { radius: 0.0, order: 1, limit: 1, power: 0.0 },
            };
            let mut a = side(separation.reference_radius, far_limit);
            let mut b = side(separation.query_radius, local_limit);
            let error = refine(&mut a, &mut b, relative, slack * RECIPROCALS[dim - axis]);
            if error.is_nan() || error > slack {
                return None;
            }
            far.set(axis, a.order);
            local.set(axis, b.order);
            excess += error * (1.0 + excess);
        }
        let error = gaussian * (excess + rounding);
        (error <= tolerance).then_some(Self { far, local, error })
    }
}

/// Lagrange's remainder for one side of one axis.
struct Remainder {
    radius: f64,
    order: usize,
    limit: usize,
    /// radius^order / order!
    power: f64,
}

impl Remainder {
    #[inline(always)]
    fn error(&self, relative: &[f64]) -> f64 {
        self.power * relative[self.order]
    }

    #[inline(always)]
    fn raise(&mut self) {
        self.order += 1;
        self.power *= self.radius * RECIPROCALS[self.order];
    }

    #[inline(always)]
    fn raise_until(&mut self, relative: &[f64], target: f64) {
        while self.order < self.limit && self.error(relative) > target {
            self.raise();
        }
    }
}

/// Raises the orders until the axis's error meets the target or both are at their limits.
#[inline(always)]
fn refine(a: &mut Remainder, b: &mut Remainder, relative: &[f64], target: f64) -> f64 {
    a.raise_until(relative, target);
    b.raise_until(relative, target);
    loop {
        let (far, local) = (a.error(relative), b.error(relative));
        let error = far + local + a.power * b.power * relative[a.order + b.order];
        match (a.order < a.limit, b.order < b.limit) {
            _ if error <= target => return error,
            (false, false) => return error,
            (true, may_raise_b) if far >= local || !may_raise_b => a.raise(),
            _ => b.raise(),
        }
    }
}

/// The rounding error relative to Π k, or `None` where it would leave nothing of the result.
///
/// With s the sum of the expanded sides' radii, an axis's terms add up in absolute value to at most
/// k·exp(s²), and meet on average at most 9·(g + 2a + 2b)² + 16 roundings, and 2 more a shift.
#[inline(always)]
fn rounding(axes: &[Separation], far: bool, local: bool) -> Option<f64> {
    let (mut growth, mut count) = (0.0, (ADDITIONS + Truncation::ADDITIONS) as f64);
    for axis in axes {
        let (a, b) = (axis.reference_radius, axis.query_radius);
        let expanded = if far { a } else { 0.0 } + if local { b } else { 0.0 };
        growth += expanded * expanded;
        count += 9.0 * (axis.gap + 2.0 * (a + b)).powi(2) + (16 + 2 * Truncation::SHIFTS) as f64;
    }
    // exp(growth) ≤ 2^⌈growth·log₂e⌉. The 2% covers products of roundings.
    let doublings = (growth * std::f64::consts::LOG2_E) as u32;
    (growth <= 36.0 && count <= 1e9).then(|| 1.02 * count * ROUNDOFF * (2_u64 << doublings) as f64)
}
