//! Excel workbooks. A worksheet is written out as CSV, a line for each row, so that titles, headers,
//! totals and bad cells are judged just as in a text table.

use std::io::Cursor;

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx, XlsxError};

use super::dates::DAY;
use super::sheet::{Places, Sheet};
use super::table::cell::{self, Kind};
use super::table::{self, Delimiter, TableFormat};
use super::unpack;
use crate::console::{list, quote};

/// A worksheet with under this share of the fullest one's numbers is a cover or a note.
const LEAST_SHARE: f64 = 0.1;
/// Text beyond so many bytes is of no use, and one shared string may fill any number of cells.
const LONGEST_TEXT: usize = 200;

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

enum Value {
    Number(f64),
    /// A date, a time or a duration, as a text table would have it.
    Temporal(String),
    Text(String),
}

struct Worksheet {
    name: String,
    /// With their rows and columns, in that order.
    cells: Vec<((u32, u32), Value)>,
}

/// `packed` is the size of the file that the bytes came from.
pub fn read(
    source: &str,
    bytes: &[u8],
    packed: u64,
    format: &TableFormat,
) -> Result<Sheet, String> {
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    let (worksheet, others) = match &format.sheet {
        Some(wanted) => {
            let name = find(&workbook, wanted)?;
            (Worksheet::read(&mut workbook, name)?, Vec::new())
        }
        None => first_table(&mut workbook)?,
    };
    let name = quote(&worksheet.name);
    let text = worksheet.to_csv(packed, format)?;
    drop(worksheet);
    let format = TableFormat { delimiter: Some(Delimiter::Comma), ..format.clone() };
    let mut sheet = table::parse(source, text.into_bytes(), &format)
        .map_err(|cause| format!("sheet {name}: {cause}"))?;
    if let Places::Lines(runs) = sheet.places {
        sheet.places = Places::Worksheet(runs);
    }
    if !others.is_empty() {
        let others = list(others.iter().map(|name| quote(name)));
        sheet.warnings.push(format!("{source}: using sheet {name}, not {others}; --sheet chooses"));
    }
    Ok(sheet)
}

fn damaged(error: XlsxError) -> String {
    format!("the workbook cannot be read: {error}")
}

/// The worksheet with this name, or else this number from 1.
fn find(workbook: &Workbook, wanted: &str) -> Result<String, String> {
    let names = workbook.sheet_names();
    let key = |name: &str| name.trim().to_lowercase();
    let named = names.iter().find(|name| key(name) == key(wanted));
    let numbered = || names.get(wanted.parse::<usize>().ok()?.checked_sub(1)?);
    named.or_else(numbered).cloned().ok_or_else(|| {
        let names = list(names.iter().map(|name| quote(name)));
        format!("there is no sheet {}; the sheets are {names}", quote(wanted))
    })
}

/// The first visible worksheet that holds a table, and the names of the others that hold anything.
fn first_table(workbook: &mut Workbook) -> Result<(Worksheet, Vec<String>), String> {
    let mut worksheets = Vec::new();
    for about in workbook.sheets_metadata().to_vec() {
        if about.typ == SheetType::WorkSheet && about.visible == SheetVisible::Visible {
            worksheets.push(Worksheet::read(workbook, about.name)?);
        }
    }
    worksheets.retain(|worksheet| !worksheet.cells.is_empty());
    let figures = Vec::from_iter(worksheets.iter().map(Worksheet::figures));
    let most = figures.iter().max().ok_or("there are no rows of data")?;
    let first = figures.iter().position(|&found| found as f64 >= LEAST_SHARE * *most as f64);
    let chosen = worksheets.remove(first.unwrap_or(0));
    Ok((chosen, worksheets.into_iter().map(|worksheet| worksheet.name).collect()))
}

