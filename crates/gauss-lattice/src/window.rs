//! The windows that join a point to the lattice nodes around it.
//!
//! A window of width W is the spline of least error among those of order W and that support (Blu,
//! Thévenaz and Unser's O-MOMS): the B-spline plus small multiples of its even derivatives. A point
//! at `s` from the middle of cell `c` meets node `c + i` with the value of piece `i` at `s`.

use dfgt_simd::Real;
use fearless_simd::{f32x4, f32x8, f64x4, f64x8, prelude::*};

/// The greatest width of a window.
pub(crate) const MAX_WIDTH: usize = 12;
/// The most vectors that hold one row of a window.
pub(crate) const MAX_VECTORS: usize = 3;

/// The widths that there are loops for. The first two are summed in single precision.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Window {
    Four,
    Six,
    Eight,
    Twelve,
}

impl Window {
    /// The number of nodes that a point meets along an axis.
    pub fn width(self) -> usize {
        for_window!(self, L => L::WIDTH)
    }

    /// The width, rounded up to whole vectors.
    pub fn lanes(self) -> usize {
        for_window!(self, L => L::LANES)
    }

    pub fn roundoff(self) -> f64 {
        for_window!(self, L => <L as Lanes>::Real::ROUNDOFF)
    }

    pub fn bytes_per_node(self) -> usize {
        for_window!(self, L => size_of::<<L as Lanes>::Real>())
    }

    /// The nearest number that the window's precision holds.
    pub fn round(self, value: f64) -> f64 {
        fn through<T: Real>(value: f64) -> f64 {
            T::nearest(value).into()
        }
        for_window!(self, L => through::<<L as Lanes>::Real>(value))
    }

    /// The coefficients of each piece, constant term first, as the loops hold them.
    pub fn pieces(self) -> Vec<Vec<f64>> {
        let multiples = derivative_multiples(self.width());
        let combine = |mut derivative: Vec<f64>| {
            let mut piece = vec![0.0; self.width()];
            for multiple in &multiples {
                piece.iter_mut().zip(&derivative).for_each(|(sum, term)| *sum += multiple * term);
                derivative = differentiate(&differentiate(&derivative));
            }
            piece.into_iter().map(|coefficient| self.round(coefficient)).collect()
        };
        b_spline(self.width()).into_iter().rev().map(combine).collect()
    }

    /// The Fourier transform, as a function of a positive frequency in radians a cell.
    pub fn spectrum(self) -> impl Fn(f64) -> f64 {
        let multiples = derivative_multiples(self.width());
        move |frequency| {
            let square = frequency * frequency;
            let factor = multiples.iter().rev().fold(0.0, |sum, multiple| multiple - square * sum);
            let half = frequency / 2.0;
            factor * (half.sin() / half).powi(self.width() as i32)
        }
    }
}

/// The B-spline's pieces from left to right, each about its middle, by Cox and de Boor's recurrence.
fn b_spline(width: usize) -> Vec<Vec<f64>> {
    let mut pieces = vec![vec![1.0]];
    for order in 2..=width {
        let mut next = vec![vec![0.0; order]; order];
        for (index, piece) in pieces.iter().enumerate() {
            let rising = index as f64 + 0.5;
            let falling = (order - 1) as f64 - rising;
            for (power, coefficient) in piece.iter().enumerate() {
                let share = coefficient / (order - 1) as f64;
                next[index][power] += rising * share;
                next[index][power + 1] += share;
                next[index + 1][power] += falling * share;
                next[index + 1][power + 1] -= share;
            }
        }
        pieces = next;
    }
    pieces
}

/// How much of the B-spline's derivatives of order 0, 2, 4, … the window holds.
fn derivative_multiples(width: usize) -> Vec<f64> {
    let mut current = vec![0.0; width / 2];
    current[0] = 1.0;
    let mut previous = current.clone();
    for order in 2..width {
        let divisor = (16 * order * order - 4) as f64;
        let mut next = current.clone();
        next[1..].iter_mut().zip(&previous).for_each(|(sum, term)| *sum += term / divisor);
        previous = std::mem::replace(&mut current, next);
    }
    current
}

fn differentiate(polynomial: &[f64]) -> Vec<f64> {
    polynomial.iter().enumerate().skip(1).map(|(power, term)| power as f64 * term).collect()
}

/// How the loops of one [`Window`] hold a row of nodes in vectors.
pub(crate) trait Lanes {
    type Real: Real + Send + Sync;
    type Vector<S: Simd>: SimdFloat<S, Element = Self::Real>;
    const WIDTH: usize;
    const VECTOR_LENGTH: usize;
    const VECTORS: usize = Self::WIDTH.div_ceil(Self::VECTOR_LENGTH);
    const LANES: usize = Self::VECTORS * Self::VECTOR_LENGTH;
}

macro_rules! lanes {
    ($name:ident, width $width:literal, $vector:ident of $length:literal $real:ty) => {
        pub(crate) struct $name;

        impl Lanes for $name {
            type Real = $real;
            type Vector<S: Simd> = $vector<S>;
            const WIDTH: usize = $width;
            const VECTOR_LENGTH: usize = $length;
        }
    };
}

lanes!(FourLanes, width 4, f32x4 of 4 f32);
lanes!(SixLanes, width 6, f32x8 of 8 f32);
lanes!(EightLanes, width 8, f64x8 of 8 f64);
lanes!(TwelveLanes, width 12, f64x4 of 4 f64);

/// Evaluates an expression with a name standing for a window's [`Lanes`].
macro_rules! for_window {
    ($window:expr, $name:ident => $body:expr) => {
        for_window!(@arms $window, $name => $body;
            Four FourLanes, Six SixLanes, Eight EightLanes, Twelve TwelveLanes)
    };
    (@arms $window:expr, $name:ident => $body:expr; $($variant:ident $lanes:ident),*) => {
        match $window {
            $($crate::window::Window::$variant => {
                type $name = $crate::window::$lanes;
                $body
            })*
        }
    };
}
pub(crate) use for_window;
