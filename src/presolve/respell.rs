//! The rule that rewrites an ordinary cone as a rotated one, or the reverse: `(z − y)(z + y) = z² − y²`.
//!
//! Of the two spellings, the one with fewer continuous terms, and then fewer nonzeros, is taken as meant.

use super::presolved::Presolved;
use crate::cone::{Affine, Column, Cone, Head};

pub(super) fn apply(Presolved { model, .. }: &mut Presolved) -> bool {
    model.cones.iter_mut().fold(false, |any, cone| any | respell(cone, &model.columns))
}

fn nonzeros(form: &Affine) -> usize {
    2 * form.terms.len() + usize::from(form.constant != 0.0)
}

/// Switches a cone to its sparser spelling, and says whether it did.
fn respell(cone: &mut Cone, columns: &[Column]) -> bool {
    let weight = |forms: [&Affine; 2]| {
        let continuous =
            forms.iter().flat_map(|form| form.columns()).filter(|&column| !columns[column].integer);
        (continuous.count(), nonzeros(forms[0]) + nonzeros(forms[1]))
    };
    match &cone.head {
        Head::Ordinary(z) => {
            let shares_columns = |y: &Affine| {
                y.terms.len() * 3 >= z.terms.len() && y.columns().any(|column| z.coefficient(column) != 0.0)
            };
            let found =
                cone.squares.iter().enumerate().filter(|(_, y)| shares_columns(y)).find_map(|(index, y)| {
                    let (w, other) = (z.plus(-1.0, y), z.plus(1.0, y));
                    let is_sparser = weight([&w, &other]) < weight([z, y]);
                    // The square of one integer is worth more where it is, unless it leaves a constant factor.
                    let is_disguise = y.terms.len() > 1
                        || y.columns().any(|column| !columns[column].integer)
                        || w.is_constant()
                        || other.is_constant();
                    (is_sparser && is_disguise).then_some((index, Head::Rotated(w, other)))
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
            if weight([&mean, &difference]) >= weight([w, z]) {
                return false;
            }
            cone.squares.extend((nonzeros(&difference) > 0).then_some(difference));
            cone.head = Head::Ordinary(mean);
            true
        }
    }
}
