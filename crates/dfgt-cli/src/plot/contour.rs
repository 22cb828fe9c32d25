//! The lines along which a field has one value, by marching squares.

use std::collections::BTreeMap;

use super::Field;

/// Corners, as shares of the panel's sides.
pub type Line = Vec<(f64, f64)>;

/// The two nodes that a line passes between, the higher-valued first.
type Edge = ([usize; 2], [usize; 2]);

impl Field {
    /// A closed line ends where it starts. An open one starts and ends at the panel's edge.
    pub fn contour(&self, level: f64) -> Vec<Line> {
        let mut onward = self.crossings(level);
        let arrivals = std::collections::BTreeSet::from_iter(onward.values().copied());
        let mut open =
            Vec::from_iter(onward.keys().copied().filter(|edge| !arrivals.contains(edge)));
        let mut lines = Vec::new();
        while let Some(mut edge) = open.pop().or_else(|| onward.keys().next().copied()) {
            let mut line = vec![self.crossing(edge, level)];
            while let Some(next) = onward.remove(&edge) {
                line.push(self.crossing(next, level));
                edge = next;
            }
            lines.push(line);
        }
        lines
    }

    fn node(&self, [across, up]: [usize; 2]) -> f64 {
        self.values[across * self.sides[1] + up]
    }

    /// For each edge by which the contour enters a cell, the edge by which it leaves.
    fn crossings(&self, level: f64) -> BTreeMap<Edge, Edge> {
        let mut onward = BTreeMap::new();
        for i in 0..self.sides[0] - 1 {
            for j in 0..self.sides[1] - 1 {
                let corners = [[i, j], [i + 1, j], [i + 1, j + 1], [i, j + 1]];
                let is_high = corners.map(|corner| self.node(corner) >= level);
                // Going round the cell, each run of high corners is cut off by one segment.
                for before in (0..4).filter(|&at| !is_high[at] && is_high[(at + 1) % 4]) {
                    let run = (1..4).take_while(|step| is_high[(before + step) % 4]).count();
                    let corner = |step: usize| corners[(before + step) % 4];
                    onward.insert((corner(1), corner(0)), (corner(run), corner(run + 1)));
                }
            }
        }
        onward
    }

    fn crossing(&self, (high, low): Edge, level: f64) -> (f64, f64) {
        let part = (self.node(high) - level) / (self.node(high) - self.node(low));
        let [across, up] = [0, 1].map(|axis| {
            let (from, to) = (high[axis] as f64, low[axis] as f64);
            (from + part * (to - from)) / (self.sides[axis] - 1) as f64
        });
        (across, up)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cone_has_one_circle_and_a_cut_one_an_arc() {
        for (centre, is_closed) in [((0.5, 0.4), true), ((0.0, 0.5), false)] {
            let distance = |(x, y): (f64, f64)| f64::hypot(x - centre.0, y - centre.1);
            let place = |at: i32| (f64::from(at / 61) / 40.0, f64::from(at % 61) / 60.0);
            let values = (0..41 * 61).map(|at| -distance(place(at))).collect();
            let lines = Field { sides: [41, 61], values }.contour(-0.31);
            assert_eq!((lines.len(), lines[0].first() == lines[0].last()), (1, is_closed));
            assert!(lines[0].iter().all(|&corner| (distance(corner) - 0.31).abs() < 1e-3));
        }
    }
}
