//! The memory of a set of blocks.

use std::sync::{Mutex, MutexGuard, PoisonError};

use bumpalo::Bump;
use dfgt_simd::Real;
use rayon::prelude::*;

/// Blocks begin on a cache line, so that no whole vector straddles two.
const ALIGNMENT: usize = 64;
/// About the size of one arena. Threads fill different arenas, and so share the page faults.
const ARENA_BYTES: usize = 1 << 20;

/// Owns what a [`Field`] borrows. A later field takes over the memory of an earlier one.
#[derive(Default)]
pub(crate) struct Arenas(Vec<Bump>);

/// A value at each node of some blocks.
///
/// Every step gives its threads different blocks to write, and the locks only prove that.
pub(crate) struct Field<'a, T> {
    blocks: Vec<Mutex<&'a mut [T]>>,
}

impl<'a, T: Real + Send> Field<'a, T> {
    /// `count` blocks of `length` zeros.
    pub fn new(arenas: &'a mut Arenas, count: usize, length: usize) -> Self {
        let per_arena = ARENA_BYTES.div_ceil(length * size_of::<T>());
        let needed = count.div_ceil(per_arena);
        arenas.0.resize_with(needed.max(arenas.0.len()), Bump::new);
        let fill = |(index, arena): (usize, &'a mut Bump)| {
            arena.reset();
            let blocks = per_arena.min(count - index * per_arena);
            aligned_zeros(arena, blocks * length).chunks_exact_mut(length).map(Mutex::new)
        };
        Self { blocks: arenas.0[..needed].par_iter_mut().enumerate().flat_map_iter(fill).collect() }
    }

    pub fn block(&self, slot: usize) -> MutexGuard<'_, &'a mut [T]> {
        self.blocks[slot].lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// `length` zeros that begin on a cache line.
pub(crate) fn aligned_zeros<T: Real>(arena: &Bump, length: usize) -> &mut [T] {
    let spare = ALIGNMENT / size_of::<T>();
    let values = arena.alloc_slice_fill_copy(length + spare, T::nearest(0.0));
    let start = values.as_ptr().align_offset(ALIGNMENT).min(spare);
    &mut values[start..][..length]
}
