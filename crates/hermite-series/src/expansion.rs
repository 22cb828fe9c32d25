//! The two kinds of expansion and their operators.

use crate::accumulate::accumulate;
use crate::basis::{Basis, Family};
use crate::error::expect_length;
use crate::evaluate::evaluate;
use crate::tensor::Tensor;
use crate::translate::{Operator, Side, translate};
use crate::{Error, Frame, Orders, Workspace};

/// The field of references near a centre c, valid at any query.
///
/// In bandwidths, G(q) ≈ Σα Mα·hα(q − c), with the moments Mα = Σⱼ wⱼ·(rⱼ − c)^α/α! and the
/// [Hermite functions](crate::hermite_functions) hα. Coordinates and weights are not checked: one
/// that is not finite makes the results meaningless.
#[derive(Clone, Debug)]
pub struct FarField(Series);

impl FarField {
    /// The expansion of no references.
    pub fn new(frame: Frame, orders: Orders) -> Self {
        Self(Series { frame, tensor: Tensor::zeros(orders), sign: 1.0 })
    }

    /// The centre and bandwidths.
    pub fn frame(&self) -> &Frame {
        &self.0.frame
    }

    /// The terms held.
    pub fn orders(&self) -> Orders {
        self.0.tensor.orders
    }

    /// Mα, if it is held.
    pub fn moment(&self, multi_index: &[usize]) -> Option<f64> {
        self.0.tensor.get(multi_index)
    }

    /// Accumulates the far-field moments of references, given as a column for each axis.
    ///
    /// # Errors
    /// If the numbers of columns, coordinates and weights do not agree with the expansion.
    pub fn accumulate(
        &mut self,
        references: &[&[f64]],
        weights: &[f64],
        workspace: &mut Workspace,
    ) -> Result<(), Error> {
        self.0.accumulate(Family::Monomials, self.orders(), references, weights, workspace)
    }

    /// Evaluates the far field, cut off at `orders`, and adds it to each query's sum.
    ///
    /// # Errors
    /// If the terms are not held, or the numbers of columns, coordinates and sums do not agree.
    pub fn evaluate(
        &self,
        orders: Orders,
        queries: &[&[f64]],
        sums: &mut [f64],
        workspace: &mut Workspace,
    ) -> Result<(), Error> {
        self.0.evaluate(Family::Hermite, orders, queries, sums, workspace)
    }

    /// Far-to-far: adds another far field, moved to this centre. Nothing is lost to truncation.
    ///
    /// # Errors
    /// If the other lacks terms that this one holds, or has other bandwidths.
    pub fn add_shifted(&mut self, other: &Self, workspace: &mut Workspace) -> Result<(), Error> {
        self.0.add(Operator::FarToFar, self.orders(), &other.0, self.orders(), workspace)
    }
}

/// The field of any references, valid at queries near a centre c.
///
/// In bandwidths, G(q) ≈ Σβ Lβ·(c − q)^β/β!, with Lβ = Σⱼ wⱼ·hβ(c − rⱼ). The sign and factorial
/// that the paper keeps in Lβ stand with the monomial here. As for a [`FarField`], coordinates and
/// weights are not checked.
#[derive(Clone, Debug)]
pub struct Local(Series);

impl Local {
    /// The expansion of no references.
    pub fn new(frame: Frame, orders: Orders) -> Self {
        Self(Series { frame, tensor: Tensor::zeros(orders), sign: -1.0 })
    }

    /// The centre and bandwidths.
    pub fn frame(&self) -> &Frame {
        &self.0.frame
    }

    /// The terms held.
    pub fn orders(&self) -> Orders {
        self.0.tensor.orders
    }

    /// Lβ, if it is held.
    pub fn moment(&self, multi_index: &[usize]) -> Option<f64> {
        self.0.tensor.get(multi_index)
    }

