//! An approximator from outside the crate, which errs by all that it is allowed.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use dfgt_oracle::{At, Problem, Profile, ROUNDOFF, Random, Shape, Verdict, Weights};
use dualtree_core::spatial_tree::KdTree;
use dualtree_core::{
    Accepted, Approximator, Centroid, Kernel, Offer, Pair, Queries, QueryNode, Setting, Summation,
};

use crate::kernels::Cauchy;
use crate::{cloud, in_each_mode, judge, solve_with};

/// One reference's Cauchy kernel at one of a node's queries.
pub fn cauchy(queries: &QueryNode<'_>, query: usize, tree: &KdTree, site: usize, h: f64) -> f64 {
    let square = |(axis, x): (usize, f64)| ((queries.column(axis)[query] - x) / h).powi(2);
    Cauchy.value(tree.site(site).enumerate().map(square).sum())
}

/// Sums small reference nodes directly, and carries a deliberate error down to the leaves.
struct Biased {
    setting: Setting,
    /// The error that it makes and the error that it states, as multiples of what rounding leaves of
    /// the tolerance.
    made: f64,
    stated: f64,
    cost: f64,
}

const METHOD: &str = "biased";

impl Approximator for Biased {
    type Plan = f64;
    type Carry = f64;
    type Scratch = ();

    fn offer(&self, pair: &Pair<'_>, tolerance: f64, (): &()) -> Option<Offer<f64>> {
        let rounding = 300.0 * ROUNDOFF * pair.weight * pair.greatest_value;
        let small = self.setting.tree().sites(pair.reference).len() <= 200;
        let room = (tolerance - rounding) * (1.0 - 1e-9);
        let (error, bias) = (rounding + self.stated * room, self.made * room);
        (small && 2.0 * rounding < tolerance).then(|| Offer::new(METHOD, self.cost, error, bias))
    }

    fn apply(
        &self,
        queries: &QueryNode<'_>,
        accepted: &[Accepted<f64>],
        carry: &mut f64,
        sums: &mut [f64],
        (): &mut (),
    ) {
        let tree = self.setting.tree();
        let h = self.setting.bandwidths()[0];
        for pair in accepted {
            *carry += pair.offer.plan;
            for (query, sum) in sums.iter_mut().enumerate() {
                let sites = tree.sites(pair.reference).zip(self.setting.weights(pair.reference));
                *sum +=
                    sites.map(|(site, w)| w * cauchy(queries, query, tree, site, h)).sum::<f64>();
            }
        }
    }

    fn finish(&self, _: &QueryNode<'_>, carry: f64, sums: &mut [f64], (): &mut ()) {
        sums.iter_mut().for_each(|sum| *sum += carry);
    }
}

#[test]
fn errors_all_in_one_direction_stay_within_the_budget_and_are_all_recorded() {
    let weights = Random::new(2).weights(Weights::Even, 700);
    let base = cloud(Shape::Clusters, 700, 2, 0.1).kernel(Profile::Cauchy).weights(weights);
    let mut worst = Verdict::default();
    for problem in in_each_mode(&base) {
        for (rtol, made) in [(0.5, 1.0), (0.01, -1.0), (1e-6, 1.0), (1e-9, -1.0)] {
            let problem = problem.clone().rtol(rtol);
            let prepare = move |setting| Biased { setting, made, stated: 1.0, cost: 0.0 };
            let (sums, verdict) = judge(&problem, solve_with(&problem, Cauchy, prepare));
            assert!(sums.stats.point_pairs(METHOD) > 0 && sums.stats.redone_queries() == 0);
            worst = worst.max(verdict);
        }
    }
    assert!(worst.of_tolerance > 0.3 && worst.of_bounds > 0.99, "{worst:?}");
}

/// Equal terms round the same way for a long time, so their errors add up.
#[test]
fn the_rounding_of_thousands_of_additions_is_recorded() {
    for (knots, copies, method) in [(1 << 20, 1, METHOD), (1500, 300, Centroid::METHOD)] {
        let place = |row: u32| 1.0 + f64::from(row / copies) / f64::from(knots);
        let points: Vec<f64> = (0..knots * copies).map(place).collect();
        for term in (2..6).map(|n| f64::from(n).ln()) {
            let weights = points.iter().map(|x| term * (1.0 + x * x)).collect();
            let problem = Problem::new(points.clone(), 1, 1.0).kernel(Profile::Cauchy);
            let problem = problem.weights(weights).at(At::Points(vec![0.0])).rtol(1e-12);
            let cost = if method == METHOD { 0.0 } else { f64::INFINITY };
            let prepare = move |setting| Biased { setting, made: 0.0, stated: 0.0, cost };
            let stats = judge(&problem, solve_with(&problem, Cauchy, prepare)).0.stats;
            assert_eq!(stats.point_pairs(method), u64::from(knots * copies));
        }
    }
}

#[test]
fn leaving_a_heavy_point_out_of_a_density_raises_its_error_too() {
    let weights = (0..300).map(|row| if row == 7 { 290.0 } else { 1.0 }).collect();
    let sum = cloud(Shape::Uniform, 300, 1, 0.3).kernel(Profile::Cauchy).weights(weights);
    let problem = Problem { density: true, ..sum.at(At::LeaveOneOut) };
    let prepare = |setting| Biased { setting, made: 1.0, stated: 1.0, cost: 0.0 };
    judge(&problem, solve_with(&problem, Cauchy, prepare));
}

#[test]
fn offers_that_are_too_inaccurate_too_dear_or_senseless_are_declined() {
    let problem = cloud(Shape::Uniform, 400, 2, 0.1).kernel(Profile::Cauchy);
    for (stated, cost) in [(1.01, 0.0), (-2.0, 0.0), (f64::NAN, 0.0), (1.0, 1e9), (1.0, f64::NAN)] {
        let prepare = move |setting| Biased { setting, made: 1e3, stated, cost };
        let sums = judge(&problem, solve_with(&problem, Cauchy, prepare)).0;
        assert_eq!(sums.stats.point_pairs(METHOD), 0);
    }
}

#[test]
fn sums_that_an_approximator_spoils_are_redone() {
    let problem = cloud(Shape::Uniform, 400, 2, 0.1).kernel(Profile::Cauchy);
    for made in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
        let prepare = move |setting| Biased { setting, made, stated: 1.0, cost: 0.0 };
        let sums = judge(&problem, solve_with(&problem, Cauchy, prepare)).0;
        assert_eq!(sums.stats.redone_queries(), 400);
    }
}

#[test]
fn an_approximator_is_kept_while_the_tolerance_stays() {
    let problem = cloud(Shape::Uniform, 100, 1, 0.1);
    let made = Arc::new(AtomicUsize::new(0));
    let counter = Arc::clone(&made);
    let prepare = move |_| {
        counter.fetch_add(1, Relaxed);
        Centroid
    };
    let summation = problem
        .pose(|references, _| Summation::with_approximator(references, Cauchy, &[0.1], prepare))
        .unwrap();
    for (rtol, expected) in [(0.1, 1), (0.1, 1), (1e-9, 2), (1e-9, 2)] {
        summation.sum(Queries::References, &problem.options.clone().rtol(rtol)).unwrap();
        assert_eq!(made.load(Relaxed), expected);
    }
}
