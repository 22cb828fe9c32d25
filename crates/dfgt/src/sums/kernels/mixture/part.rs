//! Adding up a mixture's Gaussian sums, from the heaviest outward.
//!
//! A Gaussian's sum grows with its width, from a query's own weight to the total weight. So the last
//! sum taken brackets all those beyond it. That says how loosely the next may be taken, and when the
//! rest can be settled together.

use dfgt_simd::ROUNDOFF;
use dualtree_core::{Error, Estimate, Ledger, NodeId, Part, References, Task};
use rayon::prelude::*;

use super::census::Census;
use super::gap::{Aim, Pieces};
use super::quadrature::Quadrature;
use super::{Component, Mixture};
use crate::AnyKernel;
use crate::sums::gaussian_sum;

/// More than the relative rounding of a squared distance, or of a total of errors.
const SMALL_ROUNDING: f64 = 1e-9;

// What follows affects only speed.

/// Below this tolerance, rounding would use up the shares.
const LEAST_RTOL: f64 = 1e-11;
/// The share of the tolerance for the gap between the Gaussians and the kernel.
const GAP_SHARE: f64 = 0.25;
/// The share that every Gaussian sum may take as a relative error.
const RELATIVE_SHARE: f64 = 0.4;
/// The share that is divided among them for a further relative error, and again for an absolute one.
const POOLED_SHARE: f64 = 0.1;
/// The share for the Gaussians that are settled together, on each side.
const SETTLED_SHARE: f64 = 0.05;
const LOOSEST_RTOL: f64 = 0.1;
/// A query is left to the traversal if its sum is below this share of the mean weight of a site.
const FAINTEST_SUM: f64 = 0.01;
/// The shares are planned for all but this part of the other queries, going by a sample.
const STRAGGLERS: f64 = 0.001;
const SAMPLES: usize = 4096;
/// The fewest entries worth handing to another thread.
const GRAIN: usize = 1 << 14;

/// Sums a kernel as Gaussians, where that is expected to be faster than the traversal.
pub(crate) struct ByGaussians {
    pub kernel: AnyKernel,
    pub mixture: Mixture,
}

impl Part for ByGaussians {
    fn method(&self) -> &'static str {
        Mixture::METHOD
    }

    fn sum(&self, task: &Task<'_>) -> Result<Option<Ledger>, Error> {
        let Some((quadrature, aim)) = self.plan(task) else { return Ok(None) };
        match Totals::of(task, &quadrature.components, aim) {
            Ok(totals) => Ok(Some(totals.into_ledger(quadrature.relative_gap))),
            // One of the Gaussians is too narrow or too wide.
            Err(Error::Bandwidth { .. }) => Ok(None),
            Err(error) => Err(error),
        }
    }
}

impl ByGaussians {
    /// `None` if the traversal is the better way.
    fn plan(&self, task: &Task<'_>) -> Option<(Quadrature, Aim)> {
        let setting = task.setting();
        let has_all_queries = task.site_count() == task.queries().site_count();
        if !has_all_queries || task.rtol() < LEAST_RTOL || setting.weight(NodeId::ROOT) == 0.0 {
            return None;
        }
        let census = match self.mixture.is_forced {
            true => None,
            false => Some(Census::if_promising(task, &self.kernel)?),
        };
        let aim = Aim {
            relative: GAP_SHARE * task.rtol(),
            floor: FAINTEST_SUM / setting.tree().site_count() as f64,
            farthest: farthest(task),
        };
        let pieces = Pieces::new(&self.kernel, setting.instruction_set(), aim)?;
        let quadrature = Quadrature::new(&self.mixture, &pieces)?;
        let is_faster = census.is_none_or(|census| census.favours(&quadrature.components));
        is_faster.then_some((quadrature, aim))
    }
}

/// A squared distance that no pair exceeds.
fn farthest(task: &Task<'_>) -> f64 {
    let queries = task.queries().bounds(NodeId::ROOT);
    let references = task.setting().tree().bounds(NodeId::ROOT);
    let square = |(axis, width): (usize, &f64)| (queries.span(references, axis) / width).powi(2);
    let squares = task.setting().bandwidths().iter().enumerate().map(square);
    squares.sum::<f64>() * (1.0 + SMALL_ROUNDING) + f64::MIN_POSITIVE
}

/// Which Gaussians are still to come, beside the last one that was summed.
#[derive(Clone, Copy)]
enum Side {
    Narrower,
    Wider,
}

/// The weighted total of the Gaussian sums so far.
struct Totals<'a> {
    task: &'a Task<'a>,
    references: References,
    entries: Vec<Estimate>,
    component_count: f64,
    /// At least the references' total weight.
    weight: f64,
    /// The aim's floor, for that weight.
    floor: f64,
}

