//! Whether the Gaussians or the traversal are faster, from the neighbours of a few queries.
//!
//! Times are nanoseconds on one core, at a tolerance of 1e-6. They are right to within a factor of
//! two or three, and only steer.

use dualtree_core::{BoundingBox, Kernel, NodeId, Task};

use super::Component;

const SAMPLES: usize = 32;
/// A node is taken as one point if it is smaller than its distance, and a leaf as this many.
const POINTS_OF_A_LEAF: usize = 8;

/// Choosing the Gaussians.
const PREPARATION: f64 = 2e6;
/// One pair of points in the general base case, and in the Gaussian's; and each of their axes.
const GENERAL_PAIR: f64 = 1.3;
const GAUSSIAN_PAIR: f64 = 0.5;
const AXIS: f64 = 0.05;
/// A query of any sum, whatever its neighbours.
const QUERY: f64 = 100.0;
/// The kernel matters until it has fallen to this share of the tolerance.
const SHARE_AT_REACH: f64 = 0.05;
/// A Gaussian matters up to this squared distance, in its own widths.
const GAUSSIAN_REACH: f64 = 36.0;
/// The most that a point of a Gaussian sum takes, by dimension from 1.
const GAUSSIAN_POINT: [f64; 5] = [90.0, 150.0, 900.0, 8e3, 4e4];
/// The most that a query takes by polynomials, where the kernel is rough even within a leaf.
const POLYNOMIAL_QUERY: [f64; 3] = [1.5e3, 2.5e4, 2e5];
/// That falls in proportion once the kernel is smooth over more than this many references.
const SMOOTH_CROWD: f64 = 500.0;
/// Queries that are sparser than the references share less work, by up to this factor.
const SPARSE_QUERIES: f64 = 10.0;
/// The moments of one reference.
const MOMENTS: f64 = 500.0;
/// About this share of the Gaussians is summed, and the rest is settled together.
const SHARE_SUMMED: f64 = 0.7;

pub(super) struct Census {
    /// For each sampled query, rising squared distances and the references within each.
    neighbours: Vec<Vec<(f64, f64)>>,
    references: f64,
    queries: f64,
    dim: usize,
    rtol: f64,
    /// The squared distance up to which the traversal needs references.
    reach: f64,
}

impl Census {
    /// `None` if the traversal is so fast that no Gaussians need be chosen.
    pub fn if_promising(task: &Task<'_>, kernel: &dyn Kernel) -> Option<Self> {
        let references = task.setting().tree().site_count() as f64;
        let count = task.site_count();
        let queries = count as f64;
        if GENERAL_PAIR * references * queries < 2.0 * PREPARATION {
            return None;
        }
        let sites = (0..SAMPLES).map(|sample| count * (2 * sample + 1) / (2 * SAMPLES));
        let census = Self {
            neighbours: sites.map(|site| neighbours(task, site)).collect(),
            references,
            queries,
            dim: task.queries().dim(),
            rtol: task.rtol(),
            reach: kernel.reach((SHARE_AT_REACH * task.rtol()).ln()),
        };
        let direct = census.mean(|within| census.pair(GENERAL_PAIR) * within(census.reach));
        (direct > 2.0 * QUERY && queries * direct > 2.0 * PREPARATION).then_some(census)
    }

    pub fn favours(&self, components: &[Component]) -> bool {
        let by_gaussians: f64 = components.iter().map(|&component| self.gaussian(component)).sum();
        SHARE_SUMMED * by_gaussians < self.traversal(components)
    }

    fn gaussian(&self, component: Component) -> f64 {
        let points = 0.5 * (self.references + self.queries);
        let most = self.by_dimension(&GAUSSIAN_POINT, 0.5) * points / self.queries;
        let reach = GAUSSIAN_REACH * component.width * component.width;
        let direct = |neighbours: f64| QUERY + self.pair(GAUSSIAN_PAIR) * neighbours;
        self.queries * self.mean(|within| most.min(direct(within(reach))))
    }

