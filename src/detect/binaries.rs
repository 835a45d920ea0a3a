//! Separates the binary sum `t = σ + Σ cᵢ xᵢ` from a cone's other terms. Any function of one two-valued column is linear in that
//! column: `(3 x + 1)² = 1 + 15 x` for a binary `x`.

use crate::cone::{Affine, Column, Cone, ConeStructure, Head, Literal, add_cancelling};
use crate::tolerance::{CANCELLATION, rounding_factor};

/// Splits a cone into its binary sum and its other squares. The bounds of integers must be rounded.
pub(crate) fn structure_of(cone: &Cone, columns: &[Column]) -> ConeStructure {
    if let Some(function) = cone.shape.set_function() {
        let literal = |form: &Affine| {
            form.terms.first().map(|&(column, sign)| Literal { column, sign, zero: -form.constant / sign })
        };
        let literals: Vec<_> = function.arguments.iter().filter_map(literal).collect();
        let rest = ConeStructure::continuous(cone.squares.clone(), cone.head.clone());
        return ConeStructure {
            weights: vec![1.0; literals.len()],
            literals,
            shape: cone.shape.clone(),
            ..rest
        };
    }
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
    // A constant that is only rounding noise becomes 0, since the square root would magnify 10⁻¹⁶ to 10⁻⁸.
    if constant < CANCELLATION * cone.linear.constant.abs() {
        constant = 0.0;
    }
    let mut squares = Vec::new();
    for square in &cone.squares {
        match square.terms[..] {
            _ if !cone.shape.is_sqrt() => squares.push(square.clone()),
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
    ConeStructure { constant, literals, weights, squares, head: cone.head.clone(), shape: cone.shape.clone() }
}

/// The squares of the cone's convex relaxation: those that were written, and the linear part with each `c x` as
/// `(√c x)²`. A function other than the square root is replaced by a constant lower bound.
pub(crate) fn written_terms(cone: &Cone, columns: &[Column]) -> Vec<Affine> {
    let linear =
        structure_of(&Cone { linear: cone.linear.clone(), ..Cone::with_head(cone.head.clone()) }, columns);
    let mut terms: Vec<Affine> = cone.all_squares().collect();
    if !cone.shape.is_sqrt() && cone.shape.dense().is_none() {
        let is_known = cone.shape.arguments().iter().all(Affine::is_constant);
        terms.push(Affine::constant(if is_known { cone.shape.at(linear.constant, &[]) } else { 0.0 }));
        return terms;
    }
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

/// If one factor of the head is a constant `k > 0`, the binary sum needs no square root: `t + ‖y‖² ≤ k z` becomes
/// `‖y‖² ≤ k (z − t / k)`. Any other cone is returned unchanged.
pub(crate) fn linearised(structure: ConeStructure) -> ConeStructure {
    let (w, z) = structure.head.factors();
    let (fixed, other) = if w.is_constant() { (w, z) } else { (z, w) };
    if !fixed.is_constant()
        || fixed.constant <= 0.0
        || structure.literals.is_empty()
        || !structure.shape.is_sqrt()
    {
        return structure;
    }
    let moved_sum = structure.sum_form().scaled(rounding_factor(structure.literals.len()) / fixed.constant);
    let mut rest = other.plus(-1.0, &moved_sum);
    // Subtracting `t / k` rounds wherever both expressions have a term, so the head is relaxed by a bound on that
    // error.
    let added =
        |own: f64, theirs: f64| if own != 0.0 && theirs != 0.0 { own.abs() + theirs.abs() } else { 0.0 };
    let term = |literal: &Literal| {
        let (own, theirs) = (moved_sum.coefficient(literal.column), other.coefficient(literal.column));
        (own * literal.zero).abs() + added(own, theirs) * (literal.zero.abs() + 1.0)
    };
    let size = structure.literals.iter().map(term).sum::<f64>() + added(moved_sum.constant, other.constant);
    if size > 0.0 {
        rest.constant += 2.0 * CANCELLATION * (size + other.constant.abs());
    }
    ConeStructure::continuous(structure.squares, Head::Rotated(fixed.clone(), rest))
}
