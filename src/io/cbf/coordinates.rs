//! The entries of one `COORD` section. CBF allows each position once.

use crate::error::{Error, Result};

pub(super) struct Entry {
    pub row: u32,
    pub column: u32,
    /// The entry's line in the file, for the error message about a duplicate.
    pub line: u32,
    pub value: f64,
}

pub(super) struct Coordinates {
    entries: Vec<Entry>,
    /// Describes an entry's row and column for an error message.
    describe: fn(&Entry) -> String,
}

impl Coordinates {
    pub fn new(describe: fn(&Entry) -> String) -> Self {
        Self { entries: Vec::new(), describe }
    }

    pub fn push(&mut self, entry: Entry) -> Result<()> {
        self.entries.push(entry);
        // Check for duplicates whenever the count doubles, so that a file that repeats one entry cannot fill the
        // memory.
        if self.entries.len().is_power_of_two() { self.sort() } else { Ok(()) }
    }

    /// The entries sorted by row and column, or an error if a position occurs twice.
    pub fn finish(mut self) -> Result<Vec<Entry>> {
        self.sort()?;
        Ok(self.entries)
    }

    fn sort(&mut self) -> Result<()> {
        let position = |entry: &Entry| (entry.row, entry.column);
        self.entries.sort_unstable_by_key(|entry| (position(entry), entry.line));
        match self.entries.windows(2).find(|pair| position(&pair[0]) == position(&pair[1])) {
            Some([first, second]) => Err(Error::Format(format!(
                "line {}: a second {}; the first is on line {}",
                second.line,
                (self.describe)(first),
                first.line
            ))),
            _ => Ok(()),
        }
    }
}
