//! Cones with a dense quadratic, or with another function in the place of the square root.

use std::ffi::c_void;

use super::arguments::{UserData, array, boolean, column, natural, numbers};
use super::cone::polycut_cone;
use super::guard::guard;
use super::handle::write;
use super::polycut_code;
use crate::cone::report_fault;
use crate::error::{Error, Result};

/// Writes the function's value at `t` and returns 0; anything else fails the call that asked with
/// POLYCUT_ERROR_CALLBACK.
pub type polycut_curve_callback =
    Option<unsafe extern "C" fn(user: *mut c_void, t: f64, value: *mut f64) -> i32>;

/// Writes the function's value for a set and returns 0; anything else fails the call that asked with
/// POLYCUT_ERROR_CALLBACK. members[i] is 1 if the function's i-th column is, and otherwise 0.
pub type polycut_set_callback =
    Option<unsafe extern "C" fn(user: *mut c_void, count: i32, members: *const u8, value: *mut f64) -> i32>;

/// Adds x'Qx to the left side, for `count` columns and a symmetric Q of count * count entries. Fails on a negative
/// column, or a Q that is not finite, symmetric and positive semidefinite; the message then has its least
/// eigenvalue. Negative eigenvalues that rounding the entries explains are raised to zero. Changes `cone`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_cone_add_quadratic(
    cone: *mut polycut_cone,
    count: i32,
    columns: *const i32,
    matrix: *const f64,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_cone_add_quadratic", || unsafe {
        let columns = indices(array("columns", columns, natural("count", count)?)?)?;
        write("cone", cone)?
            .add_quadratic(&columns, numbers("matrix", matrix, columns.len().saturating_pow(2))?)?;
        Ok(())
    })
}

/// Puts t^exponent in the place of sqrt(t), so that the left side starts with its square. With 0.25, a rotated cone
/// is the constraint of a Sharpe ratio, sqrt(t) <= kappa w z. Fails unless 0 < exponent <= 1. Changes `cone`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_cone_set_power(cone: *mut polycut_cone, exponent: f64) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_cone_set_power", || unsafe {
        write("cone", cone)?.set_power(exponent)?;
        Ok(())
    })
}

/// Puts a function of t in the place of sqrt(t). For all t >= 0 it must be concave, nondecreasing and not negative.
/// `user` may be NULL. It must outlive every model and handler that the cone enters, and the callback runs on every
/// thread that works on them. Fails if `callback` is NULL. Changes `cone`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_cone_set_concave(
    cone: *mut polycut_cone,
    callback: polycut_curve_callback,
    user: *mut c_void,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers, and gave this function with this pointer.
    guard("polycut_cone_set_concave", || unsafe {
        let (callback, user) = (given(callback)?, UserData(user));
        write("cone", cone)?.set_concave(move |load| {
            answer("concave function", |value| callback(user.pointer(), load, value))
        });
        Ok(())
    })
}

/// Puts a function of `count` binary columns in the place of sqrt(t); the cone can then have no linear part. Its values
/// must not be negative. If `submodular` is 1, its cuts are its convex hull. If it is 0, they exclude one binary point
/// each, and polycut_handler_lift takes stronger ones. The callback and `user` are as for polycut_cone_set_concave.
/// Fails on a negative column or if `callback` is NULL. Changes `cone`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_cone_set_function(
    cone: *mut polycut_cone,
    count: i32,
    columns: *const i32,
    submodular: i32,
    callback: polycut_set_callback,
    user: *mut c_void,
) -> polycut_code {
    // SAFETY: as in `polycut_cone_set_concave`; a bool is one byte that holds 0 or 1.
    guard("polycut_cone_set_function", || unsafe {
        let columns = indices(array("columns", columns, natural("count", count)?)?)?;
        let (callback, user) = (given(callback)?, UserData(user));
        let oracle = move |members: &[bool]| {
            answer("set function", |value| callback(user.pointer(), count, members.as_ptr().cast(), value))
        };
        match (boolean("submodular", submodular)?, write("cone", cone)?) {
            (true, mut cone) => _ = cone.set_submodular(&columns, oracle),
            (false, mut cone) => _ = cone.set_function(&columns, oracle),
        }
        Ok(())
    })
}

fn indices(columns: &[i32]) -> Result<Vec<usize>> {
    columns
        .iter()
        .enumerate()
        .map(|(index, &value)| column(format_args!("columns[{index}]"), value, None))
        .collect()
}

pub(super) fn given<F>(callback: Option<F>) -> Result<F> {
    callback.ok_or_else(|| Error::Argument("callback is NULL".into()))
}

fn answer(name: &str, call: impl FnOnce(*mut f64) -> i32) -> f64 {
    let mut value = f64::NAN;
    match call(&raw mut value) {
        0 => value,
        code => {
            report_fault(format!("the {name} returned {code}"));
            f64::NAN
        }
    }
}
