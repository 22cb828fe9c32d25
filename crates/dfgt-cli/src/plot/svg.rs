//! SVG. Lines and text stay as they are; each heat map is an image inside the file.

use base64::prelude::{BASE64_STANDARD, Engine};
use plotters::prelude::{IntoDrawingArea, SVGBackend};

use super::canvas::{Drawn, UNITS};
use super::{Picture, bitmap};

pub fn render(picture: &Picture) -> Drawn<Vec<u8>> {
    let (width, height) = picture.size();
    let (across, down) = ((width * UNITS) as u32, (height * UNITS) as u32);
    let mut drawn = String::new();
    let backend = SVGBackend::with_string(&mut drawn, (across, down));
    let rasters = picture.draw(backend.into_drawing_area())?;
    // The backend knows one size only, and cannot embed an image, so the root element is our own.
    let inside = drawn.split_once('>').and_then(|(_, rest)| rest.rsplit_once("</svg>"));
    let (shapes, _) = inside.ok_or("the drawing has no root element")?;
    let mut svg = format!(
        "<svg width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {across} {down}\" \
         xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\">\n\
         <rect width=\"{across}\" height=\"{down}\" fill=\"white\"/>\n"
    );
    for raster in rasters {
        let place = raster.place;
        let [x, y, w, h] = [place.left, place.top, place.width, place.height].map(|p| p * UNITS);
        let image = BASE64_STANDARD.encode(bitmap::encode(&raster.pixels, place.width)?);
        svg += &format!(
            "<image x=\"{x}\" y=\"{y}\" width=\"{w}\" height=\"{h}\" \
             xlink:href=\"data:image/png;base64,{image}\"/>\n"
        );
    }
    Ok((svg + shapes + "</svg>\n").into_bytes())
}
