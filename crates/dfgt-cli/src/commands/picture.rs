//! Sampling a model for a picture of it.

use dfgt::{Domain, Options};

use super::axes::{marks, show};
use super::meter::Meter;
use super::model::{Model, Quantity};
use super::peak::Peak;
use super::sampling::{RTOL, Samples, samples_needed};
use super::smoothing::Smoothing;
use crate::args::{Evaluation, Span};
use crate::console::{count, list, rounded, say, warn};
use crate::failure::Result;
use crate::plot::{
    Axis, CURVE_PIXELS, Curve, Curves, Field, Figure, HeatMap, Legend, Pairs, Palette, Picture,
};

#[derive(Debug)]
pub struct Artist<'a> {
    model: &'a Model,
    extent: Vec<Span>,
    call: &'a Evaluation,
    meter: &'a Meter,
    /// The peak of each estimate whose curve or heat map shows all the axes.
    pub peaks: Vec<String>,
    /// Whether a kernel was too narrow for the samples, and was drawn wider.
    widened: bool,
}

impl<'a> Artist<'a> {
    pub fn new(
        model: &'a Model,
        extent: Vec<Span>,
        call: &'a Evaluation,
        meter: &'a Meter,
    ) -> Self {
        Self { model, extent, call, meter, peaks: Vec::new(), widened: false }
    }

    pub fn picture(&mut self, smoothings: &[Smoothing]) -> Result<Picture> {
        let figure = match self.extent.len() {
            1 => Figure::Curves(self.curves(0, CURVE_PIXELS, smoothings)?),
            2 => Figure::HeatMap(self.heat_map(&smoothings[0])?),
            _ => Figure::Pairs(self.pairs(smoothings)?),
        };
        if self.widened {
            say("the picture widens the kernel to its own resolution; --range zooms in");
        }
        let (points, kernel) = (count(self.model.origin.points(), "point"), self.model.kernel);
        let mut title = format!("{points}, {kernel} kernel");
        if let [smoothing] = smoothings {
            title += &format!(", bandwidth {}", smoothing.describe(&self.model.origin));
        }
        Ok(Picture { title, figure, caption: Vec::new() })
    }

    fn axis(&self, axis: usize, domain: &Domain) -> Axis {
        let ((low, high), origin) = (self.extent[axis], &self.model.origin);
        Axis::linear(&origin.axis_title(axis), low, high).marked(marks(origin, domain, axis))
    }

    fn curves(&mut self, axis: usize, pixels: i32, smoothings: &[Smoothing]) -> Result<Curves> {
        let (mut curves, mut legend) = (Vec::new(), Legend::default());
        for smoothing in smoothings {
            let (_, Samples { site, values, .. }) = self.sample([axis], [2 * pixels], smoothing)?;
            let points = site.nodes().iter().copied().zip(values).collect();
            curves.push(Curve { points, rug: Vec::new() });
            if smoothings.len() > 1 {
                legend.labels.push(format!("h = {}", smoothing.describe(&self.model.origin)));
            }
        }
        let (x, quantity) = (self.axis(axis, &smoothings[0].domain), self.model.quantity.name());
        Ok(Curves { legend, ..Curves::of_values(x, quantity, curves, self.call.log) })
    }

    fn heat_map(&mut self, smoothing: &Smoothing) -> Result<HeatMap> {
        let [x, y] = [0, 1].map(|axis| self.axis(axis, &smoothing.domain));
        let (sides, Samples { values, .. }) =
            self.sample([0, 1], HeatMap::pixels(&x, &y), smoothing)?;
        let scale = Field::scale(&values, self.model.quantity.name(), self.call.log);
        let layers = Field { sides, values }.into();
        Ok(HeatMap { x, y, layers, scale: Some((&scale).into()), legend: Legend::default() })
    }

    fn pairs(&mut self, smoothings: &[Smoothing]) -> Result<Pairs> {
        let (dim, shown) = (self.extent.len(), self.extent.len().min(Pairs::MOST_AXES));
        if shown < dim {
            warn(format!(
                "the picture shows the first {shown} of {dim} columns; --columns chooses"
            ));
        }
        let pixels = Pairs::pixels(shown);
        let singles =
            (0..shown).map(|axis| self.curves(axis, pixels, smoothings)).collect::<Result<_>>()?;
        let field = |axes| {
            let (sides, samples) = self.sample(axes, [pixels; 2], &smoothings[0])?;
            Ok(Field { sides, values: samples.values }.into())
        };
        let fields = Pairs::below(shown).map(field).collect::<Result<_>>()?;
        Ok(Pairs::new(singles, fields, self.model.quantity.name(), Palette::Viridis, self.call.log))
    }

    /// The sides of a grid over some axes, and the values on it with the other axes ignored.
    fn sample<const D: usize>(
        &mut self,
        axes: [usize; D],
        pixels: [i32; D],
        smoothing: &Smoothing,
    ) -> Result<([usize; D], Samples)> {
        let smoothing = smoothing.over(&axes);
        let sides: [usize; D] = std::array::from_fn(|at| {
            let needed =
                samples_needed(self.model.kernel, self.extent[axes[at]], smoothing.narrowest(at));
            self.call.grid.unwrap_or(needed).min(pixels[at] as usize)
        });
        let grid: [_; D] = std::array::from_fn(|at| (self.extent[axes[at]], sides[at]));
        let options = self.meter.watch(Options::new().rtol(RTOL), "drawing".into());
        let shadow = self.model.over(&axes, &smoothing.widths)?;
        let samples = Samples::take(&shadow, &smoothing, &grid, &options)?;
        self.widened |= samples.is_widened;
        if D == self.extent.len() && self.model.quantity != Quantity::Cdf {
            let peak = match samples.shows_peak {
                true => Peak::among(&samples),
                false => Peak::search(&shadow, &smoothing, &samples, &self.extent)?,
            };
            self.peaks.push(self.describe(peak, &smoothing));
        }
        Ok((sides, samples))
    }

    fn describe(&self, peak: Option<Peak>, smoothing: &Smoothing) -> String {
        let Some(Peak { value, at }) = peak else { return "beyond a 64-bit float".into() };
        let place = at.iter().enumerate().map(|(index, &x)| {
            let axis = self.axis(index, &smoothing.domain);
            // A narrow peak needs more digits than its picture does.
            let span = axis.span().min(100.0 * smoothing.widths[index]);
            let name = self.model.origin.axis_name(index);
            format!("{} = {}", name.escape_debug(), show(axis.marks, x, span))
        });
        format!("{} at {}", rounded(value, 3), list(place))
    }
}
