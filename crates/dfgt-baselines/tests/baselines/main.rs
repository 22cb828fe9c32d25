//! Each baseline against scalar brute force.

mod limits;
mod methods;
mod paper;

use dfgt_baselines::synthetic;
use spatial_tree::Points;

fn brute_force(references: &Points<'_>, queries: &Points<'_>, h: f64) -> Vec<f64> {
    let term = |q: &[f64], r: &[f64]| {
        (-0.5 * q.iter().zip(r).map(|(a, b)| ((a - b) / h).powi(2)).sum::<f64>()).exp()
    };
    queries.rows().map(|q| references.rows().map(|r| term(q, r)).sum()).collect()
}

/// The greatest error, as a share of what `unit` makes of the true value. NaN counts as the worst.
fn worst(sums: &[f64], exact: &[f64], unit: impl Fn(f64) -> f64) -> f64 {
    assert_eq!(sums.len(), exact.len());
    let errors = sums.iter().zip(exact).map(|(sum, &exact)| ((sum - exact) / unit(exact)).abs());
    errors.max_by(f64::total_cmp).unwrap()
}

/// Clusters far from the origin, with a run of equal points.
fn awkward(count: usize, dim: usize) -> Points<'static> {
    let points = synthetic::clustered(count, dim, 5, dim as u64).unwrap();
    let mut values: Vec<f64> = points.coordinates().iter().map(|x| x + 5000.0).collect();
    values.extend(values[..dim].repeat(count / 10));
    Points::new(values, dim).unwrap()
}
