//! The arguments of `dfgt plot`.

use std::path::PathBuf;

use clap::{Args, ValueEnum, ValueHint};
use dfgt::Shape;

use super::values::{self, one_of};
use super::{BandwidthArg, Common, DomainArgs, Span};

pub const EXAMPLES: &str = "\
Examples:
  dfgt plot data.csv
  dfgt plot penguins.xlsx --columns mass --by species --output mass.svg
  dfgt plot sightings.parquet --bandwidth 50km";

pub const COLUMNS: &str = "The columns to draw, by name or by number from 1 [default: a map, or the first few quantities]";

#[derive(Debug, Args)]
pub struct PlotArgs {
    /// The picture, as .png or .svg [default: a new file, named after POINTS]
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    #[arg(value_parser = values::picture)]
    pub output: Option<PathBuf>,
    /// Print one JSON object that describes the picture
    #[arg(long)]
    pub json: bool,
    /// Draw a curve, or contours, for each value of this column
    #[arg(long, value_name = "C")]
    pub by: Option<String>,
    /// 0.5, 0.5,2 per axis, 7d for dates, 50km for a map, or a method
    #[arg(short, long, value_name = "H", allow_hyphen_values = true, default_value = "auto")]
    #[arg(value_parser = values::widths_or_method)]
    pub bandwidth: BandwidthArg,
    /// The form of a chosen bandwidth
    #[arg(long, value_name = "S", default_value = "diagonal")]
    #[arg(ignore_case = true, value_parser = one_of(Shape::ALL, Shape::name))]
    pub shape: Shape,
    /// The ends of the view: 0:5, or 0:5,-1:1 per axis [default: around the bulk of the rows]
    #[arg(long, value_name = "LOW:HIGH", value_delimiter = ',', allow_hyphen_values = true)]
    #[arg(value_parser = values::span)]
    pub range: Vec<Span>,
    /// The kind of every axis, or of each [default: auto]
    #[arg(long, value_name = "KIND", value_delimiter = ',', ignore_case = true)]
    pub axes: Vec<AxisKind>,
    /// Show the density on a logarithmic scale
    #[arg(long)]
    pub log: bool,
    /// Draw no contours over a heat map
    #[arg(long, conflicts_with = "by")]
    pub no_contours: bool,
    #[command(flatten)]
    pub domain: DomainArgs,
    /// Draw longitude and latitude as plain numbers
    #[arg(long, conflicts_with = "sphere", help_heading = "Domain")]
    pub no_sphere: bool,
    /// Give every point the same bandwidth
    #[arg(long, conflicts_with = "adaptive", help_heading = "Domain")]
    pub no_adaptive: bool,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum AxisKind {
    Auto,
    Linear,
    Log,
}
