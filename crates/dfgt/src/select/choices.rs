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
}

named!(Method, "method":
    LeastSquares "lscv",
    Likelihood "likelihood",
    Scott "scott",
    Silverman "silverman",
);

/// What the one factor that is chosen multiplies.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Shape {
    /// The root mean square of the axes' standard deviations: one bandwidth for all.
    Isotropic,
    /// Each axis's standard deviation.
    #[default]
    Diagonal,
    /// The data's spread in every direction: the matrix is the factor squared times the covariance.
    Full,
}

named!(Shape, "shape": Isotropic "isotropic", Diagonal "diagonal", Full "full");
