//! Pictures, as PNG or SVG. This module knows nothing of kernels: it draws the values it is given.

mod axis;
mod bitmap;
mod canvas;
mod contour;
mod curves;
mod font;
mod heat_map;
mod layers;
mod legend;
mod marks;
mod pairs;
mod svg;

use std::path::Path;

use plotters::coord::Shift;
use plotters::prelude::DrawingArea;
use plotters::style::text_anchor::HPos;

pub use axis::Axis;
pub use curves::{Curve, Curves, WIDTH as CURVE_PIXELS};
pub use heat_map::{ColourScale, Field, HeatMap, Palette};
pub use layers::{Contour, Dot, Layers};
pub use legend::Legend;
pub use marks::Marks;
pub use pairs::Pairs;

use crate::console::{quote, warn};
use crate::failure::{Failure, Result};
use crate::input::has_extension;
use canvas::{Backend, CAPTION, Canvas, Drawn, Raster, TITLE, text_width};

/// The room for the title, and the empty edge, in pixels.
const HEAD: i32 = 56;
const MARGIN: i32 = 16;
const CAPTION_LINE: i32 = 21;

#[derive(Debug)]
pub struct Picture {
    pub title: String,
    pub figure: Figure,
    /// Sentences for below the figure.
    pub caption: Vec<String>,
}

#[derive(Debug)]
pub enum Figure {
    Curves(Curves),
    HeatMap(HeatMap),
    Pairs(Pairs),
}

impl Picture {
    /// The content of a file, in the format that its extension names. `names` are the words in the
    /// picture that came from the user.
    pub fn render(&self, path: &Path, names: &[String]) -> Result<Vec<u8>> {
        let rendered = if has_extension(path, "svg") {
            svg::render(self)
        } else {
            if let Some(name) = names.iter().find(|name| !font::covers(name)) {
                warn(format!("the PNG's font lacks symbols of {}; an SVG keeps them", quote(name)));
            }
            bitmap::render(self)
        };
        rendered.map_err(|cause| Failure::Data(format!("cannot draw {}: {cause}", path.display())))
    }

    fn size(&self) -> (i32, i32) {
        let (width, height) = self.figure_size();
        match self.caption_lines().len() as i32 {
            0 => (width, height),
            lines => (width, height + lines * CAPTION_LINE + MARGIN),
        }
    }

    fn caption_lines(&self) -> Vec<String> {
        let room = self.figure_size().0 - 2 * MARGIN;
        let mut lines: Vec<String> = Vec::new();
        for word in self.caption.iter().flat_map(|sentence| sentence.split(' ')) {
            match lines.last_mut() {
                Some(line) if text_width(&format!("{line} {word}"), CAPTION) <= room => {
                    *line += &format!(" {word}");
                }
                _ => lines.push(word.to_owned()),
            }
        }
        lines
    }

    fn figure_size(&self) -> (i32, i32) {
        match &self.figure {
            Figure::Curves(curves) => curves.size(),
            Figure::HeatMap(map) => map.size(),
            Figure::Pairs(pairs) => pairs.size(),
        }
    }

    /// Draws all but the background and the rasters, which it returns.
    fn draw(&self, area: DrawingArea<impl Backend, Shift>) -> Drawn<Vec<Raster>> {
        let (mut canvas, (width, height)) =
            (Canvas { area, rasters: Vec::new() }, self.figure_size());
        canvas.text(&self.title, TITLE, (width / 2, HEAD / 2), HPos::Center, width - 2 * MARGIN)?;
        match &self.figure {
            Figure::Curves(curves) => curves.draw(&canvas)?,
            Figure::HeatMap(map) => map.draw(&mut canvas)?,
            Figure::Pairs(pairs) => pairs.draw(&mut canvas)?,
        }
        for (index, line) in (0..).zip(self.caption_lines()) {
            let start = (MARGIN, height + index * CAPTION_LINE + CAPTION_LINE / 2);
            canvas.text(&line, CAPTION, start, HPos::Left, width - 2 * MARGIN)?;
        }
        canvas.area.present()?;
        Ok(canvas.rasters)
    }
}
