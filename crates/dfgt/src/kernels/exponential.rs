//! The exponential kernel.

use dualtree_core::{InstructionSet, Kernel};
use fearless_simd::dispatch;

/// exp(−d), with d in bandwidths.
pub(crate) struct Exponential;

impl Kernel for Exponential {
    fn value(&self, squared_distance: f64) -> f64 {
        (-squared_distance.sqrt()).exp()
    }

    fn log_value(&self, squared_distance: f64) -> f64 {
        -squared_distance.sqrt()
    }

    fn log_value_precisely(&self, [high, low]: [f64; 2]) -> [f64; 2] {
        let root = high.sqrt();
        [-root, if root > 0.0 { (root.mul_add(root, -high) - low) / (2.0 * root) } else { 0.0 }]
    }

    fn log_value_beyond_squares(&self, distance: f64) -> f64 {
        -distance
    }

    fn values(&self, set: InstructionSet, squared_distances: &mut [f64]) {
        dispatch!(set.level(), _simd => {
            for x in &mut *squared_distances {
                *x = x.sqrt();
            }
        });
        dfgt_simd::exp_in_place(set, -1.0, squared_distances);
    }

    fn falls_gently(&self) -> bool {
        true
    }

    fn reach(&self, log_value: f64) -> f64 {
        log_value.min(0.0).powi(2)
    }
}
