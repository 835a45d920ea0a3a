//! From the lines of an LP file to its names, numbers and operators.

use std::collections::VecDeque;

use crate::error::Result;
use crate::io::lines::Lines;
use crate::io::named::Relation;

/// The tokens that are known ahead. The longest look is at `name : S1 : :`.
const LOOKAHEAD: usize = 5;
/// The longest index in brackets, such as `[a-1,b]`, within which an operator is part of a name. Writers limit whole
/// names to this.
const MAX_INDEX: usize = 255;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Name,
    Number,
    Sign,
    Relation(Relation),
    Arrow,
    /// One of `: * ^ / [ ]`.
    Mark(u8),
    EndOfFile,
}

pub(super) struct Token {
    pub kind: Kind,
    pub text: String,
    pub line: usize,
    /// The padding before it, if it is the first of its line.
    pub indent: Option<usize>,
}

pub(super) struct Tokens<'a> {
    lines: Lines<'a>,
    /// How much of the current line has been split.
    used: usize,
    ahead: VecDeque<Token>,
}

impl<'a> Tokens<'a> {
    pub fn new(lines: Lines<'a>) -> Result<Self> {
        let mut tokens = Self { lines, used: 0, ahead: VecDeque::new() };
        for _ in 0..LOOKAHEAD {
            let token = tokens.split()?;
            tokens.ahead.push_back(token);
        }
        Ok(tokens)
    }

    /// The token that comes `skipped` after the next.
    pub fn peek(&self, skipped: usize) -> &Token {
        &self.ahead[skipped]
    }

    pub fn take(&mut self) -> Result<Token> {
        let later = self.split()?;
        let next = std::mem::replace(&mut self.ahead[0], later);
        self.ahead.rotate_left(1);
        Ok(next)
    }

    fn split(&mut self) -> Result<Token> {
        let mut indent = None;
        if self.used >= self.lines.text.len() {
            if !self.lines.advance()? {
                self.lines.text.clear();
                let line = self.lines.number.max(1);
                return Ok(Token { kind: Kind::EndOfFile, text: String::new(), line, indent: Some(0) });
            }
            (self.used, indent) = (0, Some(self.lines.indent));
        }
        let rest = self.lines.text[self.used..].trim_start();
        let (kind, length) = match rest.as_bytes() {
            [b'-', b'>', ..] => (Kind::Arrow, 2),
            [b'+' | b'-', ..] => (Kind::Sign, 1),
            [b'<', b'=', ..] | [b'=', b'<', ..] => (Kind::Relation(Relation::AtMost), 2),
            [b'>', b'=', ..] | [b'=', b'>', ..] => (Kind::Relation(Relation::AtLeast), 2),
            [b'=', b'=', ..] => (Kind::Relation(Relation::Equal), 2),
            [b'<', ..] => (Kind::Relation(Relation::AtMost), 1),
            [b'>', ..] => (Kind::Relation(Relation::AtLeast), 1),
            [b'=', ..] => (Kind::Relation(Relation::Equal), 1),
            [mark @ (b':' | b'*' | b'^' | b'/' | b'[' | b']'), ..] => (Kind::Mark(*mark), 1),
            bytes @ [b'0'..=b'9' | b'.', ..] => (Kind::Number, number_length(bytes)),
            _ => (Kind::Name, name_length(rest)),
        };
        let text = &rest[..length];
        if text.contains(char::is_control) {
            return Err(self.lines.malformed("the line has a control character; is this an LP file?"));
        }
        self.used = self.lines.text.len() - rest.len() + length;
        Ok(Token { kind, text: text.into(), line: self.lines.number, indent })
    }
}

/// A name may follow a number directly, as in `3x` and `2e`. A decimal comma stays in the number, which is then refused.
fn number_length(bytes: &[u8]) -> usize {
    let digits = |from: usize| {
        from + bytes[from..].iter().take_while(|byte| matches!(byte, b'0'..=b'9' | b'.' | b',')).count()
    };
    let end = digits(0);
    match bytes[end..] {
        [b'e' | b'E', b'0'..=b'9', ..] => digits(end + 1),
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => digits(end + 2),
        _ => end,
    }
}

fn name_length(text: &str) -> usize {
    let mut closed_at = 0;
    for (at, letter) in text.char_indices() {
        match letter {
            _ if at < closed_at => {}
            '[' | '(' if at > 0 => match index_length(&text[at..], letter) {
                Some(length) => closed_at = at + length,
                None if letter == '[' => return at,
                None => {}
            },
            '+' | '-' | '<' | '>' | '=' | ':' | '*' | '^' | ']' => return at,
            _ if letter.is_whitespace() => return at,
            _ => {}
        }
    }
    text.len()
}

/// The length up to the bracket that closes the first, if no space comes before that.
fn index_length(text: &str, opening: char) -> Option<usize> {
    let (closing, mut depth) = (if opening == '[' { ']' } else { ')' }, 0);
    let mut letters = text.char_indices().take(MAX_INDEX).take_while(|entry| !entry.1.is_whitespace());
    let last = letters.find(|&(_, letter)| {
        depth += i32::from(letter == opening) - i32::from(letter == closing);
        depth == 0
    });
    last.map(|entry| entry.0 + 1)
}
