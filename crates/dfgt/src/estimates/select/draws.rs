//! The distinct points, and how many independent draws they are worth.
//!
//! Rows can be equal by chance, because they were rounded, or because one is a *copy* of another,
//! as when a sampler repeats a draw. Only the first kind adds information. They are told apart by
//! how often points tie compared with how often they are one step apart, never by the rows' order.

use dualtree_core::Points;

use super::column::{Column, are_alike};
use super::data::{Data, total};
use super::groups::Groups;
use crate::Error;

/// A point is an *atom*, such as the zeros of a rainfall record, if it is repeated this many times
/// more than is usual. It has no width to resolve, so its further repeats are not counted.
const ATOM: f64 = 8.0;
/// If a column's values tie more often than this, it is too coarse to tell copies from a peak.
const COARSE_TIE_CHANCE: f64 = 0.1;
/// Among rounded rows, an excess of ties is put down to copies beyond this many standard errors.
const SIGNIFICANCE: f64 = 3.0;
/// The variance of ties − 2·(pairs one step apart) + (pairs two apart), over Σ (a site's `own`)².
const EXCESS_VARIANCE: f64 = 2.0 + 4.0 + 1.0;

pub(super) struct Draws {
    /// The distinct points, each with the weight of all its rows.
    pub data: Data<'static>,
    /// The share of all pairs that are a draw with itself or its copy: 1 over the number of
    /// independent draws.
    pub concentration: f64,
    /// The share of all pairs that are independent draws, and yet equal.
    pub chance_ties: f64,
    /// The pairs that copies and atoms add, over those of a row with itself.
    pub excess_ties: f64,
}

/// A group of equal rows.
struct Site<'a> {
    point: &'a [f64],
    rows: f64,
    share: f64,
    /// The share of all pairs that are one of its rows with itself.
    own: f64,
}

impl Draws {
    pub fn of(data: &Data<'_>, columns: &[Column], groups: &Groups) -> Result<Self, Error> {
        let site = |rows: &[usize]| Site {
            point: data.point(rows[0]),
            rows: rows.iter().map(|&row| data.repeats(row)).sum(),
            share: data.share_of(rows),
            own: total(rows.iter().map(|&row| data.shares[row] * data.own_share(row))),
        };
        let mut sites = Vec::from_iter(groups.iter().map(site));
        let finest = &columns[groups.finest_axis];
        let lattice = (columns.iter().all(|column| column.is_rounded || column.is_constant()))
            .then_some(Lattice { axis: groups.finest_axis, step: finest.step });

        let all_ties = ties(&sites);
        trim_atoms(&mut sites, lattice);
        let own = total(sites.iter().map(|site| site.own));
        let ties = ties(&sites);
        let copies = match lattice {
            None => {
                let fine = Lattice { axis: groups.finest_axis, step: finest.least_gap };
                (ties - fine.pairs_apart(&sites, 1)).max(0.0)
            }
            Some(_) if finest.tie_chance > COARSE_TIE_CHANCE => 0.0,
            Some(lattice) => lattice.copies(&sites, ties),
        };

        let shares = Vec::from_iter(sites.iter().map(|site| site.share));
        let all_pairs = total(shares.iter().copied()).powi(2);
        let coordinates = Vec::from_iter(sites.iter().flat_map(|site| site.point).copied());
        let distinct = Data::new(&Points::new(coordinates, data.dim())?, Some(&shares))?;
        Ok(Self {
            data: distinct.on_chart(data.chart.clone())?,
            concentration: (own + copies) / all_pairs,
            chance_ties: (ties - copies) / all_pairs,
            excess_ties: (all_ties - ties + copies) / own,
        })
    }

    /// The same draws in other coordinates.
    pub fn moved_to(&self, points: &Points<'static>) -> Result<Self, Error> {
        Ok(Self { data: Data::new(points, Some(&self.data.shares))?, ..*self })
    }
}

/// The share of all pairs that are two equal rows.
fn ties(sites: &[Site<'_>]) -> f64 {
    let repeated = sites.iter().filter(|site| site.rows > 1.0);
    total(repeated.map(|site| (site.share * site.share - site.own).max(0.0)))
}

/// Drops the repeats of each atom beyond [`ATOM`] times those of the median point, or on a lattice
/// those of its neighbours.
fn trim_atoms(sites: &mut [Site<'_>], lattice: Option<Lattice>) {
    let rows = Vec::from_iter(sites.iter().map(|site| site.rows));
    let usual = *rows.clone().select_nth_unstable_by((rows.len() - 1) / 2, f64::total_cmp).1;
    for (at, site) in sites.iter_mut().enumerate() {
        let neighbours = [at.wrapping_sub(1), at + 1].map(|at| rows.get(at).copied());
        let neighbours = neighbours.into_iter().flatten().filter(|_| lattice.is_some());
        let kept = (ATOM * neighbours.fold(usual, f64::max) / site.rows).min(1.0);
        site.rows *= kept;
        site.share *= kept;
        site.own *= kept;
    }
}

/// An axis along which rounding has put the points whole steps apart.
#[derive(Clone, Copy)]
struct Lattice {
    axis: usize,
    step: f64,
}

impl Lattice {
    /// The ties beyond those that the pairs one and two steps apart predict. A smooth density has
    /// fewer ties than that straight line gives, so its curvature is not mistaken for copies.
    fn copies(self, sites: &[Site<'_>], ties: f64) -> f64 {
        let by_chance = 2.0 * self.pairs_apart(sites, 1) - self.pairs_apart(sites, 2);
        let excess = (ties - by_chance).min(ties);
        let variance = EXCESS_VARIANCE * total(sites.iter().map(|site| site.own * site.own));
        if excess > SIGNIFICANCE * variance.sqrt() { excess } else { 0.0 }
    }

    /// The share of all pairs whose second point is this many steps beyond the first.
    fn pairs_apart(self, sites: &[Site<'_>], steps: usize) -> f64 {
        let is_apart = |a: &Site<'_>, b: &Site<'_>| {
            a.point.iter().zip(b.point).enumerate().all(|(axis, (a, b))| match axis == self.axis {
                true => are_alike(b - a, steps as f64 * self.step),
                false => a == b,
            })
        };
        let pairs = (1..=steps).flat_map(|ahead| sites.iter().zip(sites.iter().skip(ahead)));
        total(pairs.filter(|(a, b)| is_apart(a, b)).map(|(a, b)| a.share * b.share))
    }
}
