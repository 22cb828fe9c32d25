//! Which moments are wanted, and in what order.

use smallvec::smallvec;

use crate::sums::columns::Axes;

/// The moments of the weights' sizes up to one degree, and then those of each factor up to another.
/// Within each come degree 0, the axes in order, and the pairs j ≤ i by rows.
#[derive(Clone, Debug)]
pub(crate) struct Layout {
    dim: usize,
    of_sizes: usize,
    of_a_factor: usize,
    monomials: Vec<Monomial>,
}

#[derive(Clone, Debug)]
pub(super) struct Monomial {
    pub factor: Option<usize>,
    pub axes: Axes,
}

impl Layout {
    /// The degrees are at most 2.
    pub fn new(dim: usize, size_degree: usize, factors: usize, factor_degree: usize) -> Self {
        let up_to = |degree: usize, factor: Option<usize>| {
            let linear = (0..dim).filter(move |_| degree >= 1).map(|i| smallvec![i]);
            let rows = (0..dim).filter(move |_| degree >= 2);
            let quadratic = rows.flat_map(|i| (0..=i).map(move |j| smallvec![i, j]));
            let all = std::iter::once(Axes::new()).chain(linear).chain(quadratic);
            all.map(move |axes| Monomial { factor, axes })
        };
        let of_factors = (0..factors).flat_map(|factor| up_to(factor_degree, Some(factor)));
        Self {
            dim,
            of_sizes: up_to(size_degree, None).count(),
            of_a_factor: up_to(factor_degree, None).count(),
            monomials: up_to(size_degree, None).chain(of_factors).collect(),
        }
    }

    pub fn len(&self) -> usize {
        self.monomials.len()
    }

    /// The place of a moment. Two axes are in falling order.
    #[inline]
    pub fn place(&self, factor: Option<usize>, axes: &[usize]) -> usize {
        let first = factor.map_or(0, |factor| self.of_sizes + factor * self.of_a_factor);
        match *axes {
            [] => first,
            [i] => first + 1 + i,
            [i, j, ..] => first + 1 + self.dim + i * (i + 1) / 2 + j,
        }
    }

    pub(super) fn monomials(&self) -> &[Monomial] {
        &self.monomials
    }

    pub(super) fn degree(&self) -> i32 {
        self.monomials.iter().map(|monomial| monomial.axes.len()).max().unwrap_or(0) as i32
    }

    /// The places of the moments of degree 0, with their factors.
    pub(super) fn constants(&self) -> impl Iterator<Item = (usize, Option<usize>)> {
        let all = self.monomials.iter().enumerate();
        all.filter(|(_, one)| one.axes.is_empty()).map(|(place, one)| (place, one.factor))
    }
}

impl Monomial {
    #[inline]
    pub fn value(&self, factor: impl Fn(usize) -> f64, offset: &[f64]) -> f64 {
        let start = self.factor.map_or(1.0, factor);
        self.axes.iter().fold(start, |product, &axis| product * offset[axis])
    }
}
