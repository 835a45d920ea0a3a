//! A statement about cones as a SCIP constraint. It keeps the variables that it was made with: presolve's changes to
//! them are looked through when the LP is set up.

use std::ffi::{CStr, c_int};

use super::api::{
    Bool, Cons, IN_LP, INTEGER, Object, STAGE_PRESOLVING, STAGE_PROBLEM, Scip, Var, call, create,
    find_handler, scip,
};
use super::problem::{Columns, active_sum, column_of, values_of};
use crate::cone::{Affine, Column, Cone, Row, unless_faulted};
use crate::detect::{Statement, written_terms};
use crate::error::{Error, Result, require};
use crate::model::{Checker, Model};

/// The rounding error of evaluating a cone, relative to its size. It never counts as a violation.
const EVALUATION_ERROR: f64 = 1e-14;
/// `Standard::Both` allows this share of SCIP's tolerance, so that SCIP's own rounding cannot tip a solution over it.
const STRICT_SHARE: f64 = 0.5;
/// `SCIP_LOCKTYPE_MODEL`.
pub(super) const MODEL_LOCK: c_int = 0;

/// A constraint's flags, in the order in which SCIP's functions take them.
#[derive(Debug, Clone, Copy)]
pub(super) struct Flags(pub [Bool; 10]);

impl Flags {
    /// Initial, separated, enforced, checked and propagated.
    pub const USUAL: Self = Self([1, 1, 1, 1, 1, 0, 0, 0, 0, 0]);
    /// The same, for a constraint that others imply: no solution is checked against it.
    pub const REDUNDANT: Self = Self([1, 1, 1, 0, 1, 0, 0, 0, 0, 0]);

    pub fn of(cons: *mut Cons) -> Self {
        Self([
            scip!(SCIPconsIsInitial(cons)),
            scip!(SCIPconsIsSeparated(cons)),
            scip!(SCIPconsIsEnforced(cons)),
            scip!(SCIPconsIsChecked(cons)),
            scip!(SCIPconsIsPropagated(cons)),
            scip!(SCIPconsIsLocal(cons)),
            scip!(SCIPconsIsModifiable(cons)),
            scip!(SCIPconsIsDynamic(cons)),
            scip!(SCIPconsIsRemovable(cons)),
            scip!(SCIPconsIsStickingAtNode(cons)),
        ])
    }
}

/// Which solutions pass.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Standard {
    /// Those within polycut's tolerance, which is relative.
    Polycut,
    /// Those that SCIP accepts for the constraint that was taken over. It checks the best solution against that one.
    Scip,
    /// Those that pass both, the second with room to spare.
    Both,
}

/// For `√(9 a + 16 b) ≤ z`, `vars` is `[a, b, z]`, and the statement is the sum `‖(3 x₀, 4 x₁)‖ − x₂ ≤ 0`.
#[derive(Clone)]
pub(super) struct Constraint {
    /// In the columns of `vars`.
    pub statement: Statement,
    pub vars: Vec<*mut Var>,
    /// A sum as a row, in which the columns after `vars` are its terms.
    row: Option<Row>,
    checker: Checker,
    /// For each variable, whether lowering it and whether raising it can break the constraint.
    locks: Vec<(bool, bool)>,
    /// SCIP takes no locks for a constraint that it does not check, and presolve could then break it.
    pub holds_own_locks: bool,
}

impl Constraint {
    /// From a statement whose columns are places in `vars`.
    pub fn new(scip: *mut Scip, statement: &Statement, vars: &[*mut Var]) -> Result<Self> {
        let mut used = Vec::new();
        statement.map(|form| {
            used.extend(form.columns());
            Affine::default()
        });
        used.sort_unstable();
        used.dedup();
        let place = |column: usize| used.partition_point(|&other| other < column);
        let statement =
            statement.map(|form| Affine::new(form.terms.iter().map(|it| (place(it.0), it.1)), form.constant));
        let vars: Vec<_> = used.iter().map(|&column| vars[column]).collect();
        let mut model =
            Model { columns: vars.iter().map(|&var| column_of(scip, var)).collect(), ..Model::default() };
        let locks = locks_of(&statement, &model.columns);
        match &statement {
            Statement::Cone(cone) | Statement::Squares(cone) => model.cones.push(cone.clone()),
            Statement::Sum(sum) => {
                let (cones, row) = sum.lifted(vars.len());
                model.columns.extend(cones.iter().map(|_| Column::continuous(0.0, 0.0, f64::INFINITY)));
                (model.cones, model.rows) = (cones, vec![Row::new(f64::NEG_INFINITY, row, 0.0)]);
            }
        }
        let checker = Checker::new(&model);
        unless_faulted(Self {
            statement,
            vars,
            row: model.rows.pop(),
            checker,
            locks,
            holds_own_locks: false,
        })
    }

