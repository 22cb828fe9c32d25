//! The series alone: one cluster acts on another through a far-to-local translation, in time
//! proportional to their sizes added, not multiplied.

use hermite_series::{FarField, Frame, Local, Orders, Separation, Truncation, Workspace};
use rand::{Rng, SeedableRng};

const COUNT: usize = 2000;
const BANDWIDTH: f64 = 2.0;
/// Each cluster fills a square that reaches this far from its centre.
const RADIUS: f64 = 1.0;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (source, target) = ([0.0, 0.0], [3.0, 1.0]);
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    let mut column = |centre: f64| -> Vec<f64> {
        (0..COUNT).map(|_| centre + random.random_range(-RADIUS..RADIUS)).collect()
    };
    let ([rx, ry], [qx, qy]) = (source.map(&mut column), target.map(&mut column));
    let kernel = |dx: f64, dy: f64| (-0.5 * (dx * dx + dy * dy) / BANDWIDTH.powi(2)).exp();
    let brute_force =
        |(x, y): (&f64, &f64)| rx.iter().zip(&ry).map(|(a, b)| kernel(x - a, y - b)).sum();
    let exact: Vec<f64> = qx.iter().zip(&qy).map(brute_force).collect();

    // The bounds take lengths in bandwidths, and an error for each unit of weight.
    let radius = RADIUS / BANDWIDTH;
    let axes = [0, 1]
        .map(|axis| Separation::new((target[axis] - source[axis]) / BANDWIDTH, radius, radius));
    let (limit, mut workspace) = (Orders::uniform(2, Orders::MAX_ORDER)?, Workspace::default());
    for tolerance in [1e-3, 1e-6, 1e-9] {
        let truncation = Truncation::far_to_local(&axes, tolerance, limit, limit)
            .ok_or("the boxes are too large")?;
        let (far_orders, local_orders) = (truncation.far_orders(), truncation.local_orders());

        let mut far = FarField::new(Frame::new(&source, &[BANDWIDTH; 2])?, far_orders);
        far.accumulate(&[&rx, &ry], &[1.0; COUNT], &mut workspace)?;
        let mut local = Local::new(Frame::new(&target, &[BANDWIDTH; 2])?, local_orders);
        local.add_far_field(local_orders, &far, far_orders, &mut workspace)?;
        let mut sums = [0.0; COUNT];
        local.evaluate(&[&qx, &qy], &mut sums, &mut workspace)?;

        let bound = truncation.error() * COUNT as f64;
        let errors = sums.iter().zip(&exact).map(|(sum, exact)| (sum - exact).abs());
        let worst = errors.max_by(f64::total_cmp).unwrap_or_default();
        println!(
            "orders {far_orders:?} and {local_orders:?}: error {worst:.1e}, bound {bound:.1e}"
        );
        assert!(worst <= bound);
    }
    Ok(())
}

#[test]
fn runs() {
    main().unwrap();
}
