//! One walker's next step, from the moments about it.
//!
//! In bandwidths, the step of mean shift is the mean offset μ, which is the gradient of the log
//! density. With C the offsets' covariance, the Hessian is C − I.

use dualtree_core::{Options, Queries};
use nalgebra::{DMatrix, DVector};

use crate::Error;
use crate::sums::moments::{Cloud, Digest, Layout, Moments};

/// A step under this many bandwidths is slow. The walker is then near a ridge or a mode, where a
/// longer step along the slow directions stays in the same basin.
const SLOW: f64 = 0.05;
/// A step cannot be told from 0 under this many times rtol·(1 + √D) along each axis.
const NOISE: f64 = 2.0;
/// A variance that exceeds 1 by this much marks a saddle or a hollow.
const CONVEX: f64 = 0.01;

/// Gives the step, and then 1 if it is the last.
pub(super) struct Stride {
    layout: Layout,
    dim: usize,
    rtol: f64,
    /// How far a slow step may be stretched, if it is.
    trust: Option<f64>,
}

impl Stride {
    pub fn new(dim: usize, rtol: f64, trust: Option<f64>) -> Self {
        Self {
            layout: Layout::new(dim, if trust.is_some() { 2 } else { 1 }, 0, 0),
            dim,
            rtol,
            trust,
        }
    }

    pub fn run(
        &self,
        cloud: &Cloud,
        queries: Queries<'_>,
        options: &Options,
    ) -> Result<Vec<f64>, Error> {
        cloud.moments(queries, &self.layout, self.rtol, options, self)
    }

    /// Makes it Newton's step along each concave direction, and a trusted one along the others. Returns
    /// whether any is convex.
    fn stretch(&self, moments: Moments<'_>, step: &mut [f64], trust: f64, is_still: bool) -> bool {
        let covariance = |i: usize, j: usize| moments.covariance(&self.layout, i, j);
        let eigen = DMatrix::from_fn(self.dim, self.dim, covariance).symmetric_eigen();
        let mut along = eigen.eigenvectors.tr_mul(&DVector::from_column_slice(step));
        for (length, &variance) in along.iter_mut().zip(&eigen.eigenvalues) {
            let longest = trust.max(length.abs());
            if variance > 1.0 + CONVEX {
                *length = longest.copysign(*length);
            } else {
                // A step that may be all error is not stretched along a flat direction.
                let least_concavity = if is_still { CONVEX } else { f64::EPSILON };
                *length =
                    (*length / (1.0 - variance).max(least_concavity)).clamp(-longest, longest);
            }
        }
        step.copy_from_slice((&eigen.eigenvectors * along).as_slice());
        eigen.eigenvalues.max() > 1.0 + CONVEX
    }
}

impl Digest for Stride {
    fn width(&self) -> usize {
        self.dim + 1
    }

    fn digest(&self, _row: usize, moments: Moments<'_>, results: &mut [f64]) {
        let (step, is_last) = results.split_at_mut(self.dim);
        // With no weight in reach of `f64`, a walker stays where it is.
        let has_weight = moments.sums[0] > 0.0;
        for (axis, step) in step.iter_mut().enumerate() {
            *step = if has_weight { moments.mean(&self.layout, axis) } else { 0.0 };
        }
        let noise = NOISE * self.rtol * (1.0 + (self.dim as f64).sqrt());
        let is_still = step.iter().all(|step| step.abs() <= noise);
        let is_slow = step.iter().map(|step| step * step).sum::<f64>() <= SLOW * SLOW;
        let trust = self
            .trust
            .filter(|_| is_slow && moments.sums.iter().all(|sum| sum.is_finite()) && has_weight);
        let is_convex = trust.is_some_and(|trust| self.stretch(moments, step, trust, is_still));
        is_last[0] = f64::from(is_still && !is_convex);
    }
}
