//! Density estimation and bandwidth selection, against brute force and known values.

mod auto;
mod counts;
mod domain_selection;
mod domains;
mod estimate;
mod faithful;
mod haversine;
mod normalisation;
mod oracle;
mod refusals;
mod sampling;
mod score_bounds;
mod selection;
mod selection_edges;
mod tails;
mod values;

use dfgt::Points;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

fn line(values: &[f64]) -> Points<'static> {
    Points::new(values.to_vec(), 1).unwrap()
}

/// Two columns of text under a header.
fn table(text: &str) -> Points<'static> {
    let cells = text.lines().skip(1).flat_map(|line| line.split(','));
    Points::new(Vec::from_iter(cells.map(|cell| cell.parse().unwrap())), 2).unwrap()
}

/// Three clusters of unequal width.
fn clusters(count: usize, dim: usize, seed: u64) -> Points<'static> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let coordinate = |at: usize| {
        let (centre, width) = [(0.0, 1.0), (3.0, 0.3), (-2.0, 0.5)][at / dim % 3];
        centre + width * rng.sample::<f64, _>(StandardNormal)
    };
    Points::new(Vec::from_iter((0..count * dim).map(coordinate)), dim).unwrap()
}

/// From 0.1 to 10, and every seventh 0.
fn uneven_weights(count: usize, seed: u64) -> Vec<f64> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let weight = |row| if row % 7 == 3 { 0.0 } else { 10_f64.powf(rng.random_range(-1.0..1.0)) };
    (0..count).map(weight).collect()
}

/// Each coordinate replaced by a function of its axis and value.
fn mapped(points: &Points<'_>, map: impl Fn(usize, f64) -> f64) -> Points<'static> {
    let coordinates = points.coordinates().iter().enumerate();
    let dim = points.dim();
    Points::new(Vec::from_iter(coordinates.map(|(at, &x)| map(at % dim, x))), dim).unwrap()
}

#[track_caller]
fn assert_close(found: f64, right: f64, rtol: f64) {
    let close = found == right || (found - right).abs() <= rtol * right.abs();
    assert!(close, "{found:e} is not within {rtol:e} of {right:e}");
}
