//! An estimate's values on a picture's grid.

use dfgt::{Kernel, Options};

use super::model::{Estimate, Model};
use super::site::Site;
use super::smoothing::Smoothing;
use crate::args::Span;
use crate::failure::Result;

/// Less than one step of the colour scale, and than a pixel of a curve's height.
pub const RTOL: f64 = 1e-3;
/// So many samples to a bandwidth are enough, even where the pixels are finer.
const SAMPLES_PER_WIDTH: f64 = 12.0;
const FEWEST_SAMPLES: usize = 200;

/// How many samples an axis needs, if there are pixels enough.
pub fn samples_needed(kernel: Kernel, (low, high): Span, narrowest: f64) -> usize {
    let enough = SAMPLES_PER_WIDTH * (high - low) / narrowest;
    let has_edge = kernel == Kernel::Tophat;
    if has_edge { usize::MAX } else { (enough as usize).max(FEWEST_SAMPLES) }
}

#[derive(Debug)]
pub struct Samples {
    pub site: Site,
    pub values: Vec<f64>,
    /// What was sampled.
    pub estimate: Estimate,
    /// Whether the kernel was too narrow for the grid, and was made wider.
    pub is_widened: bool,
    /// Whether the highest sample is the estimate's peak, to the digits that are shown.
    pub shows_peak: bool,
}

impl Samples {
    /// `grid` has each axis's ends and number of samples.
    pub fn take(
        model: &Model,
        smoothing: &Smoothing,
        grid: &[(Span, usize)],
        options: &Options,
    ) -> Result<Self> {
        let steps =
            Vec::from_iter(grid.iter().map(|((low, high), side)| (high - low) / (side - 1) as f64));
        // A narrower kernel could fall between the samples, and its points would not show.
        let least_steps = if model.kernel.is_bounded() { 1.25 } else { 0.5 };
        let least = Vec::from_iter(steps.iter().map(|step| least_steps * step));
        let steps_a_width = (0..grid.len()).map(|axis| smoothing.narrowest(axis) / steps[axis]);
        let steps_a_width = steps_a_width.fold(f64::INFINITY, f64::min);
        let is_widened = steps_a_width < least_steps;
        let estimate = model.estimate(&smoothing.at_least(&least))?;
        let site = Site::grid(grid, &model.origin)?;
        let values = model.run(&estimate, &site, options)?.values;
        let shows_peak = steps_a_width > SAMPLES_PER_WIDTH - 1.0;
        Ok(Self { site, values, estimate, is_widened, shows_peak })
    }
}
