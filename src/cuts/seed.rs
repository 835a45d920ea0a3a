//! Tangents near the relaxation's optimum, as rows of the formulation.
//!
//! An LP starts without any bound on a square, so it puts all weight on one column, gets that column's tangent, and moves to
//! the next. With hundreds of squares its bound does not rise for hundreds of rounds. A tangent for each square at the
//! optimum gives the first LP that optimum's value.

use super::builder::{CutBuffer, CutBuilder};
use super::perspective::{SquareCut, write_at_slope};
use crate::cone::{Family, Rows};
use crate::formulation::{ConeRelaxation, Formulation, Tie};
use crate::tolerance::FEASIBILITY;

/// With fewer squares than this, rounds of cuts are as fast.
const LEAST_SEEDED_SQUARES: usize = 10;

fn is_seeded(cone: &ConeRelaxation) -> bool {
    let has_columns = cone.switched.first().is_some_and(|square| square.bound.is_some());
    let has_variance =
        cone.continuous.constant_factor().is_some() && !cone.continuous.square_columns.is_empty();
    (has_columns || has_variance) && cone.structure.squares.len() >= LEAST_SEEDED_SQUARES
}

pub(crate) fn wants_seeds(formulation: &Formulation) -> bool {
    formulation.relaxations().any(is_seeded)
}

/// Adds the tangents at a point of the model.
pub(crate) fn add_seeds(formulation: &mut Formulation, mut point: Vec<f64>) {
    formulation.extend(&mut point);
    let (mut buffer, mut rows) = (CutBuffer::default(), Rows::default());
    let builder = &mut CutBuilder::new(&mut buffer, &formulation.domain, &point, &mut rows);
    builder.least_violation = f64::NEG_INFINITY;
    for cone in formulation.relaxations().filter(|cone| is_seeded(cone)) {
        seed_amounts(cone, builder);
        seed_squares(cone, builder);
    }
    rows.iter().for_each(|row| formulation.rows.push(row));
}

/// At an optimum, all amounts that are partly on have about the same `y / x` in the scale of their squares. An amount that
/// is off gets the tangent at that ratio, which is the one that keeps it off.
fn seed_amounts(cone: &ConeRelaxation, builder: &mut CutBuilder) {
    let point = builder.point;
    let mut amounts = Vec::new();
    for square in &cone.switched {
        match (&square.tie, &square.bound) {
            (Tie::Amount(amount), _) => amounts.push((square, amount)),
            (Tie::Hull(_), Some(bound)) => {
                SquareCut::at(square, point).write(builder);
                builder.add(-1.0, bound);
                builder.emit(Family::Formulation, false);
            }
            (Tie::Hull(_), None) => {}
        }
    }
    let ratios = amounts.iter().map(|(square, amount)| {
        let value = square.form.value(point) - square.form.constant;
        let switch: f64 = amount.guards[usize::from(value > 0.0)].iter().map(|it| it.value(point)).sum();
        if switch > FEASIBILITY { value / switch.min(1.0) } else { 0.0 }
    });
    let ratios: Vec<f64> = ratios.collect();
    let mut sizes: Vec<f64> = ratios.iter().map(|ratio| ratio.abs()).filter(|&size| size > 0.0).collect();
    sizes.sort_by(f64::total_cmp);
    let Some(&usual) = sizes.get(sizes.len() / 2) else { return };
    for ((square, amount), ratio) in amounts.into_iter().zip(ratios) {
        for sign in [-1.0, 1.0] {
            let slope =
                if sign * ratio > 0.0 { ratio } else { (sign * usual).max(amount.least).min(amount.most) };
            if let Some(bound) = square.bound.as_ref().filter(|_| sign * slope > 0.0) {
                write_at_slope(square, amount, slope, builder);
                builder.add(-1.0, bound);
                builder.emit(Family::Formulation, false);
            }
        }
    }
}

fn seed_squares(cone: &ConeRelaxation, builder: &mut CutBuilder) {
    let (part, point) = (&cone.continuous, builder.point);
    let (w, norm) = (part.head.factors().0, part.squared_norm(point).sqrt());
    let divisor = if part.head.is_rotated() { w.value(point) } else { norm };
    for (term, column) in part.terms.iter().zip(&part.square_columns) {
        let slope = term.value(point) / divisor;
        if divisor > 0.0 && term.value(point).abs() > FEASIBILITY * norm {
            part.write_square(term, column, slope, builder);
            builder.emit(Family::Formulation, false);
        }
    }
}
