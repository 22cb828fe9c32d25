//! The method `auto`: smoothed cross-validation of the independent draws, with a width for each
//! axis. `docs/mathematics.md` derives the score.
//!
//! `score` rates a set of widths, with the constants of `pilot` and the sums of `pairs`. `descent`
//! finds the best widths within the limits of a `plan`, and `axes` makes the plans for each shape.
//! For a full matrix, `orientation` turns the axes, and the search runs again. All of that is for
//! the Gaussian, and `kernel_width` converts the result, which `adaptive` may widen.

mod adaptive;
mod axes;
mod descent;
mod kernel_width;
mod orientation;
mod pairs;
mod pilot;
mod plan;
mod score;

use nalgebra::{DMatrix, DVector};

use super::column::Column;
use super::data::Data;
use super::draws::Draws;
use super::spread::Spread;
use super::task::Task;
use super::watch::Watch;
use super::{Method, Selection, Shape};
use crate::Error;
use axes::Upright;
use orientation::Frame;

pub(super) fn select(task: &Task<'_>) -> Result<Selection, Error> {
    select_for(task, false)
}

pub(super) fn select_for(task: &Task<'_>, is_adaptive: bool) -> Result<Selection, Error> {
    let (spread, dim) = (task.spread, task.data.dim());
    let draws = Draws::of(task.data, &task.columns, &task.groups)?;
    let stretch = kernel_width::over_gaussian(task.kernel, dim);
    let (bandwidth, log_volume) = if spread.shape == Shape::Isotropic {
        let width = axes::common_width(task, &draws)?;
        (spread.bandwidth_of(vec![stretch * width; dim], None)?, dim as f64 * width.ln())
    } else {
        let upright = axes::own_widths(task, &draws)?;
        let oblique = match spread.shape {
            Shape::Full => oblique(task, &draws, &upright)?,
            _ => None,
        };
        let Ellipsoid { widths, correlations, log_volume } =
            oblique.unwrap_or_else(|| Ellipsoid::upright(upright.widths));
        let widths = widths.into_iter().map(|width| stretch * width).collect();
        (spread.bandwidth_of(widths, correlations.as_ref())?, log_volume)
    };
    let factor = stretch * ((log_volume - spread.log_volume()) / dim as f64).exp();
    if !is_adaptive {
        return Ok(Selection::new(Method::Auto, bandwidth, factor));
    }
    let widening = adaptive::widening(&draws.data, &bandwidth.times(stretch.recip()), task.watch)?;
    Ok(Selection::new(Method::Auto, bandwidth.times(widening), factor * widening))
}

/// The data's spread. One far outlier can make the covariance singular, so columns count as
/// dependent only if they are so without it too.
pub(super) fn spread(data: &Data<'_>, shape: Shape, watch: &Watch) -> Result<Spread, Error> {
    let error = match Spread::of(data, shape) {
        Err(error @ Error::DependentColumns { .. }) => error,
        outcome => return outcome,
    };
    let columns = Column::all(data, watch)?;
    let is_in_bulk = |point: &[f64]| {
        let mut cells = point.iter().zip(&columns);
        cells.all(|(&x, column)| !column.is_outlier(x))
    };
    let rows = data.points.rows().zip(&data.shares);
    let weights = Vec::from_iter(rows.map(|(point, &s)| if is_in_bulk(point) { s } else { 0.0 }));
    let bulk = Data::new(&data.points, Some(&weights));
    bulk.and_then(|bulk| Spread::of(&bulk, shape)).map_err(|_| error)
}

/// A Gaussian's covariance.
struct Ellipsoid {
    /// Along the data's axes.
    widths: Vec<f64>,
    /// `None` for the identity.
    correlations: Option<DMatrix<f64>>,
    /// Half the logarithm of the determinant.
    log_volume: f64,
}

impl Ellipsoid {
    fn upright(widths: Vec<f64>) -> Self {
        Self { log_volume: log_product(&widths), widths, correlations: None }
    }
}

/// The best widths along the clusters' own axes, if they score better than the upright ones.
fn oblique(task: &Task<'_>, draws: &Draws, upright: &Upright) -> Result<Option<Ellipsoid>, Error> {
    let Some(frame) = Frame::of_clusters(task, draws, upright)? else { return Ok(None) };
    let turned = draws.moved_to(&frame.coordinates(task, &draws.data.points)?)?;
    let fit = axes::turned_widths(&turned, upright, &frame.floors(), task.watch)?;
    let log_unit = log_product(&upright.widths) + frame.log_volume;
    if fit.cost + log_unit > upright.cost {
        return Ok(None);
    }

    // The covariance is in units of the upright widths, where its entries cannot overflow.
    let root = &frame.axes
        * DMatrix::from_diagonal(&DVector::from_row_slice(&fit.log_widths).map(f64::exp));
    let covariance = &root * root.transpose();
    let deviation = |axis: usize| covariance[(axis, axis)].sqrt().max(frame.upright_floors[axis]);
    let correlation = |i: usize, j: usize| match i == j {
        true => 1.0,
        false => covariance[(i.min(j), i.max(j))] / (deviation(i) * deviation(j)),
    };
    let dim = fit.log_widths.len();
    Ok(Some(Ellipsoid {
        widths: (0..dim).map(|axis| deviation(axis) * upright.widths[axis]).collect(),
        correlations: Some(DMatrix::from_fn(dim, dim, correlation)),
        log_volume: log_unit + fit.log_widths.iter().sum::<f64>(),
    }))
}

fn log_product(widths: &[f64]) -> f64 {
    widths.iter().map(|width| width.ln()).sum()
}
