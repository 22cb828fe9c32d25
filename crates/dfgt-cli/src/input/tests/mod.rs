//! The readers' results. Their messages are tested through the binary.

mod npy;
mod table;

use super::{Points, Selection, TableFormat, parse};
use crate::failure::Result;

fn read(bytes: impl Into<Vec<u8>>) -> Result<Points> {
    let sheet = parse("input", bytes.into(), &TableFormat::default())?;
    Points::references(sheet, None, &Selection::default())
}
