//! The entry: bandwidths and a tolerance, ready for points.

use dfgt_simd::InstructionSet;

use crate::bins::STRETCH;
use crate::blocks::Packing;
use crate::bound::MARGIN;
use crate::shape::Shape;
use crate::stencil::Stencil;
use crate::window::Window;
use crate::{Costs, Density, Error, MAX_DIM, Plan};

/// A looser tolerance would save little, and is met as this one.
const LOOSEST_RTOL: f64 = 0.03;
/// The spacing is refined while the nodes take under this share of the points' time.
const NODE_SHARE: f64 = 0.3;
/// At its coarsest, the narrowest window fails too many queries beside dense regions. Up to two
/// dimensions nodes are cheap, and it is always this much finer.
const LEAST_NARROW_FINENESS: f64 = 1.3;
/// In three it is used only where it can be this much finer.
const NARROW_FINENESS_IN_SPACE: f64 = 1.8;
/// Otherwise the next window is used on about the same nodes, which for it is this much finer.
const SIX_FINENESS: f64 = 1.15;
const GREATEST_FINENESS: f64 = 2.0;
const BANDWIDTHS: std::ops::RangeInclusive<f64> = 1e-300..=1e300;
const DEFAULT_MEMORY_LIMIT: usize = 1 << 30;
/// The share of the tolerance for adding references one after another.
const RUN_SHARE: f64 = 0.05;
/// No longer run of references is spread by one thread.
const LONGEST_RUN: usize = 16_384;
/// The most times that a bin can be halved.
const HALVINGS: usize = 32;

/// A spacing, a window and taps for some bandwidths and a tolerance, with their error bounds.
#[derive(Clone, Debug)]
pub struct Lattice {
    pub(crate) bandwidths: Vec<f64>,
    pub(crate) shape: Shape,
    pub(crate) stencil: Stencil,
    pub(crate) set: InstructionSet,
    pub(crate) memory_limit: usize,
    /// The most references that are added one after another.
    pub(crate) longest_run: usize,
}

impl Lattice {
    /// Takes a bandwidth for each axis. It needs about a millisecond.
    ///
    /// A query will meet `rtol` if references within about three bandwidths give most of its sum.
    /// Its [`Estimate`](crate::Estimate) tells whether it does.
    ///
    /// # Errors
    /// If there are no bandwidths or more than [`MAX_DIM`], one is not from 1e-300 to 1e300, or
    /// `rtol` is not from [`least_rtol`](Self::least_rtol) to below 1.
    pub fn new(bandwidths: &[f64], rtol: f64) -> Result<Self, Error> {
        Self::for_density(bandwidths, rtol, 0.0)
    }

    /// As [`new`](Self::new), for points that on average number `density` in a cube one bandwidth
    /// wide, over all the space that the lattice will cover.
    ///
    /// Where points far outnumber nodes, a finer spacing costs next to nothing, and queries further
    /// out in the tails then meet `rtol`.
    ///
    /// # Errors
    /// As [`new`](Self::new).
    pub fn for_density(bandwidths: &[f64], rtol: f64, density: f64) -> Result<Self, Error> {
        let (shape, mut window, rtol) = choose(bandwidths.len(), rtol)?;
        let costs = forecast(shape, window, rtol);
        let affordable = NODE_SHARE * density * (costs.reference + costs.query) / costs.volume;
        // The nodes grow as the spacing's power D, and their taps as one power more.
        let mut fineness =
            affordable.max(1.0).powf(1.0 / (shape.dim + 1) as f64).min(GREATEST_FINENESS);
        if window == Window::Four && shape.dim <= 2 {
            fineness = fineness.max(LEAST_NARROW_FINENESS);
        } else if window == Window::Four && fineness < NARROW_FINENESS_IN_SPACE {
            window = Window::Six;
            fineness *= SIX_FINENESS;
        }
        if let Some(axis) = bandwidths.iter().position(|width| !BANDWIDTHS.contains(width)) {
            return Err(Error::Bandwidth { axis, value: bandwidths[axis] });
        }
        let affordable_run = (RUN_SHARE * rtol / window.roundoff()) as usize;
        Ok(Self {
            bandwidths: bandwidths.to_vec(),
            longest_run: affordable_run.clamp(STRETCH, LONGEST_RUN),
            shape,
            stencil: Stencil::new(window, shape, rtol, fineness),
            set: InstructionSet::best(),
            memory_limit: DEFAULT_MEMORY_LIMIT,
        })
    }

    /// The tightest tolerance in a dimension: 1e-10 up to three, and 1e-8 above.
    pub fn least_rtol(dim: usize) -> f64 {
        if dim <= 3 { 1e-10 } else { 1e-8 }
    }

