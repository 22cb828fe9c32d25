//! The results as Markdown and JSON.

use serde_json::{Value, json};

use super::cell::{Cell, Miss, Report, Row, Table, show};
use super::methods::Contender;
use crate::record::{figure, grouped, table};

impl Table {
    pub fn title(&self) -> String {
        format!("{}{}", self.name, if self.synthetic { " (synthetic)" } else { "" })
    }
}

impl Report {
    pub fn preamble(&self) -> String {
        let Self { time_limit, memory_mib, .. } = self;
        let legend = format!(
            "Seconds for the sums at all the points, with trees and grids built anew for each cell. \
             Columns are multiples of the set's working bandwidth h. A short run is the best of up \
             to five. The search for the settings of FFT, FGT and IFGT is not counted. The error is \
             the row's greatest relative error against exact sums.\n\n\
             - ≈: over the limit of {time_limit} s, so estimated from random blocks of queries, \
             with errors checked at up to 200 of them\n\
             - ∞: no setting within the memory cap met the tolerance\n\
             - X: even the coarsest setting would pass the memory cap of {memory_mib} MiB\n\
             - T: time ran out before a setting met the tolerance\n"
        );
        format!("{}\n{legend}", self.record.markdown())
    }

    pub fn section(&self, set: &Table) -> String {
        let scales = self.scales.iter().map(f64::to_string);
        let header =
            ["method".into()].into_iter().chain(scales).chain(["Σ".into(), "error".into()]);
        let mut rows = vec![header.collect()];
        for row in &set.rows {
            let mut cells = vec![row.method.label().to_owned()];
            cells.extend(row.cells.iter().map(|cell| show(&cell.outcome)));
            cells.push(show(&row.total()));
            cells.push(row.worst_error().map_or(String::new(), |error| format!("{error:.1e}")));
            rows.push(cells);
        }
        let checked = match set.checked {
            all if all == set.count => "every query".to_owned(),
            some => {
                format!("{} queries, some the most isolated and the rest random", grouped(some))
            }
        };
        let Table { dim, bandwidth, .. } = set;
        let facts = format!("N = {}, D = {dim}, h = {bandwidth}", grouped(set.count));
        format!(
            "### {}\n\n{facts}. Errors are checked at {checked}.\n\n{}",
            set.title(),
            table(&rows)
        )
    }

    /// Each method's times over DFGT's; empty unless DFGT ran with another.
    pub fn summary(&self) -> String {
        let is_other = |row: &&Row| row.method != Contender::Dfgt;
        let mut rows = vec![vec!["set".to_owned()]];
        for set in &self.tables {
            let Some(ours) = set.rows.iter().find(|row| !is_other(row)) else { continue };
            let others = || set.rows.iter().filter(is_other);
            rows[0].splice(1.., others().map(|row| row.method.label().to_owned()));
            rows.push(
                [set.title()].into_iter().chain(others().map(|row| ratios(row, ours))).collect(),
            );
        }
        if rows[0].len() == 1 {
            return String::new();
        }
        let note = "The ratio of the Σ columns, then the least and the greatest ratio at a bandwidth \
                    where the method has a time.";
        format!("### Time as a multiple of DFGT's\n\n{note}\n\n{}", table(&rows))
    }

    pub fn markdown(&self) -> String {
        let opening = [self.preamble(), "![Time against bandwidth](bench.svg)\n".to_owned()];
        let sections = self.tables.iter().map(|set| self.section(set));
        Vec::from_iter(opening.into_iter().chain(sections).chain([self.summary()])).join("\n")
    }

    pub fn json(&self) -> Value {
        let row = |row: &Row| {
            json!({
                "method": row.method.label(),
                "cells": Vec::from_iter(row.cells.iter().map(cell_json)),
                "total_seconds": row.total().ok().map(|run| run.seconds),
            })
        };
        let set = |set: &Table| {
            json!({
                "name": set.name,
                "synthetic": set.synthetic,
                "points": set.count,
                "dimensions": set.dim,
                "bandwidth": set.bandwidth,
                "checked_queries": set.checked,
                "rows": Vec::from_iter(set.rows.iter().map(row)),
            })
        };
        json!({
            "command": self.record.command,
            "hardware": self.record.hardware,
            "threads": self.record.threads,
            "rtol": self.record.rtol,
            "time_limit_seconds": self.time_limit,
            "memory_cap_mib": self.memory_mib,
            "scales": self.scales,
            "sets": Vec::from_iter(self.tables.iter().map(set)),
        })
    }
}

fn ratios(row: &Row, ours: &Row) -> String {
    let total = row.total().and_then(|mut run| {
        let own = ours.total()?;
        (run.seconds, run.sampled) = (run.seconds / own.seconds, run.sampled.or(own.sampled));
        Ok(run)
    });
    let pairs = row.cells.iter().zip(&ours.cells);
    let each = pairs.filter_map(|(a, b)| Some(a.outcome.ok()?.seconds / b.outcome.ok()?.seconds));
    match each.clone().reduce(f64::min).zip(each.reduce(f64::max)) {
        Some((least, most)) => format!("{} ({} to {})", show(&total), figure(least), figure(most)),
        None => show(&total),
    }
}

fn cell_json(cell: &Cell) -> Value {
    let run = cell.outcome.ok();
    json!({
        "status": match cell.outcome {
            Ok(run) if run.sampled.is_some() => "estimated",
            Ok(_) => "measured",
            Err(Miss::TimedOut) => "timed out",
            Err(Miss::Unmet) => "tolerance not met",
            Err(Miss::OverMemory) => "over the memory cap",
        },
        "seconds": run.map(|run| run.seconds),
        "error": run.map(|run| run.error),
        "sampled_share": run.and_then(|run| run.sampled),
        "setting": cell.setting,
    })
}
