//! An [`AnyKernel`] as the function that `dualtree-core` sums.

use dualtree_core::{Block, BlockError, InstructionSet, Kernel as Function, Scale};

use super::bounded::{Quartic, Triweight};
use super::cauchy::Cauchy;
use super::matern::{EXPONENTIAL, MATERN_32, MATERN_52};
use super::{
    AnyKernel, Bounded, Cosine, CustomKernel, Epanechnikov, Gaussian, Kernel, Linear, Mixture,
    Tophat, mixture,
};

/// Stands for the function that a bare [`Kernel::Custom`] lacks. No sum accepts it.
struct Missing;

impl Function for Missing {
    fn value(&self, _: f64) -> f64 {
        f64::NAN
    }
}

impl AnyKernel {
    pub(super) fn function(self) -> &'static dyn Function {
        match self.kind {
            Kernel::Gaussian => &Gaussian,
            Kernel::Epanechnikov => &Bounded(Epanechnikov),
            Kernel::Tophat => &Bounded(Tophat),
            Kernel::Exponential => &EXPONENTIAL,
            Kernel::Linear => &Bounded(Linear),
            Kernel::Cosine => &Bounded(Cosine),
            Kernel::Quartic => &Bounded(Quartic),
            Kernel::Triweight => &Bounded(Triweight),
            Kernel::Matern32 => &MATERN_32,
            Kernel::Matern52 => &MATERN_52,
            Kernel::Cauchy => &Cauchy,
            Kernel::Custom => self.custom.map_or(&Missing, |custom| custom.kernel()),
        }
    }
}

impl Function for AnyKernel {
    fn value(&self, squared_distance: f64) -> f64 {
        self.function().value(squared_distance)
    }

    fn log_value(&self, squared_distance: f64) -> f64 {
        self.function().log_value(squared_distance)
    }

    fn log_value_precisely(&self, squared_distance: [f64; 2]) -> [f64; 2] {
        self.function().log_value_precisely(squared_distance)
    }

    fn log_value_beyond_squares(&self, distance: f64) -> f64 {
        self.function().log_value_beyond_squares(distance)
    }

    fn log_value_beyond_floats(&self, log_distance: f64) -> f64 {
        self.function().log_value_beyond_floats(log_distance)
    }

    fn values(&self, set: InstructionSet, squared_distances: &mut [f64]) {
        self.function().values(set, squared_distances);
    }

    fn rough_values(
        &self,
        set: InstructionSet,
        allowed: BlockError,
        squared_distances: &mut [f64],
    ) -> f64 {
        self.function().rough_values(set, allowed, squared_distances)
    }

    fn reach(&self, log_value: f64) -> f64 {
        self.function().reach(log_value)
    }

    fn falls_gently(&self) -> bool {
        self.function().falls_gently()
    }

    fn polynomial(&self) -> Option<&[f64]> {
        self.function().polynomial()
    }

    fn bound_in_disc(&self, centre: f64, radius: f64) -> Option<f64> {
        match self.custom {
            Some(custom) if custom.mixture().is_some() => {
                let own = custom.kernel().bound_in_disc(centre, radius);
                own.or_else(|| mixture::bound_in_disc(self, centre, radius))
            }
            _ => self.function().bound_in_disc(centre, radius),
        }
    }

    fn sum_block(&self, block: &mut Block<'_>) -> BlockError {
        self.function().sum_block(block)
    }

    fn sum_own_block(&self, block: &mut Block<'_>) -> BlockError {
        self.function().sum_own_block(block)
    }
}

impl CustomKernel for AnyKernel {
    fn name(&self) -> &'static str {
        Self::name(*self)
    }

    fn integral(&self, dim: usize) -> Option<Scale> {
        self.is_density(dim).then(|| Self::integral(*self, dim))
    }

    fn mixture(&self) -> Option<Mixture> {
        match self.kind {
            Kernel::Exponential => Some(EXPONENTIAL.mixture()),
            Kernel::Matern32 => Some(MATERN_32.mixture()),
            Kernel::Matern52 => Some(MATERN_52.mixture()),
            Kernel::Cauchy => Some(Cauchy.mixture()),
            Kernel::Custom => self.custom?.mixture().cloned(),
            _ => None,
        }
    }
}
