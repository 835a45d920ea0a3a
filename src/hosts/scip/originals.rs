//! Gives SCIP a file's indicators, sets, powers and products of binaries as they were written, in the place of their stand-ins.

use std::ffi::c_int;
use std::ptr::null;

use super::api::{Scip, Var, c_text, call, create};
use super::expression::Owned;
use super::problem::{add_and_release, to_scip};
use crate::cone::Affine;
use crate::error::{Error, Result};
use crate::model::{Algebraic, Model, StandIns, Written};
use crate::tolerance::FEASIBILITY;

pub(super) fn remove_stand_ins(model: &mut Model, stand_ins: &StandIns) {
    fn remove<T>(items: &mut Vec<T>, sorted: &[usize]) {
        let mut indices = 0..;
        items.retain(|_| indices.next().is_some_and(|index| sorted.binary_search(&index).is_err()));
    }
    remove(&mut model.rows, &stand_ins.rows);
    remove(&mut model.cones, &stand_ins.cones);
}

/// A column of the model is its variable in `vars` times its unit, which is 1 for a binary.
pub(super) fn add_originals(
    scip: *mut Scip,
    stand_ins: &StandIns,
    vars: &[*mut Var],
    units: &[f64],
) -> Result<()> {
    let arrays = |form: &Affine, sign: f64| -> (Vec<_>, Vec<_>) {
        form.terms.iter().map(|&(column, value)| (vars[column], sign * value * units[column])).unzip()
    };
    for (index, original) in stand_ins.originals.iter().enumerate() {
        let name = c_text(&format!("original{index}"));
        match &**original {
            Written::Indicator(literal, row) => {
                let mut binary = vars[literal.column];
                if literal.sign < 0.0 {
                    call!(SCIPgetNegatedVar(scip, binary, &raw mut binary));
                }
                for (sign, side) in
                    [(1.0, row.upper), (-1.0, row.lower)].into_iter().filter(|it| it.1.is_finite())
                {
                    let (name, (vars, values)) =
                        (c_text(&format!("original{index}_{sign}")), arrays(&row.form, sign));
                    let (count, vars, values) = (vars.len() as c_int, vars.as_ptr(), values.as_ptr());
                    let cons = create!(SCIPcreateConsBasicIndicator(scip; name.as_ptr(), binary, count, vars, values, sign * side));
                    add_and_release(scip, cons)?;
                }
            }
            Written::Sos1(members) => {
                let members: Vec<_> = members.iter().map(|&column| vars[column]).collect();
                let count = members.len() as c_int;
                let cons =
                    create!(SCIPcreateConsBasicSOS1(scip; name.as_ptr(), count, members.as_ptr(), null()));
                add_and_release(scip, cons)?;
            }
            Written::Algebraic(Algebraic { expression, lower, upper }) => {
                let (own, lower, upper) =
                    (Owned::of(scip, expression, vars, units)?, to_scip(scip, *lower), to_scip(scip, *upper));
                let cons = create!(SCIPcreateConsBasicNonlinear(scip; name.as_ptr(), own.raw, lower, upper));
                add_and_release(scip, cons)?;
            }
            other => return Err(Error::Internal(format!("SCIP cannot be given {other:?}"))),
        }
    }
    Ok(())
}

/// SCIP's solution with the stand-ins' columns, which meant nothing to SCIP. A set's binaries follow from which members are
/// zero within SCIP's tolerance.
pub(super) fn with_stand_ins(model: &Model, mut solution: Vec<f64>, units: &[f64]) -> Vec<f64> {
    for (value, _) in
        solution.iter_mut().zip(units).filter(|(value, unit)| value.abs() <= FEASIBILITY * **unit)
    {
        *value = 0.0;
    }
    model.names().and_then(|names| model.with_auxiliaries(&solution[..names.len()])).unwrap_or(solution)
}
