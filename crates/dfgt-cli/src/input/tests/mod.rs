//! The readers' results. Their messages are tested through the binary.

mod columns;
mod formats;
mod npy;
mod table;

use super::{Points, Selection, TableFormat, parse};
use crate::failure::Result;

fn read(bytes: impl Into<Vec<u8>>) -> Result<Points> {
    let sheet = parse("input", bytes.into(), &TableFormat::default())?;
    Points::references(sheet, None, &Selection::default())
}

/// The values of one column, without the rows that have none.
fn column(bytes: impl Into<Vec<u8>>, name: &str, format: &TableFormat) -> Result<Vec<f64>> {
    let selection =
        Selection { columns: &[name.into()], skip_missing: true, ..Selection::default() };
    Ok(Points::references(parse("input", bytes.into(), format)?, None, &selection)?.coordinates)
}
