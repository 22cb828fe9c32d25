//! Moving short rows of values.
//!
//! A row is a few vectors long at most, so a call to `memcpy` or a loop of unknown length would
//! take longer than the move. Each usual length gets a loop of its own.

use dfgt_simd::Real;

/// Evaluates an expression with a name standing for a length, as a constant where it is a usual one.
macro_rules! for_length {
    ($length:expr, $name:ident => $body:expr) => {
        for_length!(@arms $length, $name => $body; 4 8 12 16 32 64)
    };
    (@arms $length:expr, $name:ident => $body:expr; $($usual:literal)*) => {
        match $length {
            $($usual => {
                let $name = $usual;
                $body
            })*
            $name => $body,
        }
    };
}

/// Copies one row.
#[inline(always)]
pub(crate) fn copy_row<T: Real>(length: usize, from: &[T], to: &mut [T]) {
    for_length!(length, length => to[..length].copy_from_slice(&from[..length]));
}

/// Copies a row for each pair of starts, in `from` and in `to`.
#[inline(always)]
pub(crate) fn copy_rows<T: Real>(
    length: usize,
    starts: impl Iterator<Item = (usize, usize)>,
    from: &[T],
    to: &mut [T],
) {
    for_length!(length, length => for (source, target) in starts {
        to[target..target + length].copy_from_slice(&from[source..source + length]);
    });
}

/// Adds a row for each pair of starts, in `from` and in `to`.
#[inline(always)]
pub(crate) fn add_rows<T: Real>(length: usize, starts: &[(u32, u32)], from: &[T], to: &mut [T]) {
    /// No row of a patch is longer.
    const LONGEST: usize = 64;
    let zero = T::nearest(0.0);
    for_length!(length, length => for &(source, target) in starts {
        // The copy shows the compiler that the rows do not overlap.
        let mut row = [zero; LONGEST];
        let row = &mut row[..length];
        row.copy_from_slice(&from[source as usize..][..length]);
        // Most rows of a sparse patch are empty, and `to` is seldom in cache.
        if row.iter().fold(false, |any, &term| any | (term != zero)) {
            let sums = &mut to[target as usize..][..length];
            row.iter_mut().zip(&*sums).for_each(|(term, &sum)| *term += sum);
            sums.copy_from_slice(row);
        }
    });
}
