//! A bandwidth for each axis, by leave-one-out cross-validation.
//!
//! The score is each target's weighted mean squared error over its variance about the baseline, summed
//! over the targets. The search scans one factor on all the axes, and then moves one axis at a time. A
//! large sample starts from the result of a smaller one.

use std::f64::consts::LN_2;
use std::ops::RangeInclusive;
use std::sync::Arc;

use dualtree_core::{Options, Progress, Queries, References};

use super::baseline::Baseline;
use super::local::LocalFit;
use super::sample::Sample;
use crate::sums::kernel_sum::weighted_tree;
use crate::sums::moments::{Cloud, Load};
use crate::{Error, Kernel, KernelSum};

/// The tolerance of the predictions that are scored.
const RTOL: f64 = 1e-4;
/// A larger sample starts from the result of one an eighth as large, or of this many rows.
const SCANNED_ROWS: usize = 8192;
const GROWTH: usize = 8;
/// In standard deviations. At the widest an axis is as good as left out.
const FACTORS: RangeInclusive<f64> = 1e-9..=256.0;
/// The scan starts at this many standard deviations, and halves down to the points' spacing.
const SCAN_START: f64 = 8.0;
/// It goes on below that while the score still falls, for data with outliers.
const LEAST_SPACINGS: f64 = 0.5;
/// The steps of each round over the axes after a scan, and after a start from a smaller sample.
const STEPS: [f64; 4] = [2.0 * LN_2, LN_2, 0.5 * LN_2, 0.2 * LN_2];
const REFINING_STEP: f64 = 0.3 * LN_2;
/// A step is taken if it lowers the score by this share. Less may be the predictions' error.
const LEAST_GAIN: f64 = 1e-6;
/// The steps of a search as its monitor sees them, and the scores that halve those still to come.
const PROGRESS_STEPS: u64 = 1000;
const HALF_OF_THE_SCORES: f64 = 40.0;

pub(super) fn choose(sample: &Sample, degree: usize, options: &Options) -> Result<Vec<f64>, Error> {
    let widths = choose_among(sample, degree, options, &mut 0)?;
    options.report(Progress::new(PROGRESS_STEPS, PROGRESS_STEPS))?;
    Ok(widths)
}

fn choose_among(
    sample: &Sample,
    degree: usize,
    options: &Options,
    scores_taken: &mut u32,
) -> Result<Vec<f64>, Error> {
    let dim = sample.points.dim();
    if sample.len() <= SCANNED_ROWS {
        let mut search = Search::new(sample, degree, options, scores_taken)?;
        search.scan()?;
        for step in STEPS {
            search.move_each_axis(step)?;
        }
        return Ok(search.widths(&search.logs));
    }
    let count = (sample.len() / GROWTH).max(SCANNED_ROWS);
    let start = choose_among(&sample.subsample(count)?, degree, options, scores_taken)?;
    let narrowing = (count as f64 / sample.len() as f64).powf(1.0 / (dim + 4) as f64);
    let mut search = Search::new(sample, degree, options, scores_taken)?;
    let logs = start.iter().zip(&search.units).map(|(width, unit)| (narrowing * width / unit).ln());
    search.try_logs(logs.collect())?;
    search.move_each_axis(REFINING_STEP)?;
    Ok(search.widths(&search.logs))
}

struct Search<'a> {
    sample: &'a Sample,
    shares: Vec<f64>,
    residuals: Vec<Vec<f64>>,
    fit: LocalFit,
    options: &'a Options,
    scores_taken: &'a mut u32,
    /// Each axis's standard deviation, or 1 where it has none.
    units: Vec<f64>,
    /// The axes that have spread.
    axes: Vec<usize>,
    references: References,
    load: Arc<Load>,
    /// The best so far: the logarithms of the widths in those units, and their score.
    logs: Vec<f64>,
    score: f64,
}

impl<'a> Search<'a> {
    fn new(
        sample: &'a Sample,
        degree: usize,
        options: &'a Options,
        scores_taken: &'a mut u32,
    ) -> Result<Self, Error> {
        let baseline = Baseline::new(sample, degree);
        let deviations = baseline.axes().iter().map(|axis| axis.deviation);
        let units: Vec<f64> =
            deviations.clone().map(|x| if x > 0.0 { valid(x) } else { 1.0 }).collect();
        let references = weighted_tree(&sample.points, Some(&sample.weights), &units)?;
        let residuals = baseline.residuals(sample);
        Ok(Self {
            sample,
            shares: sample.shares(),
            fit: LocalFit::new(&baseline, degree, RTOL),
            options,
            scores_taken,
            axes: deviations.enumerate().filter(|&(_, x)| x > 0.0).map(|(axis, _)| axis).collect(),
            load: Arc::new(Load::new(&references, residuals.clone())),
            residuals,
            references,
            logs: vec![0.0; units.len()],
            units,
            score: f64::INFINITY,
        })
    }

