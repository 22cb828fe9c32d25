//! Which problems are better summed directly. These figures affect only speed, and the digits of a
//! result beyond its tolerance.

/// The nanoseconds that a direct sum takes beyond what the trees do: for a pair of points, for each
/// axis of a pair, and for a query.
const PAIR_TIME: f64 = 0.7;
const AXIS_TIME: f64 = 0.05;
const QUERY_TIME: f64 = 50.0;
/// For a pair of places on the sphere, where there are no vector instructions to help.
const ANGLE_TIME: f64 = 60.0;
/// Nanoseconds to build two small trees and to hand a sum to other threads and back.
const TREE_OVERHEAD: f64 = 60_000.0;

/// Building a tree takes longer than summing this many queries directly.
const QUERIES_FOR_A_TREE: usize = 16;
/// And this many more for each axis, if the points must first be whitened in twice the precision.
const QUERIES_FOR_AN_AXIS: usize = 4;

/// The multiplications that one thread does in a few milliseconds.
const QUICK_PRODUCTS: f64 = 2e7;

/// The size of a problem.
#[derive(Clone, Copy, Debug)]
pub struct Size {
    /// The number of references.
    pub references: usize,
    /// The number of queries.
    pub queries: usize,
    /// The number of coordinates of a point.
    pub dim: usize,
}

impl Size {
    /// Whether a direct sum is no slower than the trees.
    pub fn is_small(self) -> bool {
        let pair = PAIR_TIME + AXIS_TIME * self.dim as f64;
        let query = self.references as f64 * pair + QUERY_TIME;
        self.queries as f64 * query <= TREE_OVERHEAD
    }

    /// As [`is_small`](Self::is_small), for the haversine distance.
    pub fn is_small_on_sphere(self) -> bool {
        self.references as f64 * self.queries as f64 * ANGLE_TIME <= TREE_OVERHEAD
    }

    /// Whether a direct sum is done sooner than the references' tree could be built.
    pub fn has_few_queries(self, with_matrix: bool) -> bool {
        let for_whitening = if with_matrix { QUERIES_FOR_AN_AXIS * self.dim } else { 0 };
        self.queries <= QUERIES_FOR_A_TREE + for_whitening
    }

    /// Whether a direct sum takes only a few milliseconds, at a bandwidth of any shape. If so it
    /// keeps to the calling thread; if not it may use rayon's current pool.
    pub fn is_quick(self) -> bool {
        let pairs = self.references as f64 * self.queries.max(1) as f64;
        let distances = pairs * (PAIR_TIME / AXIS_TIME + self.dim as f64);
        distances <= QUICK_PRODUCTS
            && whitens_quickly(self.references, self.dim)
            && whitens_quickly(self.queries, self.dim)
    }
}

/// Whether whitening this many points, and inverting the factor, is too little work to share.
pub(super) fn whitens_quickly(points: usize, dim: usize) -> bool {
    (points + dim) as f64 * (dim * (dim + 1) / 2) as f64 <= QUICK_PRODUCTS
}
