//! Finds cones among SCIP's nonlinear constraints before presolve rewrites them, and puts ours in their place.

use super::api::{Cons, Object, Scip, Var, c_text, create, log, scip, text};
use super::constraint::{Constraint, Flags};
use super::expression::{Owned, read, summands};
use super::problem::{
    Columns, add_and_release, add_variable, constraints_of, from_scip, is_binding, stop_of,
};
use super::replaced::Replaced;
use super::switches::{Semicontinuous, add_indicators};
use crate::cone::{Affine, Column, Row};
use crate::detect::{ConeReport, Context, Reason, Recognised, Statement, Sum, recognise};
use crate::error::Result;
use crate::model::{Expression, Model};
use crate::options::Options;
use crate::words::counted;

/// One side of a nonlinear constraint, as cones.
struct Found {
    cons: *mut Cons,
    statement: Statement,
    role: Role,
}

enum Role {
    /// The statement says all that the constraint does.
    Replaces,
    /// It follows from the constraint, which stays.
    Follows,
    /// The statement is a part of a larger sum, which is `part + Σ others ≤ side`. The constraint stays.
    Part { others: Vec<(f64, Object)>, side: f64 },
}

#[derive(Default)]
pub(super) struct Taken {
    pub cones: usize,
    pub replaced: Replaced,
}

pub(super) fn take_over(scip: *mut Scip) -> Result<Taken> {
    let nonlinear = constraints_of(scip, c"nonlinear");
    if nonlinear.is_empty() {
        return Ok(Taken::default());
    }
    let columns = Columns::new(scip);
    let mut model = columns.linear_model()?;
    add_indicators(&columns, &mut model);
    let semicontinuous = Semicontinuous::all(&columns, &model);
    let mut context = Context::new(&model);
    context.has_amounts |= !semicontinuous.is_empty();
    let expression_of = |&cons| match is_binding(cons) {
        true => read(&columns, scip!(SCIPgetExprNonlinear(cons))),
        false => Err("it is local, modifiable or not checked"),
    };
    let expressions: Vec<_> = nonlinear.iter().map(expression_of).collect();
    for (&cons, expression) in nonlinear.iter().zip(&expressions) {
        for (sign, side) in sides(scip, cons) {
            expression.iter().for_each(|expression| context.learn(expression, sign, side));
        }
    }
    let (mut found, mut left, mut options) = (Vec::new(), Vec::new(), Options::default());
    options.stop = stop_of(scip);
    for (&cons, expression) in nonlinear.iter().zip(&expressions) {
        match find(&columns, &context, cons, expression.as_ref().map_err(|reason| *reason)) {
            Ok(sides) => found.extend(sides),
            Err(reason) => left.push((reason, cons)),
        }
    }
    let implied = context.columns;
    let (mut model, owners) = with_cones(Model { columns: implied, ..model }, &found);
    semicontinuous.iter().for_each(|column| column.add_to(&mut model));
    let reports = if found.is_empty() { Vec::new() } else { model.inspect_with(options) };
    let mut taken = Taken::default();
    if reports.iter().any(ConeReport::is_promising) {
        taken.cones = reports.len();
        let mut replaced = Vec::new();
        for found in found {
            replaced.extend(install(scip, found, &columns.vars)?);
        }
        if reports.iter().any(|report| report.amounts > 0) {
            semicontinuous.iter().try_for_each(|column| column.install(&columns))?;
        }
        taken.replaced = Replaced::new(scip, replaced)?;
    } else {
        left.extend(reports.iter().zip(owners).filter_map(|(report, cons)| Some((report.reason?, cons))));
    }
    report(scip, nonlinear.len(), &reports, left);
    Ok(taken)
}

/// The finite sides of a constraint, each as `sign · (expression − side) ≤ 0`.
fn sides(scip: *mut Scip, cons: *mut Cons) -> Vec<(f64, f64)> {
    let sides = [(1.0, scip!(SCIPgetRhsNonlinear(cons))), (-1.0, scip!(SCIPgetLhsNonlinear(cons)))];
    sides.into_iter().filter(|side| from_scip(scip, side.1).is_finite()).collect()
}

fn find(
    columns: &Columns,
    context: &Context,
    cons: *mut Cons,
    expression: std::result::Result<&Expression, Reason>,
) -> std::result::Result<Vec<Found>, Reason> {
    let (sides, mut found, mut reason) = (sides(columns.scip, cons), Vec::new(), None);
    for &(sign, side) in &sides {
        match expression.and_then(|expression| recognise(expression, sign, side, context)) {
            Ok(Recognised { statement, is_equivalent }) => {
                let role = if is_equivalent && sides.len() == 1 { Role::Replaces } else { Role::Follows };
                found.push(Found { cons, statement, role });
            }
            Err(why) => {
                reason.get_or_insert(why);
                found.extend(
                    is_binding(cons).then(|| find_part(columns, context, cons, sign, side)).flatten(),
                );
            }
        }
    }
    if found.is_empty() { Err(reason.unwrap_or("it has no finite side")) } else { Ok(found) }
}

