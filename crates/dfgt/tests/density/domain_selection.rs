//! Choosing a bandwidth on a domain, and for an adaptive estimate.

use dfgt::{
    ArcUnit, Domain, Error, KernelDensity, Method, Options, Points, Queries, Selector, Shape,
};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, Exp1, StandardNormal, StudentT};

use crate::domains::{SPHERE, period, support};
use crate::{assert_close, line, mapped};

const METHODS: [Method; 4] =
    [Method::Auto, Method::LeastSquares, Method::Likelihood, Method::Scott];

fn draws(
    distribution: impl Distribution<f64>,
    count: usize,
    dim: usize,
    seed: u64,
) -> Points<'static> {
    let values = ChaCha8Rng::seed_from_u64(seed).sample_iter(distribution).take(count * dim);
    Points::new(Vec::from_iter(values), dim).unwrap()
}

fn width(selector: Selector, points: &Points) -> f64 {
    selector.select(points).unwrap().bandwidth.widths(1)[0]
}

#[test]
fn a_cluster_across_a_seam_is_one_cluster() {
    let cloud = mapped(&draws(StandardNormal, 300, 2, 1), |_, x| 2.0 * x);
    let across = mapped(&cloud, |axis, x| if axis == 0 { x - 180_f64.copysign(x) } else { x });
    for method in METHODS {
        let selector = Selector::new().method(method).shape(Shape::Isotropic);
        let right = width(selector.clone(), &cloud);
        assert_close(width(selector.clone().domain(period(-180.0, 180.0)), &across), right, 0.02);
        assert_close(width(selector.clone().domain(SPHERE), &across), right, 0.02);
        let kilometres = width(selector.domain(Domain::Sphere(ArcUnit::Kilometre)), &across);
        assert_close(kilometres, 111.195 * right, 0.02);
    }
}

#[test]
fn a_cluster_on_a_pole_is_one_cluster() {
    let cloud = draws(StandardNormal, 500, 2, 2);
    let place = |at: &[f64]| [at[1].atan2(at[0]).to_degrees(), 90.0 - at[0].hypot(at[1])];
    let polar = Points::new(Vec::from_iter(cloud.rows().flat_map(place)), 2).unwrap();
    for method in METHODS {
        let selector = Selector::new().method(method).shape(Shape::Isotropic);
        assert_close(width(selector.clone().domain(SPHERE), &polar), width(selector, &cloud), 0.1);
    }
}

#[test]
fn a_limit_is_not_a_spike() {
    let (points, positive) = (draws(Exp1, 2000, 1, 3), support(0.0, f64::INFINITY));
    let selector = Selector::new().method(Method::Auto);
    let limited = width(selector.clone().domain(positive.clone()), &points);
    assert!(limited > 1.5 * width(selector, &points), "{limited}");
    let estimate = KernelDensity::builder(limited).domain(positive).build(&points).unwrap();
    assert!(estimate.density(&line(&[0.0]), &Options::new()).unwrap().values[0] > 0.8);
}

#[test]
fn scores_are_those_of_the_estimate_on_its_domain() {
    let points = mapped(&draws(Exp1, 60, 1, 4), |_, x| (0.2 * x).min(1.0));
    let grid = line(&Vec::from_iter((0..4000).map(|at| (f64::from(at) + 0.5) / 4000.0)));
    for domain in [support(0.0, 1.0), period(0.0, 1.0)] {
        for method in [Method::LeastSquares, Method::Likelihood] {
            let selection =
                Selector::new().method(method).domain(domain.clone()).select(&points).unwrap();
            let builder = KernelDensity::builder(&selection.bandwidth).domain(domain.clone());
            let estimate = builder.build(&points).unwrap();
            let mean = |queries: Queries, of: fn(f64) -> f64| {
                let values = estimate.density(queries, &Options::new().rtol(0.0)).unwrap().values;
                values.iter().copied().map(of).sum::<f64>() / values.len() as f64
            };
            let right = match method {
                Method::Likelihood => mean(Queries::LeaveOneOut, f64::ln),
                _ => mean((&grid).into(), |x| x * x) - 2.0 * mean(Queries::LeaveOneOut, |x| x),
            };
            assert_close(selection.score.unwrap().value, right, 1e-9);
        }
    }
}

#[test]
fn even_data_on_a_circle_end_the_search() {
    let points = line(&Vec::from_iter((0..50).map(f64::from)));
    for method in METHODS {
        assert!(width(Selector::new().method(method).domain(period(0.0, 50.0)), &points) > 3.0);
    }
    let selector = Selector::new().domain(period(0.0, 50.0));
    assert_eq!(selector.select(&line(&[1.0, 51.0])), Err(Error::TooFewDistinctPoints));
    let full = selector.shape(Shape::Full).select(&draws(StandardNormal, 9, 2, 1));
    assert_eq!(full, Err(Error::ObliqueLimit { axis: 0 }));
}

#[test]
fn an_adaptive_estimate_of_heavy_tails_beats_every_fixed_one() {
    let [fitted, held_out] = [5, 6].map(|seed| draws(StudentT::new(3.0).unwrap(), 1500, 1, seed));
    let likelihood = |width: f64, is_adaptive: bool| {
        let estimate = KernelDensity::builder(width).adaptive(is_adaptive).build(&fitted).unwrap();
        estimate.log_density(&held_out, &Options::new()).unwrap().values.iter().sum::<f64>()
    };
    let adaptive =
        likelihood(width(Selector::new().method(Method::Auto).adaptive(true), &fitted), true);
    for step in -12..8 {
        assert!(adaptive > likelihood(1.2_f64.powi(step), false), "{step}");
    }
}
