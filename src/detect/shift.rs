//! Shifts the numerator of a ratio by a multiple of its denominator: `t ≤ w z` is `t + γ w ≤ w (z + γ)` for any γ.
//!
//! Where `t` and `w` share binaries, a γ that cancels them leaves less under the root, and the relaxation loses less. A
//! queue's `λ ≤ (μ − λ) z` becomes `μ ≤ (μ − λ)(z + 1)`, in which only the choice of μ is left.

use crate::cone::{Affine, Column, ConeStructure, Head, Literal};

/// γ stops short of cancelling by this share, and each new number is lowered by it, so that rounding cannot raise one.
const SHIFT_MARGIN: f64 = 8.0 * f64::EPSILON;
/// A weight that shrinks to this share of itself is what a file's rounding leaves of an exact cancellation, and is dropped.
const CANCELLED_SHARE: f64 = 1e-12;
/// A shift must take this share of the binaries' weight from under the root.
const LEAST_REMOVED_SHARE: f64 = 0.05;

/// The cone with the largest shift that leaves no weight negative. It is implied by the given one, and the same up to
/// rounding. None if no shift removes much.
pub(super) fn shifted(cone: &ConeStructure, columns: &[Column]) -> Option<ConeStructure> {
    let Head::Rotated(first, second) = &cone.head else { return None };
    let is_binary =
        |form: &Affine| !form.is_constant() && form.columns().all(|column| columns[column].is_two_valued());
    let (w, z) = if is_binary(first) { (first, second) } else { (second, first) };
    if !cone.shape.is_sqrt() || !is_binary(w) || z.is_constant() {
        return None;
    }
    [1.0, -1.0].into_iter().find_map(|direction| shifted_by(cone, (w, z), direction, columns))
}

/// With γ of this sign.
fn shifted_by(
    cone: &ConeStructure,
    (w, z): (&Affine, &Affine),
    direction: f64,
    columns: &[Column],
) -> Option<ConeStructure> {
    // Each literal with its weight in `t` and in `direction · w`. One that is only in `w` is turned to count upwards.
    let own = cone
        .literals
        .iter()
        .zip(&cone.weights)
        .map(|(&it, &weight)| (it, weight, direction * it.sign * w.coefficient(it.column)));
    let is_new =
        |term: &&(usize, f64)| cone.literals.binary_search_by_key(&term.0, |literal| literal.column).is_err();
    let new = w.terms.iter().filter(is_new).map(|&(column, value)| {
        let (sign, own) = ((direction * value).signum(), columns[column]);
        (Literal { column, sign, zero: if sign > 0.0 { own.lower } else { own.upper } }, 0.0, value.abs())
    });
    let mut terms: Vec<(Literal, f64, f64)> = own.chain(new).collect();
    terms.sort_by_key(|term| term.0.column);
    let at_zero = terms.iter().map(|term| w.coefficient(term.0.column) * term.0.zero).chain([w.constant]);
    let (base, size) =
        at_zero.fold((0.0, 0.0), |sum: (f64, f64), term| (sum.0 + direction * term, sum.1 + term.abs()));
    let base =
        base - SHIFT_MARGIN * size * (1 + terms.iter().filter(|term| term.0.zero != 0.0).count()) as f64;

    let pairs = || terms.iter().map(|term| (term.1, term.2)).chain([(cone.constant, base)]);
    let amount = pairs().filter(|pair| pair.1 < 0.0).map(|pair| pair.0 / -pair.1).reduce(f64::min)?
        * (1.0 - SHIFT_MARGIN);
    let moved = |own: f64, theirs: f64| {
        let value = own + amount * theirs - SHIFT_MARGIN * (own + amount * theirs.abs());
        if value > CANCELLED_SHARE * own { value } else { 0.0 }
    };
    let (before, after) = terms
        .iter()
        .filter(|term| term.1 > 0.0)
        .fold((0.0, 0.0), |sum, term| (sum.0 + term.1, sum.1 + moved(term.1, term.2)));
    // `z + γ ≥ 0` follows from the cone only where `w` is not zero.
    let keeps_sign = direction > 0.0 || w.range_in(columns).0 > 0.0;
    if !keeps_sign || after > (1.0 - LEAST_REMOVED_SHARE) * before || !amount.is_normal() {
        return None;
    }
    let (literals, weights) =
        terms.iter().map(|term| (term.0, moved(term.1, term.2))).filter(|term| term.1 > 0.0).unzip();
    let z = Affine { constant: (z.constant + direction * amount).next_up(), ..z.clone() };
    Some(ConeStructure {
        constant: moved(cone.constant, base),
        literals,
        weights,
        head: Head::Rotated(w.clone(), z),
        ..cone.clone()
    })
}
