//! `dfgt sum` and `dfgt density`.

use dfgt::{Options, Shape, Sums};

use super::meter::Meter;
use super::model::{Model, Quantity};
use super::picture::Artist;
use super::site::{Site, check_grid};
use super::smoothing::{Chooser, Smoothing};
use super::summary::Summary;
use super::{load, start_threads};
use crate::args::{BandwidthArg, Common, Evaluation, Span};
use crate::console::{count, exact, say};
use crate::failure::{Failure, Result, despite_closed_pipe};
use crate::input::{Origin, has_extension};
use crate::output::{Target, Writer};

pub fn run(
    quantity: Quantity,
    bandwidths: &[BandwidthArg],
    shape: Shape,
    call: &Evaluation,
    common: &Common,
) -> Result<()> {
    let chooser = Chooser { kernel: common.kernel, shape };
    let default = [BandwidthArg::Chosen(chooser.default_method())];
    let bandwidths = if bandwidths.is_empty() { &default } else { bandwidths };
    for bandwidth in bandwidths {
        if let BandwidthArg::Chosen(method) = bandwidth {
            chooser.check(*method)?;
        }
    }
    let is_given = |bandwidth: &BandwidthArg| matches!(bandwidth, BandwidthArg::Widths(_));
    if shape != Shape::default() && bandwidths.iter().all(is_given) {
        return Err(Failure::Usage(
            "--shape is for a bandwidth that is chosen, not for a number".into(),
        ));
    }
    let options = Options::new().rtol(call.rtol).atol(call.atol).log(call.log);
    options.check().map_err(|error| Failure::Usage(format!("--{error}")))?;
    common.check_files(call.queries.as_ref(), call.output.as_ref(), call.plot.as_ref())?;
    if !call.range.is_empty() && call.grid.is_none() && call.plot.is_none() {
        return Err(Failure::Usage("--range needs --grid or --plot".into()));
    }
    let mut meter = Meter::start();
    let output = match &call.output {
        Some(path) => Some(Target::create(path)?),
        None => call.plot.is_none().then(Target::stdout),
    };
    let plot = call.plot.as_deref().map(Target::create).transpose()?;
    start_threads(common)?;
    if bandwidths.len() > 1 {
        keep_freed_memory();
    }

    let data = load::references(common)?;
    check_against(&data.origin, bandwidths, call, output.is_some())?;
    let mut site = Site::asked_for(call, common, &data.origin)?;
    meter.book("reading");
    let smoothing = |bandwidth| Smoothing::of(bandwidth, chooser, &data, &mut meter);
    let smoothings: Vec<Smoothing> = bandwidths.iter().map(smoothing).collect::<Result<_>>()?;
    let data = if call.leave_one_out { data.with_repeats_apart()? } else { data };
    let model = Model::new(quantity, common.kernel, data, &smoothings[0].widths)?;
    let extent = || match call.range.as_slice() {
        [] => model.extent(&smoothings),
        range => range.iter().copied().cycle().take(model.origin.dim()).collect(),
    };
    if let Some(side) = call.grid.filter(|_| output.is_some()) {
        site = grid_site(extent(), side, call, &model.origin)?;
    }
    if smoothings.len() > 1 {
        site.prepare_for_sweep(&smoothings[0].widths);
    }
    meter.book("tree");

    let mut summary = Summary::new(&model, &smoothings);
    let mut finished = Vec::new();
    if let Some(target) = output {
        let layout = site.layout(column_names(quantity, bandwidths, call.log), &model.origin);
        let mut writer = Writer::new(target, call.output.as_deref(), layout)?;
        let swept =
            sweep(&model, &smoothings, &site, &options, &mut meter, |values| writer.push(values));
        finished.extend(despite_closed_pipe(swept.and_then(|()| writer.finish()))?);
        meter.book("writing");
    } else if !matches!(site, Site::Points) {
        sweep(&model, &smoothings, &site, &options, &mut meter, |values| {
            summary.add_spread(if call.log { "logarithms" } else { "values" }, values);
            Ok(())
        })?;
    }
    if let Some((mut target, path)) = plot.zip(call.plot.as_ref()) {
        let mut artist = Artist::new(&model, extent(), call, &meter);
        let picture = artist.picture(&smoothings)?;
        target.write(&picture.render(path, &model.origin.axis_names())?)?;
        finished.push(target);
        artist.peaks.into_iter().for_each(|peak| summary.add("peak", peak));
        summary.add("picture", path.display().to_string());
        meter.book("picture");
    }
    if call.plot.is_some() && call.output.is_none() {
        despite_closed_pipe(summary.print())?;
    }
    finished.into_iter().try_for_each(Target::commit)?;
    if common.stats {
        meter.report();
    }
    Ok(())
}

