//! What all figures are made of: framed panels, lines, text and rasters. Lengths are in pixels.

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::axis::{Axis, Ticks};
use super::font;
use crate::console::shorten;

/// Plotters' coordinates are integers. With this many to a pixel, curves are smooth.
pub const UNITS: i32 = 8;
/// What plotters calls a font's size, over what everyone else does.
pub const SIZE_PER_EM: f64 = 1.24;
pub const INK: RGBColor = RGBColor(40, 40, 40);
pub const TEXT: i32 = 17;
pub const CAPTION: i32 = 15;
pub const TITLE: i32 = 20;
const TICK: i32 = 5;
/// How far a label may reach into the gap between two panels.
const OVERHANG: f64 = 6.0;
/// The room below a panel for its axis.
pub const FOOT: i32 = 64;

pub type Drawn<T = ()> = Result<T, Box<dyn std::error::Error>>;
/// A backend whose errors can be boxed.
pub trait Backend: DrawingBackend<ErrorType: 'static> {}
impl<B: DrawingBackend<ErrorType: 'static>> Backend for B {}

#[derive(Debug, Clone, Copy)]
pub struct Place {
    pub left: i32,
    pub top: i32,
    pub width: i32,
    pub height: i32,
}

impl Place {
    pub fn right(self) -> i32 {
        self.left + self.width
    }

    pub fn bottom(self) -> i32 {
        self.top + self.height
    }

    /// The point at these shares of the width and the height, in plotters' units.
    pub fn at(self, (across, up): (f64, f64)) -> (i32, i32) {
        let units = |start: i32, share: f64, length: i32| {
            start * UNITS + (share.clamp(0.0, 1.0) * f64::from(length * UNITS)).round() as i32
        };
        (units(self.left, across, self.width), units(self.top, 1.0 - up, self.height))
    }
}

/// Pixels that are laid under the drawing, top row first.
#[derive(Debug)]
pub struct Raster {
    pub place: Place,
    pub pixels: Vec<[u8; 3]>,
}

pub struct Canvas<B: Backend> {
    pub area: DrawingArea<B, Shift>,
    pub rasters: Vec<Raster>,
}

pub fn pen(colour: RGBColor, pixels: f64) -> ShapeStyle {
    colour.stroke_width((pixels * f64::from(UNITS)) as u32)
}

pub fn text_width(text: &str, size: i32) -> i32 {
    (font::width(text) * size as f32).ceil() as i32
}

/// The room beside a panel of this height for its axis.
pub fn flank(axis: &Axis, height: i32) -> i32 {
    widest_label(&upright_ticks(axis, height)) + 2 * TICK + 2 * TEXT
}

fn widest_label(ticks: &Ticks) -> i32 {
    ticks.0.iter().map(|(_, label)| text_width(label, TEXT)).max().unwrap_or(0)
}

fn upright_ticks(axis: &Axis, height: i32) -> Ticks {
    axis.ticks((height / 45).clamp(5, 9) as usize)
}

fn level_ticks(axis: &Axis, width: i32) -> Ticks {
    let fits = |ticks: &Ticks| {
        let room = f64::from(widest_label(ticks) + TEXT) / f64::from(width);
        ticks.0.len() > 1 && ticks.0.windows(2).all(|pair| pair[1].0 - pair[0].0 >= room)
    };
    // One tick gives no scale, so where labels are long every second one is dropped first.
    let ticks = |most| {
        let mut ticks = axis.ticks(most);
        ticks.0.retain(|(share, label)| {
            let room = share.min(1.0 - share) * f64::from(width) + OVERHANG;
            !axis.is_flanked || f64::from(text_width(label, TEXT)) / 2.0 <= room
        });
        ticks
    };
    let thinned = |most| Ticks(ticks(most).0.into_iter().step_by(2).collect());
    let candidates = (2..=10).rev().map(ticks);
    candidates.chain((3..=10).map(thinned)).find(fits).unwrap_or_else(|| axis.ticks(2))
}

/// Text that is valid in XML, stays on one line and is no wider than `room`.
fn fitted(text: &str, size: i32, room: i32) -> String {
    let is_unprintable =
        |symbol: char| symbol.is_control() || matches!(symbol, '\u{fffe}' | '\u{ffff}');
    let text = text.replace(is_unprintable, " ");
    let mut cuts = (1..=text.len().min(200)).rev().map(|symbols| shorten(&text, symbols));
    cuts.find(|cut| text_width(cut, size) <= room).unwrap_or_default()
}

fn style(size: i32) -> TextStyle<'static> {
    (font::FAMILY, f64::from(size * UNITS) * SIZE_PER_EM).into_font().color(&INK)
}

impl<B: Backend> Canvas<B> {
    /// Writes text that is centred on a height, and cut to `room`.
    pub fn text(&self, text: &str, size: i32, (x, y): (i32, i32), side: HPos, room: i32) -> Drawn {
        let style = style(size).pos(Pos::new(side, VPos::Center));
        Ok(self.area.draw_text(&fitted(text, size, room), &style, (x * UNITS, y * UNITS))?)
    }

    /// Joins points that are given as shares of a panel's sides.
    pub fn line(&self, place: Place, shares: &[(f64, f64)], pen: ShapeStyle) -> Drawn {
        let corners: Vec<_> = shares.iter().map(|&share| place.at(share)).collect();
        Ok(self.area.draw(&PathElement::new(corners, pen))?)
    }

    /// Frames a panel, and draws those of its axes that are given: below it, to its left, and to
    /// its right. An upright axis comes with the room that it has.
    pub fn frame(
        &self,
        place: Place,
        below: Option<&Axis>,
        beside: Option<(&Axis, i32)>,
        side: HPos,
    ) -> Drawn {
        let (foot, flank) = (below.map_or(0, |_| FOOT - 8), beside.map_or(0, |(_, room)| room));
        let (left, position) = match side {
            HPos::Right => (place.left, LabelAreaPosition::Right),
            _ => (place.left - flank, LabelAreaPosition::Left),
        };
        let size = ((place.width + flank) * UNITS, (place.height + foot) * UNITS);
        let area = self.area.clone().shrink((left * UNITS, place.top * UNITS), size);
        let across = below.map_or(Ticks(Vec::new()), |axis| level_ticks(axis, place.width));
        let up = beside.map_or(Ticks(Vec::new()), |(axis, _)| upright_ticks(axis, place.height));
        let name = |axis: Option<&Axis>, room| axis.map(|axis| fitted(&axis.name, TEXT, room));
        ChartBuilder::on(&area)
            .x_label_area_size(foot * UNITS)
            .set_label_area_size(position, flank * UNITS)
            .build_cartesian_2d(across, up)?
            .configure_mesh()
            .disable_mesh()
            .set_all_tick_mark_size(TICK * UNITS)
            .axis_style(pen(INK, 1.0))
            .label_style(style(TEXT))
            .x_desc(name(below, place.width).unwrap_or_default())
            .y_desc(name(beside.map(|(axis, _)| axis), place.height).unwrap_or_default())
            .draw()?;
        // Half a pixel out, the frame is sharp, and covers no raster.
        let ((left, top), (right, bottom)) = (place.at((0.0, 1.0)), place.at((1.0, 0.0)));
        let half = UNITS / 2;
        let (left, top, right, bottom) = (left - half, top - half, right + half, bottom + half);
        // Not a rectangle, whose pen's width the SVG backend leaves out.
        let corners = [(left, top), (right, top), (right, bottom), (left, bottom), (left, top)];
        Ok(self.area.draw(&PathElement::new(corners, pen(INK, 1.0)))?)
    }
}
