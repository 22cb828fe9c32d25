//! How a column's values are shown, in a picture and in words.

use chrono::DateTime;
use dfgt::Domain;

use crate::console::rounded;
use crate::input::dates::DAY;
use crate::input::{Content, Origin};
use crate::plot::Marks;

pub fn marks(origin: &Origin, domain: &Domain, axis: usize) -> Marks {
    match (origin.content(axis), domain, domain.axis(axis)) {
        (_, Domain::Sphere(_), _) if axis == 0 => Marks::Longitude,
        (_, Domain::Sphere(_), _) => Marks::Latitude,
        (Content::Dates, ..) => Marks::Dates,
        (Content::Times, ..) => Marks::Times,
        (.., dfgt::Axis::Period { low, high }) => Marks::Wrapped { low, high },
        _ => Marks::Numbers,
    }
}

/// A value, to about a thousandth of the `span` of its axis.
pub fn show(marks: Marks, value: f64, span: f64) -> String {
    let moment = DateTime::from_timestamp_millis((1e3 * value).round() as i64);
    match (marks, moment) {
        (Marks::Dates, Some(moment)) if span > 1000.0 * DAY => moment.format("%F").to_string(),
        (Marks::Dates, Some(moment)) if span > DAY => moment.format("%F %R").to_string(),
        (Marks::Dates, Some(moment)) => moment.format("%F %T").to_string(),
        (Marks::Times, Some(moment)) => moment.format("%T").to_string(),
        _ if value.abs() <= span / 2000.0 => "0".into(),
        _ => {
            let digits = 3.0 + (value.abs() / span).log10().clamp(0.0, 13.0).ceil();
            rounded(value, digits as usize)
        }
    }
}
