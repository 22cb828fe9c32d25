//! What one cell holds.

use super::Mark;

pub const SPREADSHEET_ERRORS: [&str; 11] = [
    "#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!",
    "#ERROR!", "#WERT!",
];
const MISSING: [&str; 13] =
    ["", "na", "n/a", "n.a.", "<na>", "nan", "null", "none", "missing", "-", "--", "?", "."];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// A finite number in some notation.
    Number,
    /// Meant as a number, but not one to compute with: `inf`, `12%`, `<0.1`, `(79)`.
    Unreadable,
    Missing,
    Text,
}

/// How a file writes its numbers.
#[derive(Debug, Clone, Copy)]
pub struct Notation {
    pub decimal: Mark,
    /// Whether the other mark is known to group thousands.
    pub grouped: bool,
}

impl Notation {
    pub const POINT: Self = Self { decimal: Mark::Point, grouped: true };
    pub const COMMA: Self = Self { decimal: Mark::Comma, grouped: true };

    /// The cell's value, if it is a finite number.
    pub fn parse(self, cell: &str) -> Option<f64> {
        let plain = if self.decimal == Mark::Point { cell.parse().ok() } else { None };
        plain.or_else(|| self.respell(cell)).filter(|value: &f64| value.is_finite())
    }

    /// Rewrites the cell as Rust spells numbers, and parses that.
    fn respell(self, cell: &str) -> Option<f64> {
        let (decimal, group) = if self.decimal == Mark::Point { ('.', ',') } else { (',', '.') };
        let mut spelled = String::with_capacity(cell.len());
        // Digits since the start or the last group mark, while in the whole part.
        let (mut run, mut groups, mut in_whole_part) = (0, 0, true);
        for symbol in cell.chars() {
            let is_group_mark = (symbol == group && self.grouped)
                || matches!(symbol, '\u{a0}' | '\u{202f}' | '\u{2009}' | '\'' | '’');
            if is_group_mark {
                let leads = groups == 0 && (1..=3).contains(&run);
                let from_zero = spelled.trim_start_matches(['-', '+']).starts_with('0');
                if !in_whole_part || from_zero || !(leads || run == 3) {
                    return None;
                }
                (run, groups) = (0, groups + 1);
                continue;
            }
            let plain = match symbol {
                '0'..='9' | '+' | '-' => symbol,
                '０'..='９' => char::from_digit(symbol as u32 - '０' as u32, 10)?,
                '−' | '–' | '－' => '-',
                'e' | 'E' | 'd' | 'D' => 'e',
                '．' if decimal == '.' => '.',
                _ if symbol == decimal => '.',
                _ => return None,
            };
            in_whole_part &= !matches!(plain, '.' | 'e');
            run += usize::from(in_whole_part && plain.is_ascii_digit());
            spelled.push(plain);
        }
        if groups > 0 && run != 3 { None } else { spelled.parse().ok() }
    }
}

pub fn kind(cell: &str) -> Kind {
    let is_number =
        |text| Notation::POINT.parse(text).or_else(|| Notation::COMMA.parse(text)).is_some();
    let is_ornament = |symbol| "$€£¥%‰°()<>≤≥~≈* \u{a0}".contains(symbol);
    if is_missing(cell) {
        Kind::Missing
    } else if is_number(cell) {
        Kind::Number
    } else {
        let bare = cell.trim_matches(is_ornament).trim_end_matches('-');
        let unreadable = bare.parse::<f64>().is_ok() || is_number(bare) || is_spaced_number(bare);
        if unreadable { Kind::Unreadable } else { Kind::Text }
    }
}

/// Such as `1 234,5`. With a plain space, it may as well be two numbers.
fn is_spaced_number(cell: &str) -> bool {
    cell.starts_with(|symbol: char| symbol.is_ascii_digit() || symbol == '-')
        && cell.contains(' ')
        && [Notation::POINT, Notation::COMMA]
            .iter()
            .any(|notation| notation.parse(&cell.replace(' ', "\u{a0}")).is_some())
}

pub fn is_missing(cell: &str) -> bool {
    MISSING.iter().any(|word| word.eq_ignore_ascii_case(cell)) || SPREADSHEET_ERRORS.contains(&cell)
}

/// Such as `00501`.
pub fn is_zero_padded(cell: &str) -> bool {
    matches!(cell.as_bytes(), [b'0', b'0'..=b'9', ..])
}

/// Whether text is more likely a mistyped number, such as `3.6x` or `1..5`, than a name.
pub fn resembles_number(cell: &str) -> bool {
    let digits = cell.chars().filter(char::is_ascii_digit).count();
    let letters = cell.chars().filter(|symbol| symbol.is_alphabetic()).count();
    let has_fraction = cell.split_once(['.', ',']).is_some_and(|(before, after)| {
        before.ends_with(char::is_numeric) && after.starts_with(char::is_numeric)
    });
    (digits > 0 && digits >= letters && !cell.starts_with(char::is_alphabetic))
        || (has_fraction && letters <= 1)
}

/// Without padding, which includes the invisible marks that copying and joining files leave.
pub fn trim(cell: &str) -> &str {
    match cell.as_bytes() {
        [b'!'..=b'~', .., b'!'..=b'~'] => cell,
        _ => cell.trim_matches(|symbol: char| {
            symbol.is_whitespace() || matches!(symbol, '\0' | '\u{1a}' | '\u{200b}' | '\u{feff}')
        }),
    }
}
