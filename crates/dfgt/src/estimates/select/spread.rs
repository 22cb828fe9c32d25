//! The bandwidth at factor 1.

use std::ops::RangeInclusive;

use nalgebra::DMatrix;

use super::Shape;
use super::data::Data;
use crate::sums::matrix::Factors;
use crate::{Bandwidth, Domain, Error};

/// The bandwidths that a sum accepts.
const WIDTHS: RangeInclusive<f64> = 1e-300..=1e300;
/// A column is a combination of others if they leave less than this share of its variance.
const UNEXPLAINED: f64 = 1e-12;

/// The data's spread, in one of the shapes.
pub(super) struct Spread {
    pub shape: Shape,
    /// The width along each axis.
    pub widths: Vec<f64>,
    /// For the full shape, the correlations and their factors.
    pub oblique: Option<(DMatrix<f64>, Factors)>,
}

impl Spread {
    pub fn of(data: &Data<'_>, shape: Shape) -> Result<Self, Error> {
        let (dim, mut widths) = (data.dim(), data.deviations());
        if shape == Shape::Isotropic {
            if let Domain::Sphere(unit) = data.chart.domain {
                // No chart is true to a cluster around a pole, but chords are.
                widths.fill(data.chord_deviation()? * unit.in_a_degree());
            }
            let greatest = widths.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
            let squares: f64 = widths.iter().map(|width| (width / greatest).powi(2)).sum();
            widths.fill(greatest * (squares / dim as f64).sqrt());
        } else {
            let first = data.points.coordinates();
            let constant = |&axis: &usize| data.column(axis).all(|x| x == first[axis]);
            let columns: Vec<usize> = (0..dim).filter(constant).collect();
            if !columns.is_empty() {
                return Err(Error::ConstantColumns { columns });
            }
        }
        let mut spread = Self { shape, widths, oblique: None };
        spread.expect_in_range(&spread.widths)?;
        if shape == Shape::Full {
            spread.oblique = Some(spread.correlate(data)?);
        }
        Ok(spread)
    }

    fn correlate(&self, data: &Data<'_>) -> Result<(DMatrix<f64>, Factors), Error> {
        if data.len() <= data.dim() {
            return Err(Error::TooFewPointsForMatrix { points: data.len(), dim: data.dim() });
        }
        let correlations = data.correlations();
        let factors = Factors::of_correlations(correlations.clone(), self.widths.clone());
        // Far from the origin, the rounding of the coordinates hides an exact relation.
        let rounding = |axis: usize| {
            let size = data.column(axis).fold(0.0, |size, x| x.abs().max(size));
            (f64::EPSILON * size / self.widths[axis]).powi(2)
        };
        let noise = (0..data.dim()).map(rounding).sum::<f64>().min(1e-3);
        match factors.first_singular_axis(UNEXPLAINED + noise) {
            Some(axis) => Err(Error::DependentColumns { columns: factors.related_axes(axis) }),
            None => Ok((correlations, factors)),
        }
    }

    pub fn bandwidth(&self, factor: f64) -> Result<Bandwidth, Error> {
        let widths = self.widths.iter().map(|width| factor * width).collect();
        self.bandwidth_of(widths, self.oblique.as_ref().map(|(correlations, _)| correlations))
    }

    /// A bandwidth of this shape, in other proportions. Without correlations it is upright.
    pub fn bandwidth_of(
        &self,
        widths: Vec<f64>,
        correlations: Option<&DMatrix<f64>>,
    ) -> Result<Bandwidth, Error> {
        self.expect_in_range(&widths)?;
        Ok(match self.shape {
            Shape::Isotropic => Bandwidth::Isotropic(widths[0]),
            Shape::Diagonal => Bandwidth::Diagonal(widths),
            Shape::Full => {
                let upright = || DMatrix::identity(widths.len(), widths.len());
                let correlations = correlations.cloned().unwrap_or_else(upright);
                Bandwidth::Full(
                    correlations.map_with_location(|i, j, r| r * (widths[i] * widths[j])),
                )
            }
        })
    }

    /// Half the logarithm of the determinant of the covariance at factor 1.
    pub fn log_volume(&self) -> f64 {
        let pivots = self.oblique.iter().flat_map(|(_, factors)| factors.pivots());
        self.widths.iter().copied().chain(pivots).map(f64::ln).sum()
    }

    fn expect_in_range(&self, widths: &[f64]) -> Result<(), Error> {
        let fits = |width: f64| match self.oblique {
            Some(_) => (width * width).is_normal(),
            None => WIDTHS.contains(&width),
        };
        match widths.iter().position(|&width| !fits(width)) {
            Some(column) => Err(Error::Units { column, deviation: self.widths[column] }),
            None => Ok(()),
        }
    }
}

/// The factors that keep all of these widths, and the factors themselves, in range.
pub(super) fn factor_range(widths: &[f64]) -> RangeInclusive<f64> {
    let least = widths.iter().copied().fold(1.0, f64::min);
    let greatest = widths.iter().copied().fold(1.0, f64::max);
    WIDTHS.start() / least..=WIDTHS.end() / greatest
}
