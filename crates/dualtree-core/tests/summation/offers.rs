//! The counts say why an approximator was never chosen.

use dfgt_oracle::Shape;
use dualtree_core::{Accepted, Approximator, Centroid, Cheaper, Offer, Offers, Pair, QueryNode};

use crate::kernels::Cauchy;
use crate::{cloud, solve_with};

/// Makes the same offer for every pair, and must never be applied.
#[derive(Clone, Copy)]
struct Hopeless(Option<Offer<()>>);

impl Approximator for Hopeless {
    type Plan = ();
    type Carry = ();
    type Scratch = ();

    fn offer(&self, _: &Pair<'_>, _: f64, (): &()) -> Option<Offer<()>> {
        self.0
    }

    fn apply(
        &self,
        _: &QueryNode<'_>,
        _: &[Accepted<()>],
        (): &mut (),
        _: &mut [f64],
        (): &mut (),
    ) {
        panic!("the offer was taken");
    }
}

fn offers<A: Approximator>(prepare: impl Fn() -> A + Send + Sync + 'static, rtol: f64) -> Offers {
    let problem = cloud(Shape::Uniform, 600, 2, 0.1).rtol(rtol);
    solve_with(&problem, Cauchy, move |_| prepare()).unwrap().stats.offers()
}

#[test]
fn each_reason_for_declining_is_counted_apart() {
    let offer = |cost, error| Some(Offer::new("hopeless", cost, error, ()));
    for (offer, reasons) in [
        (None, [true, false, false]),
        (offer(0.0, 1e9), [false, true, false]),
        (offer(0.0, f64::NAN), [false, true, false]),
        (offer(1e18, 0.0), [false, false, true]),
    ] {
        let found = offers(move || Cheaper(Hopeless(None), Hopeless(offer)), 1e-6);
        let counts = [found.withheld, found.too_inaccurate, found.too_costly];
        assert_eq!(counts.map(|count| count > 0), reasons);
        assert!(found.all_declined());
    }
}

#[test]
fn one_that_is_not_asked_is_not_declined() {
    let found = offers(|| Centroid, 0.0);
    assert!(found == Offers::default() && !found.all_declined());
}
