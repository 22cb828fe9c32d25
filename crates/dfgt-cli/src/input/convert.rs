//! Columns that become numbers only once they are wanted: dates, times of day, numbers with a
//! unit, and the names of groups.

use std::collections::{HashMap, HashSet};

use super::dates::{Date, Order, compact_date, compact_time, time_of_day};
use super::sheet::{Column, Content, Fault, Sheet};
use super::table::Mark;
use super::table::cell::{self, Kind, Notation};
use super::units;
use crate::console::{exact, quote};
use crate::failure::{Failure, Result};

/// So many cells show what a column holds.
const SAMPLE: usize = 200;
/// The share of a column that must be of one kind. The rest are faults.
const MOST: f64 = 0.8;

impl Column {
    /// Looks for dates, times or a unit in the cells that are not plain numbers.
    pub(super) fn recognise(&mut self, rows: usize) {
        if (self.words.count() as f64) < MOST * rows as f64 {
            return;
        }
        let filled = self.words.iter().filter(|cell| !cell::is_missing(cell));
        let plain = rows - self.words.count();
        let is_outnumbered = |words: usize| (words as f64) < MOST * (words + plain) as f64;
        if plain > 0 && is_outnumbered(filled.clone().count()) {
            return;
        }
        let sample: Vec<&str> = filled.take(SAMPLE).collect();
        let mostly = |test: &dyn Fn(&str) -> bool| {
            let passed = sample.iter().filter(|cell| test(cell)).count();
            passed > 0 && passed as f64 >= MOST * sample.len() as f64
        };
        let unit_of = |cell: &str| {
            let (number, unit) = units::split(cell)?;
            (cell::kind(&number) == Kind::Number).then(|| unit.to_owned())
        };
        if mostly(&|cell| Date::parse(cell).is_some()) {
            self.content = Content::Dates;
        } else if mostly(&|cell| time_of_day(cell).is_some()) {
            self.content = Content::Times;
        } else if let Some(unit) = sample.iter().find_map(|cell| unit_of(cell))
            && mostly(&|cell| unit_of(cell).as_ref() == Some(&unit))
            // Rows in another unit are not a random few, so dropping them would mislead.
            && sample.iter().filter_map(|cell| unit_of(cell)).all(|other| other == unit)
        {
            self.unit = unit;
            if self.content == Content::Text {
                self.content = Content::Measures;
            }
        }
    }
}

impl Sheet {
    /// Fills in the values of a column of dates, times or numbers with a unit. Others stay as they
    /// are, and so does one that has been converted.
    pub fn convert(&mut self, column: usize) -> Result<()> {
        let Column { content, words, unit, is_converted, .. } = &self.columns[column];
        match content {
            _ if *is_converted || words.count() == 0 => {}
            Content::Dates => self.convert_dates(column)?,
            Content::Times => self.rewrite(column, "a time of day", time_of_day),
            _ if unit.is_empty() => {}
            _ => self.convert_measures(column)?,
        }
        Ok(())
    }

    /// Makes dates of a column whose numbers are all like 19580329.
    pub fn convert_compact_dates(&mut self, column: usize) {
        self.convert_numbers(column, Content::Dates, compact_date);
    }

    /// Makes times of day of a column whose numbers are all like 1745.
    pub fn convert_compact_times(&mut self, column: usize) {
        /// Of so many different measurements, some would end in 60 to 99.
        const SURE: usize = 100;
        let mut seen = HashSet::new();
        let mut numbers = self.cells(column).filter(|value| value.is_finite());
        let are_many = numbers.any(|number| seen.insert(number.to_bits()) && seen.len() >= SURE);
        drop(numbers);
        if are_many {
            self.convert_numbers(column, Content::Times, compact_time);
        }
    }

    /// Changes a column of plain numbers, if each of them can be read as `content`.
    fn convert_numbers(&mut self, column: usize, content: Content, read: fn(f64) -> Option<f64>) {
        let is_readable = |value: f64| !value.is_finite() || read(value).is_some();
        if self.columns[column].content != Content::Numbers || !self.cells(column).all(is_readable)
        {
            return;
        }
        let width = self.columns.len();
        for value in self.values.iter_mut().skip(column).step_by(width) {
            *value = read(*value).unwrap_or(f64::NAN);
        }
        self.columns[column].content = content;
        self.columns[column].is_converted = true;
    }

    /// Replaces each cell by the index of its text among those returned. A missing one is NaN.
    pub fn convert_to_groups(&mut self, column: usize) -> Vec<String> {
        let (width, words) = (self.columns.len(), std::mem::take(&mut self.columns[column].words));
        let (content, mut words) = (self.columns[column].content, words.iter());
        let (mut names, mut indices) = (Vec::new(), HashMap::new());
        for value in self.values.iter_mut().skip(column).step_by(width) {
            let name = match chrono::DateTime::from_timestamp(*value as i64, 0) {
                _ if !value.is_finite() => words.next().unwrap_or_default().to_owned(),
                Some(date) if content == Content::Dates => date.naive_utc().to_string(),
                _ => exact(*value),
            };
            // As the name of a group, "none" is an answer.
            *value = if cell::is_missing(&name) && !name.eq_ignore_ascii_case("none") {
                f64::NAN
            } else {
                *indices.entry(name).or_insert_with_key(|name| {
                    names.push(name.clone());
                    (names.len() - 1) as f64
                })
            };
        }
        names
    }

