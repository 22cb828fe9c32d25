//! Densities with limits, periods or scales, or on the sphere; and the mass of their tails.

use dfgt::{ArcUnit, Axis, Domain, Error, Kernel, KernelDensity, Points, Queries, Sums};
use dfgt_oracle::{DomainProblem, Ends, Profile, Random};

const KERNELS: [(Kernel, Profile); 10] = [
    (Kernel::Gaussian, Profile::Gaussian),
    (Kernel::Epanechnikov, Profile::Epanechnikov),
    (Kernel::Tophat, Profile::Tophat),
    (Kernel::Exponential, Profile::Exponential),
    (Kernel::Linear, Profile::Linear),
    (Kernel::Cosine, Profile::Cosine),
    (Kernel::Quartic, Profile::Quartic),
    (Kernel::Triweight, Profile::Triweight),
    (Kernel::Matern32, Profile::Matern32),
    (Kernel::Matern52, Profile::Matern52),
];
/// The share of the Gaussian's problems that are large enough for lattices to hand sums on.
const DENSE_SHARE: f64 = 0.04;
const DENSE_COUNT: usize = 8000;
/// The share of them that have so many axes that each one's images are summed alone.
const MANY_AXES_SHARE: f64 = 0.15;
/// The pairs of points that are checked in a problem, and the fewest queries.
const CHECKED_PAIRS: usize = 3000;
const LEAST_CHECKED: usize = 4;

/// The worst error of a density, as a share of its tolerance.
pub fn attempt(seed: u64) -> Result<f64, String> {
    let mut random = Random::new(seed);
    let (kernel, profile) = pick_kernel(&mut random);
    let has_many_axes = kernel == Kernel::Gaussian && random.chance(MANY_AXES_SHARE);
    let dims: &[usize] = if has_many_axes { &[4, 5, 8, 12] } else { &[0, 1, 1, 2, 2, 2, 3] };
    let dim = random.pick(dims);
    let decades = if kernel == Kernel::Gaussian { 3.5 } else { 2.7 };
    let is_dense = kernel == Kernel::Gaussian && !has_many_axes && random.chance(DENSE_SHARE);
    let count = if is_dense { DENSE_COUNT } else { random.decades(0.0, decades) as usize };
    check(&random.domain_problem(profile, dim, count), kernel)
}

pub fn check(problem: &DomainProblem, kernel: Kernel) -> Result<f64, String> {
    let sums = pose(problem, kernel, |estimate, at| estimate.density(at, &problem.options))?;
    problem.judge(&sums, (CHECKED_PAIRS / problem.weights.len()).max(LEAST_CHECKED))
}

/// The worst error of a cdf or an sf, as a share of its tolerance.
pub fn attempt_tail(seed: u64) -> Result<f64, String> {
    let mut random = Random::new(seed);
    let (kernel, profile) = pick_kernel(&mut random);
    let count = random.decades(0.0, 1.7) as usize;
    let mut problem = random.domain_problem(profile, 1, count);
    problem.leaves_out = false;
    // Only many queries are interpolated. These lie between those that there are.
    if let Some(queries) = &mut problem.queries {
        let (Ends::Support(low, high) | Ends::Period(low, high)) = problem.ends[0];
        let [first, last] = [queries[0], problem.points[0]].map(|x| x.clamp(low, high));
        queries.extend((0..300).map(|_| first + (last - first) * random.between(0.0, 1.0)));
        queries
            .retain(|x| matches!(problem.ends[0], Ends::Support(..)) || (low..=high).contains(x));
    } else if let Ends::Period(low, high) = problem.ends[0] {
        problem.queries = Some(vec![low, high, low.midpoint(high)]);
    }
    let is_upper = random.chance(0.5);
    let sums = pose(&problem, kernel, |estimate, at| match is_upper {
        true => estimate.sf(at, &problem.options),
        false => estimate.cdf(at, &problem.options),
    })?;
    problem.judge_tail(&sums, is_upper, LEAST_CHECKED)
}

fn pick_kernel(random: &mut Random) -> (Kernel, Profile) {
    if random.chance(0.5) { KERNELS[0] } else { random.pick(&KERNELS) }
}

fn pose(
    problem: &DomainProblem,
    kernel: Kernel,
    ask: impl Fn(&KernelDensity, Queries<'_>) -> Result<Sums, Error>,
) -> Result<Sums, String> {
    let axis = |ends: &Ends| match *ends {
        Ends::Support(low, high) => Axis::Support { low, high },
        Ends::Period(low, high) => Axis::Period { low, high },
    };
    let (domain, widths) = match &problem.ends[..] {
        [] => (Domain::Sphere(ArcUnit::Degree), &problem.widths[..1]),
        ends => (Domain::Axes(ends.iter().map(axis).collect()), &problem.widths[..]),
    };
    let run = || {
        let mut builder = KernelDensity::builder(widths).kernel(kernel).domain(domain);
        if let Some(scales) = &problem.scales {
            builder = builder.scales(scales);
        }
        let points = Points::new(&problem.points[..], problem.dim())?;
        let estimate = builder.weights(&problem.weights).build(&points)?;
        match &problem.queries {
            Some(queries) => ask(&estimate, (&Points::new(&queries[..], problem.dim())?).into()),
            None if problem.leaves_out => ask(&estimate, Queries::LeaveOneOut),
            None => ask(&estimate, Queries::References),
        }
    };
    run().map_err(|error| format!("{problem}: refused: {error}"))
}
