//! The header of a `.npy` file whose values follow as they lie in memory, a column at a time.

use crate::input::NPY_MAGIC;

/// NumPy pads a header to a multiple of 64 bytes. Any two sides fit in this.
const SIZE: usize = 128;

pub fn header(rows: usize, columns: usize) -> Vec<u8> {
    let order = if cfg!(target_endian = "big") { '>' } else { '<' };
    let (by_column, shape) = match columns {
        1 => ("False", format!("({rows},)")),
        _ => ("True", format!("({rows}, {columns})")),
    };
    let mut header = [NPY_MAGIC, &[1, 0]].concat();
    header.extend(((SIZE - header.len() - 2) as u16).to_le_bytes());
    let fields = format!("'descr': '{order}f8', 'fortran_order': {by_column}, 'shape': {shape}");
    header.extend(format!("{{{fields}, }}").bytes());
    header.resize(SIZE - 1, b' ');
    header.push(b'\n');
    header
}
