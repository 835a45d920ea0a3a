//! Writes a problem that has our constraints to a file that any SCIP reads.
//!
//! SCIP's writers skip the constraints that they do not know. So a writer of ours comes before each of them, copies the
//! problem, states the cones of the copy as nonlinear constraints, and has SCIP write that.

use std::ffi::{CStr, c_char, c_int};
use std::mem::MaybeUninit;
use std::ptr::null_mut;

use super::api::{
    Answer, Bool, Callback, Code, Cons, NAME, Object, Scip, api, array, c_text, call, create, scip, text,
    warn,
};
use super::constraint::{Constraint, restore_integrality};
use super::plugin::guarded;
use super::problem::{add_linear, add_variable, column_of};
use super::write::{Written, write_squares};
use crate::cone::{Column, Shape};
use crate::error::{Error, Result};

/// Each format, and whether it can hold a power.
const FORMATS: [(&CStr, bool); 7] = [
    (c"lp", false),
    (c"rlp", false),
    (c"mps", false),
    (c"pip", false),
    (c"cip", true),
    (c"gms", true),
    (c"nl", true),
];

pub(super) fn add_writers(scip: *mut Scip) -> Result<()> {
    let write = if api().major == 9 { write_in_scip_9 as Callback } else { write_in_scip_10 as Callback };
    for (extension, _) in FORMATS {
        let name = c_text(&format!("polycut_{}", extension.to_string_lossy()));
        let about = c"writes the cones of polycut as nonlinear constraints".as_ptr();
        let reader =
            create!(SCIPincludeReaderBasic(scip; name.as_ptr(), about, extension.as_ptr(), null_mut()));
        call!(SCIPsetReaderWrite(scip, reader, write));
    }
    // SAFETY: this is SCIP's own list of readers, which it asks in order and keeps no positions in.
    let readers = unsafe {
        std::slice::from_raw_parts_mut(scip!(SCIPgetReaders(scip)), scip!(SCIPgetNReaders(scip)) as usize)
    };
    readers.rotate_right(FORMATS.len());
    Ok(())
}

/// Declares a writer's callback. The versions differ only in the names before `is_transformed` and the objective after it.
macro_rules! writer {
    ($function:ident, names: [$($name:ty),+], objective: [$($objective:ty),+]) => {
        unsafe extern "C" fn $function(
            scip: *mut Scip, reader: Object, file: Object, $(_: $name,)+ _data: Object, is_transformed: Bool,
            _sense: c_int, $(_: $objective,)+
            _vars: Object, _count: c_int, _binaries: c_int, _integers: c_int, _implied: c_int, _continuous: c_int,
            _fixed: Object, _fixed_count: c_int, _first_count: c_int,
            conss: *const *mut Cons, count: c_int, _most_conss: c_int, _first_conss: c_int,
            _has_generic_names: Bool, answer: &mut MaybeUninit<Answer>,
        ) -> Code {
            guarded(scip, || {
                write(scip, reader, file, is_transformed != 0, array(conss, count)).map(|done| _ = answer.write(done))
            })
        }
    };
}
writer!(write_in_scip_9, names: [*const c_char], objective: [f64, f64]);
// SCIP 10 adds the file's name, and the exact offset and scale.
writer!(write_in_scip_10, names: [*const c_char, *const c_char], objective: [f64, f64, Object, Object]);

fn ours(scip: *mut Scip, conss: &[*mut Cons]) -> Vec<*mut Cons> {
    let handler = scip!(SCIPfindConshdlr(scip, NAME.as_ptr()));
    conss.iter().copied().filter(|&cons| scip!(SCIPconsGetHdlr(cons)) == handler).collect()
}