    fn traversal(&self, components: &[Component]) -> f64 {
        // Over this width, the kernel is within the tolerance of a smooth one.
        let mut narrower = 0.0;
        let matters = |component: &&Component| {
            narrower += component.weight;
            narrower > self.rtol
        };
        let smooth = components.iter().find(matters).map_or(0.0, |component| component.width);
        let sparseness = self.references / self.queries;
        let most = self.by_dimension(&POLYNOMIAL_QUERY, 1.0)
            * sparseness.sqrt().clamp(SPARSE_QUERIES.recip(), SPARSE_QUERIES);
        let of_query = |within: &dyn Fn(f64) -> f64| {
            let roughness = (SMOOTH_CROWD / within(smooth * smooth)).min(1.0);
            let by_polynomials = MOMENTS * sparseness + roughness * most;
            QUERY + by_polynomials.min(self.pair(GENERAL_PAIR) * within(self.reach))
        };
        self.queries * self.mean(of_query)
    }

    fn pair(&self, besides_axes: f64) -> f64 {
        besides_axes + AXIS * self.dim as f64
    }

    /// A time from a table, which grows as a power of the digits of accuracy for each axis.
    fn by_dimension(&self, times: &[f64], power: f64) -> f64 {
        const DIGITS_OF_TABLES: f64 = 6.0;
        const DIGITS_FOR_FREE: f64 = 2.0;
        let digits = (DIGITS_FOR_FREE - self.rtol.log10()) / (DIGITS_FOR_FREE + DIGITS_OF_TABLES);
        let time = times.get(self.dim - 1).unwrap_or(&f64::INFINITY);
        time * digits.powf(power * self.dim as f64)
    }

    /// The mean over the sample of a time, given the references within any squared distance.
    fn mean(&self, time: impl Fn(&dyn Fn(f64) -> f64) -> f64) -> f64 {
        let of_query = |neighbours: &Vec<(f64, f64)>| {
            time(&|reach: f64| {
                let nearer = neighbours.partition_point(|&(squared, _)| squared <= reach);
                neighbours[..nearer].last().map_or(0.0, |&(_, count)| count)
            })
        };
        self.neighbours.iter().map(of_query).sum::<f64>() / SAMPLES as f64
    }
}

/// Rising squared distances from a query, and about how many references are within each.
fn neighbours(task: &Task<'_>, site: usize) -> Vec<(f64, f64)> {
    let (tree, bandwidths) = (task.setting().tree(), task.setting().bandwidths());
    let query: Vec<f64> = task.queries().site(site).collect();
    let squared_length = |side: &dyn Fn(usize) -> f64| -> f64 {
        bandwidths.iter().enumerate().map(|(axis, width)| (side(axis) / width).powi(2)).sum()
    };
    let mut found = Vec::new();
    let mut open = vec![NodeId::ROOT];
    while let Some(node) = open.pop() {
        let bounds = tree.bounds(node);
        let gap = squared_length(&|axis| bounds.gap(BoundingBox::point(&query), axis));
        let is_far = squared_length(&|axis| bounds.width(axis)) < gap;
        if let Some(children) = tree.children(node).filter(|_| !is_far) {
            open.extend(children);
            continue;
        }
        let sites = tree.sites(node);
        let picks = if is_far { 1 } else { POINTS_OF_A_LEAF.min(sites.len()) };
        for pick in 0..picks {
            let site = sites.start + sites.len() * (2 * pick + 1) / (2 * picks);
            let squared = squared_length(&|axis| tree.column(axis)[site] - query[axis]);
            found.push((squared, sites.len() as f64 / picks as f64));
        }
    }
    found.sort_by(|one, other| one.0.total_cmp(&other.0));
    for at in 1..found.len() {
        found[at].1 += found[at - 1].1;
    }
    found
}
