//! Summing one query in the log domain, where neither kernel values nor weights can underflow.

use dfgt_simd::ROUNDOFF;
use spatial_tree::NodeId;

use super::Problem;
use super::budget::Budget;
use super::output::plain_bracket;
use super::results::Bracket;
use crate::compensated::two_sum;
use crate::{Error, Scale};

/// Scaled weights below this may have lost their value, and are taken from the input again.
const TRUSTED_WEIGHT: f64 = 1e-280;

/// The sum at one query site. In a leave-one-out sum it omits all of that site's rows.
pub(super) struct Alone<'a> {
    problem: Problem<'a>,
    site: usize,
    point: Vec<f64>,
    rtol: f64,
    /// The sum is exp(`peak`)·(`total` + `rest`), and no term's logarithm is over `peak` + 1.
    peak: f64,
    total: f64,
    rest: f64,
    /// References where ln K ≤ `peak` + `depth` add up to less than rtol/4 of the sum.
    depth: f64,
    vanishing: f64,
    /// The weight of the site as given, if it is left out.
    own_weight: Option<Scale>,
}

impl<'a> Alone<'a> {
    pub fn sum(problem: Problem<'a>, budget: Budget, site: usize) -> Result<Self, Error> {
        let Problem { references, queries, masses, .. } = problem;
        let rtol = problem.options.rtol.max(ROUNDOFF);
        let most = masses.nodes[0].heaviest * references.site_count() as f64;
        let own_rows = if problem.leaves_one_out() { queries.rows(site..site + 1) } else { &[] };
        let mut alone = Self {
            problem,
            site,
            point: queries.site(site).collect(),
            rtol,
            peak: f64::NEG_INFINITY,
            total: 0.0,
            rest: 0.0,
            depth: (0.25 * rtol / most).ln(),
            // Only a weight that outweighs all others makes a density's divisor much smaller.
            vanishing: if problem.leaves_one_out() && masses.sites[site] > 0.5 * masses.total() {
                f64::NEG_INFINITY
            } else {
                budget.vanishing
            },
            own_weight: masses.exact_total(own_rows.iter().copied()),
        };
        alone.descend(NodeId::ROOT, alone.log_bound(NodeId::ROOT))?;
        Ok(alone)
    }

    /// The result for one of the site's rows.
    pub fn bracket(&self, row: u32) -> Bracket {
        let Problem { queries, masses, integral, options, .. } = self.problem;
        let mut log = [self.peak, (self.total + self.rest).ln()];
        let mut scale = self.problem.scale();
        if let Some(own) = self.own_weight {
            let rows = queries.rows(self.site..self.site + 1);
            if let Some(twins) = self.without(row, own, rows) {
                let (others, twins) = (log[0] + log[1], (twins / masses.unit()).ln());
                log = [others.max(twins), (-(others - twins).abs()).exp().ln_1p()];
            }
            let all = queries.rows(0..queries.site_count());
            if let Some((integral, total)) = integral.zip(Scale::new(masses.total()))
                && let Some(others) = self.without(row, total * masses.unit(), all)
            {
                scale = masses.unit() / (integral * others);
            }
        }
        // Pruning takes at most rtol/3 and the rounding of distances rtol/8.
        let scale = scale.ln_precisely();
        let rounding = 6.0 * ROUNDOFF * (log[0].abs() + scale[0].abs() + 64.0).min(f64::MAX);
        let (log, slack) = ((log[0] + scale[0]) + (log[1] + scale[1]), 0.5 * self.rtol + rounding);
        let logs = [log, log - slack, log + slack];
        if options.log { logs } else { plain_bracket(logs.map(f64::exp)) }
    }

    /// The given weights of `rows`, which add up to `total`, less that of one of them.
    fn without(&self, row: u32, total: Scale, rows: &[u32]) -> Option<Scale> {
        let masses = self.problem.masses;
        match (Scale::ONE / total).times(masses.given(row)) {
            share @ ..=0.5 => Some(total * Scale::new(1.0 - share)?),
            _ => masses.exact_total(rows.iter().copied().filter(|&other| other != row)),
        }
    }

    fn matters(&self, log_value: f64) -> bool {
        log_value > self.peak + self.depth && log_value > self.vanishing
    }

    fn descend(&mut self, node: NodeId, log_bound: f64) -> Result<(), Error> {
        let Problem { references, masses, watch, .. } = self.problem;
        if masses.nodes[node.index()].total == 0.0 || !self.matters(log_bound) {
            return Ok(());
        }
        let Some(children) = references.children(node) else {
            references.sites(node).for_each(|site| self.add_site(site));
            return watch.advance(32 * (references.sites(node).len() * references.dim()) as u64, 0);
        };
        let [a, b] = children.map(|child| (child, self.log_bound(child)));
        let [nearer, farther] = if a.1 >= b.1 { [a, b] } else { [b, a] };
        self.descend(nearer.0, nearer.1)?;
        self.descend(farther.0, farther.1)
    }

    fn add_site(&mut self, site: usize) {
        let Problem { references, masses, .. } = self.problem;
        let [log_value, log_rest] = self.log_kernel(references.site(site));
        let weight = masses.sites[site];
        let omitted = self.problem.leaves_one_out() && site == self.site;
        if !self.matters(log_value) || weight == 0.0 || omitted {
            return;
        }
        let log_weight = if weight >= TRUSTED_WEIGHT {
            weight.ln()
        } else {
            let given = masses.exact_total(references.rows(site..site + 1).iter().copied());
            given.map_or(f64::NEG_INFINITY, |given| (given / masses.unit()).ln())
        };
        let (term, lost) = two_sum(log_value, log_weight);
        // No normaliser can cancel a logarithm this large, and its low part may overflow `exp`.
        let low = if term > -1e12 { lost + log_rest } else { 0.0 };
        // Each rescaling shrinks the roundings of those before it by e, so they do not pile up.
        if term > self.peak + 1.0 {
            let shrink = (self.peak - term).exp();
            (self.peak, self.total, self.rest) = (term, self.total * shrink, self.rest * shrink);
        }
        let lost;
        (self.total, lost) = two_sum(self.total, (term - self.peak + low).exp());
        self.rest += lost;
    }

    /// ln K at the nearest point of a node's box.
    fn log_bound(&self, node: NodeId) -> f64 {
        let bounds = self.problem.references.bounds(node);
        let sides = bounds.lower().iter().zip(bounds.upper());
        self.log_kernel(self.point.iter().zip(sides).map(|(x, (&low, &high))| x.max(low).min(high)))
            [0]
    }

    /// ln K at a point, as a sum of two floats: within rtol/8, or as near as the kernel can tell.
    #[inline(always)]
    fn log_kernel(&self, other: impl Iterator<Item = f64> + Clone) -> [f64; 2] {
        let Problem { kernel, metric, .. } = self.problem;
        let coordinates = self.point.iter().copied().zip(other);
        let squared = metric.squared(coordinates.clone().map(|(a, b)| a - b));
        if squared > f64::MAX / 2.0 {
            let distance = metric.unsquared(coordinates);
            return match distance * distance {
                f64::INFINITY => [kernel.log_value_beyond_squares(distance), 0.0],
                squared => [kernel.log_value(squared), 0.0],
            };
        }
        let log_value = kernel.log_value(squared);
        let doubt = metric.rounding * (1.0 - log_value);
        if doubt > 0.125 * self.rtol && self.matters(log_value + doubt) {
            return kernel.log_value_precisely(metric.squared_precisely(coordinates));
        }
        [log_value, 0.0]
    }
}
