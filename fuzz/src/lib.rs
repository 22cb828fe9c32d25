//! The command's readers, compiled from its source since it has no library, and what must hold of
//! whatever they return.

#![allow(dead_code, reason = "the rest of the command is not here")]

#[path = "../../crates/dfgt-cli/src/console.rs"]
mod console;
#[path = "../../crates/dfgt-cli/src/failure.rs"]
mod failure;
#[path = "../../crates/dfgt-cli/src/input/mod.rs"]
pub mod input;

use input::{Points, Selection, TableFormat};

/// Reads `bytes` as points and as queries. Refusing them is always in order.
pub fn check(bytes: &[u8], format: &TableFormat, skip_missing: bool) {
    let read = || input::parse("input", bytes.to_vec(), format);
    let selection = Selection { skip_missing, ..Selection::default() };
    let Ok(points) = read().and_then(|sheet| Points::references(sheet, None, &selection)) else {
        return;
    };
    let origin = &points.origin;
    assert!(points.coordinates.iter().all(|value| value.is_finite()));
    assert_eq!(points.coordinates.len(), origin.points() * origin.dim());
    assert!(skip_missing || origin.dropped.is_empty());
    assert!(origin.place(origin.points() - 1).starts_with("input: "));
    if let Ok(queries) = read().and_then(|sheet| Points::queries(sheet, origin, skip_missing)) {
        assert_eq!(queries.coordinates, points.coordinates, "as its own queries");
    }
    assert_eq!(read_back(&points), points.coordinates, "as a clean table");
}

fn read_back(points: &Points) -> Vec<f64> {
    let names: Vec<String> = (0..points.origin.dim()).map(|axis| format!("x{axis}")).collect();
    let mut text = names.join(",");
    for point in points.coordinates.chunks(names.len()) {
        let cells: Vec<String> = point.iter().map(|value| format!("{value:?}")).collect();
        text += &format!("\n{}", cells.join(","));
    }
    let sheet = input::parse("clean", text.into_bytes(), &TableFormat::default());
    sheet.expect("a clean table is read").values
}
