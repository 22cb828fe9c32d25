//! Memory that the operators reuse.

use dfgt_simd::InstructionSet;

use crate::basis::Row;
use crate::tensor::Quad;

/// Scratch memory for the operators. Keep one for each thread; it never changes a result.
#[derive(Clone, Debug, Default)]
pub struct Workspace {
    pub(crate) set: InstructionSet,
    pub(crate) basis: Vec<Row>,
    pub(crate) products: Vec<Row>,
    pub(crate) stages: [Vec<f64>; 2],
    pub(crate) matrix: Vec<Quad>,
    pub(crate) starts: [Vec<usize>; 2],
}

impl Workspace {
    /// A workspace whose operators run on the given instructions. The default uses the widest.
    pub fn new(set: InstructionSet) -> Self {
        Self { set, ..Self::default() }
    }
}

/// The first `len` items of a buffer that only ever grows. Their values are arbitrary.
#[inline(always)]
pub(crate) fn borrow<T: Clone>(buffer: &mut Vec<T>, len: usize, filler: T) -> &mut [T] {
    if buffer.len() < len {
        buffer.resize(len, filler);
    }
    &mut buffer[..len]
}
