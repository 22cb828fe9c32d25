//! Choosing the columns and rows of a sheet that become points, weights or queries.

use super::Origin;
use super::sheet::{Content, Names, Places, Sheet};
use crate::console::{count, list};
use crate::failure::{Failure, Result};

/// What the user asked to have from the points' file.
#[derive(Debug, Default)]
pub struct Selection<'a> {
    /// Names or numbers. If there is none, every column of numbers.
    pub columns: &'a [String],
    /// A column of the weights' file if there is one, or else of the points' file.
    pub weight_column: Option<&'a str>,
    pub skip_missing: bool,
}

#[derive(Debug)]
pub struct Points {
    /// Row-major and finite.
    pub coordinates: Vec<f64>,
    pub weights: Option<Vec<f64>>,
    pub origin: Origin,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

impl Points {
    /// The references, with their weights if a file or a column holds any.
    pub fn references(sheet: Sheet, weights: Option<Sheet>, wanted: &Selection) -> Result<Self> {
        let holder = weights.as_ref().unwrap_or(&sheet);
        let weight_column = match wanted.weight_column {
            Some(name) => Some(holder.find(name)?),
            None => weights.as_ref().map(only_column).transpose()?,
        };
        if holder.rows() != sheet.rows() {
            let (found, needed) = (count(holder.rows(), "weight"), count(sheet.rows(), "row"));
            let cause = format!("there are {found}, but {} has {needed}", sheet.source);
            return Err(Failure::in_file(&holder.source, cause));
        }
        let own_weights = weight_column.filter(|_| weights.is_none());
        let columns = choose_columns(&sheet, wanted.columns, own_weights)?;
        let mut notes = describe_choice(&sheet, &columns, own_weights, wanted.columns.is_empty());
        let weights = weight_column.map(|column| (holder, column));
        if let Some((holder, column)) = weights.filter(|_| !wanted.skip_missing) {
            holder.require_complete(&[column])?;
        }
        let weight_origin = weights.map(|(s, c)| (s.source.clone(), s.label(c), s.places.clone()));
        let separate = weights.filter(|_| own_weights.is_none());
        let warnings = separate.map(|(holder, _)| holder.warnings.clone()).unwrap_or_default();
        if let Some((holder, column)) = separate {
            notes.extend(holder.notes.iter().cloned());
            notes.extend(describe_choice(holder, &[column], None, false));
        }
        let weights = weights.map(|(holder, column)| {
            holder.values.chunks_exact(holder.columns.len()).map(|row| row[column]).collect()
        });
        let mut points = Self::gather(sheet, columns, weights, wanted.skip_missing, notes)?;
        points.origin.weights = weight_origin;
        points.warnings.extend(warnings);
        if points.coordinates.is_empty() {
            let cause = match points.origin.rows {
                0 => "there are no rows of data",
                _ => "every row has a missing or unreadable cell",
            };
            return Err(Failure::in_file(&points.origin.source, cause));
        }
        Ok(points)
    }

    /// Queries, with their columns in the order of the references'.
    pub fn queries(sheet: Sheet, references: &Origin, skip_missing: bool) -> Result<Self> {
        let columns = match_columns(&sheet, references)?;
        let notes = describe_choice(&sheet, &columns, None, false);
        Self::gather(sheet, columns, None, skip_missing, notes)
    }

