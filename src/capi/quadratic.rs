//! Quadratic rows and objectives, which a model takes as cones.

use std::ffi::c_char;

use super::arguments::{array, column, natural, numbers, put_all, require_room};
use super::guard::guard;
use super::handle::write;
use super::model::{end_of, polycut_model};
use super::polycut_code;
use super::statistics::interned;
use crate::error::{Result, require};
use crate::{Affine, Held, QuadraticRow};

/// The model has nothing of the row.
pub const POLYCUT_HELD_NOT: i32 = 0;
/// The model has something that follows from the row, such as one side of an equality.
pub const POLYCUT_HELD_PARTLY: i32 = 1;
/// Each solution of the model satisfies the row.
pub const POLYCUT_HELD_FULLY: i32 = 2;

/// Adds the cones that `count` quadratic rows state. Row i is lower[i] <= sum of values[k] x[first[k]] x[second[k]]
/// <= upper[i], over starts[i] <= k < starts[i + 1]; a term is linear if second[k] is -1. Bounds and linear rows tell
/// the sign of a head and define auxiliary columns, so add them first. The model may also gain rows and columns, after
/// those that it has.
///
/// held[i] becomes a POLYCUT_HELD_*, and unless all rows are held fully, the model is a relaxation of the caller's.
/// reasons[i] becomes static text that says why a row is not, or NULL. The arrays are the caller's; `reasons` may be
/// NULL. Fails as polycut_model_add_rows does. Changes `model`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_model_add_quadratic_rows(
    model: *mut polycut_model,
    count: i32,
    starts: *const i32,
    first: *const i32,
    second: *const i32,
    values: *const f64,
    lower: *const f64,
    upper: *const f64,
    held: *mut i32,
    reasons: *mut *const c_char,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_model_add_quadratic_rows", || unsafe {
        let count = natural("count", count)?;
        let starts = array("starts", starts, if count == 0 { 0 } else { count + 1 })?;
        let entries = end_of(starts)? as usize;
        let (first, second) = (array("first", first, entries)?, array("second", second, entries)?);
        let values = array("values", values, entries)?;
        let (lower, upper) = (numbers("lower", lower, count)?, numbers("upper", upper, count)?);
        require_room("held", held, count)?;
        let mut model = write("model", model)?;
        let width = Some(model.columns.len());
        let row = |index: usize| {
            let (mut linear, mut products) = (Vec::new(), Vec::new());
            for at in starts[index] as usize..starts[index + 1] as usize {
                let (one, value) = (column(format_args!("first[{at}]"), first[at], width)?, values[at]);
                require!(value.is_finite(), "values[{at}] is {value}, but must be finite");
                match second[at] {
                    -1 => linear.push((one, value)),
                    other => products.push((one, column(format_args!("second[{at}]"), other, width)?, value)),
                }
            }
            Ok(QuadraticRow::new(lower[index], Affine::new(linear, 0.0), products, upper[index]))
        };
        let answers = model.add_quadratic_rows(&(0..count).map(row).collect::<Result<Vec<_>>>()?)?;
        let (codes, texts): (Vec<_>, Vec<_>) = answers.into_iter().map(translated).unzip();
        put_all(held, codes);
        put_all(reasons, texts);
        Ok(())
    })
}

/// Adds the sum of values[k] x[first[k]] x[second[k]] over `count` entries to the objective; repeated pairs add up. Set
/// the objective's sense first. The model gains a column for the sum and maybe others, after those that it has. Fails,
/// and adds nothing, if a column does not exist or a number is not finite, and with POLYCUT_ERROR_UNSUPPORTED if the sum
/// is not convex, or in a maximisation not concave. Changes `model`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_model_add_quadratic_objective(
    model: *mut polycut_model,
    count: i32,
    first: *const i32,
    second: *const i32,
    values: *const f64,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_model_add_quadratic_objective", || unsafe {
        let count = natural("count", count)?;
        let (first, second) = (array("first", first, count)?, array("second", second, count)?);
        let (values, mut model) = (numbers("values", values, count)?, write("model", model)?);
        let width = Some(model.columns.len());
        let product = |at: usize| {
            let one = column(format_args!("first[{at}]"), first[at], width)?;
            Ok((one, column(format_args!("second[{at}]"), second[at], width)?, values[at]))
        };
        Ok(model.add_quadratic_objective((0..count).map(product).collect::<Result<Vec<_>>>()?)?)
    })
}

/// Adds ||A x - b||^2 to a minimisation, or subtracts it from a maximisation; set the objective's sense first. x is the
/// `count` given columns, `matrix` is A with `rows` times `count` entries, row by row, and `targets` is b. The model keeps
/// one copy of A, and gains a column for the sum, after those that it has. Fails, and adds nothing, if a column does not
/// exist or a number is not finite. Changes `model`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_model_add_least_squares(
    model: *mut polycut_model,
    count: i32,
    columns: *const i32,
    rows: i32,
    matrix: *const f64,
    targets: *const f64,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_model_add_least_squares", || unsafe {
        let (count, rows) = (natural("count", count)?, natural("rows", rows)?);
        let (matrix, targets) = (array("matrix", matrix, count * rows)?, array("targets", targets, rows)?);
        let checked = |(at, &index): (usize, &i32)| column(format_args!("columns[{at}]"), index, None);
        let columns =
            array("columns", columns, count)?.iter().enumerate().map(checked).collect::<Result<Vec<_>>>()?;
        Ok(write("model", model)?.add_least_squares(&columns, matrix, targets)?)
    })
}

fn translated(held: Held) -> (i32, *const c_char) {
    match held {
        Held::Fully => (POLYCUT_HELD_FULLY, std::ptr::null()),
        Held::Partly(reason) => (POLYCUT_HELD_PARTLY, interned(reason)),
        Held::Not(reason) => (POLYCUT_HELD_NOT, interned(reason)),
    }
}
