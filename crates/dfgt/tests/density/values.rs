//! Values known in closed form, each of which stands for a kind of fault.

use dfgt::{Kernel, KernelDensity, KernelSum, Options, Points, Queries, References};

use crate::{assert_close, clusters, line};

fn tight() -> Options {
    Options::new().rtol(1e-10)
}

fn density(points: &[f64], width: f64, queries: &[f64]) -> Vec<f64> {
    let estimate = KernelDensity::new(&line(points), width).unwrap();
    estimate.density(&line(queries), &tight()).unwrap().values
}

fn sum(points: &[f64], weights: &[f64]) -> KernelSum {
    let references = References::new(&line(points)).unwrap().with_weights(weights).unwrap();
    KernelSum::new(&references, Kernel::Gaussian, 1.0).unwrap()
}

#[test]
fn far_tails() {
    let estimate = KernelDensity::new(&line(&[0.0]), 1.0).unwrap();
    let logs = estimate.log_density(&line(&[1000.0]), &Options::new()).unwrap().values;
    assert_close(logs[0], -500000.918939, 1e-12);
    let sums = sum(&[0.0], &[1.0]).sum(&line(&[10.0]), &tight()).unwrap().values;
    assert_close(sums[0], 1.92874985e-22, 1e-8);
}

#[test]
fn wide_and_narrow_bandwidths() {
    assert_close(density(&[0.0], 5000.0, &[15000.0])[0], 8.86369682e-7, 1e-8);
    for value in density(&[0.0, 1.0, 2.0], 1e-5, &[0.0, 1.0, 2.0]) {
        assert_close(value, 13298.0760, 1e-8);
    }
}

#[test]
fn a_large_offset() {
    let points = [1.7e12, 1.7e12 + 1.0, 1.7e12 + 2.0];
    assert_close(density(&points, 1.0, &points[..1])[0], 0.231634657, 1e-8);
}

#[test]
fn weights_count_alone_and_in_a_batch() {
    let builder = KernelDensity::builder(1.0).weights(&[3.0, 1.0]);
    let estimate = builder.build(&line(&[0.0, 1.0])).unwrap();
    for queries in [line(&[0.0]), line(&[&[0.0], clusters(20_000, 1, 1).coordinates()].concat())] {
        assert_close(estimate.density(&queries, &tight()).unwrap().values[0], 0.359699391, 1e-8);
    }
    let signed = sum(&[0.0, 1.0], &[1.0, -1.0]).sum(&line(&[0.0]), &tight()).unwrap();
    assert_close(signed.values[0], 0.393469340, 1e-8);
}

#[test]
fn isolated_points_left_out() {
    let left_out = |far, options| {
        sum(&[0.0, far], &[1.0, 1.0]).sum(Queries::LeaveOneOut, &options).unwrap().values
    };
    left_out(10.0, tight()).into_iter().for_each(|sum| assert_close(sum, 1.92874985e-22, 1e-8));
    left_out(100.0, tight().log(true)).into_iter().for_each(|log| assert_close(log, -5e3, 1e-13));
}

#[test]
fn one_weighted_point_is_one_gaussian() {
    let (points, mut weights) = (clusters(200, 1, 2), vec![0.0; 200]);
    weights[77] = 0.3;
    let estimate = KernelDensity::builder(1.0).weights(&weights).build(&points).unwrap();
    let found = estimate.density(Queries::References, &tight()).unwrap().values;
    for (x, found) in points.coordinates().iter().zip(found) {
        let squared = (x - points.coordinates()[77]).powi(2);
        assert_close(found, (-0.5 * squared).exp() / std::f64::consts::TAU.sqrt(), 1e-10);
    }
}

#[test]
fn a_given_bandwidth_serves_points_on_a_line() {
    for (rows, squared) in [([[0.0, 0.0], [1.0, 2.0]], 5.0_f64), ([[0.0, 7.0], [1.0, 7.0]], 1.0)] {
        let estimate = KernelDensity::new(&Points::from_rows(&rows).unwrap(), 1.0).unwrap();
        let found = estimate.density(Queries::References, &tight()).unwrap().values[0];
        assert_close(found, (1.0 + (-0.5 * squared).exp()) / (2.0 * std::f64::consts::TAU), 1e-10);
    }
}
