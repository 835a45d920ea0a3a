//! SCIP's active variables and linear constraints as a model.

use std::ffi::{CStr, c_int};

use rustc_hash::FxHashMap;

use super::api::{
    BINARY, CONTINUOUS, Cons, FIXED, INTEGER, MULTIAGGREGATED, Object, Scip, Var, array, call, create, scip,
};
use crate::cone::{Affine, Column};
use crate::error::{Error, Result};
use crate::model::Model;
use crate::stop::Stop;

const LINEAR_HANDLERS: [&CStr; 5] = [c"linear", c"setppc", c"logicor", c"knapsack", c"varbound"];

/// A number of SCIP's, with its infinity as ours.
pub(super) fn from_scip(scip: *mut Scip, value: f64) -> f64 {
    if value.abs() >= scip!(SCIPinfinity(scip)) { f64::INFINITY.copysign(value) } else { value }
}

pub(super) fn to_scip(scip: *mut Scip, value: f64) -> f64 {
    let infinity = scip!(SCIPinfinity(scip));
    value.clamp(-infinity, infinity)
}

/// What the user's objective has beyond SCIP's transformed one, in that one's units. A relative gap counts it.
pub(super) fn objective_constant(scip: *mut Scip) -> f64 {
    let zero = scip!(SCIPretransformObj(scip, 0.0));
    Some(zero / (scip!(SCIPretransformObj(scip, 1.0)) - zero)).filter(|it| it.is_finite()).unwrap_or(0.0)
}

/// Due at any of SCIP's limits and at Ctrl-C. It must be asked on SCIP's thread, while SCIP lives.
pub(super) fn stop_of(scip: *mut Scip) -> Stop {
    let address = scip.expose_provenance();
    Stop::when(move || scip!(SCIPisStopped(std::ptr::with_exposed_provenance_mut(address))) != 0)
}

/// An implied integer counts as continuous: it may take fractional values in solutions that are not optimal.
pub(super) fn column_of(scip: *mut Scip, var: *mut Var) -> Column {
    let (lower, upper) =
        (from_scip(scip, scip!(SCIPvarGetLbGlobal(var))), from_scip(scip, scip!(SCIPvarGetUbGlobal(var))));
    Column { cost: scip!(SCIPvarGetObj(var)), lower, upper, integer: scip!(SCIPvarGetType(var)) <= INTEGER }
}

/// The values of variables in a solution; null stands for the current LP or pseudo solution.
pub(super) fn values_of(scip: *mut Scip, solution: Object, vars: &[*mut Var]) -> Result<Vec<f64>> {
    let mut values = vec![0.0; vars.len()];
    call!(SCIPgetSolVals(scip, solution, vars.len() as c_int, vars.as_ptr(), values.as_mut_ptr()));
    Ok(values)
}

/// A handler's active constraints.
pub(super) fn constraints_of(scip: *mut Scip, name: &CStr) -> Vec<*mut Cons> {
    let handler = scip!(SCIPfindConshdlr(scip, name.as_ptr()));
    if handler.is_null() {
        return Vec::new();
    }
    array(scip!(SCIPconshdlrGetConss(handler)), scip!(SCIPconshdlrGetNActiveConss(handler))).to_vec()
}

/// Whether every solution satisfies a constraint as it stands.
pub(super) fn is_binding(cons: *mut Cons) -> bool {
    scip!(SCIPconsIsChecked(cons)) != 0
        && scip!(SCIPconsIsLocal(cons)) == 0
        && scip!(SCIPconsIsModifiable(cons)) == 0
}

/// A sum of variables in terms of active ones, whatever presolve has fixed, negated or aggregated.
pub(super) fn active_sum(
    scip: *mut Scip,
    terms: impl Iterator<Item = (*mut Var, f64)>,
    mut constant: f64,
) -> Result<(Vec<(*mut Var, f64)>, f64)> {
    let (mut open, mut active) = (terms.collect::<Vec<_>>(), Vec::new());
    while let Some((mut var, mut value)) = open.pop() {
        call!(SCIPgetProbvarSum(scip, &raw mut var, &raw mut value, &raw mut constant));
        if value == 0.0 || var.is_null() {
            continue;
        }
        match scip!(SCIPvarGetStatus(var)) {
            FIXED => constant += value * scip!(SCIPvarGetLbGlobal(var)),
            MULTIAGGREGATED => {
                let count = scip!(SCIPvarGetMultaggrNVars(var));
                let parts = array(scip!(SCIPvarGetMultaggrVars(var)), count)
                    .iter()
                    .zip(array(scip!(SCIPvarGetMultaggrScalars(var)), count));
                open.extend(parts.map(|(&part, scalar)| (part, value * scalar)));
                constant += value * scip!(SCIPvarGetMultaggrConstant(var));
            }
            _ => active.push((var, value)),
        }
    }
    Ok((active, constant))
}

