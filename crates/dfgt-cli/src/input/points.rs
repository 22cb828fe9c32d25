//! Choosing the columns and rows of a sheet that become points, weights or queries.

use super::Origin;
use super::sheet::{Content, Names, Places, Sheet};
use crate::console::{count, list, quote};
use crate::failure::{Failure, Result};

/// What the user asked to have from the points' file.
#[derive(Debug, Default)]
pub struct Selection<'a> {
    /// Names or numbers. If there is none, every column of numbers.
    pub columns: &'a [String],
    /// A column of the weights' file if there is one, or else of the points' file.
    pub weight_column: Option<&'a str>,
    pub skip_missing: bool,
    /// The columns, if they have been chosen already.
    pub chosen: Option<&'a [usize]>,
    /// Columns whose values go with each point, and are none of its coordinates.
    pub carried: &'a [usize],
}

#[derive(Debug)]
pub struct Points {
    /// Row-major and finite.
    pub coordinates: Vec<f64>,
    pub weights: Option<Vec<f64>>,
    /// The values of each of [`Selection::carried`].
    pub carried: Vec<Vec<f64>>,
    pub origin: Origin,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

impl Points {
    /// The references, with their weights if a file or a column holds any.
    pub fn references(
        mut sheet: Sheet,
        mut weights: Option<Sheet>,
        wanted: &Selection,
    ) -> Result<Self> {
        let weight_column = match wanted.weight_column {
            Some(name) => Some(weights.as_ref().unwrap_or(&sheet).find(name)?),
            None => weights.as_ref().map(only_column).transpose()?,
        };
        let own_weights = weight_column.filter(|_| weights.is_none());
        if let Some(column) = weight_column {
            let holder = weights.as_mut().unwrap_or(&mut sheet);
            if holder.columns[column].content.is_temporal() {
                let cause =
                    format!("column {} holds dates or times, not weights", holder.label(column));
                return Err(Failure::in_file(&holder.source, cause));
            }
            holder.convert(column)?;
        }
        let holder = weights.as_ref().unwrap_or(&sheet);
        if holder.rows() != sheet.rows() {
            let (found, needed) = (count(holder.rows(), "weight"), count(sheet.rows(), "row"));
            let cause = format!("there are {found}, but {} has {needed}", sheet.source);
            return Err(Failure::in_file(&holder.source, cause));
        }
        let taken = Vec::from_iter(own_weights.into_iter().chain(wanted.carried.iter().copied()));
        let is_automatic = wanted.columns.is_empty() && wanted.chosen.is_none();
        let columns = match wanted.chosen {
            Some(columns) => columns.to_vec(),
            None => sheet.choose_columns(wanted.columns, &taken)?,
        };
        if is_automatic {
            warn_of_doubtful_choice(&mut sheet, &columns, &taken);
        }
        for &column in columns.iter().chain(wanted.carried) {
            sheet.convert(column)?;
        }
        let holder = weights.as_ref().unwrap_or(&sheet);
        let mut notes =
            describe_choice(&sheet, &columns, own_weights, is_automatic.then_some(&taken));
        let weights = weight_column.map(|column| (holder, column));
        if let Some((holder, column)) = weights.filter(|_| !wanted.skip_missing) {
            holder.require_complete(&[column])?;
        }
        let weight_origin = weights.map(|(s, c)| (s.source.clone(), s.label(c), s.places.clone()));
        let separate = weights.filter(|_| own_weights.is_none());
        let warnings = separate.map(|(holder, _)| holder.warnings.clone()).unwrap_or_default();
        if let Some((holder, column)) = separate {
            notes.extend(holder.notes.iter().cloned());
            notes.extend(describe_choice(holder, &[column], None, None));
        }
        let weights = weights.map(|(holder, column)| holder.cells(column).collect());
        let columns = [&columns, wanted.carried].concat();
        let mut points = Self::gather(sheet, columns, weights, wanted.skip_missing, notes)?;
        points.split_off_carried(wanted.carried.len());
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
    pub fn queries(mut sheet: Sheet, references: &Origin, skip_missing: bool) -> Result<Self> {
        let columns = match_columns(&sheet, references)?;
        for (axis, &column) in columns.iter().enumerate() {
            let (found, needed) = (sheet.columns[column].content, references.content(axis));
            if found.is_temporal() && found != needed {
                let (label, source) = (sheet.label(column), &references.source);
                let (found, needed) = (found.name(), needed.name());
                let cause = format!("column {label} holds {found}, but {source} has {needed}");
                return Err(Failure::in_file(&sheet.source, cause));
            }
            sheet.convert(column)?;
        }
        let notes = describe_choice(&sheet, &columns, None, None);
        Self::gather(sheet, columns, None, skip_missing, notes)
    }

    /// Makes the last `count` axes into carried columns.
    fn split_off_carried(&mut self, count: usize) {
        if count == 0 {
            return;
        }
        let (width, dim) = (self.origin.dim(), self.origin.dim() - count);
        let rows = || self.coordinates.chunks_exact(width);
        self.carried = (dim..width).map(|at| rows().map(|row| row[at]).collect()).collect();
        self.coordinates = rows().flat_map(|row| &row[..dim]).copied().collect();
        self.origin = self.origin.over(&Vec::from_iter(0..dim));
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
        let content = |&c: &usize| (sheet.columns[c].content, sheet.columns[c].unit.clone());
        let origin = Origin {
            contents: columns.iter().map(content).collect(),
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
        Ok(Self { coordinates, weights, carried: Vec::new(), origin, notes, warnings })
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

impl Sheet {
    /// The columns that are `wanted`, or else those of numbers that are not `taken`.
    pub fn choose_columns(&self, wanted: &[String], taken: &[usize]) -> Result<Vec<usize>> {
        let mut columns = Vec::new();
        for name in wanted {
            let column = self.find(name)?;
            if columns.contains(&column) {
                let label = self.label(column);
                return Err(Failure::Usage(format!("--columns names column {label} twice")));
            }
            columns.push(column);
        }
        for content in [Content::Numbers, Content::Measures] {
            if columns.is_empty() {
                columns = self.holding(|found| found == content);
                columns.retain(|column| !taken.contains(column));
            }
        }
        if !columns.is_empty() {
            return Ok(columns);
        }
        let mut cause =
            format!("no column of numbers is left for the points; {}", self.inventory());
        if let Some(&column) = self.holding(Content::is_temporal).first() {
            let content = self.columns[column].content.name();
            cause +=
                &format!("\n  --columns {} takes its {content} as an axis", self.label(column));
        }
        Err(Failure::in_file(&self.source, cause))
    }
}

/// Warns where the columns that are used by default may not be those that were meant.
fn warn_of_doubtful_choice(sheet: &mut Sheet, columns: &[usize], taken: &[usize]) {
    let source = sheet.source.clone();
    if sheet.seems_transposed() {
        let (rows, width) = (sheet.rows(), sheet.columns.len());
        sheet.warnings.push(format!(
            "{source}: the shape ({rows}, {width}) is read as {} in {width} dimensions; if each \
             column is a point, save the transpose",
            count(rows, "point"),
        ));
    }
    for column in sheet.holding(|content| content == Content::Measures) {
        if !columns.contains(&column) && !taken.contains(&column) {
            sheet.warnings.push(format!(
                "{source}: column {} is left out, as its numbers have the unit {}; naming it in \
                 --columns reads them",
                sheet.label(column),
                quote(&sheet.columns[column].unit),
            ));
        }
    }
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
    let is_in_use = |content| references.contents.iter().any(|used| used.0 == content);
    let numeric = sheet.holding(|content| {
        content == Content::Numbers
            || (is_in_use(content) && (content.is_temporal() || content == Content::Measures))
    });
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

/// Says which columns are used. If they were not named, it also says why the others are not, except
/// those that are `taken`. An array used whole needs no word.
fn describe_choice(
    sheet: &Sheet,
    columns: &[usize],
    weights: Option<usize>,
    taken: Option<&[usize]>,
) -> Vec<String> {
    let is_array = matches!(sheet.places, Places::Array) && sheet.names == Names::None;
    if is_array && columns.iter().copied().eq(0..sheet.columns.len()) {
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
        let is_left_out = column.content != Content::Numbers
            && !columns.contains(&index)
            && taken.is_some_and(|taken| !taken.contains(&index));
        is_left_out.then(|| format!("{} ({})", sheet.label(index), column.content.name()))
    });
    let left_out = list(left_out);
    if !left_out.is_empty() {
        note += &format!("; left out {left_out}");
    }
    vec![note]
}
