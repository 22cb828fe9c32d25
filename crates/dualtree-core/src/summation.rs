//! The public entry: references, a kernel and a bandwidth, ready for queries.

use std::sync::{Arc, Mutex, PoisonError};

use spatial_tree::{KdTree, Points};

use crate::kernel::Profile;
use crate::masses::Masses;
use crate::metric::Metric;
use crate::references::build_tree;
use crate::traversal::{Problem, Relation, Watch, run, run_over_pairs};
use crate::{
    Approximator, Centroid, Error, Kernel, Options, PairMean, References, Scale, Setting, Sums,
};

/// Where to evaluate a sum.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Queries<'a> {
    /// At the references themselves.
    References,
    /// At the references, each omitting itself but not its duplicates.
    LeaveOneOut,
    /// At other points.
    Points(&'a Points<'a>),
    /// At other points that are already in a tree, which a sweep of bandwidths can share. Any tree
    /// works, and that of [`References::for_bandwidths`] is the fastest. Results are in the points'
    /// input order.
    Tree(&'a KdTree),
}

impl<'a> From<&'a Points<'_>> for Queries<'a> {
    fn from(points: &'a Points<'_>) -> Self {
        Self::Points(points)
    }
}

impl<'a> From<&'a KdTree> for Queries<'a> {
    fn from(tree: &'a KdTree) -> Self {
        Self::Tree(tree)
    }
}

type Prepare<A> = Arc<dyn Fn(Setting) -> A + Send + Sync>;

/// Sums of one kernel at one bandwidth over one set of references.
///
/// Keep it to answer further queries: the approximator, with whatever it has computed, is reused
/// while the relative tolerance stays the same. Sums run on rayon's current thread pool.
pub struct Summation<K, A = Centroid> {
    references: References,
    kernel: K,
    profile: Profile,
    metric: Metric,
    prepare: Prepare<A>,
    /// The options last used, and an approximator for each sign of weight.
    prepared: Mutex<Option<(Options, Arc<[A]>)>>,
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
    /// As [`Summation::new`].
    pub fn with_approximator(
        references: &References,
        kernel: K,
        bandwidths: &[f64],
        prepare: impl Fn(Setting) -> A + Send + Sync + 'static,
    ) -> Result<Self, Error> {
        let metric = Metric::new(bandwidths, references.dim())?;
        Ok(Self {
            profile: Profile::of(&kernel)?,
            references: references.suited_to(&metric.bandwidths)?,
            kernel,
            metric,
            prepare: Arc::new(prepare),
            prepared: Mutex::new(None),
        })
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
        self.run(queries.into(), None, options)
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
        self.run(queries.into(), Some(integral), options)
    }

    /// Σ wᵢ·wⱼ·K(|rᵢ − rⱼ|²/h²) over all i ≠ j, divided by (Σ wᵢ)². Each pair is taken once for both
    /// of its orders, so this is about twice as fast as a leave-one-out sum.
    ///
    /// The value is within max(`rtol`, 1e-11)·(the truth) + `atol` + 2e-300 of the truth, and comes
    /// with certified bounds. The options `log` and `bounds` are not read.
    ///
    /// # Errors
    /// As [`density`](Self::density).
    pub fn mean_over_pairs(&self, options: &Options) -> Result<PairMean, Error> {
        options.check()?;
        self.references.check_distribution()?;
        let options = options.clone().log(false).bounds(false);
        let watch = Watch::new(&options, self.references.count() as u64);
        let plain = self.problem(&self.references.parts[0], &options, &watch);
        let problem = Problem { relation: Relation::Earlier, integral: Some(Scale::ONE), ..plain };
        let mean = run_over_pairs(problem, &self.approximators(&options)[0])?;
        watch.report().map(|()| mean)
    }

    fn run(
        &self,
        queries: Queries<'_>,
        integral: Option<Scale>,
        options: &Options,
    ) -> Result<Sums, Error> {
        options.check()?;
        let references = &*self.references.tree;
        let dim = match queries {
            Queries::Points(points) => points.dim(),
            Queries::Tree(tree) => tree.dim(),
            Queries::References | Queries::LeaveOneOut => references.dim(),
        };
        if dim != references.dim() {
            return Err(Error::QueryDimension { queries: dim, references: references.dim() });
        }
        let separate;
        let (queries, relation) = match queries {
            Queries::References => (references, Relation::Same),
            Queries::LeaveOneOut => (references, Relation::LeaveOneOut),
            Queries::Tree(tree) => (tree, Relation::Separate),
            Queries::Points(points) if points.is_empty() => {
                return Ok(Sums {
                    bounds: options.bounds.then(Default::default),
                    ..Sums::default()
                });
            }
            Queries::Points(points) => {
                separate = build_tree(points, self.bandwidths())?;
                (&separate, Relation::Separate)
            }
        };
        let parts = &self.references.parts;
        let watch = Watch::new(options, (queries.row_count() * parts.len()) as u64);
        // The negative part's error and the subtraction share the tolerances.
        let options = options.clone().atol(options.atol / parts.len() as f64);
        let mut result = None::<Sums>;
        for (masses, approximator) in parts.iter().zip(self.approximators(&options).iter()) {
            let problem =
                Problem { queries, relation, integral, ..self.problem(masses, &options, &watch) };
            let sums = run(problem, approximator)?;
            match &mut result {
                Some(positive) => positive.subtract(&sums),
                None => result = Some(sums),
            }
        }
        watch.report()?;
        Ok(result.unwrap_or_default())
    }

    /// The plain sum of one sign's weights at the references.
    fn problem<'a>(
        &'a self,
        masses: &'a Masses,
        options: &'a Options,
        watch: &'a Watch<'a>,
    ) -> Problem<'a> {
        Problem {
            references: &self.references.tree,
            masses,
            queries: &self.references.tree,
            relation: Relation::Same,
            signed: self.references.parts.len() > 1,
            kernel: &self.kernel,
            profile: self.profile,
            metric: &self.metric,
            integral: None,
            options,
            watch,
        }
    }

    fn approximators(&self, options: &Options) -> Arc<[A]> {
        let lock = || self.prepared.lock().unwrap_or_else(PoisonError::into_inner);
        let same = |last: &Options| last.rtol == options.rtol && last.set == options.set;
        if let Some((_, approximators)) = lock().as_ref().filter(|(last, _)| same(last)) {
            return Arc::clone(approximators);
        }
        let prepare = |masses: &Arc<_>| {
            (self.prepare)(Setting {
                tree: Arc::clone(&self.references.tree),
                masses: Arc::clone(masses),
                bandwidths: Arc::clone(&self.metric.bandwidths),
                rtol: options.rtol.max(Options::LEAST_RTOL),
                set: options.set,
            })
        };
        let approximators: Arc<[A]> = self.references.parts.iter().map(prepare).collect();
        let key = Options::new().rtol(options.rtol).instruction_set(options.set);
        *lock() = Some((key, Arc::clone(&approximators)));
        approximators
    }
}

/// A clone shares the tree, and the approximator until it is used at another tolerance.
impl<K: Clone, A> Clone for Summation<K, A> {
    fn clone(&self) -> Self {
        let prepared = self.prepared.lock().unwrap_or_else(PoisonError::into_inner).clone();
        Self {
            references: self.references.clone(),
            kernel: self.kernel.clone(),
            profile: self.profile,
            metric: self.metric.clone(),
            prepare: Arc::clone(&self.prepare),
            prepared: Mutex::new(prepared),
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
