//! Points in a tree, and the kernel that is summed over them.

use dfgt::{
    Domain, Error, Gradients, Grid, Kernel, KernelDensity, KernelSum, Options, Points, Queries,
    References, ScaledSum, Sums,
};

use super::explain::{explain, explain_at};
use super::load::Data;
use super::site::Site;
use super::smoothing::Smoothing;
use crate::args::Span;
use crate::failure::Result;
use crate::input::Origin;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Quantity {
    Sum,
    Density,
    Cdf,
}

impl Quantity {
    pub fn name(self) -> &'static str {
        match self {
            Self::Sum => "sum",
            Self::Density => "density",
            Self::Cdf => "cdf",
        }
    }
}

/// A model at one smoothing, ready for queries.
#[derive(Debug)]
pub enum Estimate {
    Sum(KernelSum),
    ScaledSum(ScaledSum),
    Density(KernelDensity),
    Cdf(KernelDensity),
}

impl Estimate {
    pub fn at(&self, queries: Queries, options: &Options) -> Result<Sums, Error> {
        match self {
            Self::Sum(sum) => sum.sum(queries, options),
            Self::ScaledSum(sum) => sum.sum(queries, options),
            Self::Density(estimate) => estimate.density(queries, options),
            Self::Cdf(estimate) => estimate.cdf(queries, options),
        }
    }

    fn gradient(&self, queries: Queries, options: &Options) -> Result<Gradients, Error> {
        match self {
            Self::Sum(sum) => sum.gradient(queries, options),
            Self::ScaledSum(_) => Err(Error::NoGradient { what: "--scale-column".into() }),
            Self::Density(estimate) => estimate.gradient(queries, options),
            Self::Cdf(_) => Err(Error::NoGradient { what: "--cdf".into() }),
        }
    }
}

#[derive(Debug)]
pub struct Model {
    pub quantity: Quantity,
    pub kernel: Kernel,
    pub references: References,
    pub origin: Origin,
}

impl Model {
    /// Builds the tree for bandwidths in about the proportions of `widths`, and drops the points.
    pub fn new(quantity: Quantity, kernel: Kernel, data: Data, widths: &[f64]) -> Result<Self> {
        let Data { points, weights, origin, .. } = data;
        let mut references = References::for_bandwidths(&points, widths);
        drop(points);
        if let Some(weights) = weights {
            references = references.and_then(|references| references.with_weights(&weights));
        }
        let references = references.map_err(|error| explain(error, &origin))?;
        Ok(Self { quantity, kernel, references, origin })
    }

    /// The same over some axes alone.
    pub fn over(&self, axes: &[usize], widths: &[f64]) -> Result<Self> {
        let origin = self.origin.over(axes);
        if axes.len() == self.origin.dim() {
            return Ok(Self { references: self.references.clone(), origin, ..*self });
        }
        let all = self.references.points();
        let picked = Vec::from_iter(all.rows().flat_map(|point| axes.iter().map(|&a| point[a])));
        let points = Points::new(picked, axes.len()).map_err(|error| explain(error, &origin))?;
        let weights = Some(self.references.weights().collect());
        Self::new(
            self.quantity,
            self.kernel,
            Data { points, weights, are_counts: false, scales: None, origin },
            widths,
        )
    }

    pub fn estimate(&self, smoothing: &Smoothing) -> Result<Estimate> {
        let (references, bandwidth) = (&self.references, &smoothing.bandwidth);
        let estimate = match (self.quantity, &smoothing.scales) {
            (Quantity::Sum, None) => {
                KernelSum::new(references, self.kernel, bandwidth).map(Estimate::Sum)
            }
            (Quantity::Sum, Some(scales)) => {
                ScaledSum::new(references, self.kernel, bandwidth, scales).map(Estimate::ScaledSum)
            }
            (Quantity::Density, _) => self.density(smoothing).map(Estimate::Density),
            (Quantity::Cdf, _) => self.density(smoothing).map(Estimate::Cdf),
        };
        estimate.map_err(|error| explain(error, &self.origin))
    }

    fn density(&self, smoothing: &Smoothing) -> Result<KernelDensity, Error> {
        let Smoothing { bandwidth, domain, scales, .. } = smoothing;
        if *domain == Domain::Free && scales.is_none() {
            return KernelDensity::from_references(&self.references, self.kernel, bandwidth);
        }
        let mut builder =
            KernelDensity::builder(bandwidth).kernel(self.kernel).domain(domain.clone());
        let weights = Vec::from_iter(self.references.weights());
        if weights.iter().any(|&weight| weight != 1.0) {
            builder = builder.weights(&weights);
        }
        if let Some(scales) = scales {
            builder = builder.scales(scales);
        }
        builder.build(&self.references.points())
    }

    pub fn run(&self, estimate: &Estimate, site: &Site, options: &Options) -> Result<Sums> {
        let sums = estimate.at(site.queries(), options);
        let place = |row| site.place(row, &self.origin);
        let mut sums = sums.map_err(|error| explain_at(error, &self.origin, place))?;
        if matches!(site, Site::LeaveOneOut) {
            // Any further rows hold the repeats of the file's own.
            sums.values.truncate(self.origin.points());
        }
        Ok(sums)
    }

    pub fn run_gradient(
        &self,
        estimate: &Estimate,
        site: &Site,
        options: &Options,
    ) -> Result<Gradients> {
        let found = estimate.gradient(site.queries(), options);
        let place = |row| site.place(row, &self.origin);
        let mut found = found.map_err(|error| explain_at(error, &self.origin, place))?;
        if matches!(site, Site::LeaveOneOut) {
            found.sums.values.truncate(self.origin.points());
            found.gradients.truncate(self.origin.points() * self.origin.dim());
        }
        Ok(found)
    }

    /// The ends of each axis, between which lies nearly all of every point's kernel.
    pub fn extent(&self, smoothings: &[Smoothing]) -> Result<Vec<Span>> {
        let dim = self.references.dim();
        let reach = |s: &Smoothing, axis: usize| s.widths[axis] * s.scale_range().1;
        let is_plain = |s: &Smoothing| s.domain == Domain::Free && s.scales.is_none();
        if self.quantity != Quantity::Sum && !smoothings.iter().all(is_plain) {
            let volume = |s: &Smoothing| (0..dim).map(|axis| reach(s, axis).ln()).sum::<f64>();
            let widest = smoothings.iter().max_by(|a, b| volume(a).total_cmp(&volume(b)));
            let grid = self.density(widest.unwrap_or(&smoothings[0])).and_then(|d| d.grid(2));
            let grid = grid.map_err(|error| explain(error, &self.origin))?;
            return Ok(grid.axes().iter().map(|ends| (ends[0], ends[1])).collect());
        }
        let widest = |axis: usize| smoothings.iter().map(|s| reach(s, axis)).fold(0.0, f64::max);
        let widths = Vec::from_iter((0..dim).map(widest));
        let points = self.references.tree().to_points();
        Ok(Grid::extent(&points, self.references.weights(), self.kernel, &widths))
    }
}
