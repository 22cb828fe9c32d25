//! The estimate of one panel, for one group.

use dfgt::{Domain, Kernel, Method, Options, Queries, Shape};

use super::spread::Spread;
use super::table::Table;
use crate::args::{BandwidthArg, PlotArgs};
use crate::commands::chooser::Chooser;
use crate::commands::domain;
use crate::commands::explain::explain;
use crate::commands::load::Data;
use crate::commands::meter::Meter;
use crate::commands::model::{Model, Quantity};
use crate::commands::smoothing::Smoothing;
use crate::failure::Result;

/// A smaller group takes the bandwidth of all the rows.
const FEWEST_TO_CHOOSE: usize = 5;
/// Fixed and adaptive widths are compared on from so many rows to so many.
const TRIAL_ROWS: (usize, usize) = (30, 4000);
const TRIAL_RTOL: f64 = 0.01;
/// Adaptive widths must gain this much in mean log likelihood, and this many standard errors.
const LEAST_GAIN: f64 = 0.05;
const LEAST_ERRORS: f64 = 3.0;
/// No one row gains or loses more, so that a few outliers do not decide.
const MOST_GAIN_A_ROW: f64 = 4.0;
/// A kernel narrower than this share of the rounding step draws a comb.
const LEAST_STEPS: f64 = 0.6;
/// In the small panels of several columns, one narrower than this share of the bulk draws speckle.
const LEAST_OF_BULK: f64 = 0.01;

#[derive(Debug)]
pub struct Fit {
    pub model: Model,
    pub smoothing: Smoothing,
}

impl Fit {
    pub fn new(
        table: &Table,
        rows: &[usize],
        axes: &[usize],
        call: &PlotArgs,
        meter: &mut Meter,
    ) -> Result<Self> {
        let domain = domain::over(&table.domain, axes);
        let mut fitter = Fitter { table, axes, domain, call, meter };
        let data = table.data.part(rows, axes)?;
        let smoothing = if table.groups.len() > 1 && !can_choose_from(&data) {
            let all = Vec::from_iter(table.groups.iter().flat_map(|group| &group.rows).copied());
            let pooled = fitter.smoothing(&table.data.part(&all, axes)?, false)?;
            pooled.with_scales(data.scales.as_deref())
        } else {
            let is_adaptive = call.domain.adaptive || fitter.prefers_adaptive(rows)?;
            fitter.smoothing(&data, is_adaptive)?
        };
        let model = Model::new(Quantity::Density, call.common.kernel, data, &smoothing.widths)?;
        Ok(Self { model, smoothing })
    }
}

fn can_choose_from(data: &Data) -> bool {
    let first = data.points.rows().next().unwrap_or_default();
    let varies = |axis: usize| data.points.rows().any(|point| point[axis] != first[axis]);
    data.points.len() >= FEWEST_TO_CHOOSE && (0..first.len()).all(varies)
}

struct Fitter<'a> {
    table: &'a Table,
    axes: &'a [usize],
    domain: Domain,
    call: &'a PlotArgs,
    meter: &'a mut Meter,
}

