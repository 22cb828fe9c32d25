//! `cargo xtask domains`: what limits, periods, the sphere and scales cost beside a plain density.

use anyhow::Result;
use cpu_time::ProcessTime;
use dfgt::{
    ArcUnit, Axis, Domain, Kernel, KernelDensity, KernelDensityBuilder, Method, Options, Points,
    Queries, Selector,
};
use dfgt_oracle::Random;

use crate::sets::{Selection, Set, Size};

/// The side of the grid of queries, in two dimensions.
const GRID: usize = 512;

/// Times a density on each domain, as a multiple of one in free space at the same bandwidth.
///
/// Times are one thread's processor time, with the building of the estimate. Limits and periods are
/// the data's own extent on every axis. Scales are spread evenly in their logarithm from 0.1 to 10.
/// The sphere is timed on sets that could be longitudes and latitudes.
#[derive(clap::Args)]
pub struct Domains {
    #[command(flatten)]
    selection: Selection,
    /// The multiples of each set's working bandwidth
    #[arg(long, value_delimiter = ',', default_value = "0.1,1,10,100")]
    factors: Vec<f64>,
    /// The relative tolerance
    #[arg(long, default_value_t = 1e-6)]
    rtol: f64,
    /// The kernel
    #[arg(long, default_value_t)]
    kernel: Kernel,
    /// Ask on a grid over the data's extent, and not at the data
    #[arg(long)]
    grid: bool,
    /// Take the best of this many runs
    #[arg(long, default_value_t = 3)]
    runs: usize,
    /// Instead, fit on half of each set and give the mean log density of the other half
    #[arg(long)]
    held_out: bool,
}

impl Domains {
    pub fn run(&self) -> Result<()> {
        if self.held_out {
            println!("| set | best fixed h | its score | adaptive h | its score | chosen in, s |");
            println!("| --- | ---: | ---: | ---: | ---: | ---: |");
        } else {
            println!(
                "| set | factor | h over extent | plain, s | limits | periods | sphere | scales |"
            );
            println!("| --- | ---: | ---: | ---: | ---: | ---: | ---: | ---: |");
        }
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
        for source in self.selection.sources(Size::Standard)? {
            let set = source.load()?;
            pool.install(|| if self.held_out { score_held_out(&set) } else { self.sweep(&set) })?;
        }
        Ok(())
    }

    fn sweep(&self, set: &Set) -> Result<()> {
        let ends = |axis: usize| {
            let column = set.points.rows().map(move |point| point[axis]);
            (column.clone().fold(f64::MAX, f64::min), column.fold(f64::MIN, f64::max))
        };
        let extent = Vec::from_iter((0..set.points.dim()).map(ends));
        let shortest = extent.iter().map(|(low, high)| high - low).fold(f64::MAX, f64::min);
        let on = |axis: fn(&(f64, f64)) -> Axis| Domain::Axes(extent.iter().map(axis).collect());
        let is_map = matches!(extent[..], [_, (south, north)] if south >= -90.0 && north <= 90.0);
        let mut random = Random::new(1);
        let scales = Vec::from_iter((0..set.points.len()).map(|_| random.decades(-1.0, 1.0)));
        let side = ((GRID * GRID) as f64).powf(1.0 / extent.len() as f64) as usize;
        let axes = Vec::from_iter(extent.iter().map(|&(low, high)| (low, high, side)));
        let grid = self.grid.then(|| dfgt::Grid::new(&axes)?.points()).transpose()?;

        for factor in &self.factors {
            let width = factor * set.bandwidth;
            let free = KernelDensity::builder(width).kernel(self.kernel);
            let plain = self.best(&free, &set.points, grid.as_ref())?;
            print!("| {} | {factor} | {:.4} | {plain:.3} |", set.name, width / shortest);
            let builders = [
                Some(free.clone().domain(on(|&(low, high)| Axis::Support { low, high }))),
                Some(free.clone().domain(on(|&(low, high)| Axis::Period { low, high }))),
                is_map.then(|| free.clone().domain(Domain::Sphere(ArcUnit::Degree))),
                Some(free.scales(&scales)),
            ];
            for builder in builders {
                match builder {
                    Some(it) => {
                        print!(" {:.2} |", self.best(&it, &set.points, grid.as_ref())? / plain)
                    }
                    None => print!(" |"),
                }
            }
            println!();
        }
        Ok(())
    }

    fn best(
        &self,
        builder: &KernelDensityBuilder,
        points: &Points,
        grid: Option<&Points>,
    ) -> Result<f64> {
        let mut best = f64::INFINITY;
        for _ in 0..self.runs {
            let start = ProcessTime::now();
            let queries = grid.map_or(Queries::References, Queries::Points);
            builder.clone().build(points)?.density(queries, &Options::new().rtol(self.rtol))?;
            best = best.min(start.elapsed().as_secs_f64());
        }
        Ok(best)
    }
}

/// The fixed bandwidth is the best for the held-out half itself, on a ladder of steps of √2 times the
/// choice of `auto`. The adaptive one is chosen from the fitted half alone.
fn score_held_out(set: &Set) -> Result<()> {
    let (dim, mut random) = (set.points.dim(), Random::new(1));
    let mut halves = [Vec::new(), Vec::new()];
    set.points.rows().for_each(|point| halves[usize::from(random.chance(0.5))].extend(point));
    let [fitted, held_out] = halves.map(|half: Vec<f64>| Points::new(half, dim));
    let (fitted, held_out) = (fitted?, held_out?);
    let score = |builder: KernelDensityBuilder| -> Result<f64> {
        let logs =
            builder.build(&fitted)?.log_density(&held_out, &Options::new().rtol(1e-4))?.values;
        Ok(logs.iter().sum::<f64>() / logs.len() as f64)
    };
    let selector = Selector::new().method(Method::Auto);
    let auto = selector.select(&fitted)?.bandwidth.widths(dim);
    let (mut fixed_width, mut fixed) = (0.0, f64::MIN);
    for step in -2.. {
        let widths =
            Vec::from_iter(auto.iter().map(|width| width * (0.5 * f64::from(step)).exp2()));
        let found = score(KernelDensity::builder(&widths))?;
        if found <= fixed {
            break;
        }
        (fixed_width, fixed) = (widths[0], found);
    }
    let start = ProcessTime::now();
    let bandwidth = selector.adaptive(true).select(&fitted)?.bandwidth;
    let seconds = start.elapsed().as_secs_f64();
    let (name, width) = (&set.name, bandwidth.widths(dim)[0]);
    let adaptive = score(KernelDensity::builder(bandwidth).adaptive(true))?;
    println!(
        "| {name} | {fixed_width:.3} | {fixed:.4} | {width:.3} | {adaptive:.4} | {seconds:.2} |"
    );
    Ok(())
}
