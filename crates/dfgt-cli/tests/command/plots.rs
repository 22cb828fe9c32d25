//! What `dfgt plot` decides.

use std::f64::consts::TAU;

use serde_json::{Value, json};

use crate::sandbox::{Sandbox, assert_close, assert_snapshot, scatter};

fn normals(count: usize) -> Vec<f64> {
    let normal = |pair: &[f64]| (-2.0 * pair[0].ln()).sqrt() * (TAU * pair[1]).cos();
    scatter(2 * count).chunks(2).map(normal).collect()
}

/// A folder with `t.csv`, whose rows are each made from their index and two normal numbers.
fn table(header: &str, rows: usize, row: impl Fn(usize, f64, f64) -> String) -> Sandbox {
    let normals = normals(2 * rows);
    let rows = normals.chunks(2).enumerate().map(|(index, z)| row(index, z[0], z[1]) + "\n");
    Sandbox::with(&[("t.csv", &format!("{header}\n{}", String::from_iter(rows)))])
}

/// Draws `t.csv` as `t.svg`.
#[track_caller]
fn plot(sandbox: &Sandbox, flags: &str) -> Value {
    serde_json::from_str(&sandbox.run(&format!("plot t.csv -o t.svg --json {flags}"))).unwrap()
}

#[track_caller]
fn assert_within(value: &Value, low: f64, high: f64) {
    assert!((low..=high).contains(&value.as_f64().unwrap()), "{value} is not in {low}..{high}");
}

#[test]
fn only_quantities_and_complete_rows_are_drawn() {
    let header = "Sample Number,name,zip,year,site,mass,sex,length,sparse";
    let sandbox = table(header, 200, |row, a, b| {
        let mass = if row % 50 == 7 { "NA".into() } else { (40.0 + a).to_string() };
        let sparse = if row % 9 == 0 { (a * b).to_string() } else { String::new() };
        let (zip, year) = (10_000 + row * row % 977, 1990 + row % 17);
        format!("{},p{row},{zip},{year},3,{mass},{},{},{sparse}", row + 1, row % 2, 20.0 + b)
    });
    let found = plot(&sandbox, "");
    assert_eq!(found["columns"], json!(["mass", "length"]));
    assert_eq!((&found["rows"], &found["dropped"]), (&json!(196), &json!(4)));
    assert_snapshot!(sandbox.transcript(&["plot t.csv"]));
    assert_eq!(plot(&sandbox, "-c year")["columns"], json!(["year"]));
}

#[test]
fn of_many_columns_the_first_few_are_drawn_and_have_no_peak() {
    let sandbox =
        table("a,b,c,d,e", 40, |_, a, b| format!("{a},{b},{},{},{}", a * b, a.sin() + b, a - b));
    let found = plot(&sandbox, "");
    assert_eq!((&found["columns"], &found["peak"]), (&json!(["a", "b", "c", "d"]), &Value::Null));
}

#[test]
fn a_map_has_longitude_across_and_is_whole_across_the_date_line() {
    let sandbox = table("depth,Lat,Lon", 500, |row, a, b| {
        format!("{row}.5,{},{}", 3.0 * b - 17.0, (3.0 * a).rem_euclid(360.0) - 180.0)
    });
    let found = plot(&sandbox, "");
    assert_eq!(found["columns"], json!(["Lon", "Lat"]));
    let [west, east] = [0, 1].map(|end| found["range"][0][end].as_f64().unwrap());
    assert!(east - west < 40.0 && (west.midpoint(east).abs() - 180.0).abs() < 3.0, "{found}");
    assert_within(&found["bandwidth"][0], 0.7, 1.5);
    assert!(sandbox.read("t.svg").contains("175°W"));
    assert_eq!(plot(&sandbox, "--no-sphere")["sphere"], false);
}

#[test]
fn the_bulk_fills_the_view_and_the_peak_is_the_estimates_own() {
    let sandbox = table("x", 300, |row, a, _| if row == 9 { "1e5".into() } else { a.to_string() });
    let found = plot(&sandbox, "");
    assert_within(&found["range"][0][0], -6.0, -2.0);
    assert_within(&found["range"][0][1], 2.0, 6.0);
    assert_within(&found["peak"]["density"], 0.33, 0.45);
    assert_eq!(found["outside"], 1);
    assert!(sandbox.read("t.svg").contains("1 row (0.33%)"));

    // `density` shows every row, so its picture has to widen the kernel.
    let fine = sandbox.columns("density t.csv -b 0.3 --grid 4001 --range -2:2");
    let highest = fine[1].iter().copied().fold(0.0, f64::max);
    let summary = sandbox.run("density t.csv -b 0.3 --plot t.png");
    assert!(summary.contains(&format!("peak       {highest:.3} at")), "{summary}");
    for flags in ["-b 0.3", "-b 0.3 --range -1e5:1e5"] {
        assert_close(
            &[plot(&sandbox, flags)["peak"]["density"].as_f64().unwrap()],
            &[highest],
            1e-4,
        );
    }
}

