//! Each error that the traversal records, on a problem where nothing else hides it.

use dfgt_oracle::{Profile, Shape};
use dualtree_core::{Block, BlockError, Kernel};

use crate::approximators::cauchy;
use crate::kernels::Cauchy;
use crate::{cloud, in_each_mode, judge, solve};

/// A Cauchy kernel whose base case errs by these multiples of what it may, and says so.
#[derive(Clone, Copy)]
struct Sloppy {
    relative: f64,
    absolute: f64,
}

impl Kernel for Sloppy {
    fn value(&self, squared_distance: f64) -> f64 {
        Cauchy.value(squared_distance)
    }

    fn sum_block(&self, block: &mut Block<'_>) -> BlockError {
        let (queries, h) = (block.queries(), block.reciprocal_bandwidths()[0].recip());
        let relative = self.relative * block.tolerance().relative;
        let absolute = self.absolute * block.tolerance().absolute;
        let sum = |query: usize| {
            let sites = block.references().iter().cloned().flatten();
            let term = |site: usize| {
                block.padded_weights()[site] * cauchy(queries, query, block.tree(), site, h)
            };
            sites.map(term).sum::<f64>() * (1.0 + relative) + absolute
        };
        let sums: Vec<f64> = (0..queries.count()).map(sum).collect();
        block.add(&sums);
        BlockError::new(relative.abs() + 1e-13, absolute.abs())
    }
}

#[test]
fn a_base_case_may_err_by_its_whole_tolerance() {
    for problem in in_each_mode(&cloud(Shape::Uniform, 600, 2, 0.125).kernel(Profile::Cauchy)) {
        for (relative, absolute) in [(1.0, 0.0), (0.0, -1.0), (1.0, 1.0), (-1.0, -1.0)] {
            let (sums, verdict) = judge(&problem, solve(&problem, Sloppy { relative, absolute }));
            assert!(sums.stats.redone_queries() == 0 && verdict.of_bounds > 0.6, "{verdict:?}");
        }
    }
}

/// The factors step through the point where the error meets the tolerance.
#[test]
fn a_result_just_beyond_the_tolerance_is_redone() {
    let base = cloud(Shape::Uniform, 200, 2, 0.125).kernel(Profile::Cauchy);
    for (rtol, atol) in [(1e-3, 0.0), (0.02, 0.0), (1e-9, 1e-3)] {
        let (mut closest, mut redone) = (0.0_f64, 0);
        for step in 0..60 {
            let mut problem = base.clone().rtol(rtol);
            problem.options.atol = atol;
            let factor = (-1.05_f64).powi(step);
            for (relative, absolute) in [(factor, 0.0), (0.0, factor)] {
                let (sums, verdict) =
                    judge(&problem, solve(&problem, Sloppy { relative, absolute }));
                closest = closest.max(verdict.of_tolerance);
                redone += sums.stats.redone_queries();
            }
        }
        assert!(closest > 0.9 && redone > 0, "{closest} {redone}");
    }
}
