//! Seeded point sets, for tests and benchmarks.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use spatial_tree::Points;

use crate::Error;

/// Points from the standard normal distribution.
///
/// # Errors
/// If the dimension or the count is out of the range of [`Points`], as for all in this module.
pub fn normal(count: usize, dim: usize, seed: u64) -> Result<Points<'static>, Error> {
    let values = ChaCha8Rng::seed_from_u64(seed).sample_iter::<f64, _>(StandardNormal);
    Ok(Points::new(Vec::from_iter(values.take(count * dim)), dim)?)
}

/// Points spread evenly over the bounding box of others, of which there must be some.
pub fn spread_over(others: &Points<'_>, count: usize, seed: u64) -> Result<Points<'static>, Error> {
    let extent = |axis: usize| {
        let column = || others.rows().map(|point| point[axis]);
        (column().fold(f64::INFINITY, f64::min), column().fold(f64::NEG_INFINITY, f64::max))
    };
    let extents: Vec<_> = (0..others.dim()).map(extent).collect();
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let draw = |&(low, high): &(f64, f64)| (low + random.random::<f64>() * (high - low)).min(high);
    let values = extents.iter().cycle().take(count * others.dim()).map(draw);
    Ok(Points::new(Vec::from_iter(values), others.dim())?)
}

/// Clumps like a survey's: normal clusters in the unit cube, whose widths vary by a factor of 30
/// and by axis, on an even background of a tenth of the points.
///
/// The clusters depend on the seed but not on the count, so a larger set is a denser sample of the
/// same distribution.
pub fn clustered(
    count: usize,
    dim: usize,
    clusters: usize,
    seed: u64,
) -> Result<Points<'static>, Error> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let spacing = (clusters as f64).powf(-1.0 / dim as f64);
    let mut shape = |_| {
        let width = 0.3 * spacing * 30.0_f64.powf(-random.random::<f64>());
        Vec::from_iter(
            (0..dim).map(|_| (random.random::<f64>(), width * random.random_range(0.3..1.0))),
        )
    };
    let shapes: Vec<_> = (0..clusters).map(&mut shape).collect();
    let mut values = Vec::with_capacity(count * dim);
    for _ in 0..count {
        if shapes.is_empty() || random.random_bool(0.1) {
            values.extend((0..dim).map(|_| random.random::<f64>()));
        } else {
            let axes = shapes[random.random_range(0..clusters)].iter();
            values.extend(
                axes.map(|(mean, width)| mean + width * random.sample::<f64, _>(StandardNormal)),
            );
        }
    }
    Ok(Points::new(values, dim)?)
}
