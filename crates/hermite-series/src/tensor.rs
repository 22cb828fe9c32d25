//! The coefficients of a series in memory.

use crate::{Error, Orders};

/// Four values that are loaded as one vector.
pub(crate) type Quad = [f64; 4];

/// Coefficients in lexicographic order. Each run of the last axis is a *line*, padded with zeros
/// to whole [`Quad`]s.
#[derive(Clone, Debug)]
pub(crate) struct Tensor {
    pub orders: Orders,
    pub values: Vec<f64>,
}

impl Tensor {
    pub fn zeros(orders: Orders) -> Self {
        Self { orders, values: vec![0.0; orders.get(0) * stride(orders, 0) + padding(orders)] }
    }

    pub fn get(&self, multi_index: &[usize]) -> Option<f64> {
        self.orders.position(multi_index)?;
        let steps = multi_index.iter().enumerate();
        Some(
            self.values
                [steps.map(|(axis, digit)| digit * stride(self.orders, axis)).sum::<usize>()],
        )
    }

    #[inline]
    pub fn expect_terms(&self, wanted: Orders) -> Result<(), Error> {
        let held = self.orders;
        if held.contains(wanted) { Ok(()) } else { Err(Error::MissingTerms { wanted, held }) }
    }

    /// Adds a tensor of the same orders.
    pub fn add(&mut self, other: &Self) {
        self.values.iter_mut().zip(&other.values).for_each(|(sum, value)| *sum += value);
    }
}

/// The zeros that pad a one-dimensional tensor's only line.
fn padding(orders: Orders) -> usize {
    if orders.dim() == 1 { orders.get(0).next_multiple_of(4) - orders.get(0) } else { 0 }
}

/// The distance in memory between neighbours along an axis.
#[inline(always)]
pub(crate) fn stride(orders: Orders, axis: usize) -> usize {
    let last = orders.dim() - 1;
    if axis == last {
        return 1;
    }
    (axis + 1..last).fold(orders.get(last).next_multiple_of(4), |n, later| n * orders.get(later))
}
