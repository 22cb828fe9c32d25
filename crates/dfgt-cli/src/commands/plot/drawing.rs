//! From a scene to a figure.

use dfgt::{ArcUnit, Domain, Options};

use super::fit::Fit;
use super::scene::{Panel, Scene};
use crate::args::PlotArgs;
use crate::commands::explain::explain;
use crate::commands::meter::Meter;
use crate::commands::model::Estimate;
use crate::commands::peak::Peak;
use crate::commands::sampling::{RTOL, Samples, samples_needed};
use crate::failure::Result;
use crate::input::dates::{DAY, HOUR};
use crate::plot::{
    Axis, CURVE_PIXELS, ColourScale, Contour, Curve, Curves, Dot, Field, Figure, HeatMap, Layers,
    Legend, Marks, Pairs, Palette,
};

/// The shares of the mass within the thick and the thin contour.
pub const SHARES: [f64; 2] = [0.5, 0.95];
/// A contour in more pieces than this hides what it should show.
const MOST_PIECES: usize = 12;
/// The thin one may have more, in a panel that has the picture to itself.
const MOST_THIN_PIECES: usize = 25;
/// The thin contours of more groups are a tangle.
const MOST_GROUPS_WITH_BOTH: usize = 4;
/// Up to so many rows are shown one by one, as a rug or as dots.
const FEW_ROWS: usize = 500;
/// Of the mean density over the view, this share is too little to show on any scale.
const UNSEEN: f64 = 1e-6;

#[derive(Debug)]
pub struct Drawing<'a> {
    scene: &'a Scene,
    call: &'a PlotArgs,
    meter: &'a Meter,
    pub facts: Facts,
}

/// What came of drawing.
#[derive(Debug, Default)]
pub struct Facts {
    /// For up to two columns, each group's peak, as positions.
    pub peaks: Vec<Option<Peak>>,
    /// The name of the density that such a picture shows, and its factor on that of the peaks.
    pub unit: Option<(String, f64)>,
    pub is_widened: bool,
    /// Whether any panel has the contour for each of [`SHARES`].
    pub has_contours: [bool; 2],
    pub shows_rows: bool,
}

impl<'a> Drawing<'a> {
    pub fn new(scene: &'a Scene, call: &'a PlotArgs, meter: &'a Meter) -> Self {
        // One mark could not say how many rows it stands for.
        let shows_rows = scene.table.rows() <= FEW_ROWS && !scene.table.data.are_counts;
        let facts = Facts { shows_rows, ..Facts::default() };
        Self { scene, call, meter, facts }
    }

    pub fn figure(&mut self) -> Result<Figure> {
        let (panels, dim) = (&self.scene.panels, self.scene.views.len());
        let legend = self.legend();
        self.facts.unit = (dim <= 2).then(|| self.unit(&panels[0]));
        Ok(match dim {
            1 => Figure::Curves(Curves { legend, ..self.curves(&panels[0], CURVE_PIXELS)? }),
            2 => Figure::HeatMap(self.heat_map(&panels[0], legend)?),
            _ => {
                let pixels = Pairs::pixels(dim);
                let singles = panels[..dim].iter().map(|panel| self.curves(panel, pixels));
                let singles = singles.collect::<Result<_>>()?;
                let layers = panels[dim..].iter().map(|panel| self.layers(panel, [pixels; 2]));
                let layers = layers.collect::<Result<_>>()?;
                let mut pairs =
                    Pairs::new(singles, layers, "density", Palette::Blues, self.call.log);
                pairs.legend = legend;
                pairs.name_panels();
                if self.needs_linear_colours() {
                    pairs.make_scale_linear();
                }
                Figure::Pairs(pairs)
            }
        })
    }

    /// Where dots show the lone rows, a logarithmic scale would only make them look like clusters.
    fn needs_linear_colours(&self) -> bool {
        self.facts.shows_rows && !self.call.log
    }

    fn legend(&self) -> Legend {
        let table = &self.scene.table;
        let groups = table.groups.iter().filter(|_| table.grouped_by.is_some());
        let labels = groups.map(|group| format!("{} ({})", group.name, group.rows.len()));
        Legend {
            heading: table.grouped_by.as_ref().map(|name| format!("{name} (rows)")),
            labels: labels.collect(),
        }
    }

    fn axis(&self, axis: usize) -> Axis {
        let (table, (low, high)) = (&self.scene.table, self.scene.views[axis]);
        let marks = table.dimensions[axis].marks;
        let scale = if marks.is_logarithmic() { " (log scale)" } else { "" };
        Axis::linear(&(table.data.origin.axis_title(axis) + scale), low, high).marked(marks)
    }

    /// The name of a panel's density, and the factor that puts it in that unit.
    fn unit(&self, panel: &Panel) -> (String, f64) {
        if let Domain::Sphere(unit) = panel.fits[0].smoothing.domain {
            let square = if unit == ArcUnit::Degree {
                "square degree".into()
            } else {
                format!("{}²", unit.suffix())
            };
            return (format!("density per {square}"), 1.0);
        }
        let (mut name, mut factor) = (String::from("density"), 1.0);
        for axis in panel.axes.iter().map(|&axis| self.axis(axis)) {
            let (unit, length) = match axis.marks {
                Marks::Dates if axis.span() > 2000.0 * DAY => ("year", 365.25 * DAY),
                Marks::Dates if axis.span() > 3.0 * DAY => ("day", DAY),
                Marks::Dates | Marks::Times if axis.span() > HOUR => ("hour", HOUR),
                Marks::Dates | Marks::Times => ("second", 1.0),
                marks if marks.is_logarithmic() => ("factor of ten", 1.0),
                _ => continue,
            };
            name +=
                &if name.ends_with(unit) { " on each axis".into() } else { format!(" per {unit}") };
            factor *= length;
        }
        (name, factor)
    }

