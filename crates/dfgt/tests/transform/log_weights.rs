//! Weights that are given as logarithms, and the second round that sums them.

use std::f64::consts::LN_2;
use std::ops::ControlFlow;

use dfgt::{InstructionSet, KernelDensity, Options, Points, References, Stats};
use dfgt_oracle::{At, Problem, Profile, Random, Shape, Verdict};

use crate::{check, check_sample, check_seeded, cloud, solve};

#[test]
fn a_weight_that_cancels_a_kernel_value_far_beyond_the_range_of_floats() {
    for rtol in [0.01, 1e-6, 1e-12, 0.0] {
        let sum = Problem::new(vec![0.0, 100.0], 1, 1.0).log_weights(vec![0.0, 5000.0]);
        let sum = sum.at(At::Points(vec![0.0])).rtol(rtol);
        assert!((check(&sum).values[0] - 2.0).abs() <= 2.0 * rtol.max(1e-12));
        assert!((check(&sum.log(true)).values[0] - LN_2).abs() <= rtol.max(1e-12));
    }
}

#[test]
fn logarithms_of_any_size() {
    for size in [0.0, 800.0, -1e6, 1e17, -1e300, f64::MAX, f64::MIN] {
        let logs = vec![size, f64::NEG_INFINITY, size / 2.0, -size, 3.0];
        let problem =
            Problem::new(vec![0.0, 1.0, 2.0, 50.0, 51.0], 1, 1.0).log_weights(logs).log(true);
        for at in [At::References, At::LeaveOneOut] {
            check(&problem.clone().at(at));
        }
    }
    let nothing = Problem::new(vec![0.0, 1.0], 1, 1.0).log_weights(vec![f64::NEG_INFINITY; 2]);
    assert_eq!(check(&nothing).values, [0.0; 2]);
    assert_eq!(check(&nothing.log(true)).values, [f64::NEG_INFINITY; 2]);
}

#[test]
fn random_problems() {
    let mut stats = Stats::default();
    for seed in 0..500 {
        let mut random = Random::new(seed);
        let problem = random.problem(Profile::Gaussian, false, 2e5);
        let logs = random.log_weights(&problem);
        check_seeded(&problem.log_weights(logs), seed, &mut stats);
    }
    assert!(stats.redone_queries() > 10_000, "{stats:?}");
}

/// These are large enough for nested sums.
#[test]
fn steep_weights_at_every_tolerance_and_instruction_set() {
    let sets = InstructionSet::available();
    for (dim, bandwidth) in [(1, 0.01), (2, 0.08), (3, 0.3), (5, 0.5)] {
        let base = cloud(Shape::Uniform, 8000, dim, bandwidth).log(true);
        let log =
            |point: &[f64]| (60.0 * point[0] + 9.0 * (5.0 * point[dim - 1]).sin()) / bandwidth;
        let logs: Vec<f64> = base.points.chunks(dim).map(log).collect();
        let queries = base.points.iter().enumerate();
        let queries = queries.map(|(at, x)| x - if at % dim == 0 { 60.0 * bandwidth } else { 0.0 });
        let at = At::Points(queries.collect());
        let mut problem = base.log_weights(logs).at(at);
        for (rtol, set) in [0.3, 1e-3, 1e-6, 1e-9, 1e-12, 0.0].into_iter().zip(sets.iter().cycle())
        {
            problem.options = problem.options.rtol(rtol).instruction_set(*set);
            check_sample(&problem, 40);
        }
    }
}

/// All but one reference are just deep enough to be dropped.
#[test]
fn the_references_that_are_dropped_are_recorded() {
    let mut worst = Verdict::default();
    for step in 0..300 {
        let far = 40.2 + f64::from(step) / 1000.0;
        let points = (0..300).map(|row| far + f64::from(row) * 1e-9).chain([-40.0]).collect();
        let problem = Problem::new(points, 1, 1.0).at(At::Points(vec![0.0])).log(true).rtol(0.01);
        worst = worst.max(check_sample(&problem, 1).1);
    }
    assert!(worst.of_bounds > 0.9, "{worst:?}");
}

#[test]
fn a_second_round_can_be_cancelled() {
    let base = cloud(Shape::Uniform, 20_000, 8, 0.2).log(true);
    let mut queries = base.points.clone();
    queries.iter_mut().step_by(8).for_each(|x| *x += 10.0);
    let mut problem = base.at(At::Points(queries));
    problem.options = problem.options.monitor(|progress| {
        assert!(progress.done < progress.total);
        ControlFlow::Break(())
    });
    assert!(solve(&problem).unwrap_err().is_cancelled());
}

#[test]
fn a_density_needs_only_their_differences() {
    let points = Points::new(vec![0.0, 10.0], 1).unwrap();
    for level in [0.0, -9000.0, 1e9] {
        let references = References::new(&points).unwrap();
        let references = references.with_log_weights(&[level + 1.0, level]).unwrap();
        let estimate =
            KernelDensity::from_references(&references, Default::default(), 1.0).unwrap();
        let share = 1.0 / (1.0 + (-1.0_f64).exp());
        let density = estimate.density(&points, &Options::new().rtol(1e-12)).unwrap().values[0];
        assert!((density / share / 0.3989422804014327 - 1.0).abs() <= 1e-12, "{level}");
        let draws = estimate.sample(4000, 1).unwrap();
        let near = draws.coordinates().iter().filter(|&&x| x < 5.0).count();
        assert!((near as f64 / 4000.0 - share).abs() < 0.03, "{level}: {near}");
    }
}

#[test]
fn a_logarithm_that_is_no_weight_is_refused() {
    let references = References::new(&Points::new(vec![0.0, 1.0], 1).unwrap()).unwrap();
    let refusal = |logs: &[f64]| references.with_log_weights(logs).unwrap_err().to_string();
    assert_eq!(refusal(&[0.0, f64::NAN]), "row 1: the log weight NaN is neither finite nor -inf");
    assert_eq!(
        refusal(&[f64::INFINITY, 0.0]),
        "row 0: the log weight inf is neither finite nor -inf"
    );
    assert_eq!(refusal(&[0.0]), "there are 1 weights for 2 points");
}

/// The far term's logarithm is exact, though one rounding of either of its parts is 64.
#[test]
fn a_vast_weight_that_cancels_its_kernel_value_exactly_is_not_skipped() {
    for rtol in [1e-6, 1e-12, 0.0] {
        let logs = vec![0.0, 2_f64.powi(59)];
        let problem = Problem::new(vec![0.0, 2_f64.powi(30)], 1, 1.0).log_weights(logs);
        let sums = solve(&problem.at(At::Points(vec![0.0])).rtol(rtol)).unwrap();
        assert!((sums.values[0] - 2.0).abs() <= 2.0 * rtol.max(1e-12), "{rtol}: {sums:?}");
    }
}
