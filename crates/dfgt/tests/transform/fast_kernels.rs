//! The other kernels take their fast paths, and keep the whole guarantee there.

use std::ops::ControlFlow;

use dfgt::dualtree_core::{self, Centroid, Kernel as Function, Polynomials, Summation};
use dfgt::{
    AnyKernel, CustomKernel, Error, InstructionSet, Kernel, KernelSum, Mixture, Options, Points,
    Queries, References, Stats, Sums,
};
use dfgt_oracle::{At, Problem, Profile, Random, Shape, Weights};

use crate::kernels::{KERNELS, solve};
use crate::{cloud, in_each_mode};

fn mixtures() -> impl Iterator<Item = (AnyKernel, Profile)> {
    let kernels = KERNELS.map(|(kernel, profile)| (AnyKernel::from(kernel), profile));
    kernels.into_iter().filter(|(kernel, _)| kernel.mixture().is_some())
}

/// Checks a sample of the queries, and returns the share of all pairs that a method took.
#[track_caller]
fn checked_share(problem: &Problem, kernel: impl Into<AnyKernel>, method: &str) -> f64 {
    share_if_right(problem, &solve(problem, kernel).unwrap(), method)
}

#[track_caller]
fn share_if_right(problem: &Problem, sums: &Sums, method: &str) -> f64 {
    problem.judge_sample(sums, 40).unwrap();
    let all: u64 = sums.stats.methods().iter().map(|count| count.point_pairs).sum();
    sums.stats.point_pairs(method) as f64 / all as f64
}

#[test]
fn every_kernel_is_summed_from_moments_in_each_mode() {
    for (kernel, profile) in KERNELS {
        // The tophat is constant, so the centroid comes first and settles the same pairs.
        let method = if kernel == Kernel::Tophat { Centroid::METHOD } else { Polynomials::METHOD };
        let wide = if kernel.is_bounded() { 1.0 } else { 3.0 };
        for (dim, rtol) in [(1, 1e-10), (2, 1e-6), (3, 1e-3)] {
            let mut base = cloud(Shape::Uniform, 5000, dim, wide * dim as f64).kernel(profile);
            base.options = base.options.rtol(rtol);
            for problem in in_each_mode(&base, 5000) {
                let sums = problem.pose(|references, queries| {
                    Summation::with_polynomials(
                        references,
                        AnyKernel::from(kernel),
                        &problem.bandwidths,
                    )?
                    .sum(queries, &problem.options)
                });
                let share = share_if_right(&problem, &sums.unwrap(), method);
                assert!(share > 0.1, "{problem}: {share}");
            }
        }
    }
}

#[test]
fn polynomial_kernels_use_moments_in_exact_sums_and_far_from_the_origin() {
    for (kernel, profile) in KERNELS {
        let mut problem = cloud(Shape::Uniform, 4000, 2, 0.9).kernel(profile).rtol(0.0);
        problem.points.iter_mut().for_each(|x| *x += 1.7e9);
        let share = checked_share(&problem, kernel, Polynomials::METHOD);
        assert_eq!(
            share > 0.3,
            AnyKernel::from(kernel).polynomial().is_some(),
            "{kernel}: {share}"
        );
    }
}

#[test]
fn the_tophat_counts_exactly_on_a_lattice() {
    const SIDE: i32 = 64;
    const RADIUS: i32 = 25;
    let rows = Vec::from_iter((0..SIDE * SIDE).map(|at| [at / SIDE, at % SIDE]));
    let points = Points::new(Vec::from_iter(rows.iter().flat_map(|row| row.map(f64::from))), 2);
    let references = References::new(&points.unwrap()).unwrap();
    let sum = KernelSum::new(&references, Kernel::Tophat, f64::from(RADIUS)).unwrap();
    let counts = sum.sum(Queries::References, &Options::new().rtol(0.0)).unwrap();
    assert!(counts.stats.point_pairs(Polynomials::METHOD) > 0);
    for ([x, y], &count) in rows.iter().zip(&counts.values) {
        let is_within = |[a, b]: &&[i32; 2]| (a - x).pow(2) + (b - y).pow(2) < RADIUS * RADIUS;
        assert_eq!(count, rows.iter().filter(is_within).count() as f64);
    }
}

