//! Every cell of a file as a number, before any column is chosen.

use crate::console::{list, quote};
use crate::failure::{Failure, Result};

#[derive(Debug)]
pub struct Sheet {
    /// What messages call the file.
    pub source: String,
    /// Never empty.
    pub columns: Vec<Column>,
    /// Row-major. A cell that holds no finite number is not finite here, and its column has a fault.
    pub values: Vec<f64>,
    pub names: Names,
    pub places: Places,
    /// What was taken for granted in reading the file.
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

/// Where the columns' names come from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Names {
    None,
    /// A comment just above the data, as `numpy.savetxt` writes. It might be mere prose.
    Comment,
    Header,
}

#[derive(Debug, Clone, Default)]
pub struct Column {
    /// Empty if it has none.
    pub name: String,
    pub content: Content,
    /// The first cell that holds no finite number.
    pub fault: Option<Fault>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Content {
    #[default]
    Numbers,
    Text,
    Empty,
    RowIndex,
}

#[derive(Debug, Clone)]
pub struct Fault {
    pub row: usize,
    pub cause: String,
    /// Whether the whole row is at fault, and no one column.
    pub whole_row: bool,
    /// A way out, beside `--skip-missing`.
    pub advice: Option<String>,
}

/// Where each row stands in its file.
#[derive(Debug, Clone)]
pub enum Places {
    Array,
    /// The (row, line) at which each run of consecutive lines starts.
    Lines(Vec<(usize, usize)>),
}

impl Places {
    pub fn describe(&self, row: usize) -> String {
        match self {
            Self::Array => format!("row {} (index {row})", row + 1),
            Self::Lines(runs) => {
                let (first_row, first_line) = runs[runs.partition_point(|run| run.0 <= row) - 1];
                format!("line {}", first_line + row - first_row)
            }
        }
    }
}

impl Sheet {
    pub fn rows(&self) -> usize {
        self.values.len() / self.columns.len()
    }

    /// A column's name in quotes, or else its number.
    pub fn label(&self, column: usize) -> String {
        match self.columns[column].name.as_str() {
            "" => (column + 1).to_string(),
            name => quote(name),
        }
    }

    /// The columns that are used when none is asked for.
    pub fn numeric_columns(&self) -> Vec<usize> {
        (0..self.columns.len()).filter(|&c| self.columns[c].content == Content::Numbers).collect()
    }

    /// The column of this name, whatever its case or padding. An exact match settles a tie.
    pub fn named(&self, name: &str) -> Result<Option<usize>> {
        let key = |name: &str| name.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase();
        let wanted = key(name);
        let mut matches: Vec<usize> = (0..self.columns.len())
            .filter(|&c| !wanted.is_empty() && key(&self.columns[c].name) == wanted)
            .collect();
        let is_exact = |&c: &usize| self.columns[c].name == name.trim();
        if matches.iter().any(is_exact) {
            matches.retain(is_exact);
        }
        if matches.len() > 1 {
            let numbers = list(matches.iter().map(|c| c + 1));
            let cause = format!("columns {numbers} are all named {}", quote(name));
            return Err(Failure::in_file(
                &self.source,
                cause + "; rename them, or choose by number",
            ));
        }
        Ok(matches.pop())
    }

    /// The column with this name, or else this number from 1.
    pub fn find(&self, wanted: &str) -> Result<usize> {
        let numbered = wanted.trim().parse::<usize>().ok().and_then(|number| number.checked_sub(1));
        self.named(wanted)?.or(numbered.filter(|&c| c < self.columns.len())).ok_or_else(|| {
            let cause = format!("there is no column {}; {}", quote(wanted), self.inventory());
            Failure::in_file(&self.source, cause)
        })
    }

    pub fn inventory(&self) -> String {
        format!("the columns are {}", list((0..self.columns.len()).map(|c| self.label(c))))
    }

    /// Refuses the first faulty cell among `columns`.
    pub fn require_complete(&self, columns: &[usize]) -> Result<()> {
        let faults = columns.iter().filter_map(|&c| Some((c, self.columns[c].fault.as_ref()?)));
        let Some((column, fault)) = faults.min_by_key(|(_, fault)| fault.row) else {
            return Ok(());
        };
        let mut place = self.places.describe(fault.row);
        if !fault.whole_row {
            place += &format!(", column {}", self.label(column));
        }
        let advice = fault.advice.as_ref().map(|advice| format!("; {advice}")).unwrap_or_default();
        let cause = format!("{place}: {}\n  --skip-missing drops such rows{advice}", fault.cause);
        Err(Failure::in_file(&self.source, cause))
    }
}
