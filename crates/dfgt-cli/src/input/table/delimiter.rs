//! Finding what separates the cells.

use super::cell::{self, Kind, Notation};
use super::records::{Record, Records, usual_width};
use super::{Delimiter, Mark, TableFormat};
use crate::console::quote;

/// Those first that are least likely to stand inside a cell.
const CANDIDATES: [Delimiter; 5] =
    [Delimiter::Tab, Delimiter::Semicolon, Delimiter::Pipe, Delimiter::Comma, Delimiter::Space];
/// What a table of one column is split at: any would do that does not cut its numbers or names.
const ONE_COLUMN: Delimiter = Delimiter::Semicolon;

/// Finds the delimiter, and moves `start` past a line that declares it.
pub fn detect(
    start: &mut Records,
    format: &TableFormat,
    warnings: &mut Vec<String>,
) -> Result<Delimiter, String> {
    let declared = declared(start);
    if let Some(delimiter) = format.delimiter.or(declared) {
        return Ok(delimiter);
    }
    let samples = CANDIDATES.map(|delimiter| start.split_at(delimiter).sample());
    let numeric_rows = samples.each_ref().map(|sample| rows_with_numbers(sample).count());
    let most_rows = numeric_rows.into_iter().max().unwrap_or(0);
    let splits = |sample: &[Record]| {
        2 * rows_with_numbers(sample).filter(|row| row.cells.len() > 1).count() > most_rows
    };
    let [.., by_comma, by_space] = &samples;
    let found = CANDIDATES.into_iter().zip(&samples).find(|(_, sample)| splits(sample));
    if found.is_none_or(|(delimiter, _)| matches!(delimiter, Delimiter::Comma | Delimiter::Space))
        && let Some(delimiter) = around_dates(&samples, found.map(|(delimiter, _)| delimiter))
    {
        return Ok(delimiter);
    }
    match found.map(|(delimiter, _)| delimiter) {
        Some(Delimiter::Comma) => {
            comma_or_decimal_mark(by_comma, by_space, format.decimal, warnings)
        }
        Some(Delimiter::Tab) if tabs_only_align(&samples[0], by_space) => Ok(Delimiter::Space),
        Some(Delimiter::Space) | None => {
            // A header over rows that are all cut short, or over no rows, still shows the delimiter.
            let shown = |(_, sample): &(Delimiter, &Vec<Record>)| {
                let split = sample.iter().filter(|row| row.cells.len() > 1).count();
                2 * split > sample.len()
            };
            let shown = CANDIDATES.into_iter().zip(&samples).find(shown);
            Ok(match (found, shown) {
                (Some(_), _) if !is_one_column(&samples[1]) => Delimiter::Space,
                (None, Some((delimiter, _))) if most_rows == 0 => delimiter,
                _ => ONE_COLUMN,
            })
        }
        Some(delimiter) => Ok(delimiter),
    }
}

/// The delimiter of a table whose only numbers, if any, are those inside its dates. `found` is the
/// one that sets numbers apart.
fn around_dates(samples: &[Vec<Record>; 5], found: Option<Delimiter>) -> Option<Delimiter> {
    let most_have_dates = |sample: &[Record], is_split: bool| {
        let has_date = |row: &&Record| (row.cells.len() > 1) == is_split && row.has_date_or_time();
        2 * sample.iter().filter(has_date).count() >= sample.len().max(1)
    };
    let [_, unsplit, _, by_comma, by_space] = samples;
    // `May,3,2020` is three cells, and so is `May 3 2020` under three names.
    let has_bare_comma = |row: &Record| row.text.replace(", ", "").contains(',');
    let split = if found == Some(Delimiter::Comma) { by_comma } else { by_space };
    let has_names = found.is_some()
        && !split[0].has_number()
        && usual_width(split).is_some_and(|(width, _)| width == split[0].cells.len());
    if most_have_dates(unsplit, false) && !has_names && !unsplit.iter().any(has_bare_comma) {
        return Some(ONE_COLUMN);
    }
    let mut others = CANDIDATES.into_iter().zip(samples).filter(|(d, _)| *d != Delimiter::Space);
    let splitting = others.find(|(_, sample)| most_have_dates(sample, true));
    splitting.map(|(delimiter, _)| delimiter).filter(|_| found != Some(Delimiter::Comma))
}

