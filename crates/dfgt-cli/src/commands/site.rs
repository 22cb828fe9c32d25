//! Where the values are wanted.

use dfgt::{Error, Grid, Points, Queries, References};

use super::explain::explain;
use super::load;
use crate::args::{Common, Evaluation, Span};
use crate::console::{count, exact, list, rounded};
use crate::failure::{Failure, Result};
use crate::input::Origin;
use crate::output::Layout;

#[derive(Debug)]
pub enum Site {
    Points,
    LeaveOneOut,
    Elsewhere(Box<Elsewhere>),
}

#[derive(Debug)]
pub struct Elsewhere {
    points: Points<'static>,
    /// `None` for a grid.
    file: Option<Origin>,
    /// The points in a tree, if several sums are to share it.
    tree: Option<References>,
}

impl Site {
    /// Any site but a grid, whose ends must wait for the bandwidth.
    pub fn asked_for(call: &Evaluation, common: &Common, references: &Origin) -> Result<Self> {
        let Some(path) = &call.queries else {
            return Ok(if call.leave_one_out { Self::LeaveOneOut } else { Self::Points });
        };
        let load::Data { points, origin, .. } = load::queries(path, references, common)?;
        Ok(Self::Elsewhere(Elsewhere { points, file: Some(origin), tree: None }.into()))
    }

    /// From each axis's ends and number of nodes. The last axis is fastest.
    pub fn grid(axes: &[(Span, usize)], references: &Origin) -> Result<Self> {
        let axes = Vec::from_iter(axes.iter().map(|&((low, high), side)| (low, high, side)));
        let points = Grid::new(&axes).and_then(|grid| grid.points());
        let points = points.map_err(|error| explain(error, references))?;
        Ok(Self::Elsewhere(Elsewhere { points, file: None, tree: None }.into()))
    }

    /// Builds the queries' tree once, for a sweep of bandwidths in about these proportions.
    pub fn prepare_for_sweep(&mut self, widths: &[f64]) {
        if let Self::Elsewhere(site) = self {
            // Without queries there is no tree, and a bad bandwidth is for the sum to refuse.
            site.tree = References::for_bandwidths(&site.points, widths).ok();
        }
    }

    pub fn queries(&self) -> Queries<'_> {
        match self {
            Self::Points => Queries::References,
            Self::LeaveOneOut => Queries::LeaveOneOut,
            Self::Elsewhere(site) => match &site.tree {
                Some(shared) => shared.tree().into(),
                None => (&site.points).into(),
            },
        }
    }

    /// The coordinates of a grid's points, row-major. Other sites have none to show.
    pub fn nodes(&self) -> &[f64] {
        match self {
            Self::Elsewhere(site) if site.file.is_none() => site.points.coordinates(),
            _ => &[],
        }
    }

    /// A query as messages call it.
    pub fn place(&self, row: usize, references: &Origin) -> String {
        match self.file(references) {
            Ok(origin) if row >= origin.points() => format!("{}: a repeated row", origin.source),
            Ok(origin) => origin.place(row),
            Err(grid) => {
                let point = grid.rows().nth(row).unwrap_or_default();
                format!("at ({})", list(point.iter().map(|&x| exact(x))))
            }
        }
    }

    pub fn layout(&self, names: Vec<String>, references: &Origin) -> Layout<'_> {
        let (rows, gaps, axes) = match self.file(references) {
            Ok(origin) => (origin.rows, origin.dropped.clone(), Vec::new()),
            Err(grid) => (grid.len(), Vec::new(), references.axis_names()),
        };
        Layout { names, rows, gaps, axes, nodes: self.nodes() }
    }

    /// The file whose rows the queries are, or else the grid.
    fn file<'a>(&'a self, references: &'a Origin) -> Result<&'a Origin, &'a Points<'static>> {
        match self {
            Self::Points | Self::LeaveOneOut => Ok(references),
            Self::Elsewhere(site) => site.file.as_ref().ok_or(&site.points),
        }
    }
}

/// Refuses a grid that is too large, before any work is spent on it.
pub fn check_grid(side: usize, dim: usize) -> Result<()> {
    let check = |side: usize| Grid::check_size(&vec![side; dim]);
    let Err(Error::GridSize { points, limit, .. }) = check(side) else { return Ok(()) };
    let size = match points {
        ..1e15 => points.to_string(),
        f64::INFINITY => "over 1e308".into(),
        _ => rounded(points, 3),
    };
    let root = (limit as f64).powf(1.0 / dim as f64).ceil() as usize;
    let advice = match (2..=root).rev().find(|&side| check(side).is_ok()) {
        Some(side) => format!("--grid {side} is the most that fits"),
        None => "--columns chooses fewer".into(),
    };
    Err(Failure::Usage(format!(
        "--grid {side} over {} makes {size} points, and the limit is {limit}\n  {advice}",
        count(dim, "column"),
    )))
}
