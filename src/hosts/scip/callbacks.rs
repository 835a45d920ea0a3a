//! What SCIP asks of a single constraint: to check, lock, transform, copy, print and delete it.

use std::ffi::{CStr, c_char, c_int};

use super::api::{
    Answer, Bool, Code, Cons, OKAY, Object, STAGE_PROBLEM, Scip, Var, array, c_text, call, scip, text,
};
use super::constraint::{Constraint, Flags, MODEL_LOCK, Standard, first_violated};
use super::plugin::{Plugin, guarded};
use super::solving::survives_rounding;
use super::symmetry::add_to_graph;
use crate::cone::{Affine, Cone};
use crate::detect::Statement;

pub(super) unsafe extern "C" fn check(
    scip: *mut Scip,
    conshdlr: Object,
    conss: *const *mut Cons,
    count: c_int,
    solution: Object,
    _integrality: Bool,
    _rows: Bool,
    print_reason: Bool,
    _completely: Bool,
    answer: &mut std::mem::MaybeUninit<Answer>,
) -> Code {
    guarded(scip, || {
        let violated = first_violated(scip, array(conss, count), solution, Standard::Both)?;
        if let Some(cons) = violated.filter(|_| print_reason != 0) {
            scip!(SCIPinfoMessage(
                scip,
                std::ptr::null_mut(),
                c"violation: the cone <%s> does not hold\n".as_ptr(),
                scip!(SCIPconsGetName(cons))
            ));
        }
        let is_solution = violated.is_none() && survives_rounding(conshdlr, solution)?;
        answer.write(if is_solution { Answer::Feasible } else { Answer::Infeasible });
        Ok(())
    })
}

pub(super) unsafe extern "C" fn delete(
    scip: *mut Scip,
    _: Object,
    _: *mut Cons,
    data: &mut *mut Constraint,
) -> Code {
    guarded(scip, || {
        // SAFETY: it came from `Box::into_raw` in `create`, and SCIP deletes a constraint once.
        let constraint = unsafe { Box::from_raw(std::mem::take(data)) };
        if constraint.holds_own_locks {
            constraint.lock(scip, MODEL_LOCK, -1, 0)?;
        }
        for mut var in constraint.vars {
            call!(SCIPreleaseVar(scip, &raw mut var));
        }
        Ok(())
    })
}

pub(super) unsafe extern "C" fn transform(
    scip: *mut Scip,
    _: Object,
    source: *mut Cons,
    target: *mut *mut Cons,
) -> Code {
    guarded(scip, || {
        let (original, name) =
            (Constraint::of(source), unsafe { CStr::from_ptr(scip!(SCIPconsGetName(source))) });
        let mut vars = original.vars.clone();
        for var in &mut vars {
            call!(SCIPgetTransformedVar(scip, *var, var));
        }
        let constraint = Constraint::transformed(scip, name, &original.statement, &vars)?;
        unsafe { target.write(constraint.create(scip, name, Flags::of(source))?) };
        Ok(())
    })
}

pub(super) unsafe extern "C" fn copy(
    scip: *mut Scip,
    target: *mut *mut Cons,
    name: *const c_char,
    source_scip: *mut Scip,
    _: Object,
    source: *mut Cons,
    variable_map: Object,
    constraint_map: Object,
    initial: Bool,
    separate: Bool,
    enforce: Bool,
    check: Bool,
    propagate: Bool,
    local: Bool,
    modifiable: Bool,
    dynamic: Bool,
    removable: Bool,
    sticking: Bool,
    global: Bool,
    valid: *mut Bool,
) -> Code {
    guarded(scip, || {
        // The copy is stated in active variables. SCIP would copy an aggregated one as a new variable and an equality.
        let (statement, mut vars) = Constraint::of(source).in_active_variables(source_scip)?;
        let mut is_valid = 1;
        for var in &mut vars {
            if is_valid != 0 {
                call!(SCIPgetVarCopy(
                    source_scip,
                    scip,
                    *var,
                    var,
                    variable_map,
                    constraint_map,
                    global,
                    &raw mut is_valid
                ));
            }
        }
        unsafe { valid.write(is_valid) };
        if is_valid != 0 {
            let name =
                unsafe { CStr::from_ptr(if name.is_null() { scip!(SCIPconsGetName(source)) } else { name }) };
            let flags = Flags([
                initial, separate, enforce, check, propagate, local, modifiable, dynamic, removable, sticking,
            ]);
            let constraint = match scip!(SCIPgetStage(scip)) {
                STAGE_PROBLEM => Constraint::new(scip, &statement, &vars)?,
                _ => Constraint::transformed(scip, name, &statement, &vars)?,
            };
            unsafe { target.write(constraint.create(scip, name, flags)?) };
        }
        Ok(())
    })
}

