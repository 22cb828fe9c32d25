//! Bandwidths, given or chosen, with what else shapes an estimate: its domain and its scales.

use std::sync::Arc;

use dfgt::{ArcUnit, Bandwidth, Domain, Kernel, KernelDensity, Method, Selection};

use super::domain;
use super::explain::explain;
use super::load::Data;
use crate::args::{Unit, Width, duration};
use crate::console::{exact, list, rounded};
use crate::failure::{Failure, Result};
use crate::input::Origin;

#[derive(Debug, Clone)]
pub struct Smoothing {
    /// On the sphere, in the domain's unit.
    pub bandwidth: Bandwidth,
    /// Along each axis, in its own unit.
    pub widths: Vec<f64>,
    pub domain: Domain,
    /// A factor on the bandwidth for each point.
    pub scales: Option<Arc<[f64]>>,
    pub is_adaptive: bool,
    /// What chose it.
    method: Option<Method>,
}

impl Smoothing {
    fn given(bandwidth: Bandwidth, domain: Domain, dim: usize) -> Self {
        let in_a_degree = arc_unit(&domain).map_or(1.0, ArcUnit::in_a_degree);
        let widths = bandwidth.widths(dim).iter().map(|width| width / in_a_degree).collect();
        Self { bandwidth, widths, domain, scales: None, is_adaptive: false, method: None }
    }

    pub fn chosen(selection: &Selection, domain: Domain, dim: usize) -> Self {
        let given = Self::given(selection.bandwidth.clone(), domain, dim);
        Self { method: Some(selection.method), ..given }
    }

    /// Widths of `--bandwidth`: one, or one for each of the origin's axes.
    pub fn of_widths(widths: &[Width], domain: &Domain, origin: &Origin) -> Result<Self> {
        let refuse = |cause: String| Err(Failure::Usage(cause));
        let (mut domain, mut sizes) = (domain.clone(), Vec::new());
        if widths.len() > 1 && arc_unit(&domain).is_some() {
            return refuse("on the sphere a bandwidth is one arc, such as 2 or 50km".into());
        }
        for (axis, width) in widths.iter().cycle().take(origin.dim()).enumerate() {
            let is_temporal = origin.content(axis).is_temporal();
            sizes.push(match width.unit {
                None => width.size,
                Some(Unit::Time { seconds, .. }) if is_temporal => width.size * seconds,
                Some(Unit::Time { .. }) => {
                    let column = origin.column(axis);
                    return refuse(format!("{width} is a time, but {column} holds numbers"));
                }
                Some(Unit::Arc(unit)) if arc_unit(&domain).is_some() => {
                    domain = Domain::Sphere(unit);
                    width.size
                }
                Some(Unit::Arc(_)) => {
                    let advice = if is_temporal { "minutes are min" } else { "it needs --sphere" };
                    return refuse(format!("{width} is a distance on the globe; {advice}"));
                }
            });
        }
        sizes.truncate(widths.len());
        Ok(Self::given(sizes.into(), domain, origin.dim()))
    }

    pub fn with_scales(self, scales: Option<&[f64]>) -> Self {
        Self { scales: scales.map(Arc::from), ..self }
    }

    /// With the scales that the data call for.
    pub fn adapted(self, kernel: Kernel, data: &Data) -> Result<Self> {
        let builder = KernelDensity::builder(&self.bandwidth).kernel(kernel);
        let estimate =
            data.weigh(builder).domain(self.domain.clone()).adaptive(true).build(&data.points);
        let estimate = estimate.map_err(|error| explain(error, &data.origin))?;
        Ok(Self { scales: estimate.scales().map(Arc::from), is_adaptive: true, ..self })
    }

    /// With scales for the rows that [`Data::with_repeats_apart`] adds.
    pub fn with_repeats_apart(self, data: &Data) -> Self {
        let (Some(scales), Some(counts)) = (&self.scales, data.counts()) else { return self };
        let repeated = scales.iter().zip(counts).filter(|(_, count)| **count > 1.0);
        let scales = scales.iter().chain(repeated.map(|(scale, _)| scale)).copied().collect();
        Self { scales: Some(scales), ..self }
    }

