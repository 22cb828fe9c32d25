//! The rows and columns of a picture, each column on its axis.

use dfgt::dualtree_core::Error as SumError;
use dfgt::{Axis as Rule, Domain, Points};

use super::columns;
use super::dimension::{Dimension, Given};
use super::groups::Group;
use super::spread::Spread;
use crate::args::{AxisKind, BandwidthArg, PlotArgs};
use crate::commands::axes::marks;
use crate::commands::domain::check_lengths;
use crate::commands::explain::explain;
use crate::commands::geography::{is_latitude, is_longitude};
use crate::commands::load::{self, Data};
use crate::console::{count, quote, say, warn};
use crate::failure::{Failure, Result};
use crate::input::{self, Selection, Sheet};

#[derive(Debug)]
pub struct Table {
    /// Its coordinates are positions along the axes.
    pub data: Data,
    pub dimensions: Vec<Dimension>,
    pub domain: Domain,
    /// One, without `--by`.
    pub groups: Vec<Group>,
    /// The name of the column that the groups come from.
    pub grouped_by: Option<String>,
    /// The name of the column of weights or counts, if it is in the same file.
    pub weighted_by: Option<String>,
}

impl Table {
    pub fn load(call: &PlotArgs) -> Result<Self> {
        let common = &call.common;
        let mut sheet = input::read(&common.points, &common.format)?;
        if common.columns.is_empty() && sheet.seems_transposed() {
            sheet.transpose();
            sheet.notes.push(format!(
                "{}: each column of the array is read as a point; --columns reads rows",
                sheet.source
            ));
        }
        let own_weights = common.weight_column.as_ref().filter(|_| common.weights.is_none());
        let [by, weights, scales] = [call.by.as_ref(), own_weights, common.scale_column.as_ref()]
            .map(|name| name.map(|name| sheet.find(name)).transpose());
        let (by, weights) = (by?, weights?);
        let taken = Vec::from_iter([by, weights, scales?].into_iter().flatten());
        let choice = columns::choose(&mut sheet, call, &taken)?;
        if let Some(by) = by.filter(|by| choice.columns.contains(by) || taken[1..].contains(by)) {
            return Err(Failure::Usage(format!(
                "--by names column {}, which has another use",
                sheet.label(by)
            )));
        }
        if let (&[x, y], true, false) = (&choice.columns[..], choice.is_map, call.domain.sphere) {
            sheet.discard(x, |value| !is_longitude(value));
            sheet.discard(y, |value| !is_latitude(value));
        }
        let name = |column: usize| match sheet.columns[column].name.as_str() {
            "" => format!("column {}", column + 1),
            name => name.to_owned(),
        };
        let (grouped_by, weighted_by) = (by.map(name), weights.or(choice.tally).map(name));
        let grouping = by.map(|by| (sheet.label(by), sheet.convert_to_groups(by)));
        choice.columns.iter().try_for_each(|&column| sheet.convert(column))?;
        let doubts = Vec::from_iter(choice.columns.iter().filter_map(|&c| unreadable(&sheet, c)));
        let selection = Selection {
            columns: &[],
            weight_column: common.weight_column.as_deref().or(weighted_by.as_deref()),
            skip_missing: true,
            chosen: Some(&choice.columns),
            carried: by.as_slice(),
        };
        let (data, carried) =
            load::select(sheet, selection, common, common.counts || choice.tally.is_some())?;
        doubts.iter().for_each(warn);
        choice.notes.iter().for_each(say);
        check(&data, call)?;
        let groups = match grouping {
            Some((column, names)) => Group::whole(&data).split(names, &carried[0], &column)?,
            None => vec![Group::whole(&data)],
        };
        let given = call.domain.domain(&data, choice.is_map)?;
        let dimension = |axis| dimension(&data, &groups, &given, axis, call);
        let dimensions: Vec<Dimension> =
            (0..data.origin.dim()).map(dimension).collect::<Result<_>>()?;
        let domain = match given {
            Domain::Sphere(_) => given,
            _ => Domain::Axes(dimensions.iter().map(|dimension| dimension.rule).collect()),
        };
        let data = on_axes(data, &dimensions)?;
        Ok(Self { data, dimensions, domain, groups, grouped_by, weighted_by })
    }

    pub fn is_map(&self) -> bool {
        matches!(self.domain, Domain::Sphere(_))
    }

    /// Whether two columns have one row, of no weight of its own, for each pair of their values.
    pub fn is_lattice(&self) -> bool {
        let [across, up] = &self.dimensions[..] else { return false };
        across.distinct.min(up.distinct) > 2
            && across.distinct * up.distinct == self.rows()
            && self.data.weights.is_none()
    }

