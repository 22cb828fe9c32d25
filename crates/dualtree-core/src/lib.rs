#![doc = include_str!("../README.md")]

mod approximator;
mod block;
mod centroid;
mod cheaper;
mod compensated;
mod differences;
mod error;
mod kernel;
mod masses;
mod metric;
mod options;
mod references;
mod scale;
mod stats;
mod summation;
mod sums;
mod traversal;

pub use approximator::{Accepted, Approximator, Offer, Pair, QueryNode, Setting};
pub use block::{Block, BlockError};
pub use centroid::Centroid;
pub use cheaper::Cheaper;
pub use dfgt_simd::InstructionSet;
pub use error::Error;
pub use kernel::Kernel;
pub use options::{Options, Progress};
pub use references::References;
pub use scale::Scale;
pub use spatial_tree::{self, BoundingBox, KdTree, NodeId, Points};
pub use stats::{MethodCount, Stats};
pub use summation::{Queries, Summation};
pub use sums::{Bounds, PairMean, Sums};