#[test]
fn a_bandwidth_matrix_keeps_the_fast_paths() {
    let base = cloud(Shape::Uniform, 12_000, 2, 1.0);
    let quartic = base.clone().matrix(vec![0.5, 0.3, 0.3, 0.5]).kernel(Profile::Quartic);
    assert!(checked_share(&quartic, Kernel::Quartic, Polynomials::METHOD) > 0.3);
    let matern = base.matrix(vec![0.005, 0.003, 0.003, 0.005]).kernel(Profile::Matern32);
    assert!(checked_share(&matern, Kernel::Matern32, Mixture::METHOD) > 0.9);
}

#[test]
fn crowded_points_are_summed_as_gaussians_in_each_mode_and_sparse_ones_are_not() {
    for (kernel, profile) in mixtures() {
        let crowded = cloud(Shape::Uniform, 12_000, 2, 0.05).kernel(profile);
        for problem in in_each_mode(&crowded, 12_000) {
            assert!(checked_share(&problem, kernel, Mixture::METHOD) > 0.9, "{problem}");
        }
        let few = crowded.at(At::Points(Random::new(1).points(Shape::Uniform, 20, 2)));
        assert_eq!(checked_share(&few, kernel, Mixture::METHOD), 0.0);
    }
    let sparse = cloud(Shape::Uniform, 12_000, 2, 1e-4).kernel(Profile::Exponential);
    assert_eq!(checked_share(&sparse, Kernel::Exponential, Mixture::METHOD), 0.0);
}

/// A lone reference leaves nothing to average the quadrature's error away, and the Gaussian sums
/// have next to none. So the bounds hold only if they count it.
#[test]
fn the_bounds_of_a_mixture_hold_at_every_distance_from_one_reference() {
    let distances = (0..600).map(|step| 3.0 * 0.96_f64.powi(step)).chain([0.0]);
    let base = Problem::new(vec![0.0], 1, 1.0).at(At::Points(distances.collect()));
    for (kernel, profile) in mixtures() {
        let forced = kernel.with_forced_mixture();
        for rtol in [0.3, 1e-3, 1e-6, 1e-10] {
            for set in InstructionSet::available() {
                let mut problem = base.clone().kernel(profile).rtol(rtol);
                problem.options = problem.options.instruction_set(set);
                let sums = solve(&problem, forced).unwrap();
                problem.judge(Ok(&sums)).unwrap();
                assert!(sums.stats.point_pairs(Mixture::METHOD) > 550, "{problem}");
            }
        }
    }
}

#[test]
fn mixtures_meet_the_tolerance_in_random_problems() {
    for (kernel, profile) in mixtures() {
        let forced = kernel.with_forced_mixture();
        let mut taken = 0;
        for seed in 100..140 {
            let problem = Random::new(seed).problem(profile, false, 3e4);
            let verdict = match solve(&problem, forced) {
                Ok(sums) => {
                    taken += u32::from(sums.stats.point_pairs(Mixture::METHOD) > 0);
                    problem.judge(Ok(&sums))
                }
                Err(Error::Sum(error)) => problem.judge(Err(&error)),
                Err(error) => Err(error.to_string()),
            };
            verdict.unwrap_or_else(|fault| panic!("seed {seed}: {fault}"));
        }
        assert!(taken >= 10, "{kernel}: {taken}");
    }
}

#[test]
fn a_mixture_gives_the_same_bits_on_any_number_of_threads_and_can_be_cancelled() {
    let weights = Random::new(2).weights(Weights::Signed, 40_000);
    let base = cloud(Shape::Normal, 40_000, 2, 0.05).kernel(Profile::Matern52);
    let mut problem = base.weights(weights).rtol(1e-3);
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| solve(&problem, Kernel::Matern52).unwrap())
    });
    problem.judge_sample(&one, 20).unwrap();
    assert!(one.stats.point_pairs(Mixture::METHOD) > 0);
    assert!(one.values == three.values && one.stats == three.stats);

    problem.options = problem.options.monitor(|progress| {
        assert_eq!(progress.done, 0);
        ControlFlow::Break(())
    });
    assert!(solve(&problem, Kernel::Matern52).unwrap_err().is_cancelled());
}

