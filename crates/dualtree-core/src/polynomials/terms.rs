//! The monomials in a point's coordinates and its squared length, and the steps that shift them.
//!
//! The squared distance is linear in those D + 1 variables, so its nth power needs only their
//! monomials up to degree n.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex, PoisonError};

/// The monomials up to one degree, by rising degree. Those of a lower degree are a prefix.
pub(super) struct Terms {
    pub degree: usize,
    pub list: Vec<Term>,
    /// For each axis, the steps that add a multiple of its coordinate to the squared length.
    pub to_length: Vec<Vec<Step>>,
    /// For each axis, the steps that add a constant to its coordinate.
    pub to_coordinate: Vec<Vec<Step>>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Term {
    /// Every term but the first is an earlier one times a variable. The squared length is the last.
    pub parent: usize,
    pub variable: usize,
    pub degree: usize,
    /// Its degree as a length, in which the squared length counts twice.
    pub length_degree: usize,
    /// The term with the same powers of the coordinates, and none of the squared length.
    pub without_length: usize,
    /// This term times the squared length, unless it has the highest degree.
    pub times_length: usize,
    /// For sᵅ·|s|²ʲ, the coefficient of that times tᵅ in (|s|² − 2s·t)^degree. It is exact.
    pub coefficient: f64,
}

/// Adds a multiple of one moment to another.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub to: u16,
    pub from: u16,
}

/// The number of monomials.
pub(super) fn count(dim: usize, degree: usize) -> f64 {
    (1..=degree).fold(1.0, |count, k| count * (dim + 1 + k) as f64 / k as f64)
}

impl Terms {
    /// They are kept for the whole program, since a small sum takes less time than listing them.
    pub fn shared(dim: usize, degree: usize) -> Arc<Self> {
        static KNOWN: Mutex<BTreeMap<(usize, usize), Arc<Terms>>> = Mutex::new(BTreeMap::new());
        let mut known = KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
        Arc::clone(known.entry((dim, degree)).or_insert_with(|| Arc::new(Self::new(dim, degree))))
    }

    fn new(dim: usize, degree: usize) -> Self {
        let (mut list, powers) = monomials(dim, degree);
        let places: HashMap<&[u8], usize> = powers.iter().map(Vec::as_slice).zip(0..).collect();
        let changed = |at: usize, change: &dyn Fn(&mut [u8])| {
            let mut powers = powers[at].clone();
            change(&mut powers);
            places.get(&powers[..]).copied().unwrap_or_default()
        };
        for (at, term) in list.iter_mut().enumerate() {
            term.without_length = changed(at, &|powers| powers[dim] = 0);
            term.times_length = changed(at, &|powers| powers[dim] += 1);
        }
        // Pascal's triangle: each pass replaces one more factor in the terms that have that many. A
        // step reads its moment before the same pass changes it.
        let steps = |variable: usize, added: Option<usize>| {
            let mut by_power = vec![Vec::new(); degree + 1];
            for to in (0..list.len()).filter(|&at| powers[at][variable] > 0) {
                let from = changed(to, &|powers| {
                    powers[variable] -= 1;
                    added.into_iter().for_each(|other| powers[other] += 1);
                });
                let step = Step { to: to as u16, from: from as u16 };
                by_power[usize::from(powers[to][variable])].push(step);
            }
            let passes = (1..=degree).flat_map(|pass| by_power[pass..].iter().rev().flatten());
            passes.copied().collect()
        };
        Self {
            degree,
            to_length: (0..dim).map(|axis| steps(dim, Some(axis))).collect(),
            to_coordinate: (0..dim).map(|axis| steps(axis, None)).collect(),
            list,
        }
    }
}

/// The terms without their links, and each one's power of each variable.
fn monomials(dim: usize, degree: usize) -> (Vec<Term>, Vec<Vec<u8>>) {
    let mut list = vec![Term { coefficient: 1.0, ..Term::default() }];
    let mut powers = vec![vec![0_u8; dim + 1]];
    let mut parent = 0;
    while list[parent].degree < degree {
        let from = list[parent];
        for variable in from.variable..=dim {
            let mut own = powers[parent].clone();
            own[variable] += 1;
            let (factor, length_degree) = if variable < dim { (-2.0, 1) } else { (1.0, 2) };
            let multiplied = factor * from.coefficient * (from.degree + 1) as f64;
            list.push(Term {
                parent,
                variable,
                degree: from.degree + 1,
                length_degree: from.length_degree + length_degree,
                coefficient: multiplied / f64::from(own[variable]),
                ..Term::default()
            });
            powers.push(own);
        }
        parent += 1;
    }
    (list, powers)
}
