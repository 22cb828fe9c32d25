//! Time against bandwidth as an SVG, a panel for each set.

use super::cell::{Report, Row, Run, Table};
use super::methods::Contender;
use crate::record::grouped;

/// A panel's size, and its margins: left, top, right and bottom.
const PANEL: (f64, f64) = (330.0, 280.0);
const MARGINS: [f64; 4] = [62.0, 44.0, 22.0, 44.0];
/// The height of the legend, above the panels.
const LEGEND: f64 = 78.0;
/// The entries in a line of the legend.
const LEGEND_COLUMNS: usize = 6;
const COLUMNS: usize = 3;

/// Okabe and Ito's colours, which stay apart for colour-blind readers.
fn colour(method: Contender) -> &'static str {
    match method {
        Contender::Naive => "#777777",
        Contender::Fft => "#e69f00",
        Contender::Fgt => "#009e73",
        Contender::Ifgt => "#cc79a7",
        Contender::Dfd => "#56b4e9",
        Contender::Paper => "#0072b2",
        Contender::Tree | Contender::TreeDefault => "#000000",
        Contender::Dfgt | Contender::DfgtDefault => "#d55e00",
    }
}

fn text((x, y): (f64, f64), attributes: &str, content: &str) -> String {
    let content = content.replace('&', "&amp;").replace('<', "&lt;");
    format!("<text x='{x:.1}' y='{y:.1}' {attributes}>{content}</text>\n")
}

fn line(from: (f64, f64), to: (f64, f64), colour: &str, width: f64) -> String {
    let path = format!("M{:.1} {:.1}L{:.1} {:.1}", from.0, from.1, to.0, to.1);
    format!("<path d='{path}' stroke='{colour}' stroke-width='{width}'/>\n")
}

fn trace(from: (f64, f64), to: (f64, f64), method: Contender) -> String {
    let is_library = matches!(method, Contender::Dfgt | Contender::DfgtDefault);
    let path = line(from, to, colour(method), if is_library { 3.0 } else { 1.5 });
    match method {
        Contender::TreeDefault | Contender::DfgtDefault => {
            format!("<g stroke-dasharray='5 3'>{path}</g>\n")
        }
        _ => path,
    }
}

fn dot((x, y): (f64, f64), method: Contender, hollow: bool) -> String {
    let (stroke, fill) = (colour(method), if hollow { "white" } else { colour(method) });
    format!("<circle cx='{x:.1}' cy='{y:.1}' r='3' stroke='{stroke}' fill='{fill}'/>\n")
}

pub fn svg(report: &Report) -> String {
    let width = PANEL.0 * COLUMNS as f64;
    let height = LEGEND + PANEL.1 * report.tables.len().div_ceil(COLUMNS) as f64;
    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='{width}' height='{height}' \
         viewBox='0 0 {width} {height}' font-family='sans-serif' font-size='11'>\n\
         <rect width='{width}' height='{height}' fill='white'/>\n"
    );
    let rows = report.tables.first().map_or(&[][..], |set| &set.rows);
    for (index, &Row { method, .. }) in rows.iter().enumerate() {
        let x = MARGINS[0] + 150.0 * (index % LEGEND_COLUMNS) as f64;
        let y = 18.0 + 20.0 * (index / LEGEND_COLUMNS) as f64;
        svg += &trace((x, y), (x + 24.0, y), method);
        svg += &dot((x + 12.0, y), method, false);
        svg += &text((x + 30.0, y + 4.0), "font-size='13'", method.label());
    }
    let record = &report.record;
    let note = format!(
        "Relative error {} where none is named; threads: {}; {}. Hollow: estimated from a sample. Missing: no time.",
        record.rtol, record.threads, record.hardware
    );
    svg += &text((MARGINS[0], 64.0), "fill='#555'", &note);
    for (index, set) in report.tables.iter().enumerate() {
        let (x, y) =
            (PANEL.0 * (index % COLUMNS) as f64, LEGEND + PANEL.1 * (index / COLUMNS) as f64);
        svg += &format!("<g transform='translate({x} {y})'>\n{}</g>\n", panel(set, &report.scales));
    }
    svg + "</svg>\n"
}

/// The whole powers of ten around some values, at least one apart.
fn decades(values: impl Iterator<Item = f64>) -> (i32, i32) {
    let around = values.map(|value| (value.log10().floor() as i32, value.log10().ceil() as i32));
    let (low, high) = around.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default();
    (low, high.max(low + 1))
}

fn panel(set: &Table, scales: &[f64]) -> String {
    let (left, top, right, bottom) =
        (MARGINS[0], MARGINS[1], PANEL.0 - MARGINS[2], PANEL.1 - MARGINS[3]);
    let across = decades(scales.iter().copied());
    let up = decades(set.rows.iter().flat_map(Row::runs).map(|run| run.seconds.max(1e-9)));
    let share =
        |power: f64, (low, high): (i32, i32)| (power - f64::from(low)) / f64::from(high - low);
    let x = |power: f64| left + (right - left) * share(power, across);
    let y = |power: f64| bottom - (bottom - top) * share(power, up);
    let label = |power: i32| format!("{:.*}", (-power).max(0) as usize, 10.0_f64.powi(power));

    let (middle, centred) = (left.midpoint(right), "text-anchor='middle'");
    let mut svg = text(
        (middle, 18.0),
        "text-anchor='middle' font-size='13' font-weight='bold'",
        &set.title(),
    );
    svg += &text((middle, 34.0), centred, &format!("{} points, {}-D", grouped(set.count), set.dim));
    svg += &text((middle, bottom + 32.0), centred, &format!("bandwidth / {}", set.bandwidth));
    svg += &text(
        (-top.midpoint(bottom), 14.0),
        "text-anchor='middle' transform='rotate(-90)'",
        "seconds",
    );
    for power in across.0..=across.1 {
        let x = x(power.into());
        svg += &(line((x, top), (x, bottom), "#e4e4e4", 1.0)
            + &text((x, bottom + 15.0), centred, &label(power)));
    }
    for power in up.0..=up.1 {
        let y = y(power.into());
        svg += &line((left, y), (right, y), "#e4e4e4", 1.0);
        svg += &text((left - 7.0, y + 4.0), "text-anchor='end'", &label(power));
    }
    for &Row { method, ref cells } in &set.rows {
        let place = |scale: f64, run: Run| {
            ((x(scale.log10()), y(run.seconds.log10())), run.sampled.is_some())
        };
        let marks: Vec<_> = cells
            .iter()
            .zip(scales)
            .map(|(cell, &scale)| Some(place(scale, cell.outcome.ok()?)))
            .collect();
        svg.extend(marks.windows(2).filter_map(|pair| Some(trace(pair[0]?.0, pair[1]?.0, method))));
        svg.extend(marks.into_iter().flatten().map(|(at, hollow)| dot(at, method, hollow)));
    }
    svg
}
