//! The command line. The doc comments in this module are the text of `--help`.

mod check;
mod plot;
mod values;
mod width;

use std::path::PathBuf;

use clap::builder::RangedU64ValueParser;
use clap::{ArgGroup, Args, Parser, Subcommand, ValueHint};
use clap_complete::Shell;
use dfgt::{Kernel, Method, Shape};

use crate::input::TableFormat;
pub use plot::{AxisKind, PlotArgs};
use values::one_of;
pub use values::{BandwidthArg, Span};
pub use width::{Unit, Width, duration};

const EXAMPLES: &str = "\
Examples:
  dfgt plot data.csv                              draw the density, with nothing to set
  dfgt density data.csv -b auto -o out.csv        the density at each point
  dfgt bandwidth data.csv --json                  only choose the bandwidth
  dfgt sum points.npy --bandwidth 0.5 -o out.npy  the Gauss transform at each point

Exit status: 0, 1 for bad data or a failed write, 2 for a bad call.";

const SUM_EXAMPLES: &str = "\
Examples:
  dfgt sum points.npy --bandwidth 0.5 --output sums.npy
  dfgt sum charges.csv --weight-column q --bandwidth 0.5,2 --queries probes.csv
  dfgt sum points.npy --bandwidth 0.1 --bandwidth 1 --rtol 0.01 --output sweep.npy";

const DENSITY_EXAMPLES: &str = "\
Examples:
  dfgt density data.csv --plot density.png
  dfgt density data.csv --columns x,y --bandwidth scott --grid 200 --output grid.csv
  dfgt density data.csv --leave-one-out --log --output outlier_scores.csv";

const BANDWIDTH_EXAMPLES: &str = "\
Examples:
  dfgt bandwidth data.csv --method auto
  dfgt bandwidth data.csv --method likelihood --shape isotropic --json
  dfgt bandwidth data.csv --plot scores.svg";

const COMPLETIONS_EXAMPLES: &str = "\
Examples:
  source <(dfgt completions bash)
  dfgt completions fish > ~/.config/fish/completions/dfgt.fish";

/// Kernel sums and density estimates, with a guaranteed error at every query
#[derive(Debug, Parser)]
#[command(name = "dfgt", bin_name = "dfgt", version, propagate_version = true, after_help = EXAMPLES)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Draw a table's density, choosing the columns, axes and bandwidth
    #[command(after_help = plot::EXAMPLES)]
    #[command(mut_arg("columns", |arg| arg.help(plot::COLUMNS)))]
    #[command(mut_arg("skip_missing", |arg| arg.hide(true)))]
    Plot(PlotArgs),
    /// Add up a kernel over the points, without normalising
    #[command(after_help = SUM_EXAMPLES)]
    Sum(SumArgs),
    /// Estimate the points' probability density
    #[command(after_help = DENSITY_EXAMPLES)]
    Density(DensityArgs),
    /// Choose a bandwidth for the points
    #[command(after_help = BANDWIDTH_EXAMPLES)]
    Bandwidth(BandwidthArgs),
    /// Print a script that completes this command in a shell
    #[command(after_help = COMPLETIONS_EXAMPLES)]
    Completions {
        /// The shell to complete in
        shell: Shell,
    },
}

#[derive(Debug, Args)]
pub struct SumArgs {
    /// The Gaussian's standard deviation: 0.5, or 0.5,2 per axis. Repeat it for a sweep
    #[arg(short, long, value_name = "H", required = true, allow_hyphen_values = true)]
    #[arg(value_parser = values::widths)]
    pub bandwidth: Vec<BandwidthArg>,
    #[command(flatten)]
    pub evaluation: Evaluation,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Debug, Args)]
pub struct DensityArgs {
    /// 0.5, 0.5,2 per axis, auto, lscv, likelihood, scott or silverman. Repeat it for a sweep
    /// [default: lscv, or auto with another kernel than gaussian, a domain or scales]
    #[arg(short, long, value_name = "H", allow_hyphen_values = true)]
    #[arg(value_parser = values::widths_or_method)]
    pub bandwidth: Vec<BandwidthArg>,
    /// The form of a chosen bandwidth
    #[arg(long, value_name = "S", default_value = "diagonal")]
    #[arg(ignore_case = true, value_parser = one_of(Shape::ALL, Shape::name))]
    pub shape: Shape,
    /// Give the share of the mass up to each query, for one column
    #[arg(long, conflicts_with_all = ["gradient", "sphere"])]
    pub cdf: bool,
    #[command(flatten)]
    pub evaluation: Evaluation,
    #[command(flatten)]
    pub domain: DomainArgs,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Debug, Args)]
pub struct BandwidthArgs {
    /// Cross-validation or a rule of thumb; auto suits the most kinds of data
    /// [default: lscv, or auto with another kernel than gaussian, a domain or scales]
    #[arg(short, long, value_name = "M")]
    #[arg(ignore_case = true, value_parser = one_of(Method::ALL, Method::name))]
    pub method: Option<Method>,
    /// One width, a width for each axis, or a covariance matrix
    #[arg(long, value_name = "S", default_value = "diagonal")]
    #[arg(ignore_case = true, value_parser = one_of(Shape::ALL, Shape::name))]
    pub shape: Shape,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    /// Write to a file, not to standard output
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub output: Option<PathBuf>,
    /// Draw the scores that were searched, as .png or .svg
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    #[arg(value_parser = values::picture)]
    pub plot: Option<PathBuf>,
    #[command(flatten)]
    pub domain: DomainArgs,
    #[command(flatten)]
    pub common: Common,
}

