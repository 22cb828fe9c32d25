//! A backend for plotters that smooths its edges, which the stock one does not, and writes PNG.

use std::convert::Infallible;

use plotters::prelude::IntoDrawingArea;
use plotters_backend::text_anchor::{HPos, VPos};
use plotters_backend::{
    BackendColor, BackendCoord, BackendStyle, BackendTextStyle, DrawingBackend, DrawingErrorKind,
    FontTransform,
};
use tiny_skia::{FillRule, LineJoin, Paint, Path, PathBuilder, Pixmap, Stroke, Transform};

use super::canvas::{Drawn, SIZE_PER_EM, UNITS};
use super::{Picture, font};

const TO_PIXELS: f32 = 1.0 / UNITS as f32;

pub fn render(picture: &Picture) -> Drawn<Vec<u8>> {
    let (width, height) = picture.size();
    let mut pixmap = Pixmap::new(width as u32, height as u32).ok_or("the picture has no area")?;
    let rasters = picture.draw(Backend(&mut pixmap).into_drawing_area())?;
    let mut pixels = vec![[u8::MAX; 3]; pixmap.pixels().len()];
    for raster in rasters {
        let rows = raster.pixels.chunks_exact(raster.place.width as usize);
        for (row, y) in rows.zip(raster.place.top..) {
            pixels[(y * width + raster.place.left) as usize..][..row.len()].copy_from_slice(row);
        }
    }
    for (under, over) in pixels.iter_mut().zip(pixmap.pixels()) {
        // The drawing's colours are multiplied by their opacity already.
        let showing = u16::from(u8::MAX - over.alpha());
        for (under, over) in under.iter_mut().zip([over.red(), over.green(), over.blue()]) {
            *under = over.saturating_add((u16::from(*under) * showing / 255) as u8);
        }
    }
    encode(&pixels, width)
}

pub fn encode(pixels: &[[u8; 3]], width: i32) -> Drawn<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut encoder =
        png::Encoder::new(&mut bytes, width as u32, pixels.len() as u32 / width as u32);
    encoder.set_color(png::ColorType::Rgb);
    // There are few colours, and their runs compress better than their differences.
    encoder.set_filter(png::FilterType::NoFilter);
    encoder.set_compression(png::Compression::Default);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(pixels.as_flattened())?;
    writer.finish()?;
    Ok(bytes)
}

struct Backend<'a>(&'a mut Pixmap);

type Done = Result<(), DrawingErrorKind<Infallible>>;

fn paint(colour: BackendColor) -> Paint<'static> {
    let (mut paint, (red, green, blue)) = (Paint::default(), colour.rgb);
    paint.set_color_rgba8(red, green, blue, (255.0 * colour.alpha) as u8);
    paint
}

fn polyline(corners: impl IntoIterator<Item = BackendCoord>) -> Option<Path> {
    let mut path = PathBuilder::new();
    for (x, y) in corners {
        let step = if path.is_empty() { PathBuilder::move_to } else { PathBuilder::line_to };
        step(&mut path, x as f32, y as f32);
    }
    path.finish()
}

impl Backend<'_> {
    fn shape(&mut self, path: Option<Path>, style: &impl BackendStyle, filled: bool) -> Done {
        let Some(path) = path else { return Ok(()) };
        let (paint, scale) = (paint(style.color()), Transform::from_scale(TO_PIXELS, TO_PIXELS));
        if filled {
            self.0.fill_path(&path, &paint, FillRule::Winding, scale, None);
        } else {
            let width = style.stroke_width() as f32;
            let stroke = Stroke { width, line_join: LineJoin::Round, ..Stroke::default() };
            self.0.stroke_path(&path, &paint, &stroke, scale, None);
        }
        Ok(())
    }
}

impl DrawingBackend for Backend<'_> {
    type ErrorType = Infallible;

    fn get_size(&self) -> (u32, u32) {
        (self.0.width() * UNITS as u32, self.0.height() * UNITS as u32)
    }

    fn ensure_prepared(&mut self) -> Done {
        Ok(())
    }

    fn present(&mut self) -> Done {
        Ok(())
    }

    fn draw_pixel(&mut self, (x, y): BackendCoord, colour: BackendColor) -> Done {
        self.draw_rect((x, y), (x + 1, y + 1), &colour, true)
    }

    fn draw_line<S: BackendStyle>(
        &mut self,
        from: BackendCoord,
        to: BackendCoord,
        style: &S,
    ) -> Done {
        self.draw_path([from, to], style)
    }

    fn draw_rect<S: BackendStyle>(
        &mut self,
        (left, top): BackendCoord,
        (right, bottom): BackendCoord,
        style: &S,
        filled: bool,
    ) -> Done {
        let corners = [(left, top), (right, top), (right, bottom), (left, bottom), (left, top)];
        self.shape(polyline(corners), style, filled)
    }

    fn draw_path<S: BackendStyle, I: IntoIterator<Item = BackendCoord>>(
        &mut self,
        corners: I,
        style: &S,
    ) -> Done {
        self.shape(polyline(corners), style, false)
    }

    fn fill_polygon<S: BackendStyle, I: IntoIterator<Item = BackendCoord>>(
        &mut self,
        corners: I,
        style: &S,
    ) -> Done {
        self.shape(polyline(corners), style, true)
    }

    fn draw_circle<S: BackendStyle>(
        &mut self,
        (x, y): BackendCoord,
        radius: u32,
        style: &S,
        filled: bool,
    ) -> Done {
        self.shape(PathBuilder::from_circle(x as f32, y as f32, radius as f32), style, filled)
    }

    /// Places text where the SVG backend does.
    fn draw_text<S: BackendTextStyle>(&mut self, text: &str, style: &S, at: BackendCoord) -> Done {
        let leftward = match style.anchor().h_pos {
            HPos::Left => 0.0,
            HPos::Center => font::width(text) / 2.0,
            HPos::Right => font::width(text),
        };
        let downward = match style.anchor().v_pos {
            VPos::Top => 0.76,
            VPos::Center => 0.27,
            VPos::Bottom => -0.27,
        };
        let degrees = match style.transform() {
            FontTransform::None => 0.0,
            FontTransform::Rotate90 => 90.0,
            FontTransform::Rotate180 => 180.0,
            FontTransform::Rotate270 => 270.0,
        };
        let em = (style.size() / SIZE_PER_EM) as f32;
        let placing = Transform::from_translate(-leftward, downward)
            .post_scale(em, em)
            .post_rotate(degrees)
            .post_translate(at.0 as f32, at.1 as f32);
        self.shape(
            font::outline(text).and_then(|path| path.transform(placing)),
            &style.color(),
            true,
        )
    }
}
