//! A cone while it is being put together.

use std::sync::RwLock;

use super::arguments::Terms;
use super::guard::guard;
use super::handle::{create, free, impl_handle, write};
use super::polycut_code;
use crate::Cone;

/// The constraint t + sum of d[j] y[j]^2 <= z^2, or <= kappa w z, with w, z >= 0, before it enters a model.
/// t is affine in binaries; y[j], w and z are affine in any columns. Each of these expressions is given as
/// constant + sum of values[i] x[columns[i]] over `count` terms, in any order; repeated columns add up.
pub struct polycut_cone(RwLock<Cone>);
impl_handle!(polycut_cone, Cone);

/// Makes a cone with the right side z^2, for the given z, and nothing on the left. The caller frees it with
/// polycut_cone_free. Fails on a negative column or a number that is not finite. Thread safe.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_cone_new_ordinary(
    count: i32,
    columns: *const i32,
    values: *const f64,
    constant: f64,
    cone: *mut *mut polycut_cone,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_cone_new_ordinary", || unsafe {
        let z = Terms::new("", count, columns, values)?.affine(constant)?;
        create("cone", cone, || Ok(Cone::ordinary(z)))
    })
}

/// Makes a cone with the right side kappa w z and nothing on the left. The caller frees it with
/// polycut_cone_free. Fails as polycut_cone_new_ordinary does, or if kappa is not positive. Thread safe.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_cone_new_rotated(
    kappa: f64,
    w_count: i32,
    w_columns: *const i32,
    w_values: *const f64,
    w_constant: f64,
    z_count: i32,
    z_columns: *const i32,
    z_values: *const f64,
    z_constant: f64,
    cone: *mut *mut polycut_cone,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_cone_new_rotated", || unsafe {
        let w = Terms::new("w_", w_count, w_columns, w_values)?.affine(w_constant)?;
        let z = Terms::new("z_", z_count, z_columns, z_values)?.affine(z_constant)?;
        create("cone", cone, || Ok(Cone::rotated(kappa, w, z)?))
    })
}

/// Frees a cone; NULL is allowed. Fails only if it is busy, and then frees nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_cone_free(cone: *mut polycut_cone) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_cone_free", || unsafe { free("cone", cone) })
}

/// Adds an expression to t. Fails on a negative column or a number that is not finite. Changes `cone`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_cone_add_linear(
    cone: *mut polycut_cone,
    count: i32,
    columns: *const i32,
    values: *const f64,
    constant: f64,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_cone_add_linear", || unsafe {
        let form = Terms::new("", count, columns, values)?.affine(constant)?;
        write("cone", cone)?.add_linear(&form);
        Ok(())
    })
}

/// Adds `weight` times the square of an expression to the left side. Fails on a negative column or weight, or
/// a number that is not finite. Changes `cone`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_cone_add_square(
    cone: *mut polycut_cone,
    weight: f64,
    count: i32,
    columns: *const i32,
    values: *const f64,
    constant: f64,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_cone_add_square", || unsafe {
        let form = Terms::new("", count, columns, values)?.affine(constant)?;
        write("cone", cone)?.add_square(weight, &form)?;
        Ok(())
    })
}
