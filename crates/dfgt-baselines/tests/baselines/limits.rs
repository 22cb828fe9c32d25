use std::time::Instant;

use dfgt_baselines::{Error, Fft, Fgt, Ifgt, Limits, Method, Naive, Problem, synthetic};
use spatial_tree::Points;

#[test]
fn grids_over_the_cap_are_refused_before_they_are_allocated() {
    for dim in [9, 400] {
        let points = synthetic::normal(100, dim, 1).unwrap();
        let (problem, limits) = (Problem::new(&points, 0.01).unwrap(), Limits::default());
        assert!(matches!(Fft::new(&problem, 16, 1e-3, &limits), Err(Error::Memory { .. })));
        assert!(matches!(Fgt::new(&problem, 1e-3, &limits), Err(Error::Memory { .. })));
    }
}

#[test]
fn ifgt_says_when_no_parameters_serve() {
    let points = synthetic::normal(6000, 2, 1).unwrap();
    let ifgt = Ifgt::new(&Problem::new(&points, 1e-6).unwrap(), 1e-3, &Limits::default());
    assert_eq!(ifgt.unwrap_err(), Error::Unreachable);
}

#[test]
fn every_method_heeds_the_deadline_and_checks_its_queries() {
    let points = synthetic::normal(100, 2, 1).unwrap();
    let (problem, limits) = (Problem::new(&points, 1.0).unwrap(), Limits::default());
    let methods: [&dyn Method; 4] = [
        &Naive::new(&problem, 1e-3).unwrap(),
        &Fft::new(&problem, 16, 1e-3, &limits).unwrap(),
        &Fgt::new(&problem, 1e-3, &limits).unwrap(),
        &Ifgt::new(&problem, 1e-3, &limits).unwrap(),
    ];
    let expired = Limits { deadline: Some(Instant::now()), ..limits };
    for method in methods {
        let sum = |values: &[f64], dim| method.sum(&Points::new(values, dim).unwrap(), &limits);
        assert_eq!(method.sum(&points, &expired), Err(Error::Deadline));
        assert_eq!(sum(&[0.0, 0.0, 0.0, 99.0], 2), Err(Error::Outside { row: 1 }));
        assert!(matches!(sum(&[0.0], 1), Err(Error::Argument { .. })));
        assert_eq!(sum(&[], 2), Ok(Vec::new()));
    }
}

#[test]
fn bad_arguments_are_named() {
    let points = synthetic::normal(10, 2, 1).unwrap();
    let message = Problem::new(&points, -1.0).unwrap_err().to_string();
    assert_eq!(message, "the bandwidth is -1e0, but must be from 1e-100 to 1e100");
    let message =
        Naive::new(&Problem::new(&points, 1.0).unwrap(), f64::NAN).unwrap_err().to_string();
    assert_eq!(message, "the tolerance is NaN, but must be above 0 and below 1");
}
