//! What is to be summed.

use std::ops::Range;

use smallvec::SmallVec;

/// The axes of a monomial of degree 0, 1 or 2.
pub(crate) type Axes = SmallVec<[usize; 2]>;

/// Σⱼ `weights[j]`·Kⱼ·Π (rⱼ − q)ₐ/hₐ over the `axes`.
pub(crate) struct Column<'a> {
    /// One for each site.
    pub weights: &'a [f64],
    pub axes: Axes,
    /// For each of the axes, the column that has the same weights and lacks that axis.
    pub without: SmallVec<[usize; 2]>,
}

/// A column with no axes and weights ≥ 0, which gets an error of its own.
pub(crate) struct Summand {
    /// The weight in each node of the references' tree, as rounded.
    pub node_weights: Vec<f64>,
    /// What takes it to a unit that its group shares. It only steers.
    pub ratio: f64,
}

/// Columns over one set of references.
///
/// Either all are summands, or there is one summand and no other column's weight is greater in size
/// than its. Then its error, as a share of its sum, bounds that of a column of degree k as a share
/// of Σ wⱼ·Kⱼ·(1 + dⱼ)ᵏ.
pub(crate) struct Table<'a> {
    /// The summands come first.
    pub columns: Vec<Column<'a>>,
    pub summands: Vec<Summand>,
    /// The summands that are certified together.
    pub groups: Vec<Range<usize>>,
    pub omits_own_site: bool,
}

/// One step in moving the columns' centre: `to` loses `from` times the move along `axis`.
#[derive(Clone, Copy)]
pub(crate) struct Step {
    pub to: usize,
    pub from: usize,
    pub axis: usize,
}

impl Table<'_> {
    /// The greatest number of axes in a column.
    pub fn degree(&self) -> i32 {
        self.columns.iter().map(|column| column.axes.len()).max().unwrap_or(0) as i32
    }

    /// (xᵢ − qᵢ)·(xⱼ − qⱼ) = xᵢ·xⱼ − qᵢ·xⱼ − qⱼ·(xᵢ − qᵢ), so the columns of degree 1 move between
    /// the two steps of those of degree 2.
    pub fn shift(&self) -> Vec<Step> {
        let steps = |(degree, factor): (usize, usize)| {
            let columns = self.columns.iter().enumerate();
            columns.filter(move |(_, column)| column.axes.len() == degree).map(
                move |(to, column)| Step {
                    to,
                    from: column.without[factor],
                    axis: column.axes[factor],
                },
            )
        };
        [(2, 0), (1, 0), (2, 1)].into_iter().flat_map(steps).collect()
    }

    /// How much a shift from the centre of a box of this radius can magnify rounding.
    pub(super) fn magnification(&self, radius: f64) -> f64 {
        (2.0 * radius).max(1.0).powi(self.degree())
    }
}
