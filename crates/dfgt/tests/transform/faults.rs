//! Problems at the ends of the range of `f64`, where the guarantee is easiest to lose.

use dfgt_oracle::{At, Problem};

use crate::check;

#[test]
fn a_negligible_part_of_a_signed_sum_still_counts() {
    for sign in [1.0, -1.0] {
        let problem = Problem::new(vec![0.0, -0.3], 1, 1.0).weights(vec![sign, -sign]);
        check(&problem.at(At::Points(vec![37.0])).rtol(1e-12));
        let problem = Problem::new(vec![0.0; 2], 1, 1.0);
        let sums = check(&problem.weights(vec![2.4e-300 * sign, -0.9e-300 * sign]));
        assert!((sums.values[0] / 1.5e-300 - sign).abs() < 3e-6);
    }
}