impl<'a> Totals<'a> {
    fn of(task: &'a Task<'a>, components: &[Component], aim: Aim) -> Result<Self, Error> {
        let weight = task.setting().weight(NodeId::ROOT) * (1.0 + 6.0 * ROUNDOFF);
        let mut totals = Self {
            task,
            references: task.setting().references(),
            entries: vec![Estimate::default(); task.site_count()],
            component_count: components.len() as f64,
            weight,
            floor: aim.floor * weight,
        };
        let by_weight = |&one: &usize, &other: &usize| {
            components[one].weight.total_cmp(&components[other].weight)
        };
        let Some(heaviest) = (0..components.len()).max_by(by_weight) else { return Ok(totals) };
        let narrower: Vec<_> = components[..heaviest].iter().rev().copied().collect();

        let first = totals.add(components[heaviest], 0.0, totals.floor)?;
        totals.add_side(Side::Wider, &components[heaviest + 1..], first.clone())?;
        totals.add_side(Side::Narrower, &narrower, first)?;
        Ok(totals)
    }

    /// Adds Gaussians that lead away from the one whose sums are `last`.
    fn add_side(
        &mut self,
        side: Side,
        components: &[Component],
        mut last: Vec<Estimate>,
    ) -> Result<(), Error> {
        for (at, &component) in components.iter().enumerate() {
            let rest: f64 = components[at..].iter().map(|component| component.weight).sum();
            let bracket = |site: usize| self.bracket(side, site, last[site]);
            let doubt = rest * self.nearly_greatest(|site, total| bracket(site).error / total);
            if doubt <= SETTLED_SHARE * self.task.rtol() {
                let brackets: Vec<_> = (0..last.len()).map(bracket).collect();
                self.accumulate(rest, &brackets);
                break;
            }
            let greatest_ratio = self.nearly_greatest(|site, total| bracket(site).most() / total);
            let least_total = self.nearly_greatest(|_, total| total.recip()).recip();
            last = self.add(component, (component.weight * greatest_ratio).recip(), least_total)?;
        }
        Ok(())
    }

    /// Sums one Gaussian, and adds it with its weight. Nearly every query's total is at least
    /// `lead` times what that adds, and at least `least_total`.
    fn add(
        &mut self,
        component: Component,
        lead: f64,
        least_total: f64,
    ) -> Result<Vec<Estimate>, Error> {
        let task = self.task;
        let pooled = POOLED_SHARE * task.rtol() / self.component_count;
        let rtol = (RELATIVE_SHARE * task.rtol() + pooled * lead).min(LOOSEST_RTOL);
        let atol = (pooled * least_total / component.weight).min(self.weight);
        let bandwidths = task.setting().bandwidths().iter();
        let widths: Vec<f64> = bandwidths.map(|bandwidth| bandwidth * component.width).collect();
        let summation = gaussian_sum::without_tilting(&self.references, &widths)?;
        let sums = summation.estimate_within(task.queries(), rtol, atol, task)?;
        self.accumulate(component.weight, &sums);
        Ok(sums)
    }

    fn accumulate(&mut self, weight: f64, sums: &[Estimate]) {
        self.entries.par_iter_mut().zip(sums).with_min_len(GRAIN).for_each(|(total, sum)| {
            total.value += weight * sum.value;
            total.error += weight * sum.error;
        });
    }

    /// An estimate that holds for the sum of every Gaussian on one side of the last.
    fn bracket(&self, side: Side, site: usize, last: Estimate) -> Estimate {
        let (least, most) = match side {
            Side::Wider => (last.least().max(0.0), self.weight),
            Side::Narrower if self.task.queries_are_references() => {
                (self.task.setting().weights(NodeId::ROOT)[site], last.most())
            }
            Side::Narrower => (0.0, last.most()),
        };
        let error = 0.5 * (most - least).abs() + 4.0 * ROUNDOFF * most;
        Estimate { value: least.midpoint(most), error }
    }

    /// What a function of a site and its total stays below, but for the stragglers.
    fn nearly_greatest(&self, of_site: impl Fn(usize, f64) -> f64) -> f64 {
        let sites = (0..self.entries.len()).step_by(self.entries.len().div_ceil(SAMPLES));
        let of_site = |site: usize| of_site(site, self.entries[site].value.max(self.floor));
        let mut values: Vec<f64> = sites.map(of_site).collect();
        let rank = (STRAGGLERS * values.len() as f64) as usize;
        *values.select_nth_unstable_by(rank, |one, other| other.total_cmp(one)).1
    }

    /// Charges the roundings of the totals, and the gap between the Gaussians and the kernel.
    fn into_ledger(self, relative_gap: f64) -> Ledger {
        let rounding = (self.component_count + 2.0) * ROUNDOFF;
        let growth = (1.0 + SMALL_ROUNDING) / (1.0 - relative_gap);
        let mut ledger = Ledger::open(self.entries.len());
        for (site, Estimate { value, error }) in self.entries.into_iter().enumerate() {
            // e ≤ error + rounding·value + gap·(value + e + floor), solved for e.
            let error = error + rounding * value.abs() + relative_gap * (value.abs() + self.floor);
            ledger.set(site, Estimate { value, error: error * growth }, None);
        }
        ledger
    }
}
