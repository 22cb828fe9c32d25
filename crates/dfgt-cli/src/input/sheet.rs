//! Every cell of a file as a number, before any column is chosen.

use super::TableFormat;
use super::table::cell::is_missing;
use super::words::Words;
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
    /// The first row of which no cell can be trusted.
    pub(super) damage: Option<Fault>,
    /// For the columns that are yet to be converted.
    pub(super) format: TableFormat,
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
    /// What every number is followed by, or `UTC` for dates that had offsets. Else empty.
    pub unit: String,
    /// Whether a number is written like `00501`.
    pub is_zero_padded: bool,
    pub(super) words: Words,
    /// Whether its words have been read as dates, times or numbers with a unit.
    pub(super) is_converted: bool,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Content {
    #[default]
    Numbers,
    /// Numbers with a word for their unit.
    Measures,
    /// In seconds since 1970, once [converted](Sheet::convert).
    Dates,
    /// In seconds since midnight, once converted.
    Times,
    Text,
    Empty,
    RowIndex,
}

impl Content {
    /// From how many cells are meant as numbers, and how many are words.
    pub(super) fn judged(figures: usize, words: usize, rows: usize) -> Self {
        /// A column is text if it has at least this many words for each number. With fewer, its
        /// words are faults: leaving it out would change the result without the user's say.
        const WORDS_PER_NUMBER: usize = 4;
        match (figures, words) {
            (0, 0) if rows > 0 => Self::Empty,
            (_, 1..) if words >= WORDS_PER_NUMBER * figures => Self::Text,
            _ => Self::Numbers,
        }
    }

    pub fn is_temporal(self) -> bool {
        matches!(self, Self::Dates | Self::Times)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Numbers => "numbers",
            Self::Measures => "numbers with a unit",
            Self::Dates => "dates",
            Self::Times => "times",
            Self::Text => "text",
            Self::Empty => "empty",
            Self::RowIndex => "row index",
        }
    }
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
    /// The same, with a worksheet's rows for lines.
    Worksheet(Vec<(usize, usize)>),
}

impl Places {
    pub fn describe(&self, row: usize) -> String {
        match self {
            Self::Array => format!("row {} (index {row})", row + 1),
            Self::Lines(runs) | Self::Worksheet(runs) => {
                let (first_row, first_line) = runs[runs.partition_point(|run| run.0 <= row) - 1];
                let noun = if matches!(self, Self::Lines(_)) { "line" } else { "row" };
                format!("{noun} {}", first_line + row - first_row)
            }
        }
    }
}

impl Sheet {
    pub(super) fn new(
        source: &str,
        columns: Vec<Column>,
        values: Vec<f64>,
        names: Names,
        places: Places,
    ) -> Self {
        let (notes, warnings, damage, format) = Default::default();
        Self {
            source: source.to_owned(),
            columns,
            values,
            names,
            places,
            notes,
            warnings,
            damage,
            format,
        }
    }

    /// A column's values, from the first row down.
    pub fn cells(&self, column: usize) -> impl Iterator<Item = f64> + Clone {
        self.values.iter().skip(column).step_by(self.columns.len()).copied()
    }

    pub fn rows(&self) -> usize {
        self.values.len() / self.columns.len()
    }

    /// The cells of a column that gave no value, and do not say that it is missing.
    pub fn unreadable(&self, column: usize) -> impl Iterator<Item = &str> {
        self.columns[column].words.iter().filter(|cell| !is_missing(cell))
    }

    /// Makes missing cells of a column's values that pass a test.
    pub fn discard(&mut self, column: usize, test: impl Fn(f64) -> bool) {
        let cells = self.values.iter_mut().skip(column).step_by(self.columns.len());
        cells.filter(|value| test(**value)).for_each(|value| *value = f64::NAN);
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
        self.holding(|content| content == Content::Numbers)
    }

    /// The columns whose content passes a test.
    pub fn holding(&self, test: impl Fn(Content) -> bool) -> Vec<usize> {
        (0..self.columns.len()).filter(|&c| test(self.columns[c].content)).collect()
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
        let advice =
            match fault.whole_row || self.cells(column).any(f64::is_finite) || self.rows() == 1 {
                true => format!("--skip-missing drops such rows{advice}"),
                false => "no cell of this column can be used; --columns chooses others".into(),
            };
        let cause = format!("{place}: {}\n  {advice}", fault.cause);
        Err(Failure::in_file(&self.source, cause))
    }
}