impl Worksheet {
    fn read(workbook: &mut Workbook, name: String) -> Result<Self, String> {
        let mut reader = workbook.worksheet_cells_reader(&name).map_err(damaged)?;
        let text = |text: &str| Value::Text(text[..text.floor_char_boundary(LONGEST_TEXT)].into());
        let mut cells = Vec::new();
        while let Some(cell) = reader.next_cell().map_err(damaged)? {
            let value = match cell.get_value() {
                DataRef::Empty => continue,
                DataRef::Int(number) => Value::Number(*number as f64),
                DataRef::Float(number) => Value::Number(*number),
                DataRef::DateTime(moment) => temporal(moment),
                DataRef::DateTimeIso(moment) => Value::Temporal(moment.clone()),
                DataRef::String(words) | DataRef::DurationIso(words) => text(words),
                DataRef::SharedString(words) => text(words),
                DataRef::Bool(truth) => text(if *truth { "TRUE" } else { "FALSE" }),
                DataRef::Error(error) => text(&error.to_string()),
            };
            cells.push((cell.get_position(), value));
        }
        cells.sort_by_key(|cell| cell.0);
        cells.dedup_by_key(|cell| cell.0);
        Ok(Self { name, cells })
    }

    fn figures(&self) -> usize {
        let is_figure = |value: &Value| match value {
            Value::Text(text) => cell::kind(text) == Kind::Number,
            _ => true,
        };
        self.cells.iter().filter(|cell| is_figure(&cell.1)).count()
    }

    fn to_csv(&self, packed: u64, format: &TableFormat) -> Result<String, String> {
        let columns = || self.cells.iter().map(|((_, column), _)| *column);
        let (first, last) = (columns().min().unwrap_or(0), columns().max().unwrap_or(0));
        let rows = self.cells.last().map_or(0, |((row, _), _)| u64::from(*row) + 1);
        let area = rows.saturating_mul(u64::from(last - first) + 1);
        unpack::check_size(packed, area.saturating_mul(size_of::<f64>() as u64))?;
        // Numbers that were typed as text may have decimal commas. The true ones then need a
        // spelling that either mark reads alike.
        let has_comma = |value: &Value| match value {
            Value::Text(text) => text.contains(',') && cell::kind(text) == Kind::Number,
            _ => false,
        };
        let is_mixed = format.decimal.is_some() || self.cells.iter().any(|cell| has_comma(&cell.1));
        let (mut text, mut cells) = (String::new(), self.cells.iter().peekable());
        for row in 0..rows {
            for column in first..=last {
                let is_here = |((r, c), _): &&(_, Value)| (u64::from(*r), *c) == (row, column);
                match cells.next_if(|cell: &&((u32, u32), Value)| is_here(cell)) {
                    Some((_, Value::Number(number))) if is_mixed => text += &without_mark(*number),
                    Some((_, Value::Number(number))) => text += &number.to_string(),
                    Some((_, Value::Temporal(words) | Value::Text(words))) => {
                        let words = words.replace(char::is_control, " ").replace('"', "\"\"");
                        text += &format!("\"{words}\"");
                    }
                    None => {}
                }
                text.push(if column == last { '\n' } else { ',' });
            }
        }
        Ok(text)
    }
}

/// Such as `36e-1` for 3.6.
fn without_mark(number: f64) -> String {
    let plain = number.to_string();
    match plain.split_once('.') {
        Some((whole, fraction)) => format!("{whole}{fraction}e-{}", fraction.len()),
        None => plain,
    }
}

fn temporal(moment: &ExcelDateTime) -> Value {
    /// Excel's dates end with the year 9999.
    const LAST_DAY: f64 = 2_958_466.0;
    let days = moment.as_f64();
    if moment.is_duration() {
        return Value::Temporal(format!("{} s", (days * DAY * 1e3).round() / 1e3));
    }
    if !(0.0..LAST_DAY).contains(&days) {
        return Value::Text("#NUM!".into());
    }
    let (year, month, day, hour, minute, second, milli) = moment.to_ymd_hms_milli();
    let time = format!("{hour:02}:{minute:02}:{second:02}.{milli:03}");
    let time = time.trim_end_matches(".000");
    Value::Temporal(match days {
        ..1.0 => time.to_owned(),
        _ if days.fract() == 0.0 => format!("{year:04}-{month:02}-{day:02}"),
        _ => format!("{year:04}-{month:02}-{day:02} {time}"),
    })
}
