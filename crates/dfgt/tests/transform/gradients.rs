//! Gradients against exact ones.

use dfgt::{
    Bandwidth, Error, GaussTransform, Gradients, Kernel, KernelSum, Options, Points, References,
};
use dfgt_oracle::{At, Problem, Random, Shape, Weights};

use crate::{cloud, in_each_mode};

fn solve(problem: &Problem) -> Result<Gradients, Error> {
    let bandwidth = match &problem.matrix {
        Some(matrix) => Bandwidth::from_covariance(matrix, problem.dim)?,
        None => Bandwidth::from(&problem.bandwidths),
    };
    problem.pose(|references, queries| {
        GaussTransform::new(references, bandwidth)?.gradient(queries, &problem.options)
    })
}

#[track_caller]
fn check(problem: &Problem) -> Gradients {
    let mut problem = problem.clone();
    problem.options = problem.options.bounds(false);
    let found = solve(&problem).unwrap();
    problem.judge_column(&found.sums, 0, 20).unwrap();
    problem.judge_gradients(&found.gradients, 20).unwrap();
    found
}

#[test]
fn one_point_gives_the_known_slope_at_any_offset() {
    for offset in [0.0, 1.7e12] {
        let found = check(&Problem::new(vec![offset], 1, 1.0).at(At::Points(vec![offset + 1.0])));
        assert!((found.gradients[0] + 0.606530660).abs() < 1.3e-6);
    }
}

#[test]
fn the_check_notices_a_wrong_component() {
    let problem = Problem::new(vec![0.0], 1, 1.0).at(At::Points(vec![1.0]));
    let exact = -(-0.5f64).exp();
    assert!(problem.judge_gradients(&[exact * (1.0 + 1.9e-6)], 1).is_ok());
    assert!(problem.judge_gradients(&[exact * (1.0 + 2.1e-6)], 1).is_err());
}

#[test]
fn sparse_and_dense_sets_meet_the_bound_in_each_mode() {
    for (dim, count, bandwidth) in
        [(1, 5000, 0.1), (2, 3000, 0.003), (2, 15_000, 0.05), (3, 8000, 0.5), (7, 600, 0.3)]
    {
        for problem in in_each_mode(&cloud(Shape::Clusters, count, dim, bandwidth), 2000) {
            check(&problem);
        }
    }
}

#[test]
fn signed_weights_far_from_the_origin_meet_the_bound() {
    let mut problem = cloud(Shape::Uniform, 10_000, 2, 0.04);
    problem.points.iter_mut().for_each(|x| *x += 1.7e9);
    let problem = problem.weights(Random::new(2).weights(Weights::SignedSpread, 10_000));
    for rtol in [0.01, 1e-6, 1e-11] {
        check(&problem.clone().rtol(rtol));
    }
}

#[test]
fn logarithms_keep_their_slope_where_the_sum_underflows() {
    let far = Random::new(3).points(Shape::Uniform, 3000, 2).iter().map(|x| x + 30.0).collect();
    let found = check(&cloud(Shape::Uniform, 3000, 2, 0.5).at(At::Points(far)).log(true));
    assert!(found.sums.values.iter().all(|&log| log < -3000.0));
}

#[test]
fn far_twins_that_leave_one_out_have_only_each_other() {
    let mut problem = cloud(Shape::Uniform, 200, 2, 0.1).at(At::LeaveOneOut);
    problem.points.extend([1e20; 2 * 300]);
    let found = check(&problem);
    assert!((found.sums.values[499] - 299.0).abs() < 299e-6);
}

#[test]
fn a_bandwidth_matrix_meets_the_bound() {
    let problem = cloud(Shape::Normal, 2000, 2, 1.0).matrix(vec![0.01, 0.0199, 0.0199, 0.04]);
    for problem in in_each_mode(&problem, 300) {
        check(&problem);
        check(&problem.log(true));
    }
}

#[test]
fn a_bandwidth_matrix_meets_the_bound_in_a_cluster_far_from_the_middle() {
    for distance in (7..24).map(|power| 3_f64.powi(power)) {
        let mut problem = cloud(Shape::Normal, 300, 2, 1.0).matrix(vec![2.0, 1.0, 1.0, 2.0]);
        problem.points[..200].iter_mut().for_each(|x| *x += distance);
        for rtol in [1e-6, 1e-11] {
            check(&problem.clone().rtol(rtol));
        }
    }
}

#[test]
fn a_dense_cluster_feels_a_far_heavier_one_twenty_bandwidths_away() {
    const EACH: usize = 20_000;
    let mut problem = cloud(Shape::Uniform, 3 * EACH, 2, 0.1);
    for (row, point) in problem.points.chunks_mut(2).enumerate() {
        point[0] += [0.0, 3.0, 1e7][row / EACH];
    }
    let problem = problem.weights([[1.0; EACH], [1e100; EACH], [1.0; EACH]].concat());
    for rtol in [1e-6, 1e-9] {
        check(&problem.clone().rtol(rtol));
    }
}

#[test]
fn a_lone_query_meets_the_bound_where_its_exponents_are_large() {
    for distance in (3..12).map(|power| 3_f64.powi(power)) {
        let queries = At::Points(vec![distance, 0.7 * distance]);
        // Across the line to the query, so that many terms matter.
        let across = |at: u32| [-0.7, 1.0].map(|side| side * f64::from(at) / 50.0);
        let problem = Problem::new((0..100).flat_map(across).collect(), 2, 0.7);
        for rtol in [1e-8, 1e-10, 1e-12] {
            check(&problem.clone().at(queries.clone()).log(true).rtol(rtol));
        }
    }
}

#[test]
fn each_column_of_weights_has_its_own_gradient() {
    let references = References::new(&Points::new(vec![0.0, 0.0], 2).unwrap()).unwrap();
    let references = references.with_weight_columns(&[1.0, -2.0], 2).unwrap();
    let query = Points::new(vec![1.0, 0.0], 2).unwrap();
    let found = GaussTransform::new(&references, 1.0).unwrap().gradient(&query, &Options::new());
    let kernel = (-0.5f64).exp();
    let found = found.unwrap().gradients;
    assert_eq!(found.len(), 4);
    for (found, exact) in found.iter().zip([-kernel, 0.0, 2.0 * kernel, 0.0]) {
        assert!((found - exact).abs() < 2.5e-6);
    }
}

#[test]
fn what_has_no_gradient_is_refused() {
    let points = Points::new(vec![0.0], 1).unwrap();
    let references = References::new(&points).unwrap();
    let tophat = KernelSum::new(&references, Kernel::Tophat, 1.0).unwrap();
    let refusal = tophat.gradient(&points, &Options::new()).unwrap_err();
    assert!(refusal.to_string().contains("tophat"), "{refusal}");

    let idle_column = references.with_weight_columns(&[1.0, 0.0], 2).unwrap();
    let transform = GaussTransform::new(&idle_column, 1.0).unwrap();
    let refusal = transform.gradient(&points, &Options::new().log(true)).unwrap_err();
    assert!(refusal.to_string().contains("row 0, which is 0"), "{refusal}");

    let alone = Problem::new(vec![0.0], 1, 1.0).at(At::LeaveOneOut).log(true);
    let refusal = solve(&alone).unwrap_err();
    assert!(refusal.to_string().contains("row 0, which is 0"), "{refusal}");
}
