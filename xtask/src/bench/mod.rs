//! `cargo xtask bench`: the paper's comparison of methods across bandwidths.

mod cell;
mod methods;
mod plot;
mod report;
mod samples;
mod trial;

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;

use crate::record::{Common, within};
use crate::sets::{Selection, Set, Size};
use cell::{Report, Row, Table};
use methods::Contender;
use samples::{Exact, Samples};
use trial::Trial;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    sets: Selection,
    /// Use two small sets and low limits, to check that everything runs
    #[arg(long)]
    quick: bool,
    /// Run only these methods
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    methods: Vec<Contender>,
    /// The bandwidths, as multiples of each set's working one
    #[arg(long, value_name = "FACTORS", value_delimiter = ',', value_parser = within(1e-6, 1e6))]
    #[arg(default_value = "0.001,0.01,0.1,1,10,100,1000")]
    scales: Vec<f64>,
    /// Stop a run after this long, and estimate its time from a sample [default: 5; quick: 0.5]
    #[arg(long, value_name = "SECONDS", value_parser = within(1e-3, 1e6))]
    time_limit: Option<f64>,
    /// The cap on a method's grid and series [default: 1024; quick: 16]
    #[arg(long, value_name = "MIB")]
    memory: Option<u32>,
    /// The queries to check against exact sums, on sets of over 50,000 points
    #[arg(long, value_name = "N", default_value = "2000", value_parser = clap::value_parser!(u32).range(2..))]
    check: u32,
    #[command(flatten)]
    common: Common,
}

pub fn run(mut args: Args) -> Result<()> {
    let sources = args.sets.sources(if args.quick { Size::Quick } else { Size::Standard })?;
    if args.methods.is_empty() {
        args.methods = Contender::value_variants().to_vec();
    }
    args.scales.sort_by(f64::total_cmp);
    args.scales.dedup();
    let mut report = Report {
        record: args.common.start()?,
        scales: args.scales.clone(),
        time_limit: args.time_limit.unwrap_or(if args.quick { 0.5 } else { 5.0 }),
        memory_mib: args.memory.unwrap_or(if args.quick { 16 } else { 1024 }),
        tables: Vec::new(),
    };
    println!("{}", report.preamble());
    let mut written = Vec::new();
    for source in sources {
        let set = source.load()?;
        let table = measure(&set, &args, &report).with_context(|| format!("on {}", set.name))?;
        println!("{}", report.section(&table));
        report.tables.push(table);
        // After each set, so that an interrupted run keeps what it has.
        written = vec![
            args.common.write("bench.md", &report.markdown())?,
            args.common.write("bench.json", &format!("{:#}\n", report.json()))?,
            args.common.write("bench.svg", &plot::svg(&report))?,
        ];
    }
    print!("{}", report.summary());
    written.iter().for_each(|path| eprintln!("wrote {}", path.display()));
    let broken = report.broken_guarantees();
    ensure!(broken.is_empty(), "the tolerance was broken by {}", broken.join("; "));
    Ok(())
}

fn measure(set: &Set, args: &Args, report: &Report) -> Result<Table> {
    let samples = Samples::new(&set.points, args.check as usize)?;
    let mut rows: Vec<Row> =
        args.methods.iter().map(|&method| Row { method, cells: Vec::new() }).collect();
    for (done, scale) in report.scales.iter().enumerate() {
        let bandwidth = scale * set.bandwidth;
        let mut trial = Trial {
            points: &set.points,
            bandwidth,
            rtol: report.record.rtol,
            memory: u64::from(report.memory_mib) << 20,
            time_limit: Duration::from_secs_f64(report.time_limit),
            blocks: &samples.blocks,
            exact: Exact::new(&set.points, bandwidth, &samples.checked)?,
        };
        for Row { method, cells } in &mut rows {
            let (name, count) = (method.label(), report.scales.len());
            eprint!("{} {}/{count}, {scale}×, {name}: ", set.name, done + 1);
            trial.rtol = method.rtol(report.record.rtol);
            let cell = method.measure(&trial)?;
            eprintln!("{}", cell.describe());
            cells.push(cell);
        }
    }
    Ok(Table {
        name: set.name.clone(),
        synthetic: set.synthetic,
        count: set.points.len(),
        dim: set.points.dim(),
        bandwidth: set.bandwidth,
        checked: samples.checked.len(),
        rows,
    })
}
