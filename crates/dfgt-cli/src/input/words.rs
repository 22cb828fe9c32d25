//! The cells of a column that are not plain numbers, kept in case they are dates, numbers with a
//! unit, or the names of groups.

/// No date or name of a group is longer, in bytes.
const LONGEST: usize = 80;
const END: char = '\0';

/// One for each value of the column that is not finite, in the order of the rows.
#[derive(Debug, Clone, Default)]
pub struct Words {
    text: String,
    count: usize,
}

impl Words {
    pub fn push(&mut self, cell: &str) {
        let cell = &cell[..cell.floor_char_boundary(LONGEST)];
        self.text.extend(cell.split(END));
        self.text.push(END);
        self.count += 1;
    }

    /// Removes the last cell.
    pub fn pop(&mut self) {
        if self.text.pop().is_some() {
            self.text.truncate(self.text.rfind(END).map_or(0, |end| end + 1));
            self.count -= 1;
        }
    }

    pub fn count(&self) -> usize {
        self.count
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> + Clone {
        self.text.split_terminator(END)
    }
}
