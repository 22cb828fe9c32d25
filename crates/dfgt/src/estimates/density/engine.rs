//! What sums a density: one plain sum where that is enough, or else a mixture.

use std::sync::Arc;

use dualtree_core::{Double, Error as SumError, Options, Points, Queries, References, Scale, Sums};

use crate::sums::domains::mixture::Mixture;
use crate::sums::domains::space::Space;
use crate::sums::domains::sphere::Sphere;
use crate::sums::domains::weights::{
    check_weights, log_gains_without_each, log_total, precise_log,
};
use crate::sums::domains::{Domain, expect_dim};
use crate::sums::kernel_sum::{given_weights, product, weighted};
use crate::{AnyKernel, Bandwidth, Error, KernelSum};

/// All that an [`Engine`] is made from, besides its points and their weights.
#[derive(Clone, Debug)]
pub(crate) struct Recipe {
    pub kernel: AnyKernel,
    pub bandwidth: Bandwidth,
    pub domain: Domain,
    pub scales: Option<Arc<[f64]>>,
}

/// The unit of an [`Engine`]'s results.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Unit {
    Density,
    /// The peak of a normalised kernel in free space, at scale 1. A result is then a mean of kernel
    /// values, which is in range whatever the data's units.
    Peak,
}

#[derive(Clone, Debug)]
pub(crate) enum Engine {
    /// In free space or on the sphere, with no scales.
    Plain {
        sum: KernelSum,
        integral: Scale,
    },
    Mixed(Arc<Mixed>),
}

#[derive(Debug)]
pub(crate) struct Mixed {
    points: Points<'static>,
    weights: Option<Vec<f64>>,
    domain: Domain,
    mixture: Mixture,
}

impl Engine {
    pub fn new(
        points: &Points<'_>,
        weights: Option<&[f64]>,
        recipe: &Recipe,
        unit: Unit,
    ) -> Result<Self, Error> {
        let Recipe { kernel, bandwidth, domain, scales } = recipe;
        domain.check(points)?;
        match (domain, scales) {
            (Domain::Sphere(arc_unit), None) => {
                let sphere = Sphere::new(*arc_unit);
                let references =
                    References::embedded(points.clone().into_owned(), Arc::new(sphere));
                let references = weighted(references?, weights)?;
                Self::on_sphere(&references, sphere, *kernel, Sphere::width(bandwidth)?, unit)
            }
            (_, None) if domain.is_free(points.dim()) => {
                Self::plain(KernelSum::of_points(points, weights, *kernel, bandwidth)?, unit)
            }
            _ => Ok(Self::Mixed(Arc::new(Mixed::new(None, points, weights, recipe, unit)?))),
        }
    }

    /// As [`new`](Self::new), for a sweep of bandwidths. It shares what it can with the last engine,
    /// which has the same points, weights and domain.
    pub fn after(
        last: Option<&Self>,
        points: &Points<'_>,
        weights: Option<&[f64]>,
        recipe: &Recipe,
        unit: Unit,
    ) -> Result<Self, Error> {
        let Recipe { kernel, bandwidth, domain, scales } = recipe;
        match (last, domain, scales) {
            (Some(Self::Plain { sum, .. }), Domain::Sphere(arc_unit), None) => {
                let width = Sphere::width(bandwidth)?;
                Self::on_sphere(sum.references(), Sphere::new(*arc_unit), *kernel, width, unit)
            }
            (Some(Self::Plain { sum, .. }), _, None) if sum.matrix().is_none() => {
                Self::plain(KernelSum::with_any_kernel(sum.references(), *kernel, bandwidth)?, unit)
            }
            (Some(Self::Mixed(last)), ..) => {
                Ok(Self::Mixed(Arc::new(Mixed::new(Some(last), points, weights, recipe, unit)?)))
            }
            _ => Self::new(points, weights, recipe, unit),
        }
    }

