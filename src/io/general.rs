//! Gurobi's general and nonlinear constraints, which LP and MPS files spell alike, as expressions.

use super::draft::{MAX_DEPTH, Origin, constant_of};
use super::lines::quoted;
use super::named::{COEFFICIENT, NamedDraft, bound_in, coefficient_in};
use crate::cone::Affine;
use crate::error::Result;
use crate::model::{Algebraic, Expression};
use crate::tolerance::INFINITE;

/// Gurobi's other operations and functions. Any other word is a fault of the file.
const NO_CONES: &str = "AND COS EXP EXPA LOG LOG2 LOG10 LOGA LOGISTIC OR PWL SIGNPOW SIN TAN TANH";

#[derive(Clone, Copy)]
enum Operation {
    Constant(f64),
    Variable(usize),
    Plus,
    Minus,
    Negation,
    Multiply,
    Divide,
    /// With its exponent, unless that is its second operand.
    Power(Option<f64>),
}

/// An expression as a list of operations, each with the index of the earlier one that it is an operand of.
#[derive(Default)]
pub(super) struct Tree(Vec<(Operation, usize)>);

/// An expression and its depth.
type Operand = (Expression, usize);

impl Tree {
    /// Adds the node that a file gives by three fields. `column` is what `data` names, if the node is a variable.
    pub fn add(
        &mut self,
        origin: &Origin,
        [code, data, parent]: [&str; 3],
        column: Option<usize>,
    ) -> Result<()> {
        let expected =
            |what, found| origin.malformed(format!("expected {what}, but found {}", quoted(found)));
        let operation = match code.to_ascii_uppercase().as_str() {
            "CONSTANT" => {
                Operation::Constant(coefficient_in(data).ok_or_else(|| expected(COEFFICIENT, data))?)
            }
            "VARIABLE" => Operation::Variable(column.ok_or_else(|| expected("a variable", data))?),
            "PLUS" => Operation::Plus,
            "MINUS" => Operation::Minus,
            "UMINUS" => Operation::Negation,
            "MULTIPLY" => Operation::Multiply,
            "DIVIDE" => Operation::Divide,
            "SQUARE" => Operation::Power(Some(2.0)),
            "SQRT" => Operation::Power(Some(0.5)),
            "POW" => Operation::Power(None),
            _ => return Err(unknown_function(origin, code)),
        };
        let parent = match parent.parse::<usize>() {
            Err(_) if parent == "-1" && self.0.is_empty() => 0,
            Ok(index) if index < self.0.len() => index,
            _ => return Err(expected("the index of an earlier node, or -1 for the first", parent)),
        };
        self.0.push((operation, parent));
        Ok(())
    }

    /// Builds from the last node to the first, so that a deep tree needs no deep recursion.
    pub fn expression(self, origin: &Origin) -> Result<Expression> {
        let mut operands: Vec<Vec<Operand>> = vec![Vec::new(); self.0.len()];
        for (index, (operation, parent)) in self.0.into_iter().enumerate().rev() {
            let mut own = std::mem::take(&mut operands[index]);
            own.reverse();
            let (expression, depth) = apply(origin, operation, own)?;
            if depth > MAX_DEPTH {
                return Err(origin.refused(format!("it is nested more than {MAX_DEPTH} deep")));
            }
            if index == 0 {
                return Ok(expression);
            }
            operands[parent].push((expression, depth));
        }
        Err(origin.malformed("it has no expression"))
    }
}

