//! A new kernel. One method earns it the error bound, weights and all the cores.

use dualtree_core::{Error, Kernel, Options, Points, Queries, References, Summation};
use rand::{Rng, SeedableRng};

/// The Matérn kernel of smoothness 3/2: (1 + √3·d)·exp(−√3·d).
struct Matern;

impl Kernel for Matern {
    fn value(&self, squared_distance: f64) -> f64 {
        // The root comes first, so that the largest distances do not overflow.
        let s = squared_distance.sqrt() * 3.0_f64.sqrt();
        // In two halves, so that the exponential does not underflow before the product does.
        let half = (-0.5 * s).exp();
        (1.0 + s) * half * half
    }
}

fn main() -> Result<(), Error> {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    let rows: Vec<[f64; 2]> = (0..10_000).map(|_| random.random()).collect();
    let (bandwidth, rtol) = (0.01, 1e-4);

    let references = References::new(&Points::from_rows(&rows)?)?;
    let summation = Summation::new(&references, Matern, &[bandwidth])?;
    let sums = summation.sum(Queries::References, &Options::new().rtol(rtol))?;

    for (q, sum) in rows.iter().zip(&sums.values).step_by(20) {
        let distances = rows.iter().map(|r| (q[0] - r[0]).hypot(q[1] - r[1]) / bandwidth);
        let exact: f64 = distances.map(|d| Matern.value(d * d)).sum();
        assert!((sum - exact).abs() <= rtol * exact);
    }
    for count in sums.stats.methods() {
        println!("{:>9} pairs: {}", count.point_pairs, count.method);
    }
    Ok(())
}

#[test]
fn runs() {
    main().unwrap();
}
