//! Separates the binary part of a cone. A term in one two-valued column is linear in it, whatever its form.

use crate::cone::{Affine, Column, Cone, Head, Literal, Structure, add_cancelling};
use crate::cuts::shrink;
use crate::tolerance::CANCELLATION;

/// The structure of a cone. The bounds of integers must be rounded.
pub(crate) fn structure_of(cone: &Cone, columns: &[Column]) -> Structure {
    // What each term adds as its column goes from its lower bound to its upper.
    let mut rises = Vec::new();
    let (mut linear_least, mut linear_size) = (cone.linear.constant, 0.0);
    for &(index, value) in &cone.linear.terms {
        let column = columns[index];
        let least = (value * column.lower).min(value * column.upper);
        linear_least += least;
        linear_size += if least == 0.0 { 0.0 } else { linear_least.abs() };
        rises.extend(column.is_two_valued().then_some((index, value)));
    }
    let mut constant = linear_least - f64::EPSILON * linear_size;
    // The root of what rounding leaves of a cancellation would be large enough to matter.
    if constant < CANCELLATION * cone.linear.constant.abs() {
        constant = 0.0;
    }
    let mut squares = Vec::new();
    for square in &cone.squares {
        match square.terms[..] {
            [] => constant += square.constant.powi(2),
            [(index, value)] if columns[index].is_two_valued() => {
                let at = |bound: f64| add_cancelling(value * bound, square.constant).powi(2);
                let (low, high) = (at(columns[index].lower), at(columns[index].upper));
                constant += low.min(high);
                rises.push((index, high - low));
            }
            _ => squares.push(square.clone()),
        }
    }
    rises.sort_by_key(|&(index, _)| index);
    let (mut literals, mut weights) = (Vec::new(), Vec::new());
    for group in rises.chunk_by(|a, b| a.0 == b.0) {
        let (index, column) = (group[0].0, columns[group[0].0]);
        let total = |sign: f64| group.iter().map(|&(_, rise)| (sign * rise).max(0.0)).sum::<f64>();
        let (up, down) = (total(1.0), total(-1.0));
        constant += up.min(down);
        if up != down {
            let (zero, sign) = if up > down { (column.lower, 1.0) } else { (column.upper, -1.0) };
            literals.push(Literal { column: index, zero, sign });
            weights.push((up - down).abs());
        }
    }
    Structure { constant, literals, weights, squares, head: cone.head.clone() }
}

/// The squares of a cone as written, with its linear part as squares of binaries: its convex relaxation.
pub(crate) fn written_terms(cone: &Cone, columns: &[Column]) -> Vec<Affine> {
    let linear =
        structure_of(&Cone { linear: cone.linear.clone(), ..Cone::with_head(cone.head.clone()) }, columns);
    let mut terms = cone.squares.clone();
    terms.extend(
        linear
            .literals
            .iter()
            .zip(&linear.weights)
            .map(|(literal, weight)| literal.form().scaled(weight.sqrt())),
    );
    terms.extend((linear.constant > 0.0).then(|| Affine::constant(linear.constant.sqrt())));
    terms
}

/// Under a constant factor of the head the binary part is linear, and moves into the other factor.
pub(crate) fn linearised(structure: Structure) -> Structure {
    let (w, z) = structure.head.factors();
    let (fixed, other) = if w.is_constant() { (w, z) } else { (z, w) };
    if !fixed.is_constant() || fixed.constant <= 0.0 || structure.literals.is_empty() {
        return structure;
    }
    let head = Head::Rotated(fixed.clone(), other.plus(-shrink(0) / fixed.constant, &structure.load_form()));
    Structure { constant: 0.0, literals: Vec::new(), weights: Vec::new(), squares: structure.squares, head }
}
