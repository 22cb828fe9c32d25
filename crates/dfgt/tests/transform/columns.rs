//! Several columns of weights in one sum.

use dfgt::{Error, GaussTransform, Kernel, KernelDensity, KernelSum, Options, Points, References};
use dfgt_oracle::{Random, Shape, Weights};

use crate::{cloud, in_each_mode};

#[test]
fn each_column_meets_the_bound_for_its_own_weights() {
    for (shape, count, bandwidth, part) in
        [(Shape::Uniform, 900, 0.01, "near field"), (Shape::Uniform, 20_000, 0.03, "lattice")]
    {
        let mut random = Random::new(1);
        let columns = [Weights::Even, Weights::SignedSpread, Weights::MostlyZero]
            .map(|kind| random.weights(kind, count));
        let by_row: Vec<f64> =
            (0..count).flat_map(|row| columns.iter().map(move |column| column[row])).collect();
        for problem in in_each_mode(&cloud(shape, count, 2, bandwidth), count) {
            let together = problem.pose(|references, queries| {
                let references = references.with_weight_columns(&by_row, 3)?;
                GaussTransform::new(&references, bandwidth)?.sum(queries, &problem.options)
            });
            let together = together.unwrap();
            assert_eq!(together.columns, 3);
            let parts = together.stats.parts();
            assert!(parts.iter().any(|it| it.method == part && it.point_pairs > 0), "{parts:?}");
            for (index, weights) in columns.iter().enumerate() {
                let alone = problem.clone().weights(weights.clone());
                alone.judge_column(&together, index, 150).unwrap();
            }
        }
    }
}

#[test]
fn columns_that_do_not_fit_or_have_no_meaning_are_refused() {
    let references = References::new(&Points::new(vec![0.0, 1.0], 1).unwrap()).unwrap();
    let refusal = |weights: &[f64], columns| {
        references.with_weight_columns(weights, columns).unwrap_err().to_string()
    };
    assert_eq!(refusal(&[1.0; 3], 2), "3 weights do not make 2 columns for 2 points");
    assert_eq!(refusal(&[], 0), "0 weights do not make 0 columns for 2 points");
    assert_eq!(refusal(&[1.0, 1.0, f64::NAN, 1.0], 2), "row 1: the weight NaN is not finite");

    let two = references.with_weight_columns(&[1.0; 4], 2).unwrap();
    let several = Error::Sum(dfgt::dualtree_core::Error::SeveralColumns { columns: 2 });
    assert_eq!(KernelDensity::from_references(&two, Kernel::Gaussian, 1.0).unwrap_err(), several);
    let sum = KernelSum::new(&two, Kernel::Gaussian, 1.0).unwrap();
    assert_eq!(sum.mean_over_pairs(&Options::new()).unwrap_err(), several);
}
