//! What the traversal would take for a query, for the lattice to be compared with.
//!
//! These are nanoseconds on one Zen 4 core, fitted to evenly spread points in one to five
//! dimensions. They are right to within a factor of two or three, and only steer.

use gauss_lattice::Density;
use spatial_tree::NodeId;

use super::scene::Scene;

/// A query, whatever its base cases.
const DIRECT_QUERY: f64 = 30.0;
/// One pair of points in a base case, at no digits of accuracy and for each digit.
const PAIR: (f64, f64) = (0.4, 0.05);
/// How much faster a pair is when nothing is pruned.
const LONG_RUN_GAIN: f64 = 4.0;
/// A leaf's box adds about this many queries' worth of room to the references that it meets.
const LEAF_QUERIES: f64 = 30.0;
/// A query, whatever its series.
const SERIES_QUERY: f64 = 10.0;
/// One term of a series, at a query and a reference together.
const TERM: f64 = 0.3;
/// One term of a series, translated between two boxes one bandwidth wide.
const TRANSLATED_TERM: f64 = 6.0;

pub(crate) struct TreeCosts {
    dim: i32,
    references: f64,
    pair: f64,
    /// The side of a cube as large as the ball of references that matter, in bandwidths.
    reach: f64,
    /// The boxes one bandwidth wide that lie in that cube and among the references.
    neighbours: f64,
    /// The terms of a series along an axis, for such a box.
    order: f64,
    series_factor: f64,
}

impl TreeCosts {
    pub fn new(scene: &Scene<'_>, rtol: f64) -> Self {
        let tree = scene.references;
        let bounds = tree.bounds(NodeId::ROOT);
        let reach = 1.75 * (5.0 - 2.0 * rtol.ln()).sqrt();
        let boxes = |(axis, width): (usize, &f64)| (bounds.width(axis) / width).clamp(1.0, reach);
        Self {
            dim: tree.dim() as i32,
            references: tree.site_count() as f64,
            pair: PAIR.0 - PAIR.1 * rtol.log10(),
            reach,
            neighbours: scene.bandwidths.iter().enumerate().map(boxes).product(),
            order: 3.0 - 1.6 * rtol.log10(),
            series_factor: 1.0,
        }
    }

    /// For one of several sums, whose pairs and series take these multiples of a lone sum's time.
    pub fn times(self, pairs: f64, series: f64) -> Self {
        Self { pair: self.pair * pairs, series_factor: self.series_factor * series, ..self }
    }

    /// By base cases over all the references, which run several times as fast as those over a few.
    pub fn brute_force(&self) -> f64 {
        self.pair * self.references / LONG_RUN_GAIN
    }

    /// By base cases.
    pub fn direct(&self, density: Density) -> f64 {
        let leaf_side = (LEAF_QUERIES / density.queries).powf(f64::from(self.dim).recip());
        let pairs = density.references * (leaf_side + self.reach).powi(self.dim);
        DIRECT_QUERY + self.pair * pairs.min(self.references)
    }

    /// By series, where the points lie in boxes of about this radius in bandwidths.
    pub fn series(&self, density: Density, radius: f64) -> f64 {
        let order = self.order / (1.0 - radius.min(1.0).ln());
        let terms: f64 = if self.dim > 3 {
            // The factorised series takes over, and is cut off by total degree.
            (1..=self.dim).map(|axes| (order / f64::from(axes)).max(1.0)).product()
        } else {
            order.max(1.0).powi(self.dim)
        };
        let term = TERM + TRANSLATED_TERM * self.neighbours / density.queries;
        self.series_factor * (SERIES_QUERY + terms * term)
    }
}
