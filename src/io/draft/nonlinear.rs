//! Takes the algebraic constraints and the objective into the model, or refuses them.

use std::sync::Arc;

use super::Origin;
use super::algebra::{bounds_in, range};
use super::completion::Completion;
use super::push::{Lack, Pusher};
use super::rewrite::{spell_out_roots, take_root, with_shifted_diagonal};
use crate::cone::{Affine, Column};
use crate::detect::{Held, add_algebraic};
use crate::error::Result;
use crate::model::{Algebraic, Expression, Model, Sense, Written};

const NOT_PUSHED: &str = "only one of its sides is convex, and it defines no variable that the rest of the model \
    pushes against that side";

pub(super) fn add(
    model: &mut Model,
    constraints: Vec<(Origin, Algebraic)>,
    objective: Option<(Origin, Expression)>,
    completion: &mut Completion,
) -> Result<()> {
    let (mut origins, mut constraints): (Vec<_>, Vec<_>) = constraints.into_iter().unzip();
    if let Some((origin, expression)) = objective {
        let column = origin.add_column(model, Column::continuous(1.0, f64::NEG_INFINITY, f64::INFINITY))?;
        let own = Expression::Affine(Affine::column(column));
        let (lower, upper) =
            if model.sense == Sense::Minimize { (f64::NEG_INFINITY, 0.0) } else { (0.0, f64::INFINITY) };
        let excess = Expression::Sum(vec![(1.0, expression.clone()), (-1.0, own)], 0.0);
        constraints.push(Algebraic { expression: excess, lower, upper });
        origins.push(origin);
        completion.objective = Some((column, expression));
    }
    if constraints.is_empty() {
        return Ok(());
    }
    model.written.extend(constraints.iter().map(|it| Arc::new(Written::Algebraic(it.clone()))));
    spell_out_roots(&mut constraints, &model.columns);
    constraints.iter_mut().for_each(|constraint| _ = take_root(constraint, &model.columns));
    let (width, rows) = (model.columns.len(), model.rows.len());
    let mut lacks = Vec::new();
    let missing = add_sides(model, &constraints);
    for sides in missing.chunk_by(|a, b| a.0.constraint == b.0.constraint) {
        let (lack, reason) = sides[0];
        let Algebraic { lower, upper, .. } = constraints[lack.constraint];
        if sides.len() > 1 || lower.is_infinite() || upper.is_infinite() {
            let cause = format!("it is not known to be convex ({reason})");
            return Err(origins[lack.constraint].refused(cause));
        }
        lacks.push(lack);
    }
    if !lacks.is_empty() {
        let pushes = Pusher::new(model, rows, &constraints, &lacks).pushes();
        completion.pushes = pushes.map_err(|place| origins[lacks[place].constraint].refused(NOT_PUSHED))?;
    }
    for (index, cone) in model.cones.iter().enumerate() {
        let head = cone.head.factors().1.columns().find(|&column| column >= width);
        completion.heads.extend(head.map(|column| (column, index)));
    }
    Ok(())
}

/// Adds the sides that are cones, and returns the others with their reasons, by constraint.
fn add_sides(model: &mut Model, constraints: &[Algebraic]) -> Vec<(Lack, &'static str)> {
    let sides_of = |(constraint, it): (usize, &Algebraic)| {
        [(1.0, it.upper), (-1.0, it.lower)].map(|(sign, side)| Lack { constraint, sign, side })
    };
    let sides: Vec<_> =
        constraints.iter().enumerate().flat_map(sides_of).filter(|it| it.side.is_finite()).collect();
    let expression = |lack: &Lack| &constraints[lack.constraint].expression;
    let at_most = |expression, upper| Algebraic { expression, lower: f64::NEG_INFINITY, upper };
    let signed = |lack: &Lack| Expression::Sum(vec![(lack.sign, expression(lack).clone())], 0.0);
    let written: Vec<_> = sides.iter().map(|lack| at_most(signed(lack), lack.sign * lack.side)).collect();
    let (mut missing, mut shifted, mut retried) = (Vec::new(), Vec::new(), Vec::new());
    for ((held, lack), side) in add_algebraic(model, &written).into_iter().zip(sides).zip(&written) {
        let (Held::Partly(reason) | Held::Not(reason)) = held else { continue };
        if is_always_true(side, &model.columns) {
            continue;
        }
        if let Some(convex) = with_shifted_diagonal(expression(&lack), lack.sign, &model.columns) {
            shifted.push(at_most(convex, side.upper));
            retried.push((lack, reason));
        } else {
            missing.push((lack, reason));
        }
    }
    if !shifted.is_empty() {
        let held = add_algebraic(model, &shifted);
        missing.extend(retried.into_iter().zip(held).filter(|it| it.1 != Held::Fully).map(|it| it.0));
        missing.sort_by_key(|it| it.0.constraint);
    }
    missing
}

/// Whether the bounds imply a side. A root also says that its argument is not negative, which this must not drop.
fn is_always_true(side: &Algebraic, columns: &[Column]) -> bool {
    let (bounds, mut open) = (bounds_in(columns), vec![&side.expression]);
    while let Some(next) = open.pop() {
        match next {
            Expression::Affine(_) => {}
            Expression::Sum(children, _) => open.extend(children.iter().map(|child| &child.1)),
            Expression::Product(_, children) => open.extend(children),
            Expression::Power(base, exponent) => match (exponent, range(base, &bounds).0) {
                (1.0 | 2.0, _) | (0.5, 0.0..) | (-1.0, f64::MIN_POSITIVE..) => open.push(base),
                _ => return false,
            },
        }
    }
    range(&side.expression, &bounds).1 <= side.upper
}
