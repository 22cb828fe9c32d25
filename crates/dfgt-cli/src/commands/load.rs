//! Reading the files that a call names, and saying what was made of them.

use std::path::Path;

use dfgt::CountedRows;

use super::explain::explain;
use crate::args::Common;
use crate::console::{say, warn};
use crate::failure::Result;
use crate::input::{self, Origin, Points, Selection};

#[derive(Debug)]
pub struct Data {
    pub points: dfgt::Points<'static>,
    pub weights: Option<Vec<f64>>,
    /// Whether the weights are numbers of repeats.
    pub are_counts: bool,
    pub origin: Origin,
}

impl Data {
    /// With counts, adds rows after the file's own, so that leaving one of those out omits a single
    /// repeat.
    pub fn with_repeats_apart(self) -> Result<Self> {
        let Some(counts) = self.weights.as_ref().filter(|_| self.are_counts) else {
            return Ok(self);
        };
        let rows =
            CountedRows::new(&self.points, counts).map_err(|error| explain(error, &self.origin))?;
        Ok(Self { points: rows.points, weights: Some(rows.weights), are_counts: false, ..self })
    }
}

pub fn references(common: &Common) -> Result<Data> {
    let sheet = input::read(&common.points, &common.format)?;
    let format = common.format.for_other_files();
    let weights = common.weights.as_ref().map(|path| input::read(path, &format)).transpose()?;
    let selection = Selection {
        columns: &common.columns,
        weight_column: common.weight_column.as_deref(),
        skip_missing: common.skip_missing,
    };
    let data = accept(Points::references(sheet, weights, &selection)?)?;
    if let Some(counts) = data.weights.as_ref().filter(|_| common.counts) {
        CountedRows::check(&data.points, counts).map_err(|error| explain(error, &data.origin))?;
    }
    Ok(Data { are_counts: common.counts, ..data })
}

pub fn queries(path: &Path, references: &Origin, common: &Common) -> Result<Data> {
    let sheet = input::read(path, &common.format.for_other_files())?;
    accept(Points::queries(sheet, references, common.skip_missing)?)
}

fn accept(read: Points) -> Result<Data> {
    let Points { coordinates, weights, origin, notes, warnings } = read;
    notes.iter().for_each(say);
    warnings.iter().for_each(warn);
    let points = dfgt::Points::new(coordinates, origin.dim());
    Ok(Data {
        points: points.map_err(|error| explain(error, &origin))?,
        weights,
        are_counts: false,
        origin,
    })
}
