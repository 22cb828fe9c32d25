//! The Gaussian kernel.

use dualtree_core::{Block, BlockError, InstructionSet, Kernel};

use super::gaussian_block;

/// exp(−d²/2), with d in bandwidths.
#[derive(Clone, Copy, Debug, Default)]
pub struct Gaussian;

impl Kernel for Gaussian {
    fn value(&self, squared_distance: f64) -> f64 {
        (-0.5 * squared_distance).exp()
    }

    fn log_value(&self, squared_distance: f64) -> f64 {
        -0.5 * squared_distance
    }

    fn log_value_precisely(&self, squared_distance: [f64; 2]) -> [f64; 2] {
        squared_distance.map(|part| -0.5 * part)
    }

    fn log_value_beyond_squares(&self, distance: f64) -> f64 {
        -0.5 * distance * distance
    }

    fn values(&self, set: InstructionSet, squared_distances: &mut [f64]) {
        dfgt_simd::exp_in_place(set, -0.5, squared_distances);
    }

    fn reach(&self, log_value: f64) -> f64 {
        (-2.0 * log_value).max(0.0)
    }

    fn falls_gently(&self) -> bool {
        true
    }

    fn sum_block(&self, block: &mut Block<'_>) -> BlockError {
        gaussian_block::sum(block).unwrap_or_else(|| block.sum_by_differences())
    }

    fn sum_own_block(&self, block: &mut Block<'_>) -> BlockError {
        self.sum_block(block)
    }
}
