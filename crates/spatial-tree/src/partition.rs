//! The vector loops of a build: a column's range, and its division between two children.

use fearless_simd::{Level, dispatch, prelude::*};

/// The least and the greatest value of a column that is not empty.
pub fn range(level: Level, column: &[f64]) -> (f64, f64) {
    #[inline(always)]
    fn run<S: Simd>(simd: S, column: &[f64]) -> (f64, f64) {
        let lanes = S::f64s::LEN;
        let mut least = [S::f64s::splat(simd, column[0]); 2];
        let mut greatest = least;
        let mut pairs = column.chunks_exact(2 * lanes);
        for pair in &mut pairs {
            for half in 0..2 {
                let x = S::f64s::from_slice(simd, &pair[half * lanes..][..lanes]);
                (least[half], greatest[half]) = (least[half].min(x), greatest[half].max(x));
            }
        }
        let so_far =
            (least[0].min(least[1]).reduce_min(), greatest[0].max(greatest[1]).reduce_max());
        pairs.remainder().iter().fold(so_far, |(low, high), &x| (low.min(x), high.max(x)))
    }
    dispatch!(level, simd => run(simd, column))
}

/// Moves the values whose key is at most `cut` to the front, keeping each side's order, and
/// returns their number. Without `keys` the column is its own key. `spare` is as long as `column`.
pub fn divide(
    level: Level,
    column: &mut [f64],
    keys: Option<&[f64]>,
    cut: f64,
    spare: &mut [f64],
) -> usize {
    #[inline(always)]
    fn run<S: Simd>(
        simd: S,
        column: &mut [f64],
        keys: Option<&[f64]>,
        cut: f64,
        spare: &mut [f64],
    ) -> usize {
        let lanes = S::f64s::LEN;
        let (mut read, mut left) = (0, 0);
        // Neither side is ever ahead of `read`, so a whole-vector store harms nothing unread.
        while read + lanes <= column.len() {
            let x = S::f64s::from_slice(simd, &column[read..read + lanes]);
            let key = match keys {
                Some(keys) => S::f64s::from_slice(simd, &keys[read..read + lanes]),
                None => x,
            };
            let goes_left = key.simd_le(cut);
            x.compress(goes_left).store_slice(&mut column[left..left + lanes]);
            x.compress(!goes_left).store_slice(&mut spare[read - left..read - left + lanes]);
            left += goes_left.to_bitmask().count_ones() as usize;
            read += lanes;
        }
        for read in read..column.len() {
            let x = column[read];
            (column[left], spare[read - left]) = (x, x);
            left += usize::from(keys.map_or(x, |keys| keys[read]) <= cut);
        }
        let right = column.len() - left;
        column[left..].copy_from_slice(&spare[..right]);
        left
    }
    dispatch!(level, simd => run(simd, column, keys, cut, spare))
}
