//! From files to points: a reader yields a [`Sheet`] of every column, and [`Points`] picks from it.

mod convert;
pub mod dates;
mod float_formats;
mod npy;
mod npy_header;
mod origin;
mod parquet;
mod points;
mod sheet;
mod table;
#[cfg(test)]
mod tests;
mod units;
mod unpack;
mod words;
mod workbook;

use std::fs::File;
use std::io::Read;
use std::panic;
use std::path::Path;

pub use npy::MAGIC as NPY_MAGIC;
pub use origin::Origin;
pub use points::{Points, Selection};
pub use sheet::{Column, Content, Sheet};
pub use table::TableFormat;

use crate::console::quote;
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
    if metadata.is_file() && format.sheet.is_none() && (named_npy || start == npy::MAGIC) {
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
    let refuse = |cause: String| Failure::in_file(source, cause);
    let packed = bytes.len() as u64;
    let (mut bytes, mut format, mut note) = (bytes, format.clone(), None);
    if bytes.starts_with(unpack::GZIP) {
        bytes = unpack::gzip(&bytes).map_err(refuse)?;
    } else if unpack::is_zstd(&bytes) {
        bytes = unpack::zstd(&bytes).map_err(refuse)?;
    } else if bytes.starts_with(unpack::ZIP) && !is_workbook(&bytes).map_err(refuse)? {
        let mut archive = unpack::open_zip(&bytes).map_err(refuse)?;
        let (name, content) =
            unpack::member(&mut archive, format.sheet.as_deref()).map_err(refuse)?;
        // In an archive's only workbook, the flag picks the sheet.
        format.sheet.take_if(|_| archive.len() > 1 || !name.ends_with(".xlsx"));
        note = (archive.len() > 1).then(|| format!("{source}: reading {}", quote(&name)));
        drop(archive);
        bytes = content;
    }
    let mut sheet = parse_unpacked(source, bytes, packed, &format)?;
    sheet.notes.splice(..0, note);
    sheet.format = format;
    Ok(sheet)
}

/// `packed` is the size of the file that the bytes came from.
fn parse_unpacked(
    source: &str,
    bytes: Vec<u8>,
    packed: u64,
    format: &TableFormat,
) -> Result<Sheet> {
    let refuse = |cause: String| Failure::in_file(source, cause);
    let is_zip = bytes.starts_with(unpack::ZIP);
    if is_zip && is_workbook(&bytes).map_err(refuse)? {
        let mut archive = unpack::open_zip(&bytes).map_err(refuse)?;
        unpack::check_members(&mut archive, packed).map_err(refuse)?;
        return guarded("workbook", || workbook::read(source, &bytes, packed, format))
            .map_err(refuse);
    }
    if is_zip || bytes.starts_with(unpack::GZIP) || unpack::is_zstd(&bytes) {
        return Err(refuse("this is compressed twice; unpack it once first".into()));
    }
    if format.sheet.is_some() {
        let cause = format!("--sheet is for a workbook or a zip archive, and {source} is neither");
        return Err(Failure::Usage(cause));
    }
    if bytes.starts_with(npy::MAGIC) {
        npy::read(source, bytes.as_slice(), bytes.len() as u64)
    } else if parquet::is_parquet(&bytes) {
        guarded("Parquet file", || parquet::read(source, bytes, packed)).map_err(refuse)
    } else {
        table::parse(source, bytes, format).map_err(refuse)
    }
}

/// Whether a zip archive is an `.xlsx` file. Other spreadsheets are refused.
fn is_workbook(bytes: &[u8]) -> Result<bool, String> {
    let members = unpack::members(&unpack::open_zip(bytes)?);
    let has = |wanted: &str| members.iter().any(|(_, name)| name.eq_ignore_ascii_case(wanted));
    if has("xl/workbook.bin") || (has("mimetype") && has("content.xml")) {
        return Err("this kind of spreadsheet is not read; save it as .xlsx or CSV".into());
    }
    Ok(has("[Content_Types].xml") || has("xl/workbook.xml"))
}

/// The libraries for these formats panic on some damaged files.
fn guarded(kind: &str, read: impl FnOnce() -> Result<Sheet, String>) -> Result<Sheet, String> {
    let hook = panic::take_hook();
    panic::set_hook(Box::new(|_| {}));
    let sheet = panic::catch_unwind(panic::AssertUnwindSafe(read));
    panic::set_hook(hook);
    sheet.unwrap_or_else(|_| Err(format!("the {kind} is damaged")))
}

pub fn is_dash(path: &Path) -> bool {
    path == Path::new("-")
}

pub fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension))
}
