//! The MPS format, free and fixed, with the sections that CPLEX, Gurobi and SCIP add.

mod fields;
mod functions;
mod sections;
mod tables;
mod write;

pub(super) use write::write;

use super::lines::{LONG_LINE, Lines, Style};
use super::named::is_any;
use super::source::Source;
use crate::error::Result;
use crate::model::Model;

const STYLE: Style =
    Style { file: "an MPS file", comment: b'*', comments_fill_lines: true, max_line: LONG_LINE };

pub(super) fn starts_with(word: &str) -> bool {
    is_any(word, &["NAME", "OBJSENSE", "OBJSENS", "OBJSEN", "OBJNAME", "ROWS"])
}

pub(super) fn read(source: Source) -> Result<Model> {
    sections::read(Lines::new(source, STYLE))?.finish()
}
