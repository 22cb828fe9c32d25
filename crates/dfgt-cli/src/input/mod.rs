//! From files to points: a reader yields a [`Sheet`] of every column, and [`Points`] picks from it.

mod float_formats;
mod npy;
mod origin;
mod points;
mod sheet;
mod table;
#[cfg(test)]
mod tests;

use std::fs::File;
use std::io::Read;
use std::path::Path;

pub use npy::MAGIC as NPY_MAGIC;
pub use origin::Origin;
pub use points::{Points, Selection};
pub use sheet::Sheet;
pub use table::TableFormat;

use crate::failure::{Failure, Result};

/// Reads a file, or standard input for `-`. The content decides the format.
pub fn read(path: &Path, format: &TableFormat) -> Result<Sheet> {
    if is_dash(path) {
        return read_stream("standard input", std::io::stdin().lock(), Vec::new(), format);
    }
    let source = path.display().to_string();
    let failed = |error| Failure::reading(&source, &error);
    let mut file = File::open(path).map_err(failed)?;
    let metadata = file.metadata().map_err(failed)?;
    let mut start = Vec::new();
    file.by_ref().take(npy::MAGIC.len() as u64).read_to_end(&mut start).map_err(failed)?;
    let named_npy = has_extension(path, "npy");
    if metadata.is_file() && (named_npy || start == npy::MAGIC) {
        return npy::read(&source, start.chain(file), metadata.len());
    }
    read_stream(&source, file, start, format)
}

fn read_stream(
    source: &str,
    mut stream: impl Read,
    mut bytes: Vec<u8>,
    format: &TableFormat,
) -> Result<Sheet> {
    stream.read_to_end(&mut bytes).map_err(|error| Failure::reading(source, &error))?;
    parse(source, bytes, format)
}

/// Reads the whole content of a file.
pub fn parse(source: &str, bytes: Vec<u8>, format: &TableFormat) -> Result<Sheet> {
    if bytes.starts_with(npy::MAGIC) {
        npy::read(source, bytes.as_slice(), bytes.len() as u64)
    } else {
        table::read(source, bytes, format)
    }
}

pub fn is_dash(path: &Path) -> bool {
    path == Path::new("-")
}

pub fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension))
}
