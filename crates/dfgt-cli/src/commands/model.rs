//! Points in a tree, and the kernel that is summed over them.

use dfgt::{GaussTransform, Options, Points, References, Sums};

use super::explain::{explain, explain_at};
use super::site::Site;
use crate::args::{Kernel, Span};
use crate::console::{list, rounded};
use crate::failure::Result;
use crate::input::{self, Origin};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Quantity {
    Sum,
}

impl Quantity {
    pub fn name(self) -> &'static str {
        match self {
            Self::Sum => "sum",
        }
    }
}

/// A bandwidth, given or chosen.
#[derive(Debug, Clone)]
pub struct Smoothing {
    /// The argument of `--bandwidth`.
    pub label: String,
    /// One for each axis.
    pub widths: Vec<f64>,
}

impl Smoothing {
    pub fn describe(&self) -> String {
        let is_isotropic = self.widths.iter().all(|&width| width == self.widths[0]);
        let widths = &self.widths[..if is_isotropic { 1 } else { self.widths.len() }];
        list(widths.iter().map(|&width| rounded(width, 4)))
    }

    /// The bandwidth of some axes alone, each at least as wide as is given beside it.
    pub fn over(&self, axes: &[(usize, f64)]) -> Self {
        let widths = axes.iter().map(|&(axis, least)| self.widths[axis].max(least)).collect();
        Self { label: self.label.clone(), widths }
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
    pub fn new(
        quantity: Quantity,
        kernel: Kernel,
        points: input::Points,
        widths: &[f64],
    ) -> Result<Self> {
        let input::Points { coordinates, weights, origin, .. } = points;
        let references = plant(coordinates, origin.dim(), weights, widths);
        let references = references.map_err(|error| explain(error, &origin))?;
        Ok(Self { quantity, kernel, references, origin })
    }

    /// The same over some axes alone.
    pub fn over(&self, axes: &[usize], widths: &[f64]) -> Result<Self> {
        let references = if axes.len() == self.origin.dim() {
            self.references.clone()
        } else {
            let points = self.references.tree().to_points();
            let picked = points.rows().flat_map(|point| axes.iter().map(|&axis| point[axis]));
            let weights = Some(self.references.weights().collect());
            let references = plant(picked.collect(), axes.len(), weights, widths);
            references.map_err(|error| explain(error, &self.origin))?
        };
        Ok(Self { references, origin: self.origin.clone(), ..*self })
    }

    pub fn evaluate(&self, smoothing: &Smoothing, site: &Site, options: &Options) -> Result<Sums> {
        GaussTransform::new(&self.references, &smoothing.widths)
            .and_then(|transform| transform.sum(site.queries(), options))
            .map_err(|error| explain_at(error, &self.origin, |row| site.place(row, &self.origin)))
    }

    /// The ends of each axis, between which lies nearly all of every point's kernel.
    pub fn extent(&self, smoothings: &[Smoothing]) -> Vec<Span> {
        let points = self.references.tree().to_points();
        let has_weight = self.references.weights().any(|weight| weight != 0.0);
        let mut extent = vec![(f64::MAX, f64::MIN); points.dim()];
        let rows = points.rows().zip(self.references.weights());
        for (point, _) in rows.filter(|&(_, weight)| weight != 0.0 || !has_weight) {
            extent
                .iter_mut()
                .zip(point)
                .for_each(|(ends, &x)| *ends = (x.min(ends.0), x.max(ends.1)));
        }
        let reach = match self.kernel {
            Kernel::Gaussian => 4.0,
            Kernel::Exponential => 10.0,
            _ => 1.1,
        };
        for (axis, (low, high)) in extent.iter_mut().enumerate() {
            let margin = reach * smoothings.iter().map(|s| s.widths[axis]).fold(0.0, f64::max);
            *low = (*low - margin).min(low.next_down()).max(-Points::MAX_COORDINATE);
            *high = (*high + margin).max(high.next_up()).min(Points::MAX_COORDINATE);
        }
        extent
    }
}

fn plant(
    coordinates: Vec<f64>,
    dim: usize,
    weights: Option<Vec<f64>>,
    widths: &[f64],
) -> Result<References, dfgt::Error> {
    let references = References::for_bandwidths(&Points::new(coordinates, dim)?, widths)?;
    Ok(weights.map_or(Ok(references.clone()), |weights| references.with_weights(&weights))?)
}
