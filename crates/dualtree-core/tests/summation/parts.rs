//! Parts from outside the crate, which err by all that they say.

use dfgt_oracle::{At, Problem, Profile, Random, Shape, Verdict, Weights};
use dualtree_core::{
    Double, Error, Estimate, Kernel, Ledger, Part, Round, Scale, Summation, Sums, Task,
};

use crate::kernels::Cauchy;
use crate::{cloud, in_each_mode, judge};

const METHOD: &str = "brute force";

/// Sums every pair for the queries left of a line, too high by a multiple of the tolerance.
#[derive(Clone, Copy)]
struct BruteForce {
    line: f64,
    multiple: f64,
    with_exponent: bool,
    faint_below: f64,
}

const EXACT: BruteForce =
    BruteForce { line: f64::MAX, multiple: 0.0, with_exponent: false, faint_below: 0.0 };

impl Part for BruteForce {
    fn method(&self) -> &'static str {
        METHOD
    }

    fn sum(&self, task: &Task<'_>) -> Result<Option<Ledger>, Error> {
        let (setting, queries) = (task.setting(), task.queries());
        let (tree, h) = (setting.tree(), setting.bandwidths()[0]);
        let exponent = self.with_exponent.then_some(Double::from(-30.0));
        let weight = |site: usize| match exponent {
            Some(exponent) => (setting.log_weight(site) - exponent).exp(),
            None => setting.weights(dualtree_core::NodeId::ROOT)[site],
        };
        let mut ledger = Ledger::open(task.site_count());
        for entry in
            (0..task.site_count()).filter(|&at| queries.column(0)[task.site(at)] < self.line)
        {
            let term = |site: usize| {
                let squares = queries.site(task.site(entry)).zip(tree.site(site));
                weight(site) * Cauchy.value(squares.map(|(q, r)| ((q - r) / h).powi(2)).sum())
            };
            let sum: f64 = (0..tree.site_count()).map(term).sum();
            let error = self.multiple * task.rtol() * sum;
            ledger.set(
                entry,
                Estimate { value: sum + error, error: error + 1e-13 * sum },
                exponent,
            );
            task.report_work(tree.site_count() as u64)?;
        }
        Ok(Some(ledger))
    }

    fn faint_below(&self) -> f64 {
        self.faint_below
    }
}

fn summation(problem: &Problem, parts: &[(Round, BruteForce)]) -> Summation<Cauchy> {
    let plain =
        problem.pose(|references, _| Summation::new(references, Cauchy, &problem.bandwidths));
    let with = |summation: Summation<Cauchy>, &(round, part): &(Round, BruteForce)| {
        summation.with_part(round, move |_| part)
    };
    parts.iter().fold(plain.unwrap(), with)
}

#[track_caller]
fn check(problem: &Problem, parts: &[(Round, BruteForce)]) -> (Sums, Verdict) {
    let summation = summation(problem, parts);
    let sums = problem.pose(|_, queries| match problem.density {
        true => summation.density(queries, Scale::ONE, &problem.options),
        false => summation.sum(queries, &problem.options),
    });
    judge(problem, sums)
}

fn base() -> Problem {
    cloud(Shape::Uniform, 700, 2, 0.1).kernel(Profile::Cauchy).rtol(1e-4)
}

#[test]
fn a_first_part_gets_signs_logarithms_densities_and_leaving_one_out_for_nothing() {
    let mut random = Random::new(1);
    let mut ties = base();
    ties.points[..600].fill(0.25);
    let forms = [
        ties.clone().weights(random.weights(Weights::Even, 700)).log(true),
        Problem { density: true, ..ties },
        base().weights(random.weights(Weights::Signed, 700)),
    ];
    for problem in forms.iter().flat_map(in_each_mode) {
        for with_exponent in [false, true] {
            let part = BruteForce { line: 0.6, multiple: 0.2, with_exponent, ..EXACT };
            let (sums, verdict) = check(&problem, &[(Round::First, part)]);
            assert!(
                sums.stats.point_pairs(METHOD) > 0 && sums.stats.methods().len() > 1,
                "{problem}"
            );
            assert_eq!(sums.stats.redone_queries(), 0, "{problem}");
            assert!(problem.is_signed() || verdict.of_bounds > 0.99, "{problem}: {verdict:?}");
        }
    }
}

#[test]
fn what_one_part_gets_too_wrong_goes_to_the_next() {
    let sloppy = (Round::First, BruteForce { multiple: 1.01, ..EXACT });
    assert_eq!(check(&base(), &[sloppy]).0.stats.point_pairs(METHOD), 0);
    let half = (Round::First, BruteForce { line: 0.5, multiple: 0.99, ..EXACT });
    let (sums, verdict) = check(&base(), &[sloppy, half, (Round::First, EXACT)]);
    assert!(sums.stats.point_pairs(METHOD) == 700 * 700 && verdict.of_tolerance > 0.98);
}

#[test]
fn an_exact_sum_asks_no_first_part() {
    assert_eq!(check(&base().rtol(0.0), &[(Round::First, EXACT)]).0.stats.point_pairs(METHOD), 0);
}

#[test]
fn faint_queries_are_left_to_a_second_part_and_what_it_fails_to_the_last_round() {
    let queries = Random::new(2).points(Shape::Uniform, 300, 2).iter().map(|x| x + 3.0).collect();
    let problem =
        cloud(Shape::Uniform, 3000, 2, 0.1).kernel(Profile::Cauchy).at(At::Points(queries));
    for (multiple, pairs_in_the_last_round) in [(0.9, 0), (1.1, 300 * 3000)] {
        let part = BruteForce { multiple, with_exponent: true, faint_below: 0.01, ..EXACT };
        let stats = check(&problem, &[(Round::Second, part)]).0.stats;
        assert_eq!((stats.redone_queries(), stats.redone_pairs()), (300, pairs_in_the_last_round));
    }
}

#[test]
fn a_mean_over_pairs_takes_a_part_that_closes_most_queries() {
    let problem = base();
    for (line, is_taken) in [(0.3, false), (0.8, true)] {
        let part = (Round::First, BruteForce { line, multiple: 0.5, ..EXACT });
        let mean = summation(&problem, &[part]).mean_over_pairs(&problem.options).unwrap();
        problem.judge_mean(&mean).unwrap();
        assert_eq!(mean.stats.point_pairs(METHOD) > 0, is_taken);
    }
}
