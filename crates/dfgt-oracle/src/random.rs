//! Seeded random problems.

use dualtree_core::{InstructionSet, Options, Points};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::{At, Problem, Profile, Shape};

/// A kind of weights.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Weights {
    /// From 0 to 1.
    Even,
    /// Nine in ten are 0.
    MostlyZero,
    /// Spread over 200 decades.
    Spread,
    /// Spread over all of `f64`, subnormals too.
    Extreme,
    /// One outweighs all the others by far.
    OneHeavy,
    /// From −1 to 1.
    Signed,
    /// Of either sign, and spread over 200 decades.
    SignedSpread,
}

impl Weights {
    /// Every kind, the signed ones last.
    pub const ALL: [Self; 7] = [
        Self::Even,
        Self::MostlyZero,
        Self::Spread,
        Self::Extreme,
        Self::OneHeavy,
        Self::Signed,
        Self::SignedSpread,
    ];
}

/// A source of test data. The same seed gives the same data.
#[derive(Debug)]
pub struct Random(pub(crate) ChaCha8Rng);

impl Random {
    /// Starts from a seed.
    pub fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    /// A number from `low` to `high`.
    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.0.random::<f64>()
    }

    /// 10 to a power from `low` to `high`.
    pub fn decades(&mut self, low: f64, high: f64) -> f64 {
        10_f64.powf(self.between(low, high))
    }

    /// True with the given probability.
    pub fn chance(&mut self, probability: f64) -> bool {
        self.0.random_bool(probability)
    }

    /// One of the choices, of which there must be some.
    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.0.random_range(0..choices.len())]
    }

    /// `count` weights. The first two are never 0, so that every density exists.
    pub fn weights(&mut self, kind: Weights, count: usize) -> Vec<f64> {
        let weight = |row: usize| match kind {
            Weights::MostlyZero if row > 1 && self.chance(0.9) => 0.0,
            Weights::OneHeavy if row == count / 2 => self.decades(3.0, 30.0),
            Weights::Even | Weights::MostlyZero | Weights::OneHeavy => self.between(1e-9, 1.0),
            Weights::Spread => self.decades(-100.0, 100.0),
            Weights::Extreme => self.decades(-323.0, 308.0),
            Weights::Signed => self.between(-1.0, 1.0),
            Weights::SignedSpread => self.pick(&[-1.0, 1.0]) * self.decades(-100.0, 100.0),
        };
        (0..count).map(weight).collect()
    }

    /// The logarithms of weights for a problem's references: at random, or steep and smooth as in optimal
    /// transport, and of any size. The first two are finite, so that every density exists.
    pub fn log_weights(&mut self, problem: &Problem) -> Vec<f64> {
        let bandwidth = |axis: usize| problem.bandwidths[axis % problem.bandwidths.len()];
        let steepest = self.decades(-1.0, 2.5);
        let slopes: Vec<f64> =
            (0..problem.dim).map(|_| self.between(-steepest, steepest)).collect();
        let (slope_share, curvature) =
            self.pick(&[(0.0, 0.0), (1.0, 0.0), (1.0, 0.3), (1.0, -0.3)]);
        let noise =
            if slope_share == 0.0 { self.decades(0.0, 6.0) } else { self.pick(&[0.0, 3.0]) };
        let level = self.pick(&[0.0, 0.0, 0.0, 700.0, -5000.0, 3e9, -1e17, 1e300, -1e300]);
        let masked = self.pick(&[0.0, 0.0, 0.3]);
        let mask = level + self.pick(&[f64::NEG_INFINITY, -1e30, -1e300]);

        let first = &problem.points[..problem.dim];
        let log = |(row, point): (usize, &[f64])| {
            let of_axis = |axis: usize| {
                let x = ((point[axis] - first[axis]) / bandwidth(axis)).clamp(-1e5, 1e5);
                slope_share * slopes[axis] * x + curvature * x * x
            };
            let smooth: f64 = (0..problem.dim).map(of_axis).sum();
            if row > 1 && self.chance(masked) {
                mask
            } else {
                level + smooth + self.between(0.0, noise)
            }
        };
        problem.points.chunks_exact(problem.dim).enumerate().map(log).collect()
    }

    /// A valid problem in which everything else is random. It has up to about `pairs` pairs of
    /// points, and fewer in many dimensions.
    pub fn problem(&mut self, kernel: Profile, density: bool, pairs: f64) -> Problem {
        let dim = match self.between(0.0, 1.0) {
            ..0.85 => self.pick(&[1, 1, 1, 2, 2, 2, 3, 3, 4, 5]),
            ..0.98 => self.decades(0.8, 1.6) as usize,
            _ => self.decades(1.6, 3.4) as usize,
        };
        let lowest = if self.chance(0.1) { -5.0 } else { -1.0 };
        let pairs = pairs * self.decades(lowest, 0.0) / (1.0 + dim as f64 / 8.0);
        let separate = self.chance(0.4);
        let ratio = if separate { self.decades(-1.0, 1.0) } else { 1.0 };
        let count = ((pairs.sqrt() * ratio) as usize).max(1 + usize::from(density));
        let shape = self.pick(&Shape::ALL);

        let mut problem = Problem::new(self.points(shape, count, dim), dim, 1.0).kernel(kernel);
        problem.density = density;
        problem.bandwidths = self.bandwidths(shape, dim);
        problem.options = self.options();
        problem.at = match separate {
            true => At::Points(self.queries(&problem, shape, 1 + pairs as usize / count)),
            false if self.chance(0.5) => At::LeaveOneOut,
            false => At::References,
        };
        let mut typical = 1.0;
        if self.chance(0.6) {
            let kinds = &Weights::ALL[..if density || problem.options.log { 5 } else { 7 }];
            let kind = self.pick(kinds);
            if kind == Weights::Even || kind == Weights::Signed {
                typical = self.pick(&[1.0, 1.0, 1e-297, 1e-150, 1e150, 1e305]);
            }
            problem.weights = Some(self.weights(kind, count).iter().map(|w| w * typical).collect());
        }
        self.displace(&mut problem);
        if self.chance(0.2) {
            if density {
                let bandwidths: Vec<_> =
                    problem.bandwidths.iter().copied().cycle().take(dim).collect();
                typical = (-kernel.log_integral(&bandwidths)).exp();
            }
            problem.options.atol = (typical * self.decades(-14.0, 2.0)).min(f64::MAX);
        }
        problem
    }

    pub(crate) fn options(&mut self) -> Options {
        let rtol = match self.between(0.0, 1.0) {
            ..0.3 => self.pick(&[0.0, 1e-12, 1e-12, 1e-6, 0.01, 0.5, 0.99]),
            ..0.6 => self.decades(-4.0, -0.3),
            _ => self.decades(-11.99, -4.0),
        };
        // The draw is the same on every processor, though the set may not be.
        let (sets, draw) = (InstructionSet::available(), self.pick(&[0, 0, 0, 1, 1, 2, 3]));
        let options = Options::new().rtol(rtol).instruction_set(sets[draw % sets.len()]);
        options.log(self.chance(0.3)).bounds(self.chance(0.8))
    }

    fn bandwidths(&mut self, shape: Shape, dim: usize) -> Vec<f64> {
        let bandwidth = match self.between(0.0, 1.0) {
            ..0.5 if shape == Shape::OneUlpApart => f64::EPSILON * self.decades(-1.5, 1.5),
            ..0.4 if shape == Shape::Lattice => 0.5_f64.powi(self.0.random_range(0..8)),
            ..0.3 if shape == Shape::Halving => self.decades(-280.0, 0.0),
            ..0.8 => self.decades(-1.8, 0.5) * (dim as f64).sqrt(),
            ..0.98 => self.decades(-6.0, 4.0),
            _ => self.decades(-170.0, 170.0),
        };
        if self.chance(0.7) {
            return vec![bandwidth];
        }
        let spread = self.pick(&[0.2, 1.0, 3.0]);
        (0..dim).map(|_| bandwidth * self.decades(-spread, spread)).collect()
    }

    /// Among the references, or beside them by up to thousands of bandwidths.
    fn queries(&mut self, problem: &Problem, shape: Shape, count: usize) -> Vec<f64> {
        let other = self.pick(&Shape::ALL);
        let shape = self.pick(&[shape, other, Shape::Uniform]);
        let mut queries = self.points(shape, count, problem.dim);
        let away = match self.between(0.0, 1.0) {
            ..0.6 => return queries,
            ..0.9 => self.between(0.0, 45.0),
            _ => self.decades(1.0, 4.0),
        };
        let shift = 1.0 + away * problem.bandwidths[0];
        queries.iter_mut().step_by(problem.dim).for_each(|x| *x += shift);
        queries
    }

    /// Moves a problem far from the origin, or changes its unit, within the limits on input.
    pub(crate) fn displace(&mut self, problem: &mut Problem) {
        let offset = if self.chance(0.25) { self.pick(&[-1.0, 1e3, 1.7e9, -1.7e12]) } else { 0.0 };
        let scale = match self.between(0.0, 1.0) {
            ..0.6 => 1.0,
            ..0.8 => self.decades(-6.0, 6.0),
            _ => self.pick(&[1e-290, 1e-150, 1e150, 1e290]),
        };
        let limit = Points::MAX_COORDINATE;
        let place = |x: &mut f64| *x = ((*x + offset) * scale).clamp(-limit, limit);
        problem.points.iter_mut().for_each(place);
        if let At::Points(queries) = &mut problem.at {
            queries.iter_mut().for_each(place);
        }
        problem.bandwidths.iter_mut().for_each(|h| *h = (*h * scale).clamp(1e-300, 1e300));
    }
}
