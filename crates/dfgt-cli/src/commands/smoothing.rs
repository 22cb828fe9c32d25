//! Bandwidths, given or chosen.

use dfgt::{Bandwidth, Kernel, Method, Selection, Selector, Shape};

use super::explain::{explain, explain_warning};
use super::load::Data;
use super::meter::Meter;
use crate::args::BandwidthArg;
use crate::console::{exact, list, rounded, say, warn};
use crate::failure::{Failure, Result};

#[derive(Debug, Clone)]
pub struct Smoothing {
    pub bandwidth: Bandwidth,
    /// Along each axis.
    pub widths: Vec<f64>,
    /// What chose it.
    method: Option<Method>,
}

impl Smoothing {
    pub fn given(bandwidth: Bandwidth, dim: usize) -> Self {
        Self { widths: bandwidth.widths(dim), bandwidth, method: None }
    }

    pub fn chosen(selection: &Selection, dim: usize) -> Self {
        Self { method: Some(selection.method), ..Self::given(selection.bandwidth.clone(), dim) }
    }

    /// Carries out an argument of `--bandwidth`.
    pub fn of(
        argument: &BandwidthArg,
        chooser: Chooser,
        data: &Data,
        meter: &mut Meter,
    ) -> Result<Self> {
        let dim = data.origin.dim();
        match argument {
            BandwidthArg::Widths(widths) => Ok(Self::given(widths.clone().into(), dim)),
            BandwidthArg::Chosen(method) => {
                let smoothing = Self::chosen(&chooser.choose(*method, data, meter)?, dim);
                say(format_args!("bandwidth: {}", smoothing.describe()));
                Ok(smoothing)
            }
        }
    }

    /// The widths as `--bandwidth` takes them, to the last bit.
    pub fn as_argument(&self) -> String {
        self.distinct_widths().iter().map(|&width| exact(width)).collect::<Vec<_>>().join(",")
    }

    pub fn describe(&self) -> String {
        let mut text = list(self.distinct_widths().iter().map(|&width| rounded(width, 4)));
        if matches!(self.bandwidth, Bandwidth::Full(_)) && self.widths.len() > 1 {
            text += " with correlation";
        }
        text + &self.method.map(|method| format!(" ({method})")).unwrap_or_default()
    }

    fn distinct_widths(&self) -> &[f64] {
        if matches!(self.bandwidth, Bandwidth::Isotropic(_)) {
            &self.widths[..1]
        } else {
            &self.widths
        }
    }

    /// The bandwidth of some axes alone, each made at least as wide as its entry of `least`.
    pub fn over(&self, axes: &[usize], least: &[f64]) -> Self {
        let widths = axes.iter().zip(least).map(|(&axis, &least)| self.widths[axis].max(least));
        let bandwidth = match &self.bandwidth {
            Bandwidth::Full(matrix) => {
                let mut part = matrix.select_rows(axes).select_columns(axes);
                widths.enumerate().for_each(|(at, width)| part[(at, at)] = width * width);
                Bandwidth::Full(part)
            }
            _ => Vec::from_iter(widths).into(),
        };
        Self::given(bandwidth, axes.len())
    }
}

/// What a choice depends on, beside its method and the data.
#[derive(Debug, Clone, Copy)]
pub struct Chooser {
    pub kernel: Kernel,
    pub shape: Shape,
}

impl Chooser {
    /// The method for a call that names none.
    pub fn default_method(self) -> Method {
        if self.check(Method::default()).is_ok() { Method::default() } else { Method::Auto }
    }

    /// Refuses a method that does not serve the kernel.
    pub fn check(self, method: Method) -> Result<()> {
        self.selector(method).check().map_err(|error| Failure::Usage(error.to_string()))
    }

    pub fn choose(self, method: Method, data: &Data, meter: &mut Meter) -> Result<Selection> {
        let mut selector = self.selector(method);
        if let Some(weights) = &data.weights {
            selector =
                if data.are_counts { selector.counts(weights) } else { selector.weights(weights) };
        }
        if let Some(bar) = meter.bar("choosing a bandwidth".into()) {
            selector = selector.monitor(bar);
        }
        let selection = selector.select(&data.points);
        // This wipes the bar, so that the warnings have their lines to themselves.
        drop(selector);
        let selection = selection.map_err(|error| explain(error, &data.origin))?;
        selection.warnings.iter().for_each(|warning| warn(explain_warning(warning, &data.origin)));
        meter.stats.merge(&selection.stats);
        meter.book("bandwidth");
        Ok(selection)
    }

    fn selector<'a>(self, method: Method) -> Selector<'a> {
        Selector::new().method(method).shape(self.shape).kernel(self.kernel)
    }
}