/// The roots and ratios of binaries in a sum whose other terms are no cones.
fn find_part(columns: &Columns, context: &Context, cons: *mut Cons, sign: f64, side: f64) -> Option<Found> {
    let (summands, constant) = summands(scip!(SCIPgetExprNonlinear(cons)));
    let (mut part, mut others) = (Sum { linear: Affine::default(), terms: Vec::new() }, Vec::new());
    let has_binaries = |statement: &Statement| {
        let used = statement.bodies().flat_map(|body| body.forms()).flat_map(Affine::columns);
        used.filter(|&column| context.columns[column].is_two_valued()).nth(1).is_some()
    };
    for (weight, summand) in summands {
        let own = read(columns, summand).and_then(|summand| recognise(&summand, sign * weight, 0.0, context));
        match own.ok().map(|own| own.statement).filter(has_binaries) {
            Some(Statement::Sum(sum)) => {
                part.linear = part.linear.plus(1.0, &sum.linear);
                part.terms.extend(sum.terms);
            }
            _ => others.push((sign * weight, summand)),
        }
    }
    let role = Role::Part { others, side: sign * (side - constant) };
    (!part.terms.is_empty()).then_some(Found { cons, statement: Statement::Sum(part), role })
}

/// The statement with a new last column that bounds it from above.
fn below_column(statement: &Statement, column: usize) -> Statement {
    match statement {
        Statement::Sum(sum) => {
            Statement::Sum(Sum { linear: sum.linear.plus(-1.0, &Affine::column(column)), ..sum.clone() })
        }
        other => other.clone(),
    }
}

/// The model with all that was found, and the constraint that each cone comes from.
fn with_cones(mut model: Model, found: &[Found]) -> (Model, Vec<*mut Cons>) {
    let mut owners = Vec::new();
    for Found { cons, statement, role } in found {
        let (cones, row) = match role {
            Role::Part { .. } => {
                model.columns.push(FREE);
                below_column(statement, model.columns.len() - 1).cones(model.columns.len())
            }
            _ => statement.cones(model.columns.len()),
        };
        if let Some(row) = row {
            model.columns.extend(cones.iter().map(|_| Column::continuous(0.0, 0.0, f64::INFINITY)));
            model.rows.push(Row::new(f64::NEG_INFINITY, row, 0.0));
        }
        owners.extend(cones.iter().map(|_| *cons));
        model.cones.extend(cones);
    }
    (model, owners)
}

const FREE: Column = Column { cost: 0.0, lower: f64::NEG_INFINITY, upper: f64::INFINITY, integer: false };

/// Adds our constraint, and returns SCIP's if that is to go.
fn install(scip: *mut Scip, found: Found, vars: &[*mut Var]) -> Result<Option<*mut Cons>> {
    let Found { cons, statement, role } = found;
    let name = text(scip!(SCIPconsGetName(cons)));
    // An equality can give two cones, and the names in a file must differ.
    let number = scip!(SCIPgetNConss(scip));
    let add = |statement: &Statement, vars: &[*mut Var], flags: Flags| {
        let constraint = Constraint::new(scip, statement, vars)?;
        add_and_release(scip, constraint.create(scip, &c_text(&format!("{name}_cone_{number}")), flags)?)
    };
    match role {
        Role::Follows => add(&statement, vars, Flags::of(cons))?,
        Role::Replaces => {
            add(&statement, vars, Flags::of(cons))?;
            return Ok(Some(cons));
        }
        // The new variable is unknown to a user's heuristic, so nothing that holds it may check a solution.
        Role::Part { others, side } => {
            let part = add_variable(scip, &format!("{name}_part_{number}"), FREE, false)?;
            add(&below_column(&statement, vars.len()), &[vars, &[part]].concat(), Flags::REDUNDANT)?;
            let part = Owned::variable(scip, part)?;
            let sum = Owned::sum(scip, others.into_iter().chain([(1.0, part.raw)]), 0.0)?;
            let name = c_text(&format!("{name}_rest_{number}"));
            let (lower, [initial, separate, enforce, check, ..]) =
                (-scip!(SCIPinfinity(scip)), Flags::REDUNDANT.0);
            let rest = create!(SCIPcreateConsNonlinear(scip;
                name.as_ptr(), sum.raw, lower, side, initial, separate, enforce, check, 0, 0, 0, 0, 0
            ));
            add_and_release(scip, rest)?;
        }
    }
    Ok(None)
}

/// Logs what was found, and one line for each reason why constraints were left alone.
fn report(scip: *mut Scip, within: usize, reports: &[ConeReport], mut left: Vec<(Reason, *mut Cons)>) {
    let log = |line: String| log(scip, &line);
    let promising = || reports.iter().filter(|report| report.is_promising());
    let binaries: usize = promising().map(|report| report.binaries).sum();
    let sides: usize = promising().map(|report| report.side_constraints.len()).sum();
    let within = counted(within, "nonlinear constraint");
    log(match promising().count() {
        0 => format!("no binaries under a root in {within}; nothing is changed"),
        count => format!(
            "found {} in {within}; {count} with {} under a root and {}",
            counted(reports.len(), "cone"),
            counted(binaries, "binary"),
            counted(sides, "side constraint")
        ),
    });
    let amounts: usize = reports.iter().map(|report| report.amounts).sum();
    if amounts > 0 {
        log(format!("perspective cuts for {} that a binary switches on", counted(amounts, "amount")));
    }
    let hulls: usize = reports.iter().map(|report| report.hulls).sum();
    if hulls > 0 {
        log(format!("hull cuts for {} of blocks with integers", counted(hulls, "square")));
    }
    left.sort_by_key(|entry| entry.0);
    left.dedup();
    for group in left.chunk_by(|a, b| a.0 == b.0) {
        let (reason, name) = (group[0].0, text(scip!(SCIPconsGetName(group[0].1))));
        let more = if group.len() > 1 { format!(", like {} more", group.len() - 1) } else { String::new() };
        log(format!("<{name}> is left to SCIP{more}: {reason}"));
    }
}
