//! How a bandwidth is chosen, and what shape it has.

use crate::names::named;

/// A way to choose a bandwidth. Means are weighted, p̂₋ᵢ is the estimate without point i, σ is the
/// unbiased standard deviation, and n = (Σw)²/Σw².
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// Least-squares cross-validation: minimises ∫p̂² − 2·mean p̂₋ᵢ(rᵢ). Gaussian kernel only.
    #[default]
    LeastSquares,
    /// Likelihood cross-validation: maximises mean ln p̂₋ᵢ(rᵢ).
    Likelihood,
    /// Scott's rule, σ·n^(−1/(D+4)), whatever the kernel.
    Scott,
    /// Silverman's rule, σ·(n(D+2)/4)^(−1/(D+4)), whatever the kernel.
    Silverman,
    /// The method that we recommend: smoothed cross-validation with a width for each axis, for any
    /// kernel. It allows for outliers, rounding and repeated draws. Its choice may improve in any
    /// release.
    Auto,
}

named!(Method, "method":
    LeastSquares "lscv",
    Likelihood "likelihood",
    Scott "scott",
    Silverman "silverman",
    Auto "auto",
);

/// The form of a bandwidth. [`Method::Auto`] chooses all of it. The other methods choose one factor,
/// which multiplies the spread named here.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Shape {
    /// One width for all axes. The spread is the root mean square of their standard deviations.
    Isotropic,
    /// A width for each axis. The spread is its standard deviation.
    #[default]
    Diagonal,
    /// A covariance matrix. The factor's square multiplies that of the data.
    Full,
}

named!(Shape, "shape": Isotropic "isotropic", Diagonal "diagonal", Full "full");