    /// Accumulates the local moments of references directly, up to `orders`. The references are a
    /// column for each axis.
    ///
    /// # Errors
    /// If the terms are not held, or the numbers of columns, coordinates and weights do not agree.
    pub fn accumulate(
        &mut self,
        orders: Orders,
        references: &[&[f64]],
        weights: &[f64],
        workspace: &mut Workspace,
    ) -> Result<(), Error> {
        self.0.accumulate(Family::Hermite, orders, references, weights, workspace)
    }

    /// Far-to-local: adds a far field, cut off at `far_orders`, to the terms below `orders`.
    ///
    /// # Errors
    /// If either expansion lacks the terms asked of it, or their bandwidths differ.
    pub fn add_far_field(
        &mut self,
        orders: Orders,
        far: &FarField,
        far_orders: Orders,
        workspace: &mut Workspace,
    ) -> Result<(), Error> {
        self.0.add(Operator::FarToLocal, orders, &far.0, far_orders, workspace)
    }

    /// Local-to-local: adds another local expansion, moved to this centre. Nothing is lost to
    /// truncation.
    ///
    /// # Errors
    /// If this one lacks terms that the other holds, or has other bandwidths.
    pub fn add_shifted(&mut self, other: &Self, workspace: &mut Workspace) -> Result<(), Error> {
        if self.frame() == other.frame() && self.orders() == other.orders() {
            self.0.tensor.add(&other.0.tensor);
            return Ok(());
        }
        self.0.add(Operator::LocalToLocal, other.orders(), &other.0, other.orders(), workspace)
    }

    /// Evaluates the local expansion and adds it to each query's sum.
    ///
    /// # Errors
    /// If the numbers of columns, coordinates and sums do not agree with the expansion.
    pub fn evaluate(
        &self,
        queries: &[&[f64]],
        sums: &mut [f64],
        workspace: &mut Workspace,
    ) -> Result<(), Error> {
        self.0.evaluate(Family::Monomials, self.orders(), queries, sums, workspace)
    }
}

/// What the two kinds share: each accumulates one family of functions of `sign`·(point − centre)
/// and evaluates the other.
#[derive(Clone, Debug)]
struct Series {
    frame: Frame,
    tensor: Tensor,
    sign: f64,
}

impl Series {
    #[inline(always)]
    fn expect_terms(&self, orders: Orders) -> Result<(), Error> {
        expect_length("orders", self.frame.dim, orders.dim())?;
        self.tensor.expect_terms(orders)
    }

    fn expect_points(&self, orders: Orders, columns: &[&[f64]], len: usize) -> Result<(), Error> {
        self.expect_terms(orders)?;
        expect_length("columns", self.frame.dim, columns.len())?;
        columns.iter().try_for_each(|column| expect_length("coordinates", len, column.len()))
    }

    fn accumulate(
        &mut self,
        family: Family,
        orders: Orders,
        columns: &[&[f64]],
        weights: &[f64],
        workspace: &mut Workspace,
    ) -> Result<(), Error> {
        self.expect_points(orders, columns, weights.len())?;
        let basis = Basis { family, sign: self.sign, frame: &self.frame, orders, columns };
        accumulate(basis, weights, &mut self.tensor, workspace);
        Ok(())
    }

    fn evaluate(
        &self,
        family: Family,
        orders: Orders,
        columns: &[&[f64]],
        sums: &mut [f64],
        workspace: &mut Workspace,
    ) -> Result<(), Error> {
        self.expect_points(orders, columns, sums.len())?;
        let basis = Basis { family, sign: self.sign, frame: &self.frame, orders, columns };
        evaluate(basis, &self.tensor, sums, workspace);
        Ok(())
    }

    #[inline(always)]
    fn add(
        &mut self,
        operator: Operator,
        orders: Orders,
        other: &Self,
        other_orders: Orders,
        workspace: &mut Workspace,
    ) -> Result<(), Error> {
        self.frame.expect_same_bandwidths(&other.frame)?;
        self.expect_terms(orders)?;
        other.expect_terms(other_orders)?;
        let from = Side { frame: &other.frame, tensor: &other.tensor, orders: other_orders };
        translate(
            operator,
            from,
            Side { frame: &self.frame, tensor: &mut self.tensor, orders },
            workspace,
        );
        Ok(())
    }
}
