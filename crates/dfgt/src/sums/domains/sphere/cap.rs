//! A kernel laid on the sphere: its integral, and draws from it.
//!
//! The places within a chord c of one place have the area πc², as on a plane. So a kernel of the
//! chord is the plane's kernel, cut off at the diameter.

use std::f64::consts::TAU;

use dualtree_core::{Double, Kernel as _};
use rand::Rng;

use super::Sphere;
use crate::sums::domains::quadrature;
use crate::{AnyKernel, Error, Kernel};

/// Beyond where ln K is this low, a named kernel has less than 1e-18 of its integral.
const LOG_OF_NOTHING: f64 = -46.0;

impl Sphere {
    /// The part of a custom kernel that is cut off cannot be known to a few roundings from its values.
    pub fn expect_known_integral(&self, kernel: AnyKernel, width: f64) -> Result<(), Error> {
        let fits = kernel.is_bounded() && width <= self.diameter();
        if kernel == Kernel::Custom && !fits {
            let what =
                "the sphere, unless it is 0 from one bandwidth on and that is within a diameter";
            return Err(Error::UnsuitedKernel { kernel, what });
        }
        Ok(())
    }

    /// The logarithm of a kernel's integral over the sphere, less that over a plane. It is within 48
    /// roundings of 1.
    pub fn log_share_kept(&self, kernel: AnyKernel, width: f64) -> Double {
        let diameter = self.diameter() / width;
        let is_whole = match kernel.is_bounded() {
            true => diameter >= 1.0,
            false => kernel.log_value((diameter * diameter).min(f64::MAX)) <= LOG_OF_NOTHING,
        };
        if is_whole {
            return Double::ZERO;
        }
        // Lengths are shares of the diameter, whose square may underflow. On a panel one bandwidth
        // wide, no named kernel leaves the quadrature an error of 1e-18.
        let panels = diameter.ceil().max(1.0);
        let ring = |share: f64| share * kernel.value((share * diameter).powi(2));
        let of_panel = |panel: u32| quadrature::mean(|x| ring((f64::from(panel) + x) / panels));
        let mean: Double = (0..panels as u32).map(|at| Double::from(of_panel(at) / panels)).sum();
        let log_diameter = Double::ln(self.diameter()) - Double::ln(width);
        Double::ln(TAU * mean.high) + log_diameter + log_diameter
            - kernel.integral(2).ln_precisely()
    }

    /// A draw from the kernel around a place.
    pub fn draw(
        &self,
        kernel: AnyKernel,
        width: f64,
        place: &[f64],
        rng: &mut impl Rng,
    ) -> [f64; 2] {
        let diameter = self.diameter() / width;
        // The chord, as a share of the diameter. Of the two proposals, the one that is kept more often.
        let chord = loop {
            if diameter > 1.0 {
                let mut offset = [0.0; 2];
                kernel.draw(&mut offset, rng);
                let chord = offset[0].hypot(offset[1]) / diameter;
                if chord <= 1.0 {
                    break chord;
                }
            } else {
                let chord = rng.random::<f64>().sqrt();
                if rng.random::<f64>() < kernel.value((chord * diameter).powi(2)) {
                    break chord;
                }
            }
        };
        travel(place, 2.0 * chord.asin(), TAU * rng.random::<f64>())
    }
}

/// The place at an angle from another, on a bearing. Both are in radians.
fn travel(place: &[f64], angle: f64, bearing: f64) -> [f64; 2] {
    let (height, breadth) = place[1].to_radians().sin_cos();
    let (aside, ahead) = angle.sin_cos();
    let (east, north) = (aside * bearing.sin(), aside * bearing.cos());
    let outward = ahead * breadth - north * height;
    let up = ahead * height + north * breadth;
    let longitude = super::LONGITUDE.reduce(place[0]) + east.atan2(outward).to_degrees();
    let latitude = up.atan2(outward.hypot(east)).to_degrees();
    [super::LONGITUDE.reduce(longitude), latitude.clamp(-90.0, 90.0)]
}
