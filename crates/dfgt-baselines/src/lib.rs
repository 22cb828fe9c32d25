#![doc = include_str!("../README.md")]

mod columns;
mod direct;
mod error;
mod fft;
mod fgt;
mod ifgt;
mod naive;
mod paper;
mod problem;
pub mod synthetic;

pub use error::Error;
pub use fft::Fft;
pub use fgt::Fgt;
pub use ifgt::Ifgt;
pub use naive::Naive;
pub use paper::PaperRules;
pub use problem::{Limits, Method, Problem};
