//! CSV with a header, and numbers in the shortest form that reads back to the same bits.

use super::{Layout, Target};
use crate::failure::{Failure, Result};

/// Bytes gathered for one write.
const CHUNK: usize = 1 << 16;

pub fn write(target: &mut Target, layout: &Layout, columns: &[Vec<f64>]) -> Result<()> {
    let names = layout.axes.iter().chain(&layout.names);
    let mut text = header(names).map_err(|error| Failure::writing("the header", &error))?;
    let mut number = zmij::Buffer::new();
    for row in 0..layout.rows {
        let node = &layout.nodes[row * layout.axes.len()..][..layout.axes.len()];
        for value in node.iter().copied().chain(columns.iter().map(|column| column[row])) {
            text.extend_from_slice(number.format(value).as_bytes());
            text.push(b',');
        }
        text.pop();
        text.push(b'\n');
        if text.len() >= CHUNK {
            target.write(&text)?;
            text.clear();
        }
    }
    target.write(&text)
}

fn header<'a>(names: impl Iterator<Item = &'a String>) -> std::io::Result<Vec<u8>> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.write_record(names.map(|name| as_text(name)))?;
    writer.into_inner().map_err(|failed| failed.into_error())
}

/// A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first. Some
/// start a cell at a semicolon or a tab too.
fn as_text(name: &str) -> String {
    let (mut text, mut starts_cell) = (String::new(), true);
    for symbol in name.chars() {
        if starts_cell && "=+-@＝＋－＠".contains(symbol) {
            text.push('\'');
        }
        starts_cell = ";\t\n".contains(symbol) || (starts_cell && symbol.is_whitespace());
        text.push(symbol);
    }
    text
}
