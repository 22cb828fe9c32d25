//! The lattice against exact sums.

mod bounds;
mod columns;
mod plans;
mod refusals;

use gauss_lattice::{Estimate, Lattice};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// A column for each axis.
type Cloud = Vec<Vec<f64>>;

/// Points spread evenly over a cube, from `start` to `start + side` on each axis.
fn cube(seed: u64, dim: usize, count: usize, start: f64, side: f64) -> Cloud {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let mut column = |_| (0..count).map(|_| start + side * rng.random::<f64>()).collect();
    (0..dim).map(&mut column).collect()
}

fn joined(first: &Cloud, second: &Cloud) -> Cloud {
    first.iter().zip(second).map(|(a, b)| [&a[..], &b[..]].concat()).collect()
}

fn slices(cloud: &Cloud) -> Vec<&[f64]> {
    cloud.iter().map(Vec::as_slice).collect()
}

struct Problem {
    references: Cloud,
    weights: Vec<f64>,
    queries: Cloud,
    bandwidths: Vec<f64>,
}

/// How some estimates compare with the exact sums.
#[derive(Debug, Default)]
struct Verdict {
    taken: usize,
    certified: usize,
    /// The greatest error as a share of its bound.
    closest: f64,
}

impl Problem {
    /// With unit weights and bandwidths.
    fn new(references: Cloud, queries: Cloud) -> Self {
        let weights = vec![1.0; references[0].len()];
        Self { bandwidths: vec![1.0; references.len()], references, weights, queries }
    }

    fn exact(&self, query: usize) -> f64 {
        let term = |(reference, weight): (usize, &f64)| {
            let distance = |axis: usize| {
                (self.queries[axis][query] - self.references[axis][reference])
                    / self.bandwidths[axis]
            };
            let square: f64 = (0..self.bandwidths.len()).map(|axis| distance(axis).powi(2)).sum();
            weight * (-0.5 * square).exp()
        };
        self.weights.iter().enumerate().map(term).sum()
    }

    fn estimates(&self, lattice: &Lattice) -> Vec<Option<Estimate>> {
        let plan = lattice.plan(&slices(&self.references), &slices(&self.queries)).unwrap();
        plan.sum(&self.weights).unwrap()
    }

    /// Asserts that every estimate is within its own bound.
    fn judge(&self, estimates: &[Option<Estimate>], rtol: f64) -> Verdict {
        let mut verdict = Verdict::default();
        for (query, estimate) in estimates.iter().enumerate() {
            let Some(estimate) = estimate else { continue };
            let exact = self.exact(query);
            let error = (estimate.value - exact).abs();
            let bound = estimate.relative * exact + estimate.absolute;
            assert!(error <= bound, "query {query} at {rtol}: {estimate:?}, exactly {exact}");
            assert!(error <= estimate.error() && estimate.value >= 0.0);
            verdict.taken += 1;
            verdict.certified += usize::from(estimate.meets(rtol));
            verdict.closest = verdict.closest.max(error / bound);
        }
        verdict
    }

    fn check(&self, rtol: f64) -> Verdict {
        self.judge(&self.estimates(&Lattice::new(&self.bandwidths, rtol).unwrap()), rtol)
    }
}
