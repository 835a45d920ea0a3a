//! Solving a whole model, and what came of it.

use std::cell::RefCell;
use std::ffi::c_char;
use std::sync::RwLock;

use super::arguments::{narrowed, natural, put};
use super::guard::{Failure, guard};
use super::handle::{create, free, impl_handle, read};
use super::model::polycut_model;
use super::options::{polycut_options, with_settings};
use super::{POLYCUT_ERROR_BUSY, polycut_code, statistics};
use crate::{Outcome, Status};

/// What came of a solve. Values are in the model's own sense and include its constant.
pub struct polycut_result(RwLock<Outcome>);
impl_handle!(polycut_result, Outcome);

/// The solution is within the gap of the bound.
pub const POLYCUT_STATUS_OPTIMAL: i32 = 1;
/// There is no solution.
pub const POLYCUT_STATUS_INFEASIBLE: i32 = 2;
/// There are solutions of ever better value.
pub const POLYCUT_STATUS_UNBOUNDED: i32 = 3;
/// The time ran out.
pub const POLYCUT_STATUS_TIME_LIMIT: i32 = 4;
/// The nodes ran out.
pub const POLYCUT_STATUS_NODE_LIMIT: i32 = 5;
/// The interrupt callback asked to stop.
pub const POLYCUT_STATUS_INTERRUPTED: i32 = 6;
/// A part of the search could not be decided. The bound and the solution are still valid.
pub const POLYCUT_STATUS_NUMERICAL_TROUBLE: i32 = 7;
/// The process grew by more than the option "memory_limit".
pub const POLYCUT_STATUS_MEMORY_LIMIT: i32 = 8;

fn number_of(status: Status) -> i32 {
    match status {
        Status::Optimal => POLYCUT_STATUS_OPTIMAL,
        Status::Infeasible => POLYCUT_STATUS_INFEASIBLE,
        Status::Unbounded => POLYCUT_STATUS_UNBOUNDED,
        Status::TimeLimit => POLYCUT_STATUS_TIME_LIMIT,
        Status::NodeLimit => POLYCUT_STATUS_NODE_LIMIT,
        Status::Interrupted => POLYCUT_STATUS_INTERRUPTED,
        Status::NumericalTrouble => POLYCUT_STATUS_NUMERICAL_TROUBLE,
        Status::MemoryLimit => POLYCUT_STATUS_MEMORY_LIMIT,
    }
}

/// Runs `solve`, unless this thread is already solving. A callback may run inside HiGHS, and a nested solve would
/// corrupt HiGHS's state for this thread.
pub(super) fn unless_solving<T>(solve: impl FnOnce() -> Result<T, Failure>) -> Result<T, Failure> {
    thread_local!(static SOLVING: RefCell<()> = const { RefCell::new(()) });
    SOLVING.with(|solving| match solving.try_borrow_mut() {
        Ok(_held) => solve(),
        Err(_) => {
            Err(Failure { code: POLYCUT_ERROR_BUSY, message: "a solve is running on this thread".into() })
        }
    })
}

/// Solves a model by branch-and-cut on the bundled HiGHS. `options` may be NULL for the defaults. The caller
/// frees the result with polycut_result_free. Infeasibility and limits are results, not errors. Fails with
/// POLYCUT_ERROR_NOT_BUILT_IN, _CALLBACK, or _BUSY if a solve's callback calls it. Reads `model` and `options`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_model_solve(
    model: *const polycut_model,
    options: *const polycut_options,
    result: *mut *mut polycut_result,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_model_solve", || unsafe {
        create("result", result, || {
            let model = read("model", model)?;
            unless_solving(|| {
                with_settings(options, |settings| settings.with_callbacks(|options| model.solve(options)))
            })
        })
    })
}

/// Frees a result; NULL is allowed. Fails only if it is busy, and then frees nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_result_free(result: *mut polycut_result) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_result_free", || unsafe { free("result", result) })
}

/// Gets why the solve stopped, as a POLYCUT_STATUS_* and as static text such as "time_limit". Either output
/// may be NULL. Reads `result`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_result_status(
    result: *const polycut_result,
    status: *mut i32,
    name: *mut *const c_char,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_result_status", || unsafe {
        let reason = read("result", result)?.status;
        put(status, number_of(reason));
        put(name, reason.c_name().as_ptr());
        Ok(())
    })
}

/// Gets the value of the best solution, the bound that no solution passes, and the bound after the root's cuts.
/// Each is NaN where there is none. Any output may be NULL. Reads `result`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_result_values(
    result: *const polycut_result,
    objective: *mut f64,
    bound: *mut f64,
    root_bound: *mut f64,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_result_values", || unsafe {
        let outcome = read("result", result)?;
        put(objective, outcome.objective.unwrap_or(f64::NAN));
        put(bound, outcome.bound.unwrap_or(f64::NAN));
        put(root_bound, outcome.root_bound.unwrap_or(f64::NAN));
        Ok(())
    })
}

/// Gets the nodes and the wall time of the solve. Either output may be NULL. Reads `result`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_result_effort(
    result: *const polycut_result,
    nodes: *mut i64,
    seconds: *mut f64,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_result_effort", || unsafe {
        let outcome = read("result", result)?;
        put(nodes, outcome.nodes.try_into().unwrap_or(i64::MAX));
        put(seconds, outcome.seconds);
        Ok(())
    })
}

/// Lends out the best solution, with one value for each column of the model; 0 and NULL if there is none. The
/// result owns the array. Either output may be NULL. Reads `result`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_result_solution(
    result: *const polycut_result,
    count: *mut i32,
    values: *mut *const f64,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_result_solution", || unsafe {
        let outcome = read("result", result)?;
        let solution = outcome.solution.as_deref();
        put(count, narrowed(solution.map_or(0, <[f64]>::len))?);
        put(values, solution.map_or(std::ptr::null(), <[f64]>::as_ptr));
        Ok(())
    })
}

/// As polycut_result_solution, for the solutions that the option "solutions" asks for: the best has the `rank` 0. Past the
/// last it gives 0 and NULL. Fails on a negative rank. Reads `result`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_result_solution_at(
    result: *const polycut_result,
    rank: i32,
    count: *mut i32,
    values: *mut *const f64,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_result_solution_at", || unsafe {
        let outcome = read("result", result)?;
        let rank = natural("rank", rank)?;
        let solution = if rank == 0 { outcome.solution.as_ref() } else { outcome.solutions.get(rank) };
        put(count, narrowed(solution.map_or(0, Vec::len))?);
        put(values, solution.map_or(std::ptr::null(), Vec::as_ptr));
        Ok(())
    })
}

/// As polycut_handler_statistic, for a whole solve. Reads `result`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_result_statistic(
    result: *const polycut_result,
    name: *const c_char,
    value: *mut f64,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_result_statistic", || unsafe {
        statistics::get(&read("result", result)?.statistics, name, value)
    })
}

/// As polycut_handler_statistic_at, for a whole solve. Reads `result`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_result_statistic_at(
    result: *const polycut_result,
    index: i32,
    name: *mut *const c_char,
    value: *mut f64,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_result_statistic_at", || unsafe {
        statistics::at(&read("result", result)?.statistics, index, name, value)
    })
}
