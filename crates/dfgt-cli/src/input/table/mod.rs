//! Text tables, as people save them.
//!
//! The bytes are decoded; the first lines give away the delimiter, and then where the heading ends;
//! the numbers give away the decimal mark; and one pass reads the body. Where the evidence leaves
//! two readings, the error names the flag that chooses.

mod body;
pub(super) mod cell;
mod decimal;
mod decode;
mod delimiter;
mod heading;
mod records;
mod shape;

use clap::{Args, ValueEnum};

use super::dates::Order;
use super::sheet::Sheet;
use records::Records;

/// Settings that override what would be detected.
#[derive(Debug, Clone, Default, Args)]
#[command(next_help_heading = "Tables (detected unless given)")]
pub struct TableFormat {
    /// What separates the cells
    #[arg(long, value_name = "NAME")]
    pub delimiter: Option<Delimiter>,
    /// The decimal mark; the other one may then group thousands
    #[arg(long, value_name = "MARK")]
    pub decimal: Option<Mark>,
    /// The first row holds the columns' names
    #[arg(long, conflicts_with = "no_header")]
    pub header: bool,
    /// The first row holds data
    #[arg(long)]
    pub no_header: bool,
    /// Ignore the first N lines of POINTS
    #[arg(long, value_name = "N", default_value_t = 0, hide_default_value = true)]
    pub skip_lines: usize,
    /// Lines that start with # are rows like any other
    #[arg(long)]
    pub no_comments: bool,
    /// Dates like 01/02/2024 have the day first
    #[arg(long, conflicts_with = "month_first")]
    pub day_first: bool,
    /// Dates like 01/02/2024 have the month first
    #[arg(long)]
    pub month_first: bool,
    /// The worksheet of POINTS, by name or by number from 1, or its file in a zip archive
    #[arg(long, value_name = "NAME")]
    pub sheet: Option<String>,
}

impl TableFormat {
    /// The format of the queries' and weights' files, which need not be headed as the points' is.
    pub fn for_other_files(&self) -> Self {
        Self { skip_lines: 0, sheet: None, ..self.clone() }
    }

    pub(super) fn date_order(&self) -> Option<Order> {
        let month_first = self.month_first.then_some(Order::MonthFirst);
        self.day_first.then_some(Order::DayFirst).or(month_first)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Delimiter {
    #[value(alias = ",")]
    Comma,
    #[value(alias = ";")]
    Semicolon,
    #[value(aliases = ["\t", "\\t"])]
    Tab,
    #[value(alias = "|")]
    Pipe,
    #[value(alias = " ")]
    Space,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Mark {
    #[value(alias = ".")]
    Point,
    #[value(alias = ",")]
    Comma,
}

pub fn parse(source: &str, bytes: Vec<u8>, format: &TableFormat) -> Result<Sheet, String> {
    let text = decode::decode(bytes)?;
    let mut start = Records::new(&text, !format.no_comments);
    start.skip_lines(format.skip_lines);
    let mut warnings = Vec::new();
    let delimiter = delimiter::detect(&mut start, format, &mut warnings)?;
    let start = start.split_at(delimiter);
    let mut heading = heading::detect(&start, format)?;
    heading.warnings.extend(warnings);
    let notation = decimal::detect(heading.body.clone(), format.decimal)?;
    body::read(source, heading, notation)
}
