//! What is asked of a problem's points, besides a plain sum.

use dfgt::{
    ArcUnit, Axis, Domain, Error, GaussTransform, Kernel, KernelDensity, KernelSum, Options,
    Points, Queries, Sums,
};
use dfgt_oracle::{At, Problem, Random};

const COLUMNS: usize = 4;
/// The degrees that a length of 1 becomes on the sphere.
const DEGREES: f64 = 90.0;

/// Densities take no signs and no logarithms of weights, so such problems get equal weights there.
#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum Mode {
    /// The Gaussian sum
    Plain,
    /// Four columns of random weights
    Columns,
    /// The sum with its gradient
    Gradient,
    /// The sum with a kernel that is a polynomial
    Quartic,
    /// The sum with a kernel that is a mixture
    Matern32,
    /// A density with limits at the points' extent
    Limits,
    /// A density that wraps at the points' extent
    Periods,
    /// A density on the sphere, of the first and last axes
    Sphere,
    /// A density with scales from 0.1 to 10
    Scales,
    /// The mass below each query, on the first axis
    Cdf,
}

impl Mode {
    pub fn solve(self, problem: &Problem, options: &Options) -> Result<Sums, Error> {
        let bandwidths = &problem.bandwidths;
        let sum = |kernel: Kernel| {
            problem.pose(|references, at| {
                KernelSum::new(references, kernel, bandwidths)?.sum(at, options)
            })
        };
        match self {
            Self::Plain => sum(Kernel::Gaussian),
            Self::Quartic => sum(Kernel::Quartic),
            Self::Matern32 => sum(Kernel::Matern32),
            Self::Columns => problem.pose(|references, at| {
                let mut random = Random::new(1);
                let weights = (0..COLUMNS * problem.count()).map(|_| random.between(0.0, 1.0));
                let references =
                    references.with_weight_columns(&Vec::from_iter(weights), COLUMNS)?;
                GaussTransform::new(&references, bandwidths)?.sum(at, options)
            }),
            Self::Gradient => problem.pose(|references, at| {
                Ok(GaussTransform::new(references, bandwidths)?.gradient(at, options)?.sums)
            }),
            Self::Limits | Self::Periods | Self::Sphere | Self::Scales | Self::Cdf => {
                self.estimate(problem, options)
            }
        }
    }

    fn estimate(self, problem: &Problem, options: &Options) -> Result<Sums, Error> {
        let points = self.place(&problem.points, problem.dim)?;
        let mut random = Random::new(1);
        let scales = Vec::from_iter((0..points.len()).map(|_| random.decades(-1.0, 1.0)));
        let unit = if self == Self::Sphere { DEGREES } else { 1.0 };
        let mut builder = KernelDensity::builder(unit * problem.bandwidths[0]);
        builder = builder.domain(self.domain(&points));
        if let Some(weights) = problem.weights.as_ref().filter(|_| !problem.is_signed()) {
            builder = builder.weights(weights);
        }
        if self == Self::Scales {
            builder = builder.scales(&scales);
        }
        let estimate = builder.build(&points)?;
        let separate = self.place(problem.queries(), problem.dim)?;
        match problem.at {
            _ if self == Self::Cdf => estimate.cdf(&separate, options),
            At::References => estimate.density(Queries::References, options),
            At::LeaveOneOut => estimate.density(Queries::LeaveOneOut, options),
            At::Points(_) => estimate.density(&separate, options),
        }
    }

    fn place(self, coordinates: &[f64], dim: usize) -> Result<Points<'_>, Error> {
        let rows = coordinates.chunks_exact(dim);
        let on_sphere = |row: &[f64]| [DEGREES * row[0], DEGREES * row[dim - 1].clamp(-1.0, 1.0)];
        Ok(match self {
            Self::Sphere => Points::new(Vec::from_iter(rows.flat_map(on_sphere)), 2)?,
            Self::Cdf => Points::new(Vec::from_iter(rows.map(|row| row[0])), 1)?,
            _ => Points::new(coordinates, dim)?,
        })
    }

    fn domain(self, points: &Points<'_>) -> Domain {
        let axis = |axis: usize| {
            let column = points.rows().map(|point| point[axis]);
            let (low, high) = column.fold((f64::MAX, f64::MIN), |(a, b), x| (a.min(x), b.max(x)));
            match self {
                Self::Periods => Axis::Period { low, high },
                _ => Axis::Support { low, high },
            }
        };
        match self {
            Self::Limits | Self::Periods => Domain::Axes((0..points.dim()).map(axis).collect()),
            Self::Sphere => Domain::Sphere(ArcUnit::Degree),
            _ => Domain::default(),
        }
    }
}
