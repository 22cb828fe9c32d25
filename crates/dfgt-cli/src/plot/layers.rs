//! What lies in a panel over two axes: colours, then points, then contours.

use plotters::prelude::*;

use super::Field;
use super::canvas::{Backend, Canvas, Drawn, INK, Place, UNITS, pen};
use super::contour::Line;
use super::heat_map::ColourScale;
use super::legend::colour;

/// Of contours over colours. It stands out from any blue.
const CONTOUR: RGBColor = RGBColor(217, 95, 2);

#[derive(Debug, Default)]
pub struct Layers {
    pub field: Option<Field>,
    pub dots: Vec<Dot>,
    pub contours: Vec<Contour>,
}

#[derive(Debug)]
pub struct Dot {
    /// As shares of the panel's sides.
    pub at: (f64, f64),
    /// Its entry in the legend, if there is one.
    pub series: Option<usize>,
}

#[derive(Debug)]
pub struct Contour {
    pub lines: Vec<Line>,
    pub is_thick: bool,
    pub series: Option<usize>,
}

impl From<Field> for Layers {
    fn from(field: Field) -> Self {
        Self { field: Some(field), ..Self::default() }
    }
}

impl Layers {
    pub(super) fn draw(
        &self,
        canvas: &mut Canvas<impl Backend>,
        place: Place,
        scale: Option<&ColourScale>,
    ) -> Drawn {
        if let Some((field, scale)) = self.field.as_ref().zip(scale) {
            canvas.rasters.push(field.raster(place, scale.clone()));
        }
        let is_small = place.width.max(place.height) < 400;
        let (radius, thick, thin) = if is_small { (1.4, 1.6, 0.8) } else { (2.0, 2.0, 1.0) };
        for dot in &self.dots {
            let style = dot.series.map_or(INK, colour).mix(0.5).filled();
            let radius = (radius * f64::from(UNITS)) as i32;
            canvas.area.draw(&Circle::new(place.at(dot.at), radius, style))?;
        }
        for contour in &self.contours {
            let width = if contour.is_thick { thick } else { thin };
            let pen = pen(contour.series.map_or(CONTOUR, colour), width);
            contour.lines.iter().try_for_each(|line| canvas.line(place, line, pen))?;
        }
        Ok(())
    }
}
