//! Large random problems, each at two sizes.

use std::fmt::{self, Display, Formatter};
use std::time::Duration;

use dfgt_oracle::{At, Problem, Random, Shape, Weights};

use super::input::Timing;
use super::mode::Mode;

/// The larger problem has this many times the points.
const GROWTH: usize = 4;
/// A problem is listed if its time grows by more than this.
const SUSPECT_GROWTH: f64 = 6.0;
/// Shorter times than this many seconds are taken again, since the first run's page faults blur them.
const SHORT_TIME: f64 = 0.5;

/// Draws seeded problems, runs each with N points and with 4N, and lists those whose time grows more
/// than 6 times.
#[derive(clap::Args)]
pub struct Hunt {
    /// How many problems to run
    #[arg(long, default_value_t = 200)]
    problems: u64,
    /// The first problem's seed; the others follow it
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// N, the number of references and of queries
    #[arg(long, default_value_t = 100_000)]
    points: usize,
    /// Skip the problems in more dimensions than this
    #[arg(long, default_value_t = 6)]
    most_dimensions: usize,
    /// What is asked of each problem
    #[arg(long, value_enum, default_value_t = Mode::Plain)]
    mode: Mode,
    /// List every problem, and say how its larger sum was done
    #[arg(long)]
    methods: bool,
}

impl Hunt {
    pub fn run(&self, limit: Duration) -> anyhow::Result<()> {
        println!("| seed | problem | N, s | 4N, s | growth | µs a point at 4N |");
        println!("| ---: | --- | ---: | ---: | ---: | ---: |");
        let (mut tried, mut listed) = (0, 0);
        for seed in self.seed..self.seed.saturating_add(self.problems) {
            let recipe = Recipe::draw(seed);
            if recipe.dim > self.most_dimensions {
                continue;
            }
            let small = time(&recipe.pose(self.points), self.mode, limit)?;
            let large = time(&recipe.pose(GROWTH * self.points), self.mode, limit)?;
            let growth = large.seconds / small.seconds;
            let is_suspect = growth > SUSPECT_GROWTH || large.stats.is_none();
            if is_suspect || self.methods {
                let each = 1e6 * large.seconds / (GROWTH * self.points) as f64;
                println!("| {seed} | {recipe} | {small} | {large} | {growth:.1} | {each:.2} |");
            }
            if self.methods {
                println!("  {}", large.methods());
            }
            tried += 1;
            listed += usize::from(is_suspect);
        }
        println!(
            "\n{listed} of {tried} problems grew more than {SUSPECT_GROWTH} times, or were given up"
        );
        Ok(())
    }
}

fn time(problem: &Problem, mode: Mode, limit: Duration) -> anyhow::Result<Timing> {
    match Timing::of(problem, mode, 1, limit)? {
        first if first.seconds < SHORT_TIME => Timing::of(problem, mode, 2, limit),
        first => Ok(first),
    }
}

/// All that decides a problem but its size. Lengths other than the bandwidth are in bandwidths.
struct Recipe {
    seed: u64,
    shape: Shape,
    dim: usize,
    bandwidth: f64,
    place: Place,
    weighting: Weighting,
    rtol: f64,
    log: bool,
}

#[derive(Clone, Copy, Debug)]
enum Place {
    References,
    LeaveOneOut,
    /// Of the same shape, or spread over the unit cube, and moved this far along the diagonal.
    Separate {
        is_alike: bool,
        offset: u32,
    },
}

#[derive(Clone, Copy, Debug)]
enum Weighting {
    Equal,
    Random(Weights),
    /// The sign of a wave along the first axis.
    SignsApart,
    /// Log weights that rise along the first axis with this slope.
    Slope(u32),
    /// Log weights that are waves along each axis, with this greatest slope.
    Waves(u32),
    /// Log weights at random, from 0 to this.
    RandomLogs(u32),
}

