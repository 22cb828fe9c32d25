//! Everything that decides a sum.

use dualtree_core::{Error, Options, Points, Queries, References};

use crate::Profile;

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
    /// One bandwidth, or one an axis.
    pub bandwidths: Vec<f64>,
    /// The queries.
    pub at: At,
    /// The kernel.
    pub kernel: Profile,
    /// Whether sums are divided by the weight and the kernel's integral.
    pub density: bool,
    /// The tolerances and the form of the result.
    pub options: Options,
    /// How far, in bandwidths, a change of coordinates may have moved the points that were summed.
    pub blur: f64,
}

impl Problem {
    /// Gaussian sums at the references, with bounds and the default tolerances.
    pub fn new(points: Vec<f64>, dim: usize, bandwidth: f64) -> Self {
        Self {
            dim,
            points,
            weights: None,
            bandwidths: vec![bandwidth],
            at: At::References,
            kernel: Profile::Gaussian,
            density: false,
            options: Options::new().bounds(true),
            blur: 0.0,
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
            None => "unweighted",
            Some(_) if self.is_signed() => "signed",
            Some(_) => "weighted",
        };
        let what = if self.density { "density" } else { "sum" };
        let Self { kernel, dim, bandwidths, options, .. } = self;
        let (count, shown) = (self.count(), &bandwidths[..bandwidths.len().min(4)]);
        write!(f, "{kernel:?} {what} of {count} {weights} points in {dim}-D at {at}; ")?;
        write!(f, "bandwidths {shown:?}, {options:?}")
    }
}
