//! The flags that say where the points live.

use dfgt::{ArcUnit, Domain};

use super::explain::explain;
use super::geography::are_named_as_place;
use super::load::Data;
use crate::args::DomainArgs;
use crate::console::{count, warn};
use crate::failure::{Failure, Result};
use crate::input::Origin;

impl DomainArgs {
    /// The domain that the flags describe, or else the sphere, which must hold the points.
    pub(super) fn domain(&self, data: &Data, on_sphere: bool) -> Result<Domain> {
        let origin = &data.origin;
        check_lengths(
            [("--support", self.support.len()), ("--period", self.period.len())],
            origin,
        )?;
        let domain = if on_sphere {
            check_sphere(origin)?;
            Ok(Domain::Sphere(ArcUnit::Degree))
        } else {
            Domain::of_ranges(&self.support, &self.period)
        };
        let checked = domain.and_then(|domain| domain.check(&data.points).map(|()| domain));
        checked.map_err(|error| explain(error, origin))
    }
}

fn check_sphere(origin: &Origin) -> Result<()> {
    if origin.dim() != 2 {
        return Err(Failure::Usage(format!(
            "--sphere takes longitude and latitude, but {} has {} in use; --columns chooses",
            origin.source,
            count(origin.dim(), "column"),
        )));
    }
    if are_named_as_place(&origin.axis_name(1), &origin.axis_name(0)) {
        let (first, second) = (origin.column(0), origin.column(1));
        warn(format!("--sphere takes {first} as the longitude and {second} as the latitude"));
    }
    Ok(())
}

/// Refuses a flag that has several values, but not one for each column.
pub fn check_lengths(
    lists: impl IntoIterator<Item = (&'static str, usize)>,
    origin: &Origin,
) -> Result<()> {
    let dim = origin.dim();
    match lists.into_iter().find(|&(_, given)| given > 1 && given != dim) {
        Some((flag, given)) => Err(Failure::Usage(format!(
            "{flag} has {given} values, but {} has {} in use; give one, or one a column",
            origin.source,
            count(dim, "column"),
        ))),
        None => Ok(()),
    }
}

/// The domain of some axes alone.
pub fn over(domain: &Domain, axes: &[usize]) -> Domain {
    let rules = Vec::from_iter(axes.iter().map(|&axis| domain.axis(axis)));
    match domain {
        Domain::Sphere(_) => domain.clone(),
        _ if rules.iter().all(|rule| *rule == dfgt::Axis::Free) => Domain::Free,
        _ => Domain::Axes(rules),
    }
}
