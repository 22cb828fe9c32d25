//! Summing a pair of nodes from moments, where the kernel is nearly a polynomial in the squared
//! distance. `docs/mathematics/kernels.md` derives the bound.

mod fit;
mod frame;
mod local;
mod moments;
mod ranges;
mod terms;

use std::cell::RefCell;
use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use dfgt_simd::ROUNDOFF;
use fearless_simd::dispatch;

use crate::kernel::{check_polynomial, support};
use crate::margins::SMALL_ROUNDING;
use crate::{
    Accepted, Approximator, Error, Kernel, Offer, Pair, QueryNode, References, Setting, Summation,
};
use fit::{Fit, MOST_DEGREE};
use frame::{Frame, LANES};
use local::{Local, Source};
use moments::Moments;
use ranges::Distances;
use terms::Terms;

/// This many pairs at most make up one polynomial in the query.
const PAIRS_A_POLYNOMIAL: usize = 256;
/// The roundings that every term meets: in the moments, in adding up the pairs, and in 8 products.
const ROUNDINGS: usize = moments::ADDITIONS + PAIRS_A_POLYNOMIAL / LANES + LANES + 8;
/// Covers products of roundings, and the rounding of the bound itself.
const SECOND_ORDER: f64 = 1.01;
/// What underflow can do to a pair, for each unit of its weight and once more.
const UNDERFLOW: f64 = 1e-150;

// What follows affects only speed and memory. Costs are in pairs of points summed directly.

/// No degree is used that has more monomials than this, and no dimension above the next.
const MOST_TERMS: f64 = 800.0;
const MOST_DIMENSIONS: usize = 64;
/// The highest degree of a fit, for no digits of accuracy and for each digit.
const DEGREE: (f64, f64) = (2.0, 1.2);
/// A pair, whatever its degree; each of its steps; and each monomial at each query.
const PAIR_COST: f64 = 150.0;
const STEP_COST: f64 = 0.2;
const QUERY_TERM_COST: f64 = 0.02;
/// A pair must cost this much directly to be worth a fit, which may have to be made for it.
const LEAST_FITTED_COST: f64 = 1000.0;
/// A thread forgets its fits when it has this many.
const MOST_FITS: usize = 1 << 14;

/// The approximator for kernels that [are a polynomial](Kernel::polynomial) in the squared distance,
/// or are [analytic](Kernel::bound_in_disc) in it. [`Summation::with_polynomials`] makes one.
///
/// It fits a polynomial over a pair's range of squared distances, of the least degree that is
/// accurate enough. A node's moments then give that polynomial's sum, however many points it has.
pub struct Polynomials {
    setting: Setting,
    kernel: Arc<dyn Kernel>,
    reciprocals: Vec<f64>,
    /// The kernel is positive up to this squared distance.
    end: f64,
    /// The kernel's own polynomial, if it is one.
    exact: Option<Arc<Fit>>,
    /// Each degree that may be used, from 0. Empty if the kernel does not opt in.
    degrees: Vec<Degree>,
    /// For each reference node, from its first use on.
    moments: Vec<OnceLock<Moments>>,
}

struct Degree {
    terms: OnceLock<Arc<Terms>>,
    term_count: f64,
    /// That of a pair, without its queries.
    cost: f64,
}

/// The polynomial for one pair.
#[derive(Clone)]
pub struct Plan {
    fit: Arc<Fit>,
    degree: usize,
}

/// One thread's memory.
#[derive(Default)]
pub struct Scratch {
    /// By the bits of their ranges' ends. A fit depends on nothing else, so neither does a sum.
    fits: RefCell<HashMap<[u64; 2], Arc<Fit>>>,
    local: Local,
}

impl<K: Kernel + Clone + 'static> Summation<K, Polynomials> {
    /// Sums with the [`Polynomials`] approximator. It makes no offers unless the kernel has a
    /// [`polynomial`](Kernel::polynomial) or a [`bound_in_disc`](Kernel::bound_in_disc).
    ///
    /// # Errors
    /// As [`Summation::new`], and if the kernel's values are not those of its polynomial.
    pub fn with_polynomials(
        references: &References,
        kernel: K,
        bandwidths: &[f64],
    ) -> Result<Self, Error> {
        check_polynomial(&kernel)?;
        let shared: Arc<dyn Kernel> = Arc::new(kernel.clone());
        let prepare = move |setting| Polynomials::new(setting, Arc::clone(&shared));
        Self::with_approximator(references, kernel, bandwidths, prepare)
    }
}

