//! The sections `General Constraints` and `Nonlinear Constraints` of Gurobi's LP files.

use super::parser::Parser;
use super::polynomial::constraint;
use super::tokens::Kind;
use crate::error::Result;
use crate::io::draft::Origin;
use crate::io::general::{Tree, define, norm, power, unknown_function};
use crate::io::named::is_any;
use crate::model::{Algebraic, Expression};

/// Reads a constraint such as `z = NORM ( 2 ) ( x , y )`.
pub(super) fn general(parser: &mut Parser) -> Result<()> {
    // Indicator constraints may stand here too.
    if parser.kind(if parser.is_at_label() { 4 } else { 2 }) == Kind::Number {
        return constraint(parser, true);
    }
    let origin = parser.label("constraint")?;
    let result = parser.variable()?;
    parser.require("=")?;
    let function = parser.tokens.take()?.text;
    let expression = match function.to_ascii_uppercase().as_str() {
        "NL" => parser.require(":").and_then(|()| tree(parser, &origin))?,
        "NORM" => {
            parser.require("(")?;
            let order = field(parser)?;
            parser.require(")")?;
            norm(&origin, &order, &variables(parser)?)?
        }
        "ABS" => match variables(parser)?[..] {
            [column] => norm(&origin, "2", &[column])?,
            _ => return Err(origin.malformed("ABS takes one variable")),
        },
        "POW" => {
            parser.require("(")?;
            let column = parser.variable()?;
            parser.require("^")?;
            let exponent = parser.coefficient()?;
            parser.require(")").map(|()| power(column, exponent))?
        }
        _ => return Err(unknown_function(&origin, &function)),
    };
    define(&mut parser.named, origin, result, expression);
    Ok(())
}

pub(super) fn nonlinear(parser: &mut Parser) -> Result<()> {
    let origin = parser.label("constraint")?;
    let expression = tree(parser, &origin)?;
    let (lower, upper) = parser.relation("(, <=, >= or =")?.sides(parser.bound()?);
    parser.named.draft.algebraic.push((origin, Algebraic { expression, lower, upper }));
    Ok(())
}

/// Reads `( x , y )`.
fn variables(parser: &mut Parser) -> Result<Vec<usize>> {
    parser.require("(")?;
    let mut columns = vec![parser.variable()?];
    while parser.is_word(0, &[","]) {
        parser.tokens.take()?;
        columns.push(parser.variable()?);
    }
    parser.require(")").map(|()| columns)
}

/// Reads nodes such as `( CONSTANT , 2.5 , 4 )`.
fn tree(parser: &mut Parser, origin: &Origin) -> Result<Expression> {
    let mut tree = Tree::default();
    while parser.is_word(0, &["("]) {
        let line = parser.tokens.take()?.line;
        let code = field(parser)?;
        parser.require(",")?;
        let data = field(parser)?;
        parser.require(",")?;
        let parent = field(parser)?;
        parser.require(")")?;
        parser.named.count_entry(line)?;
        let column = is_any(&code, &["VARIABLE"]).then(|| parser.named.column(&data, line)).transpose()?;
        tree.add(origin, [&code, &data, &parent], column)?;
    }
    tree.expression(origin)
}

/// A name, or a number with its sign.
fn field(parser: &mut Parser) -> Result<String> {
    let sign = if parser.kind(0) == Kind::Sign { parser.tokens.take()?.text } else { String::new() };
    match parser.kind(0) {
        Kind::Number => Ok(sign + &parser.tokens.take()?.text),
        Kind::Name if sign.is_empty() => Ok(parser.tokens.take()?.text),
        _ => Err(parser.expected("a name or a number")),
    }
}
