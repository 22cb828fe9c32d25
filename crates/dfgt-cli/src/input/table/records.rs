//! Splitting text into records and cells.
//!
//! `csv_core` reads quoted cells. The rest is done here, as it knows nothing of runs of spaces,
//! padding before a quote, or a `#` that starts a cell and no comment.

use std::borrow::Cow;

use csv_core::{ReadFieldResult, Reader, ReaderBuilder};

use super::Delimiter;
use super::cell::{self, Kind};
use crate::input::dates::{Date, time_of_day};

/// How many rows the layout of a table is judged by.
const SAMPLE_ROWS: usize = 500;

#[derive(Debug, Clone, Default)]
pub struct Record<'a> {
    /// Its first line, from 1.
    pub line: usize,
    pub text: &'a str,
    /// Without padding or quotes. A comment has none.
    pub cells: Vec<Cow<'a, str>>,
    /// Whether a quote was left open, so that the cells are not to be trusted.
    pub open_quote: bool,
}

impl Record<'_> {
    pub fn is_comment(&self) -> bool {
        self.cells.is_empty()
    }

    /// The number of cells, without empty ones at the end.
    pub fn filled_width(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }

    pub fn kind(&self, column: usize) -> Kind {
        self.cells.get(column).map_or(Kind::Missing, |cell| cell::kind(cell))
    }

    pub fn to_names(&self) -> Vec<String> {
        self.cells.iter().map(|cell| cell.to_string()).collect()
    }

    pub fn has_date_or_time(&self) -> bool {
        self.cells.iter().any(|cell| Date::parse(cell).is_some() || time_of_day(cell).is_some())
    }

    pub fn has_number(&self) -> bool {
        self.cells.iter().any(|cell| cell::kind(cell) == Kind::Number)
    }
}

/// A position in the text, from which records are read.
#[derive(Debug)]
pub struct Records<'a> {
    pub rest: &'a str,
    line: usize,
    pub delimiter: Delimiter,
    comments: bool,
    /// Built at the first quote.
    unquoter: Option<Box<Reader>>,
}

impl Clone for Records<'_> {
    fn clone(&self) -> Self {
        self.split_at(self.delimiter)
    }
}

impl Delimiter {
    pub(super) fn byte(self) -> u8 {
        match self {
            Self::Comma => b',',
            Self::Semicolon => b';',
            Self::Tab => b'\t',
            Self::Pipe => b'|',
            Self::Space => b' ',
        }
    }
}

impl<'a> Records<'a> {
    pub fn new(text: &'a str, comments: bool) -> Self {
        Self { rest: text, line: 1, delimiter: Delimiter::Comma, comments, unquoter: None }
    }

    /// The same position, with another delimiter.
    pub fn split_at(&self, delimiter: Delimiter) -> Self {
        Self { delimiter, unquoter: None, ..*self }
    }

    /// The cells of one line, be it a comment or not.
    pub fn split_line(&self, text: &'a str, line: usize) -> Record<'a> {
        let mut record = Record::default();
        Self { rest: text, line, comments: false, ..self.clone() }.read(&mut record);
        record
    }

    pub fn skip_lines(&mut self, count: usize) {
        for _ in 0..count {
            if self.rest.is_empty() {
                break;
            }
            self.take_line();
        }
    }

    /// The position at the start of a later line.
    pub fn at_line(&self, line: usize) -> Self {
        let mut records = self.clone();
        records.skip_lines(line - self.line);
        records
    }

    /// The first rows that hold anything.
    pub fn sample(&self) -> Vec<Record<'a>> {
        let (mut records, mut record, mut sample) = (self.clone(), Record::default(), Vec::new());
        while sample.len() < SAMPLE_ROWS && records.read(&mut record) {
            if record.filled_width() > 0 {
                sample.push(record.clone());
            }
        }
        sample
    }

    /// Fills `record` with the next one, or returns false at the end of the text.
    pub fn read(&mut self, record: &mut Record<'a>) -> bool {
        let start = self.rest;
        record.cells.clear();
        record.line = self.line;
        record.open_quote = false;
        self.skip_padding();
        if self.comments && starts_comment(self.rest) {
            self.take_line();
        } else {
            while self.read_cell(record) {}
        }
        record.text = start[..start.len() - self.rest.len()].trim_ascii();
        !start.is_empty()
    }

