//! Old Faithful, whose scores are known from exact sums.

use dfgt::{Method, Points, Selection, Selector, Warning};

use crate::{assert_close, line, table};

fn faithful() -> Points<'static> {
    table(include_str!("../../../../data/faithful.csv"))
}

fn select(column: usize, method: Method) -> Selection {
    let values: Vec<f64> = faithful().rows().map(|row| row[column]).collect();
    Selector::new().method(method).select(&line(&values)).unwrap()
}

fn width(selection: &Selection) -> f64 {
    selection.bandwidth.widths(1)[0]
}

#[test]
fn cross_validation_finds_the_optimum_and_not_the_edge() {
    for (column, method, right_width, right_score) in [
        (0, Method::LeastSquares, 0.102627, -0.4284678),
        (0, Method::Likelihood, 0.102679, -0.9955629),
        (1, Method::LeastSquares, 2.639415, -0.0251875),
    ] {
        let selection = select(column, method);
        assert_close(width(&selection), right_width, 1e-4);
        assert!((selection.score.unwrap().value - right_score).abs() < 5e-8, "{selection:?}");
        assert_eq!(selection.method, method);
        let ties = matches!(selection.warnings.first(), Some(Warning::Ties { .. }));
        assert_eq!(ties, method == Method::LeastSquares);
    }
}

#[test]
fn rules() {
    for (method, right) in [(Method::Scott, 0.371974), (Method::Silverman, 0.394004)] {
        let selection = select(0, method);
        assert_close(width(&selection), right, 2e-6);
        assert_eq!((selection.score, selection.curve, selection.warnings), (None, vec![], vec![]));
    }
}

#[test]
fn both_columns() {
    let selection = dfgt::select_bandwidth(&faithful()).unwrap();
    assert_close(selection.factor, 0.155304, 1e-4);
    let widths = selection.bandwidth.widths(2);
    assert_close(widths[0] / selection.factor, 1.141371, 1e-6);
    assert_close(widths[1] / selection.factor, 13.594974, 1e-6);
}

#[test]
fn a_higher_peak_below_whole_minutes_is_passed_over() {
    let selection = select(1, Method::Likelihood);
    assert_close(width(&selection), 2.2553, 1e-4);
    assert_eq!(selection.warnings, [Warning::Rounded { column: 0, step: 1.0 }]);
    assert!(selection.warnings[0].to_string().contains("rounded to steps of about 1.0"));
}
