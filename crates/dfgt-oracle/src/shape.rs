//! Point sets, ordinary and awkward.

use rand::Rng;
use rand_distr::StandardNormal;

use crate::Random;

/// How points lie. Each shape is about 1 across, outliers aside.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// Evenly in a cube.
    Uniform,
    /// One normal cloud.
    Normal,
    /// Normal clouds of very different widths.
    Clusters,
    /// Tight knots at the corners of a cube, where series err most.
    Corners,
    /// All at one place.
    Equal,
    /// At a few places, some with many points and some with few.
    Ties,
    /// At two neighbouring floats on each axis.
    OneUlpApart,
    /// At 2⁻ᵏ, for k up to 1000.
    Halving,
    /// A dense cloud and a few points far from it.
    Outliers,
    /// On a slanted line.
    Line,
    /// On a lattice whose spacing is a power of two.
    Lattice,
}

impl Shape {
    /// Every shape.
    pub const ALL: [Self; 11] = [
        Self::Uniform,
        Self::Normal,
        Self::Clusters,
        Self::Corners,
        Self::Equal,
        Self::Ties,
        Self::OneUlpApart,
        Self::Halving,
        Self::Outliers,
        Self::Line,
        Self::Lattice,
    ];
}

impl Random {
    /// `count` points, row-major.
    pub fn points(&mut self, shape: Shape, count: usize, dim: usize) -> Vec<f64> {
        let centres: Vec<f64> = (0..8 * dim).map(|_| self.between(0.0, 1.0)).collect();
        let widths: [f64; 8] = std::array::from_fn(|_| self.decades(-3.0, -0.7));
        let side = (count as f64).powf(1.0 / dim as f64).ceil().max(2.0) as usize;
        let mut points = Vec::with_capacity(count * dim);
        for row in 0..count {
            let (along, mut digits) = (self.between(0.0, 1.0), row);
            let cluster = (8.0 * along.powi(3)) as usize;
            let spread = if row % (count / 5 + 2) == 1 { self.decades(0.0, 6.0) } else { 0.1 };
            points.extend((0..dim).map(|axis| match shape {
                Shape::Uniform => self.between(0.0, 1.0),
                Shape::Normal => 0.2 * self.normal(),
                Shape::Clusters => centres[cluster * dim + axis] + widths[cluster] * self.normal(),
                Shape::Corners => {
                    centres[cluster * dim + axis].round() + 1e-6 * self.between(0.0, 1.0)
                }
                Shape::Equal => centres[axis],
                Shape::Ties => centres[cluster * dim + axis],
                Shape::OneUlpApart => self.pick(&[1.0, 1_f64.next_up()]),
                Shape::Halving => 0.5_f64.powi(((row + axis) % 1001) as i32),
                Shape::Outliers => spread * self.normal(),
                Shape::Line => along * centres[axis],
                Shape::Lattice => {
                    let digit = digits % side;
                    digits /= side;
                    digit as f64 / side.next_power_of_two() as f64
                }
            }));
        }
        points
    }

    fn normal(&mut self) -> f64 {
        self.0.sample(StandardNormal)
    }
}
