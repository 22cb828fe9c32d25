//! Calling the kernel, as roughly as a block allows.

use crate::kernel::VALUE_ERROR;
use crate::margins::SMALL_ROUNDING;
use crate::{Block, BlockError, InstructionSet, Kernel};

pub(super) struct Evaluator<'a> {
    kernel: &'a dyn Kernel,
    set: InstructionSet,
    /// For one value. The absolute part is also the most that a reference beyond reach can add.
    pub allowed: BlockError,
    /// The greatest relative error that the kernel has owned up to.
    roughness: f64,
}

impl<'a> Evaluator<'a> {
    pub fn new(block: &Block<'a>) -> Self {
        let absolute = block.tolerance.absolute / block.weight * (1.0 - SMALL_ROUNDING);
        let allowed = BlockError::new(block.tolerance.relative, absolute);
        Self { kernel: block.kernel, set: block.set, allowed, roughness: 0.0 }
    }

    /// Replaces each squared distance with K.
    #[inline(always)]
    pub fn evaluate(&mut self, squared_distances: &mut [f64]) {
        let made = self.kernel.rough_values(self.set, self.allowed, squared_distances);
        self.roughness = self.roughness.max(if made.is_nan() { f64::INFINITY } else { made });
    }

    /// That of any value so far.
    pub fn relative_error(&self) -> f64 {
        VALUE_ERROR + self.roughness * (1.0 + SMALL_ROUNDING)
    }
}
