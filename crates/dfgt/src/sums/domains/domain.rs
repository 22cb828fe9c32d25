//! Where a density lives: in free space, between limits, on a circle or on the sphere.

use dualtree_core::Points;

use super::fold::Fold;
use super::sphere::Sphere;
use crate::{AnyKernel, Error};

/// The Earth's mean radius, in kilometres.
const EARTH_RADIUS: f64 = 6371.0088;
/// The shortest support or period.
const LEAST_LENGTH: f64 = 1e-300;

/// What one axis does at its ends.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Axis {
    /// It has none.
    #[default]
    Free,
    /// The kernel is reflected in each end as often as it takes, and the density is 0 beyond.
    Support {
        /// The least value, or −∞.
        low: f64,
        /// The greatest value, or +∞.
        high: f64,
    },
    /// It wraps from `high` to `low`, and any coordinate is accepted. The period is their
    /// difference, as rounded.
    Period {
        /// Where one turn starts.
        low: f64,
        /// Where it ends.
        high: f64,
    },
}

/// The unit of a bandwidth on the sphere. Densities are for a square of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ArcUnit {
    /// A degree of a great circle.
    #[default]
    Degree,
    /// A kilometre, on a radius of 6371.0088 km.
    Kilometre,
    /// A metre, on the same radius.
    Metre,
}

/// The space on which a density integrates to 1.
///
/// ```
/// use dfgt::{Axis, Domain, KernelDensity, Options, Points};
///
/// let compass = Domain::Axes(vec![Axis::Period { low: 0.0, high: 360.0 }]);
/// let estimate = KernelDensity::builder(2.0).domain(compass).build(&Points::new(vec![359.0], 1)?)?;
/// let density = estimate.density(&Points::new(vec![1.0], 1)?, &Options::new())?;
/// assert!((density.values[0] - 0.120985362).abs() < 1e-6);
/// # Ok::<(), dfgt::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Domain {
    /// No axis has an end.
    #[default]
    Free,
    /// One entry for all axes, or one for each.
    Axes(Vec<Axis>),
    /// Longitude and then latitude, in degrees. The kernel is of the chord, so the Gaussian is the
    /// von Mises–Fisher distribution, and the bandwidth is one number in this unit.
    Sphere(ArcUnit),
}

impl ArcUnit {
    /// Reads a number of degrees, or a length such as `50km` or `200m`.
    ///
    /// # Errors
    /// If the text is neither.
    pub fn parse_arc(text: &str) -> Result<(f64, Self), Error> {
        let read = |unit: Self| {
            let number = text.trim().strip_suffix(unit.suffix())?;
            Some((number.trim_end().parse().ok()?, unit))
        };
        let arc = [Self::Kilometre, Self::Metre, Self::Degree].into_iter().find_map(read);
        arc.ok_or_else(|| Error::Arc { given: text.to_owned() })
    }

    /// What follows a number in this unit: nothing, `km` or `m`.
    #[doc(hidden)]
    pub fn suffix(self) -> &'static str {
        match self {
            Self::Degree => "",
            Self::Kilometre => "km",
            Self::Metre => "m",
        }
    }

    /// How many of these make a degree of a great circle.
    pub fn in_a_degree(self) -> f64 {
        match self {
            Self::Degree => 1.0,
            Self::Kilometre => EARTH_RADIUS.to_radians(),
            Self::Metre => 1000.0 * EARTH_RADIUS.to_radians(),
        }
    }
}

impl Axis {
    fn check(self, axis: usize) -> Result<(), Error> {
        let is_coordinate = |end: f64| end.abs() <= Points::MAX_COORDINATE;
        let is_limit = |end: f64| is_coordinate(end) || end.is_infinite();
        let (low, high, are_in_range) = match self {
            Self::Free => return Ok(()),
            Self::Support { low, high } => (low, high, is_limit(low) && is_limit(high)),
            Self::Period { low, high } => (low, high, is_coordinate(low) && is_coordinate(high)),
        };
        if are_in_range && high - low >= LEAST_LENGTH {
            return Ok(());
        }
        Err(Error::AxisRange { axis, low, high })
    }
}

