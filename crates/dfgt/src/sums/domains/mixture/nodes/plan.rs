//! The lattice that serves one band of scales, and the bound on its error.

use std::f64::consts::{FRAC_1_SQRT_2, PI, TAU};

use crate::sums::domains::fold::Fold;
use crate::sums::domains::mixture::Run;

/// The shares of the tolerance for the lattice's own error, and for the windows' cut-off.
const ALIASING_SHARE: f64 = 0.25;
const CUT_OFF_SHARE: f64 = 0.3;
/// Windows are cut off between these numbers of their own widths.
const REACHES: (f64, f64) = (3.0, 10.0);

/// One axis of a [`Plan`].
#[derive(Clone, Copy, Debug)]
pub(super) struct Ruler {
    pub step: f64,
    /// The width of the window that queries read through, and that of the widest kernel.
    pub read_width: f64,
    pub widest: f64,
    pub ends: Ends,
}

/// How images are accounted for along an axis.
#[derive(Clone, Copy, Debug)]
pub(super) enum Ends {
    Free,
    /// The axis is long. A reference near a wall is spread once more, as its image.
    Copied(Fold),
    /// The axis is this many steps long. What is spread beyond its walls is folded back.
    Folded(Fold, usize),
}

pub(super) struct Plan {
    pub rulers: Vec<Ruler>,
    /// The most steps that a tile's queries may span on an axis.
    pub tile_steps: f64,
    /// The relative error of each term, from replacing an integral by a sum over nodes.
    pub aliasing: f64,
    /// The band's total height, times what bounds the cut-off in units of exp(−reach²/2).
    cut_mass: f64,
    /// What the cut-off may be, over a query's floor and by itself.
    rtol: f64,
    atol: f64,
}

impl Plan {
    /// No tolerance is taken as greater. Then a step is under twice the width that it samples.
    pub const GREATEST_RTOL: f64 = 0.02;

    /// For one of so many bands, whose total height is `mass`.
    pub fn new(
        run: &Run<'_>,
        scales: (f64, f64),
        mass: f64,
        bands: usize,
        tile_steps: f64,
    ) -> Self {
        let space = &run.mixture.space;
        let (dim, rtol) = (space.dim() as f64, run.goal.rtol.min(Self::GREATEST_RTOL));
        // Each axis's error is 2·exp(−x) and less than a thousandth more, with x = 2π²·(σ/step)².
        let of_axis = ALIASING_SHARE * rtol / dim;
        let steps_in_a_width = (2.0 * (2.002 / of_axis).ln()).sqrt() / PI;

        let ruler = |axis: usize| {
            let narrowest = space.width(axis, scales.0);
            let mut step = narrowest / steps_in_a_width;
            let ends = match space.folds.iter().find(|fold| fold.axis == axis) {
                None => Ends::Free,
                Some(&fold) if fold.length() / step > tile_steps => Ends::Copied(fold),
                Some(&fold) => {
                    let steps = (fold.length() / step).ceil();
                    step = fold.length() / steps;
                    Ends::Folded(fold, steps as usize)
                }
            };
            let (read_width, widest) = (FRAC_1_SQRT_2 * narrowest, space.width(axis, scales.1));
            Ruler { step, read_width, widest, ends }
        };
        let rulers = Vec::from_iter((0..space.dim()).map(ruler));
        let peak: f64 = rulers.iter().map(|ruler| ruler.peak()).product();
        let cut: f64 = rulers.iter().map(|ruler| ruler.cut_off() / ruler.peak()).sum();
        Self {
            rulers,
            tile_steps,
            aliasing: (dim * of_axis).exp_m1(),
            cut_mass: mass * peak * cut,
            rtol: CUT_OFF_SHARE * rtol / bands as f64,
            atol: CUT_OFF_SHARE * run.goal.atol / bands as f64,
        }
    }

    /// The windows' reach, in their own widths, for queries whose sums are at least `floor`, and with
    /// coarser nodes of some total value to take in.
    pub fn reach(&self, floor: f64, node_mass: f64) -> f64 {
        let cut_mass = self.cut_off(0.0) + self.cut_off_of_nodes(0.0, node_mass);
        let log_ratio = (cut_mass / (self.rtol * floor + self.atol)).ln();
        (2.0 * log_ratio).sqrt().max(REACHES.0).min(REACHES.1)
    }

    /// The most that windows of this reach leave out of coarser nodes, which have no images.
    pub fn cut_off_of_nodes(&self, reach: f64, node_mass: f64) -> f64 {
        3.1 * self.rulers.len() as f64 * node_mass * (-0.5 * reach * reach).exp()
    }

    /// The most that windows of this reach leave out of any query's sum.
    pub fn cut_off(&self, reach: f64) -> f64 {
        self.cut_mass * (-0.5 * reach * reach).exp()
    }
}

impl Ruler {
    fn fold(&self) -> Option<Fold> {
        match self.ends {
            Ends::Free => None,
            Ends::Copied(fold) | Ends::Folded(fold, _) => Some(fold),
        }
    }

    /// At least a kernel's sum over its images along this axis, as it is and as it is computed.
    fn peak(&self) -> f64 {
        1.01 * self.fold().map_or(1.0, |fold| 2.0 + TAU.sqrt() * self.widest / fold.length())
    }

    /// At least what the windows leave out of that sum, in units of exp(−reach²/2): 3 for each image
    /// in reach, and for a closed axis, a geometric series of the others.
    fn cut_off(&self) -> f64 {
        match self.fold() {
            None => 3.0,
            Some(fold) if !fold.is_closed() => 6.0,
            Some(fold) => 11.0 + (6.0 * REACHES.1 + 3.0) * self.widest / fold.length(),
        }
    }

    /// The references that may be in reach of a range of queries, or whose images may. `None` for all.
    pub fn in_reach(&self, (least, greatest): (f64, f64), reach: f64) -> Option<Ranges> {
        let range = reach * self.widest + self.step;
        let mut ranges = Ranges {
            beside: ((least - range).next_down(), (greatest + range).next_up()),
            up_to: f64::NEG_INFINITY,
            from: f64::INFINITY,
        };
        match self.ends {
            Ends::Folded(..) => return None,
            // A mirrored image is never nearer than the point itself, but a wrapped one may be.
            Ends::Copied(fold) if fold.wraps => {
                ranges.up_to = (fold.low + (range - (fold.high - greatest))).next_up();
                ranges.from = (fold.high - (range - (least - fold.low))).next_down();
            }
            _ => {}
        }
        Some(ranges)
    }
}

/// The coordinates beside some queries, and those that are across a period's seam from them.
pub(super) struct Ranges {
    beside: (f64, f64),
    up_to: f64,
    from: f64,
}

impl Ranges {
    #[inline(always)]
    pub fn hold(&self, x: f64) -> bool {
        (self.beside.0 <= x) & (x <= self.beside.1) | (x <= self.up_to) | (x >= self.from)
    }
}
