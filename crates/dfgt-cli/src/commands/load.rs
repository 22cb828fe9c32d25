//! Reading the files that a call names, and saying what was made of them.

use std::path::Path;

use dfgt::{CountedRows, KernelDensityBuilder};

use super::explain::explain;
use super::geography::find_place;
use crate::args::Common;
use crate::console::{say, warn};
use crate::failure::{Failure, Result};
use crate::input::{self, Origin, Points, Selection, Sheet};

#[derive(Debug)]
pub struct Data {
    pub points: dfgt::Points<'static>,
    pub weights: Option<Vec<f64>>,
    /// Whether the weights are numbers of repeats.
    pub are_counts: bool,
    /// A factor on the bandwidth for each point.
    pub scales: Option<Vec<f64>>,
    pub origin: Origin,
}

impl Data {
    pub fn counts(&self) -> Option<&[f64]> {
        self.weights.as_deref().filter(|_| self.are_counts)
    }

    /// Gives an estimate the weights or the counts.
    pub fn weigh<'a>(&'a self, builder: KernelDensityBuilder<'a>) -> KernelDensityBuilder<'a> {
        match &self.weights {
            Some(counts) if self.are_counts => builder.counts(counts),
            Some(weights) => builder.weights(weights),
            None => builder,
        }
    }

    /// Some of the points, over some of the axes. The origin's rows stay those of all the points.
    pub fn part(&self, rows: &[usize], axes: &[usize]) -> Result<Self> {
        let (all, dim) = (self.points.coordinates(), self.origin.dim());
        let picked = rows.iter().flat_map(|row| axes.iter().map(move |axis| all[row * dim + axis]));
        let points = dfgt::Points::new(Vec::from_iter(picked), axes.len());
        let pick = |values: &Vec<f64>| rows.iter().map(|&row| values[row]).collect();
        Ok(Self {
            points: points.map_err(|error| explain(error, &self.origin))?,
            weights: self.weights.as_ref().map(pick),
            are_counts: self.are_counts,
            scales: self.scales.as_ref().map(pick),
            origin: self.origin.over(axes),
        })
    }

    /// With counts, adds rows after the file's own, so that leaving one of those out omits a single
    /// repeat.
    pub fn with_repeats_apart(self) -> Result<Self> {
        let Some(counts) = self.counts() else {
            return Ok(self);
        };
        let rows =
            CountedRows::new(&self.points, counts).map_err(|error| explain(error, &self.origin))?;
        Ok(Self { points: rows.points, weights: Some(rows.weights), are_counts: false, ..self })
    }
}

/// `on_sphere` prefers the columns that are named as longitude and latitude.
pub fn references(common: &Common, on_sphere: bool) -> Result<Data> {
    let sheet = input::read(&common.points, &common.format)?;
    let place = (on_sphere && common.columns.is_empty())
        .then(|| find_place(&sheet, &sheet.numeric_columns()))
        .flatten();
    let selection = Selection {
        columns: &common.columns,
        weight_column: common.weight_column.as_deref(),
        skip_missing: common.skip_missing,
        chosen: place.as_ref().map(|place| &place[..]),
        carried: &[],
    };
    Ok(select(sheet, selection, common, common.counts)?.0)
}

/// The points with their weights and scales, and the values of the selection's carried columns.
pub fn select(
    sheet: Sheet,
    selection: Selection,
    common: &Common,
    are_counts: bool,
) -> Result<(Data, Vec<Vec<f64>>)> {
    let format = common.format.for_other_files();
    let weights = common.weights.as_ref().map(|path| input::read(path, &format)).transpose()?;
    let scale_column = common.scale_column.as_ref().map(|name| sheet.find(name)).transpose()?;
    let carried = Vec::from_iter(selection.carried.iter().copied().chain(scale_column));
    let mut read =
        Points::references(sheet, weights, &Selection { carried: &carried, ..selection })?;
    let scales = scale_column.and_then(|_| read.carried.pop());
    let carried = std::mem::take(&mut read.carried);
    let data = Data { are_counts, scales, ..accept(read)? };
    if let Some(counts) = data.counts() {
        CountedRows::check(&data.points, counts).map_err(|error| explain(error, &data.origin))?;
    }
    if let Some((row, scale)) = data.scales.iter().flatten().enumerate().find(|(_, s)| **s <= 0.0) {
        let place = data.origin.place(row);
        return Err(Failure::Data(format!(
            "{place}: --scale-column needs factors above 0, not {scale}"
        )));
    }
    Ok((data, carried))
}

pub fn queries(path: &Path, references: &Origin, common: &Common) -> Result<Data> {
    let sheet = input::read(path, &common.format.for_other_files())?;
    accept(Points::queries(sheet, references, common.skip_missing)?)
}

fn accept(read: Points) -> Result<Data> {
    let Points { coordinates, weights, origin, notes, warnings, .. } = read;
    notes.iter().for_each(say);
    warnings.iter().for_each(warn);
    let points = dfgt::Points::new(coordinates, origin.dim());
    Ok(Data {
        points: points.map_err(|error| explain(error, &origin))?,
        weights,
        are_counts: false,
        scales: None,
        origin,
    })
}
