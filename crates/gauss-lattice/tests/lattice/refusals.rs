//! Bad input gets an error that names its place and cause.

use gauss_lattice::Lattice;

#[test]
fn a_lattice_refuses_what_it_cannot_meet() {
    let refusal =
        |bandwidths: &[f64], rtol| Lattice::new(bandwidths, rtol).unwrap_err().to_string();
    assert_eq!(refusal(&[], 0.1), "a lattice has 1 to 5 dimensions, not 0");
    assert_eq!(refusal(&[1.0; 6], 0.1), "a lattice has 1 to 5 dimensions, not 6");
    assert_eq!(refusal(&[1.0, 0.0], 0.1), "axis 1: the bandwidth is 0.0, not from 1e-300 to 1e300");
    assert_eq!(
        refusal(&[1.0; 4], 1e-9),
        "the tolerance is 1e-9; in 4 dimensions it must be from 1e-8 to below 1"
    );
    for rtol in [0.0, 1.0, f64::NAN] {
        assert!(refusal(&[1.0], rtol).starts_with("the tolerance is"));
    }
}

#[test]
fn a_plan_refuses_bad_points_and_weights() {
    let lattice = Lattice::new(&[1.0; 2], 0.01).unwrap();
    let good: [&[f64]; 2] = [&[0.0, 1.0], &[0.0, 1.0]];
    let refusal = |references: &[&[f64]], queries: &[&[f64]]| {
        lattice.plan(references, queries).unwrap_err().to_string()
    };
    assert_eq!(refusal(&good[..1], &good), "expected 2 columns, found 1");
    assert_eq!(refusal(&good, &[&[0.0], &[]]), "expected 1 points on an axis, found 0");
    assert_eq!(
        refusal(&[&[0.0, 1.0], &[0.0, f64::INFINITY]], &good),
        "reference 1, axis 1: the coordinate is inf, which is not finite"
    );
    assert_eq!(
        refusal(&good, &[&[f64::NAN], &[0.0]]),
        "query 0, axis 0: the coordinate is NaN, which is not finite"
    );

    let plan = lattice.plan(&good, &good).unwrap();
    assert_eq!(plan.sum(&[1.0]).unwrap_err().to_string(), "expected 2 weights, found 1");
    for weight in [-1e-320, f64::NAN, f64::INFINITY] {
        let message = plan.sum(&[1.0, weight]).unwrap_err().to_string();
        assert!(message.starts_with("reference 1: the weight is"), "{message}");
    }
    assert!(plan.sum(&[1.0, -0.0]).is_ok());
}
