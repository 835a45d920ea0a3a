//! The letters and numbers of an NL file, from text or from binary.
//!
//! Both have the same items in the same order. Text groups them into lines, and binary has nothing between them.

use std::fmt::Display;
use std::io::{BufRead, Read};
use std::str::FromStr;

use crate::cone::widen;
use crate::error::{Error, Result};
use crate::io::draft::{MAX_ENTRIES, Origin};
use crate::io::lines::{Lines, Style, quoted};
use crate::io::source::{MAX_BYTES, Source, read_error};
use crate::tolerance::INFINITE;

/// A line has a few numbers, or the name of a suffix or a function.
const MAX_LINE: usize = 4096;
const STYLE: Style =
    Style { file: "an NL file", comment: b'#', comments_fill_lines: false, max_line: MAX_LINE };
/// A coefficient of a quadratic takes five items, and those of a linear row one.
const MAX_ITEMS: usize = 2 * MAX_ENTRIES;

pub(super) struct Input<'a> {
    lines: Lines<'a>,
    /// How much of the current line has been read.
    used: usize,
    /// Set once the text has given way to binary.
    binary: Option<Binary>,
    /// The last key, or none at the end of the file.
    key: Option<u8>,
    items: usize,
}

struct Binary {
    is_big_endian: bool,
    /// The offsets in the file of the last item, and of the next.
    last: usize,
    next: usize,
}

impl<'a> Input<'a> {
    pub fn new(source: Source<'a>) -> Self {
        Self { lines: Lines::new(source, STYLE), used: 0, binary: None, key: None, items: 0 }
    }

    pub fn turn_binary(&mut self, is_big_endian: bool) -> Result<()> {
        let next = self.lines.end_text()? as usize;
        self.binary = Some(Binary { is_big_endian, last: next, next });
        Ok(())
    }

    /// The letter or digit that starts a segment, a part of an expression or a bound. None at the end of the file.
    pub fn key(&mut self) -> Result<Option<u8>> {
        self.key = if let Some(binary) = &mut self.binary {
            binary.last = binary.next;
            let is_over = self.lines.source.fill_buf().map(<[u8]>::is_empty);
            if is_over.map_err(|cause| self.failed(&cause))? {
                None
            } else {
                Some(self.bytes::<1>("a letter")?[0])
            }
        } else if self.next_line()? {
            self.used = self.lines.text.chars().next().map_or(0, char::len_utf8);
            self.lines.text.bytes().next()
        } else {
            None
        };
        Ok(self.key)
    }

    /// Moves to an entry that has no key.
    pub fn entry(&mut self) -> Result<()> {
        self.count_entry()?;
        if self.binary.is_none() && !self.next_line()? {
            return Err(self.malformed("the file ends within a segment"));
        }
        Ok(())
    }

    /// Counts what takes memory, so that a small archive cannot claim any amount.
    pub fn count_entry(&mut self) -> Result<()> {
        self.items += 1;
        if self.items > MAX_ITEMS { Err(self.beyond_limit("100 million entries")) } else { Ok(()) }
    }

    pub fn skip_line(&mut self) {
        self.used = self.lines.text.len();
    }

    pub fn has_comment(&self) -> bool {
        self.lines.has_comment()
    }

    /// A line of the header. Those after the first `required` are 0 if they are missing, and any further are skipped.
    pub fn counts<const N: usize>(&mut self, required: usize, of: &str) -> Result<[usize; N]> {
        if !self.next_line()? {
            return Err(self.malformed("the file ends within its header"));
        }
        let (mut counts, what) = ([0; N], format!("the numbers of {of}"));
        for (index, count) in counts.iter_mut().enumerate() {
            if index < required || self.used < self.lines.text.len() {
                *count = self.count(&what)?;
            }
        }
        self.skip_line();
        Ok(counts)
    }

    pub fn integer(&mut self, what: &str) -> Result<i64> {
        match self.binary {
            Some(_) => Ok(i32::from_le_bytes(self.bytes(what)?).into()),
            None => self.parsed(what),
        }
    }

    pub fn count(&mut self, what: &str) -> Result<usize> {
        let value = self.integer(what)?;
        usize::try_from(value).map_err(|_| self.malformed(format!("expected {what}, but found {value}")))
    }

    pub fn index(&mut self, owner: &str, size: usize) -> Result<usize> {
        match self.count("an index")? {
            index if index < size => Ok(index),
            index => Err(self.malformed(format!("{owner} {index} does not exist: the file declares {size}"))),
        }
    }

    /// Any number, even NaN.
    pub fn real(&mut self) -> Result<f64> {
        match self.binary {
            Some(_) => self.bytes("a number").map(f64::from_le_bytes),
            None => self.parsed("a number"),
        }
    }

    /// The value of an integer suffix, which some writers give a decimal point.
    pub fn whole_value(&mut self) -> Result<f64> {
        if self.binary.is_some() { self.integer("a number").map(|value| value as f64) } else { self.real() }
    }

