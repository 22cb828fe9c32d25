//! `cargo xtask kernels`: each kernel's sweep of bandwidths, beside the Gaussian's.

use std::hint::black_box;
use std::num::NonZeroUsize;
use std::time::Instant;

use anyhow::Result;
use cpu_time::ProcessTime;
use dfgt::{Kernel, KernelSum, Options, Points, Queries, References};
use dfgt_baselines::synthetic;

use crate::record::{Common, figure, grouped, table, within};
use crate::scaling::SWEEP;
use crate::sets::{Selection, Size};

#[derive(clap::Args)]
pub struct Args {
    /// Run only these kernels, besides the Gaussian
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    kernels: Vec<Kernel>,
    /// The bandwidths, as multiples of the working one
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_values_t = SWEEP)]
    #[arg(value_parser = within(1e-9, 1e9))]
    scales: Vec<f64>,
    /// Take only one in this many of a set's points
    #[arg(long, value_name = "N", default_value = "1")]
    every: NonZeroUsize,
    /// Sum at this many queries, spread over the points' bounding box [default: at the points]
    #[arg(long, value_name = "N")]
    queries: Option<NonZeroUsize>,
    /// Count the processor's time on all threads, which other programs disturb less than the clock's
    #[arg(long)]
    processor_time: bool,
    /// Print how the pairs of each sum were handled
    #[arg(long)]
    methods: bool,
    #[command(flatten)]
    sets: Selection,
    #[command(flatten)]
    common: Common,
}

pub fn run(args: &Args) -> Result<()> {
    let sources = args.sets.sources(Size::Standard)?;
    let mut text = args.common.start()?.markdown();
    print!("{text}");
    for source in sources {
        let set = source.load()?;
        let kept = set.points.rows().step_by(args.every.get()).flatten().copied();
        let points = Points::new(Vec::from_iter(kept), set.points.dim())?;
        let section = format!(
            "\n### {}\n\nSeconds for {} points, at multiples of the bandwidth {}.\n\n{}",
            set.name,
            grouped(points.len()),
            set.bandwidth,
            table(&args.rows(&points, set.bandwidth)?)
        );
        print!("{section}");
        text += &section;
        eprintln!("wrote {}", args.common.write("kernels.md", &text)?.display());
    }
    Ok(())
}

impl Args {
    /// A heading, and a row for each kernel.
    fn rows(&self, points: &Points<'_>, bandwidth: f64) -> Result<Vec<Vec<String>>> {
        let spread = self.queries.map(|count| synthetic::spread_over(points, count.get(), 2));
        let spread = spread.transpose()?;
        let others = if self.kernels.is_empty() { &Kernel::NAMED[1..] } else { &self.kernels };

        let mut heading = vec!["kernel".to_owned(), "trees".to_owned()];
        heading.extend(self.scales.iter().map(|scale| format!("{scale}×")));
        heading.extend(["sweep".to_owned(), "over the Gaussian's".to_owned()]);
        let mut rows = vec![heading];
        let mut of_gaussian = None;
        for &kernel in std::iter::once(&Kernel::Gaussian).chain(others) {
            let times = self.sweep(points, spread.as_ref(), kernel, bandwidth)?;
            let total: f64 = times.iter().sum();
            let ratio = total / *of_gaussian.get_or_insert(total);
            let mut row = vec![kernel.to_string()];
            row.extend(times.into_iter().map(figure));
            row.extend([figure(total), format!("{ratio:.1}")]);
            rows.push(row);
        }
        Ok(rows)
    }

    /// The seconds for the trees, and then for each bandwidth.
    fn sweep(
        &self,
        points: &Points<'_>,
        spread: Option<&Points<'_>>,
        kernel: Kernel,
        bandwidth: f64,
    ) -> Result<Vec<f64>> {
        let options = Options::new().rtol(self.common.rtol);
        let ((references, separate), for_trees) =
            self.timed(|| (References::new(points), spread.map(References::new).transpose()));
        let (references, separate) = (references?, separate?);
        let queries = separate.as_ref().map_or(Queries::References, |own| own.tree().into());
        let mut times = vec![for_trees];
        for scale in &self.scales {
            let sum =
                || KernelSum::new(&references, kernel, scale * bandwidth)?.sum(queries, &options);
            let (sums, seconds) = self.timed(sum);
            let stats = black_box(sums?).stats;
            if self.methods {
                eprintln!("{kernel} at {scale}×, {} s: {stats:?}", figure(seconds));
            }
            times.push(seconds);
        }
        Ok(times)
    }

    fn timed<T>(&self, work: impl FnOnce() -> T) -> (T, f64) {
        let (clock, processor) = (Instant::now(), ProcessTime::now());
        let result = work();
        let taken = if self.processor_time { processor.elapsed() } else { clock.elapsed() };
        (result, taken.as_secs_f64())
    }
}