pub(super) unsafe extern "C" fn lock(
    scip: *mut Scip,
    _: Object,
    cons: *mut Cons,
    kind: c_int,
    positive: c_int,
    negative: c_int,
) -> Code {
    // Null asks for the locks of the handler itself, which has none.
    guarded(scip, || {
        if cons.is_null() { Ok(()) } else { Constraint::of(cons).lock(scip, kind, positive, negative) }
    })
}

pub(super) unsafe extern "C" fn variable_count(
    _: *mut Scip,
    _: Object,
    cons: *mut Cons,
    count: *mut c_int,
    known: *mut Bool,
) -> Code {
    unsafe {
        count.write(Constraint::of(cons).vars.len() as c_int);
        known.write(1);
    }
    OKAY
}

pub(super) unsafe extern "C" fn variables(
    _: *mut Scip,
    _: Object,
    cons: *mut Cons,
    into: *mut *mut Var,
    room: c_int,
    known: *mut Bool,
) -> Code {
    let vars = &Constraint::of(cons).vars;
    let fits = vars.len() <= room.max(0) as usize;
    unsafe {
        known.write(fits.into());
        vars.iter().enumerate().filter(|_| fits).for_each(|(index, &var)| into.add(index).write(var));
    }
    OKAY
}

/// For people to read. Files get the constraints that `export` makes.
pub(super) unsafe extern "C" fn print(scip: *mut Scip, _: Object, cons: *mut Cons, file: Object) -> Code {
    guarded(scip, || {
        let Constraint { statement, vars, .. } = Constraint::of(cons);
        let shown = |form: &Affine| {
            let terms = form
                .terms
                .iter()
                .map(|&(column, value)| format!(" {value:+}<{}>", text(scip!(SCIPvarGetName(vars[column])))));
            format!("({}{})", form.constant, terms.collect::<String>())
        };
        let body = |cone: &Cone| {
            let has_linear = !cone.shape.is_sqrt() || cone.linear != Affine::default();
            let first = has_linear.then(|| format!("{:?}{}", cone.shape, shown(&cone.linear)));
            let squares = first.into_iter().chain(cone.squares.iter().map(shown));
            squares.map(|term| term + "^2").collect::<Vec<_>>().join(" + ")
        };
        let line = match statement {
            Statement::Cone(cone) | Statement::Squares(cone) => {
                let (w, z) = cone.head.factors();
                format!("{} <= {} * {}", body(cone), shown(w), shown(z))
            }
            Statement::Sum(sum) => {
                let terms = sum.terms.iter().map(|term| match &term.divisor {
                    Some(divisor) => {
                        format!(" + {} ({}) / {}", term.weight, body(&term.body), shown(divisor))
                    }
                    None => format!(" + {} sqrt({})", term.weight, body(&term.body)),
                });
                format!("{}{} <= 0", shown(&sum.linear), terms.collect::<String>())
            }
        };
        scip!(SCIPinfoMessage(scip, file, c"%s".as_ptr(), c_text(&line).as_ptr()));
        Ok(())
    })
}

pub(super) unsafe extern "C" fn symmetry_graph(
    scip: *mut Scip,
    conshdlr: Object,
    cons: *mut Cons,
    graph: Object,
    known: *mut Bool,
) -> Code {
    guarded(scip, || {
        let plugin = Plugin::of(conshdlr);
        let is_running = plugin.run.try_borrow().map_or(true, |run| run.is_some());
        unsafe { known.write(add_to_graph(scip, &plugin.graphs, is_running, cons, graph)?.into()) };
        Ok(())
    })
}