    fn curves(&mut self, panel: &Panel, pixels: i32) -> Result<Curves> {
        let (scene, axis, (name, factor)) = (self.scene, panel.axes[0], self.unit(panel));
        let mut curves = Vec::new();
        for (fit, group) in panel.fits.iter().zip(&scene.table.groups) {
            let (_, samples) = self.sample(fit, &panel.axes, &[2 * pixels])?;
            let values = samples.values.iter().map(|value| value * factor);
            let points = samples.site.nodes().iter().copied().zip(values).collect();
            let (low, high) = scene.views[axis];
            let rows = group.rows.iter().filter(|_| self.facts.shows_rows);
            let rug = rows.map(|&row| low + scene.share(row, axis) * (high - low)).collect();
            curves.push(Curve { points, rug });
        }
        Ok(Curves::of_values(self.axis(axis), &name, curves, self.call.log))
    }

    fn heat_map(&mut self, panel: &Panel, legend: Legend) -> Result<HeatMap> {
        let (x, y) = (self.axis(0), self.axis(1));
        let mut layers = self.layers(panel, HeatMap::pixels(&x, &y))?;
        let (name, factor) = self.unit(panel);
        let scale = layers.field.as_mut().map(|field| {
            field.values.iter_mut().for_each(|value| *value *= factor);
            let axis = if self.needs_linear_colours() {
                Axis::linear(&name, 0.0, field.values.iter().copied().fold(0.0, f64::max))
            } else {
                Field::scale(&field.values, &name, self.call.log)
            };
            ColourScale { axis, palette: Palette::Blues }
        });
        Ok(HeatMap { x, y, layers, scale, legend })
    }

    fn layers(&mut self, panel: &Panel, pixels: [i32; 2]) -> Result<Layers> {
        let scene = self.scene;
        let mut layers = Layers::default();
        let is_grouped = scene.table.grouped_by.is_some();
        for (index, (fit, group)) in panel.fits.iter().zip(&scene.table.groups).enumerate() {
            let series = is_grouped.then_some(index);
            let (sides, Samples { values, estimate, .. }) =
                self.sample(fit, &panel.axes, &pixels)?;
            let field = Field { sides: [sides[0], sides[1]], values };
            if !self.call.no_contours && !scene.table.is_lattice() {
                layers.contours.extend(self.contours(&field, &estimate, series)?);
            }
            let places = group.rows.iter().filter(|_| self.facts.shows_rows);
            let places = places.map(|&row| [0, 1].map(|at| scene.share(row, panel.axes[at])));
            let inside = places.filter(|shares| shares.iter().all(|s| (0.0..=1.0).contains(s)));
            layers.dots.extend(inside.map(|at| Dot { at: at.into(), series }));
            layers.field = (!is_grouped).then_some(field);
        }
        Ok(layers)
    }

    fn contours(
        &mut self,
        field: &Field,
        estimate: &Estimate,
        series: Option<usize>,
    ) -> Result<Vec<Contour>> {
        let Estimate::Density(estimate) = estimate else { return Ok(Vec::new()) };
        let table = &self.scene.table;
        let shares =
            if table.groups.len() > MOST_GROUPS_WITH_BOTH { &SHARES[..1] } else { &SHARES };
        let levels = estimate.levels(shares, &Options::new().rtol(RTOL));
        let levels = levels.map_err(|error| explain(error, &table.data.origin))?;
        let is_large = self.scene.views.len() == 2;
        let mut contours = Vec::new();
        for (index, level) in levels.into_iter().enumerate() {
            let lines = field.contour(level);
            let most_pieces = if is_large && index > 0 { MOST_THIN_PIECES } else { MOST_PIECES };
            // A group has nothing but its thick contour to show for it.
            if !lines.is_empty() && (lines.len() <= most_pieces || (series.is_some() && index == 0))
            {
                self.facts.has_contours[index] = true;
                contours.push(Contour { lines, is_thick: index == 0, series });
            }
        }
        Ok(contours)
    }

    /// The sides of a grid over the view, and a fit's values on it.
    fn sample(
        &mut self,
        fit: &Fit,
        axes: &[usize],
        pixels: &[i32],
    ) -> Result<(Vec<usize>, Samples)> {
        let (scene, Fit { model, smoothing }) = (self.scene, fit);
        let grid = Vec::from_iter(axes.iter().enumerate().map(|(at, &axis)| {
            let needed = samples_needed(model.kernel, scene.views[axis], smoothing.narrowest(at));
            (scene.views[axis], needed.min(pixels[at] as usize))
        }));
        let mut options = Options::new().rtol(RTOL);
        let in_a_unit = match smoothing.domain {
            Domain::Sphere(unit) => unit.in_a_degree(),
            _ => 1.0,
        };
        let area: f64 = grid.iter().map(|((low, high), _)| (high - low) * in_a_unit).product();
        if !self.call.log && self.call.range.is_empty() && (UNSEEN / area).is_finite() {
            options = options.atol(UNSEEN / area);
        }
        let samples =
            Samples::take(model, smoothing, &grid, &self.meter.watch(options, "drawing".into()))?;
        self.facts.is_widened |= samples.is_widened;
        if axes.len() == scene.views.len() {
            let limits = Vec::from_iter(scene.table.dimensions.iter().map(|d| d.limits()));
            self.facts.peaks.push(Peak::search(model, smoothing, &samples, &limits)?);
        }
        Ok((grid.iter().map(|&(_, side)| side).collect(), samples))
    }
}
