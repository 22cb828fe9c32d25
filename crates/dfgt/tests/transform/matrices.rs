//! Bandwidth matrices, against the points and the matrix as they are given.

use dfgt::{Bandwidth, Error, Kernel, KernelDensity, KernelSum, Stats, Sums};
use dfgt_oracle::{At, Problem, Profile, Random, Shape};

const KERNELS: [(Kernel, Profile); 4] = [
    (Kernel::Gaussian, Profile::Gaussian),
    (Kernel::Exponential, Profile::Exponential),
    (Kernel::Epanechnikov, Profile::Epanechnikov),
    (Kernel::Tophat, Profile::Tophat),
];

fn solve(problem: &Problem, kernel: Kernel) -> Result<Sums, Error> {
    let bandwidth = Bandwidth::from_covariance(problem.matrix.as_ref().unwrap(), problem.dim)?;
    problem.pose(|references, queries| match problem.density {
        true => KernelDensity::from_references(references, kernel, bandwidth)?
            .density(queries, &problem.options),
        false => KernelSum::new(references, kernel, bandwidth)?.sum(queries, &problem.options),
    })
}

/// Checks every query, for each kernel, mode and form.
#[track_caller]
fn check_every_way(base: &Problem) {
    let beside = At::Points(base.points.iter().rev().copied().collect());
    for (kernel, profile) in KERNELS {
        for at in [At::References, At::LeaveOneOut, beside.clone()] {
            for (rtol, log, density) in
                [(1e-12, false, false), (1e-6, true, true), (0.0, false, true)]
            {
                let problem = Problem { density, ..base.clone() };
                let problem = problem.kernel(profile).at(at.clone()).rtol(rtol).log(log);
                problem.judge(Ok(&solve(&problem, kernel).unwrap())).unwrap();
            }
        }
    }
}

/// Standard normal points in 2-D, the first `moved` of them far along both axes.
fn two_clusters(count: usize, moved: usize, distance: f64) -> Problem {
    let mut points: Vec<f64> =
        Random::new(1).points(Shape::Normal, count, 2).iter().map(|x| 5.0 * x).collect();
    points[..2 * moved].iter_mut().for_each(|x| *x += distance);
    Problem::new(points, 2, 1.0).matrix(vec![2.0, 1.0, 1.0, 2.0])
}

#[test]
fn a_cluster_far_from_the_middle() {
    for distance in [1e5, 1e12] {
        let problem = two_clusters(40, 15, distance).rtol(1e-12);
        check_every_way(&problem);

        // This matrix has an inverse of thirds, so differences give each term to a few roundings.
        let sums = solve(&problem, Kernel::Gaussian).unwrap();
        for (query, sum) in problem.points.chunks(2).zip(sums.values) {
            let term = |point: &[f64]| {
                let (a, b) = (query[0] - point[0], query[1] - point[1]);
                (-(a * a - a * b + b * b) / 3.0).exp()
            };
            assert!((sum / problem.points.chunks(2).map(term).sum::<f64>() - 1.0).abs() <= 1e-12);
        }
    }
}

#[test]
fn a_correlation_of_nearly_one() {
    for shortfall in [1e-8, 1e-13] {
        let correlation: f64 = 1.0 - shortfall;
        let across = (1.0 - correlation * correlation).sqrt();
        let round = two_clusters(40, 0, 0.0).points;
        let points =
            round.chunks(2).flat_map(|x| [x[0], correlation * x[0] + across * x[1]]).collect();
        check_every_way(&Problem::new(points, 2, 1.0).matrix(vec![
            1.0,
            correlation,
            correlation,
            1.0,
        ]));
    }
}

/// Their images are equal even to twice the precision, and too many for a leaf.
#[test]
fn points_that_differ_only_beside_a_sentinel() {
    let mut problem = two_clusters(400, 0, 0.0);
    problem.points.iter_mut().step_by(2).take(150).for_each(|x| *x = 9.97e36);
    check_every_way(&problem);
}

/// Even images of twice the precision keep few digits of the offsets in such a cluster.
#[test]
fn clusters_that_share_a_huge_coordinate_on_either_side_of_the_middle() {
    for huge in [1e18, 1e20, 1e22, 1e25, 1e28] {
        let mut problem = two_clusters(40, 0, 0.0);
        for (row, point) in problem.points.chunks_mut(2).enumerate() {
            point[0] = [-huge, 0.0, 3.0 * huge][row % 3];
        }
        check_every_way(&problem);
    }
}

#[test]
fn a_diagonal_matrix_whose_roots_are_not_floats() {
    let mut problem = two_clusters(40, 10, 36.0).matrix(vec![2.0, 0.0, 0.0, 0.03]);
    check_every_way(&problem);
    // Its widths would take any points, so it does too.
    problem.points[0] = 1e300;
    problem.points[2] = 1e300;
    let problem = problem.matrix(vec![2e-9, 0.0, 0.0, 3.0]);
    problem.judge(Ok(&solve(&problem, Kernel::Gaussian).unwrap())).unwrap();
}

#[test]
fn a_large_far_cluster_takes_series_in_coordinates_of_its_own() {
    let problem = two_clusters(40_000, 15_000, 1e12);
    let sums = solve(&problem, Kernel::Gaussian).unwrap();
    problem.judge_sample(&sums, 30).unwrap();
    let direct = sums.stats.point_pairs(Stats::DIRECT) + sums.stats.redone_pairs();
    assert!(sums.stats.redone_queries() == 15_000 && direct < 40_000 * 1000, "{:?}", sums.stats);
}

#[test]
fn the_mean_over_pairs() {
    for (kernel, profile) in KERNELS {
        for distance in [0.0, 1e5, 1e12] {
            let problem = two_clusters(60, 25, distance).kernel(profile).rtol(1e-11);
            let bandwidth = Bandwidth::from_covariance(&[2.0, 1.0, 1.0, 2.0], 2).unwrap();
            let mean = problem.pose(|references, _| {
                KernelSum::new(references, kernel, bandwidth)?.mean_over_pairs(&problem.options)
            });
            problem.judge_mean(&mean.unwrap()).unwrap();
        }
    }
}
