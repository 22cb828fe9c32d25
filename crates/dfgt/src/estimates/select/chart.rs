//! Flat coordinates for data on a domain, in which spreads, steps and outliers mean what they should.
//!
//! A period is cut open where that leaves the least variance, so a cluster across its seam is one
//! cluster. Places become distances east and north. The sums are still taken on the domain itself.

use dualtree_core::Points;
use rayon::prelude::*;

use crate::estimates::density::Recipe;
use crate::{AnyKernel, Axis, Bandwidth, Domain, Error};

/// No degree of longitude is taken as shorter than this share of one of latitude.
const LEAST_BREADTH: f64 = 1e-12;

#[derive(Clone, Debug, Default)]
pub(super) struct Chart {
    pub domain: Domain,
    /// Whether the domain is other than free space.
    pub is_needed: bool,
    map: Option<Map>,
}

/// The sphere's chart.
#[derive(Clone, Copy, Debug)]
struct Map {
    /// The length of a degree of longitude, and of latitude.
    degrees: [f64; 2],
    is_varying: [bool; 2],
}

impl Chart {
    /// Also returns the points' coordinates on it.
    pub fn new(
        domain: &Domain,
        points: &Points<'_>,
        shares: &[f64],
    ) -> Result<(Self, Points<'static>), Error> {
        let dim = points.dim();
        let mut coordinates = points.coordinates().to_vec();
        for axis in 0..dim {
            if let Axis::Period { low, high } = domain.axis(axis) {
                cut_open(&mut coordinates[axis..], dim, high - low, shares);
            }
        }
        let mut map = None;
        if let Domain::Sphere(unit) = domain {
            let breadths = points.rows().zip(shares).map(|(at, s)| s * at[1].to_radians().cos());
            let degrees =
                [breadths.sum::<f64>().max(LEAST_BREADTH), 1.0].map(|x| x * unit.in_a_degree());
            let is_varying = [0, 1]
                .map(|axis| coordinates[axis..].iter().step_by(2).any(|&x| x != coordinates[axis]));
            coordinates.iter_mut().zip(degrees.iter().cycle()).for_each(|(x, degree)| *x *= degree);
            map = Some(Map { degrees, is_varying });
        }
        Ok((Self { domain: domain.clone(), is_needed: true, map }, Points::new(coordinates, dim)?))
    }

    /// The points of the domain that have these coordinates, to rounding.
    pub fn places(&self, points: &Points<'_>) -> Result<Points<'static>, Error> {
        let Some(Map { degrees: [east, north], .. }) = self.map else {
            return Ok(points.clone().into_owned());
        };
        let place = |at: &[f64]| [at[0] / east, (at[1] / north).clamp(-90.0, 90.0)];
        Ok(Points::new(Vec::from_iter(points.rows().flat_map(place)), 2)?)
    }

    /// The chart of one column by itself.
    pub fn along(&self, axis: usize) -> Self {
        match self.domain.axis(axis) {
            ends if ends == Axis::Free || self.map.is_some() => Self::default(),
            ends => Self { domain: Domain::Axes(vec![ends]), is_needed: true, map: None },
        }
    }

    /// An estimate with these widths. On the sphere, which has one, the narrower counts.
    pub fn recipe(&self, kernel: AnyKernel, widths: &[f64]) -> Recipe {
        let bandwidth = match self.map {
            Some(map) => {
                let varying =
                    widths.iter().zip(map.is_varying).filter(|&(_, is_varying)| is_varying);
                Bandwidth::Isotropic(varying.map(|(&width, _)| width).fold(f64::MAX, f64::min))
            }
            None => Bandwidth::Diagonal(widths.to_vec()),
        };
        Recipe { kernel, bandwidth, domain: self.domain.clone(), scales: None }
    }

    /// The length of an axis that has two ends. Any other's is infinite.
    pub fn length(&self, axis: usize) -> f64 {
        match (self.map, self.domain.axis(axis)) {
            (Some(map), _) => 180.0 * map.degrees[1],
            (_, Axis::Support { low, high } | Axis::Period { low, high }) => high - low,
            _ => f64::INFINITY,
        }
    }

    /// How many images of a point are on the point itself: it doubles with each limit that it is on.
    pub fn multiplicity(&self, point: &[f64]) -> f64 {
        let is_on_limit = |&(axis, &x): &(usize, &f64)| {
            self.map.is_none()
                && matches!(self.domain.axis(axis), Axis::Support { low, high } if x == low || x == high)
        };
        (point.iter().enumerate().filter(is_on_limit).count() as f64).exp2()
    }
}

/// Brings every `stride`th coordinate into the one turn that leaves them the least variance.
fn cut_open(coordinates: &mut [f64], stride: usize, period: f64, shares: &[f64]) {
    let reduce = |x: f64| match x % period {
        rest if rest >= 0.5 * period => rest - period,
        rest if rest < -0.5 * period => rest + period,
        rest => rest,
    };
    coordinates.iter_mut().step_by(stride).for_each(|x| *x = reduce(*x));
    let mut rows =
        Vec::from_iter(coordinates.iter().step_by(stride).zip(shares).map(|(&x, &s)| (x, s)));
    rows.par_sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));

    // Moving the first rows on by a turn changes the variance by 2·Σ s·(x − mean) + S·(1 − S) turns².
    let mean: f64 = rows.iter().map(|(x, share)| x / period * share).sum();
    let (mut moved, mut moment) = (0.0, 0.0);
    let (mut least_change, mut first_kept) = (0.0, f64::MIN);
    for [(x, share), (next, _)] in rows.array_windows().copied() {
        moved += share;
        moment += share * (x / period - mean);
        let change = 2.0 * moment + moved * (1.0 - moved);
        if next > x && change < least_change {
            (least_change, first_kept) = (change, next);
        }
    }
    coordinates.iter_mut().step_by(stride).filter(|x| **x < first_kept).for_each(|x| *x += period);
}
