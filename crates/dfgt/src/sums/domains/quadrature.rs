//! Gauss and Legendre's rule of 12 points, which is exact up to degree 23.

/// The positive nodes on [−1, 1], with their weights.
const RULE: [(f64, f64); 6] = [
    (0.1252334085114689, 0.24914704581340277),
    (0.3678314989981802, 0.2334925365383548),
    (0.5873179542866175, 0.20316742672306592),
    (0.7699026741943047, 0.16007832854334622),
    (0.9041172563704749, 0.10693932599531843),
    (0.9815606342467192, 0.04717533638651183),
];

/// The mean of a function from 0 to 1.
pub(crate) fn mean(value: impl Fn(f64) -> f64) -> f64 {
    let pair =
        |(node, weight): (f64, f64)| weight * (value(0.5 - 0.5 * node) + value(0.5 + 0.5 * node));
    0.5 * RULE.into_iter().map(pair).sum::<f64>()
}
