//! From bytes to text whose lines all end in `\n`.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Formats that get mistaken for tables, by their first bytes.
const FOREIGN: [(&[u8], &str); 8] = [
    (b"\xd0\xcf\x11\xe0", "an old or encrypted Excel workbook; save it as .xlsx or CSV"),
    (b"BZh91AY", "compressed with bzip2; pipe it through `bzip2 -dc` and read `-`"),
    (b"\xfd7zXZ", "compressed with xz; pipe it through `xz -dc` and read `-`"),
    (b"ARROW1\0", "an Arrow or Feather file; save it as Parquet"),
    (b"\x89HDF", "an HDF5 file; save one array as CSV or .npy"),
    (b"SIMPLE  =", "a FITS file; save one table as CSV or .npy"),
    (b"\xff\xfe\0\0", "UTF-32 text; save it as UTF-8"),
    (b"\0\0\xfe\xff", "UTF-32 text; save it as UTF-8"),
];
/// In bytes. A row of a million numbers is shorter.
const LONGEST_LINE: usize = 32 << 20;

pub fn decode(mut bytes: Vec<u8>) -> Result<String, String> {
    if let Some((_, what)) = FOREIGN.iter().find(|(magic, _)| bytes.starts_with(magic)) {
        return Err(format!("this is {what}"));
    }
    if bytes.get(257..263) == Some(b"ustar\0") || bytes.get(257..265) == Some(b"ustar  \0") {
        return Err("this is a tar archive; unpack the table from it".into());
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
    check_lines(&bytes)?;
    Ok(String::from_utf8(bytes).unwrap_or_else(|error| mend(error.as_bytes())))
}

fn check_lines(bytes: &[u8]) -> Result<(), String> {
    let mut start = 0;
    while let Some(stretch) = bytes.get(start..=start + LONGEST_LINE) {
        let Some(end) = memchr::memrchr(b'\n', stretch) else {
            let line = memchr::memchr_iter(b'\n', &bytes[..start]).count() + 1;
            return Err(format!(
                "line {line} is longer than the limit of {} MiB",
                LONGEST_LINE >> 20
            ));
        };
        start += end + 1;
    }
    Ok(())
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
