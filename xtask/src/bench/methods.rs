//! The rows of the comparison, and how each is brought to the tolerance.

use std::iter::successors;
use std::ops::ControlFlow;

use dfgt::dualtree_core::{Cheaper, Setting, Summation};
use dfgt::{
    Factorised, GaussTransform, Gaussian, Hermite, Options, Points, Queries, References, Sums,
};
use dfgt_baselines::{Error, Fft, Fgt, Ifgt, Limits, Method, Naive, PaperRules};

use super::cell::{Cell, Run};
use super::trial::{Pace, Trial};

const DEFAULT_RTOL: f64 = 1e-6;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Contender {
    /// Every pair, vectorised
    Naive,
    /// Binned convolution
    Fft,
    /// Greengard and Strain's grid
    Fgt,
    /// The improved fast Gauss transform
    Ifgt,
    /// The dual-tree traversal with the centroid approximator
    Dfd,
    /// The dual-tree traversal with the paper's bounds, orders and choice of series
    Paper,
    /// This library's dual tree and series, without its lattice
    Tree,
    /// This library
    Dfgt,
    /// The dual tree and series at the library's default tolerance, 1e-6
    TreeDefault,
    /// This library at its default tolerance, 1e-6
    DfgtDefault,
}

impl Contender {
    pub fn label(self) -> &'static str {
        match self {
            Self::Naive => "Naive",
            Self::Fft => "FFT",
            Self::Fgt => "FGT",
            Self::Ifgt => "IFGT",
            Self::Dfd => "DFD",
            Self::Paper => "DFGT (paper)",
            Self::Tree => "DFGT (tree)",
            Self::Dfgt => "DFGT",
            Self::TreeDefault => "DFGT (tree), 1e-6",
            Self::DfgtDefault => "DFGT, 1e-6",
        }
    }

    /// The tolerance of this row, in a comparison at `common`.
    pub fn rtol(self, common: f64) -> f64 {
        match self {
            Self::TreeDefault | Self::DfgtDefault => DEFAULT_RTOL,
            _ => common,
        }
    }

    pub fn measure(self, trial: &Trial<'_>) -> Result<Cell, Error> {
        let run = match self {
            Self::Fft => return fft(trial),
            Self::Fgt => return fgt(trial),
            Self::Ifgt => return ifgt(trial),
            Self::Naive => trial.run(Pace::Steady, |_| Naive::new(&trial.problem()?, trial.rtol)),
            Self::Dfd => dfd(trial),
            Self::Paper => paper(trial),
            Self::Tree | Self::TreeDefault => tree(trial),
            Self::Dfgt | Self::DfgtDefault => dfgt(trial),
        };
        Ok(Cell { outcome: Ok(run?), setting: String::new() })
    }
}

fn fft(trial: &Trial<'_>) -> Result<Cell, Error> {
    let build = |side, limits: &Limits| Fft::new(&trial.problem()?, side, 0.1 * trial.rtol, limits);
    trial.search(
        successors(Some(16_usize), |side| side.checked_mul(2)),
        |side| format!("{side} an axis"),
        |side| trial.exact.screen(&build(side, &trial.limits())?, trial.rtol, &Limits::default()),
        |side| trial.run(Pace::Uneven, |limits| build(side, limits)),
    )
}

/// Errors for each reference, from rtol down to rtol/N. Every sum is at least 1, so the last one
/// guarantees the tolerance.
fn tolerances(trial: &Trial<'_>, divisor: f64) -> impl Iterator<Item = f64> {
    let least = trial.rtol / trial.points.len() as f64;
    successors(Some(trial.rtol), move |&tau| (tau > least).then(|| (tau / divisor).max(least)))
}

fn name_tolerance(tau: f64) -> String {
    format!("τ = {tau:.1e}")
}

