//! gzip, zstd and zip, within a limit on what they may expand to.

use std::io::{self, Cursor, Read};

use flate2::bufread::MultiGzDecoder;
use zip::ZipArchive;

use crate::console::{list, quote};

pub const GZIP: &[u8] = b"\x1f\x8b";
pub const ZIP: &[u8] = b"PK\x03\x04";
const ZSTD: &[u8] = b"\x28\xb5\x2f\xfd";
/// `pzstd` starts with a frame to be skipped.
const ZSTD_SKIPPED: &[u8] = b"\x50\x2a\x4d\x18";

/// Any file may expand to this many bytes.
const FREE_SIZE: u64 = 256 << 20;
/// Beyond that it may expand so many times. Tables expand 3 to 30 times.
const MOST_RATIO: u64 = 200;
const MOST_SIZE: u64 = 16 << 30;
/// The limit is tested after so many bytes.
const STEP: u64 = 16 << 20;

pub type Archive<'a> = ZipArchive<Cursor<&'a [u8]>>;

/// Refuses `packed` bytes of a file that stand for too many `unpacked` ones.
pub fn check_size(packed: u64, unpacked: u64) -> Result<(), String> {
    if unpacked <= packed.saturating_mul(MOST_RATIO).clamp(FREE_SIZE, MOST_SIZE) {
        return Ok(());
    }
    Err(format!(
        "it expands beyond the limit, which is {} MiB, or else {MOST_RATIO} times the file's size \
         up to {} GiB\n  a plain CSV or .npy file has no such limit",
        FREE_SIZE >> 20,
        MOST_SIZE >> 30,
    ))
}

pub fn is_zstd(bytes: &[u8]) -> bool {
    bytes.starts_with(ZSTD) || bytes.starts_with(ZSTD_SKIPPED)
}

pub fn gzip(bytes: &[u8]) -> Result<Vec<u8>, String> {
    expand("gzip", MultiGzDecoder::new(bytes), |decoder| bytes.len() - decoder.get_ref().len())
}

pub fn zstd(bytes: &[u8]) -> Result<Vec<u8>, String> {
    let decoder = zstd::Decoder::with_buffer(bytes).map_err(|error| damaged("zstd", &error))?;
    expand("zstd", decoder, |decoder| bytes.len() - decoder.get_ref().len())
}

/// The limit follows the bytes `consumed` so far, so a long file is refused as soon as a short one.
fn expand<R: Read>(
    format: &str,
    mut decoder: R,
    consumed: impl Fn(&R) -> usize,
) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    loop {
        let step = decoder.by_ref().take(STEP).read_to_end(&mut bytes);
        if step.map_err(|error| damaged(format, &error))? == 0 {
            return Ok(bytes);
        }
        check_size(consumed(&decoder) as u64, bytes.len() as u64)?;
    }
}

fn damaged(format: &str, error: &io::Error) -> String {
    match error.kind() {
        io::ErrorKind::UnexpectedEof => format!("the {format} data is cut short"),
        io::ErrorKind::OutOfMemory => "it expands beyond this machine's memory".into(),
        _ => format!("the {format} data is damaged"),
    }
}

pub fn open_zip(bytes: &[u8]) -> Result<Archive<'_>, String> {
    ZipArchive::new(Cursor::new(bytes))
        .map_err(|_| "this zip archive or workbook is damaged or cut short".into())
}

/// The names of an archive's files, with their indices.
pub fn members(archive: &Archive) -> Vec<(usize, String)> {
    let names = archive.file_names().enumerate();
    names.filter_map(|(index, name)| Some((index, name.ok()?.into_owned()))).collect()
}

/// The name and content of the file that is `wanted`, or else of the archive's only table.
pub fn member(archive: &mut Archive, wanted: Option<&str>) -> Result<(String, Vec<u8>), String> {
    let mut files = members(archive);
    let base = |name: &str| name.rsplit('/').next().unwrap_or_default().to_lowercase();
    files.retain(|(_, name)| !name.ends_with('/') && !base(name).starts_with('.'));
    let inventory = list(files.iter().map(|(_, name)| quote(name)));
    let is_table = |name: &str| {
        let endings = [".csv", ".tsv", ".txt", ".dat", ".npy", ".xlsx", ".parquet"];
        endings.iter().any(|ending| name.ends_with(ending))
            && !["readme", "licen"].iter().any(|start| name.starts_with(start))
    };
    match wanted {
        _ if files.len() == 1 && wanted.is_none_or(|_| files[0].1.ends_with(".xlsx")) => {}
        Some(wanted) => files.retain(|(_, name)| {
            let (base, lowered) = (base(name), wanted.to_lowercase());
            name == wanted || base == lowered || base.strip_suffix(".npy") == Some(&lowered)
        }),
        None => files.retain(|(_, name)| is_table(&base(name))),
    }
    let [(index, name)] = &files[..] else {
        return Err(match inventory.as_str() {
            "" => "the archive holds no file".into(),
            _ => format!("the archive holds {inventory}\n  --sheet NAME picks one of them"),
        });
    };
    let file = archive.by_index(*index).map_err(|error| format!("{}: {error}", quote(name)))?;
    let packed = file.compressed_size();
    check_size(packed, file.size())?;
    let claimed = file.size();
    Ok((name.clone(), expand("zip", file.take(claimed + 1), |_| packed as usize)?))
}

/// Tests an archive that another library will read. Its own account of its sizes may be false.
pub fn check_members(archive: &mut Archive, packed: u64) -> Result<(), String> {
    let mut unpacked = 0u64;
    for index in 0..archive.len() {
        let file = archive.by_index(index).map_err(|error| error.to_string())?;
        let claimed = file.size();
        unpacked = unpacked.saturating_add(claimed);
        check_size(packed, unpacked)?;
        let found = io::copy(&mut file.take(claimed + 1), &mut io::sink());
        if found.map_err(|error| damaged("zip", &error))? > claimed {
            return Err("the zip data is damaged".into());
        }
    }
    Ok(())
}
