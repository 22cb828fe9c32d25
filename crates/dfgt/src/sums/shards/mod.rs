//! The steps of a sum whose points are shared out among machines. Moving data between the steps is
//! left to a scheduler, such as Dask. `docs/mathematics/shards.md` derives the bound.
//!
//! 1. The weights are [tallied](Tally), which fixes the [`Job`], and a [`Partition`] of space sends
//!    each point to a shard.
//! 2. For a Gaussian in few dimensions, each shard is [condensed](Job::condense) to what its
//!    neighbours need. A first round sums a shard and its [`Halo`], and certifies most queries.
//! 3. The others are summed over their [own shard](Job::second_round), and then as [`Travellers`]
//!    they [visit](Job::visit) each shard that can matter to them.
//! 4. The partial sums are [added](Job::add) and [finished](Job::finish).

mod cloud;
mod condense;
mod first_round;
mod job;
mod lattice;
mod partition;
mod region;
mod second_round;
mod spread;
mod tally;
mod units;

pub use cloud::{Cloud, Shard};
pub use condense::Condensed;
pub use first_round::Halo;
pub use job::{Job, Partial, Request};
pub use partition::{Partition, Split};
pub use region::Region;
pub use second_round::{Atlas, Source, Travellers};
pub use tally::Tally;
