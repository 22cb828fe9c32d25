//! Moving all the walkers uphill, a step at a time.

use dualtree_core::{Options, Points, Progress, Queries};

use super::merge::Walkers;
use super::stride::Stride;
use crate::Error;
use crate::sums::moments::Cloud;

/// No walker takes more steps than this at one tolerance.
const MOST_STEPS: usize = 1000;
/// Newton's steps need more moments, so they wait for this few walkers or this many steps.
const FEW_WALKERS: usize = 5000;
const PLAIN_STEPS: usize = 40;
/// Above this dimension they would cost more than they save.
const GREATEST_NEWTON_DIM: usize = 12;
/// The longest that a step is stretched to, in bandwidths, and what that shrinks by each time.
const TRUST: f64 = 0.2;
const TRUST_DECAY: f64 = 0.98;
/// Walkers go on as one when they share a cell with this diagonal, in bandwidths: if there are at most
/// the first number of them, and otherwise as the next row says.
const CELLS: [(usize, f64); 3] = [(2000, 1e-3), (20_000, 1.0 / 64.0), (usize::MAX, 1.0 / 16.0)];

pub(super) struct Climb<'a> {
    cloud: &'a Cloud,
    options: &'a Options,
    walkers: Walkers,
    starts: usize,
    iterations: usize,
}

impl<'a> Climb<'a> {
    pub fn new(cloud: &'a Cloud, starts: &Points<'_>, options: &'a Options) -> Self {
        let mut walkers = Walkers::new(starts);
        walkers.merge_equal();
        Self { cloud, options, walkers, starts: starts.len(), iterations: 0 }
    }

    /// Moves every walker until its step cannot be told from 0 at this tolerance.
    pub fn run(&mut self, rtol: f64) -> Result<(), Error> {
        let dim = self.cloud.dim();
        let mut trust = TRUST;
        self.walkers.wake();
        for step in 0..MOST_STEPS {
            let moving = self.walkers.moving();
            if moving.is_empty() {
                break;
            }
            let is_ripe = moving.len() <= FEW_WALKERS || step >= PLAIN_STEPS;
            let uses_newton = is_ripe && dim <= GREATEST_NEWTON_DIM;
            let stride = Stride::new(dim, rtol, uses_newton.then_some(trust));
            let done = self.starts - moving.len();
            let options = self.options.reporting(Progress::new(done as u64, self.starts as u64));
            let positions = self.walkers.positions_of(&moving)?;
            let mut strides = stride.run(self.cloud, Queries::Points(&positions), &options)?;
            for (&walker, stride) in moving.iter().zip(strides.chunks_exact_mut(dim + 1)) {
                let (offset, has_arrived) = stride.split_at_mut(dim);
                self.cloud.stretch(offset);
                self.walkers.advance(walker, offset, has_arrived[0] > 0.0);
            }
            let cell =
                CELLS.iter().find(|(most, _)| moving.len() <= *most).map_or(0.0, |row| row.1);
            self.walkers.merge_in_cells(self.cloud, cell);
            self.iterations += 1;
            if uses_newton {
                trust *= TRUST_DECAY;
            }
        }
        Ok(())
    }

    pub fn finish(self) -> Result<(Walkers, usize), Error> {
        self.options.report(Progress::new(self.starts as u64, self.starts as u64))?;
        Ok((self.walkers, self.iterations))
    }
}
