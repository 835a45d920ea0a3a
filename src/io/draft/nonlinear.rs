//! Takes the algebraic constraints and the objective into the model, or refuses them.

use std::sync::Arc;

use super::algebra::{is_defined, range};
use super::completion::{Completion, Definition};
use super::owners::add_named;
use super::push::{Lack, Pusher};
use super::quadratic::BinaryQuadratic;
use super::rewrite::{spell_out_roots, take_root};
use super::{Origin, lowering};
use crate::cone::Column;
use crate::detect::{Held, Reason};
use crate::error::Result;
use crate::model::{Algebraic, Expression, Model, Sense, StandIns, Written};

const NOT_PUSHED: &str = "only one of its sides is convex, and it defines no variable that the rest of the model \
    pushes against that side";

/// A side that the model does not hold yet.
struct Missing<'a> {
    name: &'a str,
    lack: Lack,
    /// The side as `expression ≤ upper`.
    written: Algebraic,
    /// Why it cannot be lowered, once that was tried.
    reason: Option<Reason>,
}

pub(super) fn add(
    model: &mut Model,
    constraints: Vec<(Origin, Algebraic)>,
    objective: Option<(Origin, Expression)>,
    completion: &mut Completion,
    stand_ins: &mut StandIns,
) -> Result<()> {
    let (mut origins, mut constraints): (Vec<_>, Vec<_>) = constraints.into_iter().unzip();
    if let Some((origin, expression)) = objective {
        let column = origin.add_column(model, Column::continuous(1.0, f64::NEG_INFINITY, f64::INFINITY))?;
        let (lower, upper) =
            if model.sense == Sense::Minimize { (f64::NEG_INFINITY, 0.0) } else { (0.0, f64::INFINITY) };
        constraints.push(Algebraic { expression: expression.clone().minus_column(column), lower, upper });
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
    let mut missing = add_recognised(model, &constraints, &origins, stand_ins);
    for (index, cone) in model.cones.iter().enumerate() {
        let head = cone.head.factors().1.columns().find(|&column| column >= width);
        completion.definitions.extend(head.map(|column| (column, Definition::Head(index))));
    }
    // A push costs the model nothing, so one side of an equality is lowered only if the other is missing too.
    let mut held = vec![0; constraints.len()];
    constraints.iter().zip(&mut held).for_each(|(constraint, held)| *held = constraint.sides().count());
    missing.iter().for_each(|side| held[side.lack.constraint] -= 1);
    lower(model, &mut missing, |side| held[side.lack.constraint] == 0, completion, stand_ins);
    for sides in missing.chunk_by(|a, b| a.lack.constraint == b.lack.constraint) {
        let index = sides[0].lack.constraint;
        if let Some(reason) = sides[0].reason.filter(|_| sides.len() == constraints[index].sides().count()) {
            return Err(origins[index].refused(format!("it is not known to be convex ({reason})")));
        }
    }
    let pushes_for = |model: &Model, missing: &[Missing]| {
        let lacks: Vec<_> = missing.iter().map(|side| side.lack).collect();
        let pushes = if lacks.is_empty() {
            Ok(Vec::new())
        } else {
            Pusher::new(model, rows, &constraints, &lacks).pushes()
        };
        pushes.map_err(|place| origins[lacks[place].constraint].refused(NOT_PUSHED))
    };
    completion.pushes = pushes_for(model, &missing).or_else(|_| {
        lower(model, &mut missing, |side| side.reason.is_none(), completion, stand_ins);
        pushes_for(model, &missing)
    })?;
    Ok(())
}

/// Adds the sides that are cones, at least once their binaries' diagonal is shifted, and returns the others in order.
fn add_recognised<'a>(
    model: &mut Model,
    constraints: &[Algebraic],
    origins: &'a [Origin],
    stand_ins: &mut StandIns,
) -> Vec<Missing<'a>> {
    let at_most = |expression, upper| Algebraic { expression, lower: f64::NEG_INFINITY, upper };
    let (mut lacks, mut sides) = (Vec::new(), Vec::new());
    for (constraint, it) in constraints.iter().enumerate() {
        for (sign, side) in it.sides() {
            lacks.push(Lack { constraint, sign, side });
            sides.push(at_most(Expression::Sum(vec![(sign, it.expression.clone())], 0.0), sign * side));
        }
    }
    let (mut missing, mut shifted, mut retried) = (Vec::new(), Vec::new(), Vec::new());
    let names: Vec<_> = lacks.iter().map(|lack| origins[lack.constraint].name.as_str()).collect();
    for ((held, lack), written) in add_named(model, &sides, &names).into_iter().zip(lacks).zip(sides) {
        if held == Held::Fully || is_always_true(&written, &model.columns) {
            continue;
        }
        let side = Missing { name: &origins[lack.constraint].name, lack, written, reason: None };
        match BinaryQuadratic::of(&side.written.expression, 1.0, &model.columns) {
            Some(quadratic) => {
                shifted.push(at_most(quadratic.shifted(), side.written.upper));
                retried.push(side);
            }
            None => missing.push(side),
        }
    }
    if !shifted.is_empty() {
        let (rows, cones) = (model.rows.len(), model.cones.len());
        let names: Vec<_> = retried.iter().map(|side| side.name).collect();
        for (held, side) in add_named(model, &shifted, &names).into_iter().zip(retried) {
            match held {
                Held::Fully => stand_ins.originals.push(Arc::new(Written::Algebraic(side.written))),
                _ => missing.push(side),
            }
        }
        stand_ins.rows.extend(rows..model.rows.len());
        stand_ins.cones.extend(cones..model.cones.len());
        missing.sort_by_key(|side| side.lack.constraint);
    }
    missing
}

/// Lowers the chosen sides. Those that fail stay missing, with their reasons.
fn lower(
    model: &mut Model,
    missing: &mut Vec<Missing>,
    is_chosen: impl Fn(&Missing) -> bool,
    completion: &mut Completion,
    stand_ins: &mut StandIns,
) {
    let sides: Vec<_> =
        missing.iter().filter(|side| is_chosen(side)).map(|side| (side.name, &side.written)).collect();
    let mut results = lowering::add(model, &sides, &mut completion.definitions, stand_ins).into_iter();
    missing.retain_mut(|side| {
        let Some(result) = is_chosen(side).then(|| results.next()).flatten() else { return true };
        side.reason = result.err();
        side.reason.is_some()
    });
}

/// Whether the bounds imply a side.
fn is_always_true(side: &Algebraic, columns: &[Column]) -> bool {
    is_defined(&side.expression, columns) && range(&side.expression, columns).1 <= side.upper
}
