//! What a run covered, and how close it came to the tolerance.

use std::collections::BTreeMap;
use std::fmt::{Display, Formatter, Result};

use dfgt::{MethodCount, Stats};
use dfgt_oracle::Verdict;

use super::trial::Trial;

#[derive(Default)]
pub struct Tally {
    /// By kernel, and by sum or density.
    kinds: BTreeMap<String, Kind>,
    /// For each method, the problems that used it.
    methods: BTreeMap<&'static str, u64>,
    stats: Stats,
    problems_redone: u64,
}

#[derive(Clone, Copy, Default)]
struct Kind {
    problems: u64,
    full_matrices: u64,
    log_weighted: u64,
    queries: u64,
    failures: u64,
    worst: Verdict,
}

impl Tally {
    /// One trial's, with no outcome if it failed.
    pub fn of(trial: &Trial, outcome: Option<(Verdict, Stats)>) -> Self {
        let failures = outcome.is_none().into();
        let (worst, stats) = outcome.unwrap_or_default();
        let kind = Kind {
            problems: 1,
            full_matrices: trial.problem.matrix.is_some().into(),
            log_weighted: trial.problem.log_weights.is_some().into(),
            queries: trial.problem.query_count() as u64,
            failures,
            worst,
        };
        let what = if trial.problem.density { "density" } else { "sum" };
        Self {
            kinds: [(format!("{} {what}", trial.kernel), kind)].into(),
            methods: counts(&stats).map(|count| (count.method, 1)).collect(),
            problems_redone: (stats.redone_queries() > 0).into(),
            stats,
        }
    }

    pub fn merge(mut self, other: Self) -> Self {
        for (name, kind) in other.kinds {
            self.kinds.entry(name).or_default().add(kind);
        }
        for (method, problems) in other.methods {
            *self.methods.entry(method).or_default() += problems;
        }
        self.stats.merge(&other.stats);
        self.problems_redone += other.problems_redone;
        self
    }

    pub fn failures(&self) -> u64 {
        self.all().failures
    }

    fn all(&self) -> Kind {
        let mut all = Kind::default();
        self.kinds.values().for_each(|&kind| all.add(kind));
        all
    }
}

/// The methods, and then the parts that are counted among them.
fn counts(stats: &Stats) -> impl Iterator<Item = &MethodCount> {
    stats.methods().iter().chain(stats.parts())
}

impl Kind {
    fn add(&mut self, other: Self) {
        self.problems += other.problems;
        self.full_matrices += other.full_matrices;
        self.log_weighted += other.log_weighted;
        self.queries += other.queries;
        self.failures += other.failures;
        self.worst = self.worst.max(other.worst);
    }
}

impl Display for Kind {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let Self { problems, full_matrices, log_weighted, queries, failures, worst } = self;
        write!(f, "{problems:>10}{full_matrices:>13}{log_weighted:>13}{queries:>11}{failures:>8}")?;
        write!(f, "{:>17.3}{:>14.3}", worst.of_tolerance, worst.of_bounds)
    }
}

impl Display for Tally {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let heading =
            "problems  full matrix  log weights    queries  failed  error/tolerance  error/bounds";
        writeln!(f, "{:22}{heading}", "")?;
        for (name, kind) in &self.kinds {
            writeln!(f, "{name:20}{kind}")?;
        }
        writeln!(f, "{:20}{}\n", "all", self.all())?;
        writeln!(f, "{:22}problems   node pairs     point pairs", "method")?;
        for count in counts(&self.stats) {
            let (method, nodes, points) = (count.method, count.node_pairs, count.point_pairs);
            writeln!(f, "{method:20}{:>10}{nodes:>13}{points:>16}", self.methods[method])?;
        }
        let (queries, problems) = (self.stats.redone_queries(), self.problems_redone);
        writeln!(f, "\n{queries} queries of {problems} problems were redone")
    }
}
