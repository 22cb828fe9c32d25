//! Reading the rows of data, and judging each column by all of its cells.

use super::Delimiter;
use super::cell::{self, Kind, Notation};
use super::heading::Heading;
use super::records::{Record, Records};
use crate::console::{count, quote};
use crate::input::sheet::{Column, Content, Fault, Names, Places, Sheet};
use crate::input::words::Words;

const SUMMARY_LABELS: [&str; 7] =
    ["total", "totals", "grand total", "sum", "summe", "average", "mean"];

#[derive(Clone, Default)]
struct Tally {
    figures: usize,
    words: usize,
    fault: Option<Fault>,
    is_zero_padded: bool,
    /// The cells that gave no value.
    kept: Words,
}

struct Body {
    notation: Notation,
    delimiter: Delimiter,
    tallies: Vec<Tally>,
    values: Vec<f64>,
    rows: usize,
    /// As in [`Places::Lines`].
    runs: Vec<(usize, usize)>,
    damage: Option<Fault>,
}

pub fn read(source: &str, heading: Heading, notation: Notation) -> Result<Sheet, String> {
    let Heading { names, names_from, mut notes, mut warnings, body: mut records, .. } = heading;
    let (width, text_size) = (names.len(), records.rest.len());
    let mut body = Body {
        notation,
        delimiter: records.delimiter,
        tallies: vec![Tally::default(); width],
        values: Vec::new(),
        rows: 0,
        runs: Vec::new(),
        damage: None,
    };
    let (mut record, mut last) = (Record::default(), Record::default());
    let (mut empty_rows, mut inner_empty_rows) = (Vec::new(), 0);
    while records.read(&mut record) {
        if record.is_comment() && !heading.starts_with_number {
            refuse_doubtful_comment(&records, &record, width)?;
        }
        // pandas writes a missing value in a lone column as `""`.
        if record.filled_width() > 0 || (width == 1 && record.text == "\"\"") {
            body.push(&record);
            std::mem::swap(&mut record, &mut last);
            inner_empty_rows = empty_rows.len();
        } else if record.cells.len() > 1 && body.rows > 0 && !record.is_comment() {
            empty_rows.push(record.line);
        }
        // Each cell of a sound table takes a byte at least, and this keeps memory in step.
        if body.values.len() > 16 * text_size + width {
            return Err(format!("most rows have far fewer than the {width} cells of the first"));
        }
    }
    if let [first, ..] = empty_rows[..inner_empty_rows] {
        let rows = crate::console::count(inner_empty_rows, "row");
        warnings.push(format!(
            "ignoring {rows} of empty cells, from line {first}; no result is given for such a row"
        ));
    }
    body.screen_summary(&last, &mut warnings);
    let column = |(index, (name, tally)): (usize, (String, Tally))| {
        let unnamed = name.is_empty() || name.eq_ignore_ascii_case("unnamed: 0");
        let is_index =
            unnamed && names_from != Names::None && width > 1 && (index == 0 || !name.is_empty());
        let Tally { figures, words, fault, is_zero_padded, kept } = tally;
        let content =
            if is_index { Content::RowIndex } else { Content::judged(figures, words, body.rows) };
        let mut column =
            Column { name, content, fault, is_zero_padded, words: kept, ..Column::default() };
        column.recognise(body.rows);
        column
    };
    let columns = names.into_iter().zip(body.tallies).enumerate().map(column).collect();
    for remark in notes.iter_mut().chain(&mut warnings) {
        *remark = format!("{source}: {remark}");
    }
    let sheet = Sheet::new(source, columns, body.values, names_from, Places::Lines(body.runs));
    Ok(Sheet { notes, warnings, damage: body.damage, ..sheet })
}

/// Where the first column is text, `#12,3.6,79` may be a row as well as a comment.
fn refuse_doubtful_comment(
    records: &Records,
    comment: &Record,
    width: usize,
) -> Result<(), String> {
    let row = records.split_line(comment.text, comment.line);
    let is_label = comment.text[1..].starts_with(char::is_alphanumeric);
    if is_label && row.cells.len() == width && row.has_number() {
        return Err(format!(
            "line {}: {} may be a comment or a row\n  --no-comments reads it as a row; \
             a space after the # makes it a comment",
            comment.line,
            quote(comment.text)
        ));
    }
    Ok(())
}

