//! Longitude and latitude as points of a sphere, whose radius is in the bandwidth's unit.

mod cap;
mod degrees;

use dualtree_core::{Accuracy, Double, Embedding, InstructionSet, Points};
use fearless_simd::dispatch;
use rayon::prelude::*;

use super::ArcUnit;
use super::fold::Fold;
use crate::{Bandwidth, Error};
use degrees::{DEGREE, TRIGONOMETRY};

/// The Earth's mean radius in decimetres, which is a whole number.
const EARTH_DECIMETRES: f64 = 63_710_088.0;
/// The error of a place's vector or of an offset, as a share of its length: up to five sines or
/// cosines in each of two terms of a coordinate, and the products.
const VECTOR_ERROR: f64 = 12.0 * degrees::ERROR;
/// About the fewest places worth handing to another thread.
const GRAIN: usize = 1 << 11;
pub(crate) const LONGITUDE: Fold = Fold { axis: 0, low: -180.0, high: 180.0, wraps: true };

#[derive(Clone, Copy, Debug)]
pub(crate) struct Sphere {
    radius: Double,
}

impl Sphere {
    pub fn new(unit: ArcUnit) -> Self {
        let radius = match unit {
            ArcUnit::Degree => Double::from(1.0) / DEGREE,
            ArcUnit::Kilometre => Double::from(EARTH_DECIMETRES) / Double::from(1e4),
            ArcUnit::Metre => Double::from(EARTH_DECIMETRES) / Double::from(10.0),
        };
        Self { radius }
    }

    /// The one number that a bandwidth must be.
    pub fn width(bandwidth: &Bandwidth) -> Result<f64, Error> {
        match bandwidth {
            Bandwidth::Isotropic(width) => Ok(*width),
            Bandwidth::Diagonal(widths) if widths.len() == 1 => Ok(widths[0]),
            _ => Err(Error::SphereBandwidth),
        }
    }

    /// The longest chord.
    pub fn diameter(&self) -> f64 {
        2.0 * self.radius.high
    }
}

impl Embedding for Sphere {
    fn image_dim(&self) -> usize {
        3
    }

    fn images(&self, points: &Points<'_>) -> Vec<Double> {
        let places: &[[f64; 2]] = points.coordinates().as_chunks().0;
        let tables = &*TRIGONOMETRY;
        let mut vectors = vec![[Double::ZERO; 3]; places.len()];
        let chunks = vectors.par_chunks_mut(GRAIN).zip(places.par_chunks(GRAIN));
        chunks.for_each(|(vectors, places)| {
            let reduced = places.iter().flat_map(|&[east, north]| [LONGITUDE.reduce(east), north]);
            let angles = Vec::from_iter(reduced);
            dispatch!(InstructionSet::best().level(), _simd => {
                let ratios = tables.sines_and_cosines(&angles);
                for (vector, ratios) in vectors.iter_mut().zip(ratios.as_chunks().0) {
                    let [(sine, cosine), (height, breadth)] = *ratios;
                    let breadth = breadth * self.radius;
                    *vector = [breadth * cosine, breadth * sine, height * self.radius];
                }
            });
        });
        vectors.into_flattened()
    }

    /// Half the chord has three perpendicular parts, each a product of sines and cosines of the two
    /// places' mean and half difference. So nothing cancels, however near they are.
    fn offset(&self, from: &[f64], to: &[f64], offset: &mut [Double]) {
        let of_mean = |a: f64, b: f64| TRIGONOMETRY.sin_cos(Double::sum(0.5 * a, 0.5 * b));
        let (first, second) = (LONGITUDE.reduce(from[0]), LONGITUDE.reduce(to[0]));
        let (sin_meridian, cos_meridian) = of_mean(second, first);
        let (sin_turn, cos_turn) = of_mean(second, -first);
        let (sin_middle, cos_middle) = of_mean(to[1], from[1]);
        let (sin_rise, cos_rise) = of_mean(to[1], -from[1]);

        let diameter = self.radius + self.radius;
        let outward = -(diameter * sin_rise * sin_middle * cos_turn);
        let eastward = diameter * sin_turn * cos_middle * cos_rise;
        offset[0] = outward * cos_meridian - eastward * sin_meridian;
        offset[1] = outward * sin_meridian + eastward * cos_meridian;
        offset[2] = diameter * sin_rise * cos_middle;
    }

    fn accuracy(&self) -> Accuracy {
        Accuracy::new(VECTOR_ERROR, 0.0, VECTOR_ERROR)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn offsets_are_differences_of_vectors_on_the_sphere() {
        let sphere = Sphere::new(ArcUnit::Kilometre);
        let place = |step: u32| [f64::from(step).powi(2) * 7.3, 90.0 * f64::from(step).sin()];
        let allowed = VECTOR_ERROR * sphere.diameter();
        for pair in (0..200).map(|step| [place(step), place(step + 1)]) {
            let vectors = sphere.images(&Points::from_rows(&pair).unwrap());
            let length = vectors[..3].iter().map(|&x| x * x).sum::<Double>().sqrt();
            assert!((length - sphere.radius).high.abs() <= allowed, "{pair:?}");
            let mut offset = [Double::ZERO; 3];
            sphere.offset(&pair[0], &pair[1], &mut offset);
            for (axis, &side) in offset.iter().enumerate() {
                let error = vectors[3 + axis] - vectors[axis] - side;
                assert!(error.high.abs() <= allowed, "{pair:?}");
            }
        }
    }
}
