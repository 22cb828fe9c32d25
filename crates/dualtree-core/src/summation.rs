//! The public entry: references, a kernel and a bandwidth, ready for queries.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use dfgt_simd::InstructionSet;
use spatial_tree::KdTree;

use crate::certificate::{Divisor, Form};
use crate::kernel::Profile;
use crate::masses::Masses;
use crate::metric::Metric;
use crate::omission::Omission;
use crate::problem::Problem;
use crate::queries::QuerySet;
use crate::rounds::{Helpers, Summand, estimate_column, joint_round, mean_over_pairs, sum_column};
use crate::watch::{Counters, Watch};
use crate::{
    Approximator, Centroid, Error, Estimate, JointPart, Kernel, Options, PairMean, Part, Queries,
    References, Round, Scale, Setting, Stats, Sums, Task,
};

/// A joint part is asked for at most this many columns at once, which bounds the ledgers' memory.
const JOINT_COLUMNS: usize = 16;

type Prepare<A> = Arc<dyn Fn(Setting) -> A + Send + Sync>;

/// What has been prepared for one summand.
struct Prepared<A> {
    sign: f64,
    column: usize,
    setting: Setting,
    approximator: A,
    first_parts: Vec<Box<dyn Part>>,
    second_parts: Vec<Box<dyn Part>>,
}

/// All that has been prepared for one tolerance and instruction set.
struct Kit<A> {
    rtol: f64,
    set: InstructionSet,
    /// For each column of weights, one for each summand.
    columns: Vec<Vec<Prepared<A>>>,
}

/// Sums of one kernel at one bandwidth over one set of references.
///
/// Keep it to answer further queries: the approximator and the parts, with whatever they have
/// computed, are reused while the relative tolerance stays the same. Sums run on rayon's current thread pool.
pub struct Summation<K, A = Centroid> {
    references: References,
    kernel: K,
    profile: Profile,
    metric: Metric,
    prepare: Prepare<A>,
    parts: Vec<(Round, Prepare<Box<dyn Part>>)>,
    joint_part: Option<Arc<dyn JointPart>>,
    last_kit: Mutex<Option<Arc<Kit<A>>>>,
}

impl<K: Kernel> Summation<K> {
    /// Sums with the [`Centroid`] approximator alone. `bandwidths` is one number, or one an axis.
    ///
    /// # Errors
    /// If a bandwidth is not valid, or the kernel is seen to break its contract.
    pub fn new(references: &References, kernel: K, bandwidths: &[f64]) -> Result<Self, Error> {
        Self::with_approximator(references, kernel, bandwidths, |_| Centroid)
    }
}

impl<K: Kernel, A: Approximator> Summation<K, A> {
    /// Sums with a further approximator, which `prepare` makes when one is needed.
    ///
    /// # Errors
    /// As [`Summation::new`], and if the approximator does not [serve](Approximator::serves) the kernel.
    pub fn with_approximator(
        references: &References,
        kernel: K,
        bandwidths: &[f64],
        prepare: impl Fn(Setting) -> A + Send + Sync + 'static,
    ) -> Result<Self, Error> {
        let metric = Metric::new(bandwidths, references.tree.dim())?;
        let profile = Profile::of(&kernel)?;
        if !A::serves(&kernel) {
            return Err(Error::WrongKernel);
        }
        Ok(Self {
            references: references.suited_to(&metric.bandwidths)?,
            kernel,
            profile,
            metric,
            prepare: Arc::new(prepare),
            parts: Vec::new(),
            joint_part: None,
            last_kit: Mutex::new(None),
        })
    }

