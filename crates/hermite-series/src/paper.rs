//! The truncation bounds of Lee, Gray and Moore's three lemmas, and their choice of order.
//!
//! They ignore the distance between the boxes and hold only for small ones, so
//! [`Truncation`](crate::Truncation) is far sharper. They do not cover rounding.
//!
//! ```
//! use hermite_series::paper::Lemma;
//!
//! // Boxes that reach 0.2 bandwidths from their centres, in two dimensions.
//! let order = Lemma::FarToLocal.order(0.2, 2, 1e-3, 8).unwrap();
//! assert!(Lemma::FarToLocal.bound(0.2, 2, order) <= 1e-3);
//! ```

/// Which series is cut off. The paper has these three lemmas, so the list will not grow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Lemma {
    /// Evaluating a far field. The radius is the reference box's, and must be below 1.
    FarField,
    /// Accumulating a local expansion directly. The radius is the query box's, and must be below 1.
    DirectLocal,
    /// Converting a far field to a local expansion. The radius is the larger of the two boxes', and
    /// must be below ½.
    FarToLocal,
}

impl Lemma {
    /// The greatest error per unit of weight with `order` terms on each axis; infinite where the
    /// lemma does not hold.
    ///
    /// `radius` is half the longest side in bandwidths, side/2h. (The paper's pseudocode has
    /// side/4h for far-to-local, which its lemma does not allow.)
    pub fn bound(self, radius: f64, dim: usize, order: usize) -> f64 {
        let r = if self == Self::FarToLocal { 2.0 * radius } else { radius };
        if !(0.0..1.0).contains(&r) {
            return f64::INFINITY;
        }
        let power = r.powf(order as f64);
        // Past 170 the factorial overflows; leaving factors out only raises the bound.
        let root_factorial = (1..=order.min(170)).map(|n| n as f64).product::<f64>().sqrt();
        let (mut kept, mut lost) = ((1.0 - power) / (1.0 - r), power / root_factorial / (1.0 - r));
        if self == Self::FarToLocal {
            (kept, lost) = (kept * kept, lost * (2.0 - power) / (1.0 - r));
        }
        // The lemmas' binomial sum is (kept + lost)^D − kept^D, here without the subtraction.
        let step =
            |(error, exact): (f64, f64), _| (error * (kept + lost) + exact * lost, exact * kept);
        (0..dim).fold((0.0, 1.0), step).0
    }

    /// The least order up to `max_order` whose [`bound`](Self::bound) meets the tolerance.
    pub fn order(self, radius: f64, dim: usize, tolerance: f64, max_order: usize) -> Option<usize> {
        if self.bound(radius, dim, max_order) > tolerance {
            return None;
        }
        (1..=max_order).find(|&order| self.bound(radius, dim, order) <= tolerance)
    }
}