    /// The constraint for SCIP's transformed problem, where a cone's linear part becomes squares: so it is convex, and
    /// stays right if presolve relaxes a binary to an implied one. Bounds and types may have changed since it was made.
    pub fn transformed(
        scip: *mut Scip,
        name: &CStr,
        statement: &Statement,
        vars: &[*mut Var],
    ) -> Result<Self> {
        let Statement::Cone(cone) = statement else { return Self::new(scip, statement, vars) };
        let mut columns: Vec<_> = vars.iter().map(|&var| column_of(scip, var)).collect();
        if scip!(SCIPgetSubscipDepth(scip)) > 0 && !cone.shape.is_sqrt() {
            restore_integrality(cone, &mut columns);
        }
        cone.validate(&columns)
            .map_err(|cause| Error::Argument(format!("the cone <{}>: {cause}", name.to_string_lossy())))?;
        if !cone.shape.is_sqrt() {
            return Self::new(scip, statement, vars);
        }
        let squares = Cone { squares: written_terms(cone, &columns), ..Cone::with_head(cone.head.clone()) };
        Self::new(scip, &Statement::Cone(squares), vars)
    }

    pub fn of<'a>(cons: *mut Cons) -> &'a Self {
        // SAFETY: `create` gave each of our constraints this data, which lives until SCIP deletes it.
        unsafe { &*scip!(SCIPconsGetData(cons)).cast() }
    }

    pub fn create(mut self, scip: *mut Scip, name: &CStr, flags: Flags) -> Result<*mut Cons> {
        let Flags(
            [initial, separate, enforce, check, propagate, local, modifiable, dynamic, removable, sticking],
        ) = flags;
        let is_transformed = scip!(SCIPgetStage(scip)) > STAGE_PROBLEM;
        for &var in &self.vars {
            call!(SCIPcaptureVar(scip, var));
            // A binary that became a sum of others would not be found under the root.
            if is_transformed
                && scip!(SCIPvarGetType(var)) <= INTEGER
                && scip!(SCIPvarGetStatus(var)) <= IN_LP
            {
                call!(SCIPmarkDoNotMultaggrVar(scip, var));
            }
        }
        if is_transformed && check == 0 && (enforce != 0 || separate != 0) {
            self.locks.fill((true, true));
            self.holds_own_locks = true;
            self.lock(scip, MODEL_LOCK, 1, 0)?;
        }
        let (handler, data) = (find_handler(scip)?, Box::into_raw(Box::new(self)).cast());
        Ok(create!(SCIPcreateCons(scip; name.as_ptr(), handler, data,
            initial, separate, enforce, check, propagate, local, modifiable, dynamic, removable, sticking
        )))
    }

    /// Adds locks for the constraint, and for its negation.
    pub fn lock(&self, scip: *mut Scip, kind: c_int, positive: c_int, negative: c_int) -> Result<()> {
        for (&var, &(down, up)) in self.vars.iter().zip(&self.locks) {
            let count = |own: bool, other: bool| c_int::from(own) * positive + c_int::from(other) * negative;
            call!(SCIPaddVarLocksType(scip, var, kind, count(down, up), count(up, down)));
        }
        Ok(())
    }

    /// Whether a solution satisfies the constraint; null stands for the current LP or pseudo solution.
    pub fn holds(&self, scip: *mut Scip, solution: Object, standard: Standard) -> Result<bool> {
        let (mut point, tolerance) = (values_of(scip, solution, &self.vars)?, scip!(SCIPfeastol(scip)));
        // A function that is steep at zero would magnify a binary's noise.
        for column in self.statement.bodies().flat_map(|body| body.linear.columns()) {
            if (point[column] - point[column].round()).abs() <= tolerance {
                point[column] = point[column].round();
            }
        }
        let (is_accepted, excess) = match &self.statement {
            Statement::Cone(cone) => return unless_faulted(self.checker.accepts_cone(cone, &point)),
            Statement::Squares(cone) => {
                let (w, z) = cone.head.factors();
                let excess =
                    (1.0 - EVALUATION_ERROR) * cone.norm(&point).powi(2) - w.value(&point) * z.value(&point);
                (self.checker.accepts_cone(cone, &point), excess)
            }
            Statement::Sum(sum) => {
                let values: Vec<f64> = sum.terms.iter().map(|term| term.value(&point)).collect();
                let excess = (1.0 - EVALUATION_ERROR) * values.iter().sum::<f64>() + sum.linear.value(&point);
                point.extend(values.iter().zip(&sum.terms).map(|(value, term)| value / term.weight));
                (
                    excess.is_finite() && self.row.iter().all(|row| self.checker.accepts_row(row, &point)),
                    excess,
                )
            }
        };
        Ok(match standard {
            Standard::Polycut => is_accepted,
            Standard::Scip => excess <= tolerance,
            Standard::Both => is_accepted && excess <= STRICT_SHARE * tolerance,
        })
    }

