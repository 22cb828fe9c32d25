//! `dfgt bandwidth`.

use dfgt::{Bandwidth, Method, Selection, Trial};
use serde_json::json;

use super::chooser::Chooser;
use super::explain::explain_warning;
use super::meter::Meter;
use super::smoothing::Smoothing;
use super::{load, require_density, start_threads};
use crate::args::BandwidthArgs;
use crate::console::{count, rounded, say};
use crate::failure::{Failure, Result, despite_closed_pipe};
use crate::input::{Origin, has_extension};
use crate::output::Target;
use crate::plot::{Axis, Curve, Curves, Figure, Legend, Picture};

pub fn run(call: &BandwidthArgs) -> Result<()> {
    let common = &call.common;
    require_density(common.kernel)?;
    let mut chooser = Chooser::new(common.kernel, call.shape, call.domain.adaptive);
    let method = call.method.unwrap_or(chooser.default_method(&call.domain, common));
    chooser.check(method)?;
    common.check_files(None, call.output.as_ref(), call.plot.as_ref())?;
    if call.plot.is_some() && matches!(method, Method::Scott | Method::Silverman) {
        let cause = format!("--plot draws the scores of a search, and {method} is a rule");
        return Err(Failure::Usage(cause));
    }
    if call.plot.is_some() && method == Method::Auto {
        let cause = "--plot draws the scores of lscv or likelihood; auto has no single curve, \
                     since it chooses each axis's width";
        return Err(Failure::Usage(cause.into()));
    }
    if call.output.as_ref().is_some_and(|path| has_extension(path, "npy")) {
        return Err(Failure::Usage("a bandwidth is written as text, not as a .npy array".into()));
    }
    let mut meter = Meter::start();
    let mut output = call.output.as_deref().map_or(Ok(Target::stdout()), Target::create)?;
    let mut plot = call.plot.as_deref().map(Target::create).transpose()?;
    start_threads(common)?;

    let data = load::references(common, call.domain.sphere)?;
    chooser.domain = call.domain.domain(&data, call.domain.sphere)?;
    meter.book("reading");
    let selection = chooser.choose(method, &data, &mut meter)?;
    let smoothing = Smoothing::chosen(&selection, chooser.domain, data.origin.dim());
    if let Some((target, path)) = plot.as_mut().zip(call.plot.as_ref()) {
        let picture = score_curve(method, &selection, &smoothing, &data.origin);
        target.write(&picture.render(path, &data.origin.axis_names())?)?;
        meter.book("picture");
    }
    let result = if call.json {
        to_json(call, &selection, &smoothing, &data.origin).to_string()
    } else {
        let score = selection.score.map(|score| format!(", score {}", rounded(score.value, 5)));
        say(format_args!(
            "bandwidth: {}{}",
            smoothing.describe(&data.origin),
            score.unwrap_or_default()
        ));
        if matches!(selection.bandwidth, Bandwidth::Full(_)) {
            say("these are the widths along the axes; --json gives the whole matrix");
        }
        smoothing.as_argument()
    };
    despite_closed_pipe(output.write((result + "\n").as_bytes()))?;
    [output].into_iter().chain(plot).try_for_each(Target::commit)?;
    if common.stats {
        meter.report();
        say(format_args!("bandwidths scored: {}", selection.curve.len()));
    }
    Ok(())
}

fn to_json(
    call: &BandwidthArgs,
    selection: &Selection,
    smoothing: &Smoothing,
    origin: &Origin,
) -> serde_json::Value {
    let covariance = matches!(selection.bandwidth, Bandwidth::Full(_)).then(|| {
        Vec::from_iter(
            selection.bandwidth.covariance(origin.dim()).chunks(origin.dim()).map(Vec::from),
        )
    });
    let trial = |Trial { factor, score, .. }: &Trial| json!({ "factor": factor, "score": score.value, "score_bounds": [score.lower, score.upper] });
    json!({
        "bandwidth": smoothing.widths,
        "columns": origin.axis_names(),
        "covariance": covariance,
        "curve": Vec::from_iter(selection.curve.iter().map(trial)),
        "factor": selection.factor,
        "kernel": call.common.kernel.name(),
        "method": selection.method.name(),
        "score": selection.score.map(|score| score.value),
        "score_bounds": selection.score.map(|score| [score.lower, score.upper]),
        "shape": call.shape.name(),
        "warnings": Vec::from_iter(selection.warnings.iter().map(|w| explain_warning(w, origin))),
    })
}

fn score_curve(
    method: Method,
    selection: &Selection,
    smoothing: &Smoothing,
    origin: &Origin,
) -> Picture {
    let (name, unit) = if smoothing.widths.iter().all(|&width| width == smoothing.widths[0]) {
        ("bandwidth", smoothing.widths[0] / selection.factor)
    } else {
        ("bandwidth over each column's standard deviation", 1.0)
    };
    let points = Vec::from_iter(selection.curve.iter().map(|t| (unit * t.factor, t.score.value)));
    let choice = unit * selection.factor;
    let ends = |(low, high): (f64, f64), &(x, _): &(f64, f64)| (low.min(x), high.max(x));
    let (low, high) = points.iter().fold((choice, choice), ends);
    let (sign, score) = match method {
        Method::Likelihood => (-1.0, "mean log likelihood (higher is better)"),
        _ => (1.0, "least-squares score (lower is better)"),
    };
    let (foot, top) = score_range(&points, choice, sign);
    let curves = Curves {
        x: Axis::logarithmic(name, low / 1.1, high * 1.1),
        y: Axis::linear(score, foot, top),
        curves: vec![Curve { points, rug: Vec::new() }],
        legend: Legend::default(),
        mark: Some((choice, smoothing.describe(origin))),
    };
    let title = format!("Cross-validation of {}", count(origin.points(), "point"));
    Picture { title, figure: Figure::Curves(curves), caption: Vec::new() }
}

/// The scores to show. Toward small bandwidths they may run away in either direction, so those from
/// the choice upward set the scale. Times `sign`, lower scores are better.
fn score_range(points: &[(f64, f64)], choice: f64, sign: f64) -> (f64, f64) {
    let costs = |from: f64| {
        let shown = points.iter().filter(|(x, score)| *x >= from && score.is_finite());
        let costs = shown.map(|(_, score)| sign * score);
        costs.fold((f64::INFINITY, f64::NEG_INFINITY), |(a, b), cost| (a.min(cost), b.max(cost)))
    };
    let ranges = [costs(choice), costs(0.0)];
    let (best, worst) =
        ranges.into_iter().find(|(best, worst)| best < worst).unwrap_or((-1.0, 1.0));
    let depth = worst - best;
    let ends = [ranges[1].0.min(best).max(best - depth) - 0.1 * depth, worst + 0.1 * depth];
    let [a, b] = ends.map(|cost| sign * cost);
    (a.min(b), a.max(b))
}