fn write(
    scip: *mut Scip,
    reader: Object,
    file: Object,
    is_transformed: bool,
    conss: &[*mut Cons],
) -> Result<Answer> {
    let (conss, extension) = (ours(scip, conss), scip!(SCIPreaderGetExtension(reader)));
    if conss.is_empty() {
        return Ok(Answer::DidNotRun);
    }
    let format = text(extension);
    let holds_powers = FORMATS.iter().any(|entry| entry.1 && entry.0.to_bytes() == format.as_bytes());
    let fits = |shape: &Shape| shape.is_sqrt() || (holds_powers && matches!(shape, Shape::Power(_)));
    let unfit =
        conss.iter().find(|&&cons| !Constraint::of(cons).statement.bodies().all(|body| fits(&body.shape)));
    if let Some(&cons) = unfit {
        let cause = format!(
            "the format {format} cannot hold the function of the cone <{}>",
            text(scip!(SCIPconsGetName(cons)))
        );
        // This format is also how SCIP shows a problem to people, and it prints every constraint.
        if format != "cip" {
            return Err(Error::Unsupported(cause));
        }
        warn(scip, &cause);
        return Ok(Answer::DidNotRun);
    }
    let mut copy = null_mut();
    call!(SCIPcreate(&raw mut copy));
    let written = fill(scip, copy, is_transformed).and_then(|is_whole| {
        // Generic names are in place already, and were copied.
        call!(SCIPprintOrigProblem(copy, file, extension, 0));
        if !is_whole {
            warn(scip, "the file lacks the constraints that SCIP cannot copy");
        }
        Ok(Answer::Success)
    });
    call!(SCIPfree(&raw mut copy));
    written
}

/// Makes `copy` the problem without our constraints, and says whether all of it could be copied.
fn fill(scip: *mut Scip, copy: *mut Scip, is_transformed: bool) -> Result<bool> {
    let (mut is_whole, no_map, suffix) = (0, null_mut(), c"".as_ptr());
    if is_transformed {
        call!(SCIPcopy(scip, copy, no_map, no_map, suffix, 1, 0, 0, 1, &raw mut is_whole));
        restore_objective(scip, copy)?;
    } else {
        call!(SCIPcopyOrig(scip, copy, no_map, no_map, suffix, 0, 0, 1, &raw mut is_whole));
    }
    for cons in ours(copy, array(scip!(SCIPgetOrigConss(copy)), scip!(SCIPgetNOrigConss(copy)))) {
        let (Constraint { statement, vars, .. }, name) =
            (Constraint::of(cons), text(scip!(SCIPconsGetName(cons))));
        let (mut written, (cones, row)) = (Written::new(vars.clone()), statement.cones(vars.len()));
        if let Some(row) = &row {
            for index in 0..cones.len() {
                let head = Column::continuous(0.0, 0.0, f64::INFINITY);
                written.vars.push(add_variable(copy, &format!("{name}_term_{index}"), head, false)?);
            }
            add_linear(copy, &c_text(&name), &written.vars, f64::NEG_INFINITY, row, 0.0)?;
        }
        let mut columns: Vec<_> = written.vars.iter().map(|&var| column_of(copy, var)).collect();
        for (index, cone) in cones.iter().enumerate() {
            if is_transformed {
                restore_integrality(cone, &mut columns);
            }
            cone.validate(&columns)?;
            let name = if row.is_some() { format!("{name}_{index}") } else { name.clone() };
            write_squares(copy, &name, cone, &columns, &mut written)?;
        }
        call!(SCIPdelCons(copy, cons));
    }
    Ok(is_whole != 0)
}

/// A copy of the transformed problem minimises SCIP's own objective, without the user's sense, scale and constant.
fn restore_objective(scip: *mut Scip, copy: *mut Scip) -> Result<()> {
    // The slope is measured at a value so large that subtracting the constant loses no digits.
    const LARGE_VALUE: f64 = (1_u64 << 50) as f64;
    let offset = scip!(SCIPretransformObj(scip, 0.0));
    let slope = (scip!(SCIPretransformObj(scip, LARGE_VALUE)) - offset) / LARGE_VALUE;
    for &var in array(scip!(SCIPgetOrigVars(copy)), scip!(SCIPgetNOrigVars(copy))) {
        call!(SCIPchgVarObj(copy, var, slope * scip!(SCIPvarGetObj(var))));
    }
    call!(SCIPsetObjsense(copy, slope.signum() as c_int));
    call!(SCIPaddOrigObjoffset(copy, offset - scip!(SCIPgetOrigObjoffset(copy))));
    Ok(())
}