    /// The statement over active variables, and those variables. Those of the original problem stay.
    pub fn in_active_variables(&self, scip: *mut Scip) -> Result<(Statement, Vec<*mut Var>)> {
        let (mut vars, mut places, mut forms) = (Vec::new(), rustc_hash::FxHashMap::default(), Vec::new());
        for &var in &self.vars {
            let (terms, constant) = match scip!(SCIPvarIsOriginal(var)) {
                0 => active_sum(scip, [(var, 1.0)].into_iter(), 0.0)?,
                _ => (vec![(var, 1.0)], 0.0),
            };
            let mut place = |var: *mut Var| {
                *places.entry(var).or_insert_with(|| {
                    vars.push(var);
                    vars.len() - 1
                })
            };
            forms.push(Affine::new(terms.into_iter().map(|(var, value)| (place(var), value)), constant));
        }
        Ok((self.statement.map(|form| form.substituted(|column| Some(&forms[column]))), vars))
    }

    /// The statement in the columns of the whole problem.
    pub fn in_columns(&self, columns: &Columns) -> Result<Statement> {
        let form_of = |&var| columns.form([(var, 1.0)].into_iter(), 0.0);
        let forms: Vec<_> = self.vars.iter().map(form_of).collect::<Result<_>>()?;
        Ok(self.statement.map(|form| form.substituted(|column| Some(&forms[column]))))
    }
}

/// Marks the columns of a cone's linear part and of its function's arguments as integer again. SCIP's presolve may have
/// turned these binaries into implied integers, which polycut reads as continuous.
pub(super) fn restore_integrality(cone: &Cone, columns: &mut [Column]) {
    let arguments = cone.shape.arguments().iter().chain([&cone.linear]);
    arguments.flat_map(Affine::columns).for_each(|column| columns[column].integer = true);
}

/// A head may grow; everything else is locked both ways. So is a head that could grow without end: SCIP would fix it
/// at infinity if it has no cost.
fn locks_of(statement: &Statement, columns: &[Column]) -> Vec<(bool, bool)> {
    let mut locks = vec![(false, false); columns.len()];
    let heads: Vec<(&Affine, f64)> = match statement {
        Statement::Cone(cone) | Statement::Squares(cone) => {
            cone.head.forms().map(|form| (form, 1.0)).collect()
        }
        Statement::Sum(sum) => {
            let divisors = sum.terms.iter().flat_map(|term| &term.divisor);
            divisors.map(|form| (form, 1.0)).chain([(&sum.linear, -1.0)]).collect()
        }
    };
    for (form, sign) in heads {
        for &(column, value) in &form.terms {
            let (helps_by_rising, Column { lower, upper, .. }) = (sign * value > 0.0, columns[column]);
            locks[column].0 |= helps_by_rising || lower.is_infinite();
            locks[column].1 |= !helps_by_rising || upper.is_infinite();
        }
    }
    for cone in statement.bodies() {
        let body = cone.squares.iter().chain([&cone.linear]).chain(cone.shape.arguments());
        body.flat_map(Affine::columns).for_each(|column| locks[column] = (true, true));
    }
    locks
}

/// The first constraint that a solution violates; null stands for the current LP or pseudo solution.
pub(super) fn first_violated(
    scip: *mut Scip,
    conss: &[*mut Cons],
    solution: Object,
    standard: Standard,
) -> Result<Option<*mut Cons>> {
    for &cons in conss {
        if !Constraint::of(cons).holds(scip, solution, standard)? {
            return Ok(Some(cons));
        }
    }
    Ok(None)
}

/// A constraint for a cone whose column `i` is `vars[i]`.
pub(crate) fn create_constraint(
    scip: *mut Scip,
    name: &CStr,
    cone: &Cone,
    vars: &[*mut Var],
) -> Result<*mut Cons> {
    find_handler(scip)?;
    let stage = scip!(SCIPgetStage(scip));
    require!(
        (STAGE_PROBLEM..=STAGE_PRESOLVING).contains(&stage),
        "a cone needs a problem whose presolve has not ended"
    );
    let mut vars = vars.to_vec();
    for (index, var) in vars.iter_mut().enumerate() {
        if stage > STAGE_PROBLEM && !var.is_null() {
            call!(SCIPgetTransformedVar(scip, *var, var));
        }
        require!(!var.is_null(), "vars[{index}] is NULL or not part of the problem");
    }
    cone.validate(&vars.iter().map(|&var| column_of(scip, var)).collect::<Vec<_>>())?;
    let statement = Statement::Cone(cone.clone());
    match stage {
        STAGE_PROBLEM => Constraint::new(scip, &statement, &vars)?,
        _ => Constraint::transformed(scip, name, &statement, &vars)?,
    }
    .create(scip, name, Flags::USUAL)
}