    pub fn bound(&mut self) -> Result<f64> {
        let value = self.real()?;
        if value.is_nan() { Err(self.malformed("a bound is not a number")) } else { Ok(widen(value)) }
    }

    pub fn coefficient(&mut self) -> Result<f64> {
        match self.real()? {
            value if value.abs() < INFINITE => Ok(value),
            value => Err(self.malformed(format!("a number is {value:e}, but must be below 1e20 in size"))),
        }
    }

    /// The constant after its key: `s` for a short integer, `l` for a long one, and `n` for any number.
    pub fn constant(&mut self, key: u8) -> Result<f64> {
        match key {
            b's' if self.binary.is_some() => Ok(i16::from_le_bytes(self.bytes("a number")?).into()),
            b'l' if self.binary.is_some() => self.whole_value(),
            _ => self.coefficient(),
        }
    }

    pub fn name(&mut self) -> Result<String> {
        if self.binary.is_none() {
            return self.parsed("a name");
        }
        let length = self.count("the length of a name")?;
        if length > MAX_LINE {
            return Err(self.malformed(format!("a name is longer than {MAX_LINE} bytes")));
        }
        (0..length).map(|_| self.bytes("a name").map(|[byte]| char::from(byte))).collect()
    }

    fn next_line(&mut self) -> Result<bool> {
        let rest = self.lines.text[self.used..].trim_start();
        if !rest.is_empty() {
            return Err(self.malformed(format!("expected the end of the line, but found {}", quoted(rest))));
        }
        let has_line = self.lines.advance()?;
        self.used = if has_line { 0 } else { self.lines.text.len() };
        Ok(has_line)
    }

    fn parsed<T: FromStr>(&mut self, what: &str) -> Result<T> {
        let rest = self.lines.text[self.used..].trim_start();
        let Some(word) = rest.split_ascii_whitespace().next() else {
            return Err(self.malformed(format!("expected {what}, but the line ends")));
        };
        self.used = self.lines.text.len() - rest.len() + word.len();
        word.parse().map_err(|_| self.malformed(format!("expected {what}, but found {}", quoted(word))))
    }

    /// The bytes of a binary number, the least significant first.
    fn bytes<const N: usize>(&mut self, what: &str) -> Result<[u8; N]> {
        let (mut bytes, mut filled) = ([0; N], 0);
        if let Some(binary) = &mut self.binary {
            (binary.last, binary.next) = (binary.next, binary.next + N);
            if binary.next as u64 > MAX_BYTES {
                return Err(self.beyond_limit("2 GiB"));
            }
        }
        while filled < N {
            match self.lines.source.read(&mut bytes[filled..]).map_err(|cause| self.failed(&cause))? {
                0 => return Err(self.malformed(format!("expected {what}, but the file ends"))),
                length => filled += length,
            }
        }
        if self.binary.as_ref().is_some_and(|binary| binary.is_big_endian) {
            bytes.reverse();
        }
        Ok(bytes)
    }

    /// The line of the last item, or its offset in a binary file.
    pub fn place(&self) -> usize {
        self.binary.as_ref().map_or(self.lines.number.max(1), |binary| binary.last)
    }

    fn unit(&self) -> &'static str {
        if self.binary.is_some() { "byte" } else { "line" }
    }

    pub fn origin(&self, kind: &'static str, name: String, place: usize) -> Origin {
        Origin::new(kind, name, place).counted_in(self.unit())
    }

    fn failed(&self, cause: &std::io::Error) -> Error {
        match read_error(0, cause) {
            Error::Format(_) => self.malformed(format!("the gzip archive is damaged or cut off ({cause})")),
            other => other,
        }
    }

    /// The error for a key that cannot stand here.
    pub fn expected(&self, what: &str) -> Error {
        let found = match self.key {
            None => "the file ends".into(),
            Some(key) if self.binary.is_some() => format!("found the byte {key}"),
            Some(_) => format!("found {}", quoted(&self.lines.text)),
        };
        self.malformed(format!("expected {what}, but {found}"))
    }

    pub fn malformed(&self, cause: impl Display) -> Error {
        self.malformed_at(self.place(), cause)
    }

    pub fn malformed_at(&self, place: usize, cause: impl Display) -> Error {
        Error::Format(format!("{} {place}: {cause}", self.unit()))
    }

    pub fn unsupported(&self, what: &str) -> Error {
        self.unsupported_at(self.place(), what)
    }

    pub fn unsupported_at(&self, place: usize, what: &str) -> Error {
        Error::Unsupported(format!("{} {place}: {what} is not supported; try --host scip", self.unit()))
    }

    pub fn beyond_limit(&self, limit: &str) -> Error {
        let (unit, place) = (self.unit(), self.place());
        Error::Unsupported(format!("{unit} {place}: the file holds more than {limit}, which is the limit"))
    }
}