impl Polynomials {
    /// The name under which [`Stats`](crate::Stats) counts it.
    pub const METHOD: &'static str = "polynomial";

    fn new(setting: Setting, kernel: Arc<dyn Kernel>) -> Self {
        let dim = setting.tree().dim();
        let is_affordable = |degree: &usize| {
            *degree <= MOST_DEGREE
                && terms::count(dim, *degree) <= MOST_TERMS
                && dim <= MOST_DIMENSIONS
        };
        let own = kernel.polynomial().filter(|own| is_affordable(&own.len().saturating_sub(1)));
        let highest = match own {
            Some(coefficients) => coefficients.len().saturating_sub(1),
            None => (DEGREE.0 - DEGREE.1 * setting.rtol().log10()) as usize,
        };
        let end = support(&*kernel);
        let inside = 0.5 * end.min(1.0);
        let opts_in = own.is_some() || kernel.bound_in_disc(inside, 0.125 * inside).is_some();
        let is_used = |degree: &usize| opts_in && is_affordable(degree);
        let degree = |degree: usize| {
            let term_count = terms::count(dim, degree);
            // Gathering and combining, and then each of 2D + 1 passes over the terms' powers.
            let steps = term_count * (4.0 + ((2 * dim + 1) * degree) as f64 / (dim + 2) as f64);
            Degree { terms: OnceLock::new(), term_count, cost: PAIR_COST + STEP_COST * steps }
        };
        Self {
            reciprocals: setting.bandwidths().iter().map(|width| width.recip()).collect(),
            end,
            exact: own.map(|coefficients| Arc::new(Fit::exact(coefficients))),
            degrees: (0..=highest).take_while(is_used).map(degree).collect(),
            moments: setting.tree().nodes().map(|_| OnceLock::new()).collect(),
            setting,
            kernel,
        }
    }

    fn terms(&self, degree: usize) -> &Terms {
        self.degrees[degree].terms.get_or_init(|| Terms::shared(self.reciprocals.len(), degree))
    }

    /// The cheapest of a fit's polynomials that is accurate enough.
    #[inline]
    fn choose(
        &self,
        fit: &Arc<Fit>,
        pair: &Pair<'_>,
        distances: &Distances,
        tolerance: f64,
    ) -> Option<Offer<Plan>> {
        let least_sum = pair.weight * pair.least_value * (1.0 - SMALL_ROUNDING);
        let allowed = tolerance + pair.relative_tolerance * least_sum;
        for (degree, (of_fit, own)) in fit.errors.iter().zip(&self.degrees).enumerate() {
            if pair.weight * of_fit > allowed {
                continue;
            }
            let of_rounding = self.rounding(fit, degree, distances);
            let error = SECOND_ORDER * pair.weight * (of_fit + of_rounding + UNDERFLOW) + UNDERFLOW;
            // What is charged as a share of the pair's sum is free, since such shares do not add up.
            let (absolute, relative) = match error - pair.relative_tolerance * least_sum {
                ..=0.0 => (0.0, (error / least_sum).min(pair.relative_tolerance)),
                rest => (rest, pair.relative_tolerance),
            };
            if absolute <= tolerance && error.is_finite() {
                let cost =
                    own.cost + QUERY_TERM_COST * own.term_count * pair.queries.count() as f64;
                let plan = Plan { fit: Arc::clone(fit), degree };
                return Some(Offer::new(Self::METHOD, cost, absolute, plan).relative(relative));
            }
        }
        None
    }

