//! Finding the decimal mark.

use super::cell::Notation;
use super::records::{Record, Records};
use super::{Delimiter, Mark};
use crate::console::quote;

/// The search ends once this many cells can be read in one way only.
const ENOUGH_VOTES: usize = 1000;

/// Takes the mark that most cells need. Cells that need the other one are then faults.
pub fn detect(mut body: Records, given: Option<Mark>) -> Result<Notation, String> {
    if let Some(decimal) = given {
        return Ok(Notation { decimal, grouped: true });
    }
    let may_hold_comma = if body.delimiter == Delimiter::Comma { '"' } else { ',' };
    if !body.rest.contains(may_hold_comma) {
        return Ok(Notation { decimal: Mark::Point, grouped: false });
    }
    let (mut points, mut commas, mut grouped, mut doubt) = (0, 0, false, None);
    let mut record = Record::default();
    while points + commas < ENOUGH_VOTES && body.read(&mut record) {
        for cell in record.cells.iter().filter(|cell| cell.contains(['.', ','])) {
            match (Notation::POINT.parse(cell), Notation::COMMA.parse(cell)) {
                (Some(_), None) => points += 1,
                (None, Some(_)) => commas += 1,
                (Some(large), Some(small)) if doubt.is_none() && cell.contains(',') => {
                    let (line, cell) = (record.line, quote(cell));
                    doubt = Some(format!(
                        "line {line}: {cell} may mean {small} or {large}\n  \
                         --decimal comma or --decimal point settles it"
                    ));
                }
                _ => continue,
            }
            grouped |= cell.matches(['.', ',']).count() > 1;
        }
    }
    match doubt {
        Some(doubt) if points + commas == 0 => Err(doubt),
        _ => Ok(Notation {
            decimal: if commas > points { Mark::Comma } else { Mark::Point },
            grouped,
        }),
    }
}
