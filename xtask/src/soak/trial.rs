//! One seed's problem, and its run through the library.

use dfgt::dualtree_core::Polynomials;
use dfgt::{
    AnyKernel, Bandwidth, CustomKernel, Error, Kernel, KernelDensity, KernelSum, Mixture, Stats,
    Sums,
};
use dfgt_oracle::{At, Problem, Profile, Random, Verdict};

use super::slant::slant;

/// The Gaussian has the most code of its own, so it gets half of the problems.
pub const OTHER_KERNELS: [(Kernel, Profile); 10] = [
    (Kernel::Epanechnikov, Profile::Epanechnikov),
    (Kernel::Tophat, Profile::Tophat),
    (Kernel::Exponential, Profile::Exponential),
    (Kernel::Linear, Profile::Linear),
    (Kernel::Cosine, Profile::Cosine),
    (Kernel::Quartic, Profile::Quartic),
    (Kernel::Triweight, Profile::Triweight),
    (Kernel::Matern32, Profile::Matern32),
    (Kernel::Matern52, Profile::Matern52),
    (Kernel::Cauchy, Profile::Cauchy),
];

/// The share of the Gaussian's problems that are drawn to reach the lattice.
const DENSE_SHARE: f64 = 0.02;
/// The share of the other kernels' problems that are drawn to have many pairs of whole nodes in reach.
const CROWDED_SHARE: f64 = 0.04;
/// The share of a mixture's problems that are summed as Gaussians, however small they are.
const FORCED_SHARE: f64 = 0.5;

pub struct Trial {
    pub kernel: AnyKernel,
    pub problem: Problem,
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
        let density = random.chance(0.5) && kernel != Kernel::Cauchy;
        let mut problem = if kernel == Kernel::Gaussian && random.chance(DENSE_SHARE) {
            let count = random.between(2000.0, 4500.0) as usize;
            random.dense_problem(density, count)
        } else if kernel != Kernel::Gaussian && random.chance(CROWDED_SHARE) {
            random.crowded_problem(profile, density)
        } else {
            random.problem(profile, density, pairs)
        };
        if random.chance(0.2) {
            let logs = random.log_weights(&problem);
            problem = problem.log_weights(logs);
        }
        if random.chance(0.3) {
            problem = slant(&problem, &mut random).unwrap_or(problem);
        }
        let kernel = AnyKernel::from(kernel);
        let is_forced = kernel.mixture().is_some() && random.chance(FORCED_SHARE);
        Self { kernel: if is_forced { kernel.with_forced_mixture() } else { kernel }, problem }
    }

    /// The methods that make its kernel fast, besides the Gaussian's own.
    pub fn fast_paths(&self) -> &'static [&'static str] {
        match self.kernel.kind() {
            Kernel::Gaussian => &[],
            _ if self.kernel.mixture().is_some() => &[Polynomials::METHOD, Mixture::METHOD],
            _ => &[Polynomials::METHOD],
        }
    }

    /// The verdict and the counts, or a description of the fault.
    pub fn run(&self) -> Result<(Verdict, Stats), String> {
        let result = self.solve();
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
        let problem = &self.problem;
        let mean = problem.pose(|references, _| {
            KernelSum::with_any_kernel(references, self.kernel, self.bandwidth()?)?
                .mean_over_pairs(&problem.options)
        });
        problem.judge_mean(&mean.map_err(|error| format!("{problem}: refused: {error}"))?)
    }

    pub fn solve(&self) -> Result<Sums, Error> {
        let (problem, bandwidth) = (&self.problem, self.bandwidth()?);
        problem.pose(|references, queries| {
            if problem.density {
                KernelDensity::with_any_kernel(references, self.kernel, bandwidth)?
                    .density(queries, &problem.options)
            } else {
                KernelSum::with_any_kernel(references, self.kernel, bandwidth)?
                    .sum(queries, &problem.options)
            }
        })
    }

    fn bandwidth(&self) -> Result<Bandwidth, Error> {
        match &self.problem.matrix {
            Some(matrix) => Bandwidth::from_covariance(matrix, self.problem.dim),
            None => Ok(Bandwidth::from(&self.problem.bandwidths)),
        }
    }
}
