//! The spacing, the taps and the error bounds that meet a tolerance.
//!
//! Every constant here only steers. What is chosen is then bounded by [`Bounder`].

use std::f64::consts::{PI, TAU};

use crate::bound::{Bounder, greatest_kernel};
use crate::shape::Shape;
use crate::window::Window;

/// The share of the tolerance for the relative error of the lattice's kernel.
const RELATIVE_SHARE: f64 = 0.55;
/// The share that absolute errors may take where the references are spread evenly.
const ABSOLUTE_SHARE: f64 = 0.2;
/// Taps below this share of one axis's relative error are dropped.
const LEAST_TAP: f64 = 0.01;
/// References are spread if the kernel can exceed this share of one axis's relative error.
const LEAST_SPREAD: f64 = 0.2;
/// No tile is charged for by itself beyond this many bandwidths, where the kernel is 3e-43.
const FURTHEST_CHARGE: f64 = 14.0;
/// How much finer each trial spacing is than the last.
const REFINEMENT: f64 = 1.05;
/// No spacing is finer than this many cells a bandwidth.
const GREATEST_SIGMA: f64 = 8.0;

/// What the lattice does along each axis. Lengths are in cells.
#[derive(Clone, Debug)]
pub(crate) struct Stencil {
    pub window: Window,
    /// The bandwidth.
    pub sigma: f64,
    /// The weight that joins two nodes, by their distance. All are positive.
    pub taps: Vec<f64>,
    /// References more than this many blocks from a query may be left out.
    pub spread_reach: usize,
    /// Along one axis, the lattice's kernel errs by at most this share of the Gaussian, and by
    /// `tile_excess` more.
    pub relative: f64,
    /// That further error, by the distance between two tiles.
    pub tile_excess: Vec<f64>,
    /// The Gaussian plus its whole error, by the distance between two tiles.
    pub tile_ceiling: Vec<f64>,
    /// The Gaussian between tiles that are further apart than those lists reach. The lattice does
    /// not join them.
    pub far_kernel: f64,
}

impl Stencil {
    /// The coarsest stencil that is expected to meet the tolerance, or one about `fineness` times as
    /// fine. That keeps its relative error out to a greater distance.
    pub fn new(window: Window, shape: Shape, rtol: f64, fineness: f64) -> Self {
        let bounder = Bounder::new(window, shape.side);
        let relative = RELATIVE_SHARE * rtol / shape.dim as f64;
        let tail = relative / fineness.powi(window.width() as i32);
        let mut sigma = (fineness * first_sigma(window, relative)).min(GREATEST_SIGMA);
        loop {
            let stencil = Self::with_sigma(window, shape, &bounder, sigma, relative, tail);
            sigma *= REFINEMENT;
            if stencil.even_charge(shape) <= ABSOLUTE_SHARE * rtol || sigma > GREATEST_SIGMA {
                return stencil;
            }
        }
    }

    /// About the `sigma` and the number of taps that [`new`](Self::new) would give.
    pub fn forecast(window: Window, shape: Shape, rtol: f64) -> (f64, usize) {
        let relative = RELATIVE_SHARE * rtol / shape.dim as f64;
        let sigma = first_sigma(window, relative);
        (sigma, (sigma * (-2.0 * (LEAST_TAP * relative).ln()).sqrt()) as usize)
    }

    /// `tail` sets how small the kernel is where the taps and the spreading end.
    fn with_sigma(
        window: Window,
        shape: Shape,
        bounder: &Bounder,
        sigma: f64,
        relative: f64,
        tail: f64,
    ) -> Self {
        let taps = taps(window, sigma, LEAST_TAP * tail);
        let joined = taps.len() + window.width() - 1;
        let spread_gap = sigma * (-2.0 * (LEAST_SPREAD * tail).ln()).sqrt();
        let spread_reach = (spread_gap / shape.side as f64).ceil() as usize;
        let furthest = (FURTHEST_CHARGE * sigma) as usize;
        let charged = ((spread_reach + 1) * shape.side).min(furthest).max(joined);
        let tile_reach = charged.div_ceil(shape.tile_side);

        let offsets = 0..(tile_reach + 1) * shape.tile_side;
        let excess_at = |offset: usize| {
            let may_be_missing = offset >= joined || offset > spread_reach * shape.side;
            let missing = if may_be_missing { greatest_kernel(offset, sigma) } else { 0.0 };
            if offset >= joined {
                return missing;
            }
            bounder.excess(&taps, sigma, relative, offset).max(missing)
        };
        let excess: Vec<f64> = offsets.clone().map(excess_at).collect();
        let ceiling_at =
            |offset| (1.0 + relative) * greatest_kernel(offset, sigma) + excess[offset];
        let ceiling: Vec<f64> = offsets.map(ceiling_at).collect();
        Self {
            window,
            sigma,
            taps,
            spread_reach,
            relative,
            tile_excess: by_tile(&excess, shape.tile_side),
            tile_ceiling: by_tile(&ceiling, shape.tile_side),
            far_kernel: greatest_kernel(tile_reach * shape.tile_side + 1, sigma),
        }
    }

    /// The absolute error as a share of the sum, where references fill space evenly.
    fn even_charge(&self, shape: Shape) -> f64 {
        let integral = |by_tile: &[f64]| {
            let both_sides = 2.0 * by_tile.iter().sum::<f64>() - by_tile[0];
            both_sides * shape.tile_side as f64 / (TAU.sqrt() * self.sigma)
        };
        let other_axes = integral(&self.tile_ceiling).powi(shape.dim as i32 - 1);
        shape.dim as f64 * integral(&self.tile_excess) * other_axes
    }
}

/// A spacing that is a little too coarse for one axis's relative error, to start the search from.
fn first_sigma(window: Window, relative: f64) -> f64 {
    // The error falls as a power of the spacing, once the nodes are close enough to hold the taps.
    let (least, factor, power) = match window {
        Window::Four => (1.4, 0.42, 4.4),
        Window::Six => (1.56, 0.44, 7.0),
        Window::Eight => (1.8, 0.565, 10.0),
        Window::Twelve => (2.4, 0.62, 14.5),
    };
    f64::max(least, factor * relative.powf(-1.0 / power))
}

/// The taps whose spectrum, times that of two windows, is the Gaussian's. They end before the
/// first that is under `least`.
fn taps(window: Window, sigma: f64, least: f64) -> Vec<f64> {
    /// The nodes of the midpoint rule, on frequencies from 0 to π.
    const NODES: usize = 80;
    let spectrum = window.spectrum();
    let node = |index: usize| {
        let frequency = (index as f64 + 0.5) * PI / NODES as f64;
        let gaussian = TAU.sqrt() * sigma * (-0.5 * (sigma * frequency).powi(2)).exp();
        (frequency, gaussian / spectrum(frequency).powi(2) / NODES as f64)
    };
    let nodes: Vec<_> = (0..NODES).map(node).collect();
    let tap = |distance: usize| {
        let waves =
            nodes.iter().map(|(frequency, size)| size * (frequency * distance as f64).cos());
        window.round(waves.sum())
    };
    (0..NODES).map(tap).take_while(|&tap| tap >= least).collect()
}

/// The greatest of a value by cell distance, for each distance between two tiles.
fn by_tile(by_cell: &[f64], tile_side: usize) -> Vec<f64> {
    let greatest = |tiles: usize| {
        let nearest = (tiles * tile_side).saturating_sub(tile_side - 1);
        by_cell[nearest..(tiles + 1) * tile_side].iter().copied().fold(0.0, f64::max)
    };
    (0..by_cell.len() / tile_side).map(greatest).collect()
}
