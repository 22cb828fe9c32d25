//! Distribution functions and quantiles.

use dfgt::{Domain, Kernel, KernelDensity, Options};

use crate::domains::{period, support};
use crate::{assert_close, clusters, line, mapped};

/// The values are mpmath's.
#[test]
fn each_tail_keeps_its_digits() {
    let exact = Options::new().rtol(0.0);
    let normal = KernelDensity::new(&line(&[0.0]), 1.0).unwrap();
    for (x, right) in [(10.0, 7.619853024160526e-24), (37.0, 5.725571222524577e-300)] {
        assert_close(normal.cdf(&line(&[-x]), &exact).unwrap().values[0], right, 1e-12);
        assert_close(normal.sf(&line(&[x]), &exact).unwrap().values[0], right, 1e-12);
    }
    let log = normal.sf(&line(&[1000.0]), &exact.clone().log(true)).unwrap().values[0];
    assert_close(log, -500007.8266948122, 1e-15);

    // Beside a limit, the mass is the density there times the distance.
    let half = KernelDensity::builder(1.0).domain(support(0.0, f64::INFINITY)).build(&line(&[0.0]));
    let found = half.unwrap().cdf(&line(&[1e-200, 0.0, -1.0]), &exact).unwrap().values;
    assert_close(found[0], 0.7978845608028654e-200, 1e-12);
    assert_eq!(found[1..], [0.0, 0.0]);
}

#[test]
fn a_period_is_counted_from_its_lower_end() {
    let estimate =
        KernelDensity::builder(2.0).domain(period(0.0, 360.0)).build(&line(&[-1.0])).unwrap();
    let queries = line(&[0.0, 180.0, 360.0, 540.0, 720.0, -360.0]);
    let below = estimate.cdf(&queries, &Options::new()).unwrap().values;
    let above = estimate.sf(&queries, &Options::new()).unwrap().values;
    for (at, right) in [0.0, 0.3085375387, 1.0, 0.3085375387, 0.0, 0.0].into_iter().enumerate() {
        assert_close(below[at], right, 1e-6);
        assert_close(above[at], 1.0 - right, 1e-6);
    }
}

/// One query alone is summed term by term, and many are interpolated.
#[test]
fn tails_add_up_to_one_and_quantiles_invert_them() {
    let points = mapped(&clusters(150, 1, 4), |_, x| x.clamp(-3.0, 4.0));
    let scales = Vec::from_iter((0..150).map(|row| 0.3 + f64::from(row % 5)));
    let queries = line(&Vec::from_iter((0..400).map(|at| f64::from(at) / 57.0 - 3.0)));
    let shares = [1e-9, 0.01, 0.5, 0.7, 1.0 - 1e-9];
    let options = Options::new();
    for &kernel in Kernel::DENSITIES {
        for domain in [Domain::Free, support(-3.0, 4.0), period(-3.0, 4.0)] {
            let builder = KernelDensity::builder(0.2).kernel(kernel).domain(domain).scales(&scales);
            let estimate = builder.build(&points).unwrap();
            let below = estimate.cdf(&queries, &options).unwrap().values;
            let above = estimate.sf(&queries, &options).unwrap().values;
            below
                .iter()
                .zip(above)
                .for_each(|(below, above)| assert_close(below + above, 1.0, 1e-6));
            for at in [1, 77, 301] {
                let alone = estimate.cdf(&line(&queries.coordinates()[at..=at]), &options).unwrap();
                assert_close(below[at], alone.values[0], 2e-6);
            }

            let quantiles = line(&estimate.quantiles(&shares, &options).unwrap());
            let below = estimate.cdf(&quantiles, &options).unwrap().values;
            let above = estimate.sf(&quantiles, &options).unwrap().values;
            for (at, share) in shares.into_iter().enumerate() {
                assert_close(below[at], share, 2e-6);
                assert_close(above[at], 1.0 - share, 2e-6);
            }
        }
    }
}

#[test]
fn the_extreme_quantiles_are_the_ends() {
    let ends = |kernel: Kernel, domain: Domain| {
        let estimate =
            KernelDensity::builder(1.0).kernel(kernel).domain(domain).build(&line(&[2.0, 5.0]));
        estimate.unwrap().quantiles(&[0.0, 1.0], &Options::new()).unwrap()
    };
    assert_eq!(ends(Kernel::Gaussian, support(0.0, f64::INFINITY)), [0.0, f64::INFINITY]);
    assert_eq!(ends(Kernel::Linear, Domain::Free), [1.0, 6.0]);
}
