//! The mean over all pairs.

use dfgt::{Kernel, KernelSum, PairMean, Stats};
use dfgt_oracle::{Problem, Profile, Random, Shape, Weights};

use crate::cloud;

fn mean(problem: &Problem, kernel: Kernel) -> Result<PairMean, dfgt::Error> {
    problem.pose(|references, _| {
        KernelSum::new(references, kernel, &problem.bandwidths)?.mean_over_pairs(&problem.options)
    })
}

#[test]
fn three_points_by_hand() {
    let problem = Problem::new(vec![0.0, 1.0, 1.0], 1, 1.0).weights(vec![1.0, 2.0, 5.0]).rtol(0.0);
    let expected = 2.0 * (7.0 * (-0.5_f64).exp() + 10.0) / 64.0;
    assert!((mean(&problem, Kernel::Gaussian).unwrap().value - expected).abs() < 1e-15);
    assert_eq!(mean(&Problem::new(vec![3.0], 1, 1.0), Kernel::Gaussian).unwrap().value, 0.0);
    assert!(mean(&problem.weights(vec![1.0, -2.0, 5.0]), Kernel::Gaussian).is_err());
}

#[test]
fn the_bounds_hold_and_meet_the_tolerance() {
    let mut stats = Stats::default();
    for (shape, dim) in [(Shape::Clusters, 1), (Shape::Outliers, 2), (Shape::Normal, 6)] {
        for (h, rtol) in [(1e-4, 0.01), (0.03, 1e-9), (0.3, 1e-3), (5.0, 1e-6), (1e3, 0.1)] {
            let mut plain = cloud(shape, 1300, dim, h).rtol(rtol);
            // Enough equal points to become one site.
            plain.points[..300 * dim].fill(0.25);
            let weighted = plain.clone().weights(Random::new(3).weights(Weights::Even, 1300));
            let bounded = weighted.clone().kernel(Profile::Epanechnikov);
            for (problem, kernel) in [
                (plain, Kernel::Gaussian),
                (weighted, Kernel::Gaussian),
                (bounded, Kernel::Epanechnikov),
            ] {
                let mean = mean(&problem, kernel).unwrap();
                problem.judge_mean(&mean).unwrap();
                stats.merge(&mean.stats);
            }
        }
    }
    assert!(stats.methods().len() >= 4, "{stats:?}");
}

/// The leaf of −2⁶⁰ and −30 loses its mean to rounding, which makes the floor far too high.
#[test]
fn a_wrong_floor_costs_only_time() {
    let (far, near) =
        ([-2_f64.powi(60), 2_f64.powi(60), -30.0], (1..=200).map(|k| f64::from(k) / 200.0));
    let weights = [1e-60, 1e-60, 1.0].into_iter().chain([1e-20; 200]).collect();
    let problem = Problem::new(far.into_iter().chain(near).collect(), 1, 1.0).weights(weights);
    problem.judge_mean(&mean(&problem, Kernel::Gaussian).unwrap()).unwrap();
}

#[test]
fn any_number_of_threads_gives_the_same_mean() {
    let problem = cloud(Shape::Clusters, 40_000, 2, 0.02).rtol(0.01);
    let [one, many] = [1, 5].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| mean(&problem, Kernel::Gaussian).unwrap())
    });
    assert_eq!(one, many);
}
