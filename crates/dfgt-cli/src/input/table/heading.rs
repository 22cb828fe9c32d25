//! Telling the title and the header from the data.
//!
//! A row that could be damaged data is always left to the body, where it is a fault with a message.

use super::cell::Kind;
use super::records::{Record, Records};
use super::shape::Shape;
use super::{Delimiter, TableFormat};
use crate::console::{count, quote};
use crate::input::sheet::Names;

#[derive(Debug)]
pub struct Heading<'a> {
    /// One for each column, empty if it has none.
    pub names: Vec<String>,
    pub names_from: Names,
    /// Whether the first column held numbers in the sample.
    pub starts_with_number: bool,
    pub body: Records<'a>,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

pub fn detect<'a>(start: &Records<'a>, format: &TableFormat) -> Result<Heading<'a>, String> {
    let sample = start.sample();
    if sample.is_empty() {
        return Err("there are no rows of data".into());
    }
    let shape = Shape::of(&sample, start.delimiter);
    let (header, first_data) = if format.header {
        (Some(0), 1)
    } else if format.no_header {
        (None, 0)
    } else if shape.numeric.is_empty() {
        above_dates(&sample)
    } else {
        shape.divide()?
    };
    let mut heading = Heading {
        names: Vec::new(),
        names_from: Names::None,
        starts_with_number: shape.numeric.first() == Some(&0),
        body: match first_data.checked_sub(1).map(|last| &sample[last]) {
            Some(last) => start.at_line(last.line + last.text.lines().count()),
            None => start.clone(),
        },
        notes: Vec::new(),
        warnings: Vec::new(),
    };
    if let Some(header) = header.map(|row| &sample[row]) {
        heading.names = shape.names(header).unwrap_or_else(|| header.to_names());
        heading.names_from = Names::Header;
    } else if !format.no_header {
        if let Some(names) = commented_names(start, &shape, sample[first_data].line) {
            (heading.names, heading.names_from) = (names, Names::Comment);
        }
        heading.warnings.extend(shape.doubt_about(first_data));
    }
    heading.names.resize(heading.names.len().max(shape.width), String::new());
    let skipped: Vec<usize> = (0..first_data).filter(|&row| Some(row) != header).collect();
    if let Some(&row) = skipped.first() {
        let (lines, text) = (count(skipped.len(), "line"), quote(sample[row].text));
        heading.notes.push(format!("skipped {lines} above the data, starting with {text}"));
    }
    Ok(heading)
}

/// The header and the first row of the body, in a table without numbers.
fn above_dates(sample: &[Record]) -> (Option<usize>, usize) {
    let Some(first) = sample.iter().position(Record::has_date_or_time) else { return (Some(0), 1) };
    let width = sample[first].filled_width();
    let is_name = |row: usize, column| sample[row].kind(column) == Kind::Text;
    let mut header =
        (0..first).rfind(|&row| (1..width).all(|c| is_name(row, c)) && is_name(row, width - 1));
    // A row of data whose date is missing or unreadable is as wide as the header just above it.
    let adjoins = |row: &usize| sample[row - 1].line + 1 == sample[*row].line;
    while let Some(row) = header.filter(|&row| row > 0 && width > 1).filter(adjoins)
        && sample[row - 1].filled_width() >= width
    {
        header = Some(row - 1);
    }
    (header, header.map_or(first, |row| row + 1))
}

/// The names in a comment on the line above the data.
fn commented_names(start: &Records, shape: &Shape, data_line: usize) -> Option<Vec<String>> {
    let (mut records, mut record) = (start.clone(), Record::default());
    while records.read(&mut record) && record.line + 1 < data_line {}
    let text = record.text.strip_prefix('#').filter(|_| record.is_comment())?;
    // A header whose first name is `#` keeps its cell.
    let mut row = start.split_line(text, record.line);
    if row.cells.len() != shape.width {
        row = start.split_at(Delimiter::Space).split_line(text, record.line);
    }
    let is_prose = shape.width == 1 && text.trim().contains(' ');
    (row.cells.len() == shape.width && !is_prose && shape.is_wordy(&row)).then(|| row.to_names())
}

