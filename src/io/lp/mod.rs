//! The LP format, as CPLEX, Gurobi, SCIP and Pyomo write it.

mod functions;
mod parser;
mod polynomial;
mod sections;
mod tokens;
mod write;

pub(super) use write::write;

use super::lines::{LONG_LINE, Lines, Style};
use super::named::{MAXIMIZE, MINIMIZE, is_any};
use super::source::Source;
use crate::error::Result;
use crate::model::Model;

const STYLE: Style =
    Style { file: "an LP file", comment: b'\\', comments_fill_lines: false, max_line: LONG_LINE };

pub(super) fn starts_with(word: &str) -> bool {
    is_any(word, MINIMIZE) || is_any(word, MAXIMIZE)
}

pub(super) fn read(source: Source) -> Result<Model> {
    sections::read(parser::Parser::new(tokens::Tokens::new(Lines::new(source, STYLE))?))?.finish()
}