impl Recipe {
    fn draw(seed: u64) -> Self {
        use Shape::{Clusters, Corners, Lattice, Line, Normal, Outliers, Ties, Uniform};
        let mut random = Random::new(seed);
        let shapes = [Uniform, Uniform, Normal, Normal, Clusters, Clusters];
        let rare_shapes = [Corners, Ties, Outliers, Outliers, Line, Lattice];
        let shape =
            if random.chance(0.6) { random.pick(&shapes) } else { random.pick(&rare_shapes) };
        let offset = if random.chance(0.3) { 0 } else { random.decades(0.3, 3.0) as u32 };
        let separate = Place::Separate { is_alike: random.chance(0.5), offset };
        let slope = random.decades(0.0, 2.0) as u32;
        let span = random.decades(1.0, 5.0) as u32;
        let weighting = random.pick(&[
            Weighting::Equal,
            Weighting::Equal,
            Weighting::Equal,
            Weighting::Random(Weights::MostlyZero),
            Weighting::Random(Weights::Spread),
            Weighting::Random(Weights::OneHeavy),
            Weighting::Random(Weights::Signed),
            Weighting::SignsApart,
            Weighting::Slope(slope),
            Weighting::Waves(slope),
            Weighting::RandomLogs(span),
        ]);
        let log = match weighting {
            Weighting::Random(Weights::Signed) | Weighting::SignsApart => false,
            Weighting::Equal | Weighting::Random(_) => random.chance(0.5),
            _ => true,
        };
        Self {
            seed,
            shape,
            dim: random.pick(&[1, 1, 2, 2, 2, 2, 3, 3, 3, 4, 5, 6]),
            bandwidth: random.decades(-3.5, 0.5),
            place: random.pick(&[Place::References, Place::LeaveOneOut, separate, separate]),
            weighting,
            rtol: random.pick(&[1e-2, 1e-3, 1e-6, 1e-6, 1e-6, 1e-9]),
            log,
        }
    }

    fn pose(&self, count: usize) -> Problem {
        let Self { dim, bandwidth, .. } = *self;
        let points = Random::new(self.seed).points(self.shape, count, dim);
        let mut problem = Problem::new(points, dim, bandwidth);
        problem.options = problem.options.rtol(self.rtol).log(self.log).bounds(false);
        problem.at = match self.place {
            Place::References => At::References,
            Place::LeaveOneOut => At::LeaveOneOut,
            Place::Separate { is_alike, offset } => {
                let shape = if is_alike { self.shape } else { Shape::Uniform };
                let step = f64::from(offset) * bandwidth / (dim as f64).sqrt();
                let queries = Random::new(!self.seed).points(shape, count, dim);
                At::Points(queries.iter().map(|x| x + step).collect())
            }
        };

        let mut random = Random::new(self.seed);
        let points = problem.points.chunks_exact(dim);
        let wave = |x: &f64| (WAVE_NUMBER * x).sin() / (WAVE_NUMBER * bandwidth);
        match self.weighting {
            Weighting::Equal => {}
            Weighting::Random(kind) => problem.weights = Some(random.weights(kind, count)),
            Weighting::SignsApart => {
                problem.weights = Some(points.map(|point| wave(&point[0]).signum()).collect());
            }
            Weighting::Slope(slope) => {
                let log = |point: &[f64]| f64::from(slope) * point[0] / bandwidth;
                problem.log_weights = Some(points.map(log).collect());
            }
            Weighting::Waves(slope) => {
                let log = |point: &[f64]| f64::from(slope) * point.iter().map(wave).sum::<f64>();
                problem.log_weights = Some(points.map(log).collect());
            }
            Weighting::RandomLogs(span) => {
                problem.log_weights =
                    Some(points.map(|_| random.between(0.0, span.into())).collect());
            }
        }
        problem
    }
}

/// A wave is a little shorter than the unit cube.
const WAVE_NUMBER: f64 = 7.0;

impl Display for Recipe {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self { shape, dim, bandwidth, place, weighting, rtol, .. } = self;
        let form = if self.log { ", logarithms" } else { "" };
        write!(
            f,
            "{shape:?} in {dim}-D, h {bandwidth:.1e}, {place:?}, {weighting:?}, rtol {rtol:.0e}{form}"
        )
    }
}
