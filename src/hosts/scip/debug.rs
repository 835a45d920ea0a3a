//! A debug solution, followed through SCIP's presolve to the variables that the handler sees.

use super::api::{Scip, Var, call, warn};
use super::problem::{Columns, active_sum};
use crate::error::Result;
use crate::formulation::Capabilities;
use crate::handler::Handler;
use crate::model::Model;
use crate::options::Options;
use crate::primal::Completion;

/// Without these, SCIP itself may drop any one solution for another that is as good.
pub(super) const PARAMETERS: [(&str, &str); 3] =
    [("misc/allowstrongdualreds", "FALSE"), ("misc/allowweakdualreds", "FALSE"), ("misc/usesymmetry", "0")];

/// The solution in the columns of the presolved model; none if SCIP has ruled it out, as it may after a restart.
pub(super) fn presolved(
    scip: *mut Scip,
    original: &[(*mut Var, f64)],
    columns: &Columns,
    model: &Model,
) -> Result<Option<Vec<f64>>> {
    let (mut point, mut rest) = (vec![f64::NAN; model.columns.len()], model.clone());
    for &(mut var, value) in original {
        call!(SCIPgetTransformedVar(scip, var, &raw mut var));
        let (terms, constant) = active_sum(scip, [(var, 1.0)].into_iter(), 0.0)?;
        if let [(var, factor)] = terms[..]
            && let Some(&column) = columns.positions.get(&var)
        {
            point[column] = (value - constant) / factor;
        }
    }
    if point.iter().any(|value| value.is_nan()) {
        // Presolve made columns of its own. The continuous ones get their best values.
        for (column, value) in rest.columns.iter_mut().zip(&mut point) {
            match value.is_nan() {
                true => *value = column.lower.max(0.0),
                false => (column.lower, column.upper) = (*value, *value),
            }
        }
        let mut handler = Handler::new(&rest, Options::default().set("cuts", "none")?, Capabilities::NONE)?;
        if let Completion::Solution(completed) = handler.complete(&point)? {
            point = completed;
        }
    }
    if model.is_feasible(&point)? {
        return Ok(Some(point));
    }
    warn(scip, "SCIP's presolve has dropped the debug solution; only the final bound is checked");
    Ok(None)
}
