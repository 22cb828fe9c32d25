//! The operators against brute force, and the bounds against the true errors.

mod bounds;
mod operators;

use hermite_series::{FarField, Frame, Local, Orders, Workspace};

/// Weighted points, a column for each axis.
struct Cloud {
    columns: Vec<Vec<f64>>,
    weights: Vec<f64>,
}

impl Cloud {
    fn columns(&self) -> Vec<&[f64]> {
        self.columns.iter().map(Vec::as_slice).collect()
    }

    fn len(&self) -> usize {
        self.weights.len()
    }

    fn exact_at(&self, queries: &Cloud, bandwidths: &[f64]) -> Vec<f64> {
        let term = |i: usize, j: usize| {
            let axes = self.columns.iter().zip(&queries.columns).zip(bandwidths);
            let squared: f64 = axes.map(|((r, q), h)| ((q[i] - r[j]) / h).powi(2)).sum();
            self.weights[j] * (-0.5 * squared).exp()
        };
        (0..queries.len()).map(|i| (0..self.len()).map(|j| term(i, j)).sum()).collect()
    }

    fn far_field(&self, frame: Frame, orders: Orders, workspace: &mut Workspace) -> FarField {
        let mut far = FarField::new(frame, orders);
        far.accumulate(&self.columns(), &self.weights, workspace).unwrap();
        far
    }

    fn values_of_far(&self, far: &FarField, orders: Orders, workspace: &mut Workspace) -> Vec<f64> {
        let mut sums = vec![0.0; self.len()];
        far.evaluate(orders, &self.columns(), &mut sums, workspace).unwrap();
        sums
    }

    fn values_of_local(&self, local: &Local, workspace: &mut Workspace) -> Vec<f64> {
        let mut sums = vec![0.0; self.len()];
        local.evaluate(&self.columns(), &mut sums, workspace).unwrap();
        sums
    }
}

fn greatest_difference(a: &[f64], b: &[f64]) -> f64 {
    assert!(a.len() == b.len() && a.iter().chain(b).all(|value| value.is_finite()));
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}
