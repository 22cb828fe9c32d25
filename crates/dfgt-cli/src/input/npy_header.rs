//! The header of a `.npy` file: a Python dictionary of three entries, as NumPy of any age and other
//! writers spell it.

#[derive(Debug)]
pub struct Header {
    /// The type as it is written, without its quotes.
    pub descr: String,
    pub is_by_column: bool,
    pub shape: Vec<u64>,
}

/// A type of number.
#[derive(Debug, Clone, Copy)]
pub struct Element {
    /// NumPy's letter: `f`, `i`, `u` or `b`.
    pub kind: char,
    /// In bytes.
    pub size: usize,
    pub is_big_endian: bool,
}

const DAMAGED: &str = "the .npy header is damaged";

impl Header {
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        let text = text.replace('"', "'").replace(char::is_whitespace, "");
        if text.contains("[(") {
            return Err("the array has named fields; \
                        numpy.lib.recfunctions.structured_to_unstructured makes a plain one");
        }
        let entry = |key: &str| Some(text.split_once(&format!("'{key}':"))?.1);
        let between = |key, open, close| Some(entry(key)?.strip_prefix(open)?.split_once(close)?.0);
        let descr = between("descr", '\'', '\'').ok_or(DAMAGED)?.to_owned();
        let is_by_column = match entry("fortran_order") {
            Some(rest) if rest.starts_with("True") => true,
            Some(rest) if rest.starts_with("False") => false,
            _ => return Err(DAMAGED),
        };
        // Python 2 wrote an L after a long integer.
        let side = |side: &str| side.strip_suffix('L').unwrap_or(side).parse::<u64>();
        let sides = between("shape", '(', ')').ok_or(DAMAGED)?.split_terminator(',');
        let shape: Vec<u64> = sides.map(side).collect::<Result<_, _>>().map_err(|_| DAMAGED)?;
        let size = shape.iter().try_fold(1u64, |size, &side| size.checked_mul(side.max(1)));
        size.ok_or("the .npy header claims more values than any file can hold")?;
        Ok(Self { descr, is_by_column, shape })
    }

    /// `None` if the type is not spelled as a number's.
    pub fn element(&self) -> Option<Element> {
        let code = self.descr.strip_prefix(['<', '>', '=', '|']).unwrap_or(&self.descr);
        let is_big_endian = self.descr.starts_with('>')
            || (cfg!(target_endian = "big") && !self.descr.starts_with('<'));
        // The size of `l`, a C long, depends on the machine that wrote it, so it is not here.
        let code = match code {
            "e" | "float16" => "f2",
            "f" | "float32" => "f4",
            "d" | "float64" => "f8",
            "b" | "int8" => "i1",
            "h" | "int16" => "i2",
            "i" | "int32" => "i4",
            "q" | "int64" => "i8",
            "B" | "uint8" => "u1",
            "H" | "uint16" => "u2",
            "I" | "uint32" => "u4",
            "Q" | "uint64" => "u8",
            "?" | "bool" => "b1",
            code => code,
        };
        let mut symbols = code.chars();
        Some(Element { kind: symbols.next()?, size: symbols.as_str().parse().ok()?, is_big_endian })
    }
}
