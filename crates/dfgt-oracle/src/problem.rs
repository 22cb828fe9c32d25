//! Everything that decides a sum.

use dualtree_core::{Error, Options, Points, Queries, References};

use crate::Profile;
use crate::double::Double;

/// Where a problem's sums are taken.
#[derive(Clone, Debug)]
pub enum At {
    /// At the references.
    References,
    /// At the references, each omitting itself.
    LeaveOneOut,
    /// At these points, row-major.
    Points(Vec<f64>),
}

/// A kernel sum or density, as plain data.
#[derive(Clone, Debug)]
pub struct Problem {
    /// The number of coordinates of a point.
    pub dim: usize,
    /// The references, row-major.
    pub points: Vec<f64>,
    /// Their weights, unless all are 1.
    pub weights: Option<Vec<f64>>,
    /// The weights' logarithms, in their place.
    pub log_weights: Option<Vec<f64>>,
    /// One bandwidth, or one an axis.
    pub bandwidths: Vec<f64>,
    /// A bandwidth matrix, row-major. The bandwidths are then about the roots of its diagonal.
    pub matrix: Option<Vec<f64>>,
    /// The queries.
    pub at: At,
    /// The kernel.
    pub kernel: Profile,
    /// Whether sums are divided by the weight and the kernel's integral.
    pub density: bool,
    /// The tolerances and the form of the result.
    pub options: Options,
}

impl Problem {
    /// Gaussian sums at the references, with bounds and the default tolerances.
    pub fn new(points: Vec<f64>, dim: usize, bandwidth: f64) -> Self {
        Self {
            dim,
            points,
            weights: None,
            log_weights: None,
            bandwidths: vec![bandwidth],
            matrix: None,
            at: At::References,
            kernel: Profile::Gaussian,
            density: false,
            options: Options::new().bounds(true),
        }
    }

    /// The same problem at other queries.
    #[must_use]
    pub fn at(self, at: At) -> Self {
        Self { at, ..self }
    }

    /// The same problem with weights.
    #[must_use]
    pub fn weights(self, weights: Vec<f64>) -> Self {
        Self { weights: Some(weights), ..self }
    }

    /// The same problem with the logarithms of weights.
    #[must_use]
    pub fn log_weights(self, logs: Vec<f64>) -> Self {
        Self { weights: None, log_weights: Some(logs), ..self }
    }

    /// The same problem with a bandwidth matrix, row-major.
    #[must_use]
    pub fn matrix(self, matrix: Vec<f64>) -> Self {
        let bandwidths = matrix.iter().step_by(self.dim + 1).map(|entry| entry.sqrt()).collect();
        Self { bandwidths, matrix: Some(matrix), ..self }
    }

    /// The same problem with another kernel.
    #[must_use]
    pub fn kernel(self, kernel: Profile) -> Self {
        Self { kernel, ..self }
    }

    /// The same problem at another relative tolerance.
    #[must_use]
    pub fn rtol(self, rtol: f64) -> Self {
        Self { options: self.options.rtol(rtol), ..self }
    }

    /// The same problem, asking for logarithms or not.
    #[must_use]
    pub fn log(self, log: bool) -> Self {
        Self { options: self.options.log(log), ..self }
    }

    /// The number of references.
    pub fn count(&self) -> usize {
        self.points.len() / self.dim
    }

    /// The queries' coordinates, row-major.
    pub fn queries(&self) -> &[f64] {
        match &self.at {
            At::Points(queries) => queries,
            _ => &self.points,
        }
    }

    /// The number of queries.
    pub fn query_count(&self) -> usize {
        self.queries().len() / self.dim
    }

    /// Whether a weight is negative.
    pub fn is_signed(&self) -> bool {
        self.weights.iter().flatten().any(|&weight| weight < 0.0)
    }

    /// The logarithm of each weight's size. If `are_relative`, those that were given as logarithms
    /// are divided by the greatest.
    pub(crate) fn logs_of_weights(&self, are_relative: bool) -> Vec<Double> {
        match (&self.log_weights, &self.weights) {
            (Some(logs), _) => {
                let greatest = logs.iter().copied().fold(f64::MIN, f64::max);
                let base = if are_relative { greatest } else { 0.0 };
                logs.iter().map(|&log| Double::sum(log, -base)).collect()
            }
            (None, Some(weights)) => {
                weights.iter().map(|weight| Double::ln(weight.abs())).collect()
            }
            (None, None) => vec![Double::default(); self.count()],
        }
    }

    /// Builds the references and hands them to `solve` with the queries.
    ///
    /// # Errors
    /// If the points or weights are refused, or `solve` fails.
    pub fn pose<T, E: From<Error>>(
        &self,
        solve: impl FnOnce(&References, Queries<'_>) -> Result<T, E>,
    ) -> Result<T, E> {
        let points = |coordinates| Points::new(coordinates, self.dim).map_err(Error::from);
        let mut references = References::new(&points(&self.points[..])?)?;
        if let Some(weights) = &self.weights {
            references = references.with_weights(weights)?;
        }
        if let Some(logs) = &self.log_weights {
            references = references.with_log_weights(logs)?;
        }
        match &self.at {
            At::References => solve(&references, Queries::References),
            At::LeaveOneOut => solve(&references, Queries::LeaveOneOut),
            At::Points(queries) => solve(&references, Queries::Points(&points(queries)?)),
        }
    }
}

impl std::fmt::Display for Problem {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let at = match self.at {
            At::References => "the references".to_owned(),
            At::LeaveOneOut => "the references, leaving one out".to_owned(),
            At::Points(_) => format!("{} queries", self.query_count()),
        };
        let weights = match &self.weights {
            None if self.log_weights.is_some() => "log-weighted",
            None => "unweighted",
            Some(_) if self.is_signed() => "signed",
            Some(_) => "weighted",
        };
        let what = if self.density { "density" } else { "sum" };
        let Self { kernel, dim, bandwidths, options, .. } = self;
        let (count, shown) = (self.count(), &bandwidths[..bandwidths.len().min(4)]);
        write!(f, "{kernel:?} {what} of {count} {weights} points in {dim}-D at {at}; ")?;
        let shape = if self.matrix.is_some() { " of a matrix" } else { "" };
        write!(f, "bandwidths {shown:?}{shape}, {options:?}")
    }
}
