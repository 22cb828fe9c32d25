//! The two precisions in which a patch can be tilted.

use std::ops::{Add, Mul, Sub};

use dfgt_simd::{ROUNDOFF, exp_in_place};
use dualtree_core::{Double, Setting, Site, Sites, Task};

pub(super) trait Number:
    Copy + From<f64> + Into<Double> + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self>
{
    /// The relative error of one operation.
    const ROUNDOFF: f64;
    /// A weight's logarithm is within 4 of those of its size plus this, and within 8 roundings of 1.
    const LOG_WEIGHT_SIZE: f64;

    /// As [`Task::offsets`].
    fn offsets(task: &Task<'_>, origin: Site, sites: Sites<'_>) -> Vec<Self>;
    /// As [`Task::offset_error`].
    fn offset_error(task: &Task<'_>) -> f64;
    fn log_weight(setting: &Setting, site: usize) -> Self;
    /// Each within [`dfgt_simd::EXP_ERROR`], unless it underflows.
    fn exponentials(setting: &Setting, logs: &[Self]) -> Vec<f64>;
    fn rounded(self) -> f64;
    fn halved(self) -> Self;
}

/// For trees that hold the points themselves.
impl Number for f64 {
    const ROUNDOFF: f64 = ROUNDOFF;
    const LOG_WEIGHT_SIZE: f64 = Setting::ROUGH_LOG_SIZE;

    fn offsets(task: &Task<'_>, origin: Site, sites: Sites<'_>) -> Vec<Self> {
        let references = task.setting().tree();
        let (tree, list) = match sites {
            Sites::Queries(list) => (task.queries(), list),
            Sites::References(list) => (references, list),
        };
        let mut offsets = Vec::with_capacity(tree.dim() * list.len());
        for (axis, bandwidth) in task.setting().bandwidths().iter().enumerate() {
            let from = match origin {
                Site::Query(site) => task.queries().column(axis)[site],
                Site::Reference(site) => references.column(axis)[site],
            };
            let (column, scale) = (tree.column(axis), bandwidth.recip());
            offsets.extend(list.iter().map(|&site| (column[site as usize] - from) * scale));
        }
        offsets
    }

    fn offset_error(_: &Task<'_>) -> f64 {
        4.0 * ROUNDOFF
    }

    #[inline]
    fn log_weight(setting: &Setting, site: usize) -> Self {
        setting.rough_log_weight(site)
    }

    fn exponentials(setting: &Setting, logs: &[Self]) -> Vec<f64> {
        let mut values = logs.to_vec();
        exp_in_place(setting.instruction_set(), 1.0, &mut values);
        values
    }

    #[inline(always)]
    fn rounded(self) -> f64 {
        self
    }

    #[inline(always)]
    fn halved(self) -> Self {
        0.5 * self
    }
}

impl Number for Double {
    const ROUNDOFF: f64 = Double::ROUNDOFF;
    const LOG_WEIGHT_SIZE: f64 = 0.0;

    fn offsets(task: &Task<'_>, origin: Site, sites: Sites<'_>) -> Vec<Self> {
        let (Sites::Queries(list) | Sites::References(list)) = sites;
        let mut offsets = vec![Self::ZERO; task.queries().dim() * list.len()];
        task.offsets(origin, sites, &mut offsets);
        offsets
    }

    fn offset_error(task: &Task<'_>) -> f64 {
        task.offset_error()
    }

    #[inline]
    fn log_weight(setting: &Setting, site: usize) -> Self {
        setting.log_weight(site)
    }

    fn exponentials(_: &Setting, logs: &[Self]) -> Vec<f64> {
        logs.iter().map(|log| log.exp()).collect()
    }

    #[inline(always)]
    fn rounded(self) -> f64 {
        self.high
    }

    #[inline(always)]
    fn halved(self) -> Self {
        Self { high: 0.5 * self.high, low: 0.5 * self.low }
    }
}
