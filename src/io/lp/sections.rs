//! The sections of an LP file, and those that describe its variables.

use super::functions::{general, nonlinear};
use super::parser::{Parser, Section};
use super::polynomial::{constraint, objective};
use super::tokens::Kind;
use crate::error::Result;
use crate::io::draft::{Draft, Origin, Variable};
use crate::io::named::Relation;

pub(super) fn read(mut parser: Parser) -> Result<Draft> {
    let (mut binaries, mut is_first) = (Vec::new(), true);
    loop {
        let wanted = if is_first { "Minimize or Maximize" } else { "End" };
        let (section, length) = parser.section().ok_or_else(|| parser.expected(wanted))?;
        let keyword = parser.tokens.peek(0);
        let origin = Origin::new("section", keyword.text.as_str(), keyword.line);
        match section {
            Section::Objective(_) if !is_first => return Err(origin.malformed("it is a second objective")),
            Section::Objective(_) | Section::Constraints | Section::Lazy => {}
            _ if is_first => return Err(parser.expected(wanted)),
            Section::Unsupported => return Err(origin.refused("polycut does not read it")),
            Section::End => break,
            _ => {}
        }
        (0..length).try_for_each(|_| parser.tokens.take().map(drop))?;
        is_first = false;
        if section == Section::Lazy {
            skip_level(&mut parser)?;
        }
        if let Section::Objective(sense) = section {
            parser.named.draft.sense = sense;
            objective(&mut parser)?;
        }
        while !parser.is_section_over() {
            match section {
                Section::Bounds => bound(&mut parser)?,
                Section::Binaries => binaries.push(parser.variable()?),
                Section::Integers => variable(&mut parser)?.column.integer = true,
                Section::Semicontinuous => variable(&mut parser)?.is_semicontinuous = true,
                Section::Sets => set(&mut parser)?,
                Section::General => general(&mut parser)?,
                Section::Nonlinear => nonlinear(&mut parser)?,
                // A cut removes no solution, so the model is the same without it.
                _ => constraint(&mut parser, section != Section::Cuts)?,
            }
        }
    }
    let mut draft = parser.named.draft;
    for index in binaries {
        let column = &mut draft.variables[index].column;
        (column.integer, column.lower, column.upper) = (true, column.lower.max(0.0), column.upper.min(1.0));
    }
    Ok(draft)
}

/// Gurobi ends the heading of lazy constraints with a number that says how early it enforces them.
fn skip_level(parser: &mut Parser) -> Result<()> {
    if !parser.starts_line(0) && parser.starts_line(1) {
        parser.accept(Kind::Number)?;
    }
    Ok(())
}

fn variable<'a>(parser: &'a mut Parser) -> Result<&'a mut Variable> {
    parser.variable().map(|column| &mut parser.named.draft.variables[column])
}

/// Reads `x free`, or a variable with a bound on either side or both.
fn bound(parser: &mut Parser) -> Result<()> {
    let (line, mut bounds) = (parser.tokens.peek(0).line, Vec::new());
    if parser.kind(0) != Kind::Name || parser.is_at_infinity() {
        bounds.push((parser.bound()?, parser.relation("<=, >= or =")?.reversed()));
    }
    let index = parser.variable()?;
    if bounds.is_empty() && parser.is_word(0, &["free"]) {
        parser.tokens.take()?;
        bounds = vec![(f64::NEG_INFINITY, Relation::AtLeast), (f64::INFINITY, Relation::AtMost)];
    } else if bounds.is_empty() || matches!(parser.kind(0), Kind::Relation(_)) {
        let relation = parser.relation("<=, >=, = or free")?;
        bounds.push((parser.bound()?, relation));
    }
    let Variable { origin, column, .. } = &mut parser.named.draft.variables[index];
    origin.line = line;
    if matches!(bounds[..], [first, second] if first.1 != second.1.reversed() || first.1 == Relation::Equal) {
        return Err(origin.malformed("its bounds must have <= twice, or >= twice"));
    }
    for (value, relation) in bounds {
        match relation {
            Relation::AtMost => column.upper = value,
            Relation::AtLeast => column.lower = value,
            Relation::Equal => (column.lower, column.upper) = (value, value),
        }
    }
    Ok(())
}

/// Reads `name: S1 :: x:1 y:2`.
fn set(parser: &mut Parser) -> Result<()> {
    let origin = parser.label("set")?;
    if parser.is_word(0, &["S2"]) {
        return Err(origin.refused("it is a special ordered set of type 2"));
    }
    ["S1", ":", ":"].into_iter().try_for_each(|text| parser.require(text))?;
    let mut members = Vec::new();
    while parser.is_at_label() && matches!(parser.kind(2), Kind::Number | Kind::Sign) {
        members.push(parser.variable()?);
        parser.require(":")?;
        parser.coefficient()?;
    }
    parser.named.draft.sets.push((origin, members));
    Ok(())
}
