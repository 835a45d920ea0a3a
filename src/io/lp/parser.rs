//! The small parts of an LP file: keywords, labels, variables and numbers.

use super::tokens::{Kind, Token, Tokens};
use crate::error::{Error, Result};
use crate::io::draft::Origin;
use crate::io::lines::quoted;
use crate::io::named::{
    COEFFICIENT, MAXIMIZE, MINIMIZE, NamedDraft, Relation, bound_in, coefficient_in, is_any,
};
use crate::model::Sense;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Section {
    Objective(Sense),
    Constraints,
    Lazy,
    Cuts,
    Bounds,
    Binaries,
    Integers,
    Semicontinuous,
    Sets,
    General,
    Nonlinear,
    Unsupported,
    End,
}

/// The keywords as tokens, each before those that it starts with.
const KEYWORDS: &[(&[&[&str]], Section)] = &[
    (&[MINIMIZE], Section::Objective(Sense::Minimize)),
    (&[MAXIMIZE], Section::Objective(Sense::Maximize)),
    (&[&["subject", "such"], &["to", "that"]], Section::Constraints),
    (&[&["st", "s.t.", "st."]], Section::Constraints),
    (&[&["lazy"], &["constraints"]], Section::Lazy),
    (&[&["user"], &["cuts"]], Section::Cuts),
    (&[&["bounds", "bound"]], Section::Bounds),
    (&[&["binaries", "binary", "bin"]], Section::Binaries),
    (&[&["general"], &["constraints", "constraint", "constrs"]], Section::General),
    (&[&["gencons", "g.c."]], Section::General),
    (&[&["nonlinear"], &["constraints"]], Section::Nonlinear),
    (&[&["generals", "general", "gen", "integers", "integer"]], Section::Integers),
    (&[&["semi"], &["-"], &["continuous"]], Section::Semicontinuous),
    (&[&["semis", "semi"]], Section::Semicontinuous),
    (&[&["sos"]], Section::Sets),
    (&[&["nonlinear"], &["objective"]], Section::Unsupported),
    (&[&["pwlobj", "pwl", "scenario"]], Section::Unsupported),
    (&[&["end"]], Section::End),
];

pub(super) struct Parser<'a> {
    pub tokens: Tokens<'a>,
    pub named: NamedDraft,
    /// The padding of the file's first keyword.
    margin: usize,
}

impl<'a> Parser<'a> {
    pub fn new(tokens: Tokens<'a>) -> Self {
        Self { margin: tokens.peek(0).indent.unwrap_or(0), tokens, named: NamedDraft::default() }
    }

    pub fn kind(&self, skipped: usize) -> Kind {
        self.tokens.peek(skipped).kind
    }

    pub fn is_word(&self, skipped: usize, words: &[&str]) -> bool {
        is_any(&self.tokens.peek(skipped).text, words)
    }

    pub fn starts_line(&self, skipped: usize) -> bool {
        self.tokens.peek(skipped).indent.is_some()
    }

    /// The section that starts here, and the tokens of its keyword. A keyword starts a line. Writers indent all else,
    /// which tells a variable such as `bin` from one.
    pub fn section(&self) -> Option<(Section, usize)> {
        let first = self.tokens.peek(0);
        let indent = first.indent.filter(|_| first.kind == Kind::Name)?;
        let is_at = |at: usize, words: &[&str]| self.is_word(at, words) && (at == 0 || !self.starts_line(at));
        let (words, section) =
            KEYWORDS.iter().find(|entry| entry.0.iter().enumerate().all(|(at, words)| is_at(at, words)))?;
        let next = Some(self.kind(words.len())).filter(|_| !self.starts_line(words.len()));
        let is_operand =
            next.is_some_and(|kind| kind != Kind::Name) || self.named.find(&first.text).is_some();
        let is_name = matches!(next, Some(Kind::Mark(b':') | Kind::Relation(_)))
            || (indent > self.margin && is_operand);
        (words.len() > 1 || !is_name).then_some((*section, words.len()))
    }

    pub fn is_section_over(&self) -> bool {
        self.kind(0) == Kind::EndOfFile || self.section().is_some()
    }

    pub fn expected(&self, what: &str) -> Error {
        let Token { kind, text, line, .. } = self.tokens.peek(0);
        let found = if *kind == Kind::EndOfFile { "the end of the file".into() } else { quoted(text) };
        Error::Format(format!("line {line}: expected {what}, but found {found}"))
    }

    /// Takes the next token if it is of this kind.
    pub fn accept(&mut self, kind: Kind) -> Result<bool> {
        if self.kind(0) == kind { self.tokens.take().map(|_| true) } else { Ok(false) }
    }

    pub fn require(&mut self, text: &str) -> Result<()> {
        if self.is_word(0, &[text]) {
            self.tokens.take().map(drop)
        } else {
            Err(self.expected(&quoted(text)))
        }
    }

    pub fn is_at_label(&self) -> bool {
        matches!(self.kind(0), Kind::Name | Kind::Number) && self.kind(1) == Kind::Mark(b':')
    }

    /// Takes `name :` if it is there.
    pub fn label(&mut self, kind: &'static str) -> Result<Origin> {
        let mut origin = Origin::new(kind, "", self.tokens.peek(0).line);
        if self.is_at_label() && self.kind(2) != Kind::Mark(b':') {
            origin.name = self.tokens.take()?.text;
            self.tokens.take()?;
        }
        Ok(origin)
    }

    pub fn is_at_variable(&self) -> bool {
        self.kind(0) == Kind::Name && self.section().is_none()
    }

    pub fn variable(&mut self) -> Result<usize> {
        if !self.is_at_variable() {
            return Err(self.expected("a variable"));
        }
        let Token { text, line, .. } = self.tokens.take()?;
        self.named.count_entry(line)?;
        self.named.column(&text, line)
    }

    /// Takes any signs, and returns their product.
    pub fn sign(&mut self) -> Result<f64> {
        let mut sign = 1.0;
        while self.kind(0) == Kind::Sign {
            sign *= if self.tokens.take()?.text == "-" { -1.0 } else { 1.0 };
        }
        Ok(sign)
    }

    pub fn coefficient(&mut self) -> Result<f64> {
        self.number(coefficient_in, COEFFICIENT)
    }

    /// A number that may be infinite.
    pub fn bound(&mut self) -> Result<f64> {
        self.number(bound_in, "a number")
    }

    fn number(&mut self, parse: fn(&str) -> Option<f64>, what: &str) -> Result<f64> {
        let sign = self.sign()?;
        let value = parse(&self.tokens.peek(0).text).ok_or_else(|| self.expected(what))?;
        self.tokens.take().map(|_| sign * value)
    }

    pub fn is_at_infinity(&self) -> bool {
        self.is_word(0, &["inf", "infinity"])
    }

    pub fn relation(&mut self, what: &str) -> Result<Relation> {
        let Kind::Relation(relation) = self.kind(0) else { return Err(self.expected(what)) };
        self.tokens.take().map(|_| relation)
    }
}