    fn gather(
        mut sheet: Sheet,
        columns: Vec<usize>,
        mut weights: Option<Vec<f64>>,
        skip_missing: bool,
        notes: Vec<String>,
    ) -> Result<Self> {
        if !skip_missing {
            sheet.require_complete(&columns)?;
        }
        let (rows, width) = (sheet.rows(), sheet.columns.len());
        let mut dropped = Vec::new();
        if skip_missing || !columns.iter().copied().eq(0..width) {
            dropped = compact(&mut sheet.values, width, &columns, weights.as_mut());
        }
        if let Some(&first) = dropped.first() {
            sheet.warnings.push(format!(
                "{}: dropped {} of {} for a missing or unreadable cell, first at {}",
                sheet.source,
                dropped.len(),
                count(rows, "row"),
                sheet.places.describe(first),
            ));
        }
        sheet.notes.extend(notes);
        let origin = Origin {
            names: columns.iter().map(|&c| sheet.columns[c].name.clone()).collect(),
            names_from: sheet.names,
            source: sheet.source,
            places: sheet.places,
            weights: None,
            columns,
            width,
            rows,
            dropped,
        };
        let Sheet { values: coordinates, notes, warnings, .. } = sheet;
        Ok(Self { coordinates, weights, origin, notes, warnings })
    }
}

/// Keeps, in place, the distinct `columns` of the complete rows, and returns the other rows.
fn compact(
    values: &mut Vec<f64>,
    width: usize,
    columns: &[usize],
    mut weights: Option<&mut Vec<f64>>,
) -> Vec<usize> {
    let (mut kept, mut dropped, mut point) = (0, Vec::new(), Vec::new());
    for row in 0..values.len() / width {
        point.clear();
        point.extend(columns.iter().map(|column| values[row * width + column]));
        let weight = weights.as_ref().map(|weights| weights[row]);
        if !point.iter().chain(&weight).all(|value| value.is_finite()) {
            dropped.push(row);
            continue;
        }
        values[kept * point.len()..][..point.len()].copy_from_slice(&point);
        if let Some(weights) = &mut weights {
            weights[kept] = weights[row];
        }
        kept += 1;
    }
    values.truncate(kept * columns.len());
    values.shrink_to_fit();
    if let Some(weights) = weights {
        weights.truncate(kept);
    }
    dropped
}

fn only_column(weights: &Sheet) -> Result<usize> {
    match weights.numeric_columns()[..] {
        [column] => Ok(column),
        ref columns => {
            let found = count(columns.len(), "column");
            let cause = format!("there are {found} of numbers; --weight-column picks the weights");
            Err(Failure::in_file(&weights.source, cause))
        }
    }
}

fn choose_columns(sheet: &Sheet, wanted: &[String], weights: Option<usize>) -> Result<Vec<usize>> {
    let mut columns = Vec::new();
    for name in wanted {
        let column = sheet.find(name)?;
        if columns.contains(&column) {
            let label = sheet.label(column);
            return Err(Failure::Usage(format!("--columns names column {label} twice")));
        }
        columns.push(column);
    }
    if wanted.is_empty() {
        columns = sheet.numeric_columns();
        columns.retain(|&column| Some(column) != weights);
    }
    if columns.is_empty() {
        let cause = format!("no column of numbers is left for the points; {}", sheet.inventory());
        return Err(Failure::in_file(&sheet.source, cause));
    }
    Ok(columns)
}

/// By name if both files have names; else by position if they are equally wide; else all numbers.
fn match_columns(sheet: &Sheet, references: &Origin) -> Result<Vec<usize>> {
    let named: Vec<_> = references.names.iter().map(|n| sheet.named(n)).collect::<Result<_>>()?;
    let distinct =
        |columns: &Vec<usize>| (1..columns.len()).all(|i| !columns[..i].contains(&columns[i]));
    if let Some(columns) = named.iter().copied().collect::<Option<Vec<_>>>().filter(distinct) {
        return Ok(columns);
    }
    let both_have_headers = sheet.names == Names::Header && references.names_from == Names::Header;
    let absent = (0..named.len()).find(|&a| named[a].is_none() && !references.names[a].is_empty());
    if let Some(axis) = absent.filter(|_| both_have_headers) {
        let (column, source) = (references.column(axis), &references.source);
        let cause = format!("there is no {column}, which {source} has; {}", sheet.inventory());
        return Err(Failure::in_file(&sheet.source, cause));
    }
    let numeric = sheet.numeric_columns();
    if sheet.columns.len() == references.width
        && references.columns.iter().all(|column| numeric.contains(column))
    {
        return Ok(references.columns.clone());
    }
    if numeric.len() != references.dim() {
        let (found, needed) = (count(numeric.len(), "column"), references.dim());
        let cause = format!("the queries have {found} of numbers, but the points have {needed}");
        return Err(Failure::in_file(&sheet.source, cause));
    }
    Ok(numeric)
}

/// Says which columns are used, and why others are not. An array used whole needs no word.
fn describe_choice(
    sheet: &Sheet,
    columns: &[usize],
    weights: Option<usize>,
    automatic: bool,
) -> Vec<String> {
    if matches!(sheet.places, Places::Array) && columns.iter().copied().eq(0..sheet.columns.len()) {
        return Vec::new();
    }
    let mut note = format!(
        "{}: {}; using column{} {}",
        sheet.source,
        count(sheet.rows(), "row"),
        if columns.len() == 1 { "" } else { "s" },
        list(columns.iter().map(|&column| sheet.label(column))),
    );
    if let Some(column) = weights {
        note += &format!("; weights from {}", sheet.label(column));
    }
    let left_out = sheet.columns.iter().enumerate().filter_map(|(index, column)| {
        let reason = match column.content {
            Content::Numbers => return None,
            Content::Text => "text",
            Content::Empty => "empty",
            Content::RowIndex => "row index",
        };
        (automatic && Some(index) != weights).then(|| format!("{} ({reason})", sheet.label(index)))
    });
    let left_out = list(left_out);
    if !left_out.is_empty() {
        note += &format!("; left out {left_out}");
    }
    vec![note]
}
