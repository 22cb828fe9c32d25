//! How much error the parts of a summand may make. It steers them, and proves nothing.

use dfgt_simd::ROUNDOFF;

use crate::omission::Omission;
use crate::problem::Problem;
use crate::tuning::{
    ABSOLUTE_SHARE, ATOL_SHARE, EXACT_ROUNDING_SHARE, GREATEST_RELATIVE_ERROR, POOLED_SHARE,
    RELATIVE_SHARE, SHARE_BEFORE_DISPLACEMENT, UNDERFLOW_SHARE,
};
use crate::{Estimate, Options};

/// A level of ln K is lowered by this share of its size, and by as much again. That covers its own
/// rounding, and any displacement that a sum can be certified with.
const HORIZON_MARGIN: f64 = 0.01;

/// What a result must meet, in the unit of some sum.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tolerance {
    /// 0 for a result exact to rounding.
    pub rtol: f64,
    pub atol: f64,
    /// Sums below this may be returned as 0.
    pub negligible: f64,
    /// The logarithm of a sum so small that it may be dropped without charge.
    pub log_vanishing: f64,
}

impl Tolerance {
    /// The relative tolerance that results are certified against.
    #[inline(always)]
    pub fn certified_rtol(&self) -> f64 {
        if self.rtol == 0.0 { Options::LEAST_RTOL } else { self.rtol }
    }

    /// Whether an estimate's value is close enough to the truth.
    #[inline(always)]
    pub fn is_met_by(&self, estimate: Estimate) -> bool {
        let least = estimate.least();
        (least > 0.0) & (estimate.error <= self.certified_rtol() * least + self.atol)
    }

    /// Whether 0 is close enough to the truth.
    #[inline(always)]
    pub fn is_met_by_zero(&self, estimate: Estimate) -> bool {
        estimate.most() <= self.atol.max(self.negligible)
    }
}

/// Lower bounds on the sums of some queries.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Floor {
    /// On this summand's own sums.
    pub own: f64,
    /// On the total of all the summands' sums; 0 if there is only one.
    pub shared: f64,
}

/// One summand's part of the tolerance, in the unit of its weights.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Budget {
    pub tolerance: Tolerance,
    /// The relative error that each base case and each approximation may make.
    pub relative: f64,
    /// References beyond this squared distance add up to a vanishing sum.
    pub horizon: f64,
    /// The absolute error that may be made for each unit of floor.
    absolute: f64,
    /// The absolute error that may be made however low the floor.
    least_absolute: f64,
    /// How much of each floor counts for this summand.
    own_share: f64,
    shared_share: f64,
}

impl Budget {
    /// For one of `summands` that must meet the tolerance together.
    pub fn new(problem: &Problem<'_>, whole: Tolerance, summands: usize) -> Self {
        let share = (summands as f64).recip();
        let tolerance = Tolerance {
            rtol: whole.rtol
                * if problem.embedded.is_some() { SHARE_BEFORE_DISPLACEMENT } else { 1.0 },
            atol: whole.atol * share,
            negligible: whole.negligible * share,
            log_vanishing: whole.log_vanishing + share.ln(),
        };
        // With an error e ≤ this share of the true sum, the result v has e ≤ rtol·(v − e).
        let allowance = tolerance.rtol / (1.0 + 2.0 * tolerance.rtol);
        // A sum over the earlier sites counts twice, though its floor may be that of the whole sum.
        let uses = if problem.omission == Omission::OwnAndLaterSites { 2.0 } else { 1.0 };
        let absolute = (ABSOLUTE_SHARE * allowance / uses).max(ROUNDOFF / 2.0);

        let weight = problem.masses.total();
        let underflow =
            problem.profile.underflow * (weight + problem.references.row_count() as f64);
        let level = tolerance.log_vanishing - weight.max(1.0).ln();
        let pooled = if summands > 1 { POOLED_SHARE } else { 0.0 };
        Self {
            tolerance,
            relative: (RELATIVE_SHARE * allowance).min(GREATEST_RELATIVE_ERROR),
            horizon: problem.kernel.reach(level - HORIZON_MARGIN * (1.0 + level.abs())),
            absolute,
            least_absolute: (absolute * tolerance.negligible).max(UNDERFLOW_SHARE * underflow),
            own_share: 1.0 - pooled,
            shared_share: pooled * share,
        }
    }

    /// Whether results must be exact to rounding, so that nothing is worth approximating.
    pub fn is_exact(&self) -> bool {
        self.tolerance.rtol == 0.0 && self.tolerance.atol == 0.0
    }

    /// The relative error that is enough whatever the other summands are.
    pub fn own_rtol(&self) -> f64 {
        self.own_share * self.tolerance.rtol
    }

    /// The absolute error that may be made in all.
    #[inline]
    pub fn allowed(&self, floor: Floor) -> f64 {
        let from_floor = self.absolute * self.counted(floor);
        from_floor.max(self.least_absolute) + ATOL_SHARE * self.tolerance.atol
    }

    /// In an exact sum, the most that an exact approximator's rounding may add up to.
    #[inline]
    pub fn allowed_for_rounding(&self, floor: Floor) -> f64 {
        EXACT_ROUNDING_SHARE * Options::LEAST_RTOL * self.counted(floor)
    }

    /// Whether an estimate is within this summand's part of the tolerance.
    #[inline(always)]
    pub fn is_kept_by(&self, estimate: Estimate, shared_floor: f64) -> bool {
        let floor = Floor { own: estimate.least().max(0.0), shared: shared_floor };
        let allowed = self.tolerance.certified_rtol() * self.counted(floor) + self.tolerance.atol;
        let error = estimate.with_last_roundings().error;
        let is_close = (error <= allowed) & estimate.value.is_finite();
        is_close | (estimate.most() <= self.tolerance.negligible)
    }

    /// Whether an estimate is within the relative tolerance by itself.
    #[inline(always)]
    pub fn is_kept_in_any_unit_by(&self, estimate: Estimate) -> bool {
        let error = estimate.with_last_roundings().error;
        error <= self.tolerance.certified_rtol() * estimate.least()
    }

    #[inline(always)]
    fn counted(&self, floor: Floor) -> f64 {
        self.own_share * floor.own.max(0.0) + self.shared_share * floor.shared
    }
}
