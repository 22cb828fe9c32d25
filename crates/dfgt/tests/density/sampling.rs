//! Draws follow the estimate.

use dfgt::{Kernel, KernelDensity, Points};

use crate::estimate::shapes;
use crate::{assert_close, line, oracle};

const DRAWS: usize = 40_000;

#[test]
fn lengths_follow_each_kernel() {
    for (&kernel, dim) in Kernel::ALL.iter().flat_map(|kernel| [1, 2, 7].map(|dim| (kernel, dim))) {
        let origin = Points::new(vec![0.0; dim], dim).unwrap();
        let estimate = KernelDensity::builder(1.0).kernel(kernel).build(&origin).unwrap();
        let sample = estimate.sample(DRAWS, 1).unwrap();
        let length = |row: &[f64]| row.iter().map(|x| x * x).sum::<f64>().sqrt();
        let mut lengths: Vec<f64> = sample.rows().map(length).collect();
        lengths.sort_by(f64::total_cmp);

        let step = if kernel.is_bounded() { 5e-4 } else { 2e-2 };
        let shell = |r: f64| r.powi(dim as i32 - 1) * oracle::log_kernel(kernel, r * r).exp();
        let shells = Vec::from_iter((0..2000).map(|at| shell((f64::from(at) + 0.5) * step)));
        let (total, mut within) = (shells.iter().sum::<f64>(), 0.0);
        for (at, shell) in shells.iter().enumerate() {
            within += shell / total;
            let drawn = lengths.partition_point(|&length| length < (at + 1) as f64 * step);
            // Kolmogorov's statistic passes 2.2 once in 8,000 samples.
            let statistic = (drawn as f64 / DRAWS as f64 - within).abs() * (DRAWS as f64).sqrt();
            assert!(statistic < 2.2, "{kernel} in {dim} dimensions: {statistic}");
        }
    }
}

#[test]
fn draws_have_the_covariance_of_the_bandwidth() {
    let centre = [5.0, -3.0, 1e6];
    for bandwidth in shapes(3, 2.0) {
        let estimate = KernelDensity::new(&Points::new(&centre[..], 3).unwrap(), &bandwidth);
        let sample = estimate.unwrap().sample(DRAWS, 2).unwrap();
        let widths = bandwidth.widths(3);
        for (at, right) in bandwidth.covariance(3).into_iter().enumerate() {
            let (i, j) = (at / 3, at % 3);
            let products = sample.rows().map(|row| (row[i] - centre[i]) * (row[j] - centre[j]));
            let found = products.sum::<f64>() / DRAWS as f64;
            assert!((found - right).abs() < 0.03 * widths[i] * widths[j], "{found} for {right}");
        }
    }
}

#[test]
fn points_are_drawn_by_weight_and_by_seed() {
    let builder = KernelDensity::builder(0.1).kernel(Kernel::Tophat);
    let estimate =
        builder.weights(&[1.5e308, 0.0, 0.5e308]).build(&line(&[0.0, 1.0, 2.0])).unwrap();
    let sample = estimate.sample(DRAWS, 3).unwrap();
    let near = |x: f64| sample.coordinates().iter().filter(|y| (x - *y).abs() < 0.5).count();
    assert_close(near(2.0) as f64, 0.25 * DRAWS as f64, 0.04);
    assert_eq!(near(1.0), 0);
    assert_eq!(sample, estimate.sample(DRAWS, 3).unwrap());
    assert_ne!(sample, estimate.sample(DRAWS, 4).unwrap());
    assert!(estimate.sample(0, 3).unwrap().is_empty());
}

#[test]
fn weights_draw_as_repeated_rows_do() {
    let draws = |points: &[f64], weights: &[f64]| {
        let estimate = KernelDensity::builder(0.1).weights(weights).build(&line(points)).unwrap();
        estimate.sample(200, 5).unwrap()
    };
    let repeated = [0.0, 0.0, 0.0, 2.0, 3.0, 3.0];
    let right = KernelDensity::new(&line(&repeated), 0.1).unwrap().sample(200, 5).unwrap();
    assert_eq!(draws(&repeated, &[0.7; 6]), right);
    assert_eq!(draws(&[0.0, 1.0, 2.0, 3.0], &[3.0, 0.0, 1.0, 2.0]), right);
}
