//! Which methods make up a Gaussian sum.

use dualtree_core::{Cheaper, Error, References, Setting, Summation};

use crate::{Factorised, Gaussian, Hermite};

/// The traversal's series. Hermite's offers take longer to work out, so it is asked second.
pub(crate) type Series = Cheaper<Factorised, Hermite>;

pub(crate) fn summation(
    references: &References,
    widths: &[f64],
) -> Result<Summation<Gaussian, Series>, Error> {
    let series =
        |setting: Setting| Cheaper(Factorised::new(setting.clone()), Hermite::new(setting));
    Summation::with_approximator(references, Gaussian, widths, series)
}
