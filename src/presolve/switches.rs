//! Merges binaries that only say that one column is not zero. A column has such a binary for each SOS1 set that it is in.
//!
//! If a binary has no cost, and all rows but those that switch the column off prefer it at 0, then some optimal solution has it
//! at 1 just where the column needs that. Two of them for the same column and signs are then equal.

use rustc_hash::FxHashMap;

use super::postsolve::Step;
use super::presolved::Presolved;
use crate::cone::{Affine, Cone};

/// What a binary's rows have shown so far.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    Unseen,
    /// At 0 it keeps this column from being negative, and from being positive.
    Switch(usize, [bool; 2]),
    Other,
}

pub(super) fn apply(presolved: &mut Presolved) -> bool {
    let model = &presolved.model;
    let is_plain = |it: &crate::cone::Column| it.integer && (it.lower, it.upper, it.cost) == (0.0, 1.0, 0.0);
    let mut roles: Vec<Role> =
        model.columns.iter().map(|it| if is_plain(it) { Role::Unseen } else { Role::Other }).collect();
    let in_indicators = model.indicators.iter().flat_map(|it| it.0.columns().chain([it.1.column]));
    model
        .cones
        .iter()
        .flat_map(Cone::forms)
        .flat_map(Affine::columns)
        .chain(in_indicators)
        .for_each(|it| roles[it] = Role::Other);
    for (row, (sign, side)) in model.rows.iter().flat_map(|row| row.sides().map(move |side| (row, side))) {
        for &(binary, _) in row.form.terms.iter().filter(|term| sign * term.1 < 0.0) {
            let other = row.form.terms.iter().find(|term| term.0 != binary);
            let amount = other
                .filter(|it| row.form.terms.len() == 2 && side == 0.0 && !is_plain(&model.columns[it.0]));
            roles[binary] = match (roles[binary], amount) {
                (Role::Unseen, Some(&(column, value))) => {
                    Role::Switch(column, [sign * value < 0.0, sign * value > 0.0])
                }
                (Role::Switch(known, [negative, positive]), Some(&(column, value))) if known == column => {
                    Role::Switch(column, [negative || sign * value < 0.0, positive || sign * value > 0.0])
                }
                _ => Role::Other,
            };
        }
    }
    let (known, mut firsts) = (presolved.postsolve.depth(), FxHashMap::default());
    for (binary, role) in roles.into_iter().enumerate() {
        let Role::Switch(column, signs) = role else { continue };
        let first = *firsts.entry((column, signs)).or_insert(binary);
        if first != binary {
            presolved.postsolve.push(Step::Lowered(first, binary));
            presolved.postsolve.push(Step::Defined(binary, Affine::column(first)));
        }
    }
    presolved.substitute(known)
}
