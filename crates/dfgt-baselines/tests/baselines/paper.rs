use dfgt::{Gaussian, Hermite};
use dfgt_baselines::PaperRules;
use dualtree_core::{Options, Queries, References, Stats, Summation};

use crate::{awkward, brute_force, worst};

#[test]
fn the_papers_rules_keep_the_guarantee_and_use_each_series() {
    let mut stats = Stats::default();
    for dim in [1, 2, 3, 5, 9, 17] {
        let points = awkward(1500, dim);
        let references = References::new(&points).unwrap();
        for h in [0.003, 0.03, 0.3, 3.0, 300.0] {
            let exact = brute_force(&points, &points, h);
            let summation =
                Summation::with_approximator(&references, Gaussian, &[h], PaperRules::new);
            for rtol in [0.1, 1e-3, 1e-6, 1e-11] {
                let options = Options::new().rtol(rtol);
                let sums = summation.as_ref().unwrap().sum(Queries::References, &options).unwrap();
                let error = worst(&sums.values, &exact, |g| g);
                assert!(error <= rtol, "{dim}-D, h {h}, rtol {rtol}: {error}");
                stats.merge(&sums.stats);
            }
        }
    }
    for method in [Hermite::FAR_FIELD, Hermite::DIRECT_LOCAL, Hermite::FAR_TO_LOCAL] {
        assert!(stats.point_pairs(method) > 0, "{method}");
    }
    assert_eq!(stats.redone_queries(), 0);
}
