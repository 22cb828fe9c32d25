//! The results of a comparison.

use super::methods::Contender;
use crate::record::{Record, figure};

pub struct Report {
    pub record: Record,
    pub scales: Vec<f64>,
    pub time_limit: f64,
    pub memory_mib: u32,
    pub tables: Vec<Table>,
}

/// One set's results.
pub struct Table {
    pub name: String,
    pub synthetic: bool,
    pub count: usize,
    pub dim: usize,
    pub bandwidth: f64,
    /// How many queries were checked against exact sums.
    pub checked: usize,
    pub rows: Vec<Row>,
}

/// One method's results, a cell for each bandwidth.
pub struct Row {
    pub method: Contender,
    pub cells: Vec<Cell>,
}

pub struct Cell {
    pub outcome: Result<Run, Miss>,
    /// The setting that was used, or the last that was tried.
    pub setting: String,
}

#[derive(Clone, Copy, Debug)]
pub struct Run {
    pub seconds: f64,
    /// The greatest relative error found.
    pub error: f64,
    /// If the time is an estimate, the share of the queries that it is from.
    pub sampled: Option<f64>,
}

/// Why a cell has no time. A total takes the last of these that is among its cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Miss {
    TimedOut,
    Unmet,
    OverMemory,
}

impl Run {
    pub fn meets(&self, rtol: f64) -> bool {
        self.error <= rtol
    }
}

pub fn show(outcome: &Result<Run, Miss>) -> String {
    match outcome {
        Ok(run) => {
            format!("{}{}", if run.sampled.is_some() { "≈" } else { "" }, figure(run.seconds))
        }
        Err(Miss::TimedOut) => "T".into(),
        Err(Miss::Unmet) => "∞".into(),
        Err(Miss::OverMemory) => "X".into(),
    }
}

impl Cell {
    pub fn describe(&self) -> String {
        let error =
            self.outcome.map_or(String::new(), |run| format!(" s, error {:.1e}", run.error));
        let setting =
            if self.setting.is_empty() { String::new() } else { format!(" ({})", self.setting) };
        show(&self.outcome) + &error + &setting
    }
}

impl Row {
    pub fn runs(&self) -> impl Iterator<Item = Run> {
        self.cells.iter().filter_map(|cell| cell.outcome.ok())
    }

    pub fn worst_error(&self) -> Option<f64> {
        self.runs().map(|run| run.error).max_by(f64::total_cmp)
    }

    /// The Σ column.
    pub fn total(&self) -> Result<Run, Miss> {
        if let Some(miss) = self.cells.iter().filter_map(|cell| cell.outcome.err()).max() {
            return Err(miss);
        }
        Ok(Run {
            seconds: self.runs().map(|run| run.seconds).sum(),
            error: self.worst_error().unwrap_or_default(),
            sampled: self.runs().filter_map(|run| run.sampled).reduce(f64::min),
        })
    }
}

impl Report {
    /// The cells that have a time but not the accuracy. Only a method that is given the tolerance
    /// and trusted with it can have one: the others are tuned until they meet it.
    pub fn broken_guarantees(&self) -> Vec<String> {
        let mut broken = Vec::new();
        for table in &self.tables {
            for Row { method, cells } in &table.rows {
                for (cell, scale) in cells.iter().zip(&self.scales) {
                    if cell.outcome.is_ok_and(|run| !run.meets(method.rtol(self.record.rtol))) {
                        let (method, set) = (method.label(), &table.name);
                        broken.push(format!("{method} on {set} at {scale}×: {}", cell.describe()));
                    }
                }
            }
        }
        broken
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn row(outcomes: &[Result<Run, Miss>]) -> Row {
        let cells = outcomes.iter().map(|&outcome| Cell { outcome, setting: String::new() });
        Row { method: Contender::Dfgt, cells: cells.collect() }
    }

    fn run(seconds: f64, error: f64, sampled: Option<f64>) -> Result<Run, Miss> {
        Ok(Run { seconds, error, sampled })
    }

    #[test]
    fn a_total_carries_the_marks_of_its_cells() {
        let total = |outcomes: &[_]| show(&row(outcomes).total());
        assert_eq!(total(&[run(1.0, 0.0, None), run(2.0, 0.0, None)]), "3.00");
        assert_eq!(total(&[run(1.0, 0.0, None), run(2.0, 0.0, Some(0.1))]), "≈3.00");
        assert_eq!(total(&[run(1.0, 0.0, None), Err(Miss::TimedOut), Err(Miss::Unmet)]), "∞");
        assert_eq!(total(&[Err(Miss::OverMemory), Err(Miss::Unmet)]), "X");
    }

    #[test]
    fn an_error_over_the_tolerance_or_not_a_number_is_reported() {
        let rows = vec![row(&[0.01, 0.011, f64::NAN].map(|error| run(1.0, error, None)))];
        let name = "a".to_owned();
        let report = Report {
            record: Record {
                command: String::new(),
                hardware: String::new(),
                threads: 1,
                rtol: 0.01,
            },
            scales: vec![1.0, 2.0, 3.0],
            time_limit: 1.0,
            memory_mib: 1,
            tables: vec![Table {
                name,
                synthetic: true,
                count: 1,
                dim: 1,
                bandwidth: 1.0,
                checked: 1,
                rows,
            }],
        };
        let expected =
            ["DFGT on a at 2×: 1.00 s, error 1.1e-2", "DFGT on a at 3×: 1.00 s, error NaN"];
        assert_eq!(report.broken_guarantees(), expected);
    }
}
