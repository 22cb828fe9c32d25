//! A kernel that keeps the contract gets the guarantee, and one that is seen not to is refused.

use dfgt_oracle::{At, Problem, Profile, Random, Shape};
use dualtree_core::{Centroid, Error, Kernel, Stats};

use crate::{cloud, judge, solve};

/// A kernel with only the required method.
#[derive(Clone, Copy)]
struct Plain(fn(f64) -> f64);

impl Kernel for Plain {
    fn value(&self, squared_distance: f64) -> f64 {
        self.0(squared_distance)
    }
}

const EPANECHNIKOV: Plain = Plain(|x| (1.0 - x).max(0.0));
const TOPHAT: Plain = Plain(|x| f64::from(x < 1.0));

#[derive(Clone, Copy)]
pub struct Cauchy;

impl Kernel for Cauchy {
    fn value(&self, squared_distance: f64) -> f64 {
        1.0 / (1.0 + squared_distance)
    }

    fn log_value(&self, squared_distance: f64) -> f64 {
        -squared_distance.ln_1p()
    }

    fn log_value_beyond_squares(&self, distance: f64) -> f64 {
        -2.0 * distance.ln()
    }
}

#[derive(Clone, Copy)]
pub struct Gaussian;

impl Kernel for Gaussian {
    fn value(&self, squared_distance: f64) -> f64 {
        self.log_value(squared_distance).exp()
    }

    fn log_value(&self, squared_distance: f64) -> f64 {
        -0.5 * squared_distance
    }

    fn log_value_beyond_squares(&self, distance: f64) -> f64 {
        -0.5 * distance * distance
    }
}

pub fn random_problems(kernel: impl Kernel + Copy, profile: Profile, density: bool) {
    let mut stats = Stats::default();
    for seed in 0..600 {
        let problem = Random::new(seed).problem(profile, density, 2e5);
        let result = solve(&problem, kernel);
        problem.judge(result.as_ref()).unwrap_or_else(|fault| panic!("seed {seed}: {fault}"));
        stats.merge(&result.unwrap_or_default().stats);
    }
    let pairs = [Centroid::METHOD, Stats::DIRECT].map(|method| stats.point_pairs(method));
    assert!(pairs[0] > 0 && pairs[1] > 0 && stats.redone_queries() > 0, "{stats:?}");
}

#[test]
fn a_kernel_that_underflows() {
    random_problems(Gaussian, Profile::Gaussian, false);
}

#[test]
fn a_heavy_tailed_kernel() {
    random_problems(Cauchy, Profile::Cauchy, false);
}

#[test]
fn a_bounded_kernel() {
    random_problems(EPANECHNIKOV, Profile::Epanechnikov, false);
}

#[test]
fn a_kernel_that_is_neither_continuous_nor_convex() {
    random_problems(TOPHAT, Profile::Tophat, false);
}

/// 1/√(1 + d), which is far from 0 where squares overflow.
struct Heaviest;

impl Kernel for Heaviest {
    fn value(&self, squared_distance: f64) -> f64 {
        (1.0 + squared_distance.sqrt()).sqrt().recip()
    }

    fn log_value_beyond_squares(&self, distance: f64) -> f64 {
        -0.5 * distance.ln()
    }
}

#[test]
fn a_heavy_tail_counts_where_squares_overflow() {
    let far = Problem::new(vec![0.0], 1, 1.0).at(At::Points(vec![1e100, 1e160, 1e290]));
    let values = solve(&far, Heaviest).unwrap().values;
    for (value, expected) in values.iter().zip([1e-50, 1e-80, 1e-145]) {
        assert!((value / expected - 1.0).abs() < 1e-6, "{value:e}");
    }
}

#[test]
fn outside_a_bounded_support_a_sum_is_exactly_zero() {
    let queries = (0..2000).map(|i| 1.0 + f64::from(i) * 1e-4).collect();
    let base = cloud(Shape::Uniform, 3000, 1, 0.1).kernel(Profile::Epanechnikov);
    let mut problem = base.at(At::Points(queries)).rtol(0.5);
    for atol in [0.0, 10.0] {
        problem.options.atol = atol;
        let sums = judge(&problem, solve(&problem, EPANECHNIKOV)).0;
        assert!(sums.values[0] > 0.0 && sums.values[1000..].iter().all(|&sum| sum == 0.0));
    }
}

#[test]
fn a_point_exactly_one_bandwidth_away_is_at_exactly_one() {
    for radius in 1..200 {
        let problem = Problem::new(vec![0.0, f64::from(radius)], 1, f64::from(radius)).rtol(0.0);
        assert_eq!(solve(&problem, TOPHAT).unwrap().values, [1.0; 2]);
        assert_eq!(solve(&problem, Plain(|x| f64::from(x <= 1.0))).unwrap().values, [2.0; 2]);
    }
}

#[test]
fn the_default_reach_is_beyond_the_level_and_close_to_it() {
    for level in [-1e-9, -0.5, -30.0, -1e200] {
        let share = Gaussian.reach(level) / (-2.0 * level);
        assert!((1.0..1.01).contains(&share), "{level}");
    }
    assert_eq!(Cauchy.reach(-800.0), f64::INFINITY);
}

#[test]
fn a_kernel_that_breaks_the_contract_is_refused() {
    let problem = Problem::new(vec![0.0], 1, 1.0);
    let unnormalised = solve(&problem, Plain(|x| 0.4 * (-x).exp())).unwrap_err();
    assert_eq!(unnormalised, Error::Kernel { squared_distance: 0.0, value: 0.4 });
    let faults: [fn(f64) -> f64; 3] = [|x| 1.0 - x, |x| x.cos().abs(), |x| (1.0 - x).sqrt()];
    for fault in faults {
        let error = solve(&problem, Plain(fault)).unwrap_err();
        assert!(matches!(error, Error::Kernel { squared_distance: 1.0..4.0, .. }), "{error}");
    }
}
