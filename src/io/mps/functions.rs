//! The sections `GENCONS` and `NLCONS` of Gurobi's MPS files, where a constraint has a heading and then lines of its own.

use super::fields::Fields;
use crate::cone::Affine;
use crate::error::Result;
use crate::io::draft::Origin;
use crate::io::general::{Tree, define, extreme, norm, power, unknown_function};
use crate::io::named::{NamedDraft, Relation, is_any};
use crate::model::{Algebraic, Expression};

enum Function {
    /// With its order.
    Norm(String),
    /// With its exponent, once that is read.
    Power(Option<f64>),
    /// With the coefficient and the exponent of each term.
    Polynomial(Vec<(f64, f64)>),
    /// With 1 for the largest of its operands, or −1 for the least.
    Extreme(f64, Vec<Affine>),
    /// With its sides, unless it defines a variable.
    Tree(Tree, Option<(f64, f64)>),
}

/// A constraint whose lines are being read.
pub(super) struct Open {
    origin: Origin,
    function: Function,
    /// The result, and then the arguments.
    columns: Vec<usize>,
}

pub(super) fn relation_in(word: &str) -> Option<Relation> {
    match word {
        "L" | "l" => Some(Relation::AtMost),
        "G" | "g" => Some(Relation::AtLeast),
        "E" | "e" => Some(Relation::Equal),
        _ => None,
    }
}

/// Reads a line of `NLCONS`, whose headings are such as `name L 3`.
pub(super) fn nonlinear(open: &mut Option<Open>, named: &mut NamedDraft, fields: &Fields) -> Result<()> {
    if let [name, relation, side] = fields.words[..]
        && let Some(relation) = relation_in(relation).filter(|_| !is_any(name, &["VARIABLE"]))
    {
        let function = Function::Tree(Tree::default(), Some(relation.sides(fields.bound(side)?)));
        return start(open, named, Origin::new("constraint", name, fields.line), function);
    }
    open.as_mut().ok_or_else(|| fields.expected("a name, L, G or E, and a number"))?.add(named, fields)
}

/// Reads a line of `GENCONS`, whose headings are such as `NORM 2 name`.
pub(super) fn general(open: &mut Option<Open>, named: &mut NamedDraft, fields: &Fields) -> Result<()> {
    let origin = Origin::new("constraint", fields.words[fields.words.len() - 1], fields.line);
    // These lines have two fields, as a heading has.
    let is_operands = match open {
        Some(Open { function: Function::Power(None), .. }) => true,
        Some(Open { function: Function::Polynomial(_), columns, .. }) => {
            columns.is_empty() || fields.coefficient(fields.words[0]).is_ok()
        }
        _ => false,
    };
    let function = match fields.words[..] {
        [kind, order, _] if is_any(kind, &["NORM"]) => Function::Norm(order.into()),
        [kind, _] if !is_operands => match kind.to_ascii_uppercase().as_str() {
            "NL" => Function::Tree(Tree::default(), None),
            "ABS" => Function::Norm("1".into()),
            "POW" => Function::Power(None),
            "POLY" => Function::Polynomial(Vec::new()),
            "MAX" => Function::Extreme(1.0, Vec::new()),
            "MIN" => Function::Extreme(-1.0, Vec::new()),
            _ => return Err(unknown_function(&origin, kind)),
        },
        _ => {
            return open.as_mut().ok_or_else(|| fields.expected("a function and a name"))?.add(named, fields);
        }
    };
    start(open, named, origin, function)
}

fn start(open: &mut Option<Open>, named: &mut NamedDraft, origin: Origin, function: Function) -> Result<()> {
    open.replace(Open { origin, function, columns: Vec::new() })
        .map_or(Ok(()), |earlier| earlier.close(named))
}

impl Open {
    fn add(&mut self, named: &mut NamedDraft, fields: &Fields) -> Result<()> {
        named.count_entry(fields.line)?;
        match (&mut self.function, &fields.words[..], self.columns.len()) {
            (Function::Tree(tree, _), &[code, data, parent], _) => {
                let column = is_any(code, &["VARIABLE"]).then(|| fields.column(named, data)).transpose()?;
                tree.add(&self.origin, [code, data, parent], column)?;
            }
            (Function::Tree(_, None) | Function::Extreme(..), [name], 0) | (Function::Norm(_), [name], _) => {
                self.columns.push(fields.column(named, name)?);
            }
            (Function::Extreme(_, operands), [word], _) => {
                let column = fields.column(named, word).map(Affine::column);
                operands.push(
                    column.or_else(|error| fields.coefficient(word).map(Affine::constant).or(Err(error)))?,
                );
            }
            // These say how Gurobi approximates the function.
            (Function::Power(_) | Function::Polynomial(_), [word, _, _, ..], 0)
                if is_any(word, &["Options"]) => {}
            (Function::Power(_) | Function::Polynomial(_), [base, result], 0) => {
                self.columns = vec![fields.column(named, result)?, fields.column(named, base)?];
            }
            (Function::Power(exponent @ None), [number], 2) => *exponent = Some(fields.coefficient(number)?),
            (Function::Polynomial(terms), [exponent, value], 2) => {
                terms.push((fields.coefficient(value)?, fields.coefficient(exponent)?));
            }
            _ => return Err(fields.expected("the next part of the constraint")),
        }
        Ok(())
    }

    pub fn close(self, named: &mut NamedDraft) -> Result<()> {
        let Self { origin, function, columns } = self;
        let expression = match (function, &columns[..]) {
            (Function::Tree(tree, Some((lower, upper))), _) => {
                let expression = tree.expression(&origin)?;
                named.draft.algebraic.push((origin, Algebraic { expression, lower, upper }));
                return Ok(());
            }
            (Function::Tree(tree, None), [_]) => tree.expression(&origin)?,
            (Function::Norm(order), [_, _, ..]) => norm(&origin, &order, &columns[1..])?,
            (Function::Power(Some(exponent)), &[_, base]) => power(base, exponent),
            (Function::Polynomial(terms), &[_, base]) => Expression::Sum(
                terms.iter().map(|&(value, exponent)| (value, power(base, exponent))).collect(),
                0.0,
            ),
            (Function::Extreme(sign, operands), [_]) if !operands.is_empty() => extreme(sign, &operands),
            _ => return Err(origin.malformed("it lacks its variables")),
        };
        define(named, origin, columns[0], expression);
        Ok(())
    }
}
