//! The densities whose contours enclose given shares of the mass.
//!
//! The share above a level is the chance that a draw from the estimate has a greater density. So a
//! level is a quantile of the density over many draws.

use dualtree_core::Options;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::KernelDensity;
use crate::Error;
use crate::sums::domains::meter::Meter;

/// By Hoeffding's inequality, a share of these is off by 0.005 with a chance of 2·exp(−15).
const DRAWS: usize = 300_000;
/// The most coordinates that are drawn at once.
const BATCH_COORDINATES: usize = 1 << 23;
const SEED: u64 = 0;

impl KernelDensity {
    /// For each share, the density whose contour encloses that much of the mass: the region above
    /// it is the smallest that does. With [`Options::log`] it is the logarithm.
    ///
    /// Each share is right to 0.005, for a density within `rtol` of the one returned. This rests on
    /// 300,000 draws with a fixed seed, and fails for less than one estimate in a million. Where the
    /// density is flat, as a tophat's is, the region includes the whole plateau.
    ///
    /// ```
    /// use dfgt::{KernelDensity, Options, Points};
    ///
    /// let estimate = KernelDensity::new(&Points::from_rows(&[[0.0, 0.0]])?, 1.0)?;
    /// let levels = estimate.levels(&[0.5, 0.95], &Options::new())?;
    /// assert!((levels[0] - 0.0795775).abs() < 8e-4 && (levels[1] - 0.00795775).abs() < 8e-4);
    /// # Ok::<(), dfgt::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`density`](Self::density), and if a share is not from 0 to 1.
    pub fn levels(&self, shares: &[f64], options: &Options) -> Result<Vec<f64>, Error> {
        options.check()?;
        super::check_shares(shares)?;
        if shares.is_empty() {
            return Ok(Vec::new());
        }
        let batch = (BATCH_COORDINATES / self.dim()).min(DRAWS);
        let meter = Meter::new(options, (DRAWS / batch) as f64);
        let mut rng = ChaCha8Rng::seed_from_u64(SEED);
        let mut densities = Vec::with_capacity(DRAWS);
        while densities.len() < DRAWS {
            // Each draw has its own equal part of the weight, which only lessens the noise.
            let mut parts = densities.len()..DRAWS.min(densities.len() + batch);
            let draws = self.draw(parts.len(), &mut rng, &mut |rng| {
                (parts.next().unwrap_or(0) as f64 + rng.random::<f64>()) / DRAWS as f64
            })?;
            let options = meter.next_sum().atol(0.0).bounds(false);
            densities.extend(self.density(&draws, &options)?.values);
        }
        meter.finish()?;

        densities.sort_unstable_by(|a, b| b.total_cmp(a));
        let nothing = if options.log { f64::NEG_INFINITY } else { 0.0 };
        let level = |share: &f64| densities.get((share * DRAWS as f64) as usize).copied();
        Ok(shares.iter().map(|share| level(share).unwrap_or(nothing)).collect())
    }
}