impl Fitter<'_> {
    fn smoothing(&mut self, data: &Data, is_adaptive: bool) -> Result<Smoothing> {
        let (call, domain) = (self.call, self.domain.clone());
        let chooser =
            Chooser { domain, ..Chooser::new(call.common.kernel, call.shape, is_adaptive) };
        let argument = match &call.bandwidth {
            BandwidthArg::Widths(widths) if widths.len() > 1 => {
                BandwidthArg::Widths(self.axes.iter().map(|&axis| widths[axis]).collect())
            }
            argument => argument.clone(),
        };
        if !matches!(argument, BandwidthArg::Chosen(Method::Auto)) {
            return chooser.smoothing(&argument, data, self.meter);
        }
        let least = Vec::from_iter(self.axes.iter().map(|&axis| self.least_width(axis)));
        let mut smoothing = chooser.unscaled(&argument, data, self.meter)?;
        let is_plain = call.common.kernel == Kernel::Gaussian && call.shape == Shape::Diagonal;
        if is_plain && !is_adaptive && !self.table.is_map() {
            smoothing = smoothing.at_most(&greatest_widths(data));
        }
        let smoothing = chooser.scaled(smoothing.at_least(&least), data)?;
        Ok(if is_adaptive { smoothing.at_least(&least) } else { smoothing })
    }

    fn least_width(&self, axis: usize) -> f64 {
        let dimensions = &self.table.dimensions;
        let against_combs = LEAST_STEPS * dimensions[axis].step;
        let is_small = dimensions.len() > 2;
        let against_speckle =
            if is_small { LEAST_OF_BULK * dimensions[axis].bulk_length() } else { 0.0 };
        against_combs.max(against_speckle)
    }

    /// Whether adaptive widths predict the rows in the bulk clearly better, each from the others.
    fn prefers_adaptive(&mut self, rows: &[usize]) -> Result<bool> {
        let (call, table) = (self.call, self.table);
        let is_open = matches!(call.bandwidth, BandwidthArg::Chosen(Method::Auto))
            && !call.no_adaptive
            && call.common.scale_column.is_none();
        // Any narrowing predicts a heap of equal values better.
        let has_heap = self.axes.iter().any(|&axis| table.dimensions[axis].heap.is_some());
        if !is_open || has_heap || rows.len() < TRIAL_ROWS.0 {
            return Ok(false);
        }
        let data = table.data.part(&scattered(rows, TRIAL_ROWS.1), self.axes)?;
        if !can_choose_from(&data) {
            return Ok(false);
        }
        let smoothings = [self.smoothing(&data, false)?, self.smoothing(&data, true)?];
        let is_in_bulk = |point: &[f64]| {
            point.iter().zip(self.axes).all(|(&x, &axis)| table.dimensions[axis].is_in_bulk(x))
        };
        let weight = |row: usize| data.weights.as_ref().map_or(1.0, |weights| weights[row]);
        let points = data.points.rows().enumerate();
        let weights = Vec::from_iter(points.map(|(row, x)| weight(row) * f64::from(is_in_bulk(x))));
        let smoothings = smoothings.map(|smoothing| smoothing.with_repeats_apart(&data));
        let data = data.with_repeats_apart()?;
        let model = Model::new(Quantity::Density, call.common.kernel, data, &smoothings[0].widths)?;
        let held_out = |smoothing| {
            let options = Options::new().rtol(TRIAL_RTOL).log(true);
            let sums = model.estimate(smoothing)?.at(Queries::LeaveOneOut, &options);
            sums.map(|sums| sums.values).map_err(|error| explain(error, &model.origin))
        };
        let (fixed, adaptive) = (held_out(&smoothings[0])?, held_out(&smoothings[1])?);
        // A bounded kernel may reach a row in neither.
        let gain = |(a, f): (&f64, &f64)| {
            if a == f { 0.0 } else { (a - f).clamp(-MOST_GAIN_A_ROW, MOST_GAIN_A_ROW) }
        };
        Ok(is_clear_gain(&Vec::from_iter(adaptive.iter().zip(&fixed).map(gain)), &weights))
    }
}

/// The widest Gaussian that any density of these deviations calls for, by Terrell's principle of
/// maximal smoothing (1990). `auto` can exceed it where it takes popular values for repeated draws.
fn greatest_widths(data: &Data) -> Vec<f64> {
    let dim = data.origin.dim();
    let constant = if dim == 1 { 1.144 } else { 1.085 };
    let weight = |row: usize| data.weights.as_ref().map_or(1.0, |weights| weights[row]);
    let weights = (0..data.points.len()).map(weight);
    let total: f64 = weights.clone().sum();
    let draws = match data.are_counts {
        true => total,
        false => weights.clone().map(|weight| (weight / total).powi(2)).sum::<f64>().recip(),
    };
    let greatest = |axis: usize| {
        let values = Spread::new(data.points.rows().map(|point| point[axis]).zip(weights.clone()));
        let deviation = values.map(|values| values.deviation()).filter(|found| found.is_normal());
        constant * deviation.unwrap_or(f64::INFINITY) * draws.powf(-1.0 / (dim as f64 + 4.0))
    };
    (0..dim).map(greatest).collect()
}

fn is_clear_gain(gains: &[f64], weights: &[f64]) -> bool {
    let total: f64 = weights.iter().sum();
    let shares = || gains.iter().zip(weights).map(|(gain, weight)| (gain, weight / total));
    let mean: f64 = shares().map(|(gain, share)| gain * share).sum();
    let variance: f64 = shares().map(|(gain, share)| (share * (gain - mean)).powi(2)).sum();
    mean >= LEAST_GAIN && mean >= LEAST_ERRORS * variance.sqrt()
}

/// At most `most` of the rows, one from each stretch, at places that follow no cycle of the table's.
fn scattered(rows: &[usize], most: usize) -> Vec<usize> {
    const GOLDEN: f64 = 0.618_033_988_749_895;
    let stretches = rows.chunks(rows.len().div_ceil(most)).zip(0u32..);
    let pick = |(rows, index): (&[usize], u32)| {
        rows[((f64::from(index) * GOLDEN).fract() * rows.len() as f64) as usize]
    };
    stretches.map(pick).collect()
}
