//! The part that sums faint queries, by moving them next to their references.
//!
//! For any vector d, |d + s − t|² = |s − t|² + 2d·s − 2d·t + |d|². So queries at d + s can be moved
//! to s, if the weight at t is tilted by exp(d·t) and the sum by exp(−d·s − |d|²/2). That last
//! factor is kept apart as an exponent. A sum that came from far away, or from weights beyond the
//! range of `f64`, is then an ordinary one.
//!
//! One tilt serves only a patch of queries. So they are split again and again, and each half keeps
//! just the references whose terms are not always far below that of one *anchor*:
//!
//! 1. [`by_nodes`] does that with nodes of the tree, while those are small or far outnumber the queries;
//! 2. [`by_points`] does it with single references, in a [`frame`] of precise local coordinates;
//! 3. a patch ends as a [`nested`] sum if it is large and one [`tilt`] serves it, and is otherwise
//!    summed [`direct`]ly.
//!
//! `docs/mathematics.md` derives the bounds.

mod by_nodes;
mod by_points;
mod choices;
mod direct;
mod frame;
mod job;
mod nested;
mod number;
mod search;
mod table;
mod tilt;

use dualtree_core::{Error, Ledger, Part, Setting, Task};

use job::{Job, Nest};

// These affect only speed.

/// Queries are always taken where the kernel is about to underflow.
const NEARLY_UNDERFLOWING: f64 = 1e-290;
/// Weights whose logarithms span more than this may be steep, so that the traversal's bounds on a node
/// are poor wherever the kernel is steep too.
const WIDE_SPAN: f64 = 40.0;
/// That span is taken over a sample of this many, so that a few heavy ones do not count.
const SAMPLE: usize = 64;
/// Then queries are taken from where the kernel is this, at 4 bandwidths.
const FAINT: f64 = 3.4e-4;
/// But not in more dimensions than this, where a box of queries drops few references.
const FEW_DIMENSIONS: usize = 3;

pub(crate) struct Tilted {
    faint_below: f64,
    nest: Nest,
}

impl Tilted {
    /// `nest` sets up the ordinary sum that a patch becomes.
    pub fn new(setting: &Setting, nest: Nest) -> Self {
        let is_steep = setting.tree().dim() <= FEW_DIMENSIONS && typical_span(setting) > WIDE_SPAN;
        Self { faint_below: if is_steep { FAINT } else { NEARLY_UNDERFLOWING }, nest }
    }
}

/// The range of the logarithms of the positive weights in an even sample.
fn typical_span(setting: &Setting) -> f64 {
    let count = setting.tree().site_count();
    let sample = (0..count).step_by(count.div_ceil(SAMPLE));
    let logs = sample.map(|site| setting.rough_log_weight(site)).filter(|log| log.is_finite());
    logs.clone().fold(f64::MIN, f64::max) - logs.fold(f64::MAX, f64::min)
}

impl Part for Tilted {
    fn method(&self) -> &'static str {
        "tilted"
    }

    fn sum(&self, task: &Task<'_>) -> Result<Option<Ledger>, Error> {
        let job = Job::new(task, self.nest);
        by_nodes::sum(&job)?;
        Ok(Some(job.into_ledger()))
    }

    fn faint_below(&self) -> f64 {
        self.faint_below
    }
}
