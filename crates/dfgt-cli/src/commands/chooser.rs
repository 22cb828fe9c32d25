//! Carrying out `--bandwidth`.

use dfgt::{Domain, Kernel, Method, Selection, Selector, Shape};

use super::explain::{explain, explain_warning};
use super::load::Data;
use super::meter::Meter;
use super::smoothing::Smoothing;
use crate::args::{BandwidthArg, Common, DomainArgs};
use crate::console::warn;
use crate::failure::{Failure, Result};

/// What a smoothing depends on, beside the argument of `--bandwidth` and the data.
#[derive(Debug, Clone)]
pub struct Chooser {
    pub kernel: Kernel,
    pub shape: Shape,
    pub domain: Domain,
    pub is_adaptive: bool,
}

impl Chooser {
    /// In free space, until the points are read and their domain is known.
    pub fn new(kernel: Kernel, shape: Shape, is_adaptive: bool) -> Self {
        Self { kernel, shape, domain: Domain::Free, is_adaptive }
    }

    /// The method for a call that names none. What is newer than `auto` has that as its default.
    pub fn default_method(&self, domain: &DomainArgs, common: &Common) -> Method {
        let is_plain = domain.is_default() && common.scale_column.is_none();
        if is_plain && self.check(Method::default()).is_ok() {
            Method::default()
        } else {
            Method::Auto
        }
    }

    /// Refuses a method that does not serve the kernel.
    pub fn check(&self, method: Method) -> Result<()> {
        self.selector(method).check().map_err(|error| Failure::Usage(error.to_string()))
    }

    /// Refuses the same, and a shape for which no method is named.
    pub fn check_all(&self, bandwidths: &[BandwidthArg]) -> Result<()> {
        let mut is_chosen = false;
        for bandwidth in bandwidths {
            if let BandwidthArg::Chosen(method) = bandwidth {
                self.check(*method)?;
                is_chosen = true;
            }
        }
        if self.shape != Shape::default() && !is_chosen {
            let cause = "--shape is for a bandwidth that is chosen, not for a number";
            return Err(Failure::Usage(cause.into()));
        }
        Ok(())
    }

    /// Carries out an argument of `--bandwidth`.
    pub fn smoothing(
        &self,
        argument: &BandwidthArg,
        data: &Data,
        meter: &mut Meter,
    ) -> Result<Smoothing> {
        self.scaled(self.unscaled(argument, data, meter)?, data)
    }

    /// The bandwidth alone.
    pub fn unscaled(
        &self,
        argument: &BandwidthArg,
        data: &Data,
        meter: &mut Meter,
    ) -> Result<Smoothing> {
        Ok(match argument {
            BandwidthArg::Widths(widths) => {
                Smoothing::of_widths(widths, &self.domain, &data.origin)?
            }
            BandwidthArg::Chosen(method) => {
                let selection = self.choose(*method, data, meter)?;
                Smoothing::chosen(&selection, self.domain.clone(), data.origin.dim())
            }
        })
    }

    /// With adaptive scales, or those that the data came with.
    pub fn scaled(&self, smoothing: Smoothing, data: &Data) -> Result<Smoothing> {
        if self.is_adaptive {
            smoothing.adapted(self.kernel, data)
        } else {
            Ok(smoothing.with_scales(data.scales.as_deref()))
        }
    }

    pub fn choose(&self, method: Method, data: &Data, meter: &mut Meter) -> Result<Selection> {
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

    fn selector<'a>(&self, method: Method) -> Selector<'a> {
        let selector = Selector::new().method(method).shape(self.shape).kernel(self.kernel);
        selector.domain(self.domain.clone()).adaptive(self.is_adaptive)
    }
}