impl Body {
    fn push(&mut self, record: &Record) {
        if self.runs.last().is_none_or(|&(row, line)| line + self.rows - row != record.line) {
            self.runs.push((self.rows, record.line));
        }
        let (found, width) = (record.cells.len(), self.tallies.len());
        // Between spaces, there is no telling which cell of a short row is the absent one.
        let is_ragged = (found > width && record.filled_width() > width)
            || (found < width && self.delimiter == Delimiter::Space);
        if record.open_quote {
            self.push_faulty(|| "a quote is not closed".into());
        } else if is_ragged {
            let text = record.text;
            self.push_faulty(|| {
                format!("{} has {}, not {width}", quote(text), count(found, "cell"))
            });
        } else {
            for column in 0..width {
                let cell = record.cells.get(column).map_or("", |cell| cell);
                let value = self.notation.parse(cell);
                match value {
                    Some(_) => {
                        self.tallies[column].figures += 1;
                        self.tallies[column].is_zero_padded |= cell::is_zero_padded(cell);
                    }
                    None => self.note_fault(column, cell, record),
                }
                self.values.push(value.unwrap_or(f64::NAN));
            }
        }
        self.rows += 1;
    }

    #[cold]
    fn note_fault(&mut self, column: usize, cell: &str, record: &Record) {
        let line = record.line;
        let (tally, kind, row) = (&mut self.tallies[column], cell::kind(cell), self.rows);
        tally.kept.push(cell);
        tally.figures += usize::from(matches!(kind, Kind::Number | Kind::Unreadable));
        tally.words += usize::from(kind == Kind::Text);
        tally.fault.get_or_insert_with(|| {
            let (cause, advice) = match kind {
                _ if cell.is_empty() => ("the cell is empty", None),
                Kind::Missing => ("marks a missing value", None),
                Kind::Number => (
                    "does not fit the decimal mark of the other cells",
                    Some("--decimal sets the mark".to_owned()),
                ),
                Kind::Text if row == 0 && (line == 1 || !record.has_number()) => (
                    "is not a number",
                    Some(format!(
                        "if this line names the columns, give --header{}",
                        if line > 1 {
                            format!(" --skip-lines {}", line - 1)
                        } else {
                            String::new()
                        }
                    )),
                ),
                Kind::Unreadable if cell.parse::<f64>().is_ok() => ("is not a finite number", None),
                _ => ("is not a number", Some("--columns chooses other columns".to_owned())),
            };
            let cause =
                if cell.is_empty() { cause.into() } else { format!("{} {cause}", quote(cell)) };
            Fault { row, cause, whole_row: false, advice }
        });
    }

    /// Adds a row of which no cell can be trusted.
    #[cold]
    fn push_faulty(&mut self, cause: impl Fn() -> String) {
        let fault = || Fault { row: self.rows, cause: cause(), whole_row: true, advice: None };
        self.damage.get_or_insert_with(fault);
        for tally in &mut self.tallies {
            tally.fault.get_or_insert_with(fault);
            tally.kept.push("");
            self.values.push(f64::NAN);
        }
    }

    /// A last row of totals is a fault if it is labelled as such, and a warning if it only adds up.
    fn screen_summary(&mut self, last: &Record, warnings: &mut Vec<String>) {
        let width = self.tallies.len();
        let is_label = |cell: &str| {
            SUMMARY_LABELS
                .iter()
                .any(|label| label.eq_ignore_ascii_case(cell.trim_end_matches(':')))
        };
        if self.rows < 3 {
            return;
        }
        let (above, totals) = self.values.split_at((self.rows - 1) * width);
        let adds_up = |column: usize| {
            let sum: f64 = above[column..].iter().step_by(width).sum();
            sum != 0.0 && (sum - totals[column]).abs() <= 1e-9 * sum.abs()
        };
        let mut numeric = (0..width).filter(|&column| totals[column].is_finite()).peekable();
        if last.cells.iter().find(|cell| !cell.is_empty()).is_some_and(|cell| is_label(cell)) {
            self.rows -= 1;
            for (tally, value) in
                self.tallies.iter_mut().zip(self.values.drain(self.rows * width..))
            {
                if value.is_nan() {
                    tally.kept.pop();
                }
            }
            self.push_faulty(|| {
                format!("{} looks like a summary of the rows above", quote(last.text))
            });
            self.rows += 1;
        } else if self.rows > 5 && numeric.peek().is_some() && numeric.all(adds_up) {
            let line = last.line;
            warnings.push(format!("line {line} is read as data, but is the sum of the rows above"));
        }
    }
}
