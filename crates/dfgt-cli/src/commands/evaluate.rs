//! `dfgt sum` and `dfgt density`.

use dfgt::{Kernel, Options, Shape};

use super::chooser::Chooser;
use super::domain::check_lengths;
use super::meter::Meter;
use super::model::{Model, Quantity};
use super::picture::Artist;
use super::site::{Site, check_grid};
use super::smoothing::Smoothing;
use super::summary::Summary;
use super::sweep::{Sweep, keep_freed_memory};
use super::{load, require_density, start_threads};
use crate::args::{BandwidthArg, Common, DomainArgs, Evaluation, Span};
use crate::console::{count, exact, rounded, say, warn};
use crate::failure::{Failure, Result, despite_closed_pipe};
use crate::input::{Origin, has_extension};
use crate::output::{Target, Writer};

pub fn run(
    quantity: Quantity,
    bandwidths: &[BandwidthArg],
    shape: Shape,
    domain: &DomainArgs,
    call: &Evaluation,
    common: &Common,
) -> Result<()> {
    if quantity != Quantity::Sum {
        require_density(common.kernel)?;
    }
    let mut chooser = Chooser::new(common.kernel, shape, domain.adaptive);
    let default = [BandwidthArg::Chosen(chooser.default_method(domain, common))];
    let bandwidths = if bandwidths.is_empty() { &default } else { bandwidths };
    chooser.check_all(bandwidths)?;
    let options = Options::new().rtol(call.rtol).atol(call.atol).log(call.log);
    options.check().map_err(|error| Failure::Usage(format!("--{error}")))?;
    common.check_files(call.queries.as_ref(), call.output.as_ref(), call.plot.as_ref())?;
    check_flags(call, domain, common)?;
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

    let data = load::references(common, domain.sphere)?;
    chooser.domain = domain.domain(&data, domain.sphere)?;
    check_against(&data.origin, quantity, bandwidths, call, output.is_some())?;
    let mut site = Site::asked_for(call, common, &data.origin)?;
    meter.book("reading");
    let mut smoothings = Vec::new();
    for bandwidth in bandwidths {
        let smoothing = chooser.smoothing(bandwidth, &data, &mut meter)?;
        if matches!(bandwidth, BandwidthArg::Chosen(_)) || smoothing.is_adaptive {
            say(format_args!("bandwidth: {}", smoothing.describe(&data.origin)));
        }
        smoothings.push(if call.leave_one_out {
            smoothing.with_repeats_apart(&data)
        } else {
            smoothing
        });
    }
    let data = if call.leave_one_out { data.with_repeats_apart()? } else { data };
    let model = Model::new(quantity, common.kernel, data, &smoothings[0].widths)?;
    let extent = || match call.range.as_slice() {
        [] => model.extent(&smoothings),
        range => Ok(range.iter().copied().cycle().take(model.origin.dim()).collect()),
    };
    if let Some(side) = call.grid.filter(|_| output.is_some()) {
        let extent = extent()?;
        if quantity == Quantity::Density {
            warn_if_coarse(&extent, side, &smoothings, &model);
        }
        site = grid_site(extent, side, call, &model.origin)?;
    }
    if smoothings.len() > 1 {
        site.prepare_for_sweep(&smoothings[0].widths);
    }
    meter.book("tree");

    let mut summary = Summary::new(&model, &smoothings);
    let mut finished = Vec::new();
    let sweep = Sweep {
        model: &model,
        smoothings: &smoothings,
        site: &site,
        options: &options,
        has_gradients: call.gradient,
    };
    if let Some(target) = output {
        let layout = site.layout(sweep.column_names(bandwidths, call.log), &model.origin);
        let mut writer = Writer::new(target, call.output.as_deref(), layout)?;
        let swept = sweep.run(&mut meter, |values| writer.push(values));
        finished.extend(despite_closed_pipe(swept.and_then(|()| writer.finish()))?);
        meter.book("writing");
    } else if !matches!(site, Site::Points) {
        sweep.run(&mut meter, |values| {
            summary.add_spread(if call.log { "logarithms" } else { "values" }, values);
            Ok(())
        })?;
    }
    if let Some((mut target, path)) = plot.zip(call.plot.as_ref()) {
        let mut artist = Artist::new(&model, extent()?, call, &meter);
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

/// Refuses flags that would have no effect, or do not go together.
fn check_flags(call: &Evaluation, domain: &DomainArgs, common: &Common) -> Result<()> {
    let cause = if !call.range.is_empty() && call.grid.is_none() && call.plot.is_none() {
        "--range needs --grid or --plot".into()
    } else if call.gradient && common.kernel != Kernel::Gaussian {
        format!("--gradient is for the gaussian kernel, not {}", common.kernel)
    } else if call.gradient && (!domain.is_default() || common.scale_column.is_some()) {
        "--gradient is for free space and one bandwidth: no domain, --adaptive or --scale-column"
            .into()
    } else if call.gradient && call.plot.is_some() && call.output.is_none() {
        "--plot does not draw a --gradient; --output writes it".into()
    } else {
        return Ok(());
    };
    Err(Failure::Usage(cause))
}

/// Refuses what does not suit the points' dimension, before any work is spent.
fn check_against(
    origin: &Origin,
    quantity: Quantity,
    bandwidths: &[BandwidthArg],
    call: &Evaluation,
    writes: bool,
) -> Result<()> {
    let dim = origin.dim();
    let widths = bandwidths.iter().filter_map(|bandwidth| match bandwidth {
        BandwidthArg::Widths(widths) => Some(("--bandwidth", widths.len())),
        BandwidthArg::Chosen(_) => None,
    });
    check_lengths(widths.chain([("--range", call.range.len())]), origin)?;
    if quantity == Quantity::Cdf && dim > 1 {
        return Err(Failure::Usage(format!(
            "--cdf takes one column, but {} has {} in use; --columns chooses",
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

/// Warns of a grid whose values no longer add up to the mass between them.
fn warn_if_coarse(extent: &[Span], side: usize, smoothings: &[Smoothing], model: &Model) {
    // At these steps, in bandwidths, a kernel's samples can be off its integral by 1% or more.
    let most = if model.kernel.is_bounded() { 1.0 } else { 2.0 };
    let widths_across = |axis: usize| {
        let narrowest = smoothings.iter().map(|s| s.narrowest(axis)).fold(f64::INFINITY, f64::min);
        (axis, (extent[axis].1 - extent[axis].0) / narrowest)
    };
    let coarsest = (0..extent.len()).map(widths_across).max_by(|a, b| a.1.total_cmp(&b.1));
    let Some((axis, across)) = coarsest else { return };
    let step = across / (side - 1) as f64;
    if step > most {
        warn(format!(
            "the grid is too coarse for the bandwidth: its step along {} is {} bandwidths, so it \
             misses peaks and mass\n  --grid {} or a narrower --range resolves them",
            model.origin.column(axis),
            rounded(step, 3),
            exact((across / most).ceil() + 1.0),
        ));
    }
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
