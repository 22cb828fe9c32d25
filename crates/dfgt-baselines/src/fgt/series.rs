//! The orders that a tolerance needs, the references' far fields, and the choice of interaction.

use hermite_series::{FarField, Frame, Orders, Separation, Truncation, Workspace};
use rayon::prelude::*;

use super::Fgt;
use crate::{Error, Limits};

/// Rough times in nanoseconds: a pair summed directly, a term of a series at a point, and a call.
const PAIR: f64 = 0.15;
const TERM: f64 = 0.05;
const CALL: f64 = 45.0;
/// The points of a box that one thread accumulates.
const SHARE: usize = 8192;

/// Greengard and Strain's four ways for one box to act on another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Interaction {
    Direct,
    FarField,
    DirectLocal,
    FarToLocal,
}

#[derive(Debug)]
pub(super) struct Series {
    pub orders: Orders,
    /// For each occupied box, its far field if it is full enough for one to pay.
    pub far_fields: Vec<Option<Box<FarField>>>,
    bandwidths: Vec<f64>,
    /// Costs in pairs: a series at one point, and a translation.
    at_point: f64,
    translation: f64,
    /// A box with fewer points gets no expansion.
    threshold: usize,
}

impl Series {
    /// `None` if no series meets the tolerance, or none could pay.
    pub fn new(fgt: &Fgt<'_>, tolerance: f64, limits: &Limits) -> Result<Option<Self>, Error> {
        let (dim, bandwidth) = (fgt.problem.dim(), fgt.problem.bandwidth);
        let radii = fgt.grid.axes.iter().map(|axis| 0.5 * axis.side / bandwidth);
        // Two expansions of one box are the worst case, so these orders serve every interaction.
        let axes: Vec<_> = radii.map(|radius| Separation::new(0.0, radius, radius)).collect();
        let limit = (1..=Orders::MAX_ORDER).rev().find_map(|p| Orders::uniform(dim, p).ok());
        let truncation =
            limit.and_then(|most| Truncation::far_to_local(&axes, tolerance, most, most));
        let Some(truncation) = truncation else { return Ok(None) };
        let orders = truncation.far_orders().union(truncation.local_orders())?;

        let (terms, functions) = (orders.terms() as f64, orders.iter().sum::<usize>() as f64);
        let at_point = TERM * (terms + 3.0 * functions + 24.0 * dim as f64) / PAIR;
        // A point that is both expanded and evaluated must cost less than all of its pairs.
        if 2.0 * at_point > fgt.problem.references.len() as f64 {
            return Ok(None);
        }
        let translation = (CALL * dim as f64 + 1.3 * TERM * terms * functions) / PAIR;
        // A translation pays between two boxes of √translation points, if their expansions, which
        // about 8ᴰ neighbours share, pay too.
        let neighbours = 8.0_f64.powi(dim as i32).min(fgt.references.keys.len() as f64);
        let threshold = translation.sqrt().max(2.0 * at_point / neighbours) as usize;
        let bandwidths = vec![bandwidth; dim];
        let mut series =
            Self { orders, far_fields: Vec::new(), bandwidths, at_point, translation, threshold };

        let is_full = |&at: &usize| fgt.references.points(at).len() >= threshold;
        let boxes = 0..fgt.references.keys.len();
        let full = boxes.clone().filter(is_full).count();
        if full == 0 {
            return Ok(None);
        }
        let expansions = (full + 4 * rayon::current_num_threads()) as f64;
        let bytes = 8.0 * terms + size_of::<FarField>() as f64;
        limits.expect_memory(4.0 * fgt.grid.boxes as f64 + expansions * bytes)?;
        let far_field =
            |at| if is_full(&at) { series.far_field(fgt, at, limits) } else { Ok(None) };
        series.far_fields = boxes.into_par_iter().map(far_field).collect::<Result<_, _>>()?;
        Ok(Some(series))
    }

    pub fn frame(&self, centre: &[f64]) -> Result<Frame, Error> {
        Ok(Frame::new(centre, &self.bandwidths)?)
    }

    fn far_field(
        &self,
        fgt: &Fgt<'_>,
        occupied: usize,
        limits: &Limits,
    ) -> Result<Option<Box<FarField>>, Error> {
        let frame = self.frame(&fgt.grid.centre(&fgt.grid.place(fgt.references.keys[occupied])))?;
        let points = fgt.references.points(occupied);
        let part = |start: usize| {
            limits.expect_time()?;
            let part = start..points.end.min(start + SHARE);
            let (weights, mut far) = (vec![1.0; part.len()], FarField::new(frame, self.orders));
            far.accumulate(
                &fgt.references.columns.slices(part),
                &weights,
                &mut Workspace::default(),
            )?;
            Ok(Box::new(far))
        };
        let parts = points.clone().into_par_iter().step_by(SHARE).map(part);
        let total = parts.try_reduce_with(|mut total, part| {
            total.add_shifted(&part, &mut Workspace::default())?;
            Ok(total)
        });
        total.transpose()
    }

    /// The cheapest interaction between boxes with these numbers of points.
    #[inline]
    pub fn choose(&self, queries: usize, references: usize) -> Interaction {
        let (local, far) = (queries >= self.threshold, references >= self.threshold);
        if !local && !far {
            return Interaction::Direct;
        }
        let at_points =
            |points: usize| CALL / PAIR + points.next_multiple_of(16) as f64 * self.at_point;
        let costs = [
            (far, at_points(queries), Interaction::FarField),
            (local, at_points(references), Interaction::DirectLocal),
            (far && local, self.translation, Interaction::FarToLocal),
        ];
        let mut best = (queries as f64 * references as f64, Interaction::Direct);
        for (possible, cost, interaction) in costs {
            if possible && cost < best.0 {
                best = (cost, interaction);
            }
        }
        best.1
    }
}
