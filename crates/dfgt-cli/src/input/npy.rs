//! NumPy's `.npy` files. The values are converted in bulk.

use std::io::{self, Read};

use super::float_formats::{half, long_double};
use super::npy_header::{Element, Header};
use super::sheet::{Column, Fault, Names, Places, Sheet};
use crate::failure::{Failure, Result};

pub const MAGIC: &[u8] = b"\x93NUMPY";
/// NumPy itself refuses longer headers.
const LONGEST_HEADER: usize = 10_000;
/// Values converted at a time: few enough to stay in the cache.
const CHUNK: usize = 1 << 14;
/// An array without rows may claim any width, and each column costs memory.
const WIDEST_EMPTY_ARRAY: u64 = 1 << 16;

/// Appends the little-endian values in a buffer.
type Convert = fn(&[u8], &mut Vec<f64>);

/// Reads a file of `file_size` bytes.
pub fn read(source: &str, mut reader: impl Read, file_size: u64) -> Result<Sheet> {
    let refuse = |cause: String| Failure::in_file(source, cause);
    let (header, header_size) = read_header(&mut reader).map_err(|error| match error.kind() {
        io::ErrorKind::UnexpectedEof => refuse("the file ends inside its .npy header".into()),
        _ => refuse(error.to_string()),
    })?;
    let (rows, width) = match header.shape[..] {
        [rows] => (rows, 1),
        [rows, width] if width > 0 && (rows > 0 || width <= WIDEST_EMPTY_ARRAY) => (rows, width),
        ref shape => {
            let shape = crate::console::list(shape);
            return Err(refuse(format!("the shape is ({shape}), but points need (N, D) or (N,)")));
        }
    };
    let descr = header.descr.escape_debug();
    let unsupported = || refuse(format!("the type '{descr}' is neither an integer nor a float"));
    let element = header.element().ok_or_else(unsupported)?;
    let convert = converter(element).ok_or_else(unsupported)?;
    let claimed = u128::from(rows) * u128::from(width) * element.size as u128;
    let held = u128::from(file_size.saturating_sub(header_size as u64));
    if claimed > held {
        let cause = format!("its header claims {claimed} bytes of values, but it holds {held}");
        return Err(refuse(format!("the file is cut short: {cause}")));
    }
    let too_large = |_| refuse("the array is too large for this machine".into());
    let len = usize::try_from(rows * width).map_err(too_large)?;
    let (mut values, finite) = read_values(reader, len, element, convert)
        .map_err(|error| Failure::reading(source, &error))?;
    let (rows, width) = (rows as usize, width as usize);
    if header.is_by_column && width > 1 {
        let by_column = std::mem::replace(&mut values, Vec::with_capacity(len));
        (0..rows).for_each(|row| values.extend(by_column[row..].iter().step_by(rows)));
    }
    let surplus = (held > claimed)
        .then(|| format!("{source}: ignored {} bytes after the first array", held - claimed));
    let column = |c| Column { fault: first_fault(&values, width, c), ..Column::default() };
    let columns =
        if finite { vec![Column::default(); width] } else { (0..width).map(column).collect() };
    let mut sheet = Sheet::new(source, columns, values, Names::None, Places::Array);
    sheet.warnings.extend(surplus);
    Ok(sheet)
}

impl Sheet {
    /// Whether this is an array that seems to have a point in each column, as SciPy takes them.
    pub fn seems_transposed(&self) -> bool {
        /// So many columns for each row, and at least twice that in all.
        const RATIO: usize = 10;
        let is_array = matches!(self.places, Places::Array) && self.names == Names::None;
        is_array
            && (1..=RATIO).contains(&self.rows())
            && self.columns.len() >= RATIO * self.rows().max(2)
    }

    /// Swaps an array's rows and columns.
    pub fn transpose(&mut self) {
        let (old_width, width) = (self.columns.len(), self.rows());
        self.values = (0..old_width).flat_map(|column| self.cells(column)).collect();
        let column = |c| Column { fault: first_fault(&self.values, width, c), ..Column::default() };
        self.columns = (0..width).map(column).collect();
    }
}

/// The header and its length in bytes.
fn read_header(reader: &mut impl Read) -> io::Result<(Header, usize)> {
    let mut bytes = vec![0; MAGIC.len() + 2];
    reader.read_exact(&mut bytes)?;
    if !bytes.starts_with(MAGIC) {
        return Err(io::Error::other("this is not a .npy file, in spite of its name"));
    }
    let mut length = [0; 4];
    let length_field = &mut length[..if bytes[MAGIC.len()] == 1 { 2 } else { 4 }];
    reader.read_exact(length_field)?;
    bytes.extend_from_slice(length_field);
    let (start, length) = (bytes.len(), u32::from_le_bytes(length) as usize);
    if length > LONGEST_HEADER {
        return Err(io::Error::other(format!("the .npy header claims a length of {length} bytes")));
    }
    bytes.resize(start + length, 0);
    reader.read_exact(&mut bytes[start..])?;
    let header = Header::parse(&String::from_utf8_lossy(&bytes[start..]));
    Ok((header.map_err(io::Error::other)?, bytes.len()))
}

fn converter(element: Element) -> Option<Convert> {
    macro_rules! from {
        ($type:ty) => {
            from!($type, |value| value as f64)
        };
        ($type:ty, $widen:expr) => {
            |bytes, values| {
                let elements = bytes.as_chunks().0.iter();
                values.extend(elements.map(|&bytes| <$type>::from_le_bytes(bytes)).map($widen));
            }
        };
    }
    Some(match (element.kind, element.size) {
        ('f', 2) => from!(u16, half),
        ('f', 4) => from!(f32),
        ('f', 8) => from!(f64, std::convert::identity),
        ('f', 16) => from!(u128, long_double),
        ('i', 1) => from!(i8),
        ('i', 2) => from!(i16),
        ('i', 4) => from!(i32),
        ('i', 8) => from!(i64),
        ('u' | 'b', 1) => from!(u8),
        ('u', 2) => from!(u16),
        ('u', 4) => from!(u32),
        ('u', 8) => from!(u64),
        _ => return None,
    })
}

/// The values in the file's order, and whether all are finite.
fn read_values(
    mut reader: impl Read,
    len: usize,
    element: Element,
    convert: Convert,
) -> io::Result<(Vec<f64>, bool)> {
    let size = element.size;
    let (mut values, mut finite) = (Vec::new(), true);
    values.try_reserve_exact(len)?;
    let mut buffer = vec![0; CHUNK.min(len) * size];
    while values.len() < len {
        let start = values.len();
        let bytes = &mut buffer[..CHUNK.min(len - start) * size];
        reader.read_exact(bytes)?;
        if element.is_big_endian {
            bytes.chunks_exact_mut(size).for_each(<[u8]>::reverse);
        }
        convert(bytes, &mut values);
        // Without an early exit this is vectorised.
        finite &= values[start..].iter().fold(true, |all, value| all & value.is_finite());
    }
    Ok((values, finite))
}

fn first_fault(values: &[f64], width: usize, column: usize) -> Option<Fault> {
    let mut cells = values[column..].iter().step_by(width).enumerate();
    let (row, value) = cells.find(|(_, value)| !value.is_finite())?;
    let cause = format!("{value} is not a finite number");
    Some(Fault { row, cause, whole_row: false, advice: None })
}
