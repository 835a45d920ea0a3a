//! Changing a model, and solving it again.

use std::sync::RwLock;

use super::arguments::{array, natural, numbers, point_of, put_all, require_room};
use super::guard::guard;
use super::handle::{create, free, impl_handle, read, write};
use super::model::polycut_model;
use super::options::{polycut_options, with_settings};
use super::polycut_code;
use super::result::{polycut_result, unless_solving};
use crate::Solver;
use crate::error::{Result, require};

/// What one solve leaves for the next: the diagonals of dense matrices, the gains of branching and the last solutions.
pub struct polycut_solver(RwLock<Solver>);
impl_handle!(polycut_solver, Solver);

/// # Safety
/// `indices` has `count` entries.
unsafe fn indices_of(name: &str, indices: *const i32, count: i32) -> Result<Vec<usize>> {
    // SAFETY: the caller guarantees the length.
    let indices = unsafe { array(name, indices, natural("count", count)?) }?;
    let checked = |(at, &index): (usize, &i32)| {
        require!(index >= 0, "{name}[{at}] is {index}, but must not be negative");
        Ok(index as usize)
    };
    indices.iter().enumerate().map(checked).collect()
}

/// # Safety
/// Each array has `count` entries.
unsafe fn ranges_of(
    name: &str,
    indices: *const i32,
    count: i32,
    [lower, upper]: [*const f64; 2],
) -> Result<Vec<(usize, f64, f64)>> {
    // SAFETY: the caller guarantees the lengths.
    unsafe {
        let indices = indices_of(name, indices, count)?;
        let (lower, upper) =
            (numbers("lower", lower, indices.len())?, numbers("upper", upper, indices.len())?);
        Ok(indices.into_iter().enumerate().map(|(at, index)| (index, lower[at], upper[at])).collect())
    }
}

/// Sets the costs of `count` columns, all or none. Fails if a column does not exist or a cost is not finite. Changes `model`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_model_set_costs(
    model: *mut polycut_model,
    count: i32,
    columns: *const i32,
    cost: *const f64,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_model_set_costs", || unsafe {
        let columns = indices_of("columns", columns, count)?;
        let cost = numbers("cost", cost, columns.len())?.iter().copied();
        Ok(write("model", model)?.set_costs(&Vec::from_iter(columns.into_iter().zip(cost)))?)
    })
}

/// Sets the bounds of `count` columns, all or none. Fails if a column does not exist, a bound is infinite on the wrong
/// side, or a cone's t would no longer be of binaries and at least 0. Nor may a bound become looser than it was when the
/// model took a quadratic row, or a file's nonlinear or logical constraint; for a convex quadratic objective that holds
/// only of integers. Changes `model`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_model_set_bounds(
    model: *mut polycut_model,
    count: i32,
    columns: *const i32,
    lower: *const f64,
    upper: *const f64,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_model_set_bounds", || unsafe {
        Ok(write("model", model)?.set_bounds(&ranges_of("columns", columns, count, [lower, upper])?)?)
    })
}

/// Sets the sides of `count` rows, all or none. Fails as polycut_model_set_bounds does. Changes `model`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_model_set_sides(
    model: *mut polycut_model,
    count: i32,
    rows: *const i32,
    lower: *const f64,
    upper: *const f64,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_model_set_sides", || unsafe {
        Ok(write("model", model)?.set_sides(&ranges_of("rows", rows, count, [lower, upper])?)?)
    })
}

/// Removes `count` rows, all or none; the later ones move up. Fails if a row does not exist or may not be loosened.
/// Changes `model`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_model_remove_rows(
    model: *mut polycut_model,
    count: i32,
    rows: *const i32,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_model_remove_rows", || unsafe {
        Ok(write("model", model)?.remove_rows(&indices_of("rows", rows, count)?)?)
    })
}

/// Writes for each row by how much the best objective changes with a unit of its active side, where the integers are fixed
/// as in a solution of `count` values. `duals` is the caller's, with an entry for each row. Fails unless that is a solution,
/// and with POLYCUT_ERROR_UNSUPPORTED if no multipliers are found. Reads `model`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_model_duals(
    model: *const polycut_model,
    count: i32,
    solution: *const f64,
    duals: *mut f64,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_model_duals", || unsafe {
        let model = read("model", model)?;
        require_room("duals", duals, model.rows.len())?;
        put_all(duals, model.duals(point_of(count, solution)?)?);
        Ok(())
    })
}

/// Makes a solver that knows nothing yet. The caller frees it with polycut_solver_free. Thread safe.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_solver_new(solver: *mut *mut polycut_solver) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_solver_new", || unsafe { create("solver", solver, || Ok(Solver::default())) })
}

/// Frees a solver; NULL is allowed. Fails only if it is busy, and then frees nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_solver_free(solver: *mut polycut_solver) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_solver_free", || unsafe { free("solver", solver) })
}

/// As polycut_model_solve, and faster where the model is like the solver's last ones. It may be any model. Changes `solver`,
/// reads `model` and `options`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_solver_solve(
    solver: *mut polycut_solver,
    model: *const polycut_model,
    options: *const polycut_options,
    result: *mut *mut polycut_result,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_solver_solve", || unsafe {
        create("result", result, || {
            let (mut solver, model) = (write("solver", solver)?, read("model", model)?);
            unless_solving(|| {
                with_settings(options, |it| it.with_callbacks(|options| solver.solve(&model, options)))
            })
        })
    })
}
