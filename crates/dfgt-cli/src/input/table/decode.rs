//! From bytes to text whose lines all end in `\n`.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Formats that get mistaken for tables, by their first bytes.
const FOREIGN: [(&[u8], &str); 8] = [
    (b"PK\x03\x04", "a zip archive, such as .xlsx or .npz; save one table as CSV or .npy"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook; save one sheet as CSV"),
    (b"\x1f\x8b", "compressed with gzip; pipe it through `gzip -dc` and read `-`"),
    (b"PAR1\x15", "a Parquet file; save it as CSV or .npy"),
    (b"\x89HDF", "an HDF5 file; save one array as CSV or .npy"),
    (b"SIMPLE  =", "a FITS file; save one table as CSV or .npy"),
    (b"\xff\xfe\0\0", "UTF-32 text; save it as UTF-8"),
    (b"\0\0\xfe\xff", "UTF-32 text; save it as UTF-8"),
];

pub fn decode(mut bytes: Vec<u8>) -> Result<String, String> {
    if let Some((_, what)) = FOREIGN.iter().find(|(magic, _)| bytes.starts_with(magic)) {
        return Err(format!("this is {what}"));
    }
    let (encoding, mark) = Encoding::for_bom(&bytes).unwrap_or_else(|| (unmarked(&bytes), 0));
    bytes.drain(..mark);
    if encoding != UTF_8 {
        bytes = encoding.decode_without_bom_handling(&bytes).0.into_owned().into_bytes();
    }
    let start = &bytes[..bytes.len().min(4096)];
    let controls = start.iter().filter(|byte| matches!(byte, 0..=8 | 14..=25 | 28..=31)).count();
    if controls > 4 + start.len() / 16 {
        return Err("this is neither a text table nor a .npy file".into());
    }
    unify_line_ends(&mut bytes);
    Ok(String::from_utf8(bytes).unwrap_or_else(|error| mend(error.as_bytes())))
}

/// In UTF-16, every second byte of a table's digits and delimiters is zero.
fn unmarked(bytes: &[u8]) -> &'static Encoding {
    let pairs = bytes[..bytes.len().min(4096)].as_chunks::<2>().0;
    let mostly_zero = |side: usize| {
        pairs.iter().filter(|pair| pair[side] == 0 && pair[1 - side] != 0).count() > pairs.len() / 2
    };
    match (mostly_zero(0), mostly_zero(1)) {
        (true, _) => UTF_16BE,
        (_, true) => UTF_16LE,
        _ => UTF_8,
    }
}

/// In place, since the text may be the largest thing in memory.
fn unify_line_ends(bytes: &mut Vec<u8>) {
    let (mut read, mut written) = (0, 0);
    while let Some(length) = memchr::memchr(b'\r', &bytes[read..]) {
        bytes.copy_within(read..read + length, written);
        read += length + 1;
        written += length;
        if bytes.get(read) != Some(&b'\n') {
            bytes[written] = b'\n';
            written += 1;
        }
    }
    bytes.drain(written..read);
}

/// Takes whatever is not UTF-8 for Windows-1252, which also serves a file edited in both.
fn mend(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text += chunk.valid();
        text += &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0;
    }
    text
}
