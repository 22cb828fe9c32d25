use crate::sandbox::{Sandbox, assert_close, columns, scatter};

/// At each row of `queries`, over Old Faithful's two columns.
fn brute_force(sandbox: &Sandbox, queries: &[Vec<f64>], h: [f64; 2]) -> Vec<f64> {
    let points = columns(&sandbox.read("faithful.csv"));
    let term = |q: usize, r: usize| {
        let squares = [0, 1].map(|axis| ((queries[axis][q] - points[axis][r]) / h[axis]).powi(2));
        (-0.5 * (squares[0] + squares[1])).exp()
    };
    (0..queries[0].len()).map(|q| (0..points[0].len()).map(|r| term(q, r)).sum()).collect()
}

#[test]
fn a_sweep_has_a_column_for_each_bandwidth_and_the_same_bits_in_either_format() {
    let sandbox = Sandbox::with(&[]);
    let call = "sum faithful.csv --bandwidth 2 --bandwidth 0.2,5";
    let csv = sandbox.run(call);
    assert!(csv.starts_with("sum_h=2,sum_h=0.2x5\n"));
    let points = columns(&sandbox.read("faithful.csv"));
    for (sums, h) in columns(&csv).iter().zip([[2.0, 2.0], [0.2, 5.0]]) {
        assert_close(sums, &brute_force(&sandbox, &points, h), 1e-6);
    }
    assert_eq!(sandbox.run(&format!("{call} --output out.npy")), "");
    assert_eq!(sandbox.read_array("out.npy"), (vec![272, 2], columns(&csv)));
    sandbox.run("sum faithful.csv --bandwidth 2 --output out.npy");
    assert_eq!(sandbox.read_array("out.npy"), (vec![272], columns(&csv)[..1].to_vec()));
}

#[test]
fn a_grid_names_its_points_and_has_the_last_axis_fastest() {
    let sandbox = Sandbox::with(&[]);
    let csv = sandbox.run("sum faithful.csv -b 0.5,5 --grid 3 --range -1:5,50:90");
    assert!(csv.starts_with("eruptions,waiting,sum\n"));
    let grid = columns(&csv);
    assert_eq!(grid[0], [-1.0, -1.0, -1.0, 2.0, 2.0, 2.0, 5.0, 5.0, 5.0]);
    assert_eq!(grid[1], [50.0, 70.0, 90.0].repeat(3));
    assert_close(&grid[2], &brute_force(&sandbox, &grid, [0.5, 5.0]), 1e-6);
}

#[test]
fn known_values() {
    let sandbox = Sandbox::with(&[
        ("zero", "0"),
        ("ten", "10"),
        ("near", "0\n10"),
        ("far", "0\n100"),
        ("signed", "x,w\n0,1\n1,-1"),
        ("weights", "2\n3"),
    ]);
    for (call, expected) in [
        ("zero --queries ten", &[1.92874985e-22][..]),
        ("near --leave-one-out", &[1.92874985e-22; 2]),
        ("far --leave-one-out --log", &[-5000.0; 2]),
        ("signed --weight-column w --queries zero", &[0.393469340]),
        ("far --weights weights", &[2.0, 3.0]),
        ("far --weights signed --weight-column W", &[1.0, -1.0]),
    ] {
        assert_close(&sandbox.columns(&format!("sum -b 1 --rtol 1e-9 {call}"))[0], expected, 5e-9);
    }
}

#[test]
fn query_columns_are_matched_by_name_or_else_by_place() {
    let sandbox = Sandbox::with(&[
        ("named", "id; WAITING ;Eruptions\n7;80;4,5\n8;50;2\n"),
        ("bare", "4.5 80\n2 50\n"),
        ("none", "eruptions,waiting\n"),
    ]);
    let expected = brute_force(&sandbox, &[vec![4.5, 2.0], vec![80.0, 50.0]], [0.5, 5.0]);
    for rest in
        ["-b 0.5,5 --queries named", "-b 0.5,5 --queries bare", "-b 5,0.5 -c 2,1 --queries named"]
    {
        assert_close(&sandbox.columns(&format!("sum faithful.csv {rest}"))[0], &expected, 1e-6);
    }
    assert_eq!(sandbox.run("sum faithful.csv -b 1 --queries none"), "sum\n");
}

#[test]
fn skipped_rows_keep_their_places() {
    let sandbox = Sandbox::with(&[("gaps", "x,w\nNA,1\n0,2\n1,\noops,1\n100,3\n,4\n")]);
    let (call, gap) = ("sum gaps -b 1 --weight-column w --skip-missing", f64::NAN);
    assert_close(&sandbox.columns(call)[0], &[gap, 2.0, gap, gap, 3.0, gap], 1e-6);
    sandbox.run(&format!("{call} --queries gaps --output out.npy"));
    let expected = [gap, 2.0, 2.0 * (-0.5f64).exp(), gap, 3.0, gap];
    assert_close(&sandbox.read_array("out.npy").1[0], &expected, 1e-6);
}

#[test]
fn flags_settle_what_a_table_leaves_open() {
    let sandbox = Sandbox::with(&[
        ("commas", "x\ty\n1,500\t0\n2,500\t0\n"),
        ("years", "Rainfall\n2020 2021\n0.5 0\n1.5 0\n"),
        ("hashes", "id,x\n#1,0\n#2,1\n"),
    ]);
    let apart_by_one = [1.0 + (-0.5f64).exp(); 2];
    for call in [
        "commas -b 1 --decimal comma",
        "commas -b 1000 --decimal point",
        "years -b 1 --skip-lines 1 --header",
        "hashes -b 1 --no-comments",
    ] {
        assert_close(&sandbox.columns(&format!("sum {call}"))[0], &apart_by_one, 1e-6);
    }
}

#[test]
fn standard_input_and_the_number_of_threads_change_no_bit() {
    let sandbox = Sandbox::with(&[]);
    sandbox.write_array("points.npy", 2, &scatter(40_000));
    let expected = sandbox.run("sum points.npy -b 0.05 --rtol 0.01 --threads 1");
    let bytes = std::fs::read(sandbox.path("points.npy")).unwrap();
    assert!(
        sandbox.feed("sum - -b 0.05 --rtol 0.01 --threads 3", &bytes).stdout == expected.as_bytes()
    );
}
