//! Sines and cosines of angles in degrees, to twice the precision of `f64`.

use std::sync::LazyLock;

use dualtree_core::Double;

/// π/180.
pub(super) const DEGREE: Double =
    Double { high: 0.017453292519943295, low: 2.9486522708701687e-19 };

/// The relative error of a sine or a cosine. A table's entry is within 12 roundings of a [`Double`],
/// a short series within 5, and their products add up with a cancellation of at most 3.
pub(super) const ERROR: f64 = 64.0 * Double::ROUNDOFF;

/// The terms of each series that serve up to 45°, and up to half a degree. The first left out is
/// below 1e-33.
const LONG_SERIES: usize = 15;
const SHORT_SERIES: usize = 6;
/// The short series' terms from this one on are below 1e-15, so one float holds them well enough.
const PRECISE_TERMS: usize = 3;

/// What [`Trigonometry::sin_cos`] looks up.
pub(super) struct Trigonometry {
    /// The series of sin(x)/x and of cos(x), in x².
    series: [[Double; LONG_SERIES]; 2],
    /// The sine of each whole degree, over a turn and a quarter.
    sines: [Double; 450],
}

pub(super) static TRIGONOMETRY: LazyLock<Trigonometry> = LazyLock::new(|| {
    let mut series = [[Double::from(1.0); LONG_SERIES]; 2];
    for k in 1..LONG_SERIES {
        series[0][k] = -series[0][k - 1] / Double::from((2 * k * (2 * k + 1)) as f64);
        series[1][k] = -series[1][k - 1] / Double::from((2 * k * (2 * k - 1)) as f64);
    }
    let mut tables = Trigonometry { series, sines: [Double::ZERO; _] };
    tables.sines = std::array::from_fn(|degrees| {
        let acute = (degrees % 180).min(180 - degrees % 180) as f64;
        let sine = match acute {
            ..=45.0 => tables.by_series::<LONG_SERIES>(acute.into()).0,
            _ => tables.by_series::<LONG_SERIES>((90.0 - acute).into()).1,
        };
        if degrees % 360 < 180 { sine } else { -sine }
    });
    tables
});

impl Trigonometry {
    /// For an angle within two turns of 0. Both keep their relative accuracy near their zeros.
    #[inline(always)]
    pub fn sin_cos(&self, degrees: Double) -> (Double, Double) {
        let whole = degrees.high.round_ties_even();
        let rest = Double::sum(degrees.high - whole, degrees.low);
        self.turned(whole, self.by_series::<SHORT_SERIES>(rest))
    }

    /// As [`sin_cos`](Self::sin_cos) for many angles, in stages whose loops vectorise.
    #[inline(always)]
    pub fn sines_and_cosines(&self, degrees: &[f64]) -> Vec<(Double, Double)> {
        let mut results = vec![(Double::ZERO, Double::ZERO); degrees.len()];
        for (result, angle) in results.iter_mut().zip(degrees) {
            *result = self.by_series::<SHORT_SERIES>((angle - angle.round_ties_even()).into());
        }
        for (result, angle) in results.iter_mut().zip(degrees) {
            *result = self.turned(angle.round_ties_even(), *result);
        }
        results
    }

    /// The sine and cosine of an angle that is some whole degrees greater.
    #[inline(always)]
    fn turned(&self, whole: f64, (sin_rest, cos_rest): (Double, Double)) -> (Double, Double) {
        let entry = (whole as i32).rem_euclid(360) as usize;
        let (sine, cosine) = (self.sines[entry], self.sines[entry + 90]);
        (sine * cos_rest + cosine * sin_rest, cosine * cos_rest - sine * sin_rest)
    }

    #[inline(always)]
    fn by_series<const TERMS: usize>(&self, degrees: Double) -> (Double, Double) {
        let angle = degrees * DEGREE;
        let square = angle * angle;
        let [sines, cosines] = &self.series;
        let (mut sine, mut cosine) = (sines[TERMS - 1], cosines[TERMS - 1]);
        let precise_terms = if TERMS == SHORT_SERIES { PRECISE_TERMS } else { TERMS - 1 };
        for k in (precise_terms..TERMS - 1).rev() {
            sine = (sine.high * square.high + sines[k].high).into();
            cosine = (cosine.high * square.high + cosines[k].high).into();
        }
        for k in (0..precise_terms).rev() {
            sine = sine * square + sines[k];
            cosine = cosine * square + cosines[k];
        }
        (angle * sine, cosine)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sines_have_twice_the_precision() {
        // Worked out to 300 bits.
        let sines = [
            (0.5001, 0.008728280761155846, 6.104616510249593e-19),
            (44.7, 0.703394702810504, -4.46444101671655e-17),
            (46.49, 0.725254219427144, -3.556285610569446e-17),
            (-133.3, -0.7277727576572104, 4.723257722715645e-17),
            (179.99999999, 1.7453306365345408e-10, 1.1638254674089001e-26),
            (-359.4, 0.010471784116246191, -8.15260542666191e-19),
        ];
        for (degrees, high, low) in sines {
            let error = TRIGONOMETRY.sin_cos(Double::from(degrees)).0 - Double { high, low };
            assert!((error.high / high).abs() <= ERROR, "{degrees}: {error:?}");
        }
    }
}