impl Domain {
    /// Joins a support and a period. Each is empty, or has one entry for all axes, or one for each.
    ///
    /// # Errors
    /// If their lengths disagree, a range does not rise, or an axis has both.
    #[doc(hidden)]
    pub fn of_ranges(
        support: &[Option<(f64, f64)>],
        period: &[Option<(f64, f64)>],
    ) -> Result<Self, Error> {
        let dim = support.len().max(period.len());
        let entries = support.len().min(period.len());
        if entries > 1 && entries < dim {
            return Err(Error::AxisCount { entries, dim });
        }
        let entry = |ranges: &[Option<(f64, f64)>], axis: usize| {
            ranges.get(axis).or(ranges.first()).copied().flatten()
        };
        let join = |axis: usize| {
            let limits =
                entry(support, axis).filter(|&ends| ends != (f64::NEG_INFINITY, f64::INFINITY));
            let joined = match (limits, entry(period, axis)) {
                (None, None) => Axis::Free,
                (Some((low, high)), None) => Axis::Support { low, high },
                (None, Some((low, high))) => Axis::Period { low, high },
                (Some(_), Some(_)) => return Err(Error::SupportAndPeriod { axis }),
            };
            joined.check(axis).map(|()| joined)
        };
        Ok(match dim {
            0 => Self::Free,
            _ => Self::Axes((0..dim).map(join).collect::<Result<_, _>>()?),
        })
    }

    /// The ends of one coordinate. On the sphere, longitude has a period and latitude a support.
    pub fn axis(&self, axis: usize) -> Axis {
        match self {
            Self::Free => Axis::Free,
            Self::Axes(axes) if axes.len() == 1 => axes[0],
            Self::Axes(axes) => axes.get(axis).copied().unwrap_or_default(),
            Self::Sphere(_) if axis == 0 => Axis::Period { low: -180.0, high: 180.0 },
            Self::Sphere(_) => Axis::Support { low: -90.0, high: 90.0 },
        }
    }

    /// Checks that the domain suits the points and holds them all.
    ///
    /// # Errors
    /// If it has the wrong dimension, a range does not rise, or a point is outside.
    pub fn check(&self, points: &Points<'_>) -> Result<(), Error> {
        let dim = points.dim();
        match self {
            Self::Free => return Ok(()),
            Self::Axes(axes) if axes.len() != 1 && axes.len() != dim => {
                return Err(Error::AxisCount { entries: axes.len(), dim });
            }
            Self::Sphere(_) if dim != 2 => return Err(Error::SphereDimension { dim }),
            _ => (0..dim).try_for_each(|axis| self.axis(axis).check(axis))?,
        }
        if self.holds_all(points) {
            return Ok(());
        }
        for (row, point) in points.rows().enumerate() {
            let Some((axis, low, high)) = self.broken_limit(point) else { continue };
            let value = point[axis];
            return Err(match self {
                Self::Sphere(_) => Error::Latitude { row, value },
                _ => Error::OutsideSupport { row, axis, value, low, high },
            });
        }
        Ok(())
    }

    /// Whether no point is beyond a limit.
    pub(crate) fn holds_all(&self, points: &Points<'_>) -> bool {
        (0..points.dim()).all(|axis| {
            let Axis::Support { low, high } = self.axis(axis) else { return true };
            points.rows().all(|point| (low..=high).contains(&point[axis]))
        })
    }

    /// The first axis on which a point is outside, and that axis's ends.
    #[inline]
    pub(crate) fn broken_limit(&self, point: &[f64]) -> Option<(usize, f64, f64)> {
        point.iter().enumerate().find_map(|(axis, &x)| match self.axis(axis) {
            Axis::Support { low, high } if x < low || x > high => Some((axis, low, high)),
            _ => None,
        })
    }

    /// The axes along which the kernel has images. The sphere has none.
    pub(crate) fn folds(&self, dim: usize) -> Vec<Fold> {
        match self {
            Self::Axes(_) => (0..dim).filter_map(|axis| Fold::of(axis, self.axis(axis))).collect(),
            _ => Vec::new(),
        }
    }

    /// A Gaussian's value at its own centre with its images, in units of its peak in free space.
    pub(crate) fn own_sum(&self, point: &[f64], widths: &[f64]) -> f64 {
        if let Self::Sphere(unit) = self {
            return (-Sphere::new(*unit).log_share_kept(AnyKernel::GAUSSIAN, widths[0])).exp();
        }
        let folds = (0..point.len()).filter_map(|axis| Fold::of(axis, self.axis(axis)));
        folds.map(|fold| fold.own_sum(fold.reduce(point[fold.axis]), widths[fold.axis])).product()
    }

    /// Whether it is free space, under any name.
    pub(crate) fn is_free(&self, dim: usize) -> bool {
        !matches!(self, Self::Sphere(_)) && self.folds(dim).is_empty()
    }
}