    /// Adds a part, which `prepare` makes when one is needed. It must have been derived for this
    /// kernel. The parts of a round are asked in the order in which they were added.
    #[must_use]
    pub fn with_part<P: Part + 'static>(
        mut self,
        round: Round,
        prepare: impl Fn(Setting) -> P + Send + Sync + 'static,
    ) -> Self {
        self.parts.push((round, Arc::new(move |setting| Box::new(prepare(setting)))));
        Self { last_kit: Mutex::new(None), ..self }
    }

    /// Sets the part that sums several summands at once. It must have been derived for this kernel.
    #[must_use]
    pub fn with_joint_part(self, part: impl JointPart + 'static) -> Self {
        Self { joint_part: Some(Arc::new(part)), ..self }
    }

    /// The references.
    pub fn references(&self) -> &References {
        &self.references
    }

    /// The bandwidth of each axis.
    pub fn bandwidths(&self) -> &[f64] {
        &self.metric.bandwidths
    }

    /// Σⱼ wⱼ·K(|q − rⱼ|²/h²) at each query q.
    ///
    /// # Errors
    /// If the options or the queries' dimension are wrong, logarithms are asked of signed weights,
    /// a result overflows, or the run is cancelled.
    pub fn sum<'q>(
        &self,
        queries: impl Into<Queries<'q>>,
        options: &Options,
    ) -> Result<Sums, Error> {
        if options.log {
            self.references.expect_no_negative_weight()?;
        }
        self.run(queries.into(), Divisor::One, options)
    }

    /// Each [`sum`](Self::sum) divided by `integral` and by the weight that it was taken over.
    /// With the kernel's integral, that is a density.
    ///
    /// # Errors
    /// As [`sum`](Self::sum), and if a weight is negative or there is no weight to divide by.
    pub fn density<'q>(
        &self,
        queries: impl Into<Queries<'q>>,
        integral: Scale,
        options: &Options,
    ) -> Result<Sums, Error> {
        self.references.check_distribution()?;
        let queries = queries.into();
        if !matches!(queries, Queries::LeaveOneOut) {
            return self.run(queries, Divisor::AllWeight(integral), options);
        }
        options.check()?;
        self.references.expect_two_weights()?;
        self.run(queries, Divisor::OthersWeight(integral), options)
    }

    /// Σ wᵢ·wⱼ·K(|rᵢ − rⱼ|²/h²) over all i ≠ j, divided by (Σ wᵢ)². Each pair is taken once for both
    /// of its orders, so this is about twice as fast as a leave-one-out sum.
    ///
    /// The value is within max(`rtol`, 1e-11)·(the truth) + `atol` + 2e-300 of the truth, and comes
    /// with certified bounds. The options `log` and `bounds` are not read.
    ///
    /// # Errors
    /// As [`density`](Self::density), and if there are several columns of weights.
    pub fn mean_over_pairs(&self, options: &Options) -> Result<PairMean, Error> {
        options.check()?;
        self.references.check_distribution()?;
        self.references.expect_one_column()?;
        let queries = QuerySet::own(&self.references, Omission::OwnSite);
        let counters = Counters::new(options, self.references.count() as u64);
        let kit = self.kit(options.rtol, options.set);
        let summand = self.summand(&kit.columns[0][0], &queries, counters.watch());
        let mean = mean_over_pairs(&summand, options)?;
        counters.finish()?;
        Ok(mean)
    }

    /// For a [`Part`] that poses a smaller problem of its own: a plain estimate at each site of
    /// `queries`, from the first round alone. They are not certified, and those that a second part
    /// would have been left are open. `rtol` may be below [`Options::LEAST_RTOL`]. The work counts
    /// as the task's.
    ///
    /// # Errors
    /// If the weights are signed or have several columns, `rtol` is not from 0 to below 1, the
    /// queries' dimension is wrong, or the task is cancelled.
    pub fn estimate(
        &self,
        queries: &KdTree,
        rtol: f64,
        task: &Task<'_>,
    ) -> Result<Vec<Estimate>, Error> {
        let (estimates, stats) = self.estimate_and_count(queries, rtol, 0.0, task)?;
        task.count_direct_pairs(stats.point_pairs(Stats::DIRECT));
        Ok(estimates)
    }

    /// As [`estimate`](Self::estimate), with an absolute tolerance too. It is for a part of the first
    /// round, so no pairs are counted as redone.
    ///
    /// # Errors
    /// As there, and if `atol` is negative or not finite.
    pub fn estimate_within(
        &self,
        queries: &KdTree,
        rtol: f64,
        atol: f64,
        task: &Task<'_>,
    ) -> Result<Vec<Estimate>, Error> {
        Options::new().atol(atol).check()?;
        Ok(self.estimate_and_count(queries, rtol, atol, task)?.0)
    }

    fn estimate_and_count(
        &self,
        queries: &KdTree,
        rtol: f64,
        atol: f64,
        task: &Task<'_>,
    ) -> Result<(Vec<Estimate>, Stats), Error> {
        self.references.expect_no_negative_weight()?;
        self.references.expect_one_column()?;
        if !(0.0..1.0).contains(&rtol) {
            return Err(Error::RelativeTolerance { value: rtol });
        }
        let set = QuerySet::new(queries.into(), &self.references, self.bandwidths())?;
        let Some(set) = set else { return Ok(Default::default()) };
        let outer = &task.brief.problem;
        let kit = self.kit(rtol, outer.set);
        let summand = self.summand(&kit.columns[0][0], &set, outer.watch.without_steps());
        let mut stats = Stats::default();
        let estimates = estimate_column(&summand, rtol, atol, &mut stats)?;
        if self.references.source.is_none() {
            return Ok((estimates, stats));
        }
        // The images have a tree of their own.
        let of_row = |row: u32| estimates[set.tree.sites_by_row()[row as usize] as usize];
        let of_site = |site: usize| of_row(queries.rows(site..site + 1)[0]);
        Ok(((0..queries.site_count()).map(of_site).collect(), stats))
    }

    fn run(
        &self,
        queries: Queries<'_>,
        divisor: Divisor,
        options: &Options,
    ) -> Result<Sums, Error> {
        options.check()?;
        let Some(queries) = QuerySet::new(queries, &self.references, self.bandwidths())? else {
            let bounds = options.bounds.then(Default::default);
            return Ok(Sums { bounds, columns: self.references.column_count(), ..Sums::default() });
        };
        let kit = self.kit(options.rtol, options.set);
        let summand_count: usize = kit.columns.iter().map(Vec::len).sum();
        let counters = Counters::new(options, (queries.tree.row_count() * summand_count) as u64);
        let form = Form::new(options, divisor);
        let summand = |prepared| self.summand(prepared, &queries, counters.watch());
        let mut columns = Vec::new();
        for batch in kit.columns.chunks(JOINT_COLUMNS) {
            let batch: Vec<Vec<_>> =
                batch.iter().map(|column| column.iter().map(summand).collect()).collect();
            let starts = joint_round(self.joint_part.as_deref(), &batch, &form)?;
            for (summands, start) in batch.iter().zip(starts) {
                columns.push(sum_column(summands, form, start)?);
            }
        }
        counters.finish()?;
        Ok(Sums::from_columns(columns))
    }

    fn summand<'a>(
        &'a self,
        prepared: &'a Prepared<A>,
        queries: &'a QuerySet<'a>,
        watch: Watch<'a>,
    ) -> Summand<'a> {
        let Prepared { sign, column, setting, approximator, first_parts, second_parts } = prepared;
        let problem = Problem {
            references: &self.references.tree,
            masses: &setting.masses,
            queries: &queries.tree,
            omission: queries.omission,
            embedded: queries.embedded(&self.references),
            kernel: &self.kernel,
            profile: self.profile,
            metric: &self.metric,
            set: setting.set,
            watch,
        };
        let helpers = Helpers { setting, column: *column, approximator, first_parts, second_parts };
        Summand { sign: *sign, problem, helpers }
    }

    fn kit(&self, rtol: f64, set: InstructionSet) -> Arc<Kit<A>> {
        if let Some(kit) = self.last_kit().as_ref().filter(|kit| kit.rtol == rtol && kit.set == set)
        {
            return Arc::clone(kit);
        }
        let prepare = |column: usize, (sign, masses): (f64, &Arc<Masses>)| {
            let setting = Setting {
                tree: Arc::clone(&self.references.tree),
                masses: Arc::clone(masses),
                bandwidths: Arc::clone(&self.metric.bandwidths),
                rtol: if rtol == 0.0 { Options::LEAST_RTOL } else { rtol },
                set,
            };
            let parts_of = |wanted: Round| {
                let parts = self.parts.iter().filter(|(round, _)| *round == wanted);
                parts.map(|(_, prepare)| prepare(setting.clone())).collect()
            };
            Prepared {
                sign,
                column,
                approximator: (self.prepare)(setting.clone()),
                first_parts: parts_of(Round::First),
                second_parts: parts_of(Round::Second),
                setting,
            }
        };
        let columns = (self.references.columns.iter().enumerate())
            .map(|(at, column)| column.summands().map(|summand| prepare(at, summand)).collect())
            .collect();
        let kit = Arc::new(Kit { rtol, set, columns });
        *self.last_kit() = Some(Arc::clone(&kit));
        kit
    }
}

impl<K, A> Summation<K, A> {
    fn last_kit(&self) -> MutexGuard<'_, Option<Arc<Kit<A>>>> {
        self.last_kit.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A clone shares the tree, and what has been prepared until it is used at another tolerance.
impl<K: Clone, A> Clone for Summation<K, A> {
    fn clone(&self) -> Self {
        Self {
            references: self.references.clone(),
            kernel: self.kernel.clone(),
            profile: self.profile,
            metric: self.metric.clone(),
            prepare: Arc::clone(&self.prepare),
            parts: self.parts.clone(),
            joint_part: self.joint_part.clone(),
            last_kit: Mutex::new(self.last_kit().clone()),
        }
    }
}

impl<K, A> std::fmt::Debug for Summation<K, A> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        (f.debug_struct("Summation").field("references", &self.references.count()))
            .field("bandwidths", &self.metric.bandwidths)
            .finish_non_exhaustive()
    }
}
