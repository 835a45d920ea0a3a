//! The fields of a line of an MPS file.

use std::ops::Range;

use crate::error::{Error, Result};
use crate::io::lines::{Lines, quoted};
use crate::io::named::{COEFFICIENT, NamedDraft, bound_in, coefficient_in};

/// Where the fixed format has its fields, counted from 0.
const FIXED: [Range<usize>; 6] = [1..3, 4..12, 14..22, 24..36, 39..47, 49..61];
/// More than any line has, so that a longer line is refused without being split in full.
const MAX_FIELDS: usize = 8;

pub(super) struct Fields<'a> {
    pub words: Vec<&'a str>,
    pub line: usize,
    text: &'a str,
}

/// From the third field on, `$` starts a comment. Gurobi and HiGHS have no such comments, and let a name start so.
pub(super) fn drop_comment(text: &mut String, is_name: impl Fn(&str) -> bool) {
    if text.contains('$') {
        let mut words = text.split_whitespace().take(MAX_FIELDS).skip(2);
        let comment = words.find(|word| word.starts_with('$') && !is_name(word));
        let end = comment.map_or(text.len(), |word| word.as_ptr().addr() - text.as_ptr().addr());
        text.truncate(text[..end].trim_end().len());
    }
}

impl<'a> Fields<'a> {
    pub fn free(lines: &'a Lines) -> Self {
        let words = lines.text.split_whitespace().take(MAX_FIELDS).collect();
        Self { words, line: lines.number, text: &lines.text }
    }

    /// The fields that are not blank, if the line has the fixed layout. Names may then have spaces.
    pub fn fixed(lines: &'a Lines) -> Option<Self> {
        let (text, indent) = (lines.text.as_str(), lines.indent);
        let is_placed =
            |(byte, at): (u8, usize)| byte == b' ' || FIXED.iter().any(|field| field.contains(&at));
        text.bytes().zip(indent..).all(is_placed).then_some(())?;
        let within = |at: usize| at.saturating_sub(indent).min(text.len());
        let words = FIXED.iter().filter_map(|field| text.get(within(field.start)..within(field.end)));
        Some(Self {
            words: words.map(str::trim).filter(|it| !it.is_empty()).collect(),
            line: lines.number,
            text,
        })
    }

    pub fn malformed(&self, cause: impl std::fmt::Display) -> Error {
        Error::Format(format!("line {}: {cause}", self.line))
    }

    /// The error for a line that has another shape.
    pub fn expected(&self, what: &str) -> Error {
        self.expected_for(what, self.text)
    }

    pub fn expected_for(&self, what: &str, found: &str) -> Error {
        self.malformed(format!("expected {what}, but found {}", quoted(found)))
    }

    pub fn coefficient(&self, word: &str) -> Result<f64> {
        coefficient_in(word).ok_or_else(|| self.expected_for(COEFFICIENT, word))
    }

    pub fn bound(&self, word: &str) -> Result<f64> {
        bound_in(word).ok_or_else(|| self.expected_for("a number", word))
    }

    pub fn column(&self, named: &NamedDraft, name: &str) -> Result<usize> {
        named.find(name).ok_or_else(|| self.malformed(format!("COLUMNS has no variable {}", quoted(name))))
    }
}
