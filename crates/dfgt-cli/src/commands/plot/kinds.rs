//! Telling quantities from the other numbers that tables hold.

use super::spread::Spread;
use crate::commands::geography::words;
use crate::input::{Column, Content, Sheet};

/// Last words of the names of identifiers.
const IDENTIFIERS: &str = "id ids uid uuid key code no nr num number identifier zip zipcode postcode \
                           postalcode postal plz fips phone isbn ssn serial geoid rowid";
/// Whole names of identifiers.
const ROW_NAMES: [&str; 8] =
    ["index", "idx", "row", "obs", "rownames", "case", "subject", "sample"];
/// Whole names of things that have a number, and are no amount.
const THINGS: &str = "flight route train station site store customer client user account patient \
                      participant respondent ticket invoice item product tract precinct district \
                      ward county state";
const CALENDAR: &str = "year yr decade quarter month week weekday day dow doy hour minute date";
/// So few distinct values are codes or grades, of which a smooth curve makes nothing.
const FEW_VALUES: usize = 8;
/// With this share at one value, a curve is one spike.
const MOSTLY: f64 = 0.7;
/// Fewer rows show no pattern.
const FEWEST_ROWS: usize = 5;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Quantity,
    /// Dates, or times of day.
    Temporal,
    FewValues,
    MostlyOneValue,
    Calendar,
    /// Whole numbers that count through a range, once or over and over.
    Counter,
    Identifier,
    Constant,
    /// More of its cells are unreadable than are numbers.
    Unreadable,
    /// What the reader found, if it is not numbers.
    Other(Content),
}

impl Kind {
    /// Columns are drawn from the first of these sets that has any.
    pub const PREFERENCE: [&[Self]; 5] = [
        &[Self::Quantity],
        &[Self::Temporal],
        &[Self::FewValues, Self::MostlyOneValue],
        &[Self::Calendar],
        &[Self::Counter],
    ];

    pub fn of(sheet: &Sheet, column: usize) -> Self {
        let about = &sheet.columns[column];
        match about.content {
            Content::Numbers | Content::Measures => {}
            Content::Dates | Content::Times => return Self::Temporal,
            content => return Self::Other(content),
        }
        let spread = Spread::new(sheet.cells(column).map(|value| (value, 1.0)));
        let Some(spread) = spread.filter(|spread| spread.rows >= sheet.unreadable(column).count())
        else {
            return Self::Unreadable;
        };
        let (distinct, words) = (spread.values.len(), words(&about.name));
        let is_label = spread.is_whole() && about.unit.is_empty();
        let leads_in_order =
            column == 0 && sheet.columns.len() > 1 && sheet.cells(column).is_sorted();
        if distinct == 1 {
            Self::Constant
        } else if is_calendar(&words, &spread) {
            Self::Calendar
        } else if is_label && is_named_identifier(about, &words, &spread) {
            Self::Identifier
        } else if spread.rows < FEWEST_ROWS {
            Self::Quantity
        } else if distinct <= FEW_VALUES && 3 * distinct <= spread.rows {
            Self::FewValues
        } else if is_label && is_counter(&spread, leads_in_order) {
            Self::Counter
        } else if spread.commonest().1 >= MOSTLY {
            Self::MostlyOneValue
        } else {
            Self::Quantity
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Quantity => "numbers",
            Self::Temporal => "dates or times",
            Self::FewValues => "few values",
            Self::MostlyOneValue => "mostly one value",
            Self::Calendar => "calendar",
            Self::Counter => "serial numbers",
            Self::Identifier => "identifiers",
            Self::Constant => "constant",
            Self::Unreadable => "mostly not numbers",
            Self::Other(content) => content.name(),
        }
    }
}

fn is_among(word: &str, list: &str) -> bool {
    list.split(' ').any(|listed| listed == word)
}

fn is_calendar(words: &[String], spread: &Spread) -> bool {
    let (low, high) = spread.ends();
    let has = |wanted: &str| words.iter().any(|word| is_among(word, wanted));
    let are_years = low >= 1000.0 && high <= 2200.0;
    (are_years && !has("per") && has("year yr decade date time"))
        || has("timestamp")
        || (spread.is_whole() && matches!(words, [word] if is_among(word, CALENDAR)))
}

fn is_named_identifier(column: &Column, words: &[String], spread: &Spread) -> bool {
    // `zip5` and `id_2` end in a figure.
    let Some(last) = words.iter().rfind(|word| !word.starts_with(char::is_numeric)) else {
        return column.is_zero_padded && spread.ends().1 >= 1e4;
    };
    let are_distinct = spread.values.len() == spread.rows;
    // These may also say how many: `number`, `clutch_number`.
    let may_count = is_among(last, "no nr num number");
    (is_among(last, IDENTIFIERS) && (!may_count || is_even(spread) || spread.ends().1 >= 100.0))
        || (words.len() > 1 && is_among(&words[0], "id zip postal fips"))
        || (words.len() == 1 && ROW_NAMES.contains(&&last[..]) && is_even(spread))
        || (words.len() == 1 && is_among(last, THINGS))
        || (last.ends_with("id") && are_distinct)
        || (column.is_zero_padded && spread.ends().1 >= 1e4)
}

/// Whether the values are about equally common, as no tally's are.
fn is_even(spread: &Spread) -> bool {
    let least = spread.weights.iter().copied().fold(f64::INFINITY, f64::min);
    spread.weights.iter().all(|&weight| weight <= least + 1.0)
}

/// Whether whole numbers were handed out, and not measured.
fn is_counter(spread: &Spread, leads_in_order: bool) -> bool {
    /// If measurements would have had this many ties, having none is no accident.
    const SURE_TIES: f64 = 10.0;
    /// Distinct numbers of one length from here up are accounts, telephones or Unix times.
    const LONG: f64 = 1e8;
    let (rows, (low, high)) = (spread.rows as f64, spread.ends());
    let first_gap = spread.values[1] - spread.values[0];
    let middle = spread.quantile(0.75) - spread.quantile(0.25) + 1.0;
    let expected_ties = (rows / 2.0).powi(2) / (2.0 * middle);
    let are_distinct = spread.values.len() == spread.rows;
    let are_long = low >= LONG && high < 2.0 * low;
    let is_regular = is_even(spread) && spread.gaps().all(|gap| gap == first_gap);
    (is_regular && (first_gap == 1.0 || spread.rows >= 4 * FEWEST_ROWS))
        || (are_distinct && (expected_ties >= SURE_TIES || are_long))
        || (are_distinct && leads_in_order && spread.rows >= 4 * FEWEST_ROWS)
}
