//! The objective and the rows of an LP file.

use super::parser::Parser;
use super::tokens::Kind;
use crate::error::Result;
use crate::io::draft::Origin;
use crate::io::named::{Polynomial, Relation};

const AFTER_TERM: &str = "+, -, <=, >= or =";

type Sides = (f64, f64);

pub(super) fn objective(parser: &mut Parser) -> Result<()> {
    let origin = parser.label("objective")?;
    if parser.is_word(0, &["multi"]) && parser.is_word(1, &["-"]) && parser.is_word(2, &["objectives"]) {
        return Err(origin.refused("the file has several objectives"));
    }
    let body = polynomial(parser, &origin, true)?;
    parser.named.set_objective(origin, body);
    if parser.is_section_over() {
        Ok(())
    } else {
        Err(parser.expected("+, - or a section such as Subject To"))
    }
}

/// Reads a row, a range `1 <= x + y <= 2`, or an indicator constraint `b = 1 -> x + y <= 2`.
pub(super) fn constraint(parser: &mut Parser, is_kept: bool) -> Result<()> {
    let origin = parser.label("constraint")?;
    let (mut body, mut sides) = comparison(parser, &origin)?;
    let mut condition = None;
    if !parser.starts_line(0) && parser.is_word(0, &["<"]) && parser.is_word(1, &["-", "->"]) {
        return Err(origin.refused("an indicator constraint must have the arrow ->"));
    }
    if parser.accept(Kind::Arrow)? {
        condition = match (&body.linear[..], &body.products[..], body.constant, sides) {
            (&[(column, 1.0)], [], 0.0, (0.0, 0.0) | (1.0, 1.0)) => Some((column, sides.0 == 1.0)),
            _ => return Err(origin.malformed("before -> there must be a variable, =, and 0 or 1")),
        };
        (body, sides) = comparison(parser, &origin)?;
    }
    // Otherwise the `y` of `x <= 2 y` would start the next row.
    if !parser.starts_line(0) && !parser.is_at_label() {
        return Err(parser.expected("the end of the line after the right-hand side"));
    }
    if is_kept { parser.named.add_row(origin, body, sides, condition) } else { Ok(()) }
}

fn comparison(parser: &mut Parser, origin: &Origin) -> Result<(Polynomial, Sides)> {
    let mut left = None;
    let signs = usize::from(parser.kind(0) == Kind::Sign);
    if (parser.kind(signs) == Kind::Number || parser.is_word(signs, &["inf", "infinity"]))
        && matches!(parser.kind(signs + 1), Kind::Relation(_))
    {
        left = Some((parser.bound()?, parser.relation(AFTER_TERM)?.reversed()));
    }
    let body = polynomial(parser, origin, false)?;
    let right = match left {
        Some(_) if !matches!(parser.kind(0), Kind::Relation(_)) => None,
        _ => Some((parser.relation(AFTER_TERM)?, parser.bound()?)),
    };
    let sides = match (left, right) {
        (Some((lower, Relation::AtLeast)), Some((Relation::AtMost, upper)))
        | (Some((upper, Relation::AtMost)), Some((Relation::AtLeast, lower))) => (lower, upper),
        (Some((side, relation)), None) | (None, Some((relation, side))) => relation.sides(side),
        _ => return Err(origin.malformed("a range must have <= twice, or >= twice")),
    };
    Ok((body, sides))
}

/// Reads terms for as long as a sign joins them.
fn polynomial(parser: &mut Parser, origin: &Origin, is_objective: bool) -> Result<Polynomial> {
    let mut sum = Polynomial::default();
    let mut has_term = !parser.is_section_over() && !matches!(parser.kind(0), Kind::Relation(_));
    while has_term {
        let sign = parser.sign()?;
        if parser.accept(Kind::Mark(b'['))? {
            // Without the division, CPLEX halves an objective's brackets all the same, and Gurobi does not.
            if !bracket(parser, origin, sign, &mut sum)? && is_objective {
                return Err(origin.malformed("its brackets need / 2 after them"));
            }
        } else {
            term(parser, origin, sign, &mut sum)?;
        }
        has_term = parser.kind(0) == Kind::Sign;
    }
    Ok(sum)
}

/// Reads what follows `[`, and says whether `/ 2` came after it.
fn bracket(parser: &mut Parser, origin: &Origin, sign: f64, sum: &mut Polynomial) -> Result<bool> {
    let (mut inner, mut has_term) = (Polynomial::default(), parser.kind(0) != Kind::Mark(b']'));
    while has_term {
        let own = parser.sign()?;
        term(parser, origin, sign * own, &mut inner)?;
        has_term = parser.kind(0) == Kind::Sign;
    }
    if !parser.accept(Kind::Mark(b']'))? {
        return Err(parser.expected("+, - or ]"));
    }
    let is_halved = parser.accept(Kind::Mark(b'/'))?;
    if is_halved && parser.coefficient()? != 2.0 {
        return Err(origin.malformed("its brackets can be divided only by 2"));
    }
    let factor = if is_halved { 0.5 } else { 1.0 };
    sum.constant += factor * inner.constant;
    sum.linear.extend(inner.linear.iter().map(|it| (it.0, factor * it.1)));
    sum.products.extend(inner.products.iter().map(|it| (it.0, it.1, factor * it.2)));
    Ok(is_halved)
}

fn term(parser: &mut Parser, origin: &Origin, mut value: f64, sum: &mut Polynomial) -> Result<()> {
    let is_no_number = parser.is_at_infinity() || parser.is_word(0, &["nan"]);
    if parser.kind(0) == Kind::Number
        || (is_no_number && !parser.starts_line(1) && parser.kind(1) == Kind::Name)
    {
        value *= parser.coefficient()?;
        if !parser.accept(Kind::Mark(b'*'))? && (!parser.is_at_variable() || parser.is_at_label()) {
            sum.constant += value;
            return Ok(());
        }
    }
    let first = parser.variable()?;
    if parser.accept(Kind::Mark(b'*'))? {
        sum.products.push((first, parser.variable()?, value));
    } else if parser.accept(Kind::Mark(b'^'))? {
        if parser.coefficient()? != 2.0 {
            return Err(origin.malformed("an LP file can have no power but 2"));
        }
        sum.products.push((first, first, value));
    } else {
        sum.linear.push((first, value));
    }
    Ok(())
}
