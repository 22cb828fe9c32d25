//! `cargo xtask products`: what columns, gradients and signs cost beside a plain sum.

use anyhow::Result;
use cpu_time::ProcessTime;
use dfgt::{GaussTransform, Options, Queries, References};
use dfgt_oracle::Random;

use crate::sets::{Selection, Set, Size};

const COLUMNS: usize = 8;

/// Times eight columns of weights, a gradient and signed weights, as multiples of one weighted sum.
///
/// Times are one thread's processor time. The tree is built beforehand, and the weights are set in
/// each run.
#[derive(clap::Args)]
pub struct Products {
    #[command(flatten)]
    selection: Selection,
    /// The multiples of each set's working bandwidth
    #[arg(long, value_delimiter = ',', default_value = "0.1,1,10,100,1000")]
    factors: Vec<f64>,
    /// The relative tolerance
    #[arg(long, default_value_t = 1e-6)]
    rtol: f64,
    /// Take the best of this many runs
    #[arg(long, default_value_t = 3)]
    runs: usize,
}

impl Products {
    pub fn run(&self) -> Result<()> {
        println!("| set | factor | plain, s | {COLUMNS} columns | gradient | signed |");
        println!("| --- | ---: | ---: | ---: | ---: | ---: |");
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
        for source in self.selection.sources(Size::Standard)? {
            pool.install(|| self.sweep(&source.load()?))?;
        }
        Ok(())
    }

    fn sweep(&self, set: &Set) -> Result<()> {
        let references = References::new(&set.points)?;
        let count = references.count();
        let mut random = Random::new(1);
        let positive: Vec<f64> = (0..count * COLUMNS).map(|_| random.between(0.0, 1.0)).collect();
        let signed: Vec<f64> = (0..count).map(|_| random.between(-1.0, 1.0)).collect();
        let options = Options::new().rtol(self.rtol);

        let mut totals = [0.0; 4];
        for factor in &self.factors {
            let transform = |weights: &[f64]| {
                let references = references.with_weight_columns(weights, weights.len() / count)?;
                GaussTransform::new(&references, factor * set.bandwidth)
            };
            let sum = |weights| transform(weights)?.sum(Queries::References, &options);
            let gradient = |weights| transform(weights)?.gradient(Queries::References, &options);
            let seconds = [
                self.best(|| sum(&positive[..count]))?,
                self.best(|| sum(&positive))?,
                self.best(|| gradient(&positive[..count]))?,
                self.best(|| sum(&signed))?,
            ];
            print_row(&set.name, &factor.to_string(), seconds);
            totals.iter_mut().zip(seconds).for_each(|(total, seconds)| *total += seconds);
        }
        print_row(&set.name, "all", totals);
        Ok(())
    }

    fn best<T>(&self, run: impl Fn() -> Result<T, dfgt::Error>) -> Result<f64> {
        let mut best = f64::INFINITY;
        for _ in 0..self.runs {
            let start = ProcessTime::now();
            run()?;
            best = best.min(start.elapsed().as_secs_f64());
        }
        Ok(best)
    }
}

fn print_row(set: &str, factor: &str, [plain, others @ ..]: [f64; 4]) {
    let [columns, gradient, signed] = others.map(|seconds| seconds / plain);
    println!("| {set} | {factor} | {plain:.3} | {columns:.2} | {gradient:.2} | {signed:.2} |");
}
