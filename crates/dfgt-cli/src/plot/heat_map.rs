//! Values over two axes, as colours.

use plotters::style::text_anchor::HPos;

use super::canvas::{Backend, Canvas, Drawn, FOOT, Place, Raster, flank};
use super::{Axis, HEAD, Layers, Legend, MARGIN, Marks};

/// A linear scale shows nothing below about this share of its top.
const FAINT: f64 = 0.05;
/// The scale is logarithmic if more than this share of the mass would be too faint to see. Of
/// a lone Gaussian, a twentieth would.
const MOST_MASS_HIDDEN: f64 = 0.1;
/// The share of the mass that may lie below the foot of a logarithmic scale.
const MASS_BELOW_FOOT: f64 = 0.002;
const MOST_DECADES: f64 = 6.0;
const BAR_GAP: i32 = 20;
const BAR_WIDTH: i32 = 22;

#[derive(Debug, Clone)]
pub struct ColourScale {
    pub axis: Axis,
    pub palette: Palette,
}

impl From<&Axis> for ColourScale {
    fn from(axis: &Axis) -> Self {
        Self { axis: axis.clone(), palette: Palette::Viridis }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Palette {
    /// From dark to bright, or from blue to red if there are negative values.
    Viridis,
    /// From white to blue, on which lines and points show.
    Blues,
}

/// Values on a grid that reaches from end to end of two axes. The second is fastest.
#[derive(Debug)]
pub struct Field {
    /// At least 2.
    pub sides: [usize; 2],
    pub values: Vec<f64>,
}

impl Field {
    /// A colour scale for fields' values: logarithmic if asked, or if their range calls for it.
    pub fn scale(values: &[f64], quantity: &str, logarithmic: bool) -> Axis {
        let mut values: Vec<f64> = values.iter().copied().filter(|v| v.is_finite()).collect();
        values.sort_unstable_by(f64::total_cmp);
        let (least, peak) = (*values.first().unwrap_or(&0.0), *values.last().unwrap_or(&0.0));
        if least < 0.0 || peak == 0.0 {
            let reach = if least < 0.0 { peak.max(-least) } else { 1.0 };
            return Axis::linear(quantity, if least < 0.0 { -reach } else { 0.0 }, reach);
        }
        let total: f64 = values.iter().map(|value| value / peak).sum();
        let level_above = |share: f64| {
            let mut mass = 0.0;
            let passes = |value: &&f64| {
                mass += *value / peak;
                mass >= share * total
            };
            values.iter().find(passes).map_or(peak, |&value| value)
        };
        if logarithmic || level_above(MOST_MASS_HIDDEN) < FAINT * peak {
            let foot = if logarithmic { least } else { level_above(MASS_BELOW_FOOT) };
            Axis::logarithmic(quantity, foot.max(peak * 0.1f64.powf(MOST_DECADES)), peak)
        } else {
            Axis::linear(quantity, 0.0, peak)
        }
    }

    /// Interpolates linearly, at shares of the two axes.
    fn at(&self, shares: [f64; 2]) -> f64 {
        let [(i, s), (j, t)] = [0, 1].map(|axis| {
            let position = shares[axis] * (self.sides[axis] - 1) as f64;
            let cell = (position as usize).min(self.sides[axis] - 2);
            (cell, position - cell as f64)
        });
        let along = |i: usize| {
            let pair = &self.values[i * self.sides[1] + j..];
            (1.0 - t) * pair[0] + t * pair[1]
        };
        (1.0 - s) * along(i) + s * along(i + 1)
    }

    pub(super) fn raster(&self, place: Place, scale: impl Into<ColourScale>) -> Raster {
        let scale = scale.into();
        raster(place, &scale, |shares| scale.axis.share(self.at(shares)))
    }
}

/// Colours each pixel by the share of `scale` that `share_at` gives for its centre.
fn raster(place: Place, scale: &ColourScale, share_at: impl Fn([f64; 2]) -> f64) -> Raster {
    /// The blues start from a tint, which this many levels fade to white.
    const FADE: usize = 8;
    let is_signed = !scale.axis.logarithmic && scale.axis.low < 0.0;
    let colours: [[u8; 3]; 256] = std::array::from_fn(|level| match scale.palette {
        _ if is_signed => colorous::RED_BLUE.eval_rational(255 - level, 256).into_array(),
        Palette::Viridis => colorous::VIRIDIS.eval_rational(level, 256).into_array(),
        Palette::Blues => {
            let fade = |part: u8| 255 - (usize::from(255 - part) * level.min(FADE) / FADE) as u8;
            colorous::BLUES.eval_rational(level, 256).into_array().map(fade)
        }
    });
    let centre = |pixel: i32, pixels: i32| (f64::from(pixel) + 0.5) / f64::from(pixels);
    let pixel = |index: i32| {
        let (across, down) = (index % place.width, index / place.width);
        let share = share_at([centre(across, place.width), 1.0 - centre(down, place.height)]);
        colours[usize::from((256.0 * share) as u8)]
    };
    Raster { place, pixels: (0..place.width * place.height).map(pixel).collect() }
}

/// The room to the right of a panel that its colour bar takes.
pub(super) fn bar_room(scale: &ColourScale, height: i32) -> i32 {
    BAR_GAP + BAR_WIDTH + flank(&scale.axis, height)
}

pub(super) fn colour_bar(
    canvas: &mut Canvas<impl Backend>,
    panel: Place,
    scale: &ColourScale,
) -> Drawn {
    let place = Place { left: panel.right() + BAR_GAP, width: BAR_WIDTH, ..panel };
    canvas.rasters.push(raster(place, scale, |[_, up]| up));
    canvas.frame(place, None, Some((&scale.axis, flank(&scale.axis, place.height))), HPos::Right)
}

#[derive(Debug)]
pub struct HeatMap {
    pub x: Axis,
    pub y: Axis,
    pub layers: Layers,
    /// For the layers' field. Without one, the legend takes its place.
    pub scale: Option<ColourScale>,
    pub legend: Legend,
}

impl HeatMap {
    /// The least and greatest height over width at which a panel keeps equal scales.
    pub const RATIOS: std::ops::RangeInclusive<f64> = 0.3..=1.25;

    /// The panel's sides in pixels. A map is in true proportion at its middle latitude. Other axes
    /// of like length may be a map's too, so they get equal scales.
    pub fn pixels(x: &Axis, y: &Axis) -> [i32; 2] {
        let ratio = y.span() / x.span();
        let ratio = match (x.marks, y.marks) {
            (Marks::Longitude, Marks::Latitude) => {
                (ratio / y.low.midpoint(y.high).to_radians().cos()).clamp(0.05, 20.0)
            }
            (Marks::Numbers, Marks::Numbers) if Self::RATIOS.contains(&ratio) => ratio,
            _ => return [880, 660],
        };
        let width = (760.0 / ratio).min(1200.0);
        [width as i32, (width * ratio) as i32]
    }

    fn place(&self) -> Place {
        let [width, height] = Self::pixels(&self.x, &self.y);
        Place { left: MARGIN + flank(&self.y, height), top: HEAD, width, height }
    }

    pub(super) fn size(&self) -> (i32, i32) {
        let place = self.place();
        let bar = self.scale.as_ref().map(|scale| bar_room(scale, place.height));
        (
            place.right() + bar.or(self.legend.room()).unwrap_or(MARGIN) + MARGIN,
            place.bottom() + FOOT,
        )
    }

    pub(super) fn draw(&self, canvas: &mut Canvas<impl Backend>) -> Drawn {
        let place = self.place();
        self.layers.draw(canvas, place, self.scale.as_ref())?;
        canvas.frame(place, Some(&self.x), Some((&self.y, place.left - MARGIN)), HPos::Left)?;
        match &self.scale {
            Some(scale) => colour_bar(canvas, place, scale),
            None => self.legend.draw(canvas, place),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn scale(values: Vec<f64>) -> Axis {
        Field::scale(&values, "", false)
    }

    #[test]
    fn the_scale_is_logarithmic_only_where_a_linear_one_would_hide_much() {
        let bell = (0..400).map(|i| (-f64::from(i) / 10.0).exp());
        assert!(!scale(bell.collect()).logarithmic);
        let spike = scale([vec![1.0], vec![0.001; 999]].concat());
        assert_eq!((spike.logarithmic, spike.low, spike.high), (true, -3.0, 0.0));
        let signed = scale(vec![-1.0, 0.0, 0.0, 4.0]);
        assert_eq!((signed.logarithmic, signed.low, signed.high), (false, -4.0, 4.0));
    }

    #[test]
    fn the_first_axis_runs_rightward_and_the_second_upward() {
        let field = Field { sides: [2, 2], values: vec![0.0, 0.0, 1.0, 0.0] };
        let place = Place { left: 0, top: 0, width: 2, height: 2 };
        let pixels = field.raster(place, &Axis::linear("", 0.0, 1.0)).pixels;
        assert_eq!((0..4).max_by_key(|&index| pixels[index][1]), Some(3));
    }
}
