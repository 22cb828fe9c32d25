//! The constants that affect only speed. The certificate holds whatever their values.
//!
//! Costs are in pairs of points summed directly, and lengths in bandwidths.

// The budget. Its shares leave a twentieth of the tolerance for rounding.

/// The share of the relative tolerance that absolute errors may take.
pub(crate) const ABSOLUTE_SHARE: f64 = 0.6;
/// The share of it that each base case and each approximation may take as a relative error.
pub(crate) const RELATIVE_SHARE: f64 = 0.35;
/// No relative error is allowed to be greater, since bounds on them are first order.
pub(crate) const GREATEST_RELATIVE_ERROR: f64 = 0.005;
/// The share of `atol` that is spent. Under a half lets a sum that cannot be told from 0 become 0.
pub(crate) const ATOL_SHARE: f64 = 0.48;
/// The share of each summand's allowance that is pooled, and divided evenly among them all.
pub(crate) const POOLED_SHARE: f64 = 0.2;
/// The share of the tolerance that the parts get, where an embedding's rounding is still to come.
pub(crate) const SHARE_BEFORE_DISPLACEMENT: f64 = 0.8;
/// No allowance is below this share of the error that underflow may cause in any case.
pub(crate) const UNDERFLOW_SHARE: f64 = 1.0 / 16.0;
/// The share of what is left that a query node with children may spend.
pub(crate) const SHARE_ABOVE_LEAVES: f64 = 0.7;
/// The share of what is left for a leaf's first base case, which is run to raise the floor.
pub(crate) const SHARE_OF_FIRST_BLOCKS: f64 = 0.125;
/// The share of what is left that may go on whole nodes that the raised floor makes negligible.
pub(crate) const SHARE_OF_DROPPED_NODES: f64 = 0.25;
/// In an exact sum, the share of the certified tolerance that an exact approximator's rounding may take.
pub(crate) const EXACT_ROUNDING_SHARE: f64 = 0.4;

// The general base case.

/// Pairs are tested before the kernel is called if the queries' box is this many times its reach.
pub(crate) const SPARSE_SIZE: f64 = 4.0;

// After a first part.

/// If at most one in this many of a leaf's sites is left open, those are summed one by one.
/// Otherwise the whole leaf is summed again.
pub(crate) const SITES_A_STRAGGLER: usize = 10;

// Sifting.

/// A reference node is split while it is this many times as large as the query node.
pub(crate) const SPLIT_RATIO: f64 = 1.3;
/// A leaf's floor is taken at each query if the open nodes may add this many times as much.
pub(crate) const WEAK_FLOOR: f64 = 64.0;
/// Only nodes within this squared distance count towards that floor.
pub(crate) const NEAR_SQUARED: f64 = 4.0;
/// One of them must be smaller than this, or its mean says little.
pub(crate) const COMPACT_SIZE: f64 = 8.0;
/// And it must have this many sites, or summing it directly is as cheap.
pub(crate) const FULL_NODE: usize = 512;
/// With more near nodes than this, that floor costs more than it saves.
pub(crate) const MOST_NEAR_NODES: usize = 128;
/// A leaf sums its nearest nodes first if all may add this many times its floor.
pub(crate) const NEAREST_FIRST: f64 = 16.0;

// Taking a leaf's queries one by one.

/// The cost of scoring and sifting one node.
pub(crate) const NODE_COST: f64 = 300.0;
/// The cost of reading one reference for a base case, however few the queries.
pub(crate) const GATHER_COST: f64 = 10.0;
/// The cost of starting and finishing a group.
pub(crate) const GROUP_COST: f64 = 3000.0;
/// A node that is still open is taken to end as this many sites at most.
pub(crate) const SITES_OF_OPEN_NODE: usize = 64;
/// The share of a base case's pairs that is taken to be within reach.
pub(crate) const SHARE_IN_REACH: f64 = 0.5;
/// The length of a leaf's list at which single queries are first tried.
pub(crate) const FIRST_PROBE: usize = 96;
/// How many queries are tried before the leaf is given up.
pub(crate) const TRIALS: usize = 3;

// Leaving faint queries to the second round.

/// They are left if this share of the most that they can get comes from faint kernel values.
pub(crate) const FAINT_SHARE: f64 = 0.99;
/// A group of fewer queries than this has a small box, against which the bounds are good.
pub(crate) const FEW_QUERIES: usize = 16;
/// With fewer open references than this, the base case is cheap however poor the bounds.
pub(crate) const FEW_REFERENCES: usize = 2048;

// The descent.

/// A node with nothing left open is finished whole if it has no more queries than this.
pub(crate) const FINISH_WHOLE: usize = 2048;
/// A subtree is offered to other threads if it has more than one in this many of the queries.
pub(crate) const MOST_TASKS: usize = 512;
/// The work of scoring and sifting one node, as the monitor counts it.
pub(crate) const NODE_WORK: u64 = 2048;
/// The work of finishing one query, as the monitor counts it.
pub(crate) const QUERY_WORK: u64 = 256;

// The survey that gives summands a shared floor.

/// It does not split a query node with fewer sites than this.
pub(crate) const SURVEY_SITES: usize = 512;
/// Nor one smaller than this.
pub(crate) const SURVEY_SIZE: f64 = 0.5;
/// It follows this many reference nodes down the query tree.
pub(crate) const SURVEY_BEAM: usize = 24;
