//! The sections `General Constraints` and `Nonlinear Constraints` of Gurobi's LP files.

use super::parser::Parser;
use super::polynomial::constraint;
use super::tokens::Kind;
use crate::cone::Affine;
use crate::error::Result;
use crate::io::draft::Origin;
use crate::io::general::{Tree, absolute, define, extreme, norm, power, unknown_function};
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
            norm(&origin, &order, &list(parser, Parser::variable)?)?
        }
        "ABS" => match list(parser, Parser::variable)?[..] {
            [column] => absolute(column),
            _ => return Err(origin.malformed("ABS takes one variable")),
        },
        "MAX" => extreme(1.0, &list(parser, operand)?),
        "MIN" => extreme(-1.0, &list(parser, operand)?),
        "POW" => {
            parser.require("(")?;
            let power = power_of_variable(parser)?;
            parser.require(")").map(|()| power)?
        }
        "POLY" => {
            parser.require("(")?;
            let mut terms = Vec::new();
            while !parser.is_word(0, &[")"]) {
                terms.push((parser.coefficient()?, power_of_variable(parser)?));
            }
            parser.require(")").map(|()| Expression::Sum(terms, 0.0))?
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
fn list<'a, T>(parser: &mut Parser<'a>, item: fn(&mut Parser<'a>) -> Result<T>) -> Result<Vec<T>> {
    parser.require("(")?;
    let mut items = vec![item(parser)?];
    while parser.is_word(0, &[","]) {
        parser.tokens.take()?;
        items.push(item(parser)?);
    }
    parser.require(")").map(|()| items)
}

/// A variable or a number.
fn operand(parser: &mut Parser) -> Result<Affine> {
    match parser.kind(0) {
        Kind::Name => parser.variable().map(Affine::column),
        _ => parser.coefficient().map(Affine::constant),
    }
}

/// Reads `x ^ 1.5`.
fn power_of_variable(parser: &mut Parser) -> Result<Expression> {
    let column = parser.variable()?;
    parser.require("^")?;
    Ok(power(column, parser.coefficient()?))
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
