//! Choosing the Gaussians: the trapezoid rule in the logarithm of the variance, with steps that are
//! long where the Gaussians matter little.
//!
//! Nothing here is proved. The [gap](super::gap) of the result is bounded afterwards.

use std::f64::consts::{PI, SQRT_2, TAU};

use super::gap::Pieces;
use super::{Component, GREATEST_LOG_VARIANCE, Mixture, Variances};

/// The spacing of the logarithms of variance at which the right step is worked out.
const GRID: f64 = 0.25;
/// Those steps are smoothed over about this distance, as the rule needs an analytic change of variable.
const SMOOTHING: f64 = 1.0;
/// Variances whose share of the kernel is everywhere below this share of the aim are left out.
const NEGLIGIBLE_SHARE: f64 = 0.03;
/// A step aims at this many more factors of e than its share needs, and at no fewer than the next.
const EXTRA_DEPTH: f64 = 2.5;
const LEAST_DEPTH: f64 = 3.5;
/// The steps are divided by each of these in turn, until the aim is met.
const REFINEMENTS: [f64; 6] = [1.0, 1.07, 1.15, 1.3, 1.6, 2.2];
const NEWTON_STEPS: usize = 4;
const MOST_COMPONENTS: f64 = 300.0;

type Density = dyn Fn(f64) -> f64 + Send + Sync;

/// Gaussians that stand for a kernel.
#[derive(Debug)]
pub(super) struct Quadrature {
    /// From the narrowest up.
    pub components: Vec<Component>,
    /// Their total is within this share of K + the aim's floor. It meets the aim.
    pub relative_gap: f64,
}

impl Quadrature {
    /// `None` if none is found that meets the aim.
    pub fn new(mixture: &Mixture, pieces: &Pieces<'_>) -> Option<Self> {
        let certify = |components: Vec<Component>| {
            let is_valid = components.iter().all(|component| component.is_valid())
                && components.is_sorted_by_key(|component| component.width);
            let relative_gap = pieces.relative_gap(&components).filter(|_| is_valid)?;
            (relative_gap <= pieces.aim.relative).then_some(Self { components, relative_gap })
        };
        match &mixture.variances {
            Variances::Finite(components) => certify(components.clone()),
            Variances::Density(density) => {
                let spacing = Spacing::new(&**density, pieces)?;
                let components = |refinement| spacing.components(&**density, refinement);
                REFINEMENTS.into_iter().map_while(components).find_map(certify)
            }
        }
    }
}

/// The rule with one step throughout.
pub(super) fn evenly_spaced(density: &Density, step: f64) -> Vec<Component> {
    logs_of_variance(step).map(|log| component(density, log, step)).collect()
}

fn logs_of_variance(step: f64) -> impl DoubleEndedIterator<Item = f64> + Clone {
    let steps = (GREATEST_LOG_VARIANCE / step) as i32;
    (-steps..=steps).map(move |at| f64::from(at) * step)
}

/// A formula may give NaN far out, as infinity times 0. That counts as 0.
fn component(density: &Density, log_variance: f64, step: f64) -> Component {
    let variance = log_variance.exp();
    let weight = density(variance) * variance * step;
    Component { weight: if weight.is_nan() { 0.0 } else { weight }, width: variance.sqrt() }
}

/// How many Gaussians are wanted for each unit of the logarithm of variance.
struct Spacing {
    /// That number at each point of a grid, which runs on past the two ends.
    rates: Vec<(f64, f64)>,
    /// The least and the greatest logarithm that matter.
    first: f64,
    last: f64,
}

impl Spacing {
    fn new(density: &Density, pieces: &Pieces<'_>) -> Option<Self> {
        /// So many points of the grid cover the reach of the smoothing.
        const OVERHANG: i32 = (5.0 * SMOOTHING / GRID) as i32;
        let distances = pieces.ends.iter().chain(&[0.0]);
        let scales: Vec<_> = distances.map(|&x| (x, pieces.least_scale(x).ln())).collect();
        let rate = |log: f64| Some((log, wanted_rate(density, log, &scales, pieces.aim.relative)?));
        let mut rates: Vec<_> = logs_of_variance(GRID).filter_map(rate).collect();
        let (&(first, first_rate), &(last, last_rate)) = (rates.first()?, rates.last()?);
        for distance in (1..=OVERHANG).map(|steps| f64::from(steps) * GRID) {
            rates.extend([(first - distance, first_rate), (last + distance, last_rate)]);
        }
        Some(Self { rates, first, last })
    }

    /// The smoothed rate, and its integral.
    fn rate_and_count(&self, log_variance: f64) -> (f64, f64) {
        /// Beyond this many deviations a bump is 0, and its integral 0 or 1.
        const REACH: f64 = 9.0;
        let (mut rate, mut count) = (0.0, 0.0);
        for &(centre, own) in &self.rates {
            let offset = (log_variance - centre) / SMOOTHING;
            if offset > REACH {
                count += own;
            } else if offset > -REACH {
                rate += own * (-0.5 * offset * offset).exp();
                count += own * 0.5 * libm::erfc(-offset / SQRT_2);
            }
        }
        (rate * GRID / (SMOOTHING * TAU.sqrt()), count * GRID)
    }

    /// One at each step of 1/`refinement` in the count. `None` if they are too many.
    fn components(&self, density: &Density, refinement: f64) -> Option<Vec<Component>> {
        let start = self.rate_and_count(self.first).1;
        let steps = (refinement * (self.rate_and_count(self.last).1 - start)).round();
        if !(0.0..MOST_COMPONENTS).contains(&steps) {
            return None;
        }
        let mut log_variance = self.first;
        let mut components = Vec::new();
        for step in 0..=steps as u32 {
            let wanted = start + f64::from(step) / refinement;
            let (mut rate, mut count) = self.rate_and_count(log_variance);
            for _ in 0..NEWTON_STEPS {
                log_variance += (wanted - count) / rate;
                (rate, count) = self.rate_and_count(log_variance);
            }
            components.push(component(density, log_variance, (refinement * rate).recip()));
        }
        Some(components)
    }
}

/// `None` where the Gaussians do not matter. `scales` holds squared distances, and the logarithms of
/// what errors there are measured against.
///
/// The rule's error is exp(−π²/step) for an integrand that is analytic in the widest strip that a
/// Gaussian allows, and exp(−2π²/(curvature·step²)) for one whose logarithm is a parabola.
fn wanted_rate(
    density: &Density,
    log_variance: f64,
    scales: &[(f64, f64)],
    aim: f64,
) -> Option<f64> {
    let own = component(density, log_variance, 1.0);
    let log_share = |&(x, log_scale): &(f64, f64)| (-own.rate() * x - log_scale, x);
    let greater = |one: &(f64, f64), other: &(f64, f64)| one.0.total_cmp(&other.0);
    let (log_share, where_greatest) = scales.iter().map(log_share).max_by(greater)?;
    let depth = (own.weight / aim).ln() + log_share;
    let depth = (depth > NEGLIGIBLE_SHARE.ln()).then(|| LEAST_DEPTH.max(depth + EXTRA_DEPTH))?;

    let log_weight = |offset: f64| {
        component(density, log_variance + offset, 1.0).weight.max(f64::MIN_POSITIVE).ln()
    };
    let of_density = (2.0 * log_weight(0.0) - log_weight(-GRID) - log_weight(GRID)) / (GRID * GRID);
    let curvature = (of_density + own.rate() * where_greatest).max(0.0);
    let for_strip = depth / (PI * PI);
    Some((for_strip * (for_strip + 0.5 * curvature)).sqrt())
}
