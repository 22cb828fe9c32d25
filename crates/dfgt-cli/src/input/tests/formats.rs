//! Compressed files, Parquet and workbooks. `tests/files/make.py` wrote the samples.

use std::io::{Cursor, Write};

use flate2::Compression;
use flate2::write::GzEncoder;
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use super::{column, read};
use crate::input::{TableFormat, parse, unpack};

const TABLE: &str = "size,depth\n1.5,-20\n0.25,1000\n";
const VALUES: [f64; 4] = [1.5, -20.0, 0.25, 1000.0];

// The samples' columns, without their missing third cell.
const NUMBERS: [f64; 3] = [1.5, -20.25, 1000.0];
const MOMENTS: [f64; 3] = [1_709_186_400.0, -1.0, 946_684_800.0];
const DAYS: [f64; 3] = [1_709_164_800.0, -86_400.0, 946_684_800.0];
const TIMES: [f64; 3] = [21_600.0, 86_399.0, 0.0];

fn sample(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/tests/files/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

fn zstd(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    zstd::encode_all(bytes.as_ref(), 1).unwrap()
}

fn zip(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut writer = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in files {
        writer.start_file(*name, SimpleFileOptions::default()).unwrap();
        writer.write_all(content).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

fn sheet(name: &str) -> TableFormat {
    TableFormat { sheet: Some(name.into()), ..TableFormat::default() }
}

#[track_caller]
fn refused(bytes: impl Into<Vec<u8>>, cause: &str) {
    let message = read(bytes).unwrap_err().to_string();
    assert!(message.contains(cause), "{message}");
}

#[test]
fn a_packed_table_is_the_table() {
    let (head, tail) = TABLE.split_at(14);
    let from_a_mac =
        [("__MACOSX/._a.csv", &b"\0"[..]), ("README.txt", b"x"), ("a.csv", TABLE.as_bytes())];
    for bytes in [
        gzip(TABLE),
        [gzip(head), gzip(tail)].concat(),
        zstd(TABLE),
        [zstd(head), zstd(tail)].concat(),
        zip(&[("a", TABLE.as_bytes())]),
        zip(&from_a_mac),
    ] {
        assert_eq!(read(bytes).unwrap().coordinates, VALUES);
    }
    for bytes in [gzip(sample("types.parquet")), zip(&[("a.xlsx", &sample("book.xlsx"))])] {
        assert_eq!(column(bytes, "double", &TableFormat::default()).unwrap(), NUMBERS);
    }
}

#[test]
fn an_archive_of_several_tables_needs_a_choice() {
    let archive = zip(&[("in/a.csv", b"size\n7\n"), ("in/b.csv", TABLE.as_bytes())]);
    refused(archive.clone(), "holds \"in/a.csv\", \"in/b.csv\"\n  --sheet");
    assert_eq!(column(archive, "size", &sheet("b.csv")).unwrap(), [1.5, 0.25]);
}

#[test]
fn a_packed_file_that_is_cut_anywhere_is_refused() {
    let files =
        [gzip(TABLE), zstd(TABLE), zip(&[("a", TABLE.as_bytes())]), sample("types.parquet")];
    for bytes in files {
        (5..bytes.len()).for_each(|length| refused(&bytes[..length], "cut short"));
    }
    refused(gzip(zstd(TABLE)), "compressed twice");
}

#[test]
fn expansion_has_a_limit() {
    refused(zstd(vec![b'0'; 1 << 20]).repeat(100_000), "expands beyond the limit");
    assert!(unpack::check_size(1000, 256 << 20).is_ok());
    assert!(unpack::check_size(10 << 20, 2000 << 20).is_ok());
    assert!(unpack::check_size(10 << 20, 2001 << 20).is_err());
    assert!(unpack::check_size(1 << 30, 17 << 30).is_err());
}

#[test]
fn a_line_has_a_limit() {
    refused([b"x\n1\n".to_vec(), vec![b'1'; 33 << 20]].concat(), "line 3 is longer than");
}

#[test]
fn every_type_and_codec_of_parquet() {
    for (name, expected) in [
        ("double", NUMBERS),
        ("float", NUMBERS),
        ("decimal", NUMBERS),
        ("digits", NUMBERS),
        ("unsigned", [4e9, 0.0, 7.0]),
        ("millis", MOMENTS),
        ("nanos", MOMENTS),
        ("day", DAYS),
        ("time", TIMES),
    ] {
        let found = column(sample("types.parquet"), name, &TableFormat::default());
        assert_eq!(found.unwrap(), expected, "{name}");
    }
    refused(sample("types.parquet"), "row 3 (index 2), column \"double\": the cell is empty");
}

#[test]
fn a_workbook_is_read_past_its_cover_and_title_in_either_epoch() {
    for book in ["book.xlsx", "book1904.xlsx"] {
        for (name, expected) in
            [("double", NUMBERS), ("moment", MOMENTS), ("day", DAYS), ("time", TIMES)]
        {
            let found = column(sample(book), name, &TableFormat::default());
            assert_eq!(found.unwrap(), expected, "{book}: {name}");
        }
    }
    refused(sample("book.xlsx"), "row 6, column \"double\": the cell is empty");
}

#[test]
fn a_worksheet_is_chosen_by_name_or_number() {
    for name in ["other", "3"] {
        assert_eq!(column(sample("book.xlsx"), "depth", &sheet(name)).unwrap(), [7.0, 8.5, 9.25]);
    }
    let warnings = parse("book", sample("book.xlsx"), &TableFormat::default()).unwrap().warnings;
    assert_eq!(
        warnings,
        ["book: using sheet \"Wells\", not \"Cover\", \"Other\"; --sheet chooses"]
    );
    let message = parse("book", sample("book.xlsx"), &sheet("4")).unwrap_err().to_string();
    assert!(message.contains("the sheets are \"Cover\", \"Wells\", \"Other\""), "{message}");
}
