//! Ticks that are not plain numbers: dates, degrees, and the values behind a logarithm.

use chrono::{DateTime, Datelike, NaiveDate, NaiveTime};

use super::axis::{Axis, labels, multiples};
use crate::console::rounded;
use crate::input::dates::{DAY, HOUR, MINUTE};

const MONTH: f64 = 365.25 / 12.0 * DAY;

/// What the positions along an axis stand for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Marks {
    Numbers,
    /// A position is log₁₀ x.
    Powers,
    /// A position is log₁₀(1 + x/knee), which is logarithmic above the knee and still holds 0.
    PowersFromZero {
        knee: f64,
    },
    /// Seconds since 1970.
    Dates,
    /// Seconds since midnight.
    Times,
    Longitude,
    Latitude,
    /// Numbers that start again at `low` once they pass `high`.
    Wrapped {
        low: f64,
        high: f64,
    },
}

impl Marks {
    pub fn position(self, value: f64) -> f64 {
        match self {
            Self::Powers => value.log10(),
            Self::PowersFromZero { knee } => (1.0 + value / knee).log10(),
            _ => value,
        }
    }

    pub fn value(self, position: f64) -> f64 {
        match self {
            Self::Powers => 10f64.powf(position),
            Self::PowersFromZero { knee } => knee * (10f64.powf(position) - 1.0),
            _ => position,
        }
    }

    pub fn is_logarithmic(self) -> bool {
        matches!(self, Self::Powers | Self::PowersFromZero { .. })
    }

    /// At most about `most` positions with their labels, or `None` where plain numbers serve.
    pub(super) fn ticks(self, low: f64, high: f64, most: usize) -> Option<Vec<(f64, String)>> {
        match self {
            Self::Numbers | Self::Powers => None,
            Self::PowersFromZero { knee } => Some(self.ticks_from_zero(knee, low, high, most)),
            Self::Dates => dates(low, high, most),
            Self::Times => evenly_timed(low, high, most, ""),
            Self::Longitude => Some(degrees(low, high, most, ["W", "E"])),
            Self::Latitude => Some(degrees(low, high, most, ["S", "N"])),
            Self::Wrapped { low: start, high: end } => Some(wrapped(low, high, most, (start, end))),
        }
    }

    fn ticks_from_zero(self, knee: f64, low: f64, high: f64, most: usize) -> Vec<(f64, String)> {
        let powers = Axis::logarithmic("", knee.max(self.value(low)), self.value(high));
        let values = [0.0].into_iter().chain(powers.logarithmic_ticks(most.min(1 + high as usize)));
        let ticks = values.map(|value| (self.position(value), rounded(value, 12)));
        // The knee lies closer to 0 than the powers do to each other.
        let is_clear =
            |position: f64| position == 0.0 || position >= (high - low) / (2 * most) as f64;
        ticks.filter(|tick| (low..=high).contains(&tick.0) && is_clear(tick.0)).collect()
    }
}

/// The multiples of `step` between two ends.
fn every(step: f64, low: f64, high: f64) -> impl Iterator<Item = f64> {
    let (first, last) = ((low / step).ceil() as i64, (high / step).floor() as i64);
    (first..=last).map(move |index| index as f64 * step)
}

fn dates(low: f64, high: f64, most: usize) -> Option<Vec<(f64, String)>> {
    if let Some(ticks) = evenly_timed(low, high, most, "%Y-%m-%d ") {
        return Some(ticks);
    }
    let month_number = |seconds: f64| {
        let date = DateTime::from_timestamp(seconds as i64, 0)?;
        Some(f64::from(date.year()) * 12.0 + f64::from(date.month0()))
    };
    let (first, last) = (month_number(low)?, month_number(high)?);
    let needed = (high - low) / most as f64 / MONTH;
    let (months, form) = match [1.0, 2.0, 3.0, 6.0].into_iter().find(|&step| step >= needed) {
        Some(step) => (Vec::from_iter(every(step, first, last)), "%b %Y"),
        None => {
            let years = multiples(first / 12.0, last / 12.0, most, 1.0);
            (years.into_iter().map(|year| 12.0 * year).collect(), "%Y")
        }
    };
    let tick = |month: f64| {
        let (year, month) = (month.div_euclid(12.0) as i32, month.rem_euclid(12.0) as u32 + 1);
        let start = NaiveDate::from_ymd_opt(year, month, 1)?.and_time(NaiveTime::MIN).and_utc();
        Some((start.timestamp() as f64, start.format(form).to_string()))
    };
    Some(months.into_iter().filter_map(tick).filter(|tick| tick.0 >= low).collect())
}

