//! Inputs that are easily made slow, each beside an easy twin.

use std::time::Duration;

use dfgt_oracle::{At, Problem, Random, Shape};

use super::input::Timing;
use super::mode::Mode;

/// Times hard inputs beside their easy twins. None should cost more than three times its twin.
#[derive(clap::Args)]
pub struct Twins {
    /// Multiply the numbers of points by this
    #[arg(long, default_value_t = 1.0)]
    scale: f64,
    /// The relative tolerance
    #[arg(long, default_value_t = 1e-6)]
    rtol: f64,
    /// Take the best of this many runs
    #[arg(long, default_value_t = 3)]
    runs: usize,
    /// Only the cases whose names hold this
    #[arg(long, default_value = "")]
    only: String,
    /// Say how each sum was done
    #[arg(long)]
    methods: bool,
}

struct Case {
    name: &'static str,
    count: usize,
    dims: &'static [usize],
    /// The easy problem and the hard one, for a number of points and a dimension.
    pose: fn(usize, usize) -> [Problem; 2],
}

const CASES: [Case; 5] = [
    Case { name: "queries off the data", count: 800_000, dims: &[1, 2, 3], pose: off_the_data },
    Case { name: "far logarithms", count: 20_000, dims: &[1, 2, 3], pose: far_logarithms },
    Case { name: "signs apart", count: 1_600_000, dims: &[1, 2, 3], pose: signs_apart },
    Case { name: "wide, 8 times the size", count: 100_000, dims: &[5], pose: wide_and_large },
    Case { name: "tilted weights", count: 100_000, dims: &[1, 2, 3], pose: tilted_weights },
];

impl Twins {
    pub fn run(&self, limit: Duration) -> anyhow::Result<()> {
        println!("| case | D | points | twin, s | hard, s | hard/twin, for each point |");
        println!("| --- | ---: | ---: | ---: | ---: | ---: |");
        for case in CASES.iter().filter(|case| case.name.contains(&self.only)) {
            for &dim in case.dims {
                let count = ((case.count as f64 * self.scale) as usize).max(1);
                let mut problems = (case.pose)(count, dim);
                for problem in &mut problems {
                    problem.options = problem.options.clone().rtol(self.rtol).bounds(false);
                }
                let easy = Timing::of(&problems[0], Mode::Plain, self.runs, limit)?;
                let hard = Timing::of(&problems[1], Mode::Plain, self.runs, limit)?;
                let growth = problems[1].count() as f64 / count as f64;
                let ratio = hard.seconds / easy.seconds / growth;
                println!("| {} | {dim} | {count} | {easy} | {hard} | {ratio:.2} |", case.name);
                if self.methods {
                    println!("  twin: {}\n  hard: {}", easy.methods(), hard.methods());
                }
            }
        }
        Ok(())
    }
}

/// References in the unit cube, and as many queries in one that is `shift` along the first axis.
fn cubes(count: usize, dim: usize, bandwidth: f64, shift: f64) -> Problem {
    let mut random = Random::new(1);
    let references = random.points(Shape::Uniform, count, dim);
    let mut queries = random.points(Shape::Uniform, count, dim);
    queries.iter_mut().step_by(dim).for_each(|x| *x += shift);
    Problem::new(references, dim, bandwidth).at(At::Points(queries))
}

fn first_coordinates(problem: &Problem) -> impl Iterator<Item = f64> {
    problem.points.iter().copied().step_by(problem.dim)
}

/// A gap of 3 bandwidths, and of 5.
fn off_the_data(count: usize, dim: usize) -> [Problem; 2] {
    [3.0, 5.0].map(|gap| cubes(count, dim, 1.0, 1.0 + gap))
}

/// A gap of 35 bandwidths, and of 40, where the kernel underflows.
fn far_logarithms(count: usize, dim: usize) -> [Problem; 2] {
    [35.0, 40.0].map(|gap| cubes(count, dim, 1.0, 1.0 + gap).log(true))
}

/// Random signs, and a sign for each half of the cube.
fn signs_apart(count: usize, dim: usize) -> [Problem; 2] {
    let mut random = Random::new(2);
    let points = Problem::new(random.points(Shape::Uniform, count, dim), dim, 0.01);
    let mixed = (0..count).map(|_| random.pick(&[-1.0, 1.0])).collect();
    let apart = first_coordinates(&points).map(|x| (x - 0.5).signum()).collect();
    [mixed, apart].map(|signs| points.clone().weights(signs))
}

/// Normal points at a bandwidth of 10 standard deviations.
fn wide_and_large(count: usize, dim: usize) -> [Problem; 2] {
    let deviation = 0.2;
    let points = |count| Random::new(3).points(Shape::Normal, count, dim);
    [count, 8 * count].map(|count| Problem::new(points(count), dim, 10.0 * deviation))
}

/// Equal weights, and those of an optimal transport by the queries' shift.
fn tilted_weights(count: usize, dim: usize) -> [Problem; 2] {
    let (bandwidth, shift) = (0.015, 0.3);
    let even = cubes(count, dim, bandwidth, shift).log(true);
    let weight = |x: f64| (shift * (x - 0.5) / (bandwidth * bandwidth)).exp();
    let weights = first_coordinates(&even).map(weight).collect();
    [even.clone(), even.weights(weights)]
}