    pub fn plain(sum: KernelSum, unit: Unit) -> Result<Self, Error> {
        let (kernel, references) = (sum.any_kernel(), sum.references());
        references.expect_one_column()?;
        references.check_distribution()?;
        kernel.expect_density(references.dim())?;
        let integral = match unit {
            Unit::Density => kernel.integral(references.dim()) * sum.volume(),
            Unit::Peak => Scale::ONE,
        };
        Ok(Self::Plain { sum, integral })
    }

    fn on_sphere(
        references: &References,
        sphere: Sphere,
        kernel: AnyKernel,
        width: f64,
        unit: Unit,
    ) -> Result<Self, Error> {
        let sum = KernelSum::with_any_kernel(references, kernel, width)?;
        references.check_distribution()?;
        kernel.expect_density(2)?;
        sphere.expect_known_integral(kernel, width)?;
        // The share may underflow, but its fourth root does not.
        let root = (sphere.log_share_kept(kernel, width) * Double::from(0.25)).exp();
        let share = product([root; 4].into_iter());
        let integral = match unit {
            Unit::Density => share * kernel.integral(2) * sum.volume(),
            Unit::Peak => share,
        };
        Ok(Self::Plain { sum, integral })
    }

    pub fn run(&self, queries: Queries<'_>, options: &Options) -> Result<Sums, Error> {
        match self {
            Self::Plain { sum, integral } => {
                if sum.references().is_embedded() && sum.matrix().is_none() {
                    check_places(queries)?;
                }
                sum.run(queries, Some(*integral), options)
            }
            Self::Mixed(mixed) => mixed.run(queries, options),
        }
    }

    pub fn count(&self) -> usize {
        match self {
            Self::Plain { sum, .. } => sum.references().count(),
            Self::Mixed(mixed) => mixed.points.len(),
        }
    }

    pub fn dim(&self) -> usize {
        match self {
            Self::Plain { sum, .. } => sum.references().dim(),
            Self::Mixed(mixed) => mixed.points.dim(),
        }
    }

    pub fn points(&self) -> Points<'static> {
        match self {
            Self::Plain { sum, .. } => sum.references().points(),
            Self::Mixed(mixed) => mixed.points.clone(),
        }
    }

    /// `None` if all are 1.
    pub fn weights(&self) -> Option<Vec<f64>> {
        match self {
            Self::Plain { sum, .. } => given_weights(sum.references()),
            Self::Mixed(mixed) => mixed.weights.clone(),
        }
    }

    pub fn log_weights(&self) -> Vec<Double> {
        match self {
            Self::Plain { sum, .. } => {
                let both = sum.references().weights().zip(sum.references().log_weights());
                both.map(|(weight, log)| precise_log(weight, log)).collect()
            }
            Self::Mixed(mixed) => match &mixed.weights {
                Some(weights) => weights.iter().map(|&weight| Double::ln(weight)).collect(),
                None => vec![Double::ZERO; mixed.points.len()],
            },
        }
    }

    /// Takes an offset in bandwidths to the data's units, anywhere but on the sphere.
    pub fn stretch(&self, offset: &mut [f64]) {
        match self {
            Self::Plain { sum, .. } => sum.stretch(offset),
            Self::Mixed(mixed) => mixed.mixture.space().stretch(offset),
        }
    }
}

