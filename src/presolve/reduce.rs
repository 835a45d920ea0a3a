//! The reductions that only a whole solve has.
//!
//! They remove cones, and give a column back as a norm or a maximum, so a host that keeps the model's columns cannot
//! use them.

use super::presolved::{Elimination, Presolved};
use super::projection::Projections;
use super::{dominated, nested, squeezed};

/// Applies the reductions, and presolves what is left.
pub(super) fn apply(mut presolved: Presolved) -> (Presolved, Projections) {
    let (earlier_definitions, known_rules) = (presolved.definitions.len(), presolved.applied_rules.len());
    if presolved.is_infeasible {
        return (presolved, Projections::default());
    }
    let (heads, between) = (nested::inline(&mut presolved.model), squeezed::remove(&mut presolved));
    let applied = [
        ("nested cones", !heads.is_empty()),
        ("squeezed columns", !between.is_empty()),
        ("dominated rows", dominated::remove(&mut presolved.model)),
    ];
    presolved.applied_rules.extend(applied.into_iter().filter(|rule| rule.1).map(|rule| rule.0));
    let columns: Vec<_> = heads.into_iter().chain(between).collect();
    columns.iter().for_each(|&(column, _)| presolved.is_defined[column] = true);
    if presolved.applied_rules.len() > known_rules {
        presolved = presolved.continued(Elimination::Inequalities);
    }
    (presolved, Projections { columns, earlier_definitions })
}
