//! Text as outlines, from a font that is compiled in.

use std::sync::LazyLock;

use tiny_skia::{Path, PathBuilder};
use ttf_parser::{Face, GlyphId, OutlineBuilder};

/// What an SVG asks its viewer for: the font that it was laid out with, or one that is no wider.
pub const FAMILY: &str = "DejaVu Sans, Helvetica, Arial, sans-serif";

static FACE: LazyLock<Face<'static>> = LazyLock::new(|| {
    Face::parse(dejavu::sans::regular(), 0).expect("the font that is compiled in is sound")
});

/// Whether the font has every symbol of the text.
pub fn covers(text: &str) -> bool {
    text.chars().all(|symbol| FACE.glyph_index(symbol).is_some())
}

/// In units of the font's size.
pub fn width(text: &str) -> f32 {
    glyphs(text).map(|(_, advance)| advance).sum()
}

/// In units of the font's size, from the start of the baseline, with y downward.
pub fn outline(text: &str) -> Option<Path> {
    let mut pen = Pen { path: PathBuilder::new(), start: 0.0 };
    for (glyph, advance) in glyphs(text) {
        FACE.outline_glyph(glyph, &mut pen);
        pen.start += advance;
    }
    pen.path.finish()
}

fn glyphs(text: &str) -> impl Iterator<Item = (GlyphId, f32)> {
    let glyphs = text.chars().map(|symbol| FACE.glyph_index(symbol).unwrap_or_default());
    glyphs.map(|glyph| (glyph, ems(FACE.glyph_hor_advance(glyph).unwrap_or(0).into())))
}

fn ems(font_units: f32) -> f32 {
    font_units / f32::from(FACE.units_per_em())
}

struct Pen {
    path: PathBuilder,
    /// Where the current glyph starts.
    start: f32,
}

impl Pen {
    fn at(&self, x: f32, y: f32) -> (f32, f32) {
        (self.start + ems(x), -ems(y))
    }
}

impl OutlineBuilder for Pen {
    fn move_to(&mut self, x: f32, y: f32) {
        let (x, y) = self.at(x, y);
        self.path.move_to(x, y);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        let (x, y) = self.at(x, y);
        self.path.line_to(x, y);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        let ((x1, y1), (x, y)) = (self.at(x1, y1), self.at(x, y));
        self.path.quad_to(x1, y1, x, y);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        let ((x1, y1), (x2, y2), (x, y)) = (self.at(x1, y1), self.at(x2, y2), self.at(x, y));
        self.path.cubic_to(x1, y1, x2, y2, x, y);
    }

    fn close(&mut self) {
        self.path.close();
    }
}
