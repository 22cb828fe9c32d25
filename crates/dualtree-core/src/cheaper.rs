//! Two approximators as one.

use crate::{Accepted, Approximator, Kernel, Offer, Pair, QueryNode};

/// Asks two approximators, and offers whichever is cheaper. Nest it for more than two.
///
/// The second is told the first's cost as the [one to beat](Pair::cost_to_beat), so put the one whose
/// offers take longer to work out second.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cheaper<A, B>(pub A, pub B);

/// Whose offer it was.
#[derive(Clone, Copy, Debug)]
pub enum Plan<A, B> {
    First(A),
    Second(B),
}

/// One approximator's memory, and the pairs that fell to it.
pub struct Side<A: Approximator> {
    scratch: A::Scratch,
    accepted: Vec<Accepted<A::Plan>>,
}

impl<A: Approximator> Default for Side<A> {
    fn default() -> Self {
        Self { scratch: Default::default(), accepted: Vec::new() }
    }
}

impl<A: Approximator> std::fmt::Debug for Side<A> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Side").finish_non_exhaustive()
    }
}

impl<A: Approximator> Side<A> {
    fn push(&mut self, pair: &Accepted<impl Clone>, plan: &A::Plan) {
        let offer = pair.offer.clone().map(|_| plan.clone());
        self.accepted.push(Accepted { reference: pair.reference, offer });
    }

    fn apply(&mut self, own: &A, queries: &QueryNode<'_>, carry: &mut A::Carry, sums: &mut [f64]) {
        if !self.accepted.is_empty() {
            own.apply(queries, &self.accepted, carry, sums, &mut self.scratch);
            self.accepted.clear();
        }
    }
}

impl<A: Approximator, B: Approximator> Approximator for Cheaper<A, B> {
    type Plan = Plan<A::Plan, B::Plan>;
    type Carry = (A::Carry, B::Carry);
    type Scratch = (Side<A>, Side<B>);

    fn serves(kernel: &dyn Kernel) -> bool {
        A::serves(kernel) && B::serves(kernel)
    }

    fn is_exact(&self) -> bool {
        self.0.is_exact() && self.1.is_exact()
    }

    fn covers_displacement(&self) -> bool {
        self.0.covers_displacement() && self.1.covers_displacement()
    }

    fn begin(&self, queries: &QueryNode<'_>, (first, second): &mut Self::Scratch) {
        self.0.begin(queries, &mut first.scratch);
        self.1.begin(queries, &mut second.scratch);
    }

    #[inline(always)]
    fn offer(
        &self,
        pair: &Pair<'_>,
        tolerance: f64,
        scratch: &Self::Scratch,
    ) -> Option<Offer<Self::Plan>> {
        let first = self.0.offer(pair, tolerance, &scratch.0.scratch);
        let suitable = first.as_ref().filter(|offer| offer.suits(pair, tolerance));
        let cost_to_beat = suitable.map_or(pair.cost_to_beat, |offer| offer.cost);
        let pair = Pair { cost_to_beat, ..*pair };
        match self.1.offer(&pair, tolerance, &scratch.1.scratch) {
            // An offer that does not suit is passed on if there is no other, to be counted as declined.
            Some(second) if first.is_none() || second.suits(&pair, tolerance) => {
                Some(second.map(Plan::Second))
            }
            _ => first.map(|first| first.map(Plan::First)),
        }
    }

    fn apply(
        &self,
        queries: &QueryNode<'_>,
        accepted: &[Accepted<Self::Plan>],
        carry: &mut Self::Carry,
        sums: &mut [f64],
        (first, second): &mut Self::Scratch,
    ) {
        for pair in accepted {
            match &pair.offer.plan {
                Plan::First(plan) => first.push(pair, plan),
                Plan::Second(plan) => second.push(pair, plan),
            }
        }
        first.apply(&self.0, queries, &mut carry.0, sums);
        second.apply(&self.1, queries, &mut carry.1, sums);
    }

    fn finish(
        &self,
        queries: &QueryNode<'_>,
        carry: Self::Carry,
        sums: &mut [f64],
        (first, second): &mut Self::Scratch,
    ) {
        self.0.finish(queries, carry.0, sums, &mut first.scratch);
        self.1.finish(queries, carry.1, sums, &mut second.scratch);
    }
}
