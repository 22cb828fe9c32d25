//! Bounding the gap between a kernel and another analytic function, from their values at 64 points.
//!
//! A function that is analytic and at most M in a disc around an interval is within 3⁻³²·M of a
//! polynomial of degree 32 there. And such a polynomial is nowhere more than √2 times as large as at
//! the interval's 64 Chebyshev points. `docs/mathematics/kernels.md` has the details.

use std::f64::consts::{PI, SQRT_2};
use std::sync::LazyLock;

use dfgt_simd::{EXP_FLOOR, InstructionSet, ROUNDOFF};

use crate::Kernel;
use crate::kernel::VALUE_ERROR;

const COUNT: usize = 64;
/// The disc's radius over the interval's. It holds Bernstein's ellipse of parameter 3.
const DISC: f64 = 1.6667;
/// (1 + √2)·3⁻³², rounded up: what the polynomial leaves, at the points and between them.
const REMAINDER: f64 = 1.31e-15;

static CHEBYSHEV_POINTS: LazyLock<[f64; COUNT]> =
    LazyLock::new(|| std::array::from_fn(|at| (PI * (at as f64 + 0.5) / COUNT as f64).cos()));

/// A kernel's values on an interval of squared distances where it is positive and analytic.
#[derive(Clone, Debug)]
pub struct Samples {
    centre: f64,
    radius: f64,
    /// Bounds on the kernel at each point.
    least: [f64; COUNT],
    most: [f64; COUNT],
    /// The kernel's bound in the disc.
    size: f64,
}

impl Samples {
    /// The number of points.
    pub const COUNT: usize = COUNT;
    /// Each of the [`points`](Self::points) is off by at most this share of the interval's upper end.
    pub const POINT_ERROR: f64 = 8.0 * ROUNDOFF;

    /// `None` unless the kernel has a [bound in the disc](Kernel::bound_in_disc) around the interval.
    /// That disc stays clear of 0 if `high` is at most 3.9 times `low`.
    pub fn new(kernel: &dyn Kernel, set: InstructionSet, low: f64, high: f64) -> Option<Self> {
        let (centre, radius) = Self::interval(low, high);
        let size = kernel.bound_in_disc(centre, DISC * radius)?;
        // The kernel may move its argument by 8 roundings, and this arithmetic by 2.
        let moved = Self::POINT_ERROR * radius + 12.0 * ROUNDOFF * high;
        let points = Self::points(low, high);
        let mut least = points.map(|x| x + moved);
        let mut most = points.map(|x| (x - moved).max(0.0));
        kernel.values(set, &mut least);
        kernel.values(set, &mut most);
        Some(Self {
            centre,
            radius,
            least: least.map(|value| value * (1.0 - VALUE_ERROR - 2.0 * ROUNDOFF)),
            most: most.map(|value| value * (1.0 + VALUE_ERROR + 2.0 * ROUNDOFF) + EXP_FLOOR),
            size,
        })
    }

    /// The interval's Chebyshev points, from the top down.
    pub fn points(low: f64, high: f64) -> [f64; COUNT] {
        let (centre, radius) = Self::interval(low, high);
        CHEBYSHEV_POINTS.map(|point| centre + radius * point)
    }

    /// The same for the interval from −1 to 1.
    pub(crate) fn unit_points() -> &'static [f64; COUNT] {
        &CHEBYSHEV_POINTS
    }

    /// The centre and the radius of the disc.
    pub fn disc(&self) -> (f64, f64) {
        (self.centre, DISC * self.radius)
    }

    /// The most that the kernel and another function differ by, anywhere in the interval. That one's
    /// `values` at the points are each within `error`, and it is at most `size` in the
    /// [`disc`](Self::disc). For a polynomial of degree up to 32, `size` may be 0.
    #[inline]
    pub fn greatest_gap(&self, values: &[f64; COUNT], error: f64, size: f64) -> f64 {
        const MARGIN: f64 = 1.0 + 16.0 * ROUNDOFF;
        let mut gap: f64 = 0.0;
        let mut is_finite = true;
        for ((value, least), most) in values.iter().zip(&self.least).zip(&self.most) {
            let (above, below) = (value - least, most - value);
            gap = gap.max(above.max(below));
            is_finite &= (above + below).is_finite();
        }
        let bound = MARGIN * (SQRT_2 * (gap + error) + REMAINDER * (self.size + size));
        if is_finite && bound >= 0.0 { bound } else { f64::INFINITY }
    }

    /// A centre and a radius that cover the interval, however they are rounded.
    fn interval(low: f64, high: f64) -> (f64, f64) {
        let centre = low.midpoint(high);
        (centre, (high - centre).max(centre - low).next_up())
    }
}
