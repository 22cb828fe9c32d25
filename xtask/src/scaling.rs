//! `cargo xtask scaling`: how the library's time depends on the mode, the size and the queries.

use std::hint::black_box;
use std::time::Instant;

use anyhow::Result;
use clap::{ValueEnum, value_parser};
use dfgt::{GaussTransform, Options, Points, Queries, References};
use dfgt_baselines::synthetic;

use crate::record::{Common, figure, grouped, table};
use crate::sets::{Selection, Size, Source};

/// A sweep's bandwidths, as multiples of the working one.
pub const SWEEP: [f64; 9] = [0.001, 0.01, 0.1, 1.0, 3.0, 10.0, 30.0, 100.0, 1000.0];
/// The queries in one call against a built transform, and the calls after the first.
const QUERIES: usize = 1000;
const LATER_CALLS: u64 = 21;

#[derive(clap::Args)]
pub struct Args {
    /// Run only these measures
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    only: Vec<Measure>,
    #[command(flatten)]
    sets: Selection,
    /// The size that `size` multiplies by ten, and `queries` divides by ten
    #[arg(long, value_name = "N", default_value = "2500000")]
    #[arg(value_parser = value_parser!(u32).range(10..=200_000_000))]
    points: u32,
    /// Keep the best of this many runs of each sweep
    #[arg(long, value_name = "N", default_value = "1", value_parser = value_parser!(u32).range(1..))]
    runs: u32,
    #[command(flatten)]
    common: Common,
}

#[derive(Clone, Copy, ValueEnum)]
enum Measure {
    /// Leave-one-out, logarithms and separate queries against the plain sweep, on the sets of up to
    /// three dimensions
    Modes,
    /// Ten times the points, at equal neighbours for each
    Size,
    /// 1,000 queries against a built transform, at two sizes
    Queries,
}

pub fn run(args: Args) -> Result<()> {
    let sources = args.sets.sources(Size::Standard)?;
    let mut text = args.common.start()?.markdown();
    print!("{text}");
    let options = Options::new().rtol(args.common.rtol);
    for measure in if args.only.is_empty() { Measure::value_variants() } else { &args.only } {
        let section = match measure {
            Measure::Modes => modes(&sources, &options, args.runs)?,
            Measure::Size => size(args.points as usize, &options, args.runs)?,
            Measure::Queries => queries(args.points as usize, &options)?,
        };
        print!("\n{section}");
        text = text + "\n" + &section;
        eprintln!("wrote {}", args.common.write("scaling.md", &text)?.display());
    }
    Ok(())
}

/// The least time to build the trees and sum at every bandwidth of the sweep.
fn sweep(
    points: &Points<'_>,
    h: f64,
    queries: Queries<'_>,
    options: &Options,
    runs: u32,
) -> Result<f64> {
    let mut best = f64::INFINITY;
    for _ in 0..runs {
        let start = Instant::now();
        let references = References::new(points)?;
        let separate = match queries {
            Queries::Points(queries) => Some(References::new(queries)?),
            _ => None,
        };
        let queries = separate.as_ref().map_or(queries, |separate| separate.tree().into());
        let mut ends = vec![start.elapsed().as_secs_f64()];
        for scale in SWEEP {
            black_box(GaussTransform::new(&references, scale * h)?.sum(queries, options)?);
            ends.push(start.elapsed().as_secs_f64());
        }
        let each = Vec::from_iter(ends.windows(2).map(|pair| figure(pair[1] - pair[0])));
        eprintln!("  tree {}, bandwidths {}", figure(ends[0]), each.join(" "));
        best = best.min(ends[SWEEP.len()]);
    }
    Ok(best)
}

fn header(names: &[&str]) -> Vec<Vec<String>> {
    vec![names.iter().map(|&name| name.to_owned()).collect()]
}

