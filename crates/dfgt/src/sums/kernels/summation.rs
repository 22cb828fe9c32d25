//! Which methods make up the sum of a kernel other than the Gaussian.

use dualtree_core::{Error, Polynomials, References, Round, Summation};

use super::mixture::ByGaussians;
use super::{AnyKernel, CustomKernel};

pub(crate) fn general_summation(
    references: &References,
    kernel: AnyKernel,
    widths: &[f64],
) -> Result<Summation<AnyKernel, Polynomials>, Error> {
    let summation = Summation::with_polynomials(references, kernel, widths)?;
    if let Some(custom) = kernel.custom {
        custom.check_mixture()?;
    }
    let Some(mixture) = kernel.mixture() else { return Ok(summation) };
    Ok(summation.with_part(Round::First, move |_| ByGaussians { kernel, mixture: mixture.clone() }))
}
