//! One seed's problem, and its run through the library.

use dfgt::nalgebra::{DMatrix, DVector};
use dfgt::{Bandwidth, Error, Kernel, KernelDensity, KernelSum, Stats, Sums};
use dfgt_oracle::{At, Problem, Profile, ROUNDOFF, Random, Verdict};

/// The Gaussian has the most code of its own, so it gets half of the problems.
const OTHER_KERNELS: [(Kernel, Profile); 5] = [
    (Kernel::Epanechnikov, Profile::Epanechnikov),
    (Kernel::Tophat, Profile::Tophat),
    (Kernel::Exponential, Profile::Exponential),
    (Kernel::Linear, Profile::Linear),
    (Kernel::Cosine, Profile::Cosine),
];

pub struct Trial {
    pub kernel: Kernel,
    /// What the oracle solves.
    pub problem: Problem,
    /// The same problem in slanted coordinates, if the library is to have a full matrix.
    pub sheared: Option<(Problem, DMatrix<f64>)>,
}

impl Trial {
    pub fn new(seed: u64) -> Self {
        let mut random = Random::new(seed);
        let (kernel, profile, pairs) = match random.between(0.0, 1.0) {
            // Only large problems have deep trees, and series in three or more dimensions.
            ..0.004 => (Kernel::Gaussian, Profile::Gaussian, 3e7),
            ..0.5 => (Kernel::Gaussian, Profile::Gaussian, 6e5),
            _ => {
                let (kernel, profile) = random.pick(&OTHER_KERNELS);
                (kernel, profile, 2e5)
            }
        };
        let density = random.chance(0.5);
        let mut problem = random.problem(profile, density, pairs);
        let sheared = random.chance(0.3).then(|| shear(&mut problem, &mut random)).flatten();
        Self { kernel, problem, sheared }
    }

    /// The verdict and the counts, or a description of the fault.
    pub fn run(&self) -> Result<(Verdict, Stats), String> {
        let result = match (&self.sheared, &self.problem.bandwidths[..]) {
            (Some((problem, matrix)), _) => self.solve(problem, Bandwidth::Full(matrix.clone())),
            (None, &[one]) => self.solve(&self.problem, Bandwidth::Isotropic(one)),
            (None, each) => self.solve(&self.problem, Bandwidth::Diagonal(each.to_vec())),
        };
        if self.problem.density && matches!(self.problem.at, At::LeaveOneOut) && result.is_ok() {
            self.check_mean_over_pairs()?;
        }
        match result {
            Ok(sums) => Ok((self.problem.judge(Ok(&sums))?, sums.stats)),
            Err(Error::Sum(error)) => Ok((self.problem.judge(Err(&error))?, Stats::default())),
            Err(error) => Err(format!("{}: refused: {error}", self.problem)),
        }
    }

    fn check_mean_over_pairs(&self) -> Result<(), String> {
        let problem = Problem { blur: 0.0, ..self.problem.clone() };
        let mean = problem.pose(|references, _| {
            KernelSum::new(references, self.kernel, &problem.bandwidths)?
                .mean_over_pairs(&problem.options)
        });
        problem.judge_mean(&mean.map_err(|error| format!("{problem}: refused: {error}"))?)
    }

    fn solve(&self, problem: &Problem, bandwidth: Bandwidth) -> Result<Sums, Error> {
        problem.pose(|references, queries| {
            if problem.density {
                KernelDensity::from_references(references, self.kernel, bandwidth)?
                    .density(queries, &problem.options)
            } else {
                KernelSum::new(references, self.kernel, bandwidth)?.sum(queries, &problem.options)
            }
        })
    }
}

/// Maps the points by S·L·S⁻¹, with the bandwidths in the diagonal S and a unit triangular L. With
/// the matrix S·L·Lᵀ·S, distances and volumes stay what they were, and so does every result.
///
/// The guarantee is for the points as transformed, so this sets the problem's blur. It returns
/// `None` where that would hide too much, or the matrix would overflow.
fn shear(problem: &mut Problem, random: &mut Random) -> Option<(Problem, DMatrix<f64>)> {
    let dim = problem.dim;
    let widths = DVector::from_iterator(dim, problem.bandwidths.iter().copied().cycle().take(dim));
    let in_bandwidths = |points: &[f64]| {
        DMatrix::from_fn(dim, points.len() / dim, |axis, row| {
            points[row * dim + axis] / widths[axis]
        })
    };
    let extent = in_bandwidths(&problem.points).amax().max(in_bandwidths(problem.queries()).amax());
    let tame = widths.iter().all(|width| (1e-150..1e150).contains(width));
    if !((2..=12).contains(&dim) && extent < 1e4 && tame) {
        return None;
    }
    // Each row of L − I adds up to at most ¾ in size, so L has a condition number of at most 7.
    let mut factor = DMatrix::from_diagonal(&widths);
    for (row, column) in (0..dim).flat_map(|row| (0..row).map(move |column| (row, column))) {
        factor[(row, column)] = widths[row] * random.between(-0.75, 0.75) / row as f64;
    }
    let slant = |points: &[f64]| (&factor * in_bandwidths(points)).as_slice().to_vec();
    let mut sheared = Problem { points: slant(&problem.points), ..problem.clone() };
    if let At::Points(queries) = &mut sheared.at {
        *queries = slant(queries);
    }
    problem.blur = (7 * 7 * dim) as f64 * ROUNDOFF * (1.0 + extent);
    Some((sheared, &factor * factor.transpose()))
}
