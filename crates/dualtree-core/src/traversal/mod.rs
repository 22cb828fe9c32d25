//! The dual-tree traversal: the part that can sum any query.
//!
//! It [descends](descent) the query tree with a list of open reference nodes. At each query node it
//! [scores](score) the list and [sifts](sift) it: a node is approximated within its share of the
//! budget, split, or kept for the children. What is kept at a leaf goes to the
//! [base case](base_case). Every error goes into a [tally], which ends as a ledger entry.
//!
//! It knows nothing of signs, logarithms, densities or bounds. `docs/architecture.md` has the
//! glossary. Each module here uses only those declared above it.

mod brief;

mod group;

mod tally;

mod score;

mod sift;

mod faint;
mod probe;

mod base_case;

mod descent;
mod survey;

pub(crate) use brief::Brief;
pub(crate) use descent::Traverse;
pub(crate) use survey::survey;
