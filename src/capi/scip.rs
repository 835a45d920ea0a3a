//! The SCIP constraint handler.

use std::ffi::{c_char, c_void};

use super::arguments::{array, natural, required, text};
use super::cone::polycut_cone;
use super::guard::guard;
use super::handle::read;
use super::shape::given;
use super::{polycut_code, statistics};
use crate::hosts::scip::{self, Cons as SCIP_Cons, Scip, Var as SCIP_Var};

/// Returns the address of SCIP's function of this name, such as "SCIPcreate", or NULL if there is none.
pub type polycut_scip_resolver =
    Option<unsafe extern "C" fn(user: *mut c_void, name: *const c_char) -> *mut c_void>;

/// Adds polycut's constraint handler to a SCIP, which owns it from then on. Call it before the problem is transformed;
/// a second call does nothing. The handler finds cones among the nonlinear constraints by itself.
///
/// SCIP's functions are taken from the SCIP in this process, which on Linux may be linked statically. Fails with
/// POLYCUT_ERROR_UNSUPPORTED if there is not exactly one, or if it is not SCIP 9 or 10. Changes `scip`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_scip_include(scip: *mut Scip) -> polycut_code {
    guard("polycut_scip_include", || {
        required("scip", scip)?;
        scip::bind_to_process()?;
        Ok(scip::include(scip)?)
    })
}

/// As polycut_scip_include, with SCIP's functions from `resolver`, which is used only during this call. `user` may be
/// NULL. All SCIPs that polycut works with in one process must come from one library. Changes `scip`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_scip_include_with(
    scip: *mut Scip,
    resolver: polycut_scip_resolver,
    user: *mut c_void,
) -> polycut_code {
    guard("polycut_scip_include_with", || {
        let (_, resolver) = (required("scip", scip)?, given(resolver)?);
        // SAFETY: the caller gave this function with this pointer, and it returns what `bind` needs.
        unsafe { scip::bind(|name| resolver(user, name.as_ptr())) }?;
        Ok(scip::include(scip)?)
    })
}

/// Makes a constraint from a copy of a cone whose column i is vars[i]. As with SCIP's own, the caller adds it with
/// SCIPaddCons and releases it with SCIPreleaseCons. Fails if the handler is not included, presolve has ended, or the
/// cone has a column of `count` or above or one in its linear part that is not binary. Changes `scip`, reads `cone`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_scip_create_cons(
    scip: *mut Scip,
    name: *const c_char,
    cone: *const polycut_cone,
    count: i32,
    vars: *const *mut SCIP_Var,
    cons: *mut *mut SCIP_Cons,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_scip_create_cons", || unsafe {
        let (_, cons, vars) = (
            required("scip", scip)?,
            required("cons", cons)?,
            array("vars", vars, natural("count", count)?)?,
        );
        cons.write(scip::create_constraint(scip, text("name", name)?, &*read("cone", cone)?, vars)?);
        Ok(())
    })
}

/// Gets a statistic of the handler since the problem was transformed: those of polycut_handler_statistic, "cones",
/// "solutions", "branchings", "copies.separations" and "undecided". Fails if the handler is not included or there is no such
/// statistic. Reads `scip`, on the thread that solves it or while none does.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_scip_statistic(
    scip: *mut Scip,
    name: *const c_char,
    value: *mut f64,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_scip_statistic", || unsafe {
        required("scip", scip)?;
        statistics::get(&scip::statistics(scip)?, name, value)
    })
}
