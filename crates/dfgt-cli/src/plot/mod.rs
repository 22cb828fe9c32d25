//! Pictures, as PNG or SVG. This module knows nothing of kernels: it draws the values it is given.

mod axis;
mod bitmap;
mod canvas;
mod curves;
mod font;
mod heat_map;
mod pairs;
mod svg;

use std::path::Path;

use plotters::coord::Shift;
use plotters::prelude::{DrawingArea, WHITE};
use plotters::style::text_anchor::HPos;

pub use axis::Axis;
pub use curves::{Curve, Curves, WIDTH as CURVE_PIXELS};
pub use heat_map::{Field, HeatMap};
pub use pairs::Pairs;

use crate::console::{quote, warn};
use crate::failure::{Failure, Result};
use crate::input::has_extension;
use canvas::{Backend, Canvas, Drawn, Raster, TITLE};

/// The room for the title, and the empty edge, in pixels.
const HEAD: i32 = 56;
const MARGIN: i32 = 16;

#[derive(Debug)]
pub struct Picture {
    pub title: String,
    pub figure: Figure,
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
        match &self.figure {
            Figure::Curves(curves) => curves.size(),
            Figure::HeatMap(map) => map.size(),
            Figure::Pairs(pairs) => pairs.size(),
        }
    }

    fn draw(&self, area: DrawingArea<impl Backend, Shift>) -> Drawn<Vec<Raster>> {
        area.fill(&WHITE)?;
        let (mut canvas, width) = (Canvas { area, rasters: Vec::new() }, self.size().0);
        canvas.text(&self.title, TITLE, (width / 2, HEAD / 2), HPos::Center, width - 2 * MARGIN)?;
        match &self.figure {
            Figure::Curves(curves) => curves.draw(&canvas)?,
            Figure::HeatMap(map) => map.draw(&mut canvas)?,
            Figure::Pairs(pairs) => pairs.draw(&mut canvas)?,
        }
        canvas.area.present()?;
        Ok(canvas.rasters)
    }
}
