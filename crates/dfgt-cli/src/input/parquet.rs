//! Parquet files, a column at a time.

use bytes::Bytes;
use parquet::basic::{Compression, ConvertedType, LogicalType, TimeUnit, Type};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::errors::ParquetError;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::schema::types::ColumnDescriptor;

use super::dates::DAY;
use super::float_formats::half;
use super::sheet::{Column, Content, Fault, Names, Places, Sheet};
use super::table::cell::{self, Notation};
use super::unpack;
use crate::console::quote;

/// A text table may start with `PAR1` too, but not with a control character after it.
pub fn is_parquet(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PAR1\x15") || (bytes.starts_with(b"PAR1") && bytes.ends_with(b"\0PAR1"))
}

/// Rows decoded at a time.
const BATCH: usize = 1 << 14;

/// What a column's stored values stand for.
#[derive(Debug, Clone, Copy)]
struct Meaning {
    content: Content,
    /// A stored number is multiplied by the first of these, and divided by the second.
    ratio: (f64, f64),
    is_unsigned: bool,
    bytes: ByteForm,
}

#[derive(Debug, Clone, Copy)]
enum ByteForm {
    Text,
    /// A big-endian integer in two's complement.
    Integer,
    Half,
}

enum Cell<'a> {
    Number(f64),
    Text(&'a str),
}

/// `packed` is the size of the file that the bytes came from.
pub fn read(source: &str, bytes: Vec<u8>, packed: u64) -> Result<Sheet, String> {
    let file = SerializedFileReader::new(Bytes::from(bytes)).map_err(damaged)?;
    let schema = file.metadata().file_metadata().schema_descr();
    let (width, mut rows, mut unpacked) = (schema.num_columns(), 0u64, 0u64);
    for group in file.metadata().row_groups() {
        rows = rows.saturating_add(group.num_rows() as u64);
        for chunk in group.columns() {
            unpacked = unpacked.saturating_add(chunk.uncompressed_size() as u64);
            if matches!(chunk.compression(), Compression::BROTLI(_) | Compression::LZO) {
                return Err("Brotli and LZO are not read; save it with snappy, zstd or gzip".into());
            }
        }
    }
    let size = rows.saturating_mul((width * size_of::<f64>()) as u64);
    unpack::check_size(packed, unpacked.max(size))?;
    if width == 0 {
        return Err("there are no columns".into());
    }
    let (rows, mut values) = (rows as usize, Vec::new());
    values.try_reserve_exact(rows * width).map_err(|_| "it is too large for this machine")?;
    values.resize(rows * width, f64::NAN);
    let mut columns = Vec::new();
    for (index, about) in schema.columns().iter().enumerate() {
        let slots = values.iter_mut().skip(index).step_by(width);
        columns.push(read_column(&file, index, about, slots, rows).map_err(damaged)?);
    }
    Ok(Sheet::new(source, columns, values, Names::Header, Places::Array))
}

fn damaged(error: ParquetError) -> String {
    format!("the Parquet file is damaged or cut short ({error})")
}

fn read_column<'a>(
    file: &SerializedFileReader<Bytes>,
    index: usize,
    about: &ColumnDescriptor,
    slots: impl Iterator<Item = &'a mut f64>,
    rows: usize,
) -> Result<Column, ParquetError> {
    let meaning = Meaning::of(about);
    let mut column =
        Column { name: about.path().string(), content: meaning.content, ..Column::default() };
    let fault = |row, cause| Fault { row, cause, whole_row: false, advice: None };
    if about.max_rep_level() > 0 {
        let fault = Some(fault(0, "the cell is a list".into()));
        return Ok(Column { content: Content::Text, fault, ..column });
    }
    let (mut slots, mut found, mut figures, mut words) = (slots.enumerate(), 0, 0, 0);
    let notation = Notation { grouped: false, ..Notation::POINT };
    let mut take = |cell: Cell| {
        found += 1;
        let Some((row, slot)) = slots.next() else { return };
        let (value, text) = match cell {
            Cell::Number(number) => (number * meaning.ratio.0 / meaning.ratio.1, ""),
            Cell::Text(text) => (notation.parse(text).unwrap_or(f64::NAN), text),
        };
        if value.is_finite() {
            *slot = value;
            figures += 1;
            column.is_zero_padded |= cell::is_zero_padded(text);
            return;
        }
        if meaning.content == Content::Text {
            column.words.push(text);
            words += usize::from(!cell::is_missing(text));
        }
        column.fault.get_or_insert_with(|| match cell {
            Cell::Text("") => fault(row, "the cell is empty".into()),
            Cell::Text(text) => fault(row, format!("{} is not a number", quote(text))),
            Cell::Number(number) => fault(row, format!("{number} is not a finite number")),
        });
    };
    for group in 0..file.num_row_groups() {
        let reader = file.get_row_group(group)?.get_column_reader(index)?;
        meaning.read_chunk(reader, about.max_def_level(), &mut take)?;
    }
    if found != rows {
        return Err(ParquetError::General(format!("a column has {found} rows, not {rows}")));
    }
    column.content = match meaning.content {
        // What pandas calls an index that has no name.
        _ if column.name.starts_with("__index_level_") => Content::RowIndex,
        Content::Numbers | Content::Text => Content::judged(figures, words, rows),
        temporal => temporal,
    };
    column.recognise(rows);
    Ok(column)
}