fn apply(origin: &Origin, operation: Operation, mut operands: Vec<Operand>) -> Result<Operand> {
    let constant = |value: f64| match value.abs() < INFINITE {
        true => Ok((Expression::Affine(Affine::constant(value)), 1)),
        false => Err(origin.malformed(format!("a part of it is {value:e}, and not {COEFFICIENT}"))),
    };
    let power = |base: Operand, exponent: f64| match constant_of(&base.0) {
        Some(value) => constant(value.powf(exponent)),
        None if exponent == 0.0 => constant(1.0),
        None => Ok((Expression::Power(Box::new(base.0), exponent), base.1 + 1)),
    };
    let constants: Option<Vec<f64>> = operands.iter().map(|it| constant_of(&it.0)).collect();
    match (operation, operands.len()) {
        (Operation::Constant(value), 0) => constant(value),
        (Operation::Variable(column), 0) => Ok((Expression::column(column), 1)),
        (Operation::Plus, 1..) => constants.map_or_else(|| Ok(sum(operands)), |it| constant(it.iter().sum())),
        (Operation::Multiply, 1..) => match constants {
            Some(values) => constant(values.iter().product()),
            None => {
                let depth = operands.iter().map(|operand| operand.1).max().unwrap_or(0) + 1;
                Ok((Expression::Product(1.0, operands.into_iter().map(|it| it.0).collect()), depth))
            }
        },
        (Operation::Negation, 1) => {
            operands.push(constant(-1.0)?);
            apply(origin, Operation::Multiply, operands)
        }
        (Operation::Minus, 2) => {
            let negated = apply(origin, Operation::Negation, operands.split_off(1))?;
            operands.push(negated);
            apply(origin, Operation::Plus, operands)
        }
        (Operation::Divide, 2) => {
            let inverse = power(operands.remove(1), -1.0)?;
            operands.push(inverse);
            apply(origin, Operation::Multiply, operands)
        }
        (Operation::Power(Some(exponent)), 1) => power(operands.remove(0), exponent),
        (Operation::Power(None), 2) => {
            let exponent =
                constant_of(&operands[1].0).ok_or_else(|| origin.refused("an exponent is not constant"))?;
            power(operands.remove(0), exponent)
        }
        (_, count) => Err(origin.malformed(format!("one of its operations cannot have {count} operands"))),
    }
}

/// Adds the other operands to the longest sum among them, so that a chain of additions stays flat and takes linear time.
fn sum(mut operands: Vec<Operand>) -> Operand {
    let length =
        |operand: &Operand| if let Expression::Sum(summands, _) = &operand.0 { summands.len() } else { 0 };
    let longest = (0..operands.len()).max_by_key(|&index| length(&operands[index])).unwrap_or(0);
    let (mut summands, constant, mut depth) = match operands.remove(longest) {
        (Expression::Sum(summands, constant), depth) => (summands, constant, depth),
        (other, depth) => (vec![(1.0, other)], 0.0, depth + 1),
    };
    for (expression, own) in operands {
        summands.push((1.0, expression));
        depth = depth.max(own + 1);
    }
    (Expression::Sum(summands, constant), depth)
}

pub(super) fn unknown_function(origin: &Origin, word: &str) -> crate::error::Error {
    match NO_CONES.split(' ').any(|known| known.eq_ignore_ascii_case(word.replace('_', "").as_str())) {
        true => origin.refused(format!("its function {} is no cone", quoted(word))),
        false => origin.malformed(format!("{} is no operation or function", quoted(word))),
    }
}

/// The norm of the columns whose order a file gives as this text.
pub(super) fn norm(origin: &Origin, order: &str, columns: &[usize]) -> Result<Expression> {
    let each = columns.iter().copied();
    match bound_in(order) {
        Some(1.0) => Ok(Expression::Sum(each.map(|column| (1.0, absolute(column))).collect(), 0.0)),
        Some(2.0) => {
            let squares = Expression::Sum(each.map(|column| (1.0, power(column, 2.0))).collect(), 0.0);
            Ok(Expression::Power(Box::new(squares), 0.5))
        }
        Some(f64::INFINITY) => Ok(Expression::Max(each.map(absolute).collect())),
        _ => {
            Err(origin.refused(format!("its norm has the order {}, and not 1, 2 or infinity", quoted(order))))
        }
    }
}

pub(super) fn absolute(column: usize) -> Expression {
    Expression::Abs(Box::new(Expression::column(column)))
}

/// The largest of the operands for the sign 1, and the least for −1.
pub(super) fn extreme(sign: f64, operands: &[Affine]) -> Expression {
    let signed = operands.iter().map(|operand| Expression::Affine(operand.scaled(sign)));
    Expression::Sum(vec![(sign, Expression::Max(signed.collect()))], 0.0)
}

pub(super) fn power(column: usize, exponent: f64) -> Expression {
    match exponent {
        0.0 => Expression::Affine(Affine::constant(1.0)),
        _ => Expression::Power(Box::new(Expression::column(column)), exponent),
    }
}

/// Adds `result = expression`.
pub(super) fn define(named: &mut NamedDraft, origin: Origin, result: usize, expression: Expression) {
    let expression = expression.minus_column(result);
    named.draft.algebraic.push((origin, Algebraic { expression, lower: 0.0, upper: 0.0 }));
}