/// Numbers the active variables.
pub(super) struct Columns {
    pub scip: *mut Scip,
    pub vars: Vec<*mut Var>,
    pub positions: FxHashMap<*mut Var, usize>,
}

impl Columns {
    pub fn new(scip: *mut Scip) -> Self {
        let all = array(scip!(SCIPgetVars(scip)), scip!(SCIPgetNVars(scip)));
        let vars: Vec<_> =
            all.iter().copied().filter(|&var| scip!(SCIPvarIsRelaxationOnly(var)) == 0).collect();
        Self { scip, positions: vars.iter().copied().zip(0..).collect(), vars }
    }

    pub fn form(&self, terms: impl Iterator<Item = (*mut Var, f64)>, constant: f64) -> Result<Affine> {
        let (terms, constant) = active_sum(self.scip, terms, constant)?;
        let terms: Option<Vec<_>> =
            terms.iter().map(|(var, value)| Some((*self.positions.get(var)?, *value))).collect();
        Ok(Affine::new(
            terms.ok_or_else(|| {
                Error::Unsupported("a variable of a cone is not part of the problem".into())
            })?,
            constant,
        ))
    }

    /// The columns with the objective that SCIP minimises, and those linear constraints that a model can hold.
    pub fn linear_model(&self) -> Result<Model> {
        let (scip, mut model) = (self.scip, Model::default());
        self.vars.iter().try_for_each(|&var| model.add_column(column_of(scip, var)).map(drop))?;
        for cons in LINEAR_HANDLERS
            .into_iter()
            .flat_map(|name| constraints_of(scip, name))
            .filter(|&cons| is_binding(cons))
        {
            let (mut count, mut known) = (0, [0; 5]);
            call!(SCIPgetConsNVars(scip, cons, &raw mut count, &raw mut known[0]));
            let (mut vars, mut values) =
                (vec![std::ptr::null_mut(); count as usize], vec![0.0; count as usize]);
            call!(SCIPgetConsVars(scip, cons, vars.as_mut_ptr(), count, &raw mut known[1]));
            call!(SCIPgetConsVals(scip, cons, values.as_mut_ptr(), count, &raw mut known[2]));
            let lower = from_scip(scip, scip!(SCIPconsGetLhs(scip, cons, &raw mut known[3])));
            let upper = from_scip(scip, scip!(SCIPconsGetRhs(scip, cons, &raw mut known[4])));
            if !known.contains(&0) {
                // A row that cannot be read is left out, which only weakens the cuts.
                let _ = self
                    .form(vars.into_iter().zip(values), 0.0)
                    .and_then(|form| model.add_row(lower, form, upper));
            }
        }
        Ok(model)
    }
}

/// Adds a linear constraint.
pub(super) fn add_linear(
    scip: *mut Scip,
    name: &CStr,
    vars: &[*mut Var],
    lower: f64,
    form: &Affine,
    upper: f64,
) -> Result<()> {
    let (vars, values): (Vec<_>, Vec<_>) =
        form.terms.iter().map(|&(column, value)| (vars[column], value)).unzip();
    let (lower, upper) = (to_scip(scip, lower - form.constant), to_scip(scip, upper - form.constant));
    let (name, count) = (name.as_ptr(), vars.len() as c_int);
    let cons =
        create!(SCIPcreateConsBasicLinear(scip; name, count, vars.as_ptr(), values.as_ptr(), lower, upper));
    add_and_release(scip, cons)
}

pub(super) fn add_and_release(scip: *mut Scip, mut cons: *mut Cons) -> Result<()> {
    call!(SCIPaddCons(scip, cons));
    call!(SCIPreleaseCons(scip, &raw mut cons));
    Ok(())
}

/// Adds a variable, which the problem then keeps alive.
pub(super) fn add_variable(
    scip: *mut Scip,
    name: &str,
    column: Column,
    is_relaxation_only: bool,
) -> Result<*mut Var> {
    let is_binary = column.lower == 0.0 && column.upper == 1.0;
    let kind = match column.integer {
        true if is_binary => BINARY,
        true => INTEGER,
        false => CONTINUOUS,
    };
    let (name, lower, upper) =
        (super::api::c_text(name), to_scip(scip, column.lower), to_scip(scip, column.upper));
    let mut var = create!(SCIPcreateVarBasic(scip; name.as_ptr(), lower, upper, column.cost, kind));
    if is_relaxation_only {
        scip!(SCIPvarMarkRelaxationOnly(var));
    }
    call!(SCIPaddVar(scip, var));
    let kept = var;
    call!(SCIPreleaseVar(scip, &raw mut var));
    Ok(kept)
}