#[test]
fn a_quantity_that_piles_up_at_zero_stops_there() {
    let sandbox = table("x", 1000, |_, a, b| ((a * a + b * b) / 2.0).to_string());
    let found = plot(&sandbox, "");
    assert_eq!((&found["range"][0][0], &found["axes"]), (&json!(0.0), &json!(["linear"])));
    assert_within(&found["peak"]["density"], 0.8, 1.2);
    assert_within(&found["peak"]["at"][0], 0.0, 0.15);
    assert_within(&plot(&sandbox, "--support :")["range"][0][0], -2.0, -0.01);
}

#[test]
fn a_quantity_that_spans_decades_gets_a_logarithmic_axis() {
    let sandbox = table("x", 1000, |_, a, _| 10f64.powf(2.0 + a).to_string());
    let found = plot(&sandbox, "");
    assert_eq!(found["axes"], json!(["log"]));
    assert_within(&found["peak"]["at"][0], 30.0, 300.0);
    assert_eq!(plot(&sandbox, "--axes linear")["axes"], json!(["linear"]));
    assert!(sandbox.transcript(&["density t.csv -b 5 --grid 512"]).contains("too coarse"));
    assert!(
        !sandbox.transcript(&["density t.csv -b 5 --grid 512 --range 0:900"]).contains("warning")
    );
}

#[test]
fn widths_adapt_to_a_den_and_its_range_but_not_to_a_bell() {
    let den = table("x,y", 600, |row, a, b| {
        let spread = if row % 5 < 3 { 15.0 } else { 2000.0 };
        format!("{},{}", 4e5 + spread * a, 6e6 + spread * b)
    });
    let found = plot(&den, "");
    assert_eq!(found["adaptive"], true);
    assert_within(&found["range"][0][1], 4e5 + 3000.0, 4e5 + 15_000.0);
    assert_eq!(plot(&den, "--no-adaptive")["adaptive"], false);
    assert_eq!(plot(&table("x,y", 600, |_, a, b| format!("{a},{b}")), "")["adaptive"], false);
}

#[test]
fn whole_numbers_make_no_comb() {
    let found = plot(&table("x", 5000, |_, a, _| (20.0 + 2.0 * a).round().to_string()), "");
    assert_within(&found["bandwidth"][0], 0.6, 1.0);
    let decimals = |row: usize| usize::from(row.is_multiple_of(50));
    let mostly = table("x", 5000, |row, a, _| format!("{:.*}", decimals(row), 20.0 + 2.0 * a));
    assert_within(&plot(&mostly, "")["bandwidth"][0], 0.6, 1.0);
}

#[test]
fn dates_are_drawn_if_there_is_nothing_else() {
    let sandbox = table("when,who", 300, |row, a, _| {
        format!("2024-03-{:02} {:02}:30,p{row}", (15.0 + 4.0 * a).clamp(1.0, 31.0) as u32, row % 24)
    });
    let (march_1, day) = (1_709_251_200.0, 86_400.0);
    let found = plot(&sandbox, "");
    assert_within(&found["peak"]["at"][0], march_1 + 11.0 * day, march_1 + 17.0 * day);
    assert!(sandbox.read("t.svg").contains("2024-03-"));
    assert!(!sandbox.transcript(&["plot t.csv"]).contains("warning"));
    let found = plot(&sandbox, "-b 6h --range 2024-03-01:2024-03-11");
    assert_eq!(found["bandwidth"], json!([day / 4.0]));
    assert_eq!(found["range"], json!([[march_1, march_1 + 10.0 * day]]));
}

#[test]
fn each_group_has_its_own_estimate_and_a_line_in_the_legend() {
    let sandbox = table("kind,x,y", 300, |row, a, b| match row % 3 {
        0 => format!("far,{},{b}", a + 10.0),
        _ => format!("near,{a},{b}"),
    });
    for flags in ["--by kind -c x", "--by kind"] {
        let groups = &plot(&sandbox, flags)["groups"];
        assert_eq!((&groups[0]["name"], &groups[0]["rows"]), (&json!("far"), &json!(100)));
        assert_within(&groups[0]["peak"]["at"][0], 9.0, 11.0);
        assert_within(&groups[1]["peak"]["at"][0], -1.0, 1.0);
        assert!(sandbox.read("t.svg").contains("near (200)"));
    }
}