    /// What a lattice would cost, in far less time than it takes to make one.
    ///
    /// # Errors
    /// If [`new`](Self::new) would refuse the dimension or the tolerance.
    pub fn forecast(dim: usize, rtol: f64) -> Result<Costs, Error> {
        let (shape, window, rtol) = choose(dim, rtol)?;
        Ok(forecast(shape, window, rtol))
    }

    /// Chooses the vector instructions. The default is the widest that the processor has.
    #[must_use]
    pub fn instruction_set(self, set: InstructionSet) -> Self {
        Self { set, ..self }
    }

    /// Limits the bytes that a sum holds in blocks. The default is 1 GiB. A sum that would need
    /// more is done in several regions, each of which repeats the work on its margins. Queries whose
    /// block does not fit even alone are not taken.
    #[must_use]
    pub fn memory_limit(self, bytes: usize) -> Self {
        Self { memory_limit: bytes, ..self }
    }

    /// Makes [`rounding`](Self::rounding) as small as its precision allows, at a small cost in time.
    #[must_use]
    pub fn least_rounding(self) -> Self {
        Self { longest_run: STRETCH, ..self }
    }

    /// The most that the roundings of a sum change one term by, as a share of it.
    pub fn rounding(&self) -> f64 {
        MARGIN * self.first_order_rounding().exp_m1()
    }

    /// The lattice joins no two points that are more bandwidths apart than this along an axis. Their
    /// kernel is charged for as it is at some lesser distance, which is above 2.
    pub fn reach(&self) -> f64 {
        let cells = self.stencil.tile_excess.len() * self.shape.tile_side + 1;
        cells as f64 / self.stencil.sigma
    }

    /// Sorts the points into blocks, and takes every query that the memory limit allows.
    ///
    /// Each set of points is one slice for each axis. Passing the same slices twice sorts them
    /// once. It is fastest if points that are near in the slices are near in space.
    ///
    /// # Errors
    /// If the slices are not one for each axis and equally long, or a coordinate is not finite.
    pub fn plan<'a>(
        &'a self,
        references: &[&'a [f64]],
        queries: &[&'a [f64]],
    ) -> Result<Plan<'a>, Error> {
        /// A cost for a query that no lattice comes near, and whose sums do not overflow.
        const PROHIBITIVE: f64 = 1e30;
        self.plan_against(references, queries, &|_| PROHIBITIVE)
    }

    /// As [`plan`](Self::plan), but takes only the blocks where that saves time.
    ///
    /// `rival` is given the densities in a block, and returns the nanoseconds that another method
    /// would take for a query there.
    ///
    /// # Errors
    /// As [`plan`](Self::plan).
    pub fn plan_against<'a>(
        &'a self,
        references: &[&'a [f64]],
        queries: &[&'a [f64]],
        rival: &dyn Fn(Density) -> f64,
    ) -> Result<Plan<'a>, Error> {
        Plan::new(self, references, queries, rival)
    }

    /// The roundings that one term can meet, times the unit roundoff.
    pub(crate) fn first_order_rounding(&self) -> f64 {
        let dim = self.shape.dim;
        let window = self.stencil.window;
        let planes = window.width().pow(dim.saturating_sub(2) as u32);
        let spreading = dim + 1 + self.longest_run + HALVINGS + (1 << dim);
        let convolving = dim * (self.stencil.taps.len() + 2);
        let reading = dim + window.width() + planes + window.lanes();
        (spreading + convolving + reading) as f64 * window.roundoff()
    }

    /// What its steps take.
    pub fn costs(&self) -> Costs {
        Costs::new(self.shape, self.stencil.window, self.stencil.sigma, self.stencil.taps.len())
    }

    pub(crate) fn packing(&self) -> Packing {
        Packing::new(self.shape.dim)
    }
}

fn forecast(shape: Shape, window: Window, rtol: f64) -> Costs {
    let (sigma, taps) = Stencil::forecast(window, shape, rtol);
    Costs::new(shape, window, sigma, taps)
}

/// The shape and the window for a dimension and a tolerance, and the tolerance to aim at.
fn choose(dim: usize, rtol: f64) -> Result<(Shape, Window, f64), Error> {
    if !(1..=MAX_DIM).contains(&dim) {
        return Err(Error::Dimension { dim });
    }
    let least = Lattice::least_rtol(dim);
    if !(least..1.0).contains(&rtol) {
        return Err(Error::Tolerance { rtol, dim, least });
    }
    // A wider window costs more for each point and needs fewer nodes, which counts for more as the
    // dimension grows. Above three dimensions the widest would not fit in a block.
    let window = match (dim, rtol) {
        (..=3, 1.5e-3..) => Window::Four,
        (4.., 1.5e-3..) => Window::Six,
        (..=3, ..3e-8) => Window::Twelve,
        _ => Window::Eight,
    };
    Ok((Shape::new(dim), window, rtol.min(LOOSEST_RTOL)))
}