    /// The least and the greatest scale.
    pub fn scale_range(&self) -> (f64, f64) {
        let ends = |(least, most): (f64, f64), &scale: &f64| (least.min(scale), most.max(scale));
        self.scales.as_ref().map_or((1.0, 1.0), |all| all.iter().fold((f64::INFINITY, 0.0), ends))
    }

    /// The width along an axis of the narrowest point's kernel.
    pub fn narrowest(&self, axis: usize) -> f64 {
        self.widths[axis] * self.scale_range().0
    }

    /// The widths as `--bandwidth` takes them, to the last bit.
    pub fn as_argument(&self) -> String {
        self.distinct_widths().iter().map(|&width| exact(width)).collect::<Vec<_>>().join(",")
    }

    /// For people, with `digits` significant digits.
    pub fn describe_widths(&self, origin: &Origin, digits: usize) -> Vec<String> {
        let describe = |(axis, &width): (usize, &f64)| match arc_unit(&self.domain) {
            Some(ArcUnit::Degree) => format!("{}°", rounded(width, digits)),
            Some(unit) => rounded(width * unit.in_a_degree(), digits) + unit.suffix(),
            None if origin.content(axis).is_temporal() => duration(width, digits),
            None => rounded(width, digits),
        };
        self.distinct_widths().iter().enumerate().map(describe).collect()
    }

    pub fn describe(&self, origin: &Origin) -> String {
        let mut text = list(self.describe_widths(origin, 4));
        if matches!(self.bandwidth, Bandwidth::Full(_)) && self.widths.len() > 1 {
            text += " with correlation";
        }
        text += &self.method.map(|method| format!(" ({method})")).unwrap_or_default();
        if self.scales.is_some() {
            let (least, most) = self.scale_range();
            text += &format!(", scaled by {} to {}", rounded(least, 3), rounded(most, 3));
        }
        text
    }

    fn distinct_widths(&self) -> &[f64] {
        if matches!(self.bandwidth, Bandwidth::Isotropic(_)) {
            &self.widths[..1]
        } else {
            &self.widths
        }
    }

    /// The same over some axes alone.
    pub fn over(&self, axes: &[usize]) -> Self {
        let widths = Vec::from_iter(axes.iter().map(|&axis| self.widths[axis]));
        let bandwidth = match &self.bandwidth {
            Bandwidth::Full(matrix) => {
                Bandwidth::Full(matrix.select_rows(axes).select_columns(axes))
            }
            Bandwidth::Isotropic(_) => self.bandwidth.clone(),
            _ => widths.clone().into(),
        };
        Self { bandwidth, widths, domain: domain::over(&self.domain, axes), ..self.clone() }
    }

    /// A width for each axis, each no greater than its entry of `most`.
    pub fn at_most(self, most: &[f64]) -> Self {
        let widths = Vec::from_iter(self.widths.iter().zip(most).map(|(w, &most)| w.min(most)));
        Self { bandwidth: widths.clone().into(), widths, ..self }
    }

    /// With every point's kernel at least as wide, along each axis, as its entry of `least`.
    pub fn at_least(&self, least: &[f64]) -> Self {
        let factors = self.widths.iter().zip(least).map(|(width, least)| least / width);
        let factor = factors.fold(0.0, f64::max);
        if factor <= self.scale_range().0 {
            return self.clone();
        }
        if let Some(scales) = &self.scales {
            let scales = scales.iter().map(|scale| scale.max(factor)).collect();
            return Self { scales: Some(scales), ..self.clone() };
        }
        let widths = Vec::from_iter(self.widths.iter().zip(least).map(|(w, &least)| w.max(least)));
        let bandwidth = match (&self.bandwidth, arc_unit(&self.domain)) {
            (_, Some(unit)) => (factor * self.widths[0] * unit.in_a_degree()).into(),
            (Bandwidth::Full(matrix), _) => {
                let mut matrix = matrix.clone();
                widths.iter().enumerate().for_each(|(at, width)| matrix[(at, at)] = width * width);
                Bandwidth::Full(matrix)
            }
            _ => widths.into(),
        };
        Self::given(bandwidth, self.domain.clone(), least.len())
    }
}

fn arc_unit(domain: &Domain) -> Option<ArcUnit> {
    match domain {
        Domain::Sphere(unit) => Some(*unit),
        _ => None,
    }
}
