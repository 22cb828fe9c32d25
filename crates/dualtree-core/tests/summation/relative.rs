//! Relative errors in offers, and two approximators as one.

use dfgt_oracle::{Problem, Profile, Shape};
use dualtree_core::{Accepted, Approximator, Cheaper, Offer, Pair, QueryNode, Setting, Summation};

use crate::approximators::cauchy;
use crate::kernels::Cauchy;
use crate::{cloud, in_each_mode, judge, solve_with};

/// Sums leaves directly, too high by a multiple of the relative tolerance, and says so. What it owes
/// is carried down, and added only at the end.
struct Inflated {
    setting: Setting,
    method: &'static str,
    multiple: f64,
    cost: f64,
}

fn inflated(method: &'static str, multiple: f64, cost: f64) -> impl Fn(Setting) -> Inflated {
    move |setting| Inflated { setting, method, multiple, cost }
}

impl Approximator for Inflated {
    type Plan = f64;
    type Carry = Vec<Accepted<f64>>;
    type Scratch = ();

    fn offer(&self, pair: &Pair<'_>, _: f64, (): &()) -> Option<Offer<f64>> {
        let relative = self.multiple * pair.relative_tolerance;
        let offer = Offer::new(self.method, self.cost, 0.0, 1.0 + 0.9999 * relative);
        self.setting.tree().children(pair.reference).is_none().then_some(offer.relative(relative))
    }

    fn apply(
        &self,
        _: &QueryNode<'_>,
        accepted: &[Accepted<f64>],
        carry: &mut Self::Carry,
        _: &mut [f64],
        (): &mut (),
    ) {
        assert!(accepted.iter().all(|pair| pair.offer.method == self.method));
        carry.extend(accepted);
    }

    fn finish(&self, queries: &QueryNode<'_>, carry: Self::Carry, sums: &mut [f64], (): &mut ()) {
        let (tree, h) = (self.setting.tree(), self.setting.bandwidths()[0]);
        for pair in carry {
            for (query, sum) in sums.iter_mut().enumerate() {
                let sites = tree.sites(pair.reference).zip(self.setting.weights(pair.reference));
                let exact: f64 =
                    sites.map(|(site, w)| w * cauchy(queries, query, tree, site, h)).sum();
                *sum += pair.offer.plan * exact;
            }
        }
    }
}

fn problem() -> Problem {
    cloud(Shape::Uniform, 700, 2, 0.1).kernel(Profile::Cauchy).rtol(1e-4)
}

#[test]
fn every_pair_may_use_the_whole_relative_tolerance_and_it_is_recorded() {
    for problem in in_each_mode(&problem()) {
        let (sums, verdict) =
            judge(&problem, solve_with(&problem, Cauchy, inflated("a", 1.0, 0.0)));
        assert!(sums.stats.point_pairs("a") > 0 && sums.stats.redone_queries() == 0);
        assert!(verdict.of_bounds > 0.9, "{verdict:?}");
    }
}

#[test]
fn of_two_offers_the_cheaper_that_is_good_enough_is_taken() {
    let problem = problem();
    for (first, second, expected) in [
        ((1.0, 1.0), (0.5, 2.0), Some("a")),
        ((1.0, 2.0), (0.5, 1.0), Some("b")),
        ((1.01, 1.0), (0.5, 2.0), Some("b")),
        ((1.0, 2.0), (f64::NAN, 1.0), Some("a")),
        ((-1.0, 1.0), (1.0, 1e9), None),
    ] {
        let (a, b) = (inflated("a", first.0, first.1), inflated("b", second.0, second.1));
        let both = move |setting: Setting| Cheaper(a(setting.clone()), b(setting));
        let stats = judge(&problem, solve_with(&problem, Cauchy, both)).0.stats;
        let used =
            Vec::from_iter(["a", "b"].into_iter().filter(|name| stats.point_pairs(name) > 0));
        assert_eq!(used, Vec::from_iter(expected));
    }
}

#[test]
fn errors_all_in_one_direction_nearly_reach_the_bounds_of_a_mean_over_pairs() {
    let problem = Problem { bandwidths: vec![1.0], ..problem() };
    let mean = problem.pose(|references, _| {
        Summation::with_approximator(references, Cauchy, &[1.0], inflated("a", 1.0, 0.0))?
            .mean_over_pairs(&problem.options)
    });
    let mut mean = mean.unwrap();
    problem.judge_mean(&mean).unwrap();
    mean.lower = mean.lower.midpoint(mean.value);
    assert!(problem.judge_mean(&mean).is_err());
}
