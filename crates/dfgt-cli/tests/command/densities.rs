use crate::sandbox::{Sandbox, assert_close};

#[test]
fn known_values() {
    let sandbox = Sandbox::with(&[
        ("zero", "0"),
        ("far", "1000"),
        ("three", "0\n1\n2"),
        ("shifted", "1700000000000\n1700000000001\n1700000000002"),
        ("weighted", "x,w\n0,3\n1,1"),
    ]);
    for (call, expected) in [
        ("zero -b 1 --queries far --log", -500000.918939),
        ("three -b 1e-5", 13298.0760),
        ("shifted -b 1", 0.231634657),
        ("weighted -b 1 --weight-column w", 0.359699391),
        ("weighted -b 1 --weight-column w --leave-one-out", 0.241970725),
        ("zero -b 2 --kernel epanechnikov", 0.375),
        ("zero -b 2 --kernel tophat --queries far", 0.0),
    ] {
        let values = sandbox.columns(&format!("density --rtol 1e-9 {call}"));
        assert_close(&values[0][..1], &[expected], 5e-9);
    }
    assert_eq!(
        sandbox.run("density zero -b 2 -k tophat --queries far --log"),
        "log_density\n-inf\n"
    );
}

#[test]
fn a_sum_takes_every_kernel() {
    let sandbox = Sandbox::with(&[("zero", "0"), ("one", "1")]);
    for (kernel, expected) in [
        ("gaussian", (-0.125f64).exp()),
        ("epanechnikov", 0.75),
        ("tophat", 1.0),
        ("exponential", (-0.5f64).exp()),
        ("linear", 0.5),
        ("cosine", 0.5f64.sqrt()),
    ] {
        let sums = sandbox.columns(&format!("sum zero --queries one -b 2 --kernel {kernel}"));
        assert_close(&sums[0], &[expected], 1e-6);
    }
}

#[test]
fn a_grid_holds_all_the_mass() {
    let sandbox = Sandbox::with(&[]);
    let kernels = dfgt::Kernel::ALL.iter().map(|kernel| format!("-b 0.4,5 --kernel {kernel}"));
    for flags in kernels.chain(["--shape full".into()]) {
        let grid = sandbox.columns(&format!("density faithful.csv --grid 150 {flags}"));
        let cell = (grid[0][150] - grid[0][0]) * (grid[1][1] - grid[1][0]);
        assert_close(&[cell * grid[2].iter().sum::<f64>()], &[1.0], 2e-3);
    }
}

#[test]
fn the_default_is_what_the_bandwidth_command_prints() {
    let sandbox = Sandbox::with(&[]);
    let widths = sandbox.run("bandwidth faithful.csv");
    assert_eq!(
        sandbox.run("density faithful.csv"),
        sandbox.run(&format!("density faithful.csv -b {widths}"))
    );
}

#[test]
fn a_sweep_mixes_numbers_and_methods_over_shared_queries() {
    let sandbox = Sandbox::with(&[("queries", "2\n4.5\n")]);
    let call = "density faithful.csv -c eruptions --queries queries --log";
    let sweep = sandbox.run(&format!("{call} -b 0.3 -b scott"));
    assert!(sweep.starts_with("log_density_h=0.3,log_density_h=scott\n"));
    for (column, h) in crate::sandbox::columns(&sweep).iter().zip([0.3, 0.371974]) {
        assert_close(column, &sandbox.columns(&format!("{call} -b {h}"))[0], 1e-5);
    }
}
