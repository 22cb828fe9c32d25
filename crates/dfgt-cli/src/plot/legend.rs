//! The key to a picture's colours.

use plotters::style::RGBColor;
use plotters::style::text_anchor::HPos;

use super::canvas::{Backend, Canvas, Drawn, Place, TEXT, pen, text_width};

const LINE: i32 = 26;
const GAP: i32 = 14;
const KEY_WIDTH: i32 = 26;
const WIDEST_LABEL: i32 = 400;
const MOST_LINES: usize = 20;

/// It is not drawn if it has no labels.
#[derive(Debug, Clone, Default)]
pub struct Legend {
    pub heading: Option<String>,
    /// One for each series.
    pub labels: Vec<String>,
}

pub(super) fn colour(series: usize) -> RGBColor {
    let colour = colorous::CATEGORY10[series % Legend::COLOURS];
    RGBColor(colour.r, colour.g, colour.b)
}

impl Legend {
    /// So many series can be told apart.
    pub const COLOURS: usize = colorous::CATEGORY10.len();

    /// The room that it takes to the right of a panel.
    pub(super) fn room(&self) -> Option<i32> {
        let widths = self.labels.iter().chain(&self.heading).map(|text| text_width(text, TEXT));
        widths.max().map(|width| GAP + KEY_WIDTH + 10 + width.min(WIDEST_LABEL))
    }

    pub(super) fn draw(&self, canvas: &Canvas<impl Backend>, beside: Place) -> Drawn {
        let (left, mut top) = (beside.right() + GAP, beside.top);
        if let Some(heading) = &self.heading {
            canvas.text(heading, TEXT, (left, top + LINE / 2), HPos::Left, WIDEST_LABEL)?;
            top += LINE;
        }
        for (series, label) in self.labels.iter().take(MOST_LINES).enumerate() {
            let key = Place { left, top, width: KEY_WIDTH, height: LINE };
            canvas.line(key, &[(0.0, 0.5), (1.0, 0.5)], pen(colour(series), 3.0))?;
            canvas.text(
                label,
                TEXT,
                (key.right() + 8, top + LINE / 2),
                HPos::Left,
                WIDEST_LABEL,
            )?;
            top += LINE;
        }
        Ok(())
    }
}
