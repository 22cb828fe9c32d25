//! Memory that the operators reuse.

use dfgt_simd::InstructionSet;

use crate::basis::Row;
use crate::tensor::Quad;
use crate::translate::Axis;

/// Scratch memory for the operators. Keep one for each thread; it never changes a result.
#[derive(Clone, Debug, Default)]
pub struct Workspace {
    pub(crate) set: InstructionSet,
    pub(crate) basis: Vec<Row>,
    pub(crate) products: Vec<Row>,
    pub(crate) axes: Vec<Axis>,
    pub(crate) stages: Vec<Quad>,
}

impl Workspace {
    /// A workspace whose operators run on the given instructions. The default uses the widest.
    pub fn new(set: InstructionSet) -> Self {
        Self { set, ..Self::default() }
    }
}

/// The first `len` items of a buffer that only ever grows. Their values are arbitrary.
#[inline(always)]
pub(crate) fn borrow<'a, T: Clone>(buffer: &'a mut Vec<T>, len: usize, filler: &T) -> &'a mut [T] {
    if buffer.len() < len {
        buffer.resize(len, filler.clone());
    }
    &mut buffer[..len]
}
