//! Seeded random problems whose points fill a volume.

use crate::{At, Problem, Profile, Random, Shape, Weights};

const SHAPES: [Shape; 6] = [
    Shape::Uniform,
    Shape::Uniform,
    Shape::Normal,
    Shape::Clusters,
    Shape::Outliers,
    Shape::Lattice,
];

impl Random {
    /// A Gaussian problem with `count` references that has, in most draws, regions dense enough for a
    /// lattice. One in three has a faint region beside a heavy one.
    pub fn dense_problem(&mut self, density: bool, count: usize) -> Problem {
        let dim = self.pick(&[1, 2, 2, 2, 3, 3, 3, 3]);
        let shape = self.pick(&SHAPES);
        let in_a_bandwidth_cubed = self.decades(0.5, 2.3);
        let bandwidth = (in_a_bandwidth_cubed / count as f64).powf(1.0 / dim as f64);
        let mut problem = Problem::new(self.points(shape, count, dim), dim, bandwidth);
        problem.density = density;
        if self.chance(0.3) {
            problem.bandwidths = (0..dim).map(|_| bandwidth * self.decades(-0.3, 0.3)).collect();
        }
        problem.options = self.options().rtol(self.decades(-10.0, -1.0));
        problem.at = match self.between(0.0, 1.0) {
            ..0.35 => At::References,
            ..0.7 => At::LeaveOneOut,
            _ => {
                let shift = bandwidth * self.between(0.0, 6.0);
                At::Points(self.points(shape, count, dim).iter().map(|x| x + shift).collect())
            }
        };
        let may_be_signed = !(density || problem.options.log);
        problem.weights = match self.between(0.0, 1.0) {
            ..0.33 => Some(self.faint_beside_heavy(&problem)),
            ..0.45 if may_be_signed => Some(self.weights(Weights::Signed, count)),
            ..0.7 => {
                let kind = self.pick(&[Weights::Even, Weights::MostlyZero, Weights::OneHeavy]);
                Some(self.weights(kind, count))
            }
            _ => None,
        };
        self.displace(&mut problem);
        problem
    }

    /// A [dense problem](Self::dense_problem) for any kernel, small enough to check whole, with a
    /// bandwidth so wide that many pairs of whole nodes are within it.
    pub fn crowded_problem(&mut self, kernel: Profile, density: bool) -> Problem {
        let count = self.between(700.0, 1500.0) as usize;
        let mut problem = self.dense_problem(density, count).kernel(kernel);
        let widening = self.decades(0.3, 1.5);
        problem.bandwidths.iter_mut().for_each(|h| *h = (*h * widening).min(1e300));
        if self.chance(0.2) { problem.rtol(0.0) } else { problem }
    }

    /// Weights that are far greater on one side of a plane.
    fn faint_beside_heavy(&mut self, problem: &Problem) -> Vec<f64> {
        let heavy =
            if self.chance(0.7) { self.decades(1.0, 12.0) } else { self.decades(12.0, 60.0) };
        let plane = problem.points[0];
        let sides = problem.points.iter().step_by(problem.dim);
        sides.map(|&x| self.between(0.5, 1.0) * if x < plane { heavy } else { 1.0 }).collect()
    }
}