    fn take_line(&mut self) {
        self.rest = self.rest.split_once('\n').map_or("", |(_, rest)| rest);
        self.line += 1;
    }

    fn skip_padding(&mut self) {
        let is_padding = |byte| byte == b' ' || (byte == b'\t' && self.delimiter != Delimiter::Tab);
        self.rest = &self.rest[self.rest.bytes().take_while(|&byte| is_padding(byte)).count()..];
    }

    /// Returns whether the record has another cell.
    fn read_cell(&mut self, record: &mut Record<'a>) -> bool {
        let quoted = self.rest.starts_with('"').then(|| self.quoted_cell());
        record.open_quote |= matches!(quoted, Some(None));
        let (cell, length) = quoted.flatten().unwrap_or_else(|| self.plain_cell());
        record.cells.push(cell);
        let ends_line = self.rest.as_bytes().get(length).is_none_or(|&byte| byte == b'\n');
        self.rest = self.rest.get(length + 1..).unwrap_or("");
        if ends_line {
            self.line += 1;
            return false;
        }
        self.skip_padding();
        let only_a_remark_follows = self.delimiter == Delimiter::Space
            && (self.rest.is_empty()
                || self.rest.starts_with('\n')
                || (self.comments && self.rest.starts_with("# ")));
        if only_a_remark_follows {
            self.take_line();
        }
        !only_a_remark_follows
    }

    /// The next cell and its length in the text.
    fn plain_cell(&self) -> (Cow<'a, str>, usize) {
        let delimiter = self.delimiter.byte();
        let other = if self.delimiter == Delimiter::Space { b'\t' } else { delimiter };
        let length = memchr::memchr3(delimiter, other, b'\n', self.rest.as_bytes());
        let length = length.unwrap_or(self.rest.len());
        (Cow::Borrowed(cell::trim(&self.rest[..length])), length)
    }

    /// As [`Self::plain_cell`], or `None` if the quote is not closed where the cell ends.
    fn quoted_cell(&mut self) -> Option<(Cow<'a, str>, usize)> {
        let delimiter = self.delimiter.byte();
        let unquoter = self
            .unquoter
            .get_or_insert_with(|| Box::new(ReaderBuilder::new().delimiter(delimiter).build()));
        unquoter.reset();
        let (mut length, mut scratch) = (0, [0; 64]);
        while length < self.rest.len() {
            let (state, read, _) =
                unquoter.read_field(&self.rest.as_bytes()[length..], &mut scratch);
            length += read;
            if let ReadFieldResult::Field { .. } = state {
                length -= 1;
                break;
            }
        }
        let text = self.rest[..length].trim_ascii_end();
        let line_ends = text.bytes().filter(|&byte| byte == b'\n').count();
        let inside = text[1..].strip_suffix('"');
        let cell = match inside.map(cell::trim) {
            Some(inside) if !inside.contains('"') => Cow::Borrowed(inside),
            Some(inside) if !inside.replace("\"\"", "").contains('"') => {
                Cow::Owned(inside.replace("\"\"", "\""))
            }
            // Such as `"Big" Apple`, which is odd but has swallowed nothing.
            _ if line_ends == 0 && text.matches('"').count().is_multiple_of(2) => {
                Cow::Borrowed(text)
            }
            _ => return None,
        };
        self.line += line_ends;
        Some((cell, length))
    }
}

/// A Markdown fence counts as a comment. A spreadsheet's `#N/A` does not.
fn starts_comment(line: &str) -> bool {
    match line.as_bytes().first() {
        Some(b'#') => !cell::SPREADSHEET_ERRORS.iter().any(|error| line.starts_with(error)),
        Some(b'`') => line.starts_with("```"),
        _ => false,
    }
}

/// The commonest number of cells among rows that hold a number, and how many rows have it.
pub fn usual_width(sample: &[Record]) -> Option<(usize, usize)> {
    let mut widths: Vec<usize> =
        sample.iter().filter(|row| row.has_number()).map(|row| row.cells.len()).collect();
    widths.sort_unstable();
    widths.chunk_by(usize::eq).map(|run| (run[0], run.len())).max_by_key(|&(_, rows)| rows)
}