    fn widths(&self, logs: &[f64]) -> Vec<f64> {
        logs.iter().zip(&self.units).map(|(log, unit)| valid(log.exp() * unit)).collect()
    }

    fn scan(&mut self) -> Result<(), Error> {
        if self.axes.is_empty() {
            return Ok(());
        }
        let spacing = (self.sample.len() as f64).powf(-1.0 / self.axes.len() as f64);
        let mut factor = SCAN_START;
        let mut has_fallen = true;
        // An outlier makes the deviation far too wide, and the scores there all alike.
        let least = LEAST_SPACINGS * spacing * self.share_in_quartiles();
        while FACTORS.contains(&factor) && (factor >= least || has_fallen) {
            let before = self.score;
            self.try_logs(vec![factor.ln(); self.units.len()])?;
            has_fallen = self.score < before;
            factor /= 2.0;
        }
        Ok(())
    }

    /// The least interquartile range of any axis, as a share of its standard deviation; at most 1.
    fn share_in_quartiles(&self) -> f64 {
        let share = |&axis: &usize| {
            let mut column: Vec<f64> = self.sample.points.rows().map(|point| point[axis]).collect();
            column.sort_unstable_by(f64::total_cmp);
            (column[3 * column.len() / 4] - column[column.len() / 4]) / self.units[axis]
        };
        self.axes.iter().map(share).filter(|&share| share > 0.0).fold(1.0, f64::min)
    }

    fn move_each_axis(&mut self, step: f64) -> Result<(), Error> {
        for axis in self.axes.clone() {
            self.move_axis(axis, step)?;
        }
        Ok(())
    }

    /// Steps on while the score falls, and then tries the vertex of the last three scores.
    fn move_axis(&mut self, axis: usize, mut step: f64) -> Result<(), Error> {
        let start = self.score;
        let mut behind = self.try_step(axis, step)?;
        if self.score < start {
            behind = start;
        } else {
            step = -step;
        }
        loop {
            let here = self.score;
            let ahead = self.try_step(axis, step)?;
            if self.score == here {
                let curvature = ahead + behind - 2.0 * here;
                let vertex = 0.5 * (behind - ahead) / curvature;
                let gain = 0.5 * curvature * vertex * vertex;
                if vertex.abs() < 1.0 && gain > LEAST_GAIN * here {
                    self.try_step(axis, vertex * step)?;
                }
                return Ok(());
            }
            behind = here;
        }
    }

    fn try_step(&mut self, axis: usize, step: f64) -> Result<f64, Error> {
        let mut logs = self.logs.clone();
        logs[axis] += step;
        if FACTORS.contains(&logs[axis].exp()) { self.try_logs(logs) } else { Ok(f64::INFINITY) }
    }

    /// Returns their score, and keeps them if it is the best.
    fn try_logs(&mut self, logs: Vec<f64>) -> Result<f64, Error> {
        let sum = KernelSum::new(&self.references, Kernel::Gaussian, self.widths(&logs))?;
        if !std::ptr::eq(sum.references().tree(), self.references.tree()) {
            self.references = sum.references().clone();
            self.load = Arc::new(Load::new(&self.references, self.residuals.clone()));
        }
        let cloud = Cloud::new(&sum, Arc::clone(&self.load))?;
        let options = self.next_options();
        let score = self.score_of(&self.fit.run(&cloud, Queries::LeaveOneOut, &options)?);
        if score < (1.0 - LEAST_GAIN) * self.score {
            self.logs = logs;
            self.score = score;
        }
        Ok(score)
    }

    fn score_of(&self, fits: &[f64]) -> f64 {
        let of_target = |(column, residuals): (usize, &Vec<f64>)| {
            let rows = residuals.iter().zip(&self.shares);
            let mean: f64 = rows.clone().map(|(y, share)| share * y).sum();
            let variance: f64 = rows.clone().map(|(y, share)| share * (y - mean).powi(2)).sum();
            let predictions = fits[column..].iter().step_by(self.residuals.len() + 1);
            let error: f64 =
                rows.zip(predictions).map(|((y, share), fit)| share * (y - fit).powi(2)).sum();
            if variance > 0.0 { error / variance } else { 0.0 }
        };
        self.residuals.iter().enumerate().map(of_target).sum()
    }

    /// The options of the next score, which reports the progress of the whole search.
    fn next_options(&mut self) -> Options {
        let share = 1.0 - (-f64::from(*self.scores_taken) / HALF_OF_THE_SCORES).exp2();
        *self.scores_taken += 1;
        let progress = Progress::new((share * (PROGRESS_STEPS - 1) as f64) as u64, PROGRESS_STEPS);
        self.options.reporting(progress)
    }
}

/// The nearest width that is a bandwidth.
fn valid(width: f64) -> f64 {
    width.clamp(1e-300, 1e300)
}
