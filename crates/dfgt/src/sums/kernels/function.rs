//! A named [`Kernel`] as the function that `dualtree-core` sums.

use dualtree_core::{Block, BlockError, InstructionSet, Kernel as Function, Scale};

use super::bounded::{Quartic, Triweight};
use super::cauchy::Cauchy;
use super::matern::{EXPONENTIAL, MATERN_32, MATERN_52};
use super::{
    Bounded, Cosine, CustomKernel, Epanechnikov, Gaussian, Kernel, Linear, Mixture, Tophat, mixture,
};

impl Kernel {
    pub(super) fn function(self) -> &'static dyn Function {
        match self {
            Self::Gaussian => &Gaussian,
            Self::Epanechnikov => &Bounded(Epanechnikov),
            Self::Tophat => &Bounded(Tophat),
            Self::Exponential => &EXPONENTIAL,
            Self::Linear => &Bounded(Linear),
            Self::Cosine => &Bounded(Cosine),
            Self::Quartic => &Bounded(Quartic),
            Self::Triweight => &Bounded(Triweight),
            Self::Matern32 => &MATERN_32,
            Self::Matern52 => &MATERN_52,
            Self::Cauchy => &Cauchy,
            Self::Custom(handle) => handle.kernel(),
        }
    }
}

impl Function for Kernel {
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
        match self {
            Self::Custom(handle) if handle.mixture().is_some() => {
                let own = handle.kernel().bound_in_disc(centre, radius);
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

impl CustomKernel for Kernel {
    fn name(&self) -> &'static str {
        Self::name(*self)
    }

    fn integral(&self, dim: usize) -> Option<Scale> {
        self.is_density(dim).then(|| Self::integral(*self, dim))
    }

    fn mixture(&self) -> Option<Mixture> {
        match self {
            Self::Exponential => Some(EXPONENTIAL.mixture()),
            Self::Matern32 => Some(MATERN_32.mixture()),
            Self::Matern52 => Some(MATERN_52.mixture()),
            Self::Cauchy => Some(Cauchy.mixture()),
            Self::Custom(handle) => handle.mixture().cloned(),
            _ => None,
        }
    }
}
