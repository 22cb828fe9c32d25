//! Axis-aligned boxes and the distances between them.

/// A view of an axis-aligned box.
///
/// Distances between two boxes run over the axes that both have. Each gap or span is one
/// subtraction of input coordinates, so it is accurate however far the boxes are from the origin.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BoundingBox<'a> {
    lower: &'a [f64],
    upper: &'a [f64],
}

impl<'a> BoundingBox<'a> {
    /// The box between two corners, or `None` unless they are equally long and in order.
    pub fn new(lower: &'a [f64], upper: &'a [f64]) -> Option<Self> {
        let valid = lower.len() == upper.len() && lower.iter().zip(upper).all(|(l, u)| l <= u);
        valid.then_some(Self { lower, upper })
    }

    /// The box that holds one point.
    #[inline]
    pub fn point(point: &'a [f64]) -> Self {
        Self { lower: point, upper: point }
    }

    /// Views the lower corner followed by the upper one.
    #[inline]
    pub(crate) fn from_corners(corners: &'a [f64]) -> Self {
        let (lower, upper) = corners.split_at(corners.len() / 2);
        Self { lower, upper }
    }

    /// The number of axes.
    #[inline]
    pub fn dim(self) -> usize {
        self.lower.len()
    }

    /// The least coordinate on each axis.
    #[inline]
    pub fn lower(self) -> &'a [f64] {
        self.lower
    }

    /// The greatest coordinate on each axis.
    #[inline]
    pub fn upper(self) -> &'a [f64] {
        self.upper
    }

    /// The side on an axis, which must be below [`dim`](Self::dim), as for all that take one.
    #[inline]
    pub fn width(self, axis: usize) -> f64 {
        self.upper[axis] - self.lower[axis]
    }

    /// The middle on an axis, as rounded. It lies within the box.
    #[inline]
    pub fn centre(self, axis: usize) -> f64 {
        self.lower[axis] + 0.5 * self.width(axis)
    }

    /// The greatest distance from [`centre`](Self::centre) on an axis. It exceeds half the width
    /// where the box is only a few floating-point numbers wide.
    #[inline]
    pub fn radius(self, axis: usize) -> f64 {
        let centre = self.centre(axis);
        larger(centre - self.lower[axis], self.upper[axis] - centre)
    }

    /// The least distance to the other box along an axis.
    #[inline]
    pub fn gap(self, other: BoundingBox<'_>, axis: usize) -> f64 {
        let (below, above) =
            (self.lower[axis] - other.upper[axis], other.lower[axis] - self.upper[axis]);
        larger(larger(below, above), 0.0)
    }

    /// The greatest distance to the other box along an axis.
    #[inline]
    pub fn span(self, other: BoundingBox<'_>, axis: usize) -> f64 {
        larger(self.upper[axis] - other.lower[axis], other.upper[axis] - self.lower[axis])
    }

    /// The least squared distance between a point of this box and one of the other.
    pub fn least_squared_distance(self, other: BoundingBox<'_>) -> f64 {
        (0..self.dim().min(other.dim())).map(|axis| self.gap(other, axis).powi(2)).sum()
    }

    /// The greatest squared distance between a point of this box and one of the other.
    pub fn greatest_squared_distance(self, other: BoundingBox<'_>) -> f64 {
        (0..self.dim().min(other.dim())).map(|axis| self.span(other, axis).powi(2)).sum()
    }
}

/// `f64::max` without its handling of NaN, which costs several instructions.
#[inline(always)]
fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}