impl Mixed {
    fn new(
        last: Option<&Self>,
        points: &Points<'_>,
        weights: Option<&[f64]>,
        recipe: &Recipe,
        unit: Unit,
    ) -> Result<Self, Error> {
        let Recipe { kernel, bandwidth, domain, scales } = recipe;
        let (count, dim) = (points.len(), points.dim());
        if count == 0 {
            return Err(SumError::NoReferences.into());
        }
        weights.map_or(Ok(()), |weights| check_weights(weights, count))?;
        let weights = weights.filter(|weights| weights.iter().any(|&weight| weight != 1.0));
        kernel.expect_density(dim)?;
        let space = Space::new(points, domain, *kernel, bandwidth, scales.as_deref())?;

        let log_height = |row: usize| {
            let scale = scales.as_ref().map_or(1.0, |scales| scales[row]);
            let mut log = weights.map_or(Double::ZERO, |weights| Double::ln(weights[row]));
            log = log - Double::from(dim as f64) * Double::ln(scale);
            if let Some(sphere) = space.sphere() {
                sphere.expect_known_integral(*kernel, space.width(0, scale))?;
                log = log - sphere.log_share_kept(*kernel, space.width(0, scale));
            }
            Ok(log)
        };
        let heights = if weights.is_some() || scales.is_some() { count } else { 1 };
        let log_heights = (0..heights).map(log_height).collect::<Result<_, Error>>()?;

        let mut log_divisor = match weights {
            Some(weights) => log_total(weights.iter().copied()),
            None => Double::ln(count as f64),
        };
        if unit == Unit::Density {
            log_divisor = log_divisor + (kernel.integral(dim) * space.volume()).ln_precisely();
        }
        let mut mixture = Mixture::new(points, space, *kernel, scales.clone(), log_heights)?;
        if let Some(last) = last {
            mixture = mixture.after(&last.mixture);
        }
        Ok(Self {
            points: points.clone().into_owned(),
            weights: weights.map(<[f64]>::to_vec),
            domain: domain.clone(),
            mixture: mixture.divided_by_exp(log_divisor),
        })
    }

    fn run(&self, queries: Queries<'_>, options: &Options) -> Result<Sums, Error> {
        options.check()?;
        match queries {
            Queries::Points(points) => self.run_at(points, options),
            Queries::Tree(tree) => self.run_at(&tree.to_points(), options),
            Queries::LeaveOneOut => {
                let gains = log_gains_without_each(self.weights.as_deref(), self.points.len())?;
                self.mixture.sum(queries, &gains, options)
            }
            _ => self.mixture.sum(queries, &[], options),
        }
    }

    /// The density is 0 at the queries that are beyond a limit.
    fn run_at(&self, queries: &Points<'_>, options: &Options) -> Result<Sums, Error> {
        expect_dim(queries, self.points.dim())?;
        if matches!(self.domain, Domain::Sphere(_)) {
            self.domain.check(queries)?;
        }
        let is_inside = |point: &[f64]| self.domain.broken_limit(point).is_none();
        if self.domain.holds_all(queries) {
            return self.mixture.sum(queries.into(), &[], options);
        }
        let inside = || queries.rows().enumerate().filter(|(_, point)| is_inside(point));
        let rows = Vec::from_iter(inside().map(|(row, _)| row));
        let coordinates = Vec::from_iter(inside().flat_map(|(_, point)| point).copied());
        let inside = Points::new(coordinates, queries.dim())?;
        let mut sums =
            self.mixture.sum((&inside).into(), &[], options).map_err(|error| match error {
                Error::Sum(SumError::Overflow { row }) => {
                    SumError::Overflow { row: rows[row] }.into()
                }
                Error::TooFar { row } => Error::TooFar { row: rows[row] },
                other => other,
            })?;

        let scatter = |values: &mut Vec<f64>| {
            let mut all = vec![if options.log { f64::NEG_INFINITY } else { 0.0 }; queries.len()];
            rows.iter().zip(&*values).for_each(|(&row, &value)| all[row] = value);
            *values = all;
        };
        scatter(&mut sums.values);
        if let Some(bounds) = &mut sums.bounds {
            scatter(&mut bounds.lower);
            scatter(&mut bounds.upper);
        }
        Ok(sums)
    }
}

/// Checks that queries are places on the sphere.
fn check_places(queries: Queries<'_>) -> Result<(), Error> {
    let check = |points: &Points<'_>| {
        expect_dim(points, 2)?;
        Domain::Sphere(Default::default()).check(points)
    };
    match queries {
        Queries::Points(points) => check(points),
        Queries::Tree(tree) => check(&tree.to_points()),
        _ => Ok(()),
    }
}