    /// What rounding and displacement can do to a polynomial's sum, for each unit of weight.
    #[inline]
    fn rounding(&self, fit: &Fit, degree: usize, distances: &Distances) -> f64 {
        let dim = self.reciprocals.len();
        let polynomial = fit.polynomial(degree);
        let of_centres = (dim + 8) as f64 * ROUNDOFF * (distances.central + polynomial.centre);
        // Both this and the computed argument are off by that.
        let moved = of_centres + distances.moved;
        let farthest =
            (distances.central - polynomial.centre).abs() + distances.excess + 2.0 * moved;
        let (size, slope) = polynomial.sizes(farthest);
        // Horner's rule adds a term for each variable even to a constant, if another pair has them.
        let of_degree = (degree * (6 * dim + 14)).max(dim + 1);
        (ROUNDINGS + of_degree) as f64 * ROUNDOFF * size + moved * slope
    }
}

impl Approximator for Polynomials {
    type Plan = Plan;
    type Carry = ();
    type Scratch = Scratch;

    fn is_exact(&self) -> bool {
        self.exact.is_some()
    }

    fn covers_displacement(&self) -> bool {
        true
    }

    #[inline]
    fn offer(&self, pair: &Pair<'_>, tolerance: f64, scratch: &Scratch) -> Option<Offer<Plan>> {
        if pair.least_value <= 0.0 || self.degrees.is_empty() {
            return None;
        }
        let references = self.setting.tree().bounds(pair.reference);
        let distances = Distances::new(pair, references, &self.reciprocals);
        if distances.greatest >= self.end {
            return None;
        }
        if let Some(fit) = &self.exact {
            return self.choose(fit, pair, &distances, tolerance);
        }
        if pair.cost_to_beat < LEAST_FITTED_COST {
            return None;
        }
        let (low, high) = distances.widened(self.end)?;
        let mut fits = scratch.fits.borrow_mut();
        if fits.len() == MOST_FITS {
            fits.clear();
        }
        let fit = fits.entry([low.to_bits(), high.to_bits()]).or_insert_with(|| {
            let set = self.setting.instruction_set();
            Arc::new(Fit::new(&*self.kernel, set, low, high, self.degrees.len() - 1))
        });
        self.choose(fit, pair, &distances, tolerance)
    }

    fn apply(
        &self,
        queries: &QueryNode<'_>,
        accepted: &[Accepted<Plan>],
        (): &mut (),
        sums: &mut [f64],
        Scratch { local, .. }: &mut Scratch,
    ) {
        let highest = self.terms(self.degrees.len() - 1);
        let mut sources = Vec::with_capacity(accepted.len());
        for Accepted { reference, offer } in accepted {
            let moments = self.moments[reference.index()].get_or_init(|| {
                let sites = self.setting.tree().sites(*reference).len();
                // The traversal looks at once whether the sum is cancelled.
                let _ = queries.report_work((sites * highest.list.len() / LANES) as u64);
                Moments::new(&self.setting, *reference, &self.reciprocals, highest)
            });
            let polynomial = offer.plan.fit.polynomial(offer.plan.degree);
            sources.push(Source {
                bounds: self.setting.tree().bounds(*reference),
                moments,
                polynomial,
            });
        }
        let degree = |source: &Source<'_>| source.polynomial.coefficients.len() - 1;
        sources.sort_by_key(|source| std::cmp::Reverse(degree(source)));

        let frame = Frame::new(queries.bounds(), &self.reciprocals);
        dispatch!(self.setting.instruction_set().level(), simd => {
            for sources in sources.chunks(PAIRS_A_POLYNOMIAL) {
                let terms = self.terms(degree(&sources[0]));
                local.clear(terms, self.reciprocals.len());
                for sources in sources.chunks(LANES) {
                    local.add(simd, &frame, sources, self.terms(degree(&sources[0])));
                }
                local.evaluate(simd, &frame, queries, terms, sums);
            }
        });
    }
}

impl std::fmt::Debug for Polynomials {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Polynomials").field("is_exact", &self.is_exact()).finish_non_exhaustive()
    }
}

impl std::fmt::Debug for Plan {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Plan").field("degree", &self.degree).finish_non_exhaustive()
    }
}

impl std::fmt::Debug for Scratch {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Scratch").finish_non_exhaustive()
    }
}
