//! Where each axis's search starts, the limits that it keeps to, and what it may change.

use super::descent::{Descent, Limits};
use super::pilot::Pilot;
use super::score::SmoothedScore;
use crate::Error;
use crate::estimates::select::column::Column;
use crate::estimates::select::data::Data;
use crate::estimates::select::draws::Draws;
use crate::estimates::select::watch::Watch;

/// The least width, in steps of a column. It leaves a ripple of 2·exp(−2π²·0.6²), or 0.2%.
const LEAST_STEPS: f64 = 0.6;
/// The greatest width, over the best for normal data of the same variance. No density of that
/// variance is best estimated with much more (the maximal smoothing principle).
const OVERSMOOTHING: f64 = 1.1;
/// The score is noisy, so a width near the best for normal data is drawn towards that. The pull fades
/// over this logarithmic distance for one draw, and over less as n^(−1/5), up to a limit.
const PULL_RANGE: f64 = 1.0;
const GREATEST_PULL_RANGE: f64 = 0.35;
/// Outliers are left out of a column's standard deviation if they hold less than this share.
const OUTLIER_SHARE: f64 = 0.1;
/// The widths that leave the pilots room within those that a sum accepts.
const SAFE_WIDTHS: (f64, f64) = (1e-299, 1e296);
/// The distance between a normal's quartiles, in standard deviations.
const NORMAL_QUARTILE_RANGE: f64 = 1.349;
/// Axes are searched jointly in up to this many dimensions, if the score rests on at least this
/// many pairs for each. Otherwise it would be slow, or would fit the accidents of a few pairs.
const JOINT_DIM: usize = 10;
const PAIRS_FOR_AN_AXIS: f64 = 4.0;

/// A search, before it is run. Widths are held as logarithms.
pub(super) struct Plan {
    pub pilot: Pilot,
    /// Whether the search keeps its pilot whatever the data.
    pub is_pilot_fixed: bool,
    pub start: Vec<f64>,
    pub limits: Vec<Limits>,
    /// The axes that are too coarse to search, such as a flag's. They stay at their floors.
    pub pinned: Vec<bool>,
}

/// What a search found.
pub(super) struct Optimum {
    pub log_widths: Vec<f64>,
    pub cost: f64,
    /// The pilot of the score that it ended with.
    pub pilot: Pilot,
}

impl Plan {
    pub fn new(draws: &Draws, columns: &[Column]) -> Self {
        let deviations = deviations(&draws.data, columns);
        let normal_width = Pilot::new(draws.concentration.recip(), columns.len()).normal_width;
        let mut pinned = Vec::new();
        // A pinned axis parts the draws into layers, and the other axes see one at a time.
        let mut layer_draws = draws.concentration.recip();
        for (column, deviation) in columns.iter().zip(&deviations) {
            let floor = LEAST_STEPS * column.step;
            let is_coarse = column.is_rounded && floor >= OVERSMOOTHING * normal_width * deviation;
            if is_coarse {
                layer_draws /= (deviation / floor).hypot(1.0);
            }
            pinned.push(is_coarse || column.is_constant());
        }
        let searched = pinned.iter().filter(|&&is_pinned| !is_pinned).count();
        Self::with_pilot(draws, columns, Pilot::new(layer_draws, searched.max(1)), pinned)
    }

    /// Starts from the best width for normal data, on a spread that outliers cannot inflate.
    pub fn with_pilot(draws: &Draws, columns: &[Column], pilot: Pilot, pinned: Vec<bool>) -> Self {
        let mut start = Vec::new();
        let mut limits = Vec::new();
        let deviations = deviations(&draws.data, columns);
        for ((column, deviation), &is_pinned) in columns.iter().zip(deviations).zip(&pinned) {
            // Any width serves a constant column.
            let floor =
                if column.is_constant() { 0.0 } else { safe_log(LEAST_STEPS * column.step) };
            let ceiling = safe_log(OVERSMOOTHING * pilot.normal_width * deviation);
            limits.push(Limits { floor, ceiling: if is_pinned { floor } else { ceiling } });
            let spread = deviation.min(column.quartile_range / NORMAL_QUARTILE_RANGE);
            start.push(safe_log(pilot.normal_width * spread));
        }
        Self { pilot, is_pilot_fixed: false, start, limits, pinned }
    }

