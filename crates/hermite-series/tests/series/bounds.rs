use hermite_series::paper::Lemma;
use hermite_series::{Frame, Local, Orders, Separation, Truncation, Workspace};

use crate::{Cloud, greatest_difference};

/// Two cubes with the same offset on every axis.
#[derive(Clone, Copy, Debug)]
struct Boxes {
    dim: usize,
    offset: f64,
    a: f64,
    b: f64,
}

impl Boxes {
    /// The worst error on a grid of queries, with all the mass in one corner or another.
    fn true_error(self, lemma: Lemma, far_orders: Orders, local_orders: Orders) -> f64 {
        let workspace = &mut Workspace::default();
        let frame =
            |centre: f64| Frame::new(&vec![centre; self.dim], &vec![1.0; self.dim]).unwrap();
        let grid = Orders::uniform(self.dim, 7).unwrap();
        let coordinate = |at, axis: usize| grid.multi_index(at).unwrap()[axis] as f64 / 3.0 - 1.0;
        let column =
            |axis| (0..grid.terms()).map(move |at| self.offset + self.b * coordinate(at, axis));
        let columns = (0..self.dim).map(|axis| column(axis).collect()).collect();
        let queries = Cloud { columns, weights: vec![1.0; grid.terms()] };

        let error = |corner: usize| {
            let side = |axis: usize| vec![if corner >> axis & 1 == 0 { self.a } else { -self.a }];
            let mass = Cloud { columns: (0..self.dim).map(side).collect(), weights: vec![1.0] };
            let far = mass.far_field(frame(0.0), far_orders, workspace);
            let mut local = Local::new(frame(self.offset), local_orders);
            match lemma {
                Lemma::FarField => Ok(()),
                Lemma::DirectLocal => {
                    local.accumulate(local_orders, &mass.columns(), &[1.0], workspace)
                }
                Lemma::FarToLocal => local.add_far_field(local_orders, &far, far_orders, workspace),
            }
            .unwrap();
            let values = match lemma {
                Lemma::FarField => queries.values_of_far(&far, far_orders, workspace),
                _ => queries.values_of_local(&local, workspace),
            };
            greatest_difference(&values, &mass.exact_at(&queries, &vec![1.0; self.dim]))
        };
        (0..1 << self.dim).map(error).fold(0.0, f64::max)
    }

    fn truncation(self, lemma: Lemma, tolerance: f64) -> Option<Truncation> {
        let axes = vec![Separation::new(self.offset, self.a, self.b); self.dim];
        let limit = Orders::uniform(self.dim, Orders::MAX_ORDER).unwrap();
        match lemma {
            Lemma::FarField => Truncation::far_field(&axes, tolerance, limit),
            Lemma::DirectLocal => Truncation::direct_local(&axes, tolerance, limit),
            Lemma::FarToLocal => Truncation::far_to_local(&axes, tolerance, limit, limit),
        }
    }
}

const LEMMAS: [Lemma; 3] = [Lemma::FarField, Lemma::DirectLocal, Lemma::FarToLocal];

fn placements() -> impl Iterator<Item = Boxes> {
    let radii =
        [(0.0, 0.3), (0.01, 0.01), (0.2, 0.2), (0.45, 0.45), (0.9, 0.1), (1.5, 1.5), (0.3, 2.5)];
    (1..=3).flat_map(move |dim| {
        [0.0, 0.7, 2.0, 4.0, 9.0]
            .into_iter()
            .flat_map(move |offset| radii.map(|(a, b)| Boxes { dim, offset, a, b }))
    })
}

#[test]
fn the_sharp_bounds_hold_and_are_nearly_reached() {
    for lemma in LEMMAS {
        let mut closest = [0.0_f64; 3];
        for boxes in placements() {
            for tolerance in [0.1, 1e-3, 1e-6, 1e-9, 1e-12, 1e-20] {
                let Some(truncation) = boxes.truncation(lemma, tolerance) else { continue };
                let error =
                    boxes.true_error(lemma, truncation.far_orders(), truncation.local_orders());
                assert!(truncation.error() <= tolerance);
                assert!(
                    error <= truncation.error(),
                    "{lemma:?} {boxes:?} {truncation:?} {error:e}"
                );
                closest[boxes.dim - 1] = closest[boxes.dim - 1].max(error / truncation.error());
            }
        }
        assert!(closest.iter().all(|&share| share > 0.7), "{lemma:?} {closest:?}");
    }
}

#[test]
fn a_tolerance_below_the_rounding_error_is_never_promised() {
    for lemma in LEMMAS {
        for boxes in placements().filter(|boxes| boxes.dim < 3) {
            let orders = Orders::uniform(boxes.dim, Orders::MAX_ORDER).unwrap();
            let unavoidable = boxes.true_error(lemma, orders, orders);
            assert_eq!(boxes.truncation(lemma, unavoidable * 0.99), None, "{lemma:?} {boxes:?}");
        }
    }
}

#[test]
fn the_papers_bounds_hold() {
    let mut checked = 0;
    for (lemma, boxes) in placements().flat_map(|boxes| LEMMAS.map(|lemma| (lemma, boxes))) {
        let radius = match lemma {
            Lemma::FarField => boxes.a,
            Lemma::DirectLocal => boxes.b,
            Lemma::FarToLocal => boxes.a.max(boxes.b),
        };
        for order in [1, 2, 4, 7] {
            let (bound, orders) =
                (lemma.bound(radius, boxes.dim, order), Orders::uniform(boxes.dim, order).unwrap());
            if bound.is_finite() && bound > 1e-13 {
                assert!(
                    boxes.true_error(lemma, orders, orders) <= bound,
                    "{lemma:?} {boxes:?} {order}"
                );
                checked += 1;
            }
        }
    }
    assert!(checked > 500);
}

#[test]
fn the_papers_figures_and_orders() {
    assert!((Lemma::FarField.bound(0.5, 2, 1) - 3.0).abs() < 1e-15);
    assert!((Lemma::FarToLocal.bound(0.45, 1, 6) - 2.9086).abs() < 1e-4);
    assert_eq!(Lemma::FarToLocal.bound(0.5, 1, 6), f64::INFINITY);
    assert_eq!(Lemma::FarField.order(0.5, 1, 0.03, 8), Some(4));
    assert_eq!(Lemma::FarField.order(0.5, 1, 0.03, 3), None);
    assert_eq!(Lemma::DirectLocal.order(1.0, 1, 0.5, 8), None);
}

#[test]
fn senseless_geometry_gets_no_orders() {
    let limit = Orders::uniform(1, 8).unwrap();
    for (offset, radius, tolerance) in
        [(f64::NAN, 0.1, 0.1), (0.0, f64::INFINITY, 0.1), (0.0, 0.1, f64::NAN)]
    {
        let axes = [Separation::new(offset, radius, 0.1)];
        assert_eq!(Truncation::far_to_local(&axes, tolerance, limit, limit), None);
    }
    assert_eq!(Truncation::far_field(&[], 0.1, limit), None);
}
