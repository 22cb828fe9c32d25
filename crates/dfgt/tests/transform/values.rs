//! Sums with known answers. They check the oracle too.

use dfgt::{Points, gauss_transform};
use dfgt_oracle::{At, Problem};

use crate::check;

fn on_a_line(points: &[f64], bandwidth: f64) -> Problem {
    Problem::new(points.to_vec(), 1, bandwidth).rtol(1e-10)
}

#[track_caller]
fn expect(problem: &Problem, expected: &[f64]) {
    let values = check(problem).values;
    assert_eq!(values.len(), expected.len());
    for (&value, &expected) in values.iter().zip(expected) {
        assert!(value == expected || (value / expected - 1.0).abs() < 5e-9, "{value} ≠ {expected}");
    }
}

#[test]
fn the_simple_call() {
    let points = Points::from_rows(&[[0.0, 0.0], [3.0, 4.0], [0.0, 0.0]]).unwrap();
    let sums = gauss_transform(&points, 5.0).unwrap();
    for (sum, expected) in sums.iter().zip([2.60653066, 2.21306132, 2.60653066]) {
        assert!((sum / expected - 1.0).abs() < 1e-6);
    }
}

#[test]
fn a_far_tail_is_neither_zero_nor_a_floor() {
    expect(&on_a_line(&[0.0], 1.0).at(At::Points(vec![10.0])), &[1.92874985e-22]);
    expect(&on_a_line(&[0.0], 1.0).at(At::Points(vec![37.0])), &[5.31406836e-298]);
}

#[test]
fn logarithms_survive_underflow() {
    let queries = At::Points(vec![1000.0, 1e100, 1.8e154, 1e155]);
    let expected = [-500_000.0, -5e199, -1.62e308, f64::NEG_INFINITY];
    expect(&on_a_line(&[0.0], 1.0).at(queries).log(true), &expected);
}

#[test]
fn huge_and_tiny_bandwidths() {
    expect(&on_a_line(&[0.0], 5000.0).at(At::Points(vec![15_000.0])), &[0.0111089965]);
    expect(&on_a_line(&[0.0, 1.0, 2.0], 1e-5), &[1.0; 3]);
    expect(&on_a_line(&[-1e300, 0.0, 1e300], 1e-300), &[1.0; 3]);
    expect(&on_a_line(&[-1e300, 0.0, 1e300], 1e300), &[1.74186594, 2.21306132, 1.74186594]);
}

#[test]
fn a_large_offset_loses_nothing() {
    let points = [0.0, 1.0, 2.0].map(|x| x + 1.7e12);
    expect(&on_a_line(&points, 1.0), &[1.74186594, 2.21306132, 1.74186594]);
}

#[test]
fn weights_count_alone_and_in_a_large_batch() {
    for count in [1, 5000] {
        let problem = on_a_line(&[0.0, 1.0], 1.0).weights(vec![3.0, 1.0]);
        expect(&problem.at(At::Points(vec![0.0; count])), &vec![3.60653066; count]);
    }
}

#[test]
fn signed_weights_subtract() {
    expect(&on_a_line(&[0.0, 1.0], 1.0).weights(vec![1.0, -1.0]), &[0.393469340, -0.393469340]);
    expect(&on_a_line(&[0.0, 1.0], 1.0).weights(vec![-0.0, -1.0]), &[-0.606530660, -1.0]);
}

#[test]
fn zero_weights_add_nothing() {
    let points: Vec<f64> = (0..200).map(f64::from).collect();
    let mut weights = vec![0.0; 200];
    let nothing = on_a_line(&points, 10.0).weights(weights.clone());
    expect(&nothing, &[0.0; 200]);
    expect(&nothing.log(true), &[f64::NEG_INFINITY; 200]);
    weights[77] = 2.0;
    let one: Vec<f64> = points.iter().map(|x| 2.0 * (-(x - 77.0).powi(2) / 200.0).exp()).collect();
    expect(&on_a_line(&points, 10.0).weights(weights), &one);
}

#[test]
fn leaving_one_out_is_not_a_subtraction() {
    expect(&on_a_line(&[0.0, 10.0], 1.0).at(At::LeaveOneOut), &[1.92874985e-22; 2]);
    expect(&on_a_line(&[0.0, 100.0], 1.0).at(At::LeaveOneOut).log(true), &[-5000.0; 2]);
    expect(&on_a_line(&[0.0], 1.0).at(At::LeaveOneOut), &[0.0]);
    expect(&on_a_line(&[0.0], 1.0).at(At::LeaveOneOut).log(true), &[f64::NEG_INFINITY]);
}

#[test]
fn leaving_one_out_keeps_its_duplicates() {
    for count in [2, 1000] {
        let equal = on_a_line(&vec![7.0; count], 1.0).at(At::LeaveOneOut);
        expect(&equal, &vec![(count - 1) as f64; count]);
        let (mut weights, mut expected) = (vec![1e-300; count], vec![1e300; count]);
        (weights[0], expected[0]) = (1e300, (count - 1) as f64 * 1e-300);
        expect(&equal.weights(weights), &expected);
    }
}

#[test]
fn no_queries_give_no_values() {
    expect(&on_a_line(&[0.0], 1.0).at(At::Points(Vec::new())), &[]);
}

#[test]
fn a_logarithm_keeps_its_bits_where_the_squared_distance_overflows() {
    for dim in [1, 2, 1000] {
        let side = |step: u32| (0.95e154 + 3e151 * f64::from(step)) * 0.7 / (dim as f64).sqrt();
        let queries = (0..300).flat_map(|step| vec![side(step); dim]).collect();
        check(&Problem::new(vec![0.0; dim], dim, 0.7).at(At::Points(queries)).log(true));
    }
}
