//! Which vector instructions to run.

use fearless_simd::Level;

/// A set of vector instructions that this processor is known to have.
///
/// Every set meets the same error bounds, but sets may differ in the last bits of a result.
#[derive(Clone, Copy, Debug)]
pub struct InstructionSet(Level);

impl InstructionSet {
    /// The widest set that this processor has.
    pub fn best() -> Self {
        Self(Level::new())
    }

    /// Every set that this processor has, widest first.
    pub fn available() -> Vec<Self> {
        let best = Level::new();
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        let levels = [
            best.as_avx512().map(Level::Avx512),
            best.as_avx2().map(Level::Avx2),
            best.as_sse4_2().map(Level::Sse4_2),
            Some(Level::baseline()),
        ];
        #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
        let levels = [Some(best)];
        levels.into_iter().flatten().map(Self).collect()
    }

    /// The proof of support that `fearless_simd::dispatch!` takes.
    pub fn level(self) -> Level {
        self.0
    }
}

impl Default for InstructionSet {
    fn default() -> Self {
        Self::best()
    }
}

impl PartialEq for InstructionSet {
    fn eq(&self, other: &Self) -> bool {
        std::mem::discriminant(&self.0) == std::mem::discriminant(&other.0)
    }
}

impl Eq for InstructionSet {}