/// Refuses what does not suit the points' dimension, before any work is spent.
fn check_against(
    origin: &Origin,
    bandwidths: &[BandwidthArg],
    call: &Evaluation,
    writes: bool,
) -> Result<()> {
    let dim = origin.dim();
    let widths = bandwidths.iter().filter_map(|bandwidth| match bandwidth {
        BandwidthArg::Widths(widths) => Some(("--bandwidth", widths.len())),
        BandwidthArg::Chosen(_) => None,
    });
    let mut lists = widths.chain([("--range", call.range.len())]);
    if let Some((flag, given)) = lists.find(|&(_, given)| given > 1 && given != dim) {
        return Err(Failure::Usage(format!(
            "{flag} has {given} values, but {} has {} in use; give one, or one a column",
            origin.source,
            count(dim, "column"),
        )));
    }
    if call.plot.is_some() && dim > 1 && bandwidths.len() > 1 {
        return Err(Failure::Usage(
            "--plot draws a sweep of bandwidths for one column only".into(),
        ));
    }
    // A picture has two axes at a time.
    call.grid.map_or(Ok(()), |side| check_grid(side, if writes { dim } else { dim.min(2) }))
}

fn grid_site(extent: Vec<Span>, side: usize, call: &Evaluation, origin: &Origin) -> Result<Site> {
    let axes: Vec<_> = extent.into_iter().map(|span| (span, side)).collect();
    // An array holds the values alone.
    if call.output.as_ref().is_some_and(|path| has_extension(path, "npy")) {
        for (axis, &((low, high), _)) in axes.iter().enumerate() {
            let (name, low, high) = (origin.column(axis), exact(low), exact(high));
            say(format_args!("grid: {name} has {side} points from {low} to {high}"));
        }
    }
    Site::grid(&axes, origin)
}

/// Hands over each bandwidth's values while the other threads start on the next.
fn sweep(
    model: &Model,
    smoothings: &[Smoothing],
    site: &Site,
    options: &Options,
    meter: &mut Meter,
    mut take: impl FnMut(Vec<f64>) -> Result<()>,
) -> Result<()> {
    let mut finished = None;
    for (index, smoothing) in smoothings.iter().enumerate() {
        let task = match smoothings.len() {
            1 => "summing".into(),
            all => format!("summing {} of {all}", index + 1),
        };
        let (options, mut sums) = (meter.watch(options.clone(), task), Ok(Sums::default()));
        rayon::in_place_scope(|scope| {
            scope.spawn(|_| sums = model.evaluate(smoothing, site, &options));
            finished.take().map_or(Ok(()), &mut take).inspect(|()| meter.book("writing"))
        })?;
        let sums = sums?;
        meter.stats.merge(&sums.stats);
        meter.book("sums");
        finished = Some(sums.values);
    }
    finished.map_or(Ok(()), take)?;
    meter.book("writing");
    Ok(())
}

/// glibc returns each sum's arrays to the system, and the next sum faults them in again. It keeps
/// up to twice the largest block that it has seen freed, so this shows it one, never touched.
fn keep_freed_memory() {
    if cfg!(target_env = "gnu") {
        drop(std::hint::black_box(Vec::<u8>::with_capacity(31 << 20)));
    }
}

fn column_names(quantity: Quantity, bandwidths: &[BandwidthArg], log: bool) -> Vec<String> {
    let name = format!("{}{}", if log { "log_" } else { "" }, quantity.name());
    match bandwidths {
        [_] => vec![name],
        _ => bandwidths.iter().map(|h| format!("{name}_h={h}").replace(',', "x")).collect(),
    }
}