fn fgt(trial: &Trial<'_>) -> Result<Cell, Error> {
    let mut sorted = None::<Fgt<'_>>;
    let screen = |tau| {
        let limits = trial.limits();
        let fgt = match sorted.take() {
            Some(fgt) => fgt.with_tolerance(tau, &limits)?,
            None => Fgt::new(&trial.problem()?, tau, &limits)?,
        };
        trial.exact.screen(sorted.insert(fgt), trial.rtol, &limits)
    };
    let run = |tau| trial.run(Pace::Uneven, |limits| Fgt::new(&trial.problem()?, tau, limits));
    trial.search(tolerances(trial, 2.0), name_tolerance, screen, run)
}

/// Its parameters are automatic for an absolute error, which is lowered tenfold at a time because
/// each step clusters anew.
fn ifgt(trial: &Trial<'_>) -> Result<Cell, Error> {
    let build = |tau, limits: &Limits| Ifgt::new(&trial.problem()?, tau, limits);
    trial.search(
        tolerances(trial, 10.0),
        name_tolerance,
        |tau| trial.exact.screen(&build(tau, &trial.limits())?, trial.rtol, &trial.limits()),
        |tau| trial.run(Pace::Steady, |limits| build(tau, limits)),
    )
}

/// `prepare` turns a tree and a bandwidth into a function from queries to sums.
fn dual_tree<S: Fn(Queries<'_>, &Options) -> Result<Sums, dfgt::Error> + Sync>(
    trial: &Trial<'_>,
    prepare: impl Fn(&References, &[f64]) -> Result<S, dfgt::Error>,
) -> Result<Run, Error> {
    let Trial { points, bandwidth, rtol, .. } = *trial;
    trial.run(Pace::Uneven, |_| {
        let references = References::new(points).map_err(dfgt::Error::from)?;
        Ok(DualTree { points, sum: prepare(&references, &[bandwidth])?, rtol })
    })
}

fn dfd(trial: &Trial<'_>) -> Result<Run, Error> {
    dual_tree(trial, |references, bandwidth| {
        let summation = Summation::new(references, Gaussian, bandwidth)?;
        Ok(move |queries: Queries<'_>, options: &Options| Ok(summation.sum(queries, options)?))
    })
}

fn paper(trial: &Trial<'_>) -> Result<Run, Error> {
    dual_tree(trial, |references, bandwidth| {
        let summation =
            Summation::with_approximator(references, Gaussian, bandwidth, PaperRules::new)?;
        // The first query forms all the moments, a cost that an estimate must not multiply.
        let first = Points::new(&trial.points.coordinates()[..references.dim()], references.dim())?;
        summation.sum(&first, &Options::new().rtol(trial.rtol))?;
        Ok(move |queries: Queries<'_>, options: &Options| Ok(summation.sum(queries, options)?))
    })
}

fn tree(trial: &Trial<'_>) -> Result<Run, Error> {
    dual_tree(trial, |references, bandwidth| {
        let series =
            |setting: Setting| Cheaper(Factorised::new(setting.clone()), Hermite::new(setting));
        let summation = Summation::with_approximator(references, Gaussian, bandwidth, series)?;
        Ok(move |queries: Queries<'_>, options: &Options| Ok(summation.sum(queries, options)?))
    })
}

fn dfgt(trial: &Trial<'_>) -> Result<Run, Error> {
    dual_tree(trial, |references, bandwidth| {
        let transform = GaussTransform::new(references, bandwidth)?;
        Ok(move |queries: Queries<'_>, options: &Options| transform.sum(queries, options))
    })
}

struct DualTree<'a, S> {
    points: &'a Points<'a>,
    sum: S,
    rtol: f64,
}

impl<S: Fn(Queries<'_>, &Options) -> Result<Sums, dfgt::Error> + Sync> Method for DualTree<'_, S> {
    fn sum(&self, queries: &Points<'_>, &limits: &Limits) -> Result<Vec<f64>, Error> {
        let own = std::ptr::eq(queries.coordinates(), self.points.coordinates());
        let queries = if own { Queries::References } else { queries.into() };
        let options = Options::new().rtol(self.rtol).monitor(move |progress| {
            let late = limits.expired() && progress.done < progress.total;
            if late { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        match (self.sum)(queries, &options) {
            Err(error) if error.is_cancelled() => Err(Error::Deadline),
            sums => Ok(sums?.values),
        }
    }
}
