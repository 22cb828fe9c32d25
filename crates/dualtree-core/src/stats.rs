//! Counts of what a run did.

/// How much of a sum one method handled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct MethodCount {
    /// [`Stats::DIRECT`], or the name in an approximator's [`Offer`](crate::Offer).
    pub method: &'static str,
    /// The pairs of a query node and a reference node.
    pub node_pairs: u64,
    /// The pairs of points in those. Over all methods they add up to queries × references, once for
    /// each sign in each column of weights. Those that the first round left count as the centroid's.
    pub point_pairs: u64,
}

/// What became of the pairs of nodes that were put to an [`Approximator`](crate::Approximator).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Offers {
    /// Its offer was taken.
    pub accepted: u64,
    /// It made no offer.
    pub withheld: u64,
    /// Its offer's error was beyond the tolerance, or was not a number.
    pub too_inaccurate: u64,
    /// Its offer cost more than summing the pair directly.
    pub too_costly: u64,
}

impl Offers {
    /// Whether it was asked, and yet never used. The other counts say why.
    pub fn all_declined(&self) -> bool {
        self.accepted == 0 && *self != Self::default()
    }

    pub(crate) fn merge(&mut self, other: Self) {
        self.accepted += other.accepted;
        self.withheld += other.withheld;
        self.too_inaccurate += other.too_inaccurate;
        self.too_costly += other.too_costly;
    }
}

/// Counts of pairs by method. They do not depend on the number of threads.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Stats {
    methods: Vec<MethodCount>,
    parts: Vec<MethodCount>,
    pub(crate) offers: Offers,
    pub(crate) redone: u64,
    pub(crate) redone_pairs: u64,
}

impl Stats {
    /// The name under which the base case is counted.
    pub const DIRECT: &'static str = "direct";

    /// Each method that was used, in alphabetical order.
    pub fn methods(&self) -> &[MethodCount] {
        &self.methods
    }

    /// What each [`Part`](crate::Part) of the first round took, by its [name](crate::Part::name).
    /// These pairs are among those of its [method](crate::Part::method).
    pub fn parts(&self) -> &[MethodCount] {
        &self.parts
    }

    /// How the approximator's offers fared. One that is never chosen passes every test of accuracy,
    /// so look at [`Offers::all_declined`] when you write one.
    pub fn offers(&self) -> Offers {
        self.offers
    }

    /// The pairs of points that a method handled.
    pub fn point_pairs(&self, method: &str) -> u64 {
        self.methods
            .iter()
            .find(|count| count.method == method)
            .map_or(0, |count| count.point_pairs)
    }

    /// The queries that the first round left or could not certify, and which were summed again with
    /// exponents of their own.
    pub fn redone_queries(&self) -> u64 {
        self.redone
    }

    /// The pairs of points that were summed directly for those queries.
    pub fn redone_pairs(&self) -> u64 {
        self.redone_pairs
    }

    /// Adds another run's counts to these.
    pub fn merge(&mut self, other: &Self) {
        for count in &other.methods {
            self.count(count.method, count.node_pairs, count.point_pairs);
        }
        for count in &other.parts {
            self.count_part(count.method, count.node_pairs, count.point_pairs);
        }
        self.offers.merge(other.offers);
        self.redone += other.redone;
        self.redone_pairs += other.redone_pairs;
    }

    pub(crate) fn count(&mut self, method: &'static str, node_pairs: u64, point_pairs: u64) {
        add(&mut self.methods, method, node_pairs, point_pairs);
    }

    pub(crate) fn count_part(&mut self, name: &'static str, node_pairs: u64, point_pairs: u64) {
        add(&mut self.parts, name, node_pairs, point_pairs);
    }
}

fn add(counts: &mut Vec<MethodCount>, method: &'static str, node_pairs: u64, point_pairs: u64) {
    if let Some(count) = counts.iter_mut().find(|count| count.method == method) {
        count.node_pairs += node_pairs;
        count.point_pairs = count.point_pairs.saturating_add(point_pairs);
    } else if node_pairs > 0 {
        counts.push(MethodCount { method, node_pairs, point_pairs });
        counts.sort_by_key(|count| count.method);
    }
}
