//! Choosing the columns to draw.

use std::collections::HashSet;

use super::kinds::Kind;
use crate::args::PlotArgs;
use crate::commands::geography::{find_place, words};
use crate::console::{list, quote};
use crate::failure::{Failure, Result};
use crate::input::{Content, Sheet};
use crate::plot::Pairs;

/// More make panels too small for a page.
const MOST_COLUMNS: usize = 4;
/// A column is left out if it would leave under this share of the fullest one's rows.
const LEAST_ROWS: f64 = 0.6;
/// With this correlation, two columns draw as one line.
const SAME_QUANTITY: f64 = 0.995;
const TALLIES: [&str; 6] = ["count", "counts", "n", "freq", "frequency", "tally"];

#[derive(Debug, Default)]
pub struct Choice {
    pub columns: Vec<usize>,
    pub is_map: bool,
    /// A column that says how often each row occurred.
    pub tally: Option<usize>,
    /// What was decided, and how to overrule it.
    pub notes: Vec<String>,
}

/// `taken` are the columns that have another use.
pub fn choose(sheet: &mut Sheet, call: &PlotArgs, taken: &[usize]) -> Result<Choice> {
    let is_named = !call.common.columns.is_empty();
    let mut columns = Vec::from_iter((0..sheet.columns.len()).filter(|c| !taken.contains(c)));
    if is_named {
        columns = sheet.choose_columns(&call.common.columns, taken)?;
    }
    for &column in &columns {
        let words = words(&sheet.columns[column].name);
        if words.iter().any(|word| ["date", "day", "yyyymmdd"].contains(&&word[..])) {
            sheet.convert_compact_dates(column);
        }
        if words.iter().any(|word| ["time", "hhmm"].contains(&&word[..])) {
            sheet.convert_compact_times(column);
        }
        if !sheet.columns[column].content.is_temporal() {
            sheet.convert(column)?;
        }
    }
    let is_plane =
        call.no_sphere || !call.domain.support.is_empty() || !call.domain.period.is_empty();
    let place = find_place(sheet, &columns).filter(|_| !is_named || columns.len() == 2);
    let mut choice = match place {
        Some(place) if !is_named || !is_plane => {
            Choice { columns: place.to_vec(), is_map: !is_plane, ..Choice::default() }
        }
        _ if is_named => Choice { columns, ..Choice::default() },
        _ => {
            let is_weighted = call.common.weights.is_some() || call.common.weight_column.is_some();
            by_kind(sheet, &columns, is_weighted)?
        }
    };
    choice.is_map |= call.domain.sphere;
    if choice.columns.len() > Pairs::MOST_AXES {
        let (named, most) = (choice.columns.len(), Pairs::MOST_AXES);
        return Err(Failure::Usage(format!(
            "--columns names {named} columns, and a picture holds {most}"
        )));
    }
    Ok(choice)
}

fn by_kind(sheet: &Sheet, columns: &[usize], is_weighted: bool) -> Result<Choice> {
    let kinds = Vec::from_iter(columns.iter().map(|&column| (column, Kind::of(sheet, column))));
    if let Some(choice) = as_tallies(sheet, &kinds).filter(|_| !is_weighted) {
        return Ok(choice);
    }
    let of_kinds = |set: &&[Kind]| {
        Vec::from_iter(kinds.iter().filter(|(_, kind)| set.contains(kind)).map(|&(c, _)| c))
    };
    let candidates = Kind::PREFERENCE.iter().map(of_kinds).find(|found| !found.is_empty());
    let candidates = candidates.unwrap_or_default();
    let others = kinds.iter().filter(|(column, _)| !candidates.contains(column));
    let mut left_out = Vec::from_iter(others.map(|&(column, kind)| (column, kind.name())));
    let columns = match candidates[..] {
        [] if sheet.rows() == 0 => {
            return Err(Failure::in_file(&sheet.source, "there are no rows of data"));
        }
        [] if left_out.is_empty() => {
            return Err(Failure::in_file(&sheet.source, "no column is left to draw"));
        }
        [] => {
            let found = describe(sheet, &left_out);
            let cause = format!(
                "there is no quantity to draw, only {found}\n  --columns chooses any column of numbers"
            );
            return Err(Failure::in_file(&sheet.source, cause));
        }
        [first, ref rest @ ..] if sheet.columns[first].content.is_temporal() => {
            left_out.extend(rest.iter().map(|&column| (column, Kind::Temporal.name())));
            vec![first]
        }
        _ => first_few(sheet, &candidates, &mut left_out),
    };
    let note = format!("left out: {}; --columns chooses", describe(sheet, &left_out));
    let notes = Vec::from_iter((!left_out.is_empty()).then_some(note));
    Ok(Choice { columns, notes, ..Choice::default() })
}

