//! Summing one query in the log domain, where neither kernel values nor weights can underflow.

use dfgt_simd::ROUNDOFF;
use spatial_tree::{BoundingBox, NodeId};

use crate::compensated::two_sum;
use crate::embedding::Original;
use crate::omission::Omission;
use crate::problem::Problem;
use crate::{Displacement, Double, Error};

/// The share of rtol that all the skipped terms may add up to, before the roundings of their bounds.
const SKIPPED_SHARE: f64 = 0.25;
/// The share of rtol that the rounding of a distance may change a term by.
const DISTANCE_SHARE: f64 = 0.125;
/// More than those two together.
const TOTAL_SHARE: f64 = 0.5;
/// A rounding of ln K below this raises the skipped terms by less than their share has to spare.
const HARMLESS_ROUNDING: f64 = 0.1;
/// The roundings of ln K that the kernel's contract allows, with one for its argument.
const KERNEL_ROUNDINGS: f64 = 11.0;
/// The work of one term, as the monitor counts it for each axis.
const TERM_WORK: u64 = 32;

/// The logarithm of a sum of the weights as given.
#[derive(Clone, Copy)]
pub(super) struct LogSum {
    pub log: Double,
    /// The most that it is off by, besides a few dozen roundings of 1.
    pub error: f64,
    /// How many references were looked at.
    pub pairs: u64,
}

/// Whether the rows of a query site are different points, each of which needs its own descent.
pub(super) fn is_mixed(problem: &Problem<'_>, site: usize) -> bool {
    problem.embedded.is_some_and(|embedded| embedded.queries.is_mixed(site))
}

/// The sum at a row, which is at `site`. If it leaves itself out, it leaves out its whole site, unless
/// that [is mixed](is_mixed). Terms that add up to less than exp(`log_vanishing`) may be dropped.
pub(super) fn sum(
    problem: &Problem<'_>,
    (row, site): (u32, usize),
    rtol: f64,
    log_vanishing: Double,
) -> Result<LogSum, Error> {
    let rtol = rtol.max(ROUNDOFF);
    let point: Vec<f64> = problem.queries.site(site).collect();
    let log_count = (problem.references.row_count() as f64).ln();
    let mut descent = Descent {
        problem,
        row,
        site,
        displacement: problem.displacement(BoundingBox::point(&point)),
        differences: vec![Double::ZERO; point.len()],
        point: &point,
        rtol,
        depth: (SKIPPED_SHARE * rtol).ln() - log_count,
        least_term: log_vanishing - Double::from(log_count),
        terms: Terms::EMPTY,
        doubt: 0.0,
        highest: Double::NEG_INFINITY,
        pairs: 0,
    };
    let bound = descent.bound(NodeId::ROOT);
    descent.visit(NodeId::ROOT, bound)?;
    let Descent { terms, doubt, pairs, .. } = descent;
    Ok(LogSum { log: terms.log(), error: TOTAL_SHARE * rtol + doubt, pairs })
}

/// A sum that is exp(`peak`)·(`total` + `lost`). No term's logarithm is over `peak` + 1.
struct Terms {
    peak: Double,
    total: f64,
    lost: f64,
}

impl Terms {
    const EMPTY: Self = Self { peak: Double::NEG_INFINITY, total: 0.0, lost: 0.0 };

    #[inline]
    fn add(&mut self, log: Double) {
        // Each rescaling shrinks the roundings of those before it by e, so they do not pile up.
        if (log - self.peak).high > 1.0 {
            let shrink = (self.peak - log).exp();
            *self = Self { peak: log, total: self.total * shrink, lost: self.lost * shrink };
        }
        let (total, lost) = two_sum(self.total, (log - self.peak).exp());
        self.total = total;
        self.lost += lost;
    }

    fn log(&self) -> Double {
        self.peak + Double::ln(self.total + self.lost)
    }
}

/// The logarithm of a term, or of the most that one can be, in its two factors.
#[derive(Clone, Copy)]
struct LogTerm {
    kernel: Double,
    weight: Double,
}

impl LogTerm {
    #[inline]
    fn whole(self) -> Double {
        self.kernel + self.weight
    }
}

struct Descent<'a> {
    problem: &'a Problem<'a>,
    row: u32,
    site: usize,
    /// The query, as the tree holds it.
    point: &'a [f64],
    displacement: Displacement,
    rtol: f64,
    /// Terms whose logarithm is at most the peak plus this are skipped.
    depth: f64,
    /// So are those whose logarithm is at most this.
    least_term: Double,
    terms: Terms,
    /// The greatest error of a term's logarithm, where it is beyond its share of rtol.
    doubt: f64,
    /// The most that the logarithm of a term which has been added or forgiven can truly be.
    highest: Double,
    pairs: u64,
    differences: Vec<Double>,
}

