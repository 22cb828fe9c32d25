//! A kernel of the angle between two places, as a kernel of the chord between them.
//!
//! With s the square of half the chord, the squared angle is the squared chord times
//! asin²(√s)/s. That factor is called the *bend* here. It rises from 1 to π²/4.

use std::f64::consts::FRAC_PI_2;

use dualtree_core::{BlockError, Double, InstructionSet, Kernel};
use fearless_simd::dispatch;

/// The series of the bend in s. Up to s = ¼, the terms left out add up to less than 3e-17.
const BEND_SERIES: [f64; 24] = {
    let mut series = [1.0; _];
    let mut n = 1;
    while n < series.len() {
        series[n] = series[n - 1] * (2 * n * n) as f64 / ((n + 1) * (2 * n + 1)) as f64;
        n += 1;
    }
    series
};
/// The greatest s that the whole series serves.
const SERIES_RANGE: f64 = 0.25;
/// Up to this s, which is an angle of 14°, so many terms are as accurate.
const NEAR_RANGE: f64 = 1.0 / 64.0;
const NEAR_TERMS: usize = 9;

/// `K` of the angle in bandwidths, given the squared chord in bandwidths.
#[derive(Clone)]
pub(super) struct OfAngle<K> {
    kernel: K,
    half_width: f64,
}

impl<K> OfAngle<K> {
    pub fn new(kernel: K, bandwidth: f64) -> Self {
        Self { kernel, half_width: 0.5 * bandwidth }
    }

    /// s. The two products are taken in turn, as the square of a bandwidth may underflow.
    #[inline(always)]
    fn haversine(&self, squared_chord: f64) -> f64 {
        squared_chord * self.half_width * self.half_width
    }

    #[inline(always)]
    fn squared_angle(&self, squared_chord: f64) -> f64 {
        (squared_chord * bend(self.haversine(squared_chord))).min(f64::MAX)
    }

    /// Replaces each squared chord with its squared angle.
    fn bend_all(&self, set: InstructionSet, squared_chords: &mut [f64]) {
        dispatch!(set.level(), _simd => {
            // With no early exit, this loop is vectorised too.
            let is_near = |all: bool, &x: &f64| all & (self.haversine(x) <= NEAR_RANGE);
            if squared_chords.iter().fold(true, is_near) {
                for x in &mut *squared_chords {
                    *x = (*x * series::<NEAR_TERMS>(self.haversine(*x))).min(f64::MAX);
                }
            } else {
                for x in &mut *squared_chords {
                    *x = self.squared_angle(*x);
                }
            }
        });
    }
}

impl<K: Kernel> OfAngle<K> {
    fn log_value_bent(&self, squared_chord: f64, bend: f64) -> f64 {
        match squared_chord * bend {
            f64::INFINITY => {
                self.kernel.log_value_beyond_squares(squared_chord.sqrt() * bend.sqrt())
            }
            squared_angle => self.kernel.log_value(squared_angle),
        }
    }
}

impl<K: Kernel> Kernel for OfAngle<K> {
    fn value(&self, squared_chord: f64) -> f64 {
        self.kernel.value(self.squared_angle(squared_chord))
    }

    fn log_value(&self, squared_chord: f64) -> f64 {
        self.log_value_bent(squared_chord, bend(self.haversine(squared_chord)))
    }

    /// Near the opposite place the chord hardly changes, and the angle lies in its second float.
    fn log_value_precisely(&self, [high, low]: [f64; 2]) -> [f64; 2] {
        let half_width = Double::from(self.half_width);
        let haversine = Double { high, low } * half_width * half_width;
        if haversine.high <= SERIES_RANGE {
            return [self.log_value(high), 0.0];
        }
        let rest = (Double::from(1.0) - haversine).high.max(0.0);
        let half_angle = haversine.high.sqrt().atan2(rest.sqrt());
        [self.log_value_bent(high, half_angle * half_angle / haversine.high), 0.0]
    }

    fn log_value_beyond_squares(&self, chord: f64) -> f64 {
        let haversine = (chord * self.half_width).powi(2);
        self.kernel.log_value_beyond_squares(chord * bend(haversine).sqrt())
    }

    fn values(&self, set: InstructionSet, squared_chords: &mut [f64]) {
        self.bend_all(set, squared_chords);
        self.kernel.values(set, squared_chords);
    }

    fn rough_values(
        &self,
        set: InstructionSet,
        allowed: BlockError,
        squared_chords: &mut [f64],
    ) -> f64 {
        self.bend_all(set, squared_chords);
        self.kernel.rough_values(set, allowed, squared_chords)
    }

    /// The squared angle is a series in the squared chord with positive coefficients, which converges
    /// up to the diameter. So it moves within a disc by no more than it does along the real axis.
    fn bound_in_disc(&self, centre: f64, radius: f64) -> Option<f64> {
        /// Covers the roundings of the two squared angles.
        const MARGIN: f64 = 1e-13;
        /// Nearer to the diameter than this, the bend is too steep for that margin.
        const GREATEST_HAVERSINE: f64 = 0.99;
        if self.haversine(centre + radius) > GREATEST_HAVERSINE {
            return None;
        }
        let middle = self.squared_angle(centre);
        let farthest = self.squared_angle(centre + radius) * (1.0 + MARGIN);
        self.kernel.bound_in_disc(middle, farthest - middle)
    }

    /// An angle is never less than its chord.
    fn reach(&self, log_value: f64) -> f64 {
        self.kernel.reach(log_value)
    }
}

/// asin²(√s)/s within 20 roundings. It keeps its last value beyond the diameter, where rounding may
/// put a chord. Nothing here branches, so that the compiler vectorises it.
#[inline(always)]
fn bend(haversine: f64) -> f64 {
    let haversine = if haversine < 1.0 { haversine } else { 1.0 };
    let is_direct = haversine <= SERIES_RANGE;
    // asin(z) = π/2 − 2·asin(√((1 − z)/2)) brings the rest into the series' range.
    let reduced = if is_direct { haversine } else { 0.5 * (1.0 - haversine.sqrt()) };
    let reduced_bend = series::<{ BEND_SERIES.len() }>(reduced);
    let half_angle = FRAC_PI_2 - 2.0 * (reduced * reduced_bend).sqrt();
    if is_direct { reduced_bend } else { half_angle * half_angle / haversine }
}

/// The first `TERMS` terms of the bend. Even and odd terms are added apart, which halves the wait.
#[inline(always)]
fn series<const TERMS: usize>(haversine: f64) -> f64 {
    let square = haversine * haversine;
    let mut sums = [0.0; 2];
    for power in (0..TERMS).rev() {
        sums[power % 2] = sums[power % 2] * square + BEND_SERIES[power];
    }
    sums[0] + haversine * sums[1]
}

#[cfg(test)]
mod tests {
    use dfgt_simd::ROUNDOFF;

    use super::*;

    #[test]
    fn the_bend_is_accurate_over_the_whole_sphere() {
        for sine in (1..=4096).map(|step| f64::from(step) / 4096.0) {
            let right = (sine.asin() / sine).powi(2);
            let haversine = sine * sine;
            assert!((bend(haversine) / right - 1.0).abs() <= 20.0 * ROUNDOFF, "{sine}");
            if haversine <= NEAR_RANGE {
                let near = series::<NEAR_TERMS>(haversine);
                assert!((near / right - 1.0).abs() <= 8.0 * ROUNDOFF, "{sine}");
            }
        }
    }
}
