//! The monomials in D variables up to a total degree, each an earlier one times a variable.

use std::ops::Range;

use super::polynomial::MAX_DEGREE;

/// The most monomials in a series.
const MAX_TERMS: usize = 4096;

/// The monomials of one degree, and those below it.
#[derive(Debug)]
pub(super) struct Degree {
    /// Where they stand among all the monomials.
    pub terms: Range<usize>,
    /// For each axis, the first of the monomials of the degree below that it multiplies. It
    /// multiplies all the later ones too.
    pub parents: Vec<usize>,
}

#[derive(Debug)]
pub(super) struct Monomials {
    pub degrees: Vec<Degree>,
    /// |α|!/α!, the coefficient of (s·t)'s power |α| at sᵅtᵅ. It is exact.
    pub multinomials: Vec<f64>,
}

impl Monomials {
    pub fn new(dim: usize) -> Self {
        let mut degrees = vec![Degree { terms: 0..1, parents: Vec::new() }];
        let (mut multinomials, mut parents) = (vec![1.0], vec![0; dim]);
        // For each monomial, the first axis in it and its power.
        let mut leading = vec![(dim, 0.0)];
        for degree in 1..=MAX_DEGREE {
            let end = multinomials.len();
            if end + parents.iter().map(|first| end - first).sum::<usize>() > MAX_TERMS {
                break;
            }
            let mut next = Vec::with_capacity(dim);
            for (axis, &first) in parents.iter().enumerate() {
                next.push(multinomials.len());
                for parent in first..end {
                    let power =
                        1.0 + if leading[parent].0 == axis { leading[parent].1 } else { 0.0 };
                    leading.push((axis, power));
                    multinomials.push(multinomials[parent] * degree as f64 / power);
                }
            }
            let parents = std::mem::replace(&mut parents, next);
            degrees.push(Degree { terms: end..multinomials.len(), parents });
        }
        Self { degrees, multinomials }
    }

    /// The number of monomials up to a degree.
    #[inline]
    pub fn count(&self, degree: usize) -> usize {
        self.degrees[degree].terms.end
    }
}
