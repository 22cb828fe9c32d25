//! What the first rows of data look like, and how another row compares with them.

use std::collections::HashSet;

use super::Delimiter;
use super::cell::{self, Kind};
use super::records::{Record, usual_width};

pub struct Shape<'s, 'a> {
    pub sample: &'s [Record<'a>],
    pub delimiter: Delimiter,
    pub width: usize,
    /// The columns that hold numbers.
    pub numeric: Vec<usize>,
    /// The first row that is data beyond doubt.
    pub first_clean: usize,
}

impl<'s, 'a> Shape<'s, 'a> {
    pub fn of(sample: &'s [Record<'a>], delimiter: Delimiter) -> Self {
        let width = usual_width(sample).map_or(sample[0].cells.len(), |(width, _)| width);
        let is_figure = |kind| matches!(kind, Kind::Number | Kind::Unreadable);
        let rows: Vec<&Record> = sample
            .iter()
            .filter(|row| row.cells.len() == width && (0..width).any(|c| is_figure(row.kind(c))))
            .collect();
        let mostly_figures = |&column: &usize| {
            let figures = rows.iter().filter(|row| is_figure(row.kind(column))).count();
            figures > 0
                && figures >= rows.iter().filter(|row| row.kind(column) == Kind::Text).count()
        };
        let numeric: Vec<usize> = (0..width).filter(mostly_figures).collect();
        let is_clean = |row: &Record| {
            row.cells.len() == width
                && numeric.iter().all(|&column| row.kind(column) != Kind::Text)
                && numeric.iter().any(|&column| is_figure(row.kind(column)))
        };
        let first_clean = sample.iter().position(is_clean);
        let first_clean = first_clean.or_else(|| sample.iter().position(Record::has_number));
        Self { sample, delimiter, width, numeric, first_clean: first_clean.unwrap_or(0) }
    }

    /// Whether a row's commas are punctuation: a space follows them, unlike those of the data.
    pub fn is_prose(&self, row: usize) -> bool {
        let is_spaced = |row: usize| self.sample[row].text.contains(", ");
        is_spaced(row) && !is_spaced(self.first_clean)
    }

    /// Such as `failed,failed` or `n/a,unknown`, which stand for data and name nothing.
    pub fn is_placeholder(&self, row: &Record) -> bool {
        let cell = |column: usize| row.cells.get(column).filter(|cell| !cell.is_empty());
        self.numeric.iter().any(|&c| cell(c).is_some() && row.kind(c) == Kind::Missing)
            || (self.numeric.len() > 1
                && self.numeric.iter().all(|&c| cell(c) == cell(self.numeric[0])))
    }

    /// Whether a row has a label, such as a species, that rows of data have too.
    fn shares_label(&self, row: &Record) -> bool {
        let is_label =
            |&c: &usize| self.numeric.binary_search(&c).is_err() && row.kind(c) == Kind::Text;
        let data = self.sample[self.first_clean..].iter().filter(|other| other.line > row.line);
        (0..row.cells.len()).filter(is_label).any(|column| {
            data.clone()
                .any(|other| other.cells.get(column) == row.cells.get(column) && other.has_number())
        })
    }

    /// Whether no blank line follows a row.
    pub fn adjoins(&self, row: usize) -> bool {
        self.sample[row].line + 1 == self.sample[row + 1].line
    }

    /// Whether a row has words, and nothing like a number, where the data has numbers.
    pub fn is_wordy(&self, row: &Record) -> bool {
        let is_word = |&column: &usize| {
            row.kind(column) == Kind::Text && !cell::resembles_number(&row.cells[column])
        };
        let words = self.numeric.iter().filter(|column| is_word(column)).count();
        let is_figure = |&column: &usize| row.kind(column) == Kind::Number;
        words > 0 && !self.numeric.iter().any(is_figure)
    }

    /// The columns' names, if this row can be the header.
    pub fn names(&self, row: &Record) -> Option<Vec<String>> {
        let mut row = row.clone();
        if self.delimiter == Delimiter::Space && row.cells.len() > self.width {
            // Names of several words, which wider gaps keep apart.
            let names = row.text.split("  ").flat_map(|part| part.split('\t')).map(cell::trim);
            row.cells = names.filter(|name| !name.is_empty()).map(Into::into).collect();
        }
        if row.cells.len() + 1 == self.width && self.has_row_names() {
            row.cells.insert(0, "".into());
        }
        let fits = match self.delimiter {
            Delimiter::Space => row.cells.len() == self.width,
            _ => self.numeric.last().is_some_and(|&last| last < row.cells.len()),
        };
        let may_be_bad_cell = self.numeric.len() == 1 && self.shares_label(&row);
        (fits && self.is_wordy(&row) && !may_be_bad_cell).then(|| row.to_names())
    }

    /// R's `write.table` gives its row names no cell in the header.
    fn has_row_names(&self) -> bool {
        let rows = &self.sample[self.first_clean..];
        let unsplit = self.delimiter != Delimiter::Space && self.width == 2;
        rows.iter().all(|row| row.text.starts_with('"') && !row.text.ends_with('"'))
            || (!unsplit && (self.counts_from(rows, 0) || self.counts_from(rows, 1)))
            || (!unsplit
                && self.delimiter != Delimiter::Comma
                && self.width > 2
                && starts_with_ids(rows))
            || (!unsplit && self.numeric == (1..self.width).collect::<Vec<_>>())
    }

    fn counts_from(&self, rows: &[Record], first: usize) -> bool {
        rows.iter().zip(first..).all(|(row, index)| row.cells[0].parse() == Ok(index))
    }

    /// `,0,1` above rows that are numbered.
    pub fn is_pandas_default_header(&self, row: usize) -> bool {
        let (cells, below) = (&self.sample[row].cells, &self.sample[row + 1..]);
        let is_index = |row: &Record| row.cells[0].parse::<usize>().is_ok();
        cells[0].is_empty()
            && cells[1..].iter().zip(0usize..).all(|(cell, index)| cell.parse() == Ok(index))
            && (self.counts_from(below, 0) || (cells.len() > 2 && below.iter().all(is_index)))
    }

    pub fn holds_units(&self, row: &Record) -> bool {
        const UNITS: &str = "s ms sec min h m mm cm km g kg deg rad mag K °C ° % Pa Hz unit units";
        // A row that marks a pure number with a dash cannot be the names, so more may pass.
        const MORE_UNITS: &str = "ns us µs d day days yr year years hr nm um µm in ft mi mg ug µg t lb \
             l L ml mL dL mol mmol N kN J kJ W kW MW kWh V mV A mA hPa kPa MPa bar mbar psi kHz MHz \
             C F °F degC ppm ppb rpm dB mph kt USD EUR $ € £";
        let is_dash = |cell: &str| ["-", "–", "—"].contains(&cell);
        let has_dash = row.cells.iter().any(|cell| is_dash(cell));
        let is_known = |part: &str| {
            let part =
                part.trim_end_matches(|symbol: char| symbol.is_numeric() || "^-".contains(symbol));
            part.is_empty()
                || UNITS.split(' ').chain(MORE_UNITS.split(' ')).any(|unit| unit == part)
        };
        let is_unit = |cell: &str| {
            cell.is_empty()
                || cell.starts_with(['(', '['])
                || cell.contains("---")
                || UNITS.split(' ').any(|unit| unit == cell)
                || is_dash(cell)
                || (has_dash && cell.split(['/', '·', '*', ' ']).all(is_known))
        };
        self.numeric.iter().all(|&column| row.cells.get(column).is_none_or(|cell| is_unit(cell)))
    }

    /// Whether a row above the first clean one, with no header over it, may be damaged data.
    pub fn may_be_data(&self, row: &Record) -> bool {
        let is_word = |cell: &str| cell::kind(cell) == Kind::Text && !cell::resembles_number(cell);
        let words = row.cells.iter().filter(|cell| is_word(cell)).count();
        let spare_words = words.saturating_sub(self.width - self.numeric.len());
        words == 0
            || self.shares_label(row)
            || (row.has_number() && spare_words <= usize::from(row.cells.len() == self.width))
    }
}

/// Whether the first cells are distinct whole numbers, as an index's are after rows were picked.
fn starts_with_ids(rows: &[Record]) -> bool {
    let mut seen = HashSet::new();
    rows.iter().all(|row| row.cells[0].parse::<usize>().is_ok_and(|id| seen.insert(id)))
}
