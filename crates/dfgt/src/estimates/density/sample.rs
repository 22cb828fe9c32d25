//! Drawing from an estimate.

use dualtree_core::{Double, Points};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::KernelDensity;
use crate::sums::domains::sphere::Sphere;
use crate::{Axis, Domain, Error};

/// A step of more intervals than this has too few digits left to say where in the last it ends.
const MOST_TURNS: f64 = 1e9;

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
                let logs = estimate.engine.log_weights();
                let greatest = logs.iter().copied().fold(Double::NEG_INFINITY, Double::max);
                weights = logs.into_iter().map(|log| (log - greatest).exp()).collect();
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
    fn row_at(&self, share: f64) -> usize {
        // This is below 1, and so its product with a total is below that total.
        let share = share.min(1_f64.next_down());
        let last = self.points.len() - 1;
        match &self.totals {
            Some(totals) => totals.partition_point(|&total| total <= share * totals[last]),
            None => (share * self.points.len() as f64) as usize,
        }
    }

    fn point(&self, row: usize) -> &[f64] {
        &self.points.coordinates()[row * self.points.dim()..][..self.points.dim()]
    }
}

impl KernelDensity {
    /// Draws `count` independent points from the estimate. Within one release, the same seed gives
    /// the same points. They are within the limits and periods, and longitudes within ±180.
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
        self.draw(count, &mut ChaCha8Rng::seed_from_u64(seed), &mut |rng| rng.random())
    }

    /// `next_share` says where in the weight, from 0 to 1, each draw's kernel is.
    pub(super) fn draw(
        &self,
        count: usize,
        rng: &mut ChaCha8Rng,
        next_share: &mut dyn FnMut(&mut ChaCha8Rng) -> f64,
    ) -> Result<Points<'static>, Error> {
        let (dim, mut coordinates) = (self.dim(), Vec::new());
        if count > Points::MAX_LEN
            || coordinates.try_reserve_exact(count.saturating_mul(dim)).is_err()
        {
            return Err(Error::Memory { count, dim });
        }
        let urn = self.urn.get_or_init(|| Urn::new(self));
        let scale = |row: usize| self.scales().map_or(1.0, |scales| scales[row]);
        if let Domain::Sphere(unit) = self.domain() {
            let (sphere, width) = (Sphere::new(*unit), Sphere::width(self.bandwidth())?);
            for _ in 0..count {
                let row = urn.row_at(next_share(rng));
                coordinates.extend(sphere.draw(
                    self.any_kernel(),
                    width * scale(row),
                    urn.point(row),
                    rng,
                ));
            }
            return Ok(Points::new(coordinates, dim)?);
        }
        let mut offset = vec![0.0; dim];
        for _ in 0..count {
            self.any_kernel().draw(&mut offset, rng);
            self.engine.stretch(&mut offset);
            let row = urn.row_at(next_share(rng));
            for (axis, (&x, step)) in urn.point(row).iter().zip(&offset).enumerate() {
                coordinates.push(walk(self.domain().axis(axis), x, step * scale(row), rng));
            }
        }
        Ok(Points::new(coordinates, dim)?)
    }
}

/// Where a step along an axis ends, once it has been reflected or wrapped.
fn walk(axis: Axis, from: f64, step: f64, rng: &mut impl Rng) -> f64 {
    let to = from + step;
    match axis {
        Axis::Free => to,
        Axis::Support { low, high } | Axis::Period { low, high }
            if step.abs() > MOST_TURNS * (high - low) =>
        {
            (low + (high - low) * rng.random::<f64>()).min(high)
        }
        Axis::Period { low, high } => {
            let period = high - low;
            let turned = from % period - low % period + step;
            Some(low + turned.rem_euclid(period)).filter(|&to| to < high).unwrap_or(low)
        }
        Axis::Support { low, high } => {
            let (wall, inward) = match to {
                _ if to < low => (low, 1.0),
                _ if to > high => (high, -1.0),
                _ => return to,
            };
            let round_trip = 2.0 * (high - low);
            let beyond = (to - wall).abs() % round_trip;
            (wall + inward * beyond.min(round_trip - beyond)).clamp(low, high)
        }
    }
}
