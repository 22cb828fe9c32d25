//! Dates and times of day, as people write them. This finds the fields, and `chrono` knows the
//! calendar.

use chrono::{Month, NaiveDate, NaiveTime, Weekday};

pub const MINUTE: f64 = 60.0;
pub const HOUR: f64 = 60.0 * MINUTE;
pub const DAY: f64 = 24.0 * HOUR;
/// As in POSIX, a year of two digits is from 1969 to 2068.
const FIRST_SHORT_YEAR: u32 = 69;

/// Which comes first in a date like `01/02/2024`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Order {
    DayFirst,
    MonthFirst,
}

/// A date's readings, in seconds since 1970. At least one is valid.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Date {
    day_first: Option<f64>,
    month_first: Option<f64>,
    /// Whether it names its offset from UTC. If not, it is taken as it stands.
    pub has_offset: bool,
}

impl Date {
    pub fn parse(cell: &str) -> Option<Self> {
        let (date, time) = split_time(cell);
        let (seconds, offset) = time.map_or(Some((0.0, None)), clock)?;
        let instant = |day: NaiveDate| {
            let midnight = day.and_time(NaiveTime::MIN).and_utc().timestamp();
            midnight as f64 + seconds - offset.unwrap_or(0.0)
        };
        let [day_first, month_first] = days(date, time.is_some())?.map(|day| day.map(instant));
        day_first.or(month_first)?;
        Some(Self { day_first, month_first, has_offset: offset.is_some() })
    }

    pub fn read(self, order: Order) -> Option<f64> {
        match order {
            Order::DayFirst => self.day_first,
            Order::MonthFirst => self.month_first,
        }
    }

    /// The reading, if the order makes no difference.
    pub fn certain(self) -> Option<f64> {
        match (self.day_first, self.month_first) {
            (Some(one), Some(other)) if one != other => None,
            (one, other) => one.or(other),
        }
    }

    /// The order, if only one makes this a date.
    pub fn needs(self) -> Option<Order> {
        match (self.day_first, self.month_first) {
            (_, None) => Some(Order::DayFirst),
            (None, _) => Some(Order::MonthFirst),
            _ => None,
        }
    }
}

/// Seconds since midnight.
pub fn time_of_day(cell: &str) -> Option<f64> {
    let (seconds, offset) = clock(cell).filter(|_| cell.contains(':'))?;
    Some(offset.map_or(seconds, |offset| (seconds - offset).rem_euclid(DAY)))
}

/// The seconds since 1970 of a number like 19580329.
pub fn compact_date(number: f64) -> Option<f64> {
    let is_plausible = number.fract() == 0.0 && (1500e4..2200e4).contains(&number);
    let digits = is_plausible.then_some(number as u32)?;
    let day = NaiveDate::from_ymd_opt((digits / 10_000) as i32, digits / 100 % 100, digits % 100)?;
    Some(day.and_time(NaiveTime::MIN).and_utc().timestamp() as f64)
}

/// The seconds since midnight of a number like 1745.
pub fn compact_time(number: f64) -> Option<f64> {
    let (hour, minute) = (number.div_euclid(100.0), number.rem_euclid(100.0));
    let is_valid = number.fract() == 0.0 && (0.0..=2400.0).contains(&number) && minute < 60.0;
    is_valid.then_some(hour * HOUR + minute * MINUTE)
}

/// The date, and the time that follows a `T` or a space.
fn split_time(cell: &str) -> (&str, Option<&str>) {
    let is_iso_mark = |at: &[u8]| at[0].is_ascii_digit() && at[1] == b'T' && at[2].is_ascii_digit();
    if let Some(at) = cell.as_bytes().windows(3).position(is_iso_mark) {
        return (&cell[..=at], Some(&cell[at + 2..]));
    }
    match cell.find(':').and_then(|colon| cell[..colon].rfind(' ')) {
        Some(space) => (&cell[..space], Some(&cell[space + 1..])),
        None => (cell, None),
    }
}

/// A number of these many digits.
fn digits(field: &str, lengths: std::ops::RangeInclusive<usize>) -> Option<u32> {
    let fits = lengths.contains(&field.len()) && field.bytes().all(|byte| byte.is_ascii_digit());
    fits.then(|| field.parse().ok())?
}

fn year(field: &str) -> Option<u32> {
    let in_full = |year| year + if year < FIRST_SHORT_YEAR { 2000 } else { 1900 };
    digits(field, 4..=4).or_else(|| digits(field, 2..=2).map(in_full))
}

fn month_name(field: &str) -> Option<u32> {
    let field = if field.eq_ignore_ascii_case("sept") { "sep" } else { field };
    field.parse::<Month>().ok().map(|month| month.number_from_month())
}

fn day_of_month(field: &str) -> Option<u32> {
    let bare = ["st", "nd", "rd", "th"].iter().find_map(|ending| field.strip_suffix(ending));
    digits(bare.unwrap_or(field), 1..=2)
}