#[test]
fn contours_enclose_their_shares_of_one_kernel() {
    let sandbox = Sandbox::with(&[("t.csv", "x,y\n0,0\n")]);
    plot(&sandbox, "-c x,y -b 1 --range -4:4");
    let svg = sandbox.read("t.svg");
    let document = roxmltree::Document::parse(&svg).unwrap();
    let panel = document.descendants().find(|node| node.has_tag_name("image")).unwrap();
    let unit = panel.attribute("width").unwrap().parse::<f64>().unwrap() / 8.0;
    let contours =
        document.descendants().filter(|node| node.attribute("stroke") == Some("#D95F02"));
    let radii = contours.map(|line| {
        let corners = line.attribute("points").unwrap().split_whitespace();
        let across =
            corners.map(|corner| corner.split(',').next().unwrap().parse::<f64>().unwrap());
        let (left, right) = (across.clone().reduce(f64::min), across.reduce(f64::max));
        (right.unwrap() - left.unwrap()) / 2.0 / unit
    });
    let shares = Vec::from_iter(radii.map(|radius| 1.0 - (-radius * radius / 2.0).exp()));
    assert_close(&shares, &[0.5, 0.95], 0.012);
}

#[test]
fn a_table_of_counts_is_the_table_with_its_rows_repeated() {
    let count = |row: usize| 30 - row.abs_diff(10).pow(2) / 4;
    let counted = table("age,count", 20, |row, _, _| format!("{},{}", 20 + row, count(row)));
    let expanded = table("age", 20, |row, _, _| format!("{}\n", 20 + row).repeat(count(row)));
    let peak = |found: Value| found["peak"]["density"].as_f64().unwrap();
    assert_close(&[peak(plot(&counted, ""))], &[peak(plot(&expanded, ""))], 1e-3);
}

#[test]
fn a_picture_is_named_after_its_table_and_replaces_nothing() {
    let sandbox = Sandbox::with(&[("faithful.png", "old")]);
    assert_eq!(sandbox.run("plot faithful.csv -c 1"), "faithful-2.png\n");
    assert_eq!(sandbox.read("faithful.png"), "old");
    assert_eq!(sandbox.feed("plot -", b"1.5\n2.5\n7\n").stdout, b"plot.png\n");
    assert_eq!(sandbox.names(), ["faithful-2.png", "faithful.csv", "faithful.png", "plot.png"]);
}

#[test]
fn an_array_with_a_point_in_each_column_is_noticed() {
    let sandbox = Sandbox::with(&[]);
    sandbox.write_array("wide.npy", 500, &normals(1000));
    assert!(sandbox.run("plot wide.npy --json").contains("\"rows\":500"));
    let said = sandbox.transcript(&["sum wide.npy -b 1 -o out.npz"]);
    assert!(
        said.contains("save the transpose") && said.contains("out.npz gets plain text"),
        "{said}"
    );
}

#[test]
fn refusals_leave_no_file() {
    let sandbox = Sandbox::with(&[
        ("words", "name,kind\na,b\nc,d\n"),
        ("constant", "x\n1\n1\n1\n"),
        ("doubt", "when\n01/02/2024\n03/04/2024\n"),
        ("signed", "x\n-1.5\n2\n30\n"),
    ]);
    let before = sandbox.names();
    assert_snapshot!(sandbox.transcript(&[
        "plot words",
        "plot constant",
        "plot doubt",
        "plot signed --axes log",
        "plot signed --by x",
        "plot signed --by kind",
        "plot signed --sheet 2",
        "plot signed -o out.pdf",
    ]));
    assert_eq!(sandbox.names(), before);
}

#[test]
fn unreadable_cells_are_named() {
    let sandbox =
        table("x", 50, |row, a, _| if row % 20 == 9 { "<0.1".into() } else { a.to_string() });
    assert!(sandbox.transcript(&["plot t.csv"]).contains("3 unreadable cells, such as \"<0.1\""));
}

#[test]
fn a_heap_of_zeros_is_stated() {
    let sandbox =
        table("rain", 200, |row, a, _| if row % 2 == 0 { "0".into() } else { a.exp().to_string() });
    plot(&sandbox, "");
    assert!(sandbox.read("t.svg").contains("exactly 0 in 50%"));
}

#[test]
fn clock_times_written_as_numbers_wrap_at_midnight() {
    let sandbox = table("dep_time", 500, |_, a, _| {
        let minutes = (90.0 * a).rem_euclid(1440.0) as u32;
        (minutes / 60 * 100 + minutes % 60).to_string()
    });
    let found = plot(&sandbox, "");
    let [start, end] = [0, 1].map(|end| found["range"][0][end].as_f64().unwrap() / 3600.0);
    assert!(end - start < 16.0 && sandbox.read("t.svg").contains("00:00"), "{found}");
}

#[test]
fn popular_values_keep_their_modes() {
    let seats = [20, 55, 55, 55, 55, 80, 95, 140, 140, 140, 149, 149, 178, 182, 182, 200, 330, 379];
    let sandbox = table("seats", 3000, |row, a, _| match row % 100 {
        0 => (150.0 + 40.0 * a).round().to_string(),
        _ => seats[row % seats.len()].to_string(),
    });
    assert_within(&plot(&sandbox, "")["bandwidth"][0], 5.0, 25.0);
}
