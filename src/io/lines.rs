//! From a source to its lines: line ends, comments and padding.

use std::borrow::Cow;
use std::io::BufRead;

use super::source::{MAX_BYTES, MAX_FILLER, Source, read_error};
use crate::error::{Error, Result};

/// The longest line in bytes of a format that may put a whole row on one. It limits the memory that a line can claim.
pub(super) const LONG_LINE: usize = 1 << 28;
/// The most characters of the file that an error message quotes, so that the message stays short.
const MAX_QUOTED_CHARACTERS: usize = 40;

/// How a format writes its lines.
#[derive(Clone, Copy)]
pub(super) struct Style {
    /// As in "is this a CBF file?".
    pub file: &'static str,
    /// The byte that starts a comment.
    pub comment: u8,
    /// Whether it does so only at the start of a line.
    pub comments_fill_lines: bool,
    /// The longest accepted line in bytes, not counting its comment.
    pub max_line: usize,
}

pub(super) struct Lines<'a> {
    pub source: Source<'a>,
    style: Style,
    /// The current line, without its comment and padding.
    pub text: String,
    /// The bytes of padding before `text`.
    pub indent: usize,
    pub number: usize,
    bytes: u64,
    filler: usize,
    after_return: bool,
    buffer: Vec<u8>,
}

impl<'a> Lines<'a> {
    pub fn new(source: Source<'a>, style: Style) -> Self {
        let (text, indent, number, bytes, filler, after_return, buffer) = Default::default();
        Self { source, style, text, indent, number, bytes, filler, after_return, buffer }
    }

    /// Moves to the next line that has content. False at the end of the file.
    pub fn advance(&mut self) -> Result<bool> {
        while self.read_line()? {
            let Style { file, comment, comments_fill_lines, max_line } = self.style;
            let content = match comments_fill_lines {
                true if self.buffer.first() == Some(&comment) => &[],
                true => &self.buffer[..],
                false => self.buffer.split(|&byte| byte == comment).next().unwrap_or_default(),
            };
            if content.len() > max_line {
                return Err(
                    self.malformed(format!("the line is longer than {max_line} bytes; is this {file}?"))
                );
            }
            // What is not UTF-8 is read as Latin-1, which CPLEX writes, and which keeps different names apart.
            let latin = || content.iter().map(|&byte| char::from(byte)).collect();
            let line = std::str::from_utf8(content).map_or_else(|_| Cow::Owned(latin()), Cow::Borrowed);
            // DOS editors end a file with Ctrl-Z.
            let is_padding = |c: char| c.is_whitespace() || c == '\x1a';
            let start = line.trim_start_matches(is_padding);
            self.indent = line.len() - start.len();
            self.text.clear();
            self.text.push_str(start.trim_end_matches(is_padding));
            if !self.text.is_empty() {
                return Ok(true);
            }
            self.count_filler(self.buffer.len() + 1, self.number)?;
        }
        Ok(false)
    }

    pub fn has_comment(&self) -> bool {
        self.buffer.contains(&self.style.comment)
    }

    /// Passes the rest of the last line's end, and returns the bytes read. What follows is read from `source`.
    pub fn end_text(&mut self) -> Result<u64> {
        let next = self.source.fill_buf().map_err(|cause| read_error(self.number, &cause))?.first();
        let rest = usize::from(self.after_return && next == Some(&b'\n'));
        self.source.consume(rest);
        Ok(self.bytes + rest as u64)
    }

    fn count_filler(&mut self, bytes: usize, line: usize) -> Result<()> {
        self.filler += bytes;
        if self.filler > MAX_FILLER {
            let cause = "the file holds more than 16 MiB of comments and blank lines, which is the limit";
            return Err(Error::Unsupported(format!("line {line}: {cause}")));
        }
        Ok(())
    }

    pub fn malformed(&self, cause: impl std::fmt::Display) -> Error {
        Error::Format(format!("line {}: {cause}", self.number.max(1)))
    }

    pub fn unsupported(&self, cause: impl std::fmt::Display) -> Error {
        Error::Unsupported(format!("line {}: {cause}", self.number))
    }

    /// Reads up to LF, CRLF or CR, keeping just enough of a long line to tell that it is too long.
    fn read_line(&mut self) -> Result<bool> {
        self.buffer.clear();
        loop {
            let line = self.number + 1;
            let chunk = self.source.fill_buf().map_err(|cause| read_error(line, &cause))?;
            let Some(&first) = chunk.first() else {
                self.number += usize::from(!self.buffer.is_empty());
                return Ok(!self.buffer.is_empty());
            };
            if std::mem::take(&mut self.after_return) && first == b'\n' {
                self.source.consume(1);
                continue;
            }
            let end = chunk.iter().position(|&byte| byte == b'\n' || byte == b'\r');
            let length = end.unwrap_or(chunk.len());
            let kept = length.min(self.style.max_line + 1 - self.buffer.len());
            self.buffer.extend_from_slice(&chunk[..kept]);
            self.after_return = end.is_some_and(|at| chunk[at] == b'\r');
            let used = length + usize::from(end.is_some());
            self.source.consume(used);
            self.bytes += used as u64;
            self.count_filler(length - kept, line)?;
            if self.bytes > MAX_BYTES {
                return Err(self.unsupported("the file holds more than 2 GiB of text, which is the limit"));
            }
            if end.is_some()
                || (self.buffer.len() > self.style.max_line && !self.buffer.contains(&self.style.comment))
            {
                self.number += 1;
                return Ok(true);
            }
        }
    }
}

/// Quotes text from the file for an error message, shortened and without control characters.
pub(super) fn quoted(text: &str) -> String {
    let shown: String =
        text.chars().take(MAX_QUOTED_CHARACTERS).map(|c| if c.is_control() { ' ' } else { c }).collect();
    format!("'{shown}'")
}