/// The day if the day comes first, and if the month does. A month or a quarter is its first day.
fn days(date: &str, has_time: bool) -> Option<[Option<NaiveDate>; 2]> {
    let day = |year: u32, month: u32, day: u32| NaiveDate::from_ymd_opt(year as i32, month, day);
    let fields = date.split(['-', '/', '.', ',', ' ']).filter(|field| !field.is_empty());
    let fields: Vec<&str> = fields.skip_while(|field| field.parse::<Weekday>().is_ok()).collect();
    let first_of_quarter = |year: &str, quarter: &str| {
        let quarter = digits(quarter, 1..=1)?.checked_sub(1)?;
        day(digits(year, 4..=4)?, 3 * quarter + 1, 1)
    };
    // Numbers between spaces or commas are more likely a list, and two around a point a fraction.
    let is_joined = !date.trim_matches([' ', ',']).contains([' ', ',']) || has_time;
    let only = match fields[..] {
        [all] if has_time => {
            let all = digits(all, 8..=8)?;
            day(all / 10_000, all / 100 % 100, all % 100)
        }
        [all] => all.split_once('Q').and_then(|(year, quarter)| first_of_quarter(year, quarter)),
        [year, quarter] if quarter.starts_with('Q') => first_of_quarter(year, &quarter[1..]),
        [month, year] if month_name(month).is_some() => {
            day(digits(year, 4..=4)?, month_name(month)?, 1)
        }
        [year, month] if date.find(['-', '/']) == Some(4) => {
            day(digits(year, 4..=4)?, digits(month, 2..=2).or_else(|| month_name(month))?, 1)
        }
        [year, month, last] if digits(year, 4..=4).is_some() => {
            let month = digits(month, 1..=2).filter(|_| is_joined).or_else(|| month_name(month));
            day(digits(year, 4..=4)?, month?, day_of_month(last)?)
        }
        [first, second, last] => match (month_name(first), month_name(second)) {
            (Some(month), _) => day(year(last)?, month, day_of_month(second)?),
            (_, Some(month)) => day(year(last)?, month, day_of_month(first)?),
            _ if is_joined => {
                let (first, second) = (digits(first, 1..=2)?, digits(second, 1..=2)?);
                return Some([day(year(last)?, second, first), day(year(last)?, first, second)]);
            }
            _ => None,
        },
        _ => None,
    };
    Some([only; 2])
}

/// The seconds since midnight, and the offset from UTC if there is one.
fn clock(text: &str) -> Option<(f64, Option<f64>)> {
    let is_of_figures = |symbol: char| symbol.is_ascii_digit() || ":.,".contains(symbol);
    let rest = text.trim_start_matches(is_of_figures);
    let figures = &text[..text.len() - rest.len()];
    let (whole, fraction) = figures.split_once(['.', ',']).unwrap_or((figures, ""));
    let (hour, minute, second) = match *whole.split(':').collect::<Vec<_>>() {
        [hour, minute, second] => (hour, minute, second),
        [hour, minute] if fraction.is_empty() => (hour, minute, "00"),
        [all] if all.len() == 6 => (&all[..2], &all[2..4], &all[4..]),
        [all] if all.len() == 4 && fraction.is_empty() => (&all[..2], &all[2..], "00"),
        _ => return None,
    };
    let (hour, minute) = (digits(hour, 1..=2)?, digits(minute, 2..=2)?);
    let second: f64 = format!("{}.{fraction}", digits(second, 2..=2)?).parse().ok()?;
    let rest = rest.trim_start().to_ascii_uppercase();
    let (hour, zone) = match rest.split_at_checked(2) {
        Some(("AM", zone)) if hour <= 12 => (hour % 12, zone),
        Some(("PM", zone)) if hour <= 12 => (hour % 12 + 12, zone),
        _ => (hour, &rest[..]),
    };
    let seconds = f64::from(hour) * HOUR + f64::from(minute) * MINUTE + second;
    // A minute may have a leap second, and ISO 8601 ends a day at 24:00.
    let is_valid = minute < 60 && second < 61.0 && (hour < 24 || seconds == DAY);
    let offset = match zone.trim_start() {
        "" => None,
        zone => Some(offset(zone)?),
    };
    is_valid.then_some((seconds, offset))
}

/// In seconds. Names of zones other than UTC's are not unique, so they are not read.
fn offset(zone: &str) -> Option<f64> {
    let unnamed = ["Z", "UTC", "GMT"].iter().find_map(|name| zone.strip_prefix(name));
    let zone = unnamed.unwrap_or(zone);
    if zone.is_empty() {
        return Some(0.0);
    }
    let (sign, size) = match zone.split_at_checked(1)? {
        ("+", size) => (1.0, size),
        ("-", size) => (-1.0, size),
        _ => return None,
    };
    let (hours, minutes) = match size.split_once(':') {
        Some(fields) => fields,
        None if size.len() == 4 => size.split_at_checked(2)?,
        None => (size, "00"),
    };
    let hours = digits(hours, 1..=2).filter(|&hours| hours < 24)?;
    let minutes = digits(minutes, 2..=2).filter(|&minutes| minutes < 60)?;
    Some(sign * (f64::from(hours) * HOUR + f64::from(minutes) * MINUTE))
}
