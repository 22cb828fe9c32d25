//! The highest point of an estimate, which may lie between a picture's samples.

use dfgt::dualtree_core::Error as SumError;
use dfgt::{Error, Options, Points};

use super::explain::explain;
use super::model::{Estimate, Model};
use super::sampling::{RTOL, Samples};
use super::smoothing::Smoothing;
use crate::args::Span;
use crate::failure::Result;

/// The search starts from so many of the points, spread through the file.
const MOST_STARTS: usize = 50_000;
/// So many of the highest starts, a bandwidth apart, climb to their summits.
const CLIMBERS: usize = 12;
/// A climb ends once its step is this share of a bandwidth.
const LAST_STEP: f64 = 1e-3;
const MOST_ROUNDS: usize = 60;
/// Well below the differences that the last steps compare.
const CLIMB_RTOL: f64 = 1e-8;

#[derive(Debug, Clone)]
pub struct Peak {
    pub value: f64,
    pub at: Vec<f64>,
}

impl Peak {
    pub fn among(samples: &Samples) -> Option<Self> {
        let values = &samples.values;
        let row = (0..values.len()).max_by(|&a, &b| values[a].total_cmp(&values[b]))?;
        let dim = samples.site.nodes().len() / values.len();
        Some(Self { value: values[row], at: samples.site.nodes()[row * dim..][..dim].to_vec() })
    }

    /// Searches within `bounds`, from the points and the highest sample. `None` if the peak is
    /// beyond the range of a float.
    pub fn search(
        model: &Model,
        smoothing: &Smoothing,
        samples: &Samples,
        bounds: &[Span],
    ) -> Result<Option<Self>> {
        let points = model.references.points();
        let starts = points.rows().step_by(points.len().div_ceil(MOST_STARTS));
        let mut starts = Vec::from_iter(starts.filter(|at| is_within(at, bounds)).map(Vec::from));
        starts.extend(Self::among(samples).map(|peak| peak.at));
        let widths = Vec::from_iter((0..bounds.len()).map(|axis| smoothing.narrowest(axis)));
        let search = Search { estimate: &model.estimate(smoothing)?, widths, bounds };
        match search.run(starts) {
            Err(Error::Sum(SumError::Overflow { .. }) | Error::TooFar { .. }) => Ok(None),
            found => found.map_err(|error| explain(error, &model.origin)),
        }
    }
}

fn is_within(point: &[f64], bounds: &[Span]) -> bool {
    point.iter().zip(bounds).all(|(x, &(low, high))| (low..=high).contains(x))
}

struct Search<'a> {
    estimate: &'a Estimate,
    widths: Vec<f64>,
    bounds: &'a [Span],
}

impl Search<'_> {
    fn run(&self, starts: Vec<Vec<f64>>) -> Result<Option<Peak>, Error> {
        let mut starts = self.evaluate(starts, RTOL)?;
        starts.sort_by(|a, b| b.value.total_cmp(&a.value));
        // Each with its step, in bandwidths.
        let mut climbers: Vec<(Peak, f64)> = Vec::new();
        for start in starts {
            if climbers.len() < CLIMBERS && climbers.iter().all(|c| self.are_apart(&c.0, &start)) {
                climbers.push((start, 0.5));
            }
        }
        for _ in 0..MOST_ROUNDS {
            if climbers.iter().all(|(_, step)| *step < LAST_STEP) {
                break;
            }
            let places = climbers.iter().flat_map(|(peak, step)| self.around(&peak.at, *step));
            let found = self.evaluate(places.collect(), CLIMB_RTOL)?;
            let each = found.chunks(found.len() / climbers.len());
            for ((peak, step), around) in climbers.iter_mut().zip(each) {
                let higher = |best: usize, at: usize| {
                    if around[at].value > around[best].value { at } else { best }
                };
                let best = &around[(1..around.len()).fold(0, higher)];
                if best.at == peak.at {
                    *step /= 3.0;
                }
                *peak = best.clone();
            }
        }
        Ok(climbers.into_iter().map(|(peak, _)| peak).max_by(|a, b| a.value.total_cmp(&b.value)))
    }

    fn are_apart(&self, one: &Peak, other: &Peak) -> bool {
        (0..self.widths.len()).any(|axis| (one.at[axis] - other.at[axis]).abs() > self.widths[axis])
    }

    /// The place itself, and then its neighbours a step away along each axis and diagonal.
    fn around(&self, centre: &[f64], step: f64) -> Vec<Vec<f64>> {
        let mut places = vec![centre.to_vec()];
        for (axis, &(low, high)) in self.bounds.iter().enumerate() {
            for place in places.clone() {
                for sign in [-1.0, 1.0] {
                    let mut moved = place.clone();
                    moved[axis] = (place[axis] + sign * step * self.widths[axis]).clamp(low, high);
                    places.push(moved);
                }
            }
        }
        places
    }

    fn evaluate(&self, places: Vec<Vec<f64>>, rtol: f64) -> Result<Vec<Peak>, Error> {
        let queries = Points::new(places.concat(), self.widths.len())?;
        let values = self.estimate.at((&queries).into(), &Options::new().rtol(rtol))?.values;
        Ok(values.into_iter().zip(places).map(|(value, at)| Peak { value, at }).collect())
    }
}
