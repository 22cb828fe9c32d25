//! The bounds on a score hold for the very matrix that is reported.

use dfgt::{Bandwidth, Kernel, KernelDensity, Method, Options, Points, Queries, Selector, Shape};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

/// 30 points with a correlation of about 0.9999995.
fn needle(seed: u64) -> Points<'static> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let point = |_| {
        let [along, across]: [f64; 2] = [(); 2].map(|()| rng.sample(StandardNormal));
        [along, along + 1e-3 * across]
    };
    Points::new(Vec::from_iter((0..30).flat_map(point)), 2).unwrap()
}

/// The mean of exact densities, or of their logarithms.
fn mean(points: &Points<'_>, kernel: Kernel, matrix: &[f64], at: Queries<'_>, log: bool) -> f64 {
    let bandwidth = Bandwidth::from_covariance(matrix, 2).unwrap();
    let estimate = KernelDensity::builder(bandwidth).kernel(kernel).build(points).unwrap();
    let values = estimate.density(at, &Options::new().rtol(0.0).log(log)).unwrap().values;
    values.iter().sum::<f64>() / values.len() as f64
}

#[test]
fn a_nearly_singular_matrix_has_its_score_within_its_bounds() {
    let mut scored = 0;
    for points in (0..14).map(needle) {
        for (method, kernel) in [
            (Method::LeastSquares, Kernel::Gaussian),
            (Method::Likelihood, Kernel::Gaussian),
            (Method::Likelihood, Kernel::Epanechnikov),
        ] {
            let selector = Selector::new().method(method).kernel(kernel).shape(Shape::Full);
            let selection = selector.select(&points).unwrap();
            let Some(score) = selection.score.filter(|_| selection.method == method) else {
                continue;
            };
            let matrix = selection.bandwidth.covariance(2);
            let right = if method == Method::Likelihood {
                mean(&points, kernel, &matrix, Queries::LeaveOneOut, true)
            } else {
                let doubled: Vec<f64> = matrix.iter().map(|entry| 2.0 * entry).collect();
                mean(&points, kernel, &doubled, Queries::References, false)
                    - 2.0 * mean(&points, kernel, &matrix, Queries::LeaveOneOut, false)
            };
            assert!((score.lower..=score.upper).contains(&right), "{method:?}: {right} {score:?}");
            assert!(score.upper - score.lower < 1e-2 * right.abs(), "{method:?}: {score:?}");
            scored += 1;
        }
    }
    assert!(scored >= 36, "{scored}");
}
