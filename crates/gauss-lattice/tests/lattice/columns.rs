//! Several sums in one pass.

use std::sync::Mutex;

use gauss_lattice::{Column, Estimate, Lattice, Receiver};

use crate::{cube, slices};

const COUNT: usize = 3000;

struct Record(Mutex<Vec<Option<Estimate>>>);

impl Record {
    fn new() -> Self {
        Self(Mutex::new(vec![None; COUNT]))
    }

    fn estimates(self) -> Vec<Option<Estimate>> {
        self.0.into_inner().unwrap()
    }
}

impl Receiver for Record {
    fn receive(&self, queries: &[u32], estimates: &[Estimate]) {
        for (&query, &estimate) in queries.iter().zip(estimates) {
            self.0.lock().unwrap()[query as usize] = Some(estimate);
        }
    }
}

#[test]
fn each_column_has_the_bits_that_it_has_alone() {
    for dim in 1..=3 {
        let points = cube(1, dim, COUNT, 0.0, 12.0);
        let lattice = Lattice::new(&vec![1.0; dim], 1e-6).unwrap();
        let plan = lattice.plan(&slices(&points), &slices(&points)).unwrap();
        assert!(plan.columns_at_once() > 1);
        let weights: Vec<Vec<f64>> = (2..13)
            .map(|period| (0..COUNT).map(|row| (row % period * period.pow(9)) as f64).collect())
            .collect();
        let records: Vec<_> = weights.iter().map(|_| Record::new()).collect();
        let columns = weights.iter().zip(&records).map(|(all, record)| Column::new(all, record));
        plan.sum_columns(&columns.collect::<Result<Vec<_>, _>>().unwrap()).unwrap();
        for (weights, record) in weights.iter().zip(records) {
            assert_eq!(record.estimates(), plan.sum(weights).unwrap());
        }
    }
}

#[test]
fn a_signed_column_is_the_difference_of_its_signs_but_for_rounding() {
    let points = cube(2, 2, COUNT, 0.0, 20.0);
    let lattice = Lattice::new(&[1.0; 2], 1e-6).unwrap();
    let plan = lattice.plan(&slices(&points), &slices(&points)).unwrap();
    let weights = &cube(3, 1, COUNT, -1.0, 2.0)[0];
    let record = Record::new();
    assert!(Column::new(weights, &record).is_err());
    plan.sum_columns(&[Column::signed(weights, &record).unwrap()]).unwrap();

    let of_sign = |sign: f64| Vec::from_iter(weights.iter().map(|weight| (sign * weight).max(0.0)));
    let [positive, negative] = [1.0, -1.0].map(|sign| plan.sum(&of_sign(sign)).unwrap());
    for (query, signed) in record.estimates().into_iter().enumerate() {
        let (positive, negative) = (positive[query].unwrap().value, negative[query].unwrap().value);
        let allowed = 2.0 * lattice.rounding() * (positive + negative);
        assert!((signed.unwrap().value - (positive - negative)).abs() <= allowed);
        assert_eq!(signed.unwrap().absolute, f64::INFINITY);
    }
}
