#![doc = include_str!("../README.md")]

mod bounding_box;
mod build;
mod error;
mod kd_tree;
mod partition;
mod points;
mod subset;

pub use bounding_box::BoundingBox;
pub use build::KdTreeBuilder;
pub use error::Error;
pub use kd_tree::{KdTree, NodeId};
#[cfg(feature = "nalgebra")]
pub use nalgebra;
pub use points::Points;
