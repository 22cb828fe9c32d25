//! Products with a kernel matrix.

use dfgt::{Bandwidth, Kernel, KernelMatrix, Options, Points};
use dfgt_oracle::{At, Problem, Random, Shape, Weights};

#[test]
fn products_meet_the_bound_both_ways_and_at_other_bandwidths() {
    let mut random = Random::new(1);
    let points = random.points(Shape::Clusters, 700, 2);
    let queries = random.points(Shape::Uniform, 400, 2);
    let sides = [&points, &queries].map(|side| Points::new(&side[..], 2).unwrap());
    let first = KernelMatrix::new(&sides[0], Some(&sides[1]), Kernel::Gaussian, 0.1).unwrap();
    assert_eq!(first.shape(), (400, 700));
    assert_eq!(first.transpose().shape(), (700, 400));

    let covariance = vec![0.01, 0.005, 0.005, 0.02];
    let slanted = first.with_bandwidth(Bandwidth::from_covariance(&covariance, 2).unwrap());
    let slanted = slanted.unwrap();
    let options = Options::new();
    for (matrix, widths, covariance) in [
        (first.clone(), vec![0.1], None),
        (first.with_bandwidth(vec![0.01, 1.0]).unwrap(), vec![0.01, 1.0], None),
        (slanted.with_bandwidth(0.03).unwrap(), vec![0.03], None),
        (slanted, vec![1.0], Some(covariance)),
    ] {
        for (matrix, from, to) in
            [(matrix.transpose(), &queries, &points), (matrix, &points, &queries)]
        {
            let mut problem = Problem::new(from.clone(), 2, 1.0).at(At::Points(to.clone()));
            problem.bandwidths = widths.clone();
            problem.options = options.clone();
            if let Some(covariance) = &covariance {
                problem = problem.matrix(covariance.clone());
            }
            let weights = random.weights(Weights::SignedSpread, problem.count());
            let product = matrix.product(&weights, 1, &options).unwrap();
            problem.clone().weights(weights).judge_sample(&product, 100).unwrap();

            let logs = random.log_weights(&problem);
            let product = matrix.log_product(&logs, &options).unwrap();
            problem.log_weights(logs).log(true).judge_sample(&product, 100).unwrap();
        }
    }
}

#[test]
fn shapes_that_do_not_match_are_refused() {
    let line = Points::new(vec![0.0, 1.0], 1).unwrap();
    let plane = Points::new(vec![0.0, 1.0], 2).unwrap();
    assert!(KernelMatrix::new(&line, Some(&plane), Kernel::Gaussian, 1.0).is_err());
    let matrix = KernelMatrix::new(&line, None, Kernel::Gaussian, 1.0).unwrap();
    let refusal = matrix.product(&[1.0; 3], 2, &Options::new()).unwrap_err();
    assert_eq!(refusal.to_string(), "3 weights do not make 2 columns for 2 points");
    assert!(matrix.log_product(&[0.0, f64::NAN], &Options::new()).is_err());
    assert!(matrix.with_bandwidth(0.0).is_err());
}
