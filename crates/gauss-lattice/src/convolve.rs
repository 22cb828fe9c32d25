//! The middle step: convolving a field along one axis, in place.
//!
//! A *strip* is a few neighbouring rows of nodes that run along the axis through a whole line of
//! blocks. It is copied out between zeros, filtered, and copied back.

use bumpalo::Bump;
use dfgt_simd::{InstructionSet, Real};
use fearless_simd::{dispatch, prelude::*};
use rayon::prelude::*;

use crate::estimate::check_cancelled;
use crate::field::{Field, aligned_zeros};
use crate::layout::{Pass, Stop};
use crate::rows::{copy_row, copy_rows};
use crate::{Error, Receiver};

/// The most bytes across a strip. All the nodes that one output reads then stay in the first cache.
const STRIP_BYTES: usize = 256;
/// The vectors of output that are summed at once.
const UNROLL: usize = 4;
/// The most values in that many vectors.
const GREATEST_STEP: usize = UNROLL * 16;

/// A symmetric filter, for blocks of `side`^`dim` nodes.
pub(crate) struct Filter<T> {
    pub set: InstructionSet,
    pub dim: usize,
    pub side: usize,
    /// By distance, from 0.
    pub taps: Vec<T>,
}

impl<T: Real + Send + Sync> Filter<T> {
    pub fn apply(
        &self,
        field: &Field<'_, T>,
        pass: &Pass,
        receiver: &dyn Receiver,
    ) -> Result<(), Error> {
        pass.lines().into_par_iter().try_for_each_init(Bump::new, |scratch, line| {
            check_cancelled(receiver)?;
            scratch.reset();
            dispatch!(self.set.level(), simd => self.apply_to_line(simd, field, pass.axis, line, scratch));
            Ok(())
        })
    }

    #[inline(always)]
    fn apply_to_line<S: Simd>(
        &self,
        simd: S,
        field: &Field<'_, T>,
        axis: usize,
        line: &[Stop],
        scratch: &Bump,
    ) {
        let mut output_places = line.iter().filter(|stop| stop.is_output).map(|stop| stop.place);
        let Some(first_output) = output_places.next() else { return };
        let last_output = output_places.next_back().unwrap_or(first_output);
        let first = line[0].place;
        let last = line[line.len() - 1].place;

        let stride = self.side.pow((self.dim - 1 - axis) as u32);
        let across = stride.min(STRIP_BYTES / size_of::<T>());
        let per_block = self.side * across;
        let padding = (self.taps.len() - 1) * across;
        let output_length = (last_output + 1 - first_output) * per_block;
        let input_length = (last + 1 - first) * per_block + 2 * padding;
        let output = aligned_zeros(scratch, output_length.next_multiple_of(GREATEST_STEP));
        let input = aligned_zeros(scratch, input_length + GREATEST_STEP);
        let mut blocks: Vec<_> = line.iter().map(|stop| (stop, field.block(stop.slot))).collect();

        let slabs = (0..self.side.pow(self.dim as u32)).step_by(self.side * stride);
        for start in slabs.flat_map(|slab| (slab..slab + stride).step_by(across)) {
            let rows = (0..self.side).map(|row| (start + row * stride, row * across));
            for (stop, block) in blocks.iter().filter(|(stop, _)| stop.is_input) {
                let strip = &mut input[padding + (stop.place - first) * per_block..];
                if across == stride {
                    copy_row(per_block, &block[start..], strip);
                } else {
                    copy_rows(across, rows.clone(), block, strip);
                }
            }
            let input = &input[(first_output - first) * per_block..];
            filter(simd, &self.taps, across, input, output);
            for (stop, block) in blocks.iter_mut().filter(|(stop, _)| stop.is_output) {
                let strip = &output[(stop.place - first_output) * per_block..];
                if across == stride {
                    copy_row(per_block, strip, &mut block[start..]);
                } else {
                    copy_rows(
                        across,
                        rows.clone().map(|(block, strip)| (strip, block)),
                        strip,
                        block,
                    );
                }
            }
        }
    }
}

/// Neighbours along the axis are `stride` apart, and `input` begins as far before `output` as the
/// taps reach.
#[inline(always)]
fn filter<S: Simd, T: Real>(simd: S, taps: &[T], stride: usize, input: &[T], output: &mut [T]) {
    let lanes = T::Native::<S>::LEN;
    let step = UNROLL * lanes;
    let padding = (taps.len() - 1) * stride;
    for (index, output) in output.chunks_exact_mut(step).enumerate() {
        let centre = padding + index * step;
        let mut sums = [T::Native::<S>::splat(simd, T::nearest(0.0)); UNROLL];
        let middle = &input[centre..centre + step];
        for (k, sum) in sums.iter_mut().enumerate() {
            *sum = T::Native::<S>::from_slice(simd, &middle[k * lanes..][..lanes]) * taps[0];
        }
        let mut before = centre;
        let mut after = centre;
        for &tap in &taps[1..] {
            before -= stride;
            after += stride;
            let earlier = &input[before..before + step];
            let later = &input[after..after + step];
            for (k, sum) in sums.iter_mut().enumerate() {
                let earlier = T::Native::<S>::from_slice(simd, &earlier[k * lanes..][..lanes]);
                let later = T::Native::<S>::from_slice(simd, &later[k * lanes..][..lanes]);
                *sum = (earlier + later).mul_add(tap, *sum);
            }
        }
        for (k, sum) in sums.iter().enumerate() {
            sum.store_slice(&mut output[k * lanes..][..lanes]);
        }
    }
}
