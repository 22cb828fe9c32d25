//! Where the values are wanted.

use dfgt::{Points, Queries};

use super::explain::explain;
use super::load;
use crate::args::{Common, Evaluation, Span};
use crate::console::{exact, list, say};
use crate::failure::Result;
use crate::grid::Grid;
use crate::input::Origin;
use crate::output::Layout;

#[derive(Debug)]
pub enum Site {
    Points,
    LeaveOneOut,
    File(Points<'static>, Box<Origin>),
    Grid(Points<'static>, Grid),
}

impl Site {
    /// Any site but a grid, whose ends must wait for the bandwidth.
    pub fn asked_for(call: &Evaluation, common: &Common, references: &Origin) -> Result<Self> {
        let Some(path) = &call.queries else {
            return Ok(if call.leave_one_out { Self::LeaveOneOut } else { Self::Points });
        };
        let read = load::queries(path, references, common)?;
        let points = Points::new(read.coordinates, references.dim());
        Ok(Self::File(points.map_err(|error| explain(error, &read.origin))?, read.origin.into()))
    }

    pub fn grid(axes: &[(Span, usize)], references: &Origin) -> Result<Self> {
        let grid = Grid::new(axes.iter().copied());
        let points = Points::new(grid.coordinates(), axes.len());
        Ok(Self::Grid(points.map_err(|error| explain(error, references))?, grid))
    }

    /// Says where a grid lies, which an array of its values does not tell.
    pub fn announce(axes: &[(Span, usize)], references: &Origin) {
        for (axis, &((low, high), side)) in axes.iter().enumerate() {
            let (name, low, high) = (references.column(axis), exact(low), exact(high));
            say(format_args!("grid: {name} has {side} points from {low} to {high}"));
        }
    }

    pub fn queries(&self) -> Queries<'_> {
        match self {
            Self::Points => Queries::References,
            Self::LeaveOneOut => Queries::LeaveOneOut,
            Self::File(points, _) | Self::Grid(points, _) => points.into(),
        }
    }

    /// A query as messages call it.
    pub fn place(&self, row: usize, references: &Origin) -> String {
        match self {
            Self::Points | Self::LeaveOneOut => references.place(row),
            Self::File(_, origin) => origin.place(row),
            Self::Grid(_, grid) => format!("at ({})", list(grid.point(row).map(exact))),
        }
    }

    pub fn layout(&self, names: Vec<String>, references: &Origin) -> Layout {
        let origin = match self {
            Self::Points | Self::LeaveOneOut => references,
            Self::File(_, origin) => origin,
            Self::Grid(_, grid) => {
                let (rows, axes) = (grid.size(), references.axis_names());
                return Layout { names, rows, gaps: Vec::new(), grid: grid.clone(), axes };
            }
        };
        Layout { names, rows: origin.rows, gaps: origin.dropped.clone(), ..Layout::default() }
    }
}
