#![doc = include_str!("../README.md")]

mod accumulate;
mod basis;
mod bounds;
mod envelope;
mod error;
mod evaluate;
mod expansion;
mod frame;
mod orders;
pub mod paper;
mod product;
mod tensor;
mod translate;
mod workspace;

pub use basis::hermite_functions;
pub use bounds::{Separation, Truncation};
pub use dfgt_simd::InstructionSet;
pub use error::Error;
pub use expansion::{FarField, Local};
pub use frame::Frame;
pub use orders::Orders;
pub use workspace::Workspace;
