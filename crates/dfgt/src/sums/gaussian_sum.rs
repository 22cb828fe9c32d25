//! Which methods make up a Gaussian sum.

use dualtree_core::{
    Cheaper, Error, Estimate, KdTree, References, Round, Setting, Summation, Task,
};

use crate::sums::columns::JointGaussians;
use crate::sums::lattice::DenseRegions;
use crate::sums::tilted::Tilted;
use crate::{Factorised, Gaussian, Hermite};

/// The traversal's series. Hermite's offers take longer to work out, so it is asked second.
pub(crate) type Series = Cheaper<Factorised, Hermite>;

pub(crate) fn summation(
    references: &References,
    widths: &[f64],
) -> Result<Summation<Gaussian, Series>, Error> {
    let summation = without_tilting(references, widths)?;
    Ok(summation.with_part(Round::Second, |setting| Tilted::new(&setting, estimate_patch)))
}

/// Its first round leaves no faint query open.
pub(crate) fn without_tilting(
    references: &References,
    widths: &[f64],
) -> Result<Summation<Gaussian, Series>, Error> {
    let series =
        |setting: Setting| Cheaper(Factorised::new(setting.clone()), Hermite::new(setting));
    let summation = Summation::with_approximator(references, Gaussian, widths, series)?;
    let summation = summation.with_joint_part(JointGaussians);
    Ok(summation.with_part(Round::First, |_| DenseRegions))
}

/// A patch of tilted queries gets the same first round as any others.
fn estimate_patch(
    references: &References,
    queries: &KdTree,
    rtol: f64,
    task: &Task<'_>,
) -> Result<Vec<Estimate>, Error> {
    summation(references, &[1.0])?.estimate(queries, rtol, task)
}