impl Shape<'_, '_> {
    /// The header, if there is one, and the first row of the body.
    fn divide(&self) -> Result<(Option<usize>, usize), String> {
        if self.is_pandas_default_header(self.first_clean) {
            return Ok((Some(self.first_clean), self.first_clean + 1));
        }
        let is_header = |row: usize| self.names(&self.sample[row]).is_some();
        // Details of an export, such as `Rows,272`, can pass for data until the header comes.
        let labelled = |row: &Record| row.kind(0) == Kind::Text && row.filled_width() <= 2;
        let details = self.sample.iter().take_while(|row| labelled(row)).count();
        let past_gap = (self.first_clean + 1..details.min(self.sample.len() - 1))
            .find(|&row| is_header(row) && !self.adjoins(row - 1));
        let Some(lower) = past_gap.or_else(|| (0..self.first_clean).rfind(|&row| is_header(row)))
        else {
            let first_data = (0..self.first_clean).find(|&row| self.may_be_data(&self.sample[row]));
            let first_data = first_data.unwrap_or(self.first_clean);
            self.refuse_split_numbers(first_data)?;
            return Ok((None, first_data));
        };
        let is_complete = |row: usize| {
            let names = self.names(&self.sample[row]).unwrap_or_default();
            let named =
                |&column: &usize| column == 0 || names.get(column).is_some_and(|n| !n.is_empty());
            !names.is_empty() && self.numeric.iter().all(named)
        };
        let stacked = (0..lower).rev().take_while(|&row| self.adjoins(row) && is_complete(row));
        Ok(match stacked.last() {
            Some(_) if self.holds_units(&self.sample[lower]) => (Some(lower - 1), lower + 1),
            // With one column of numbers, one bad cell is all it takes to look like a header.
            Some(upper) if self.numeric.len() == 1 && !self.is_prose(upper) => {
                (Some(upper), upper + 1)
            }
            Some(upper) if self.is_placeholder(&self.sample[lower]) => (Some(upper), upper + 1),
            _ => (Some(lower), lower + 1),
        })
    }

    /// Refuses `x,y` above `3,6,79`, where decimal commas may have gone unquoted.
    fn refuse_split_numbers(&self, first_data: usize) -> Result<(), String> {
        let Some(above) = first_data.checked_sub(1).filter(|&row| self.adjoins(row)) else {
            return Ok(());
        };
        let (header, data) = (&self.sample[above], &self.sample[first_data]);
        if self.delimiter == Delimiter::Space || header.filled_width() < 2 || header.has_number() {
            return Ok(());
        }
        Err(format!(
            "line {} has {}, but line {} has {}\n  if it is a title, --skip-lines {} ignores it; \
             numbers that hold the delimiter need quotes",
            header.line,
            count(header.cells.len(), "name"),
            data.line,
            count(data.cells.len(), "cell"),
            header.line,
        ))
    }

    /// A warning for a first row such as `0,1,2` or `2020,2021` above fractions.
    fn doubt_about(&self, first_data: usize) -> Option<String> {
        let whole = |row: &Record, column: usize| row.cells.get(column)?.parse::<i32>().ok();
        let (first, below) = self.sample[first_data..].split_first()?;
        let labels: Vec<i32> =
            self.numeric.iter().map(|&c| whole(first, c)).collect::<Option<_>>()?;
        let counts_up = labels.len() > 1
            && labels.windows(2).all(|pair| pair[0].checked_add(1) == Some(pair[1]));
        let fractions = |&column: &usize| below.iter().all(|row| whole(row, column).is_none());
        (counts_up && below.len() > 2 && self.numeric.iter().any(fractions)).then(|| {
            let (line, text) = (first.line, quote(first.text));
            format!("line {line}, {text}, is read as data; if it names the columns, give --header")
        })
    }
}
