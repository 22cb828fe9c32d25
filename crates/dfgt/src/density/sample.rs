//! Drawing from an estimate.

use dualtree_core::Points;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::KernelDensity;
use crate::Error;

/// The points in input order, so that draws do not depend on the tree.
#[derive(Clone, Debug)]
pub(super) struct Urn {
    points: Points<'static>,
    /// The running total of the weights, or `None` if all are 1.
    totals: Option<Vec<f64>>,
}

impl Urn {
    fn new(estimate: &KernelDensity) -> Self {
        let totals = estimate.weights().map(|mut weights| {
            let mut largest = weights.iter().copied().fold(0.0, f64::max);
            // Weights that were given as logarithms may be out of range.
            if !(f64::MIN_POSITIVE / f64::EPSILON..=f64::MAX).contains(&largest) {
                let logs = estimate.sum.references().log_weights();
                let greatest = logs.clone().fold(f64::MIN, f64::max);
                weights = logs.map(|log| (log - greatest).exp()).collect();
                largest = 1.0;
            }
            let mut total = 0.0;
            for weight in &mut weights {
                total += *weight / largest;
                *weight = total;
            }
            weights
        });
        Self { points: estimate.points(), totals }
    }

    /// One uniform number picks the row, with weights or without. So equal weights draw as none do,
    /// and whole numbers as rows repeated in place do.
    fn draw(&self, rng: &mut impl Rng) -> &[f64] {
        let last = self.points.len() - 1;
        // This is below 1, and so its product with a total is below that total.
        let share: f64 = rng.random();
        let row = match &self.totals {
            Some(totals) => totals.partition_point(|&total| total <= share * totals[last]),
            None => (share * self.points.len() as f64) as usize,
        };
        &self.points.coordinates()[row * self.points.dim()..][..self.points.dim()]
    }
}

impl KernelDensity {
    /// Draws `count` independent points from the estimate. Within one release, the same seed gives
    /// the same points.
    ///
    /// ```
    /// let estimate = dfgt::KernelDensity::new(&dfgt::Points::new(vec![0.0, 5.0], 1)?, 0.1)?;
    /// assert_eq!(estimate.sample(100, 7)?, estimate.sample(100, 7)?);
    /// # Ok::<(), dfgt::Error>(())
    /// ```
    ///
    /// # Errors
    /// If that many points do not fit in memory, or one falls beyond ±1e300.
    pub fn sample(&self, count: usize, seed: u64) -> Result<Points<'static>, Error> {
        let (dim, mut coordinates) = (self.dim(), Vec::new());
        if count > Points::MAX_LEN
            || coordinates.try_reserve_exact(count.saturating_mul(dim)).is_err()
        {
            return Err(Error::Memory { count, dim });
        }
        let urn = self.urn.get_or_init(|| Urn::new(self));
        let (mut rng, mut offset) = (ChaCha8Rng::seed_from_u64(seed), vec![0.0; dim]);
        for _ in 0..count {
            self.kernel.draw(&mut offset, &mut rng);
            self.sum.stretch(&mut offset);
            coordinates.extend(urn.draw(&mut rng).iter().zip(&offset).map(|(x, step)| x + step));
        }
        Ok(Points::new(coordinates, dim)?)
    }
}