impl Descent<'_> {
    /// Takes the child that may add more first, so that the other is more often skipped.
    fn visit(&mut self, node: NodeId, bound: LogTerm) -> Result<(), Error> {
        let references = self.problem.references;
        if !self.matters(bound) {
            return Ok(());
        }
        let Some(children) = references.children(node) else {
            let sites = references.sites(node);
            self.pairs += sites.len() as u64;
            sites.clone().for_each(|site| self.add_site(site, bound.weight));
            return self
                .problem
                .watch
                .advance(TERM_WORK * (sites.len() * references.dim()) as u64, 0);
        };
        let mut children = children.map(|child| (child, self.bound(child)));
        if children[1].1.whole() > children[0].1.whole() {
            children.reverse();
        }
        children.into_iter().try_for_each(|(child, bound)| self.visit(child, bound))
    }

    /// A term within one rounding of being skipped is skipped too. Otherwise a query so far away that
    /// every reference has the same logarithm would take them all. That rounding is of ln K, or of the
    /// whole term where a weight cancels ln K.
    #[inline]
    fn matters(&mut self, term: LogTerm) -> bool {
        let log = term.whole();
        if log <= self.least_term {
            return false;
        }
        let excess = (log - self.terms.peak).high - self.depth;
        let rounding = ROUNDOFF * term.kernel.high.abs().min(log.high.abs());
        if excess > 0.0 && excess <= rounding && rounding > HARMLESS_ROUNDING {
            self.record_doubt(log, rounding);
        }
        excess > rounding
    }

    /// `greatest_weight` is the logarithm of the heaviest site in the leaf.
    fn add_site(&mut self, site: usize, greatest_weight: Double) {
        let Problem { references, queries, masses, omission, embedded, .. } = *self.problem;
        let leaves_out = omission != Omission::Nothing && site == self.site;
        if masses.sites[site] == 0.0 || (leaves_out && !is_mixed(self.problem, site)) {
            return;
        }
        let (kernel, doubt) = self.log_kernel_at(references.site(site));
        if !self.matters(LogTerm { kernel, weight: greatest_weight }) {
            return;
        }
        let Some(embedded) = embedded else {
            return self
                .add(LogTerm { kernel, weight: masses.log_weight(references, site) }, doubt);
        };

        // That value was only a bound, from the images.
        let rows = references.rows(site..site + 1);
        let is_mixed = embedded.references.is_mixed(site);
        let query =
            Original { originals: embedded.queries, tree: queries, site: self.site, row: self.row };
        for &row in if is_mixed { rows } else { &rows[..1] } {
            if leaves_out && row == self.row {
                continue;
            }
            let reference =
                Original { originals: embedded.references, tree: references, site, row };
            embedded.offset(query, reference, &mut self.differences);
            let (kernel, doubt) = self.log_kernel_of_differences();
            let of_offset = 2.0 * self.problem.offset_error() * (1.0 - kernel.high);
            let weight = if is_mixed {
                masses.weights.log(row)
            } else {
                masses.log_weight(references, site)
            };
            self.add(LogTerm { kernel, weight }, doubt + of_offset);
        }
    }

    fn add(&mut self, term: LogTerm, doubt: f64) {
        if self.matters(term) {
            let log = term.whole();
            // Adding the two factors rounds their low parts.
            let of_sum = 2.0 * ROUNDOFF * (log.low.abs() + term.kernel.low.abs());
            self.record_doubt(log, doubt + of_sum);
            self.terms.add(log);
        }
    }

    /// Earlier doubts are forgotten once their terms are surely as small as those that are skipped.
    #[inline]
    fn record_doubt(&mut self, log: Double, doubt: f64) {
        if (self.highest - log).high + doubt <= self.depth {
            self.doubt = 0.0;
        }
        self.doubt = self.doubt.max(doubt);
        self.highest = self.highest.max(log + Double::from(doubt));
    }

    /// The most that one site of a node can add.
    fn bound(&mut self, node: NodeId) -> LogTerm {
        let bounds = self.problem.references.bounds(node);
        let sides = bounds.lower().iter().zip(bounds.upper());
        let nearest = self.point.iter().zip(sides).map(|(x, (&low, &high))| x.max(low).min(high));
        let (kernel, _) = self.log_kernel_at(nearest);
        LogTerm { kernel, weight: self.problem.masses.heaviest_log(node) }
    }

    /// ln K at a point of the reference tree, and its error beyond its share of rtol. For images it
    /// is the most that ln K can be between the points themselves.
    #[inline(always)]
    fn log_kernel_at(&mut self, other: impl Iterator<Item = f64> + Clone) -> (Double, f64) {
        let Problem { kernel, metric, embedded, .. } = *self.problem;
        let pairs = self.point.iter().zip(other);
        let squared = metric.squared(pairs.clone().map(|(a, b)| a - b));
        if embedded.is_some() {
            let shortest = self.displacement.shortest(squared.min(f64::MAX).sqrt());
            return (kernel.log_value((shortest * shortest).min(f64::MAX)).into(), 0.0);
        }
        if squared <= f64::MAX / 2.0 {
            let log = kernel.log_value(squared);
            let is_close = metric.rounding * (1.0 - log) <= DISTANCE_SHARE * self.rtol;
            if is_close || log == f64::NEG_INFINITY {
                return (log.into(), 0.0);
            }
        }
        for (difference, (&a, b)) in self.differences.iter_mut().zip(pairs) {
            *difference = Double::sum(a, -b);
        }
        self.log_kernel_of_differences()
    }

    /// ln K as near as the kernel can tell, and its error.
    fn log_kernel_of_differences(&self) -> (Double, f64) {
        let Problem { kernel, metric, .. } = *self.problem;
        let squared = metric.squared_precisely(&self.differences);
        let [high, low] = if squared.high <= f64::MAX / 2.0 {
            kernel.log_value_precisely([squared.high, squared.low])
        } else {
            let distance = metric.unsquared(&self.differences);
            match distance * distance {
                _ if distance == f64::INFINITY => {
                    let log_distance = metric.log_distance(&self.differences);
                    [kernel.log_value_beyond_floats(log_distance), 0.0]
                }
                f64::INFINITY => [kernel.log_value_beyond_squares(distance), 0.0],
                squared => [kernel.log_value(squared), 0.0],
            }
        };
        let roundings = if low == 0.0 { KERNEL_ROUNDINGS } else { 1.0 };
        (Double::sum(high, low), roundings * ROUNDOFF * high.abs())
    }
}
