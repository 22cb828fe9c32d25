//! One column as an axis: its scale, its limits or period, and the stretch that holds its bulk.

use dfgt::Axis as Rule;

use super::bulk::{TAIL, bulk, bulk_on_cycle, image_near};
use super::spread::Spread;
use crate::args::{AxisKind, Span};
use crate::commands::geography::words;
use crate::input::dates::DAY;
use crate::plot::Marks;

/// What the user, or the kind of column, has settled.
#[derive(Debug, Clone, Copy)]
pub struct Given {
    pub marks: Marks,
    /// `None` if it is to be decided.
    pub rule: Option<Rule>,
    /// Whether it may be found to be a cycle.
    pub may_wrap: bool,
    pub kind: AxisKind,
    pub range: Option<Span>,
}

/// All its numbers are positions along the axis.
#[derive(Debug, Clone)]
pub struct Dimension {
    pub marks: Marks,
    pub rule: Rule,
    /// The step to which the values were rounded, or 0.
    pub step: f64,
    /// A value that many rows have exactly, and their share.
    pub heap: Option<(f64, f64)>,
    /// How many different values there are.
    pub distinct: usize,
    bulk: Span,
    /// Whether the view stops at 0, though no limit is set there: no row is below, and few are near.
    stops_at_zero: bool,
    /// The view, if it needs no margin.
    range: Option<Span>,
}

impl Dimension {
    /// `None` for a logarithmic axis over negative values.
    pub fn new(name: &str, values: &Spread, given: Given) -> Option<Self> {
        let is_plain =
            given.marks == Marks::Numbers && given.rule.is_none_or(|rule| rule == Rule::Free);
        let is_bearing = is_plain
            && given.may_wrap
            && given.rule.is_none()
            && given.kind != AxisKind::Log
            && is_bearing(name, values);
        let marks = match given.kind {
            _ if !is_plain => given.marks,
            _ if is_bearing => Marks::Wrapped { low: 0.0, high: 360.0 },
            AxisKind::Log => logarithmic(values, given.range)?,
            AxisKind::Auto if spans_decades(values) => {
                logarithmic(values, given.range).unwrap_or(given.marks)
            }
            _ => given.marks,
        };
        let positions = values.mapped(|x| marks.position(x))?;
        let rule = match (marks, given.rule) {
            (_, Some(rule)) => rule,
            (Marks::Wrapped { low, high }, _) => Rule::Period { low, high },
            (Marks::Times, _) if given.may_wrap => Rule::Period { low: 0.0, high: DAY },
            (Marks::PowersFromZero { .. }, _) => Rule::Support { low: 0.0, high: f64::INFINITY },
            (Marks::Numbers, _) => limits(values),
            _ => Rule::Free,
        };
        let mut range = given.range.map(|(low, high)| (marks.position(low), marks.position(high)));
        let mut bulk = bulk(&positions);
        if let Rule::Period { low, high } = rule {
            // Longitudes may be counted from 0, as in climate data.
            let is_from_zero = marks == Marks::Longitude && values.quantile(1.0 - TAIL) > high;
            let cycle = if is_from_zero { (0.0, 360.0) } else { (low, high) };
            bulk = bulk_on_cycle(&positions, cycle)?;
            range = range.or((bulk == cycle).then_some(cycle));
        }
        let step = positions.step();
        let stops_at_zero =
            marks == Marks::Numbers && given.rule.is_none() && values.ends().0 >= 0.0;
        Some(Self {
            marks,
            rule,
            step,
            heap: heap(values),
            distinct: values.values.len(),
            bulk,
            stops_at_zero,
            range,
        })
    }

    /// The ends beyond which there is nothing to show.
    pub fn limits(&self) -> Span {
        match self.rule {
            Rule::Support { low, high } => (low, high),
            _ => (-dfgt::Points::MAX_COORDINATE, dfgt::Points::MAX_COORDINATE),
        }
    }

    pub fn is_in_bulk(&self, position: f64) -> bool {
        (self.bulk.0..=self.bulk.1).contains(&self.nearest_image(position, self.bulk))
    }

    pub fn bulk_length(&self) -> f64 {
        let (low, high) = self.range.unwrap_or(self.bulk);
        (high - low).min(self.bulk.1 - self.bulk.0)
    }

    pub fn is_view_fixed(&self) -> bool {
        self.range.is_some()
    }

    /// The bulk, and around it a margin in which kernels that `reach` so far fade.
    pub fn view(&self, reach: f64) -> Span {
        let (low, high) = self.bulk;
        let margin =
            if low < high { reach.clamp(0.02 * (high - low), 0.6 * (high - low)) } else { reach };
        let view = ((low - margin).min(low.next_down()), (high + margin).max(high.next_up()));
        self.range.unwrap_or_else(|| self.confined(view))
    }