    pub fn searched_axes(&self) -> Vec<usize> {
        (0..self.pinned.len()).filter(|&axis| !self.pinned[axis]).collect()
    }

    /// Whether each axis can be searched on its own, as opposed to all by one factor.
    pub fn is_joint(&self) -> bool {
        let dim = self.searched_axes().len();
        let pairs = self.pilot.draws * self.pilot.log_variance_weight.exp();
        (2..=JOINT_DIM).contains(&dim) && pairs >= PAIRS_FOR_AN_AXIS * dim as f64
    }

    /// The best widths in the proportions of the first.
    pub fn fit_scale(&self, draws: &Draws, watch: &Watch) -> Result<Optimum, Error> {
        self.fit(draws, watch, self.is_pilot_fixed, |descent| descent.fit_scale())
    }

    /// The best widths in any proportions.
    pub fn fit_axes(&self, draws: &Draws, watch: &Watch) -> Result<Optimum, Error> {
        self.fit(draws, watch, self.is_pilot_fixed, |descent| descent.fit_axes())
    }

    fn fit(
        &self,
        draws: &Draws,
        watch: &Watch,
        keeps_pilot: bool,
        refine: fn(&mut Descent<'_>) -> Result<(), Error>,
    ) -> Result<Optimum, Error> {
        let score = SmoothedScore::new(draws, self.pilot, &self.pinned, watch)?;
        let mut descent = Descent::new(score, self.limits.clone(), self.start.clone());
        if self.pinned.contains(&false) {
            descent.scan()?;
            let has_no_pilot = !keeps_pilot && descent.drop_pilot_if_clustered()?;
            refine(&mut descent)?;
            // Then it was not structure that the pilot hid, but points that nearly repeat.
            if has_no_pilot && descent.is_at_a_floor() {
                return self.fit(draws, watch, true, refine);
            }
        }
        let log_widths = self.steadied(descent.log_widths());
        Ok(Optimum { log_widths, cost: descent.cost, pilot: descent.pilot() })
    }

    /// Draws each width towards the best for normal data, unless the score has set it well apart.
    fn steadied(&self, log_widths: Vec<f64>) -> Vec<f64> {
        let range = (PULL_RANGE * self.pilot.draws.powf(-0.2)).min(GREATEST_PULL_RANGE);
        let steady = |(log_width, limits): (f64, &Limits)| {
            let to_normal = limits.ceiling - OVERSMOOTHING.ln() - log_width;
            let pull = (-(to_normal / range).powi(2)).exp();
            (log_width + pull * to_normal).max(limits.floor)
        };
        log_widths.into_iter().zip(&self.limits).map(steady).collect()
    }
}

/// Each column's standard deviation, which a few outliers do not inflate.
fn deviations(data: &Data<'_>, columns: &[Column]) -> Vec<f64> {
    let axes = data.deviations().into_iter().enumerate();
    axes.map(|(axis, whole)| bulk_deviation(data, axis, &columns[axis]).unwrap_or(whole)).collect()
}

/// A column's standard deviation without its outliers, if it has a few and the rest vary.
fn bulk_deviation(data: &Data<'_>, axis: usize, column: &Column) -> Option<f64> {
    let rows = data.column(axis).zip(&data.shares);
    let bulk = rows.clone().filter(|&(x, _)| !column.is_outlier(x));
    let outlying: f64 = rows.filter(|&(x, _)| column.is_outlier(x)).map(|(_, share)| share).sum();
    if outlying == 0.0 || outlying > OUTLIER_SHARE {
        return None;
    }
    // In quartile ranges from the median, squares cannot overflow.
    let bulk =
        bulk.map(|(x, s)| ((x - column.median) / column.quartile_range, s / (1.0 - outlying)));
    let mean: f64 = bulk.clone().map(|(x, share)| share * x).sum();
    let variance: f64 = bulk.clone().map(|(x, share)| share * (x - mean).powi(2)).sum();
    let freedom: f64 = bulk.map(|(_, share)| share * (1.0 - share)).sum();
    (freedom > OUTLIER_SHARE && variance > 0.0)
        .then(|| column.quartile_range * (variance / freedom).sqrt())
}

pub(super) fn safe_log(width: f64) -> f64 {
    width.clamp(SAFE_WIDTHS.0, SAFE_WIDTHS.1).ln()
}