// Where the points live, and how the bandwidth varies among them.
#[derive(Debug, Default, Args)]
pub struct DomainArgs {
    /// Limits that reflect the kernel: 0:, or 0:1,: per axis. An empty end is no limit
    #[arg(long, value_name = "LOW:HIGH", value_delimiter = ',', allow_hyphen_values = true)]
    #[arg(value_parser = values::support, help_heading = "Domain")]
    pub support: Vec<Ends>,
    /// An axis that wraps: 0:360, or 0:24,: per axis
    #[arg(long, value_name = "LOW:HIGH", value_delimiter = ',', allow_hyphen_values = true)]
    #[arg(value_parser = values::period, help_heading = "Domain")]
    pub period: Vec<Ends>,
    /// The columns are longitude and latitude. A bandwidth is in degrees, or like 50km or 200m
    #[arg(long, conflicts_with_all = ["support", "period"], help_heading = "Domain")]
    pub sphere: bool,
    /// Narrow the kernel where points are dense, and widen it where they are sparse
    #[arg(long, conflicts_with = "scale_column", help_heading = "Domain")]
    pub adaptive: bool,
}

impl DomainArgs {
    pub fn is_default(&self) -> bool {
        self.support.is_empty() && self.period.is_empty() && !self.sphere && !self.adaptive
    }
}

/// An axis's entry of `--support` or `--period`, which is `None` for `:`.
type Ends = Option<Span>;

// Where to evaluate, how well, and what to make of the values.
#[derive(Debug, Args)]
pub struct Evaluation {
    /// Evaluate at the rows of a file, not at the points
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub queries: Option<PathBuf>,
    /// Evaluate on a grid of N points an axis
    #[arg(long, value_name = "N", conflicts_with = "queries", value_parser = values::grid_side)]
    pub grid: Option<usize>,
    /// The ends of the grid and the picture: 0:5, or 0:5,-1:1 per axis
    #[arg(long, value_name = "LOW:HIGH", value_delimiter = ',', allow_hyphen_values = true)]
    #[arg(value_parser = values::span)]
    pub range: Vec<Span>,
    /// Evaluate at the points, each without itself
    #[arg(long, conflicts_with_all = ["queries", "grid"])]
    pub leave_one_out: bool,
    /// Give natural logarithms, which stay right where the values underflow
    #[arg(long)]
    pub log: bool,
    /// Add a column for the derivative along each axis. For the Gaussian only
    #[arg(long)]
    pub gradient: bool,
    /// The relative error allowed at each query: 0, or from 1e-12 to below 1
    #[arg(long, value_name = "E", default_value = "1e-6", allow_hyphen_values = true)]
    pub rtol: f64,
    /// The absolute error allowed on top of that
    #[arg(long, value_name = "A", default_value = "0", allow_hyphen_values = true)]
    pub atol: f64,
    /// Write to a file, not to standard output: .npy, or else CSV
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub output: Option<PathBuf>,
    /// Draw a picture, as .png or .svg
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    #[arg(value_parser = values::picture)]
    pub plot: Option<PathBuf>,
}

// What every command that reads points takes.
#[derive(Debug, Args)]
#[command(group = ArgGroup::new("weighting").args(["weights", "weight_column"]).multiple(true))]
pub struct Common {
    /// A text table, .xlsx, .parquet or .npy, compressed or not, or - for standard input
    #[arg(value_hint = ValueHint::FilePath)]
    pub points: PathBuf,
    /// The kernel. For one of bounded support, the bandwidth is its radius
    #[arg(short, long, value_name = "K", default_value = "gaussian")]
    #[arg(ignore_case = true, value_parser = one_of(Kernel::NAMED, Kernel::name))]
    pub kernel: Kernel,
    /// How many threads to use [default: all cores]
    #[arg(long, value_name = "N", value_parser = RangedU64ValueParser::<usize>::new().range(1..=1024))]
    pub threads: Option<usize>,
    /// Report times and counts on standard error
    #[arg(long)]
    pub stats: bool,
    /// The columns to use, by name or by number from 1 [default: all that hold numbers]
    #[arg(short, long, value_name = "A,B", value_delimiter = ',', help_heading = "Input")]
    pub columns: Vec<String>,
    /// A file with one weight for each point
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = "Input")]
    pub weights: Option<PathBuf>,
    /// The column of weights, in the --weights file or else in POINTS
    #[arg(long, value_name = "C", help_heading = "Input")]
    pub weight_column: Option<String>,
    /// The weights are numbers of repeats: give the results of the table with its rows repeated
    #[arg(long, requires = "weighting", help_heading = "Input")]
    pub counts: bool,
    /// A column of POINTS with a factor on the bandwidth for each point
    #[arg(long, value_name = "C", help_heading = "Input")]
    pub scale_column: Option<String>,
    /// Drop rows with a missing or unreadable cell. Their results are NaN
    #[arg(long, help_heading = "Input")]
    pub skip_missing: bool,
    #[command(flatten)]
    pub format: TableFormat,
}