    /// A stretch, cut at the limits or to one cycle.
    pub fn confined(&self, (low, high): Span) -> Span {
        let (first, last) = match self.rule {
            Rule::Period { low: start, high: end } => {
                let (middle, half) = (low.midpoint(high), (end - start) / 2.0);
                (middle - half, middle + half)
            }
            Rule::Free if self.stops_at_zero => (0.0, self.limits().1),
            _ => self.limits(),
        };
        (low.max(first), high.min(last))
    }

    /// On a cycle, the position's image that is nearest to the middle of `view`.
    pub fn nearest_image(&self, position: f64, view: Span) -> f64 {
        match self.rule {
            Rule::Period { low, high } if !(view.0..=view.1).contains(&position) => {
                image_near(position, view.0.midpoint(view.1), high - low)
            }
            _ => position,
        }
    }
}

fn is_bearing(name: &str, values: &Spread) -> bool {
    let names = ["dir", "direction", "bearing", "heading", "azimuth", "aspect"];
    let (low, high) = values.ends();
    words(name).iter().any(|word| names.contains(&&word[..]))
        && low >= 0.0
        && (300.0..=360.0).contains(&high)
}

/// Whether a quantity's logarithm shows it better. An exponential's does not: its decades lie in
/// a thin stretch next to 0.
fn spans_decades(values: &Spread) -> bool {
    let positive = values.filtered(|value| value > 0.0);
    let Some(positive) = positive.filter(|_| values.ends().0 >= 0.0) else { return false };
    let [least, low, median, high, most] =
        [0.01, 0.05, 0.5, 0.95, 0.99].map(|share| positive.quantile(share));
    // A sentinel or a slip of the pen makes no tail, so the 95th percentile must stand out too.
    let has_long_tail = high >= 3.0 * median && most >= 15.0 * median;
    let is_skewed = high - median >= 3.0 * (median - low);
    let decades_above = (high / median).log10() + (most / median).log10();
    let decades_below = (median / low).log10() + (median / least).log10();
    // The ratio is 1 for a log-normal quantity, and 0.49 for an exponential one.
    let is_even_in_logarithms = is_skewed && decades_above >= 0.67 * decades_below;
    most >= 30.0 * least && (has_long_tail || is_even_in_logarithms)
}

/// `None` if a value, or the range, is negative.
fn logarithmic(values: &Spread, range: Option<Span>) -> Option<Marks> {
    let least = range.map_or(values.ends().0, |(low, _)| low.min(values.ends().0));
    if least > 0.0 {
        return Some(Marks::Powers);
    }
    let positive = values.filtered(|value| value > 0.0)?;
    let power = positive.quantile(TAIL).log10();
    // Many zeros must lie close to the next values, or the gap would set the bandwidth.
    let has_many_zeros = values.share_within((0.0, 0.0)) >= TAIL;
    let knee = 10f64.powf(if has_many_zeros { power.ceil() } else { power.floor() });
    (least == 0.0).then_some(Marks::PowersFromZero { knee })
}

/// 0 if the values pile up against it, and likewise 1 or 100 for shares and percentages.
fn limits(values: &Spread) -> Rule {
    /// The share of rows near a limit from which the mass that would cross it shows.
    const PILE: f64 = 0.02;
    let (least, greatest) = values.ends();
    let core = values.quantile(1.0 - TAIL) - values.quantile(TAIL);
    // About two of the bandwidths that a bell of this width would get, for up to 100,000 rows.
    let near = 0.65 * core * (values.rows as f64).min(1e5).powf(-0.2);
    let share_within = |limit: f64, reach: f64| values.share_within((limit - reach, limit + reach));
    // Rows that stop well short of a limit make no pile, however wide the kernels of a few rows are.
    let piles_at =
        |limit: f64| share_within(limit, near) >= PILE && share_within(limit, near / 3.0) > 0.0;
    let low = (least >= 0.0 && piles_at(0.0)).then_some(0.0);
    let ceilings: &[f64] = if least >= 0.0 { &[1.0, 100.0] } else { &[0.0] };
    let high = ceilings.iter().copied().find(|&limit| greatest <= limit && piles_at(limit));
    match (low, high) {
        _ if least == greatest => Rule::Free,
        (None, None) => Rule::Free,
        _ => Rule::Support {
            low: low.unwrap_or(f64::NEG_INFINITY),
            high: high.unwrap_or(f64::INFINITY),
        },
    }
}

/// A value that is far commoner than any other, like the zeros of rainfall.
fn heap(values: &Spread) -> Option<(f64, f64)> {
    let (value, share) = values.commonest();
    let others = values.cells().filter(|cell| cell.0 != value);
    let next = others.map(|(_, weight)| weight / values.total).reduce(f64::max)?;
    (share >= 0.1 && share >= 3.0 * next).then_some((value, share))
}