/// Excel's `sep=;`.
fn declared(start: &mut Records) -> Option<Delimiter> {
    let line = start.rest.lines().next()?.trim_matches('"');
    let [byte, ..] = *line.strip_prefix("sep=")?.as_bytes() else { return None };
    let delimiter = CANDIDATES.into_iter().find(|delimiter| delimiter.byte() == byte)?;
    start.skip_lines(1);
    Some(delimiter)
}

fn rows_with_numbers<'r, 'a>(sample: &'r [Record<'a>]) -> impl Iterator<Item = &'r Record<'a>> {
    sample.iter().filter(|row| row.has_number())
}

/// Whether the lines are single values with an ornament, such as `12 %`.
fn is_one_column(unsplit: &[Record]) -> bool {
    let ornamented = |row: &&Record| {
        row.kind(0) == Kind::Unreadable
            && row.text.split(' ').filter(|part| cell::kind(part) == Kind::Number).count() == 1
    };
    2 * unsplit.iter().filter(ornamented).count() > unsplit.len()
}

/// Whether tabs are mixed with spaces, or repeated, only to line up the columns.
fn tabs_only_align(by_tab: &[Record], by_space: &[Record]) -> bool {
    let all_numbers = |row: &Record| row.cells.iter().all(|cell| cell::kind(cell) == Kind::Number);
    let regular = |sample| usual_width(sample).map_or(0, |(_, rows)| rows);
    let joined = |row: &&Record| row.cells.iter().any(|cell| cell.contains(' '));
    let rows = rows_with_numbers(by_space).count();
    let is_ragged = regular(by_tab) < rows && by_tab.iter().any(|row| row.text.contains("\t\t"));
    regular(by_space) == rows
        && rows_with_numbers(by_space).all(all_numbers)
        && (is_ragged || 2 * rows_with_numbers(by_tab).filter(joined).count() > rows)
}

/// Commas split most rows. They are decimal marks only if each one stands inside a number.
fn comma_or_decimal_mark(
    by_comma: &[Record],
    by_space: &[Record],
    decimal: Option<Mark>,
    warnings: &mut Vec<String>,
) -> Result<Delimiter, String> {
    let rows: Vec<&Record> = rows_with_numbers(by_comma).collect();
    let (first, width) = (rows[0], usual_width(by_comma).map_or(0, |(width, _)| width));
    let above = by_comma.iter().rfind(|row| row.line < first.line);
    let spaced: Vec<&Record> = by_space.iter().filter(|row| row.line >= first.line).collect();
    let is_decimal = |cell: &str| {
        Notation::COMMA.parse(cell).is_some() && !cell.starts_with(',') && !cell.ends_with(',')
    };
    let fits = |row: &&&Record| {
        row.has_number() && row.cells.iter().all(|cell| !cell.contains(',') || is_decimal(cell))
    };
    let could_be_marks = 10 * spaced.iter().filter(fits).count() > 8 * spaced.len()
        && !first.text.contains('"')
        && above.is_none_or(|header| header.cells.len() != width);
    if !could_be_marks || decimal == Some(Mark::Point) {
        return Ok(Delimiter::Comma);
    }
    let one_column = usual_width(by_space).is_some_and(|(width, _)| width == 1);
    let as_marks = if one_column { ONE_COLUMN } else { Delimiter::Space };
    let whole_numbers = rows.iter().filter(|row| row.cells.len() < width).count();
    let seconds = || rows.iter().filter_map(|row| row.cells.get(1));
    let zero_leads = seconds().any(|cell| cell.len() > 1 && cell.starts_with('0'));
    let zero_ends = seconds().any(|cell| cell.ends_with('0'));
    let is_certain = if one_column {
        (above.is_some() && zero_leads) || (whole_numbers > 1 && !zero_ends)
    } else {
        above.is_some()
            || spaced.iter().any(|row| row.text.matches(',').count() > 1)
            || spaced.iter().all(|row| row.kind(0) == Kind::Number)
    };
    if is_certain || decimal == Some(Mark::Comma) {
        return Ok(as_marks);
    }
    let doubt = format!(
        "line {}: the comma in {} may be a decimal mark or separate two columns\n  \
         --decimal comma or --delimiter comma settles it",
        first.line,
        quote(first.text)
    );
    if !one_column || above.is_some() || zero_leads {
        return Err(doubt);
    }
    // Pairs of whole numbers are far commoner. Fractions would be of one length, or end in no zero.
    let length = seconds().next().map(|cell| cell.len());
    if !zero_ends || seconds().all(|cell| Some(cell.len()) == length) {
        warnings.push(doubt.replacen('\n', "; it is read as the latter\n", 1));
    }
    Ok(Delimiter::Comma)
}
