//! Angles between places that are given by latitude and longitude, in radians.

use std::f64::consts::FRAC_PI_2;
use std::sync::LazyLock;

use dfgt_simd::ROUNDOFF;
use dualtree_core::Double;

/// The greatest size of a latitude or a longitude.
pub(crate) const GREATEST_ANGLE: f64 = 1e6;

/// The relative error of [`angle`] and [`chord`], if the platform's functions are within two
/// roundings: 3 in a sine or cosine, so 7 in a product and 9 in each of the two lengths, whose
/// quotient has 18; the rest is for the arctangent and for scaling the result.
pub(crate) const ANGLE_ERROR: f64 = 24.0 * ROUNDOFF;

/// The most that a [`unit_vector`] is off by. Each sine and cosine is within 8 roundings of a
/// [`Double`], as the errors of the series' later terms shrink with them; a product is within 17.
pub(super) const VECTOR_ERROR: f64 = 32.0 * Double::ROUNDOFF;

/// π/2 as the sum of three floats.
const QUARTER_TURN: [f64; 3] = [FRAC_PI_2, 6.123233995736766e-17, -1.4973849048591698e-33];

/// The series of sin(x)/x in x². Up to π/4, the first term left out is below 2e-34.
static SINE_SERIES: LazyLock<[Double; 14]> = LazyLock::new(|| {
    let mut series = [Double::from(1.0); _];
    for k in 1..series.len() {
        series[k] = -series[k - 1] / Double::from((2 * k * (2 * k + 1)) as f64);
    }
    series
});

/// The angle between two places, seen from the centre.
pub(crate) fn angle(from: [f64; 2], to: [f64; 2]) -> f64 {
    let (sine, cosine) = half_angle(from, to);
    2.0 * sine.atan2(cosine)
}

/// The straight distance between two places on the unit sphere.
pub(super) fn chord(from: [f64; 2], to: [f64; 2]) -> f64 {
    2.0 * half_angle(from, to).0
}

/// The sine and cosine of half the angle between two places. This form of the haversine formula
/// adds only squares, so nothing cancels: not at opposite places, nor at latitudes beyond a pole.
fn half_angle(from: [f64; 2], to: [f64; 2]) -> (f64, f64) {
    let (sin_rise, cos_rise) = sin_cos_of_mean(to[0], -from[0]);
    let (sin_middle, cos_middle) = sin_cos_of_mean(to[0], from[0]);
    let (sin_turn, cos_turn) = sin_cos_of_mean(to[1], -from[1]);
    let sine = (sin_rise * cos_turn).hypot(cos_middle * sin_turn);
    let cosine = (cos_rise * cos_turn).hypot(sin_middle * sin_turn);
    (sine, cosine)
}

/// What the sum's rounding loses is put back, as across the date line it may be all there is.
fn sin_cos_of_mean(first: f64, second: f64) -> (f64, f64) {
    let Double { high, low } = Double::sum(0.5 * first, 0.5 * second);
    let (sine, cosine) = high.sin_cos();
    (sine + cosine * low, cosine - sine * low)
}

/// A place's direction from the centre.
pub(super) fn unit_vector([latitude, longitude]: [f64; 2]) -> [Double; 3] {
    let (height, radius) = precise_sin_cos(latitude);
    let (sine, cosine) = precise_sin_cos(longitude);
    [radius * cosine, radius * sine, height]
}

fn precise_sin_cos(angle: f64) -> (Double, Double) {
    let quarters = (angle / FRAC_PI_2).round();
    let mut rest = Double::from(angle);
    for part in QUARTER_TURN {
        rest = rest - Double::from(quarters) * Double::from(part);
    }
    let square = rest * rest;
    let sine = rest * SINE_SERIES.iter().rev().fold(Double::ZERO, |sum, &term| sum * square + term);
    let cosine = (Double::from(1.0) - sine * sine).sqrt();
    match (quarters as i64).rem_euclid(4) {
        0 => (sine, cosine),
        1 => (cosine, -sine),
        2 => (-sine, -cosine),
        _ => (-cosine, sine),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unit_vectors_agree_with_the_formula_and_have_length_one() {
        let places = (0..400).map(|step| [0.37, -1.1].map(|rate| rate * f64::from(step).powi(2)));
        for (from, to) in places.clone().zip(places.skip(1)) {
            let (first, second) = (unit_vector(from), unit_vector(to));
            let length: Double = first.iter().map(|&x| x * x).sum();
            assert!((length - Double::from(1.0)).high.abs() <= VECTOR_ERROR, "{from:?}");
            let squared: Double = first.iter().zip(second).map(|(&a, b)| (a - b) * (a - b)).sum();
            assert!((chord(from, to) / squared.sqrt().high - 1.0).abs() <= ANGLE_ERROR, "{from:?}");
        }
    }

    #[test]
    fn sines_have_twice_the_precision() {
        // Worked out to 300 bits.
        let sines = [
            (0.78, 0.7032794192004101, 5.363975116463942e-17),
            (2.3, 0.7457052121767203, 4.002747741986857e-17),
            (-4.0, 0.7568024953079282, 4.892224089158451e-17),
            (999999.0, -0.9773520315382229, -3.4180427806822277e-17),
        ];
        for (angle, high, low) in sines {
            let error = precise_sin_cos(angle).0 - Double { high, low };
            assert!(error.high.abs() <= 8.0 * Double::ROUNDOFF, "{angle}: {error:?}");
        }
    }
}
