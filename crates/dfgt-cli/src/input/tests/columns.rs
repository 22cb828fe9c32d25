//! Columns of dates, of times and of numbers with a unit.

use super::{column, read};
use crate::input::TableFormat;
use crate::input::dates::{DAY, HOUR};

/// 2024-03-25, at midnight.
const MONDAY: f64 = 1_711_324_800.0;

fn cells(cells: &[&str], format: &TableFormat) -> Result<Vec<f64>, String> {
    let rows = String::from_iter(cells.iter().map(|cell| format!("\"{cell}\",0.5\n")));
    column(format!("x,y\n{rows}"), "x", format).map_err(|failure| failure.to_string())
}

fn detected(texts: &[&str]) -> Result<Vec<f64>, String> {
    cells(texts, &TableFormat::default())
}

#[test]
fn spellings_of_a_date() {
    for (cell, hours) in [
        ("2024-03-25", 0.0),
        ("2024/3/25", 0.0),
        ("25.03.2024", 0.0),
        ("3/25/24", 0.0),
        ("25-Mar-24", 0.0),
        ("Monday, March 25th, 2024", 0.0),
        ("2024-03-25 13:30", 13.5),
        ("2024-03-25T13:30:00.000Z", 13.5),
        ("20240325T133000", 13.5),
        ("2024-03-25T13:30:00+05:30", 8.0),
        ("2024-03-25 13:30:00 -0800", 21.5),
        ("3/25/2024 1:30 PM", 13.5),
        ("3/25/2024 12:30 AM", 0.5),
        ("2024-03", -24.0 * 24.0),
    ] {
        let expected = vec![MONDAY + hours * HOUR; 2];
        assert_eq!(detected(&[cell; 2]).as_ref(), Ok(&expected), "{cell}");
        let alone = column(format!("x\n{cell}\n{cell}\n"), "x", &TableFormat::default());
        assert_eq!(alone.unwrap(), expected, "{cell}, alone");
    }
}

#[test]
fn the_column_or_a_flag_settles_which_of_day_and_month_is_first() {
    let (february_3, march_2) = (MONDAY - 51.0 * DAY, MONDAY - 23.0 * DAY);
    assert_eq!(detected(&["03/02/2024", "25/03/2024"]), Ok(vec![february_3, MONDAY]));
    assert_eq!(detected(&["03/02/2024", "03/25/2024"]), Ok(vec![march_2, MONDAY]));
    for doubtful in [["03/02/2024", "03/02/2024"], ["25/03/2024", "03/25/2024"]] {
        assert!(detected(&doubtful).unwrap_err().contains("--day-first or --month-first"));
    }
    let day_first = TableFormat { day_first: true, ..TableFormat::default() };
    let month_first = TableFormat { month_first: true, ..TableFormat::default() };
    assert_eq!(cells(&["03/02/2024"], &day_first), Ok(vec![february_3]));
    assert_eq!(cells(&["03/02/2024"], &month_first), Ok(vec![march_2]));
}

#[test]
fn a_day_that_never_was_is_dropped() {
    let days = ["2024-03-25", "2023-02-29", "2024-03-25", "2024-03-25", "2024-03-25", "NA"];
    assert_eq!(detected(&days), Ok(vec![MONDAY; 4]));
}

#[test]
fn times_of_day_and_units() {
    assert_eq!(detected(&["6:30", "11:00:36 pm"]), Ok(vec![6.5 * HOUR, 23.01 * HOUR]));
    assert_eq!(detected(&["5.0 min", "-2e1 min", "7min"]), Ok(vec![5.0, -20.0, 7.0]));
    assert_eq!(detected(&["$1,200", "-$3.50"]), Ok(vec![1200.0, -3.5]));
    assert_eq!(detected(&["12,5 %", "3 %"]), Ok(vec![12.5, 3.0]));
    // Neither is read as the other.
    assert_eq!(
        detected(&["5 min", "2 h"]).unwrap_err(),
        "input: every row has a missing or unreadable cell"
    );
    assert_eq!(read("wait\n5.0 min\n6.5 min\n").unwrap().coordinates, [5.0, 6.5]);
}

#[test]
fn a_row_of_units_may_have_a_dash() {
    let points = read("wait,ratio,speed\nmin,-,m/s\n1.5,2,3\n4,5,6\n").unwrap();
    assert_eq!(points.origin.axis_names(), ["wait", "ratio", "speed"]);
    assert_eq!(points.coordinates, [1.5, 2.0, 3.0, 4.0, 5.0, 6.0]);
}
