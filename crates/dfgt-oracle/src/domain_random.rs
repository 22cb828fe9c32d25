//! Seeded problems on domains.

use crate::{DomainProblem, Ends, Profile, Random, Weights};

impl Random {
    /// A density of about this many points. In 0 dimensions it is on the sphere.
    pub fn domain_problem(&mut self, kernel: Profile, dim: usize, count: usize) -> DomainProblem {
        let spread = if self.chance(0.5) { 0.0 } else { self.pick(&[0.3, 1.0, 2.0]) };
        let scales =
            (spread > 0.0).then(|| (0..count).map(|_| self.decades(-spread, 0.0)).collect());
        let kind = self.pick(&Weights::ALL);
        let mut weights = Vec::from_iter(self.weights(kind, count).into_iter().map(f64::abs));
        weights
            .iter_mut()
            .take(2)
            .filter(|weight| **weight == 0.0)
            .for_each(|weight| *weight = 1.0);

        let has_queries = self.chance(0.5);
        let rows = count + if has_queries { self.pick(&[1, 7, 60, count]) } else { 0 };
        let (ends, widths, mut points) = match dim {
            0 => self.places(rows),
            _ => self.rows_on_axes(kernel, dim, count, rows),
        };
        let queries = has_queries.then(|| points.split_off(count * widths.len()));
        let leaves_out = !has_queries && count > 1 && self.chance(0.6);
        let mut options = self.options();
        options.atol /= widths.iter().product::<f64>();
        DomainProblem {
            kernel,
            ends,
            widths,
            points,
            weights,
            scales,
            queries,
            leaves_out,
            options,
        }
    }

    /// The rows after the first `count` are queries, which may be beyond the limits.
    fn rows_on_axes(
        &mut self,
        kernel: Profile,
        dim: usize,
        count: usize,
        rows: usize,
    ) -> (Vec<Ends>, Vec<f64>, Vec<f64>) {
        // The exact sum takes every image, so only the Gaussian's can be many on each of several axes.
        let widest = match kernel {
            Profile::Gaussian => 1.0,
            _ if kernel.is_bounded() => [1.3, 0.5, 0.0][dim.min(3) - 1],
            _ => [0.3, -1.0, -1.7][dim.min(3) - 1],
        };
        let (mut ends, mut widths, mut points) = (Vec::new(), Vec::new(), vec![0.0; rows * dim]);
        let narrowest = self.pick(&[-3.5, -2.0, -2.0]);
        for axis in 0..dim {
            let length = self.decades(-3.0, 3.0);
            let low = length * self.pick(&[0.0, 0.0, -0.5, 0.37, -1.1, 1e9]);
            let high = low + length;
            let (least, most) = (f64::NEG_INFINITY, f64::INFINITY);
            let supports = [(low, high), (low, most), (least, high), (least, most)];
            let (first, last) = self.pick(&supports);
            let wraps = self.chance(0.35);
            ends.push(if wraps { Ends::Period(low, high) } else { Ends::Support(first, last) });
            widths.push(length * self.decades(narrowest, widest));

            let centre = self.pick(&[0.0, 0.02, 0.5]);
            let size = self.pick(&[0.03, 0.2, 1.0, 1.0]);
            for (row, x) in points[axis..].iter_mut().step_by(dim).enumerate() {
                let size = if row >= count && self.chance(0.5) { 1.2 } else { size };
                let share = centre + size * self.between(-1.0, 1.0);
                *x = match () {
                    () if self.chance(0.02) => self.pick(&[low, high]),
                    () if wraps => low + length * (share + self.pick(&[0.0, 0.0, 0.0, -7.0, 1e4])),
                    () if row >= count && self.chance(0.1) => low + length * share,
                    () => (low + length * share.rem_euclid(1.0)).min(high),
                };
            }
        }
        (ends, widths, points)
    }

    fn places(&mut self, rows: usize) -> (Vec<Ends>, Vec<f64>, Vec<f64>) {
        let width = self.decades(-6.0, 3.0);
        let size = width * self.decades(-0.5, 2.0);
        let [longitude, latitude] =
            self.pick(&[[180.0, 0.0], [0.0, 90.0], [-71.3, -90.0], [12.3, 45.6]]);
        let mut place = |_| {
            let north = latitude + size.min(180.0) * self.between(-1.0, 1.0);
            let east = if latitude.abs() == 90.0 { 180.0 } else { size.min(400.0) };
            let north = if north.abs() > 90.0 { 180_f64.copysign(north) - north } else { north };
            [longitude + east * self.between(-1.0, 1.0) - self.pick(&[0.0, 360.0]), north]
        };
        (Vec::new(), vec![width; 2], (0..rows).flat_map(&mut place).collect())
    }
}
