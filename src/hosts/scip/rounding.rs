//! Refuses the points that are solutions only by SCIP's tolerances.
//!
//! To SCIP, a binary at 10⁻⁷ is zero although it opens a big M, and so is a slack at −10⁻⁷ with a penalty of 10⁶. Its own
//! handler for a cone often hides that, by the reformulation that ours replaces.

use super::api::{Object, Scip, Var, scip};
use super::problem::{objective_constant, values_of};
use crate::cone::{Affine, Cone};
use crate::error::Result;
use crate::model::{Checker, Gap, Model};
use crate::tolerance::FEASIBILITY;

/// A solution may owe this share of its value to the tolerances.
const MOST_OWED: f64 = 10.0 * FEASIBILITY;

/// Whether the user has loosened SCIP's tolerance, and so may want solutions that polycut rules out.
pub(super) fn is_loose(scip: *mut Scip) -> bool {
    scip!(SCIPfeastol(scip)) > FEASIBILITY
}

pub(super) struct Rounding {
    /// Without the terms of sums, whose columns SCIP's solutions do not set. Their rows hold with those at zero.
    model: Model,
    checker: Checker,
    gap: Gap,
}

impl Rounding {
    /// `known` has the columns of SCIP's `count` variables first.
    pub fn new(scip: *mut Scip, mut known: Model, count: usize) -> Self {
        let checker = Checker::new(&known);
        let gap = Gap::new(MOST_OWED, known.typical_cost(&checker.units));
        known.cones.retain(|cone: &Cone| cone.forms().flat_map(Affine::columns).all(|column| column < count));
        known.offset = objective_constant(scip);
        Self { model: known, checker, gap }
    }

    /// Whether a solution is still one, and no worse, with its integers rounded and its columns within their bounds. Null
    /// stands for the current LP solution.
    pub fn keeps(&self, scip: *mut Scip, solution: Object, vars: &[*mut Var]) -> Result<bool> {
        if is_loose(scip) {
            return Ok(true);
        }
        let (model, mut point) = (&self.model, values_of(scip, solution, vars)?);
        point.resize(model.columns.len(), 0.0);
        let value = model.value(&point);
        Ok(self.checker.cleaned(model, point).is_some_and(|rounded| {
            let owed = model.value(&rounded) - value + model.gain_from_violations(&rounded);
            owed <= self.gap.allowed(model, &rounded)
        }))
    }
}
