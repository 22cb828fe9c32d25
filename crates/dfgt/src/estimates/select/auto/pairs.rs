//! The Gaussian's mean over pairs of independent draws.

use dualtree_core::{KdTree, Options, Points, Queries, References, Scale};

use crate::estimates::density::{Engine, Unit};
use crate::estimates::select::data::{Data, total};
use crate::estimates::select::draws::Draws;
use crate::estimates::select::watch::Watch;
use crate::sums::kernel_sum::weighted_tree;
use crate::{AnyKernel, Error, Kernel, KernelSum};

/// The size of a panel in up to [`DENSE_DIM`] dimensions, where a point has many neighbours and its
/// term of the score is noisy, and above that.
const DENSE_PANEL: usize = 8192;
const SPARSE_PANEL: usize = 1024;
const DENSE_DIM: usize = 3;
/// A point of a panel costs about this many in a mean over all pairs, which takes each pair once.
const PANEL_COST: usize = 3;
/// Above this dimension a point's own term swamps its neighbours', so all pairs are taken.
const PANEL_DIM: usize = 16;
/// A panel is sparse, so its tree needs small leaves to prune well.
const PANEL_LEAF: usize = 32;
/// Trees are built anew once the widths' proportions have drifted this far from theirs.
const DRIFT: f64 = 3.0;
const GOLDEN_RATIO: f64 = 1.618_033_988_749_895;

/// In a large set, the mean is taken over the pairs of a *panel* of points with all the others. The
/// panel is the same for every width, so the score is still smooth.
pub(super) struct Pairs<'a> {
    draws: &'a Draws,
    watch: &'a Watch,
    panel: Option<Panel>,
    trees: Option<Trees>,
    /// On a domain, the last sum, whose tree the next may share.
    engine: Option<Engine>,
}

struct Panel {
    rows: Vec<usize>,
    points: Points<'static>,
    /// The mean of its points' shares, which their sums include.
    own: f64,
}

struct Trees {
    /// The widths that they suit.
    widths: Vec<f64>,
    all: References,
    panel: Option<KdTree>,
}

impl<'a> Pairs<'a> {
    pub fn new(draws: &'a Draws, watch: &'a Watch) -> Result<Self, Error> {
        let data = &draws.data;
        let size = if data.dim() <= DENSE_DIM { DENSE_PANEL } else { SPARSE_PANEL };
        let saves_work = data.len() > PANEL_COST * size && data.dim() <= PANEL_DIM;
        let panel = saves_work.then(|| Panel::of(data, size)).transpose()?;
        Ok(Self { draws, watch, panel, trees: None, engine: None })
    }

    /// Σ sᵢ·sⱼ·K over the pairs that are not a draw with itself or its copy.
    pub fn mean(&mut self, widths: &[f64], options: Options) -> Result<f64, Error> {
        if self.draws.data.chart.is_needed {
            return self.mean_on_domain(widths, options);
        }
        let trees = match self.trees.take() {
            Some(trees) if trees.suit(widths) => trees,
            _ => self.trees_for(widths)?,
        };
        let trees = self.trees.insert(trees);
        let sum = KernelSum::new(&trees.all, Kernel::Gaussian, widths)?;
        let options = self.watch.next_sum(options);
        let apart = match self.panel.as_ref().zip(trees.panel.as_ref()) {
            Some((panel, queries)) => {
                let means = sum.run(queries.into(), Some(Scale::ONE), &options)?;
                self.watch.record(&means.stats);
                total(means.values.into_iter()) / panel.points.len() as f64 - panel.own
            }
            None => {
                let mean = sum.mean_over_pairs(&options)?;
                self.watch.record(&mean.stats);
                mean.value
            }
        };
        Ok(apart.max(0.0) + self.draws.chance_ties)
    }

    fn mean_on_domain(&mut self, widths: &[f64], options: Options) -> Result<f64, Error> {
        let data = &self.draws.data;
        let recipe = data.chart.recipe(AnyKernel::GAUSSIAN, widths);
        let (places, weights) = (data.places(), data.weights.as_deref());
        let engine = Engine::after(self.engine.as_ref(), places, weights, &recipe, Unit::Peak)?;
        let queries = self.panel.as_ref().map_or(Queries::LeaveOneOut, |it| (&it.points).into());
        let means = self.engine.insert(engine).run(queries, &self.watch.next_sum(options))?;
        self.watch.record(&means.stats);
        let apart = match &self.panel {
            Some(Panel { rows, .. }) => {
                let widths = recipe.bandwidth.widths(data.dim());
                let own = |&row: &usize| data.shares[row] * data.own_sum(row, &widths);
                (total(means.values.into_iter()) - total(rows.iter().map(own))) / rows.len() as f64
            }
            None => data.mean(|row| means.values[row] * data.others(row)),
        };
        Ok(apart.max(0.0) + self.draws.chance_ties * self.own_sum(widths))
    }

    /// About the mean of a draw's kernel at its own centre: 1, and more for its images.
    pub fn own_sum(&self, widths: &[f64]) -> f64 {
        let data = &self.draws.data;
        if !data.chart.is_needed {
            return 1.0;
        }
        let widths = data.chart.recipe(AnyKernel::GAUSSIAN, widths).bandwidth.widths(data.dim());
        let rows = || (0..data.len()).step_by(data.len().div_ceil(DENSE_PANEL));
        let weighted = rows().map(|row| data.shares[row] * data.own_sum(row, &widths));
        total(weighted) / total(rows().map(|row| data.shares[row]))
    }

    /// The variance of a mean's noise, over what it would be from all pairs.
    pub fn noise_factor(&self) -> f64 {
        let pairs_left_out =
            |panel: &Panel| 0.5 / self.draws.concentration / panel.points.len() as f64;
        1.0 + self.panel.as_ref().map_or(0.0, pairs_left_out)
    }

    fn trees_for(&self, widths: &[f64]) -> Result<Trees, Error> {
        let data = &self.draws.data;
        let panel = self.panel.as_ref().map(|panel| {
            KdTree::builder().leaf_size(PANEL_LEAF).units(widths).build(&panel.points)
        });
        Ok(Trees {
            widths: widths.to_vec(),
            all: weighted_tree(&data.points, data.weights.as_deref(), widths)?,
            panel: panel.transpose()?,
        })
    }
}

impl Trees {
    fn suit(&self, widths: &[f64]) -> bool {
        let ratios = widths.iter().zip(&self.widths).map(|(new, old)| new.ln() - old.ln());
        ratios.clone().fold(f64::MIN, f64::max) - ratios.fold(f64::MAX, f64::min) <= DRIFT.ln()
    }
}

impl Panel {
    fn of(data: &Data<'_>, size: usize) -> Result<Self, Error> {
        let rows = panel_rows(data, size);
        let own = total(rows.iter().map(|&row| data.shares[row])) / size as f64;
        Ok(Self { points: data.places_of(&rows)?, rows, own })
    }
}

/// One row from each of `size` equal parts of the weight. The place within a part varies, so that
/// they do not fall into step with the rows of a grid.
pub(super) fn panel_rows(data: &Data<'_>, size: usize) -> Vec<usize> {
    let level = |part: f64| (part + (0.5 + part * GOLDEN_RATIO).fract()) / size as f64;
    let cumulative = data.cumulative_shares();
    (0..size).map(|part| cumulative.row_at(level(part as f64))).collect()
}
