//! Problems at the ends of the range of `f64`, where the guarantee is easiest to lose.

use dfgt::{Kernel, KernelDensity, Options, Points};
use dfgt_oracle::{At, Problem};

use crate::check;

#[test]
fn a_negligible_part_of_a_signed_sum_still_counts() {
    for sign in [1.0, -1.0] {
        let problem = Problem::new(vec![0.0, -0.3], 1, 1.0).weights(vec![sign, -sign]);
        check(&problem.at(At::Points(vec![37.0])).rtol(1e-12));
        let problem = Problem::new(vec![0.0; 2], 1, 1.0);
        let sums = check(&problem.weights(vec![2.4e-300 * sign, -0.9e-300 * sign]));
        assert!((sums.values[0] / 1.5e-300 - sign).abs() < 3e-6);
    }
}

/// The right values are from 60-digit arithmetic.
#[test]
fn a_vast_normaliser_does_not_expose_the_rounding_of_a_vast_logarithm() {
    for (kernel, dim, h, distance, right) in [
        (Kernel::Gaussian, 5000, 1e-3, 0.2450187, 1.983329539698826e-32),
        (Kernel::Gaussian, 2000, 1e-150, 1.173892e-147, 1.1271843304271184e-32),
        (Kernel::Exponential, 3000, 1e-5, 0.2134506, 1.985004109880812e-32),
    ] {
        let mut point = vec![0.0; dim];
        let origin = Points::new(point.clone(), dim).unwrap();
        let estimate = KernelDensity::builder(h).kernel(kernel).build(&origin).unwrap();
        point[0] = distance;
        let query = Points::new(point, dim).unwrap();
        let density = estimate.density(&query, &Options::new().rtol(1e-12)).unwrap().values[0];
        assert!((density / right - 1.0).abs() <= 1e-12, "{kernel} in {dim}-D: {density:e}");
    }
}

#[test]
fn a_far_neighbour_in_the_tree_hides_no_pair_of_a_wide_leaf() {
    for (width, last) in [(256.0, 129), (3000.0, 129), (3000.0, 133), (3000.0, 41)] {
        let h = 1e-10;
        let spaced = |i: usize| h * (1000.0 + 2.0 * width * i as f64 / last as f64);
        let queries: Vec<f64> = (0..last).map(spaced).chain([1e300]).collect();
        let near = |&x: &f64| (-40..40).map(move |k| x + h * f64::from(k) / 4.0);
        let references = queries[..last].iter().flat_map(near).collect();
        let mut problem = Problem::new(references, 1, h).at(At::Points(queries));
        problem.options.atol = 1e-6;
        check(&problem);
        check(&problem.rtol(0.01));
    }
}

#[test]
fn one_far_point_200_decades_heavier_leaves_the_rest_their_series() {
    let count = 4000;
    let mut points: Vec<f64> = (0..count).map(|i| f64::from(i) / 1000.0).collect();
    let mut weights = vec![1.0; points.len()];
    points.push(1000.0);
    weights.push(1e200);
    let stats = check(&Problem::new(points, 1, 1.0).weights(weights)).stats;
    assert!(stats.point_pairs(dfgt::Stats::DIRECT) < 4000 * 4000 / 10, "{stats:?}");
    assert_eq!(stats.redone_queries(), 0);
}