impl Meaning {
    fn of(about: &ColumnDescriptor) -> Self {
        let plain = Self {
            content: Content::Numbers,
            ratio: (1.0, 1.0),
            is_unsigned: false,
            bytes: ByteForm::Text,
        };
        let timed = |content, in_a_second| Self { content, ratio: (1.0, in_a_second), ..plain };
        let in_a_second = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => 1e3,
            TimeUnit::MICROS => 1e6,
            TimeUnit::NANOS => 1e9,
        };
        match (about.logical_type_ref(), about.converted_type()) {
            (Some(LogicalType::Timestamp(at)), _) => timed(Content::Dates, in_a_second(&at.unit)),
            (Some(LogicalType::Time(at)), _) => timed(Content::Times, in_a_second(&at.unit)),
            (Some(LogicalType::Float16), _) => Self { bytes: ByteForm::Half, ..plain },
            (_, ConvertedType::TIMESTAMP_MILLIS) => timed(Content::Dates, 1e3),
            (_, ConvertedType::TIMESTAMP_MICROS) => timed(Content::Dates, 1e6),
            (_, ConvertedType::TIME_MILLIS) => timed(Content::Times, 1e3),
            (_, ConvertedType::TIME_MICROS) => timed(Content::Times, 1e6),
            (_, ConvertedType::DATE) => {
                Self { content: Content::Dates, ratio: (DAY, 1.0), ..plain }
            }
            (_, ConvertedType::DECIMAL) => {
                let ratio = (1.0, 10f64.powi(about.type_scale()));
                Self { ratio, bytes: ByteForm::Integer, ..plain }
            }
            (_, ConvertedType::UINT_32 | ConvertedType::UINT_64) => {
                Self { is_unsigned: true, ..plain }
            }
            _ => match about.physical_type() {
                Type::INT96 => timed(Content::Dates, 1e6),
                Type::BOOLEAN | Type::BYTE_ARRAY | Type::FIXED_LEN_BYTE_ARRAY => {
                    Self { content: Content::Text, ..plain }
                }
                _ => plain,
            },
        }
    }

    /// A cell is present if its definition level is `present`.
    fn read_chunk(
        self,
        reader: ColumnReader,
        present: i16,
        take: &mut dyn FnMut(Cell),
    ) -> Result<(), ParquetError> {
        use Cell::Number;
        match reader {
            ColumnReader::BoolColumnReader(reader) => each(reader, present, take, |&truth| {
                Cell::Text(if truth { "true" } else { "false" })
            }),
            ColumnReader::Int32ColumnReader(reader) => each(reader, present, take, |&bits| {
                Number(if self.is_unsigned { f64::from(bits as u32) } else { f64::from(bits) })
            }),
            ColumnReader::Int64ColumnReader(reader) => each(reader, present, take, |&bits| {
                Number(if self.is_unsigned { bits as u64 as f64 } else { bits as f64 })
            }),
            ColumnReader::Int96ColumnReader(reader) => {
                each(reader, present, take, |moment| Number(moment.to_micros() as f64))
            }
            ColumnReader::FloatColumnReader(reader) => {
                each(reader, present, take, |&number| Number(number.into()))
            }
            ColumnReader::DoubleColumnReader(reader) => {
                each(reader, present, take, |&number| Number(number))
            }
            ColumnReader::ByteArrayColumnReader(reader) => {
                each(reader, present, take, |bytes| self.bytes.read(bytes.data()))
            }
            ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                each(reader, present, take, |bytes| self.bytes.read(bytes.data()))
            }
        }
    }
}

impl ByteForm {
    fn read(self, bytes: &[u8]) -> Cell<'_> {
        match (self, bytes) {
            (Self::Half, &[low, high]) => Cell::Number(half(u16::from_le_bytes([low, high]))),
            (Self::Integer, &[first, ref rest @ ..]) => {
                // An integer holds the leading bytes exactly, and a float takes any more.
                let (exact, tail) = rest.split_at(rest.len().min(size_of::<i128>() - 1));
                let lead =
                    exact.iter().fold(i128::from(first as i8), |n, &b| n << 8 | i128::from(b));
                Cell::Number(tail.iter().fold(lead as f64, |n, &byte| 256.0 * n + f64::from(byte)))
            }
            _ => Cell::Text(str::from_utf8(bytes).map_or("(bytes)", cell::trim)),
        }
    }
}

/// Hands over every cell of a chunk. A null is empty text.
fn each<T: DataType>(
    mut reader: ColumnReaderImpl<T>,
    present: i16,
    take: &mut dyn FnMut(Cell),
    read: impl Fn(&T::T) -> Cell,
) -> Result<(), ParquetError> {
    let (mut levels, mut stored) = (Vec::new(), Vec::new());
    loop {
        levels.clear();
        stored.clear();
        let (rows, ..) = reader.read_records(BATCH, Some(&mut levels), None, &mut stored)?;
        if rows == 0 {
            return Ok(());
        }
        let mut stored = stored.iter();
        for row in 0..rows {
            let is_present = levels.get(row).is_none_or(|&level| level == present);
            let value = if is_present { stored.next() } else { None };
            take(value.map_or(Cell::Text(""), &read));
        }
    }
}
