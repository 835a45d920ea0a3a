//! Other spellings of algebraic constraints, with the same solutions, in which their cones can be found.

use rustc_hash::FxHashMap;

use super::algebra::Split;
use super::quadratic::factors_of;
use crate::cone::{Affine, Column, add_cancelling};
use crate::model::{Algebraic, Expression};

/// The most places that take a copy of a column's definition, so that the copies stay in proportion to the file.
const MAX_COPIES: usize = 4;

/// The expression with each fixed column as a constant, and `collected` at every level.
pub(super) fn simplified(expression: &Expression, columns: &[Column]) -> Expression {
    let simple = |operand| simplified(operand, columns);
    collected(&match expression {
        Expression::Affine(form) => {
            let is_fixed = |term: &(usize, f64)| columns[term.0].lower == columns[term.0].upper;
            let (fixed, terms): (Vec<_>, Vec<_>) = form.terms.iter().copied().partition(is_fixed);
            let values = fixed.iter().map(|&(column, value)| value * columns[column].lower);
            Expression::Affine(Affine { terms, constant: values.fold(form.constant, add_cancelling) })
        }
        Expression::Sum(children, constant) => Expression::Sum(
            children.iter().map(|(weight, child)| (*weight, simple(child))).collect(),
            *constant,
        ),
        Expression::Product(factor, children) => {
            let (mut factor, mut factors) = (*factor, Vec::new());
            for child in children.iter().map(simple) {
                match child {
                    Expression::Product(own, inner) => {
                        factor *= own;
                        factors.extend(inner);
                    }
                    other => factors.push(other),
                }
            }
            Expression::Product(factor, factors)
        }
        Expression::Power(base, exponent) => Expression::Power(Box::new(simple(base)), *exponent),
        Expression::Abs(inner) => Expression::Abs(Box::new(simple(inner))),
        Expression::Max(children) => Expression::Max(children.iter().map(simple).collect()),
    })
}

/// The expression as a linear form if it is one, as a product if it is a multiple of one part, and else as a flat sum.
pub(super) fn collected(expression: &Expression) -> Expression {
    let Split { linear, parts } = Split::of(expression);
    match (&parts[..], linear == Affine::default()) {
        ([], _) => Expression::Affine(linear),
        (&[(1.0, only)], true) => only.clone(),
        (&[(weight, Expression::Product(factor, children))], true) => {
            Expression::Product(weight * factor, children.clone())
        }
        (&[(weight, only)], true) => Expression::Product(weight, vec![only.clone()]),
        _ => {
            let parts = parts.iter().map(|&(weight, part)| (weight, part.clone()));
            Expression::Sum(parts.chain([(1.0, Expression::Affine(linear))]).collect(), 0.0)
        }
    }
}

/// Writes the equality `z² = q` as `z = √q`, for a continuous `z ≥ 0` whose square alone has its sign.
pub(super) fn take_root(constraint: &mut Algebraic, columns: &[Column]) -> Option<()> {
    let split = (constraint.lower == constraint.upper).then(|| Split::of(&constraint.expression))?;
    let products = split.parts.iter().map(|part| factors_of(part.1)).collect::<Option<Vec<_>>>()?;
    let mut squares = FxHashMap::<usize, f64>::default();
    let square_in = |(factor, first, second): &(f64, Affine, Affine)| {
        let (a, b) = first.as_multiple().zip(second.as_multiple())?;
        (a.0 == b.0).then_some((a.0, factor * a.1 * b.1))
    };
    for (product, part) in products.iter().zip(&split.parts) {
        square_in(product).inspect(|&(column, value)| *squares.entry(column).or_default() += part.0 * value);
    }
    let is_head = |column: usize| !columns[column].integer && columns[column].lower >= 0.0;
    // Otherwise the equality may define a linear column, as `v = z²` does.
    split.linear.columns().all(|column| columns[column].integer).then_some(())?;
    let (head, weight) = [-1.0, 1.0].into_iter().find_map(|sign| {
        let mut signed = squares.iter().filter(|square| sign * square.1 > 0.0);
        signed.next().filter(|square| signed.next().is_none() && is_head(*square.0))
    })?;
    let others =
        split.parts.iter().zip(&products).filter(|it| square_in(it.1).is_none_or(|it| it.0 != *head));
    let rest = Split { linear: split.linear.clone(), parts: others.map(|it| *it.0).collect() };
    (!rest.curved_columns().contains(head)).then_some(())?;
    let root =
        Expression::Power(Box::new(rest.without(*head, -1.0 / weight, constraint.upper / weight)), 0.5);
    *constraint = Algebraic { expression: root.minus_column(*head), lower: 0.0, upper: 0.0 };
    Some(())
}

/// Puts `q` in the place of `v` in each `√v`, where an equality `v = q` defines `v` by a quadratic.
pub(super) fn spell_out_roots(constraints: &mut [Algebraic], columns: &[Column]) {
    let mut definitions = FxHashMap::default();
    for constraint in constraints.iter().filter(|it| it.lower == it.upper) {
        let split = Split::of(&constraint.expression);
        let continuous: Vec<_> = split.linear.terms.iter().filter(|term| !columns[term.0].integer).collect();
        if let [&(column, value)] = continuous[..]
            && split.parts.iter().all(|part| factors_of(part.1).is_some())
            && !split.curved_columns().contains(&column)
        {
            definitions.insert(column, (split.without(column, -1.0 / value, constraint.upper / value), 0));
        }
    }
    let mut open: Vec<_> = constraints.iter_mut().map(|constraint| &mut constraint.expression).collect();
    while let Some(next) = open.pop().filter(|_| !definitions.is_empty()) {
        match next {
            Expression::Sum(children, _) => open.extend(children.iter_mut().map(|child| &mut child.1)),
            Expression::Product(_, children) => open.extend(children),
            Expression::Power(base, 0.5) => {
                let Split { mut linear, parts } = Split::of(base);
                let mut summands: Vec<_> = parts.into_iter().map(|part| (part.0, part.1.clone())).collect();
                linear.terms.retain(|(column, value)| match definitions.get_mut(column) {
                    Some((definition, copies)) if *copies < MAX_COPIES => {
                        *copies += 1;
                        summands.push((*value, definition.clone()));
                        false
                    }
                    _ => true,
                });
                summands.push((1.0, Expression::Affine(linear)));
                **base = Expression::Sum(summands, 0.0);
            }
            _ => {}
        }
    }
}
