//! The stretch of an axis that holds the bulk of its rows.

use std::f64::consts::TAU;

use super::spread::Spread;
use crate::args::Span;

/// The core of a column leaves out this share at each end.
pub const TAIL: f64 = 0.05;
/// The view may be this many times as long as it need be, if it then holds every row.
const SPARE_LENGTH: f64 = 1.3;
/// A cycle is shown whole if its rows cover this share of it.
const MOST_OF_CYCLE: f64 = 0.8;

/// The ends of the rows that lie within the core's own length of it.
pub fn bulk(positions: &Spread) -> Span {
    let kept = without_sentinels(positions);
    let kept = kept.as_ref().unwrap_or(positions);
    // Even a short column's core leaves out its last row.
    let tail = TAIL.max(1.5 / kept.rows as f64).min(0.2);
    let (low, high) = (kept.quantile(tail), kept.quantile(1.0 - tail));
    // With few rows the core is uncertain, and each row is worth seeing.
    let reach = (high - low) * (1.0 + 60.0 / kept.rows as f64);
    let mut near = kept.values.iter().filter(|&x| (low - reach..=high + reach).contains(x));
    let first = *near.next().unwrap_or(&low);
    let last = *near.next_back().unwrap_or(&first);
    let (first, last) = without_stragglers(kept, (first, last));
    let all = kept.ends();
    if first == last || all.1 - all.0 <= SPARE_LENGTH * (last - first) {
        all
    } else {
        (first, last)
    }
}

/// Shortens a stretch at an end that is long, and nearly empty.
fn without_stragglers(positions: &Spread, (first, last): Span) -> Span {
    /// The share of the rows that may go at each end.
    const STRAGGLERS: f64 = 0.003;
    /// In lengths of the range of the other rows: from where an end is long, and what stays of it.
    const LONG: f64 = 0.35;
    const KEPT: f64 = 0.15;
    let (low, high) = (positions.quantile(STRAGGLERS), positions.quantile(1.0 - STRAGGLERS));
    let length = high - low;
    (
        if low - first > LONG * length { low - KEPT * length } else { first },
        if last - high > LONG * length { high + KEPT * length } else { last },
    )
}

/// Without a least or greatest value, such as −999, that stands far from all the rest.
fn without_sentinels(positions: &Spread) -> Option<Spread> {
    /// In lengths of the range of the values between the two.
    const FAR: f64 = 5.0;
    let [first, second, _, _, .., last_but_one, last] = positions.values[..] else { return None };
    let far = FAR * (last_but_one - second);
    let is_minor = |value: f64| positions.share_within((value, value)) < 0.5;
    let is_sentinel = |value: f64| {
        ((value == first && second - first > far) || (value == last && last - last_but_one > far))
            && is_minor(value)
    };
    positions.filtered(|value| !is_sentinel(value))
}

/// The bulk about the mean direction, which may run past the cycle's end, or else the whole cycle.
pub fn bulk_on_cycle(positions: &Spread, (start, end): Span) -> Option<Span> {
    let period = end - start;
    let angle = |position: f64| TAU * (position - start) / period;
    let pull =
        |part: fn(f64) -> f64| positions.cells().map(|(x, w)| w * part(angle(x))).sum::<f64>();
    let centre = start + period * (pull(f64::sin).atan2(pull(f64::cos)) / TAU).rem_euclid(1.0);
    let images = positions.mapped(|x| image_near(x, centre, period))?;
    let (low, high) = bulk(&images);
    if high - low <= MOST_OF_CYCLE * period {
        return Some((low, high));
    }
    // The usual cut is kept, unless it would go through the thick of the rows.
    let near = |cut: f64| {
        let cut = image_near(cut, centre, period);
        images.share_within((cut - period / 24.0, cut + period / 24.0))
    };
    let is_cut_through = near(start) > 0.15 && near(start) > 4.0 * near(start + period / 2.0);
    Some(if is_cut_through { (start + period / 2.0, end + period / 2.0) } else { (start, end) })
}

/// The image of a position, on a cycle, that is nearest to `centre`.
pub fn image_near(position: f64, centre: f64, period: f64) -> f64 {
    position - period * ((position - centre) / period).round()
}
