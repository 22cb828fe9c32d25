use serde_json::Value;

use crate::sandbox::{Sandbox, assert_close};

fn choose(sandbox: &Sandbox, flags: &str) -> Value {
    serde_json::from_str(&sandbox.run(&format!("bandwidth --json {flags}"))).unwrap()
}

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect()
}

#[test]
fn old_faithful() {
    let sandbox = Sandbox::with(&[]);
    for (flags, widths, rtol, score) in [
        ("-c eruptions", &[0.102627][..], 0.01, Some(-0.4284678)),
        ("-c eruptions --method likelihood", &[0.102679], 0.01, Some(-0.9955629)),
        ("-c eruptions --method scott", &[0.371974], 2e-6, None),
        ("-c eruptions --method silverman", &[0.394004], 2e-6, None),
        ("-c waiting", &[2.639415], 0.01, Some(-0.0251875)),
    ] {
        let found = choose(&sandbox, &format!("faithful.csv {flags}"));
        assert_close(&numbers(&found["bandwidth"]), widths, rtol);
        assert_close(found["score"].as_f64().as_slice(), score.as_slice(), 1e-3);
    }
}

#[test]
fn every_shape_lists_a_width_for_each_column() {
    let sandbox = Sandbox::with(&[]);
    let diagonal = choose(&sandbox, "faithful.csv");
    assert_close(
        &numbers(&diagonal["bandwidth"]),
        &[1.141371, 13.594974].map(|s| 0.155304 * s),
        0.01,
    );
    let isotropic =
        numbers(&choose(&sandbox, "faithful.csv -m scott --shape isotropic")["bandwidth"]);
    assert_eq!(isotropic, [isotropic[0]; 2]);
    let full = choose(&sandbox, "faithful.csv -m scott --shape full");
    let factor = 272f64.powf(-1.0 / 6.0);
    assert_close(&numbers(&full["bandwidth"]), &[1.141371, 13.594974].map(|s| factor * s), 1e-6);
    assert_close(
        &numbers(&full["covariance"][0]),
        &[1.302728, 13.977808].map(|c| factor * factor * c),
        1e-6,
    );
}

#[test]
fn warnings_name_the_column() {
    let found = choose(&Sandbox::with(&[]), "faithful.csv -c waiting --method likelihood");
    assert_close(&numbers(&found["bandwidth"]), &[2.2553], 0.01);
    let warnings = found["warnings"].as_array().unwrap();
    assert!(
        warnings.iter().any(|warning| warning.as_str().unwrap().contains("\"waiting\" is rounded"))
    );
}

#[test]
fn weights_reach_the_choice() {
    let sandbox = Sandbox::with(&[("weighted", "x,w\n0,1\n2,1\n90,0\n")]);
    let found = choose(&sandbox, "weighted --weight-column w --method scott");
    assert_close(&numbers(&found["bandwidth"]), &[2f64.powf(0.3)], 1e-12);
}

#[test]
fn a_kernel_that_least_squares_does_not_serve_gets_auto() {
    let sandbox = Sandbox::with(&[]);
    let named = choose(&sandbox, "faithful.csv --kernel tophat --method auto");
    assert_eq!(named["method"], "auto");
    assert_eq!(choose(&sandbox, "faithful.csv --kernel tophat"), named);
    assert_eq!(
        sandbox.run("density faithful.csv --kernel tophat"),
        sandbox.run("density faithful.csv --kernel tophat --bandwidth auto"),
    );
}

#[test]
fn counts_give_the_results_of_the_expanded_table() {
    let tallies = [(0.5, 3), (1.0, 1), (9.0, 0), (1.5, 7), (2.0, 4), (4.0, 1), (4.5, 2)];
    let counted = String::from_iter(tallies.map(|(x, count)| format!("{x},{count}\n")));
    let expanded = String::from_iter(tallies.map(|(x, count)| format!("{x}\n").repeat(count)));
    let sandbox = Sandbox::with(&[
        ("counted", &format!("x,n\n{counted}")),
        ("expanded", &format!("x\n{expanded}")),
    ]);
    let counted = "counted --weight-column n --counts";
    for method in ["auto", "lscv", "likelihood", "scott"] {
        let [found, right] =
            [counted, "expanded"].map(|file| choose(&sandbox, &format!("{file} -m {method}")));
        assert_close(&numbers(&found["bandwidth"]), &numbers(&right["bandwidth"]), 1e-6);
        assert_eq!(found["warnings"], right["warnings"]);
    }
    for call in ["sum -b 1", "density -b 1", "density -b scott --log"] {
        let [found, right] = [counted, "expanded"]
            .map(|file| sandbox.columns(&format!("{call} {file} --leave-one-out")).remove(0));
        assert_eq!(found.len(), tallies.len());
        let repeated =
            found.iter().zip(tallies).flat_map(|(&value, (_, count))| vec![value; count]);
        assert_close(&Vec::from_iter(repeated), &right, 3e-6);
    }
}
