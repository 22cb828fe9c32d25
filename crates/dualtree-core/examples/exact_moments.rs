//! A new approximator. Within its support the Epanechnikov kernel is 1 − |q − r|², so references
//! that are all within reach add W·(1 − |q − mean|² − variance), however many they are.

use dualtree_core::{
    Accepted, Approximator, Error, Kernel, NodeId, Offer, Options, Pair, Points, Queries,
    QueryNode, References, Setting, Summation,
};
use rand::{Rng, SeedableRng};

struct Epanechnikov;

impl Kernel for Epanechnikov {
    fn value(&self, squared_distance: f64) -> f64 {
        (1.0 - squared_distance).max(0.0)
    }
}

/// A node's references, in bandwidths from the centre of its box. Measuring from there keeps the
/// rounding small wherever the data lie.
struct Moments {
    mean: Vec<f64>,
    variance: f64,
}

struct ExactMoments {
    setting: Setting,
    nodes: Vec<Moments>,
}

/// Coordinates on one axis, in bandwidths from the centre of a reference node.
fn offsets(
    setting: &Setting,
    node: NodeId,
    axis: usize,
    column: &[f64],
) -> impl Iterator<Item = f64> {
    let (centre, bandwidth) =
        (setting.tree().bounds(node).centre(axis), setting.bandwidths()[axis]);
    column.iter().map(move |x| (x - centre) / bandwidth)
}

impl ExactMoments {
    const METHOD: &str = "exact moments";

    fn new(setting: Setting) -> Self {
        let tree = setting.tree();
        let moments = |node| {
            let (weights, total) = (setting.weights(node), setting.weight(node));
            let mut moments = Moments { mean: Vec::new(), variance: 0.0 };
            for (axis, column) in setting.columns(node).enumerate() {
                let weighted = || offsets(&setting, node, axis, column).zip(weights);
                let mean = weighted().map(|(x, w)| w * x).sum::<f64>() / total;
                moments.variance +=
                    weighted().map(|(x, w)| w * (x - mean).powi(2)).sum::<f64>() / total;
                moments.mean.push(mean);
            }
            moments
        };
        Self { nodes: tree.nodes().map(moments).collect(), setting }
    }
}

impl Approximator for ExactMoments {
    type Plan = ();
    type Carry = ();
    type Scratch = Vec<f64>;

    fn offer(&self, pair: &Pair<'_>, tolerance: f64, _: &Vec<f64>) -> Option<Offer<()>> {
        // Only rounding errs. No length here is over 2, the mean and the variance are ratios of
        // sums of n terms, and the rest takes a few operations an axis.
        let tree = self.setting.tree();
        let roundings = 8 * (tree.sites(pair.reference).len() + tree.dim() + 8);
        let error = roundings as f64 * f64::EPSILON * pair.weight;
        let within_support = pair.least_value > 0.0;
        let cost = pair.queries.count() as f64;
        (within_support && error <= tolerance).then(|| Offer::new(Self::METHOD, cost, error, ()))
    }

    fn apply(
        &self,
        queries: &QueryNode<'_>,
        accepted: &[Accepted<()>],
        (): &mut (),
        sums: &mut [f64],
        values: &mut Vec<f64>,
    ) {
        for &Accepted { reference, .. } in accepted {
            let weight = self.setting.weight(reference);
            let Moments { mean, variance } = &self.nodes[reference.index()];
            values.clear();
            values.resize(sums.len(), 1.0 - variance);
            for (axis, mean) in mean.iter().enumerate() {
                let column = offsets(&self.setting, reference, axis, queries.column(axis));
                values.iter_mut().zip(column).for_each(|(value, x)| *value -= (x - mean).powi(2));
            }
            sums.iter_mut().zip(&*values).for_each(|(sum, value)| *sum += weight * value);
        }
    }
}

fn main() -> Result<(), Error> {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    let rows: Vec<[f64; 2]> = (0..20_000).map(|_| random.random()).collect();
    let (bandwidth, options) = (0.7, Options::new().rtol(1e-8));
    let references = References::new(&Points::from_rows(&rows)?)?;

    let plain = Summation::new(&references, Epanechnikov, &[bandwidth])?;
    let ours =
        Summation::with_approximator(&references, Epanechnikov, &[bandwidth], ExactMoments::new)?;
    let sums = ours.sum(Queries::References, &options)?;
    for (name, sums) in [("without", &plain.sum(Queries::References, &options)?), ("with", &sums)] {
        println!("{name} the approximator:");
        for count in sums.stats.methods() {
            println!("{:>11} pairs: {}", count.point_pairs, count.method);
        }
    }

    assert!(sums.stats.point_pairs(ExactMoments::METHOD) > 200_000_000);
    for (q, sum) in rows.iter().zip(&sums.values).step_by(20) {
        let squares = rows.iter().map(|r| (q[0] - r[0]).powi(2) + (q[1] - r[1]).powi(2));
        let exact: f64 = squares.map(|x| Epanechnikov.value(x / bandwidth.powi(2))).sum();
        assert!((sum - exact).abs() <= options.rtol * exact);
    }
    Ok(())
}

#[test]
fn runs() {
    main().unwrap();
}