    /// How many rows are drawn.
    pub fn rows(&self) -> usize {
        match self.grouped_by {
            Some(_) => self.groups.iter().map(|group| group.rows.len()).sum(),
            None => self.data.points.len(),
        }
    }

    pub fn position(&self, row: usize, axis: usize) -> f64 {
        self.data.points.coordinates()[row * self.dimensions.len() + axis]
    }
}

/// Cells like `<0.1` or `(79)` are not missing at random, so a picture without them may mislead.
fn unreadable(sheet: &Sheet, column: usize) -> Option<String> {
    let example = quote(sheet.unreadable(column).next()?);
    let cells = count(sheet.unreadable(column).count(), "unreadable cell");
    Some(format!("column {} has {cells}, such as {example}", sheet.label(column)))
}

/// Refuses now, while each point still has its own line, what an estimate would refuse.
fn check(data: &Data, call: &PlotArgs) -> Result<()> {
    let widths = match &call.bandwidth {
        BandwidthArg::Widths(widths) => widths.len(),
        BandwidthArg::Chosen(_) => 0,
    };
    let lists =
        [("--bandwidth", widths), ("--range", call.range.len()), ("--axes", call.axes.len())];
    check_lengths(lists, &data.origin)?;
    let Some(weights) = &data.weights else { return Ok(()) };
    match weights.iter().position(|&weight| weight < 0.0) {
        Some(row) => {
            Err(explain(SumError::NegativeWeight { row, value: weights[row] }, &data.origin))
        }
        None if weights.iter().all(|&weight| weight == 0.0) => {
            Err(explain(SumError::ZeroWeights, &data.origin))
        }
        None => Ok(()),
    }
}

/// An axis's entry of a flag that takes one, or one for each axis.
fn entry<T: Copy>(list: &[T], axis: usize) -> Option<T> {
    list.get(axis).or(list.first()).copied()
}

fn dimension(
    data: &Data,
    groups: &[Group],
    domain: &Domain,
    axis: usize,
    call: &PlotArgs,
) -> Result<Dimension> {
    let origin = &data.origin;
    let (rule, marks) = (domain.axis(axis), marks(origin, domain, axis));
    // `--period :` stops an axis from wrapping, and leaves its limits open to choice.
    let is_ruled = rule != Rule::Free || !call.domain.support.is_empty();
    let kind = match (entry(&call.axes, axis), &call.bandwidth) {
        // A width that is given is in the column's own unit.
        (None | Some(AxisKind::Auto), BandwidthArg::Widths(_)) => AxisKind::Linear,
        (kind, _) => kind.unwrap_or(AxisKind::Auto),
    };
    let column = origin.column(axis);
    if kind == AxisKind::Log && (rule != Rule::Free || origin.content(axis).is_temporal()) {
        let cause = format!(
            "--axes log is for plain numbers, without a support or a period; {column} is not"
        );
        return Err(Failure::Usage(cause));
    }
    let range = entry(&call.range, axis);
    if let Some((low, high)) = range.filter(|_| matches!(domain, Domain::Sphere(_)) && axis == 1)
        && !(is_latitude(low) && is_latitude(high))
    {
        return Err(Failure::Usage(
            "on a map, --range takes longitudes, then latitudes within ±90".into(),
        ));
    }
    let may_wrap = call.domain.period.is_empty();
    let given = Given { marks, rule: is_ruled.then_some(rule), may_wrap, kind, range };
    let cell = |&row: &usize| {
        let weight = data.weights.as_ref().map_or(1.0, |weights| weights[row]);
        (data.points.coordinates()[row * origin.dim() + axis], weight)
    };
    let cells = groups.iter().flat_map(|group| &group.rows).map(cell);
    let mut values = Spread::new(cells.clone());
    if let Some(values) = values.as_mut().filter(|_| data.are_counts) {
        values.rows = cells.map(|(_, count)| count).sum::<f64>() as usize;
    }
    let dimension =
        values.and_then(|values| Dimension::new(&origin.axis_name(axis), &values, given));
    dimension.ok_or_else(|| {
        Failure::in_file(
            &origin.source,
            format!("{column} or its --range is negative, so --axes log cannot show it"),
        )
    })
}

/// Turns values into positions.
fn on_axes(data: Data, dimensions: &[Dimension]) -> Result<Data> {
    let cells = data.points.coordinates().iter().zip(dimensions.iter().cycle());
    // Only a row that is not drawn can lack a position.
    let finite = |position: f64| if position.is_finite() { position } else { 0.0 };
    let positions =
        Vec::from_iter(cells.map(|(&x, dimension)| finite(dimension.marks.position(x))));
    let points = Points::new(positions, dimensions.len()).map_err(|e| explain(e, &data.origin))?;
    Ok(Data { points, ..data })
}
