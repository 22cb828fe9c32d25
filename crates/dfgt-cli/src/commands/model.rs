//! Points in a tree, and the kernel that is summed over them.

use dfgt::{Grid, Kernel, KernelDensity, KernelSum, Options, Points, References, Sums};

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
}

impl Quantity {
    pub fn name(self) -> &'static str {
        match self {
            Self::Sum => "sum",
            Self::Density => "density",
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

    /// The same over some axes alone. The origin stays that of all the axes.
    pub fn over(&self, axes: &[usize], widths: &[f64]) -> Result<Self> {
        let origin = self.origin.clone();
        if axes.len() == origin.dim() {
            return Ok(Self { references: self.references.clone(), origin, ..*self });
        }
        let all = self.references.tree().to_points();
        let picked = Vec::from_iter(all.rows().flat_map(|point| axes.iter().map(|&a| point[a])));
        let points = Points::new(picked, axes.len()).map_err(|error| explain(error, &origin))?;
        let weights = Some(self.references.weights().collect());
        Self::new(
            self.quantity,
            self.kernel,
            Data { points, weights, are_counts: false, origin },
            widths,
        )
    }

    pub fn evaluate(&self, smoothing: &Smoothing, site: &Site, options: &Options) -> Result<Sums> {
        let (references, bandwidth) = (&self.references, &smoothing.bandwidth);
        let sums = match self.quantity {
            Quantity::Sum => KernelSum::new(references, self.kernel, bandwidth)
                .and_then(|sum| sum.sum(site.queries(), options)),
            Quantity::Density => KernelDensity::from_references(references, self.kernel, bandwidth)
                .and_then(|estimate| estimate.density(site.queries(), options)),
        };
        let place = |row| site.place(row, &self.origin);
        let mut sums = sums.map_err(|error| explain_at(error, &self.origin, place))?;
        if matches!(site, Site::LeaveOneOut) {
            // Any further rows hold the repeats of the file's own.
            sums.values.truncate(self.origin.points());
        }
        Ok(sums)
    }

    /// The ends of each axis, between which lies nearly all of every point's kernel.
    pub fn extent(&self, smoothings: &[Smoothing]) -> Vec<Span> {
        let widest = |axis: usize| smoothings.iter().map(|s| s.widths[axis]).fold(0.0, f64::max);
        let widths = Vec::from_iter((0..self.references.dim()).map(widest));
        let points = self.references.tree().to_points();
        Grid::extent(&points, self.references.weights(), self.kernel, &widths)
    }
}
