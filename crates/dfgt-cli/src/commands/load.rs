//! Reading the files that a call names, and saying what was made of them.

use std::path::Path;

use crate::args::Common;
use crate::console::{say, warn};
use crate::failure::Result;
use crate::input::{self, Origin, Points, Selection};

pub fn references(common: &Common) -> Result<Points> {
    let sheet = input::read(&common.points, &common.format)?;
    let format = common.format.for_other_files();
    let weights = common.weights.as_ref().map(|path| input::read(path, &format)).transpose()?;
    let selection = Selection {
        columns: &common.columns,
        weight_column: common.weight_column.as_deref(),
        skip_missing: common.skip_missing,
    };
    Points::references(sheet, weights, &selection).inspect(report)
}

pub fn queries(path: &Path, references: &Origin, common: &Common) -> Result<Points> {
    let sheet = input::read(path, &common.format.for_other_files())?;
    Points::queries(sheet, references, common.skip_missing).inspect(report)
}

fn report(points: &Points) {
    points.notes.iter().for_each(say);
    points.warnings.iter().for_each(warn);
}
