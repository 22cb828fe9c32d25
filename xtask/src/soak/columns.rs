//! Gaussian sums with several columns of weights.

use dfgt::{Error, GaussTransform};
use dfgt_oracle::{Problem, Random, Weights};

use super::gaussian::{CHECKED_QUERIES, bandwidth, problem};

const COLUMN_COUNTS: [usize; 5] = [2, 3, 5, 8, 19];

/// The worst error of any column, as a share of its tolerance.
pub fn attempt(seed: u64) -> Result<f64, String> {
    let mut random = Random::new(seed);
    check(problem(&mut random), CHECKED_QUERIES, &mut random)
}

/// Gives a problem some columns, and checks about `sample` queries of each.
pub fn check(base: Problem, sample: usize, random: &mut Random) -> Result<f64, String> {
    let base = base.log(false);
    let columns: Vec<Problem> = (0..random.pick(&COLUMN_COUNTS))
        .map(|_| {
            let kind = random.pick(&Weights::ALL);
            base.clone().weights(random.weights(kind, base.count()))
        })
        .collect();
    let in_row =
        |row: usize| columns.iter().flat_map(move |it| it.weights.as_ref().map(|all| all[row]));
    let by_row: Vec<f64> = (0..base.count()).flat_map(in_row).collect();

    let sums = base.pose(|references, queries| {
        let references = references.with_weight_columns(&by_row, columns.len())?;
        GaussTransform::new(&references, bandwidth(&base)?)?.sum(queries, &base.options)
    });
    match sums {
        Ok(sums) => columns.iter().enumerate().try_fold(0.0, |worst: f64, (index, column)| {
            let verdict = column.judge_column(&sums, index, sample)?;
            Ok(worst.max(verdict.of_tolerance))
        }),
        Err(Error::Sum(error)) if columns.iter().any(|it| it.judge(Err(&error)).is_ok()) => Ok(0.0),
        Err(error) => Err(format!("{base}: refused: {error}")),
    }
}
