//! polycut's own search as a service of the handler.

use std::ffi::c_void;

use super::arguments::narrowed;
use super::guard::guard;
use super::handle::{create, write};
use super::handler::polycut_handler;
use super::node::{put_changes, widened};
use super::options::{polycut_options, with_settings};
use super::polycut_code;
use super::result::{polycut_result, unless_solving};
use crate::{Error, Search};

/// Gets a solution of the handler's model, with the extra columns, valid during the call. Sets `*accepted`, which
/// starts at 0, to 1 if it is a solution of the host's problem too. Returns 0; anything else fails the search with
/// POLYCUT_ERROR_CALLBACK.
pub type polycut_solution_callback = Option<
    unsafe extern "C" fn(user: *mut c_void, count: i32, values: *const f64, accepted: *mut i32) -> i32,
>;

/// Searches a node with polycut's own tree, under `options` as polycut_model_solve does. If the handler's model is a
/// relaxation of the host's problem, the result's bound holds for the host too. Its solution has the extra columns.
///
/// `lower` and `upper` may both be NULL for the whole model. Otherwise they are tightened afterwards, keeping every
/// solution that is better than the cutoff and than those that were accepted; the search itself ignores the bounds of
/// the extra columns. With `cutoff`, it looks only for solutions that are better by more than the gap, and ends as
/// POLYCUT_STATUS_INFEASIBLE if there is none. It ends as POLYCUT_STATUS_NODE_LIMIT after about the work of `*budget`
/// simplex iterations or, if `budget` is NULL, once its gap no longer closes fast. `accept` gets each better solution,
/// and may be NULL if the handler knows all constraints.
///
/// The caller frees the result with polycut_result_free. Fails on a wrong `count`, NaN or a negative budget, and as
/// polycut_model_solve does. Reads `options`, changes `handler`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_handler_search(
    handler: *mut polycut_handler,
    options: *const polycut_options,
    count: i32,
    lower: *mut f64,
    upper: *mut f64,
    cutoff: *const f64,
    budget: *const f64,
    accept: polycut_solution_callback,
    user: *mut c_void,
    result: *mut *mut polycut_result,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers, and gave this function with this pointer.
    guard("polycut_handler_search", || unsafe {
        create("result", result, || {
            let mut bounds = match lower.is_null() && upper.is_null() {
                true => None,
                false => Some((widened("lower", lower, count)?, widened("upper", upper, count)?)),
            };
            let mut ask = |solution: &[f64]| {
                let Some(accept) = accept else { return Ok(true) };
                let mut is_accepted = 0;
                match accept(user, narrowed(solution.len())?, solution.as_ptr(), &raw mut is_accepted) {
                    0 => Ok(is_accepted != 0),
                    code => Err(Error::Callback(format!("the solution callback returned {code}"))),
                }
            };
            let mut search = Search::default().accept(&mut ask);
            if let Some((least, most)) = &mut bounds {
                search = search.within(least, most);
            }
            search = cutoff.as_ref().into_iter().copied().fold(search, Search::cutoff);
            search = budget.as_ref().into_iter().copied().fold(search, Search::budget);
            let handler = &mut write("handler", handler)?.handler;
            let outcome = unless_solving(|| {
                with_settings(options, |it| it.with_callbacks(|options| handler.search(options, search)))
            })?;
            if let Some((least, most)) = bounds {
                put_changes(lower, &least);
                put_changes(upper, &most);
            }
            Ok(outcome)
        })
    })
}
