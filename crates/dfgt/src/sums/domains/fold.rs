//! An axis with limits or a period, and the images of a point along it.
//!
//! Copies of the axis's interval tile the line. They are its *cells*, numbered from the interval
//! itself, which is 0. Each holds one image of every point; with limits, odd cells are mirrored.

use std::f64::consts::TAU;

use dualtree_core::Double;

use super::Axis;

/// A Gaussian this many periods wide has a ripple of 2·exp(−2π²·1.5²), far below one rounding.
const FLAT_PERIODS: f64 = 1.5;
/// A Gaussian's images more than this many widths beyond the nearest add less than one rounding to it.
pub(crate) const GAUSSIAN_REACH: f64 = 10.0;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Fold {
    pub axis: usize,
    /// The walls. One of a support's may be infinite. A period's are half of it either side of 0,
    /// because any coordinate can be brought between those without rounding.
    pub low: f64,
    pub high: f64,
    pub wraps: bool,
}

/// The way from a query to an image in another cell: to a wall, across whole cells, and on to the
/// image. No leg is negative, so their sum has only relative roundings, whatever the coordinates.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Crossing {
    pub query_wall: f64,
    pub between: Double,
    /// The last leg is as long as the way from this wall to the point itself.
    pub reference_wall: f64,
}

impl Fold {
    pub fn of(axis: usize, ends: Axis) -> Option<Self> {
        match ends {
            Axis::Support { low, high } if low.is_finite() || high.is_finite() => {
                Some(Self { axis, low, high, wraps: false })
            }
            Axis::Period { low, high } => {
                let half = 0.5 * (high - low);
                Some(Self { axis, low: -half, high: half, wraps: true })
            }
            _ => None,
        }
    }

    pub fn length(&self) -> f64 {
        self.high - self.low
    }

    /// Whether it has two walls, and so endless images.
    pub fn is_closed(&self) -> bool {
        self.length().is_finite()
    }

    /// The distance after which the images repeat.
    pub fn period(&self) -> f64 {
        if self.wraps { self.length() } else { 2.0 * self.length() }
    }

    /// The width from which a Gaussian's images add up to a constant.
    pub fn flat_width(&self) -> f64 {
        FLAT_PERIODS * self.period()
    }

    /// A periodic coordinate between the walls, exactly. Any other is unchanged.
    #[inline]
    pub fn reduce(&self, x: f64) -> f64 {
        if !self.wraps || x.abs() <= self.high {
            return x;
        }
        let period = self.length();
        let rest = if x.abs() < period { x } else { x % period };
        if rest.abs() > self.high { rest - period.copysign(rest) } else { rest }
    }

    /// Whether there is a wall on the side of this cell.
    pub fn has_side(&self, cell: i32) -> bool {
        if cell > 0 { self.high.is_finite() } else { self.low.is_finite() }
    }

    /// For a cell other than 0.
    #[inline]
    pub fn crossing(&self, cell: i32) -> Crossing {
        let (near, far) = if cell > 0 { (self.high, self.low) } else { (self.low, self.high) };
        let is_mirrored = !self.wraps && cell % 2 != 0;
        let between = match cell.abs() - 1 {
            0 => Double::ZERO,
            cells => Double::sum(self.high, -self.low) * Double::from(f64::from(cells)),
        };
        Crossing { query_wall: near, between, reference_wall: if is_mirrored { near } else { far } }
    }

    /// A Gaussian's value at its own centre, with all its images, to a few roundings.
    pub fn own_sum(&self, x: f64, width: f64) -> f64 {
        if width >= self.flat_width() {
            return TAU.sqrt() * (width / self.length());
        }
        let mut sum = 1.0;
        for side in [-1, 1].into_iter().filter(|&side| self.has_side(side)) {
            for cells in 1..=if self.is_closed() { i32::MAX } else { 1 } {
                let crossing = self.crossing(side * cells);
                let distance = (crossing.of_query(x) + crossing.of_reference(x)) / width;
                if distance > GAUSSIAN_REACH {
                    break;
                }
                sum += (-0.5 * distance * distance).exp();
            }
        }
        sum
    }

    /// The distance from a query to a point's image in any cell, with either sign.
    pub fn distance(&self, cell: i32, query: f64, reference: f64) -> Double {
        if cell == 0 {
            return Double::sum(query, -reference);
        }
        let Crossing { query_wall, between, reference_wall } = self.crossing(cell);
        let leg = |a: f64, b: f64| Double::sum(a.max(b), -a.min(b));
        leg(query, query_wall) + between + leg(reference, reference_wall)
    }
}

impl Crossing {
    /// The first leg.
    #[inline(always)]
    pub fn of_query(&self, query: f64) -> f64 {
        (query - self.query_wall).abs()
    }

    /// The other two.
    #[inline(always)]
    pub fn of_reference(&self, reference: f64) -> f64 {
        self.between.high + (reference - self.reference_wall).abs()
    }
}
