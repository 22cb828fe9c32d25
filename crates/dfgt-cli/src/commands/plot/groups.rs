//! The rows of each curve or set of contours.

use std::cmp::Reverse;

use crate::commands::load::Data;
use crate::console::{count, say};
use crate::failure::{Failure, Result};
use crate::plot::Legend;

#[derive(Debug)]
pub struct Group {
    pub name: String,
    pub rows: Vec<usize>,
}

impl Group {
    /// Every row that has weight.
    pub fn whole(data: &Data) -> Self {
        let has_weight = |&row: &usize| data.weights.as_ref().is_none_or(|all| all[row] > 0.0);
        Self { name: String::new(), rows: (0..data.points.len()).filter(has_weight).collect() }
    }

    /// The largest groups. `indices` has each point's index among `names`.
    pub fn split(self, names: Vec<String>, indices: &[f64], column: &str) -> Result<Vec<Self>> {
        let mut groups =
            Vec::from_iter(names.into_iter().map(|name| Self { name, rows: Vec::new() }));
        self.rows.iter().for_each(|&row| groups[indices[row] as usize].rows.push(row));
        groups.retain(|group| !group.rows.is_empty());
        let found = groups.len();
        if found > Legend::COLOURS {
            if 2 * found > self.rows.len() {
                let rows = count(self.rows.len(), "row");
                let cause =
                    format!("--by needs groups, but column {column} has {found} values in {rows}");
                return Err(Failure::Data(cause));
            }
            groups.sort_by_key(|group| Reverse(group.rows.len()));
            let others: usize = groups.drain(Legend::COLOURS..).map(|group| group.rows.len()).sum();
            let (kept, others) = (groups.len(), count(others, "row"));
            say(format_args!("groups: the {kept} largest of {found}, which leaves out {others}"));
        }
        // Numbers rise, and other names keep the order in which they were met.
        let number = |group: &Self| group.name.parse().unwrap_or(f64::INFINITY);
        groups.sort_by(|a, b| number(a).total_cmp(&number(b)));
        Ok(groups)
    }
}
