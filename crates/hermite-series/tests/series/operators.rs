use dfgt_simd::InstructionSet;
use hermite_series::{Error, FarField, Frame, Local, Orders, Workspace, hermite_functions};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::{Cloud, greatest_difference};

/// Small boxes 1.3 bandwidths apart, far from the origin, with unequal bandwidths and orders.
struct Case {
    bandwidths: Vec<f64>,
    references: Cloud,
    queries: Cloud,
    exact: Vec<f64>,
    orders: Orders,
    workspace: Workspace,
}

impl Case {
    fn frame(&self, offset: f64) -> Frame {
        let centre = Vec::from_iter(self.bandwidths.iter().map(|h| 100.0 + offset * h));
        Frame::new(&centre, &self.bandwidths).unwrap()
    }

    fn assert_close(&self, values: &[f64]) {
        let error = greatest_difference(values, &self.exact) / self.references.len() as f64;
        assert!(error < 1e-11, "{error:e} with orders {:?}", self.orders);
    }
}

fn for_each_case(mut check: impl FnMut(&mut Case)) {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let shapes: [(&[usize], usize); 7] = [
        (&[13], 1),
        (&[32], 10_000),
        (&[12, 17], 145),
        (&[29, 10], 37),
        (&[11, 10, 22], 300),
        (&[10, 25, 11], 3),
        (&[10, 11, 10, 13], 20),
    ];
    for set in InstructionSet::available() {
        for (orders, len) in shapes {
            let bandwidths = Vec::from_iter((0..orders.len()).map(|axis| 0.5 + axis as f64));
            let mut cloud = |offset: f64, len: usize| {
                let mut column = |h: &f64| {
                    Vec::from_iter(
                        (0..len).map(|_| 100.0 + h * (offset + rng.random_range(-0.1..0.1))),
                    )
                };
                let columns = bandwidths.iter().map(&mut column).collect();
                Cloud { columns, weights: (0..len).map(|_| rng.random_range(-0.5..1.0)).collect() }
            };
            let (references, queries) = (cloud(0.0, len), cloud(1.3, len.min(170)));
            let exact = references.exact_at(&queries, &bandwidths);
            let (orders, workspace) = (Orders::new(orders).unwrap(), Workspace::new(set));
            check(&mut Case { bandwidths, references, queries, exact, orders, workspace });
        }
    }
}

#[test]
fn far_field() {
    for_each_case(|case| {
        let far = case.references.far_field(case.frame(0.0), case.orders, &mut case.workspace);
        for orders in [case.orders, Orders::uniform(case.orders.dim(), 10).unwrap()] {
            let values = case.queries.values_of_far(&far, orders, &mut case.workspace);
            case.assert_close(&values);
        }
    });
}

#[test]
fn far_to_far() {
    for_each_case(|case| {
        let child = case.references.far_field(case.frame(0.07), case.orders, &mut case.workspace);
        let mut parent = FarField::new(case.frame(0.0), case.orders);
        parent.add_shifted(&child, &mut case.workspace).unwrap();
        let values = case.queries.values_of_far(&parent, case.orders, &mut case.workspace);
        case.assert_close(&values);
    });
}

#[test]
fn direct_local_and_local_to_local() {
    for_each_case(|case| {
        let mut parent = Local::new(case.frame(1.3), case.orders);
        let Cloud { weights, .. } = &case.references;
        let fewer = Orders::uniform(case.orders.dim(), 10).unwrap();
        parent.accumulate(fewer, &case.references.columns(), weights, &mut case.workspace).unwrap();
        let values = case.queries.values_of_local(&parent, &mut case.workspace);
        case.assert_close(&values);
        for offset in [1.3, 1.35] {
            let mut child = Local::new(case.frame(offset), case.orders);
            child.add_shifted(&parent, &mut case.workspace).unwrap();
            let values = case.queries.values_of_local(&child, &mut case.workspace);
            case.assert_close(&values);
        }
    });
}

#[test]
fn far_to_local() {
    for_each_case(|case| {
        let far = case.references.far_field(case.frame(0.0), case.orders, &mut case.workspace);
        let fewer = Orders::uniform(case.orders.dim(), 10).unwrap();
        for (orders, far_orders) in [(case.orders, fewer), (fewer, case.orders)] {
            let mut local = Local::new(case.frame(1.3), case.orders);
            local.add_far_field(orders, &far, far_orders, &mut case.workspace).unwrap();
            let values = case.queries.values_of_local(&local, &mut case.workspace);
            case.assert_close(&values);
            for index in (0..case.orders.terms()).filter_map(|at| case.orders.multi_index(at)) {
                assert_eq!(local.moment(&index) == Some(0.0), orders.position(&index).is_none());
            }
        }
    });
}

#[test]
fn values_worked_by_hand() {
    let mut h = [0.0; 5];
    hermite_functions(2.0, &mut h);
    assert!(greatest_difference(&h.map(|h| h * 2_f64.exp()), &[1.0, 2.0, 3.0, 2.0, -5.0]) < 1e-14);

    let point = Cloud { columns: vec![vec![3.0], vec![-1.0]], weights: vec![5.0] };
    let frame = Frame::new(&[1.0, 0.0], &[1.0, 0.5]).unwrap();
    let far = point.far_field(frame, Orders::new(&[3, 2]).unwrap(), &mut Workspace::default());
    assert_eq!(
        [[0, 0], [2, 1], [3, 0]].map(|index| far.moment(&index)),
        [Some(5.0), Some(-20.0), None]
    );
}

#[test]
fn a_far_field_vanishes_at_any_distance() {
    let workspace = &mut Workspace::default();
    let (frame, orders) = (Frame::new(&[0.0], &[1e-200]).unwrap(), Orders::new(&[9]).unwrap());
    let far =
        Cloud { columns: vec![vec![0.0]], weights: vec![1.0] }.far_field(frame, orders, workspace);
    let queries = Cloud { columns: vec![vec![1e300, -1.0]], weights: vec![1.0; 2] };
    assert_eq!(queries.values_of_far(&far, orders, workspace), [0.0, 0.0]);
}

#[test]
fn mismatched_arguments_are_refused() {
    assert_eq!(Orders::new(&[3, 0]), Err(Error::Order { axis: 1, order: 0 }));
    assert_eq!(Orders::uniform(17, 1), Err(Error::Dimension { dim: 17 }));
    assert_eq!(Orders::uniform(16, 32), Err(Error::TooManyTerms));
    assert!(matches!(Frame::new(&[0.0], &[-1.0]), Err(Error::Frame { axis: 0, .. })));

    let workspace = &mut Workspace::default();
    let (two, three) = (Orders::new(&[2]).unwrap(), Orders::new(&[3]).unwrap());
    let mut far = FarField::new(Frame::new(&[0.0], &[1.0]).unwrap(), two);
    let message = far.accumulate(&[&[1.0]], &[1.0, 1.0], workspace).unwrap_err().to_string();
    assert_eq!(message, "expected 2 coordinates, found 1");
    let missing = far.evaluate(three, &[&[1.0]], &mut [0.0], workspace);
    assert_eq!(missing, Err(Error::MissingTerms { wanted: three, held: two }));
    let mut local = Local::new(Frame::new(&[0.0], &[2.0]).unwrap(), two);
    assert_eq!(local.add_far_field(two, &far, two, workspace), Err(Error::Bandwidths));
    let mut lopsided = FarField::new(Frame::new(&[0.0; 2], &[1.0; 2]).unwrap(), two);
    assert!(lopsided.accumulate(&[&[1.0], &[1.0]], &[1.0], workspace).is_err());
}
