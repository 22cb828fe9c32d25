//! Sums with no tree.

use dfgt::direct::{DirectSum, Panels};
use dfgt::nalgebra::{DMatrix, DVector};
use dfgt::{Bandwidth, InstructionSet, Kernel, KernelSum, Options, Points, Queries, Sums};
use dfgt_oracle::{At, Problem, Profile, Random, Shape};

use crate::{cloud, in_each_mode};

const KERNELS: [(Kernel, Profile); 6] = [
    (Kernel::Gaussian, Profile::Gaussian),
    (Kernel::Exponential, Profile::Exponential),
    (Kernel::Epanechnikov, Profile::Epanechnikov),
    (Kernel::Tophat, Profile::Tophat),
    (Kernel::Linear, Profile::Linear),
    (Kernel::Cosine, Profile::Cosine),
];

fn solve(
    problem: &Problem,
    kernel: Kernel,
    bandwidth: &Bandwidth,
    set: InstructionSet,
) -> Option<Sums> {
    let references = Panels::of(&Points::new(&problem.points[..], problem.dim).unwrap())?;
    let weights = problem.weights.clone();
    let direct = DirectSum::with_instruction_set(references, weights, kernel, bandwidth, set)?;
    let points = Points::new(problem.queries(), problem.dim).unwrap();
    let queries = match problem.at {
        At::References => Queries::References,
        At::LeaveOneOut => Queries::LeaveOneOut,
        At::Points(_) => Queries::Points(&points),
    };
    if problem.density {
        direct.density(queries, &problem.options)
    } else {
        direct.sum(queries, &problem.options)
    }
}

/// The judge wants counts that cover every pair. A direct sum keeps none, so it borrows some.
#[track_caller]
fn judge(problem: &Problem, mut sums: Sums) {
    let counted = problem.pose(|references, queries| {
        KernelSum::new(references, Kernel::Tophat, 1e-300)?.sum(queries, &Options::new())
    });
    match counted {
        Ok(counted) => sums.stats = counted.stats,
        Err(error) => panic!("{problem}: {error}"),
    }
    problem.judge(Ok(&sums)).unwrap();
}

#[test]
fn random_problems_are_right_or_declined() {
    let sets = InstructionSet::available();
    let mut solved = 0;
    for seed in 0..3000 {
        let (kernel, profile) = KERNELS[seed % KERNELS.len()];
        let mut random = Random::new(seed as u64);
        let density = random.chance(0.3);
        let problem = random.problem(profile, density, 2e4);
        let set = sets[seed / KERNELS.len() % sets.len()];
        if let Some(sums) = solve(&problem, kernel, &(&problem.bandwidths).into(), set) {
            judge(&problem, sums);
            solved += 1;
        }
    }
    assert!(solved > 1500, "only {solved} were solved");
}

#[test]
fn ordinary_problems_are_never_declined() {
    for (kernel, profile) in KERNELS {
        for (count, dim) in [(2, 1), (33, 3), (513, 1), (1100, 2)] {
            let problem = cloud(Shape::Uniform, count, dim, 0.3).kernel(profile).rtol(0.0);
            for problem in in_each_mode(&problem, 20) {
                let sums = solve(&problem, kernel, &0.3.into(), InstructionSet::best());
                judge(&problem, sums.unwrap());
            }
        }
    }
}

/// A lower triangle of few bits, so that its products here are exact. Its last pivot is `thinness`.
fn factor(dim: usize, thinness: f64) -> DMatrix<f64> {
    DMatrix::from_fn(dim, dim, |row, column| match row.cmp(&column) {
        std::cmp::Ordering::Less => 0.0,
        std::cmp::Ordering::Equal if row + 1 == dim => thinness,
        std::cmp::Ordering::Equal => 3.0,
        std::cmp::Ordering::Greater => {
            ((row * row * 7 + column * column * row) % 211 % 5) as f64 / 8.0 - 0.25
        }
    })
}

/// Rounds a problem's points to few bits, and returns it with its exact image under `factor`.
fn skewed(mut problem: Problem, factor: &DMatrix<f64>, offset: f64) -> (Problem, Problem) {
    problem.points.iter_mut().for_each(|x| *x = (*x * 256.0).round() / 256.0);
    let mut image = problem.clone();
    for point in image.points.chunks_mut(problem.dim) {
        let moved = (factor * DVector::from_column_slice(point)).add_scalar(offset);
        point.copy_from_slice(moved.as_slice());
    }
    (problem, image)
}

#[test]
fn a_matrix_is_honoured_as_given() {
    for set in InstructionSet::available() {
        for (dim, thinness) in [(2, 1.0), (2, 1.0 / 1024.0), (7, 0.5), (40, 1.0), (150, 1.0)] {
            let factor = factor(dim, thinness);
            let covariance = Bandwidth::Full(&factor * factor.transpose());
            let plain = cloud(Shape::Normal, 70, dim, 1.0).at(At::LeaveOneOut).log(true);
            let (plain, image) = skewed(plain, &factor, 1e9);
            for bandwidth in [covariance, Bandwidth::Cholesky(factor)] {
                judge(&plain, solve(&image, Kernel::Gaussian, &bandwidth, set).unwrap());
            }
        }
    }
}

#[test]
fn what_rounding_would_spoil_is_declined() {
    let solves = |factor: DMatrix<f64>, gap: f64, rtol: f64| {
        let mut plain = cloud(Shape::Normal, 40, 2, 1.0).rtol(rtol);
        plain.points[..30].iter_mut().for_each(|x| *x += gap);
        let (plain, image) = skewed(plain, &factor, 0.0);
        let bandwidth = Bandwidth::Full(&factor * factor.transpose());
        let sums = solve(&image, Kernel::Gaussian, &bandwidth, InstructionSet::best());
        sums.map(|sums| judge(&plain, sums)).is_some()
    };
    assert!(solves(factor(2, 1.0), 1e5, 1e-6));
    assert!(!solves(factor(2, 1.0), 1e5, 1e-12));
    assert!(!solves(factor(2, 1.0), 1e12, 1e-6));
    let thin = DMatrix::from_row_slice(2, 2, &[3.0, 0.0, 3.0, 1.0 / 16384.0]);
    assert!(!solves(thin, 0.0, 1e-12));
}

#[test]
fn a_query_whose_image_is_in_doubt_is_refined() {
    // Solving with this factor rounds, and a thin axis magnifies that in an image so far out.
    let factor = DMatrix::from_row_slice(2, 2, &[3.0, 0.0, 3.0, 1.0 / 16384.0]);
    let (plain, image) = skewed(cloud(Shape::Normal, 40, 2, 1.0).log(true), &factor, 0.0);
    let query = DVector::from_column_slice(&[300.0, -200.0]);
    let image = image.at(At::Points((&factor * &query).data.into()));
    let sums =
        solve(&image, Kernel::Gaussian, &Bandwidth::Cholesky(factor), InstructionSet::best());
    judge(&plain.at(At::Points(query.data.into())), sums.unwrap());
}
