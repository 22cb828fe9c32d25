//! What every series of one sum shares, and what is chosen for each.

use dualtree_core::Setting;

use super::monomials::Monomials;
use super::polynomial::Polynomials;
use crate::sums::kernels::TO_BASE_TWO;

#[derive(Debug)]
pub(super) struct Tables {
    pub setting: Setting,
    /// What differences of coordinates are multiplied by, so that K = 2^−|q − r|².
    pub scales: Vec<f64>,
    pub monomials: Monomials,
}

impl Tables {
    pub fn new(setting: Setting) -> Self {
        let scales = setting.bandwidths().iter().map(|h| TO_BASE_TWO / h).collect();
        Self { scales, monomials: Monomials::new(setting.tree().dim()), setting }
    }
}

/// The series chosen for a pair of nodes.
#[derive(Clone, Copy, Debug)]
pub struct Plan {
    pub(super) polynomials: &'static Polynomials,
    pub(super) degree: usize,
    /// Whether it is summed in single precision.
    pub(super) single: bool,
}