/// A user's kernel, and what it claims to be.
struct Claiming {
    value: fn(f64) -> f64,
    polynomial: Option<Vec<f64>>,
    mixture: Option<Mixture>,
}

impl Function for Claiming {
    fn value(&self, squared_distance: f64) -> f64 {
        (self.value)(squared_distance)
    }

    fn polynomial(&self) -> Option<&[f64]> {
        self.polynomial.as_deref()
    }
}

impl CustomKernel for Claiming {
    fn mixture(&self) -> Option<Mixture> {
        self.mixture.clone()
    }
}

/// The counts of a sum that has been checked against brute force, to 1e-6.
fn checked_stats(kernel: Claiming, bandwidth: f64) -> Result<Stats, Error> {
    let value = kernel.value;
    let points = Points::new(Random::new(3).points(Shape::Uniform, 12_000, 2), 2)?;
    let sum = KernelSum::with_any_kernel(
        &References::new(&points)?,
        AnyKernel::custom(kernel),
        bandwidth,
    )?;
    let sums = sum.sum(Queries::References, &Options::new())?;
    for (q, found) in points.rows().zip(&sums.values).step_by(300) {
        let term = |r: &[f64]| value(((q[0] - r[0]).hypot(q[1] - r[1]) / bandwidth).powi(2));
        let exact: f64 = points.rows().map(term).sum();
        assert!((found / exact - 1.0).abs() <= 1e-6, "{found} for {exact}");
    }
    Ok(sums.stats)
}

#[track_caller]
fn assert_wrong_form(result: Result<Stats, Error>) {
    assert!(matches!(result, Err(Error::Sum(dualtree_core::Error::KernelForm { .. }))));
}

#[test]
fn a_users_polynomial_is_used_over_its_whole_support_and_a_wrong_one_is_refused() {
    let claiming = |value, polynomial: &[f64]| Claiming {
        value,
        polynomial: Some(polynomial.to_vec()),
        mixture: None,
    };
    let wide = |x: f64| (1.0 - 0.25 * x).max(0.0);
    let stats = checked_stats(claiming(wide, &[0.75, 0.25]), 0.75).unwrap();
    assert_eq!(stats.point_pairs(Stats::DIRECT), 0);
    assert_wrong_form(checked_stats(claiming(wide, &[0.0, 1.0]), 0.75));

    let with_a_tail = |x: f64| if x < 1.0 { 1.0 - 0.5 * x } else { 0.5 / x };
    assert_wrong_form(checked_stats(claiming(with_a_tail, &[0.5, 0.5]), 0.75));
}

#[test]
fn a_users_mixture_is_used_only_if_it_is_accurate() {
    let claiming = |value, mixture| Claiming { value, polynomial: None, mixture: Some(mixture) };
    let two = |x: f64| 0.75 * (-0.5 * x).exp() + 0.25 * (-x / 18.0).exp();
    let terms = |variance: f64| Mixture::of_terms([(0.25, variance), (0.75, 1.0)]);
    let stats = checked_stats(claiming(two, terms(9.0)), 0.03).unwrap();
    assert_eq!(stats.point_pairs(Stats::DIRECT), 0);
    let stats = checked_stats(claiming(two, terms(9.001)), 0.03).unwrap();
    assert_eq!(stats.point_pairs(Mixture::METHOD), 0);
    assert_wrong_form(checked_stats(claiming(two, terms(4.0)), 0.03));
    assert_wrong_form(checked_stats(claiming(two, terms(-9.0)), 0.03));

    let student = |x: f64| (1.0 + x).powi(-2);
    let density = |factor: f64| Mixture::of_density(move |v| factor * (-0.5 / v).exp() / v.powi(3));
    let stats = checked_stats(claiming(student, density(0.25)), 0.03).unwrap();
    assert_eq!(stats.point_pairs(Stats::DIRECT), 0);
    assert_wrong_form(checked_stats(claiming(student, density(0.5)), 0.03));
}

#[test]
fn the_counts_say_that_a_plain_kernel_got_no_offers() {
    let plain = Claiming { value: |x| (1.0 - x).max(0.0), polynomial: None, mixture: None };
    let offers = checked_stats(plain, 0.2).unwrap().offers();
    assert!(offers.all_declined() && offers.withheld > 0, "{offers:?}");
}
