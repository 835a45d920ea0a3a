//! The rule that rewrites an ordinary cone as a rotated one, or the reverse: `(z − y)(z + y) = z² − y²`.
//!
//! Of the two equivalent forms, it keeps the one with fewer continuous terms, and on a tie the one with fewer nonzeros.

use super::presolved::Presolved;
use crate::cone::{Affine, Column, Cone, Head};

/// A square `y²` is tried only if the head `z` has at most this many times its terms. Too little of a longer head can
/// cancel in `z ± y`.
const MAX_HEAD_TO_SQUARE_LENGTH: usize = 3;

pub(super) fn apply(Presolved { model, .. }: &mut Presolved) -> bool {
    model.cones.iter_mut().fold(false, |any, cone| any | respell(cone, &model.columns))
}

/// A measure of density that counts 2 for each column and 1 for a nonzero constant.
fn density(form: &Affine) -> usize {
    2 * form.terms.len() + usize::from(form.constant != 0.0)
}

/// Rewrites the cone if its other form is sparser, and returns whether it did.
fn respell(cone: &mut Cone, columns: &[Column]) -> bool {
    let complexity = |forms: [&Affine; 2]| {
        let continuous =
            forms.iter().flat_map(|form| form.columns()).filter(|&column| !columns[column].integer);
        (continuous.count(), density(forms[0]) + density(forms[1]))
    };
    match &cone.head {
        Head::Ordinary(z) => {
            let shares_columns = |y: &Affine| {
                y.terms.len() * MAX_HEAD_TO_SQUARE_LENGTH >= z.terms.len()
                    && y.columns().any(|column| z.coefficient(column) != 0.0)
            };
            let found =
                cone.squares.iter().enumerate().filter(|(_, y)| shares_columns(y)).find_map(|(index, y)| {
                    let (w, other) = (z.plus(-1.0, y), z.plus(1.0, y));
                    let is_sparser = complexity([&w, &other]) < complexity([z, y]);
                    // The square of a single integer column stays on the left-hand side, where cuts can use it, unless
                    // moving it makes one factor of the head constant.
                    let may_move = y.terms.len() > 1
                        || y.columns().any(|column| !columns[column].integer)
                        || w.is_constant()
                        || other.is_constant();
                    (is_sparser && may_move).then_some((index, Head::Rotated(w, other)))
                });
            let Some((index, head)) = found else { return false };
            cone.squares.remove(index);
            cone.head = head;
            true
        }
        Head::Rotated(w, z) => {
            let shared = w
                .terms
                .iter()
                .map(|&(column, value)| (z.coefficient(column) / value).abs())
                .find(|&ratio| ratio > 0.0);
            let constants = (w.is_constant() && z.is_constant()).then(|| z.constant / w.constant);
            let Some(ratio) = shared.or(constants).filter(|ratio| ratio.is_normal() && *ratio > 0.0) else {
                return false;
            };
            let half = |sign: f64| z.plus(sign * ratio, w).scaled(0.5 / ratio.sqrt());
            let (mean, difference) = (half(1.0), half(-1.0));
            if complexity([&mean, &difference]) >= complexity([w, z]) {
                return false;
            }
            cone.squares.extend((density(&difference) > 0).then_some(difference));
            cone.head = Head::Ordinary(mean);
            true
        }
    }
}