/// Ticks from a millisecond to a fortnight apart. `date_form` goes before the time of day.
fn evenly_timed(low: f64, high: f64, most: usize, date_form: &str) -> Option<Vec<(f64, String)>> {
    let steps: [(f64, &[f64], &str); 5] = [
        (1e-3, &[1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0, 200.0, 500.0], "%H:%M:%S%.3f"),
        (1.0, &[1.0, 2.0, 5.0, 10.0, 15.0, 30.0], "%H:%M:%S"),
        (MINUTE, &[1.0, 2.0, 5.0, 10.0, 15.0, 30.0], "%H:%M"),
        (HOUR, &[1.0, 2.0, 3.0, 6.0, 12.0], "%H:%M"),
        (DAY, &[1.0, 2.0, 7.0, 14.0], ""),
    ];
    let (step, time_form) = steps.into_iter().find_map(|(unit, counts, form)| {
        let count = counts.iter().find(|&count| count * unit * most as f64 >= high - low)?;
        Some((count * unit, form))
    })?;
    let form = format!("{date_form}{time_form}");
    let tick = |seconds: f64| {
        let moment = DateTime::from_timestamp_millis((1e3 * seconds).round() as i64)?;
        Some((seconds, moment.format(form.trim_end()).to_string()))
    };
    every(step, low, high).map(tick).collect()
}

/// `sides` are the letters for negative and positive angles.
fn degrees(low: f64, high: f64, most: usize, sides: [&str; 2]) -> Vec<(f64, String)> {
    let needed = (high - low) / most as f64;
    let step = [10.0, 15.0, 20.0, 30.0, 60.0, 90.0].into_iter().find(|&step| step >= needed);
    let positions = match step {
        Some(step) if needed > 5.0 => every(step, low, high).collect(),
        _ => multiples(low, high, most, 0.0),
    };
    let decimals = decimals_of(&positions);
    let tick = |position: f64| {
        let angle = (position + 180.0).rem_euclid(360.0) - 180.0;
        let side = if angle % 180.0 == 0.0 { "" } else { sides[usize::from(angle > 0.0)] };
        (position, format!("{:.decimals$}°{side}", angle.abs()))
    };
    positions.into_iter().map(tick).collect()
}

fn wrapped(low: f64, high: f64, most: usize, (start, end): (f64, f64)) -> Vec<(f64, String)> {
    // The steps must divide the period, and these divide those of clocks, calendars and compasses.
    let steps = [24.0, 12.0, 8.0, 4.0, 2.0].map(|parts| (end - start) / parts);
    let needed = (high - low) / most as f64;
    let positions: Vec<f64> = match steps.into_iter().find(|&step| step >= needed) {
        Some(step) if 2.0 * needed > step => {
            every(step, low - start, high - start).map(|offset| start + offset).collect()
        }
        _ => multiples(low, high, most, 0.0),
    };
    let digits = 4 + decimals_of(&positions);
    let tick = |position: f64| {
        let is_inside = (start..=end).contains(&position);
        let value =
            if is_inside { position } else { start + (position - start).rem_euclid(end - start) };
        (position, rounded(value, digits.min(15)))
    };
    positions.into_iter().map(tick).collect()
}

/// The decimal places that tell evenly spaced positions apart.
fn decimals_of(positions: &[f64]) -> usize {
    match positions {
        [first, second, ..] => (-(1.5 * (second - first)).log10().floor()) as usize,
        _ => labels(positions)
            .first()
            .and_then(|label| label.split_once('.'))
            .map_or(0, |l| l.1.len()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[track_caller]
    fn check(marks: Marks, low: f64, high: f64, expected: &str) {
        let labels = marks.ticks(low, high, 4).unwrap().into_iter().map(|tick| tick.1);
        assert_eq!(Vec::from_iter(labels).join(" | "), expected);
    }

    #[test]
    fn ticks_fall_on_the_calendar_and_the_globe() {
        let leap_day = 1_709_164_800.0;
        let after = |days: f64| leap_day + days * DAY;
        check(
            Marks::Dates,
            after(0.1),
            after(0.6),
            "2024-02-29 03:00 | 2024-02-29 06:00 | 2024-02-29 09:00 | 2024-02-29 12:00",
        );
        check(Marks::Dates, after(-0.5), after(1.6), "2024-02-29 | 2024-03-01");
        check(Marks::Dates, leap_day, after(100.0), "Mar 2024 | Apr 2024 | May 2024 | Jun 2024");
        check(Marks::Dates, -30.5 * 365.0 * DAY, 0.0, "1940 | 1950 | 1960 | 1970");
        check(Marks::Times, 22.0 * HOUR, 25.0 * HOUR, "22:00 | 23:00 | 00:00 | 01:00");
        check(Marks::Longitude, 165.0, 195.0, "170°E | 180° | 170°W");
        check(Marks::Latitude, -0.25, 0.25, "0.2°S | 0.0° | 0.2°N");
        check(Marks::Wrapped { low: 0.0, high: 360.0 }, 300.0, 420.0, "300 | 330 | 360 | 30 | 60");
        check(Marks::PowersFromZero { knee: 1.0 }, 0.0, 2.2, "0 | 1 | 10 | 100");
        check(Marks::PowersFromZero { knee: 1.0 }, 0.0, 3.2, "0 | 10 | 100 | 1000");
    }
}