/// A table of nothing but values, each listed once, and how many there are of each.
fn as_tallies(sheet: &Sheet, kinds: &[(usize, Kind)]) -> Option<Choice> {
    let is_tally = |column: usize| {
        let about = &sheet.columns[column];
        TALLIES.contains(&&about.name.to_lowercase()[..])
            && about.content == Content::Numbers
            && sheet
                .cells(column)
                .all(|count| count.is_nan() || (count >= 0.0 && count.fract() == 0.0))
    };
    let used = kinds
        .iter()
        .filter(|(_, kind)| !matches!(kind, Kind::Other(Content::RowIndex | Content::Empty)));
    let (tallies, values): (Vec<&(usize, Kind)>, Vec<_>) =
        used.partition(|(column, _)| is_tally(*column));
    let (&[&(tally, _)], &[&(column, kind)]) = (&tallies[..], &values[..]) else { return None };
    let (mut seen, mut cells) = (HashSet::new(), sheet.cells(column));
    let is_listed = kind == Kind::Temporal
        || (matches!(kind, Kind::Quantity | Kind::Calendar | Kind::Counter)
            && cells.clone().is_sorted()
            && cells.all(|value| seen.insert(value.to_bits())));
    let note = format!(
        "{} says how often each row occurred, as with --counts; --columns draws it as a column",
        quote(&sheet.columns[tally].name)
    );
    is_listed.then(|| Choice {
        columns: vec![column],
        is_map: false,
        tally: Some(tally),
        notes: vec![note],
    })
}

/// The first candidates that keep most rows complete and, if there are many, are not repeats.
fn first_few(sheet: &Sheet, candidates: &[usize], left_out: &mut Vec<(usize, &str)>) -> Vec<usize> {
    let filled = |&column: &usize| sheet.cells(column).filter(|x| x.is_finite()).count();
    let fullest = candidates.iter().map(filled).max().unwrap_or(0);
    let (mut chosen, mut complete) = (Vec::new(), vec![true; sheet.rows()]);
    for &column in candidates {
        if chosen.len() == MOST_COLUMNS {
            left_out.push((column, "no room"));
            continue;
        }
        let still = complete.iter().zip(sheet.cells(column)).map(|(&all, x)| all && x.is_finite());
        let still = Vec::from_iter(still);
        let repeats = |&other: &usize| correlation(sheet, column, other).abs() >= SAME_QUANTITY;
        if (still.iter().filter(|&&kept| kept).count() as f64) < LEAST_ROWS * fullest as f64 {
            left_out.push((column, "many missing"));
        } else if candidates.len() > MOST_COLUMNS && chosen.iter().any(repeats) {
            left_out.push((column, "like an earlier one"));
        } else {
            chosen.push(column);
            complete = still;
        }
    }
    chosen
}

fn correlation(sheet: &Sheet, one: usize, other: usize) -> f64 {
    let pairs =
        sheet.cells(one).zip(sheet.cells(other)).filter(|(x, y)| x.is_finite() && y.is_finite());
    let rows = pairs.clone().count() as f64;
    let mean =
        |term: &dyn Fn(f64, f64) -> f64| pairs.clone().map(|(x, y)| term(x, y)).sum::<f64>() / rows;
    let (mean_x, mean_y) = (mean(&|x, _| x), mean(&|_, y| y));
    let (deviation_x, deviation_y) =
        (mean(&|x, _| (x - mean_x).powi(2)).sqrt(), mean(&|_, y| (y - mean_y).powi(2)).sqrt());
    mean(&|x, y| (x - mean_x) * (y - mean_y)) / (deviation_x * deviation_y)
}

/// The columns, gathered by their reasons.
fn describe(sheet: &Sheet, left_out: &[(usize, &str)]) -> String {
    /// Of each reason's columns, so many are named.
    const NAMED: usize = 4;
    let mut gathered: Vec<(&str, Vec<String>)> = Vec::new();
    for &(column, reason) in left_out {
        match gathered.iter_mut().find(|(known, _)| *known == reason) {
            Some((_, labels)) => labels.push(sheet.label(column)),
            None => gathered.push((reason, vec![sheet.label(column)])),
        }
    }
    let describe = |(reason, labels): (&str, Vec<String>)| match labels.len().saturating_sub(NAMED)
    {
        0 => format!("{} ({reason})", list(labels)),
        more => format!("{} and {more} more ({reason})", list(&labels[..NAMED])),
    };
    Vec::from_iter(gathered.into_iter().map(describe)).join("; ")
}
