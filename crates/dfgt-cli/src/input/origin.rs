//! Where points came from, for messages and for aligning the output with the input.

use super::sheet::{Content, Names, Places};
use crate::console::quote;

#[derive(Debug, Clone)]
pub struct Origin {
    pub source: String,
    /// Each axis's name, empty if it has none.
    pub(super) names: Vec<String>,
    /// What each axis's column held, and the unit that its cells named.
    pub(super) contents: Vec<(Content, String)>,
    pub(super) names_from: Names,
    /// Each axis's column, and how many columns the file has.
    pub(super) columns: Vec<usize>,
    pub(super) width: usize,
    pub(super) places: Places,
    /// The weights' file or column, and its rows.
    pub(super) weights: Option<(String, String, Places)>,
    /// The file's rows, dropped ones included.
    pub rows: usize,
    /// The rows that `--skip-missing` dropped, ascending.
    pub dropped: Vec<usize>,
}

impl Origin {
    pub fn dim(&self) -> usize {
        self.columns.len()
    }

    pub fn points(&self) -> usize {
        self.rows - self.dropped.len()
    }

    /// A name for an axis in a picture or a header.
    pub fn axis_name(&self, axis: usize) -> String {
        match self.names[axis].as_str() {
            "" => format!("column {}", self.columns[axis] + 1),
            name => name.to_owned(),
        }
    }

    /// The same, with the unit that the cells named.
    pub fn axis_title(&self, axis: usize) -> String {
        match self.contents[axis].1.as_str() {
            "" => self.axis_name(axis),
            unit => format!("{} ({unit})", self.axis_name(axis)),
        }
    }

    pub fn content(&self, axis: usize) -> Content {
        self.contents[axis].0
    }

    /// The same rows, over some of the axes.
    pub fn over(&self, axes: &[usize]) -> Self {
        Self {
            names: axes.iter().map(|&axis| self.names[axis].clone()).collect(),
            contents: axes.iter().map(|&axis| self.contents[axis].clone()).collect(),
            columns: axes.iter().map(|&axis| self.columns[axis]).collect(),
            ..self.clone()
        }
    }

    pub fn axis_names(&self) -> Vec<String> {
        (0..self.dim()).map(|axis| self.axis_name(axis)).collect()
    }

    /// An axis as messages call it.
    pub fn column(&self, axis: usize) -> String {
        match self.names[axis].as_str() {
            "" => self.axis_name(axis),
            name => format!("column {}", quote(name)),
        }
    }

    pub fn place(&self, point: usize) -> String {
        format!("{}: {}", self.source, self.places.describe(self.row(point)))
    }

    pub fn weight_place(&self, point: usize) -> String {
        match &self.weights {
            Some((source, column, places)) => {
                format!("{source}: {}, column {column}", places.describe(self.row(point)))
            }
            None => self.place(point),
        }
    }

    pub fn weight_source(&self) -> &str {
        self.weights.as_ref().map_or(&self.source, |(source, ..)| source)
    }

    fn row(&self, point: usize) -> usize {
        self.dropped.iter().fold(point, |row, &dropped| row + usize::from(dropped <= row))
    }
}
