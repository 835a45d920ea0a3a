//! The Conic Benchmark Format (CBF), versions 1 to 4.

mod coordinates;
mod read;
mod write;

pub(super) use write::{as_squares, write};

use super::lines::{Lines, Style};
use super::source::Source;

/// The CBF standard allows lines of 512 bytes.
const STYLE: Style = Style { file: "a CBF file", comment: b'#', comments_fill_lines: false, max_line: 4096 };

pub(super) fn starts_with(word: &str) -> bool {
    word.eq_ignore_ascii_case("VER")
}

pub(super) fn read(source: Source) -> crate::error::Result<crate::model::Model> {
    read::parse(Lines::new(source, STYLE))
}