fn modes(sources: &[Source], options: &Options, runs: u32) -> Result<String> {
    let names = ["set", "plain", "leave-one-out", "logarithms", "separate queries"];
    let mut rows = header(&names);
    for source in sources {
        let set = source.load()?;
        if set.points.dim() > 3 {
            continue;
        }
        let spread = synthetic::spread_over(&set.points, set.points.len(), 2)?;
        let modes = [
            (Queries::References, false),
            (Queries::LeaveOneOut, false),
            (Queries::References, true),
            (Queries::Points(&spread), false),
        ];
        let mut times = Vec::new();
        for ((queries, log), name) in modes.into_iter().zip(&names[1..]) {
            eprintln!("{}, {name}", set.name);
            times.push(sweep(
                &set.points,
                set.bandwidth,
                queries,
                &options.clone().log(log),
                runs,
            )?);
        }
        let name = set.name + if set.synthetic { " (synthetic)" } else { "" };
        let others =
            times[1..].iter().map(|&time| format!("{} ({:.2}×)", figure(time), time / times[0]));
        rows.push([name, figure(times[0])].into_iter().chain(others).collect());
    }
    let note = format!(
        "Seconds for one tree and the bandwidths {SWEEP:?} times the working one. The separate \
         queries are as many as the points, and spread evenly over their bounding box; their own \
         tree is built once too, and is counted."
    );
    Ok(format!("### Modes\n\n{note}\n\n{}", table(&rows)))
}

/// Clusters in the plane, and a bandwidth that gives each point the same neighbours at any count.
fn plane(count: usize) -> Result<(Points<'static>, f64)> {
    Ok((synthetic::clustered(count, 2, 3000, 1)?, 0.125 / (count as f64).sqrt()))
}

fn size(count: usize, options: &Options, runs: u32) -> Result<String> {
    let mut rows = header(&["points", "seconds", "ns a point", "ratio"]);
    let mut first = None;
    for count in [count, 10 * count] {
        eprintln!("{} points", grouped(count));
        let (points, h) = plane(count)?;
        let seconds = sweep(&points, h, Queries::References, options, runs)?;
        let each = 1e9 * seconds / count as f64;
        let ratio = each / *first.get_or_insert(each);
        rows.push(vec![grouped(count), figure(seconds), figure(each), format!("{ratio:.2}")]);
    }
    let note = "The plain sweep on synthetic 2-D clusters, with the working bandwidth in proportion to 1/√N.";
    Ok(format!("### Size\n\n{note}\n\n{}", table(&rows)))
}

fn queries(count: usize, options: &Options) -> Result<String> {
    let mut rows = header(&["points", "bandwidth", "first call", "second call", "later calls"]);
    for count in [count / 10, count] {
        eprintln!("queries against {} points", grouped(count));
        let (points, h) = plane(count)?;
        let references = References::new(&points)?;
        for scale in [1.0, 10.0, 100.0, 1000.0] {
            let transform = GaussTransform::new(&references, scale * h)?;
            let mut times = Vec::new();
            let batches: Result<Vec<_>, _> = (0..=LATER_CALLS)
                .map(|seed| synthetic::spread_over(&points, QUERIES, seed))
                .collect();
            for batch in batches? {
                let start = Instant::now();
                black_box(transform.sum(&batch, options)?);
                times.push(1e3 * start.elapsed().as_secs_f64());
            }
            let mut row =
                vec![grouped(count), format!("{scale}×"), figure(times[0]), figure(times[1])];
            times[1..].sort_by(f64::total_cmp);
            row.push(figure(times[1 + LATER_CALLS as usize / 2]));
            rows.push(row);
        }
    }
    let note = format!(
        "Milliseconds for {} new queries, spread evenly, against a built transform of synthetic 2-D \
         clusters, with the working bandwidth in proportion to 1/√N. Later calls are the median of \
         the {LATER_CALLS} after the first.",
        grouped(QUERIES)
    );
    Ok(format!("### Queries against a built transform\n\n{note}\n\n{}", table(&rows)))
}
