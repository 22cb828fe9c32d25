//! Where a series is cut off, and the multi-indices below that.

use crate::Error;

/// The number of terms on each axis. A series holds the multi-indices α with α\[d\] < orders\[d\].
///
/// ```
/// let orders = hermite_series::Orders::new(&[2, 3])?;
/// assert_eq!(orders.terms(), 6);
/// assert_eq!(orders.position(&[1, 1]), Some(4));
/// assert_eq!(orders.multi_index(4), Some(vec![1, 1]));
/// # Ok::<(), hermite_series::Error>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Orders {
    /// A byte for each axis, 0 past the last. Two words stay in registers; an array would not.
    words: [u64; 2],
}

/// The top bit of every byte, which no order reaches.
const TOPS: u64 = 0x8080_8080_8080_8080;

impl Orders {
    /// The most axes. Two terms on each already make 65,536.
    pub const MAX_DIM: usize = 16;
    /// The most terms on one axis.
    pub const MAX_ORDER: usize = 32;
    /// The most terms in all.
    pub const MAX_TERMS: usize = 1 << 24;

    /// An order for each axis.
    ///
    /// # Errors
    /// If an order is 0, or a limit is passed.
    pub fn new(orders: &[usize]) -> Result<Self, Error> {
        let mut result = Self::ones(Self::checked_dim(orders.len())?);
        for (axis, &order) in orders.iter().enumerate() {
            if !(1..=Self::MAX_ORDER).contains(&order) {
                return Err(Error::Order { axis, order });
            }
            result.set(axis, order);
        }
        result.checked()
    }

    /// The paper's truncation: the same order on every axis.
    ///
    /// # Errors
    /// As [`Orders::new`].
    pub fn uniform(dim: usize, order: usize) -> Result<Self, Error> {
        Self::new(&[order; Self::MAX_DIM][..Self::checked_dim(dim)?])
    }

    /// The least orders that hold both.
    ///
    /// # Errors
    /// If the dimensions differ, or that is too many terms.
    #[inline]
    pub fn union(self, other: Self) -> Result<Self, Error> {
        crate::error::expect_length("orders", self.dim(), other.dim())?;
        if self.contains(other) {
            return Ok(self);
        }
        let mut union = self;
        (0..self.dim()).for_each(|axis| union.set(axis, self.get(axis).max(other.get(axis))));
        union.checked()
    }

    /// Whether this has the other's dimension and all its terms.
    #[inline]
    pub fn contains(self, other: Self) -> bool {
        // A byte borrows from its top bit only where the other's order is greater.
        let holds = |word: usize| ((self.words[word] | TOPS) - other.words[word]) & TOPS == TOPS;
        holds(0) & holds(1) & (self.dim() == other.dim())
    }

    /// The number of axes.
    #[inline]
    pub fn dim(self) -> usize {
        Self::MAX_DIM - self.bits().leading_zeros() as usize / 8
    }

    /// The order of each axis.
    #[inline]
    pub fn iter(self) -> impl DoubleEndedIterator<Item = usize> + ExactSizeIterator {
        (0..self.dim()).map(move |axis| self.get(axis))
    }

    /// The number of multi-indices.
    #[inline]
    pub fn terms(self) -> usize {
        self.iter().fold(1, usize::saturating_mul)
    }

    /// A multi-index's place in lexicographic order, if the series holds it.
    pub fn position(self, multi_index: &[usize]) -> Option<usize> {
        let start = (multi_index.len() == self.dim()).then_some(0)?;
        (self.iter().zip(multi_index))
            .try_fold(start, |at, (order, &digit)| (digit < order).then(|| at * order + digit))
    }

    /// The multi-index at a place in lexicographic order: its digits, with the orders as radices.
    pub fn multi_index(self, position: usize) -> Option<Vec<usize>> {
        let (mut digits, mut rest) = (vec![0; self.dim()], position);
        for (digit, order) in digits.iter_mut().zip(self.iter()).rev() {
            (*digit, rest) = (rest % order, rest / order);
        }
        (rest == 0).then_some(digits)
    }

    pub(crate) fn checked_dim(dim: usize) -> Result<usize, Error> {
        if (1..=Self::MAX_DIM).contains(&dim) { Ok(dim) } else { Err(Error::Dimension { dim }) }
    }

    #[inline]
    fn checked(self) -> Result<Self, Error> {
        if self.terms() <= Self::MAX_TERMS { Ok(self) } else { Err(Error::TooManyTerms) }
    }

    #[inline]
    pub(crate) fn ones(dim: usize) -> Self {
        Self::from_bits((u128::MAX / 255) >> (8 * (Self::MAX_DIM - dim)))
    }

    #[inline]
    pub(crate) fn get(&self, axis: usize) -> usize {
        usize::from((self.bits() >> (8 * axis)) as u8)
    }

    #[inline]
    pub(crate) fn set(&mut self, axis: usize, order: usize) {
        *self = Self::from_bits(self.bits() & !(255 << (8 * axis)) | (order as u128) << (8 * axis));
    }

    #[inline]
    fn bits(self) -> u128 {
        u128::from(self.words[1]) << 64 | u128::from(self.words[0])
    }

    #[inline]
    fn from_bits(bits: u128) -> Self {
        Self { words: [bits as u64, (bits >> 64) as u64] }
    }
}

impl std::fmt::Debug for Orders {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}
