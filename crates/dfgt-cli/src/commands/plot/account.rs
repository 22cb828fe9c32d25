//! What `plot` says of its picture: below it, on standard error, and as JSON.

use dfgt::{ArcUnit, Axis as Rule, Domain};
use serde_json::{Value, json};

use super::drawing::{Facts, SHARES};
use super::fit::Fit;
use super::scene::Scene;
use crate::args::{BandwidthArg, PlotArgs};
use crate::commands::axes::show;
use crate::commands::peak::Peak;
use crate::console::{count, exact, list, rounded};
use crate::plot::Marks;

#[derive(Debug)]
pub struct Account<'a> {
    pub scene: &'a Scene,
    pub facts: &'a Facts,
    pub call: &'a PlotArgs,
}

impl Account<'_> {
    /// The decisions, each with the flag that overrules it.
    pub fn notes(&self) -> Vec<String> {
        let (table, call) = (&self.scene.table, self.call);
        let mut notes = Vec::new();
        if table.is_map() && !call.domain.sphere {
            notes.push(
                "map: longitude and latitude, on the sphere; --no-sphere or --columns changes it"
                    .into(),
            );
        }
        let columns = |describe: &dyn Fn(Marks, Rule) -> Option<String>| {
            let each = table.dimensions.iter().enumerate().filter_map(|(axis, dimension)| {
                Some(format!(
                    "{}{}",
                    table.data.origin.column(axis),
                    describe(dimension.marks, dimension.rule)?
                ))
            });
            Some(list(each)).filter(|text| !text.is_empty() && !table.is_map())
        };
        let logarithmic = columns(&|marks, _| marks.is_logarithmic().then(String::new));
        notes.extend(
            logarithmic.map(|columns| format!("log axis: {columns}; --axes linear undoes it")),
        );
        let limited = columns(&|_, rule| match rule {
            Rule::Support { low, high } if call.domain.support.is_empty() => {
                let ends = [low, high].into_iter().filter(|end| end.is_finite());
                Some(format!(" at {}", Vec::from_iter(ends.map(exact)).join(" and ")))
            }
            _ => None,
        });
        notes.extend(limited.map(|columns| format!("limit: {columns}; --support : removes it")));
        let wraps = |rule| matches!(rule, Rule::Period { .. }) && call.domain.period.is_empty();
        let periodic = columns(&|_, rule| wraps(rule).then(String::new));
        notes.extend(
            periodic.map(|columns| format!("wraps around: {columns}; --period : undoes it")),
        );
        if let BandwidthArg::Chosen(method) = call.bandwidth {
            let flag = if self.is_adaptive() { "--no-adaptive" } else { "--adaptive" };
            notes.push(format!(
                "bandwidth: {} ({method}); --bandwidth and {flag} change it",
                self.bandwidth()
            ));
        }
        notes.extend(self.outside().map(|outside| format!("view: {outside}; --range sets it")));
        if self.facts.is_widened {
            notes.push(
                "the picture widens the kernel to its own resolution; --range zooms in".into(),
            );
        }
        if let Some(Peak { value, at }) = self.peak() {
            let place = at.iter().enumerate().map(|(axis, &x)| {
                let (marks, (low, high)) = (table.dimensions[axis].marks, self.scene.views[axis]);
                show(marks, x, if marks.is_logarithmic() { x } else { high - low })
            });
            let (name, factor) =
                self.facts.unit.as_ref().map_or(("", 1.0), |(name, factor)| (name, *factor));
            let unit = name.trim_start_matches("density");
            notes.push(format!("peak: {}{unit} at {}", rounded(value * factor, 3), list(place)));
        }
        notes
    }

    /// What a reader of the picture alone needs to know.
    pub fn caption(&self) -> Vec<String> {
        let (table, facts, dim) = (&self.scene.table, self.facts, self.scene.views.len());
        let kernel = self.call.common.kernel;
        let mut caption = vec![format!(
            "Density estimate with the {kernel} kernel, bandwidth {}.",
            self.bandwidth()
        )];
        if table.data.weights.is_some() {
            let verb = if table.data.are_counts { "repeated as given" } else { "weighted" };
            caption.push(format!(
                "Rows are {verb} by {}.",
                table.weighted_by.as_deref().unwrap_or("a second file")
            ));
        }
        if table.is_lattice() {
            caption.push(
                "The rows lie on a regular grid, so this shows only where it was laid.".into(),
            );
        }
        if table.grouped_by.is_some() {
            caption.push("Each group has a mass of 1.".into());
        }
        let [thick, thin] = SHARES.map(|share| 100.0 * share);
        caption.extend(match facts.has_contours {
            [true, true] => {
                Some(format!("Contours hold {thick}% (thick) and {thin}% (thin) of the mass."))
            }
            [true, false] => Some(format!("Contours hold {thick}% of the mass.")),
            [false, true] => Some(format!("Contours hold {thin}% of the mass.")),
            [false, false] => None,
        });
        if facts.is_widened {
            caption.push("Kernels narrower than a pixel are drawn wider.".into());
        }
        if facts.shows_rows {
            caption.push(format!("Each {} is a row.", if dim == 1 { "tick" } else { "dot" }));
        }
        for (axis, dimension) in table.dimensions.iter().enumerate() {
            if let Some((value, share)) = dimension.heap {
                let (name, value) = (
                    table.data.origin.axis_name(axis),
                    show(dimension.marks, value, value.abs() * 1e-3),
                );
                caption.push(format!(
                    "{name} is exactly {value} in {:.0}% of the rows.",
                    100.0 * share
                ));
            }
        }
        caption.extend(self.outside().map(|outside| format!("{outside}.")));
        let origin = &table.data.origin;
        let omissions = [
            (origin.dropped.len(), "with a missing or unreadable cell"),
            (origin.points() - table.rows(), "of other groups"),
        ];
        for (rows, reason) in omissions.into_iter().filter(|&(rows, _)| rows > 0) {
            caption.push(format!("Left out: {} {reason}.", count(rows, "row")));
        }
        caption
    }

    pub fn to_json(&self, picture: &str) -> Value {
        let (scene, table) = (self.scene, &self.scene.table);
        let ranges = table.dimensions.iter().zip(&scene.views).enumerate().map(
            |(axis, (dimension, &(low, high)))| {
                let given = self.call.range.get(axis).or(self.call.range.first());
                given.map_or([low, high].map(|end| dimension.marks.value(end)), |&given| {
                    given.into()
                })
            },
        );
        let peak = |peak: Option<Peak>| {
            peak.map(|Peak { value, at }| json!({ "density": value, "at": at }))
        };
        let groups = table.groups.iter().enumerate().map(|(index, group)| {
            let found =
                self.facts.peaks.get(index).cloned().flatten().map(|peak| self.in_values(peak));
            json!({ "name": group.name, "rows": group.rows.len(), "peak": peak(found) })
        });
        let kinds = table
            .dimensions
            .iter()
            .map(|d| if d.marks.is_logarithmic() { "log" } else { "linear" });
        json!({
            "adaptive": self.is_adaptive(),
            "axes": Vec::from_iter(kinds),
            "bandwidth": self.only_fit().map(|fit| &fit.smoothing.widths),
            "columns": table.data.origin.axis_names(),
            "dropped": table.data.origin.dropped.len(),
            "groups": table.grouped_by.as_ref().map(|_| Vec::from_iter(groups)),
            "outside": scene.rows_outside(),
            "output": picture,
            "peak": peak(self.peak()),
            "range": Vec::from_iter(ranges),
            "rows": table.rows(),
            "sphere": table.is_map(),
        })
    }

    fn fits(&self) -> impl Iterator<Item = &Fit> {
        self.scene.panels.iter().flat_map(|panel| &panel.fits)
    }

    fn only_fit(&self) -> Option<&Fit> {
        self.fits().next().filter(|_| self.fits().count() == 1)
    }

    fn is_adaptive(&self) -> bool {
        self.fits().any(|fit| fit.smoothing.is_adaptive)
    }

    fn bandwidth(&self) -> String {
        let table = &self.scene.table;
        let Some(Fit { smoothing, model }) = self.only_fit() else {
            let adaptive = self.fits().filter(|fit| fit.smoothing.is_adaptive).count();
            let each = match (self.scene.panels.len(), table.groups.len()) {
                (1, _) => "group",
                (_, 1) => "panel",
                _ => "panel and group",
            };
            return match (&self.call.bandwidth, adaptive) {
                (BandwidthArg::Widths(_), 0) => self.call.bandwidth.to_string(),
                (BandwidthArg::Widths(_), _) => format!("{}, adaptive", self.call.bandwidth),
                (_, 0) => format!("chosen for each {each}"),
                _ => format!(
                    "chosen for each {each}, adaptive in {adaptive} of {}",
                    self.fits().count()
                ),
            };
        };
        let mut widths = smoothing.describe_widths(&model.origin, 3);
        for (width, dimension) in widths.iter_mut().zip(&table.dimensions) {
            if dimension.marks.is_logarithmic() {
                *width += " decades";
            }
        }
        let mut text = widths.join(" by ");
        if smoothing.domain == Domain::Sphere(ArcUnit::Degree) {
            let kilometres = smoothing.widths[0] * ArcUnit::Kilometre.in_a_degree();
            text += &format!(" or {}km", rounded(kilometres, 3));
        }
        if smoothing.scales.is_some() {
            let (least, most) = smoothing.scale_range();
            let kind = if smoothing.is_adaptive { "adaptive" } else { "scaled" };
            text +=
                &format!(", {kind} from {} to {} times that", rounded(least, 2), rounded(most, 2));
        }
        text
    }

    fn outside(&self) -> Option<String> {
        let (outside, rows) = (self.scene.rows_outside(), self.scene.table.rows());
        let percent = rounded(100.0 * outside as f64 / rows as f64, 2);
        let verb = if outside == 1 { "lies" } else { "lie" };
        (outside > 0)
            .then(|| format!("{} ({percent}%) {verb} outside the view", count(outside, "row")))
    }

    /// The highest of the groups' peaks.
    fn peak(&self) -> Option<Peak> {
        let highest = self.facts.peaks.iter().flatten().max_by(|a, b| a.value.total_cmp(&b.value));
        highest.cloned().map(|peak| self.in_values(peak))
    }

    fn in_values(&self, peak: Peak) -> Peak {
        let axes = self.scene.table.dimensions.iter().zip(&self.scene.views);
        let at = peak
            .at
            .iter()
            .zip(axes)
            .map(|(&x, (d, &view))| d.marks.value(d.nearest_image(x, view)));
        Peak { at: at.collect(), ..peak }
    }
}
