//! Puts a cone into the one that squares its head: `‖y‖ ≤ g` and `g² ≤ t` become `‖y‖² ≤ t`.
//!
//! Portfolio libraries write a variance so. As one cone it needs no range for the root `g`.

use super::postsolve::Step;
use super::presolved::{Presolved, remove_marked};
use crate::cone::{Affine, Head};
use crate::model::Model;

/// For each column that is only the head of one cone and occurs once more, that cone.
fn cones_by_head(model: &Model) -> Vec<Option<usize>> {
    let uses = model.uses();
    let mut cones = vec![None; uses.len()];
    for (index, cone) in model.cones.iter().enumerate().filter(|(_, cone)| cone.shape.is_sqrt()) {
        if let Head::Ordinary(head) = &cone.head
            && let Some((column, factor)) = head.as_multiple()
        {
            let own = model.columns[column];
            let is_free = !own.integer && own.cost == 0.0 && own.lower <= 0.0 && own.upper == f64::INFINITY;
            cones[column] = (is_free && factor > 0.0 && uses[column] == 2).then_some(index);
        }
    }
    cones
}

pub(super) fn apply(Presolved { model, postsolve, .. }: &mut Presolved) -> bool {
    let by_head = cones_by_head(model);
    let inner_of = |square: &Affine| {
        square.as_multiple().and_then(|(column, value)| Some((column, value, by_head[column]?)))
    };
    let mut is_inner = vec![false; model.cones.len()];
    let squares = model.cones.iter().filter(|cone| cone.shape.is_sqrt()).flat_map(|cone| &cone.squares);
    squares.filter_map(inner_of).for_each(|(_, _, inner)| is_inner[inner] = true);

    // Cones in a circle are never reached from an outermost one, and stay as they are.
    let mut is_gone = vec![false; model.cones.len()];
    for outer in (0..model.cones.len()).filter(|&index| !is_inner[index]) {
        let cone = &model.cones[outer];
        if !cone.shape.is_sqrt() || !cone.squares.iter().any(|square| inner_of(square).is_some()) {
            continue;
        }
        let (mut squares, mut terms, mut constant) = (Vec::new(), Vec::new(), 0.0);
        let mut open = vec![(cone, 1.0)];
        while let Some((part, factor)) = open.pop() {
            let linear = part.linear.scaled(factor * factor);
            constant += linear.constant;
            terms.extend(linear.terms);
            for square in &part.squares {
                let Some((column, value, index)) = inner_of(square) else {
                    squares.push(square.scaled(factor));
                    continue;
                };
                let inner = &model.cones[index];
                open.push((inner, factor * value / inner.head.factors().1.coefficient(column)));
                postsolve.push(Step::Head(column, Box::new(inner.clone())));
                is_gone[index] = true;
            }
        }
        (model.cones[outer].squares, model.cones[outer].linear) = (squares, Affine::new(terms, constant));
    }
    remove_marked(&mut model.cones, &is_gone)
}
