//! Writing columns of results, as CSV or as a NumPy array.

mod csv;
mod npy;
mod target;

use std::path::Path;

pub use target::{Target, print, resolve};

use crate::failure::Result;
use crate::input::has_extension;

/// The shape of the results.
#[derive(Debug)]
pub struct Layout<'a> {
    /// One for each column of values.
    pub names: Vec<String>,
    pub rows: usize,
    /// The rows that have no value, ascending.
    pub gaps: Vec<usize>,
    /// If the rows are the points of a grid, its axes' names and its coordinates, row-major.
    pub axes: Vec<String>,
    pub nodes: &'a [f64],
}

/// Takes a column at a time.
#[derive(Debug)]
pub struct Writer<'a> {
    target: Target,
    layout: Layout<'a>,
    /// CSV runs along rows, so its columns wait here for the last one. An array's do not wait.
    held: Option<Vec<Vec<f64>>>,
}

impl<'a> Writer<'a> {
    /// The extension of `path` decides the format.
    pub fn new(mut target: Target, path: Option<&Path>, layout: Layout<'a>) -> Result<Self> {
        let is_array = path.is_some_and(|path| has_extension(path, "npy"));
        if is_array {
            let header = npy::header(layout.rows, layout.names.len());
            target
                .reserve(header.len() as u64 + 8 * layout.rows as u64 * layout.names.len() as u64);
            target.write(&header)?;
        }
        Ok(Self { target, layout, held: (!is_array).then(Vec::new) })
    }

    /// Adds a column that has a value for each row but the gaps.
    pub fn push(&mut self, values: Vec<f64>) -> Result<()> {
        let values = with_gaps(values, &self.layout.gaps);
        match &mut self.held {
            Some(columns) => columns.push(values),
            None => self.target.write(bytemuck::cast_slice(&values))?,
        }
        Ok(())
    }

    /// The target, written in full and ready to be committed.
    pub fn finish(mut self) -> Result<Target> {
        if let Some(columns) = &self.held {
            csv::write(&mut self.target, &self.layout, columns)?;
        }
        Ok(self.target)
    }
}

/// Inserts NaN at each of the rows `gaps`.
fn with_gaps(mut values: Vec<f64>, gaps: &[usize]) -> Vec<f64> {
    let mut end = values.len();
    values.resize(end + gaps.len(), f64::NAN);
    for (earlier, &gap) in gaps.iter().enumerate().rev() {
        values.copy_within(gap - earlier..end, gap + 1);
        values[gap] = f64::NAN;
        end = gap - earlier;
    }
    values
}