    fn convert_dates(&mut self, column: usize) -> Result<()> {
        let words = &self.columns[column].words;
        let (mut day_first, mut month_first, mut doubt) = (None, None, None);
        let (mut with_offset, mut without_offset) = (false, false);
        for (cell, date) in words.iter().filter_map(|cell| Some((cell, Date::parse(cell)?))) {
            match date.needs() {
                Some(Order::DayFirst) => day_first = day_first.or(Some(cell)),
                Some(Order::MonthFirst) => month_first = month_first.or(Some(cell)),
                None if date.certain().is_none() => doubt = doubt.or(Some(cell)),
                None => {}
            }
            with_offset |= date.has_offset;
            without_offset |= !date.has_offset;
        }
        let label = self.label(column);
        let refuse = |cause: String| {
            let advice = "--day-first or --month-first settles it";
            Err(Failure::in_file(&self.source, format!("column {label}: {cause}\n  {advice}")))
        };
        let order = match (self.format.date_order(), day_first, month_first, doubt) {
            (Some(order), ..) => order,
            (_, Some(one), Some(other), _) => {
                let (one, other) = (quote(one), quote(other));
                return refuse(format!("{one} has the day first, but {other} the month"));
            }
            (_, None, None, Some(cell)) => {
                return refuse(format!("{} may have the day or the month first", quote(cell)));
            }
            (_, None, Some(_), _) => Order::MonthFirst,
            _ => Order::DayFirst,
        };
        let source = &self.source;
        if with_offset && without_offset {
            self.warnings.push(format!(
                "{source}: column {label} has times with and without an offset; the latter are \
                 taken as UTC"
            ));
        }
        let kind = match order {
            _ if day_first.or(month_first).or(doubt).is_none() => "a date",
            Order::DayFirst => "a date with the day first",
            Order::MonthFirst => "a date with the month first",
        };
        if with_offset {
            self.columns[column].unit = "UTC".into();
        }
        self.rewrite(column, kind, |cell| Date::parse(cell)?.read(order));
        Ok(())
    }

    fn convert_measures(&mut self, column: usize) -> Result<()> {
        let unit = self.columns[column].unit.clone();
        let number = |cell: &str| Some(units::split(cell).filter(|(_, found)| *found == unit)?.0);
        let (mut points, mut commas, mut doubt) = (0, 0, None);
        for cell in self.columns[column].words.iter() {
            let Some(number) = number(cell) else { continue };
            match (Notation::POINT.parse(&number), Notation::COMMA.parse(&number)) {
                (Some(_), None) => points += 1,
                (None, Some(_)) => commas += 1,
                (Some(_), Some(_)) if number.contains(',') => doubt = doubt.or(Some(cell)),
                _ => {}
            }
        }
        let label = self.label(column);
        let decimal = match (self.format.decimal, doubt) {
            (Some(mark), _) => mark,
            (_, Some(cell)) if points + commas == 0 && !["$", "£"].contains(&&unit[..]) => {
                let cause = format!(
                    "column {label}: the comma in {} may be a decimal mark or group thousands\n  \
                     --decimal comma or --decimal point settles it",
                    quote(cell)
                );
                return Err(Failure::in_file(&self.source, cause));
            }
            _ if commas > points => Mark::Comma,
            _ => Mark::Point,
        };
        let notation = Notation { decimal, grouped: true };
        let kind = format!("a number in {}", quote(&unit));
        self.rewrite(column, &kind, |cell| notation.parse(&number(cell)?));
        self.notes.push(format!("{}: column {label} is read in {}", self.source, quote(&unit)));
        Ok(())
    }

    /// Reads each word of a column as `kind`. Plain numbers stay, except among dates and times.
    fn rewrite(&mut self, column: usize, kind: &str, read: impl Fn(&str) -> Option<f64>) {
        let width = self.columns.len();
        let Column { content, words: unread, fault, is_converted, .. } = &mut self.columns[column];
        *is_converted = true;
        let words = std::mem::take(unread);
        let mut words = words.iter();
        let mut first_fault = None;
        for (row, value) in self.values.iter_mut().skip(column).step_by(width).enumerate() {
            let cell: std::borrow::Cow<str> = match value.is_finite() {
                true if content.is_temporal() => exact(*value).into(),
                true => continue,
                false => words.next().unwrap_or_default().into(),
            };
            *value = read(&cell).unwrap_or(f64::NAN);
            if value.is_nan() {
                unread.push(&cell);
            }
            if value.is_nan() && first_fault.is_none() {
                let cause = match &*cell {
                    "" => "the cell is empty".into(),
                    cell if cell::is_missing(cell) => {
                        format!("{} marks a missing value", quote(cell))
                    }
                    cell => format!("{} is not {kind}", quote(cell)),
                };
                first_fault = Some(Fault { row, cause, whole_row: false, advice: None });
            }
        }
        let is_damaged = |fault: &Fault| self.damage.clone().filter(|row| row.row == fault.row);
        *fault = first_fault.map(|fault| is_damaged(&fault).unwrap_or(fault));
    }
}
