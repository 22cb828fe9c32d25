//! Numbers that carry a unit, such as `5.0 min`, `12%` and `$1,200`.

const CURRENCIES: [char; 4] = ['$', '€', '£', '¥'];
/// In characters. What is longer is a remark.
const LONGEST_UNIT: usize = 8;

/// The number, still as text, and its unit.
pub fn split(cell: &str) -> Option<(String, &str)> {
    let unsigned = cell.strip_prefix(['-', '−']).unwrap_or(cell);
    if let Some(amount) = unsigned.strip_prefix(CURRENCIES) {
        let sign = &cell[..cell.len() - unsigned.len()];
        let currency = &unsigned[..unsigned.len() - amount.len()];
        return Some((format!("{sign}{}", amount.trim_start()), currency));
    }
    let starts_unit = |symbol: char| {
        symbol.is_alphabetic() || "%‰°".contains(symbol) || CURRENCIES.contains(&symbol)
    };
    // An `e` between digits starts an exponent.
    let is_exponent = |at: usize| {
        let exponent = cell[at..].strip_prefix(['e', 'E']).unwrap_or_default();
        exponent.trim_start_matches(['+', '-']).starts_with(|symbol: char| symbol.is_ascii_digit())
    };
    let (start, _) = cell.char_indices().find(|&(at, s)| starts_unit(s) && !is_exponent(at))?;
    let (number, unit) = (cell[..start].trim_end(), &cell[start..]);
    let is_unit = unit.chars().count() <= LONGEST_UNIT
        && !unit.contains(' ')
        && unit.matches(|symbol: char| symbol.is_ascii_digit()).count() <= 1;
    (is_unit && !number.is_empty()).then(|| (number.to_owned(), unit))
}
