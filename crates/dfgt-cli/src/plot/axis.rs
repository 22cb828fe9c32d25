//! An axis and its ticks. Those of plotters fail on ranges that are tiny, or far from zero.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

use super::Marks;
use crate::console::rounded;

#[derive(Debug, Clone)]
pub struct Axis {
    pub name: String,
    /// On a logarithmic axis, these and all other positions are logarithms to base 10.
    pub low: f64,
    pub high: f64,
    pub logarithmic: bool,
    pub marks: Marks,
    /// Whether another panel's labels follow closely, so that none may reach past the ends.
    pub is_flanked: bool,
}

impl Axis {
    pub fn linear(name: &str, low: f64, high: f64) -> Self {
        Self {
            name: name.to_owned(),
            low,
            high,
            logarithmic: false,
            marks: Marks::Numbers,
            is_flanked: false,
        }
    }

    pub fn logarithmic(name: &str, low: f64, high: f64) -> Self {
        Self { logarithmic: true, ..Self::linear(name, low.log10(), high.log10()) }
    }

    pub fn marked(self, marks: Marks) -> Self {
        Self { marks, ..self }
    }

    pub fn span(&self) -> f64 {
        self.high - self.low
    }

    /// How far along the axis a value lies: 0 at the low end, 1 at the high.
    pub fn share(&self, value: f64) -> f64 {
        let position = if self.logarithmic { value.max(0.0).log10() } else { value };
        if self.span() > 0.0 { (position - self.low) / self.span() } else { 0.5 }
    }

    /// At most `most` round values.
    pub(super) fn ticks(&self, most: usize) -> Ticks {
        if self.marks == Marks::Powers {
            return Self { logarithmic: true, marks: Marks::Numbers, ..self.clone() }.ticks(most);
        }
        if let Some(ticks) = self.marks.ticks(self.low, self.high, most) {
            let tick = |(position, label)| (self.share(position), label);
            return Ticks(ticks.into_iter().map(tick).collect());
        }
        let values = if self.logarithmic {
            self.logarithmic_ticks(most)
        } else {
            multiples(self.low, self.high, most, 0.0)
        };
        let labels = if self.logarithmic { logarithmic_labels(&values) } else { labels(&values) };
        let labels = labels.iter().map(|label| label.replace('-', "−"));
        Ticks(values.iter().map(|&value| self.share(value)).zip(labels).collect())
    }

    pub(super) fn logarithmic_ticks(&self, most: usize) -> Vec<f64> {
        if self.span() < 1.0 {
            return multiples(10f64.powf(self.low), 10f64.powf(self.high), most, 0.0);
        }
        let powers = multiples(self.low.floor(), self.high, most + 1, 1.0);
        let factors: &[f64] =
            if 3.0 * self.span() < most as f64 { &[1.0, 2.0, 5.0] } else { &[1.0] };
        let values =
            powers.iter().flat_map(|&power| factors.iter().map(move |f| f * 10f64.powf(power)));
        values.filter(|&value| (-1e-9..=1.0 + 1e-9).contains(&self.share(value))).collect()
    }
}

/// The multiples, between two ends, of the least step of 1, 2 or 5 × 10^k that gives few enough.
pub(super) fn multiples(low: f64, high: f64, most: usize, least_step: f64) -> Vec<f64> {
    let resolution = 4.0 * f64::EPSILON * low.abs().max(high.abs());
    let needed = ((high - low) / most as f64).max(least_step).max(resolution);
    let decade = 10f64.powf(needed.log10().floor());
    let step = [1.0, 2.0, 5.0, 10.0].map(|f| f * decade).into_iter().find(|&step| step >= needed);
    let Some(step) = step.filter(|step| step.is_normal() && low < high) else { return vec![low] };
    let first = (low / step - 1e-9).ceil();
    let values = (0..=most).map(|index| (first + index as f64) * step + 0.0);
    values.filter(|&value| value <= high + 1e-9 * step).collect()
}

/// Labels with the digits needed to tell evenly spaced values apart.
pub(super) fn labels(values: &[f64]) -> Vec<String> {
    let [first, second, ..] = *values else {
        return values.iter().map(|&value| rounded(value, 15)).collect();
    };
    let last_place = (1.5 * (second - first)).log10().floor();
    let label = |&value: &f64| {
        if (-4.0..6.0).contains(&last_place) || value == 0.0 {
            let decimals = if last_place < -4.0 { 0 } else { -last_place as usize };
            format!("{value:.decimals$}")
        } else {
            let decimals = ((value.abs().log10() + 1e-9).floor() - last_place) as usize;
            format!("{value:.decimals$e}")
        }
    };
    values.iter().map(label).collect()
}

/// All with an exponent, if one needs it.
fn logarithmic_labels(values: &[f64]) -> Vec<String> {
    let labels: Vec<String> = values.iter().map(|&value| rounded(value, 12)).collect();
    if !labels.iter().any(|label| label.contains('e')) {
        return labels;
    }
    labels.iter().map(|label| format!("{:e}", label.parse().unwrap_or(f64::NAN))).collect()
}

/// Labelled shares of an axis. As a coordinate of plotters, it runs from 0 to 1.
#[derive(Debug, Clone)]
pub(super) struct Ticks(pub Vec<(f64, String)>);

impl Ranged for Ticks {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, share: &f64, (start, end): (i32, i32)) -> i32 {
        start + (share.clamp(0.0, 1.0) * f64::from(end - start)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, _: Hint) -> Vec<f64> {
        self.0.iter().map(|tick| tick.0).collect()
    }

    fn range(&self) -> Range<f64> {
        0.0..1.0
    }
}

impl ValueFormatter<f64> for Ticks {
    fn format_ext(&self, share: &f64) -> String {
        self.0.iter().find(|tick| tick.0 == *share).map(|tick| tick.1.clone()).unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check(axis: Axis, expected: &str) {
        let labels: Vec<String> = axis.ticks(5).0.into_iter().map(|tick| tick.1).collect();
        assert_eq!(labels.join(" "), expected);
    }

    #[test]
    fn ticks_are_round_and_distinct_at_any_scale() {
        check(Axis::linear("", -0.31, 0.62), "−0.2 0.0 0.2 0.4 0.6");
        check(Axis::linear("", 0.0, 2.2e-150), "0 5e−151 1.0e−150 1.5e−150 2.0e−150");
        check(
            Axis::linear("", 1.7e12 - 0.5, 1.7e12 + 2.5),
            "1700000000000 1700000000001 1700000000002",
        );
        check(Axis::linear("", 7.0, 7.0), "7");
        check(Axis::logarithmic("", 3e-6, 0.02), "1e−5 1e−4 1e−3 1e−2");
        check(Axis::logarithmic("", 0.15, 3.0), "0.2 0.5 1 2");
    }
}
