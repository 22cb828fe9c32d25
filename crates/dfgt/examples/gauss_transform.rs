//! Weighted Gaussian sums at separate queries, for three bandwidths on one tree.

use dfgt::{Error, GaussTransform, Options, Points, References};
use rand::{Rng, SeedableRng};

fn main() -> Result<(), Error> {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    let rows: Vec<[f64; 2]> = (0..100_000).map(|_| random.random()).collect();
    let weights: Vec<f64> = rows.iter().map(|_| random.random()).collect();
    let queries: Vec<[f64; 2]> = (0..20_000).map(|_| random.random()).collect();

    let references = References::new(&Points::from_rows(&rows)?)?.with_weights(&weights)?;
    let options = Options::new().rtol(1e-6);
    for bandwidth in [0.003, 0.03, 0.3] {
        let transform = GaussTransform::new(&references, bandwidth)?;
        let sums = transform.sum(&Points::from_rows(&queries)?, &options)?;
        println!("bandwidth {bandwidth}: the first sum is {:.4}", sums.values[0]);
        for count in sums.stats.methods() {
            println!("{:>12} pairs: {}", count.point_pairs, count.method);
        }

        for (q, sum) in queries.iter().zip(&sums.values).take(50) {
            let squares = rows.iter().map(|r| (q[0] - r[0]).powi(2) + (q[1] - r[1]).powi(2));
            let terms =
                squares.zip(&weights).map(|(x, w)| w * (-0.5 * x / bandwidth.powi(2)).exp());
            let exact: f64 = terms.sum();
            assert!((sum - exact).abs() <= options.rtol * exact);
        }
    }
    Ok(())
}

#[test]
fn runs() {
    main().unwrap();
}
