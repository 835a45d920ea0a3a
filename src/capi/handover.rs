//! "Search first, then the host".

use std::ffi::c_char;
use std::sync::RwLock;

use super::arguments::{array, boolean, natural, put, required, text};
use super::guard::guard;
use super::handle::{create, free, impl_handle, read, write};
use super::model::polycut_model;
use super::options::{polycut_options, with_settings};
use super::polycut_code;
use super::result::{polycut_result, unless_solving};
use crate::model::validate_point;
use crate::solver::Handover;

/// One solve in which polycut searches first and the host goes on: the limits, and the best solution and bound so far.
/// Values are in the model's own sense and include its constant. docs/hosts.md lists the names that it takes.
pub struct polycut_handover(RwLock<Handover>);
impl_handle!(polycut_handover, Handover);

/// Makes a hand-over from a copy of a model, with a gap of 0 and no limits, and starts its clock. The caller frees it
/// with polycut_handover_free. Reads `model`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_handover_new(
    model: *const polycut_model,
    handover: *mut *mut polycut_handover,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_handover_new", || unsafe {
        create("handover", handover, || Ok(Handover::new(read("model", model)?.clone())))
    })
}

/// Frees a hand-over; NULL is allowed. Fails only if it is busy, and then frees nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_handover_free(handover: *mut polycut_handover) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_handover_free", || unsafe { free("handover", handover) })
}

/// Gives a fact about the host, such as its "time_limit". Fails on an unknown name, NaN, or a negative number that is
/// not an "incumbent". Changes `handover`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_handover_tell(
    handover: *mut polycut_handover,
    name: *const c_char,
    value: f64,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_handover_tell", || unsafe {
        Ok(write("handover", handover)?.tell(&text("name", name)?.to_string_lossy(), value)?)
    })
}

/// Gets a number, such as "time_left", or 1 or 0 for a question such as "within_gap". `value` is that of the host's
/// point in question; it is NaN or infinite if there is none. Fails on an unknown name. Reads `handover`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_handover_ask(
    handover: *const polycut_handover,
    name: *const c_char,
    value: f64,
    answer: *mut f64,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_handover_ask", || unsafe {
        let (name, value) = (text("name", name)?.to_string_lossy(), value.is_finite().then_some(value));
        required("answer", answer)?.write(read("handover", handover)?.ask(&name, value)?);
        Ok(())
    })
}

/// Runs polycut's own search under the host's gap and limits, and records its result, which the caller frees. That is
/// NULL if `options` have search=off or HiGHS is not built in. `options` may be NULL. Fails once a solution is recorded,
/// and as polycut_model_solve does. Reads `options`, changes `handover`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_handover_search(
    handover: *mut polycut_handover,
    options: *const polycut_options,
    result: *mut *mut polycut_result,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_handover_search", || unsafe {
        let mut handover = write("handover", handover)?;
        if !with_settings(options, |it| Ok(Handover::wants_search(&it.options)))? {
            required("result", result)?.write(std::ptr::null_mut());
            return Ok(());
        }
        let search = || with_settings(options, |it| it.with_callbacks(|it| handover.search(it, None, None)));
        create("result", result, || unless_solving(search))
    })
}

/// Records what a later stage found: a solution in the model's columns, or NULL; a bound, or NaN; and
/// whether it `proved` its result, as 0 or 1. Sets `kept`, which may be NULL, to whether that solution is now the best.
/// Fails on a wrong `count` or an entry that is not finite. Changes `handover`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_handover_record(
    handover: *mut polycut_handover,
    count: i32,
    solution: *const f64,
    bound: f64,
    proved: i32,
    kept: *mut i32,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_handover_record", || unsafe {
        let mut handover = write("handover", handover)?;
        let solution = (!solution.is_null())
            .then(|| array("solution", solution, natural("count", count)?))
            .transpose()?;
        let (width, bound) = (handover.model().columns.len(), Some(bound).filter(|it| !it.is_nan()));
        solution.map_or(Ok(()), |solution| validate_point("solution", solution, width))?;
        put(kept, handover.record(solution, bound, boolean("proved", proved)?).into());
        Ok(())
    })
}
