//! What a run covered, and how close it came to the tolerance.

use std::collections::BTreeMap;
use std::fmt::{Display, Formatter, Result};

use dfgt::{MethodCount, Stats};
use dfgt_oracle::Verdict;

use super::trial::Trial;

/// A fast path is idle if none of this many of its kernel's problems has taken it.
const PATIENCE: u64 = 120;

#[derive(Default)]
pub struct Tally {
    /// By kernel, and by sum or density.
    kinds: BTreeMap<String, Kind>,
    /// For each method, the problems that used it.
    methods: BTreeMap<&'static str, u64>,
    /// By kernel and method.
    fast_paths: BTreeMap<(&'static str, &'static str), FastPath>,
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

#[derive(Clone, Copy, Default)]
struct FastPath {
    problems: u64,
    taken: u64,
    point_pairs: u64,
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
        let fast_path = |&method: &&'static str| {
            let point_pairs = stats.point_pairs(method);
            let path = FastPath { problems: 1, taken: (point_pairs > 0).into(), point_pairs };
            ((trial.kernel.name(), method), path)
        };
        Self {
            fast_paths: trial.fast_paths().iter().map(fast_path).collect(),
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
        for (names, other) in other.fast_paths {
            let path = self.fast_paths.entry(names).or_default();
            path.problems += other.problems;
            path.taken += other.taken;
            path.point_pairs += other.point_pairs;
        }
        self.stats.merge(&other.stats);
        self.problems_redone += other.problems_redone;
        self
    }

    pub fn failures(&self) -> u64 {
        self.all().failures
    }

    /// A kernel and a method that should make it fast, which many problems have not taken.
    pub fn idle_fast_path(&self) -> Option<(&'static str, &'static str)> {
        let is_idle = |path: &FastPath| path.problems >= PATIENCE && path.taken == 0;
        self.fast_paths.iter().find(|(_, path)| is_idle(path)).map(|(&names, _)| names)
    }

    fn all(&self) -> Kind {
        let mut all = Kind::default();
        self.kinds.values().for_each(|&kind| all.add(kind));
        all
    }
}

/// The methods, and then the parts that are counted among them under another name.
fn counts(stats: &Stats) -> impl Iterator<Item = &MethodCount> {
    let has_own_name = |part: &&MethodCount| stats.point_pairs(part.method) == 0;
    stats.methods().iter().chain(stats.parts().iter().filter(has_own_name))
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
        writeln!(f, "\n{:26}problems   taken in     point pairs", "fast path")?;
        for ((kernel, method), FastPath { problems, taken, point_pairs }) in &self.fast_paths {
            writeln!(f, "{kernel:14}{method:10}{problems:>10}{taken:>11}{point_pairs:>16}")?;
        }
        let (queries, problems) = (self.stats.redone_queries(), self.problems_redone);
        writeln!(f, "\n{queries} queries of {problems} problems were redone")
    }
}
