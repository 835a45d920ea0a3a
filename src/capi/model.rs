//! Building, reading and querying a model.

use std::ffi::{CStr, c_char};
use std::path::Path;
use std::sync::RwLock;

use serde_json::json;

use super::arguments::{
    Terms, array, boolean, column, narrowed, natural, numbers, point_of, put, put_field, put_text,
    require_length, required, text,
};
use super::cone::polycut_cone;
use super::guard::guard;
use super::handle::{create, free, impl_handle, read, write};
use super::rows::polycut_rows;
use super::{json, polycut_code};
use crate::cone::unless_faulted;
use crate::error::{Result, require};
use crate::{Affine, Column, Cone, Error, Model, Sense};

/// Columns, linear rows and cones, with a linear objective.
pub struct polycut_model(RwLock<Model>);
impl_handle!(polycut_model, Model);

/// Smaller is better; the default.
pub const POLYCUT_MINIMIZE: i32 = 1;
/// Larger is better.
pub const POLYCUT_MAXIMIZE: i32 = -1;

/// Makes an empty model. The caller frees it with polycut_model_free. Thread safe.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_model_new(model: *mut *mut polycut_model) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_model_new", || unsafe { create("model", model, || Ok(Model::default())) })
}

/// Makes a model from a CBF, LP, MPS or NL file, plain or gzipped. The caller frees it. Fails with POLYCUT_ERROR_IO,
/// _FORMAT, or _UNSUPPORTED for what linear rows and cones cannot state. Thread safe.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_model_read(
    path: *const c_char,
    model: *mut *mut polycut_model,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_model_read", || unsafe {
        create("model", model, || Ok(Model::read(path_of(text("path", path)?)?)?))
    })
}

/// Gets the number of variables that the model's file names: 0 for CBF, or without a file. They are the first columns,
/// and any others are auxiliary or were added later. Reads `model`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_model_name_count(
    model: *const polycut_model,
    count: *mut i32,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_model_name_count", || unsafe {
        required("count", count)?;
        put(count, narrowed(read("model", model)?.names().map_or(0, <[String]>::len))?);
        Ok(())
    })
}

/// Gets the name of a column, in UTF-8. `*name` lives as long as the model. Fails unless `column` is below
/// polycut_model_name_count. Reads `model`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_model_name(
    model: *const polycut_model,
    column: i32,
    name: *mut *const c_char,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_model_name", || unsafe {
        required("name", name)?;
        let model = read("model", model)?;
        let count = model.names().map_or(0, <[String]>::len);
        let nameless = || Error::Argument(format!("column is {column}, but the model has {count} names"));
        put(name, model.c_name(natural("column", column)?).ok_or_else(nameless)?.as_ptr());
        Ok(())
    })
}

/// Copies a model. The caller frees the copy. Reads `model`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_model_clone(
    model: *const polycut_model,
    copy: *mut *mut polycut_model,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_model_clone", || unsafe { create("copy", copy, || Ok(read("model", model)?.clone())) })
}

/// Frees a model; NULL is allowed. Its handlers and results live on. Fails only if it is busy, and then frees
/// nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_model_free(model: *mut polycut_model) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_model_free", || unsafe { free("model", model) })
}

/// Appends `count` columns, all or none. `integer` holds 0 or 1; it and `cost` may be NULL for all zeros.
/// Fails on an infinite cost, or a bound that is infinite on the wrong side. Changes `model`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_model_add_columns(
    model: *mut polycut_model,
    count: i32,
    cost: *const f64,
    lower: *const f64,
    upper: *const f64,
    integer: *const i32,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_model_add_columns", || unsafe {
        let count = natural("count", count)?;
        let cost = numbers("cost", cost, if cost.is_null() { 0 } else { count })?;
        let integer = array("integer", integer, if integer.is_null() { 0 } else { count })?;
        let (lower, upper) = (numbers("lower", lower, count)?, numbers("upper", upper, count)?);
        Ok(add_all(&mut *write("model", model)?, count, |model, index| {
            let integer =
                boolean(format_args!("integer[{index}]"), integer.get(index).copied().unwrap_or(0))?;
            let cost = cost.get(index).copied().unwrap_or(0.0);
            model.add_column(Column { cost, lower: lower[index], upper: upper[index], integer }).map(drop)
        })?)
    })
}

/// Appends `count` rows, all or none. Row i is lower[i] <= sum of values[k] x[columns[k]] <= upper[i], over
/// starts[i] <= k < starts[i + 1], so `starts` has count + 1 entries. Fails if `starts` decreases, a column
/// does not exist, a value is not finite, or a side is infinite on the wrong side. Changes `model`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_model_add_rows(
    model: *mut polycut_model,
    count: i32,
    starts: *const i32,
    columns: *const i32,
    values: *const f64,
    lower: *const f64,
    upper: *const f64,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_model_add_rows", || unsafe {
        let count = natural("count", count)?;
        let starts = array("starts", starts, if count == 0 { 0 } else { count + 1 })?;
        let terms = Terms::new("", end_of(starts)?, columns, values)?;
        let (lower, upper) = (numbers("lower", lower, count)?, numbers("upper", upper, count)?);
        Ok(add_all(&mut *write("model", model)?, count, |model, index| {
            let span = starts[index] as usize..starts[index + 1] as usize;
            model.add_row(lower[index], terms.part(span, Some(model.columns.len()), 0.0)?, upper[index])
        })?)
    })
}

/// Adds a copy of a cone, which stays the caller's. Fails if a column does not exist, or if t holds a column
/// that is not binary or is negative at a binary point. Changes `model`, reads `cone`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_model_add_cone(
    model: *mut polycut_model,
    cone: *const polycut_cone,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_model_add_cone", || unsafe {
        Ok(write("model", model)?.add_cone(read("cone", cone)?.clone())?)
    })
}

/// Adds the cone sqrt(constant + sum of weights[i] x[columns[i]]^2) <= x[head], over `count` columns of any
/// kind; a binary is its own square. Fails if a column does not exist, or a number is negative or not finite.
/// Changes `model`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_model_add_plain_cone(
    model: *mut polycut_model,
    count: i32,
    columns: *const i32,
    weights: *const f64,
    constant: f64,
    head: i32,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_model_add_plain_cone", || unsafe {
        let count = natural("count", count)?;
        let (columns, weights) = (array("columns", columns, count)?, array("weights", weights, count)?);
        Ok(add_plain_cone(&mut *write("model", model)?, columns, weights, constant, head)?)
    })
}

/// Sets the objective's sense, POLYCUT_MINIMIZE or POLYCUT_MAXIMIZE, and its constant. Fails on another sense
/// or a constant that is not finite. Changes `model`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_model_set_objective(
    model: *mut polycut_model,
    sense: i32,
    constant: f64,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_model_set_objective", || unsafe {
        Ok(write("model", model)?.set_objective(sense_of(sense)?, constant)?)
    })
}

/// Gets the objective's sense and constant. Either output may be NULL. Reads `model`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_model_objective(
    model: *const polycut_model,
    sense: *mut i32,
    constant: *mut f64,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_model_objective", || unsafe {
        let (direction, offset) = read("model", model)?.objective();
        put(sense, if direction == Sense::Minimize { POLYCUT_MINIMIZE } else { POLYCUT_MAXIMIZE });
        put(constant, offset);
        Ok(())
    })
}

/// Gets the numbers of columns, linear rows and cones. Any output may be NULL. Reads `model`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_model_size(
    model: *const polycut_model,
    columns: *mut i32,
    rows: *mut i32,
    cones: *mut i32,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_model_size", || unsafe {
        let model = read("model", model)?;
        let sizes =
            [narrowed(model.columns.len())?, narrowed(model.rows.len())?, narrowed(model.cones.len())?];
        [columns, rows, cones].into_iter().zip(sizes).for_each(|(output, size)| put(output, size));
        Ok(())
    })
}

/// Copies the columns into the caller's arrays of `count` entries, any of which may be NULL. Fails unless
/// `count` is the number of columns. Reads `model`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_model_columns(
    model: *const polycut_model,
    count: i32,
    cost: *mut f64,
    lower: *mut f64,
    upper: *mut f64,
    integer: *mut i32,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_model_columns", || unsafe {
        let model = read("model", model)?;
        let columns = model.columns();
        require_length("count", count, columns.len())?;
        put_field(cost, columns, |column| column.cost);
        put_field(lower, columns, |column| column.lower);
        put_field(upper, columns, |column| column.upper);
        put_field(integer, columns, |column| column.integer.into());
        Ok(())
    })
}

/// Replaces the content of the caller's batch by the linear rows. Reads `model`, changes `rows`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_model_rows(
    model: *const polycut_model,
    rows: *mut polycut_rows,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_model_rows", || unsafe {
        *write("rows", rows)? = read("model", model)?.rows();
        Ok(())
    })
}

/// Sets `feasible` to whether a point satisfies all bounds, integrality, rows and cones, to 1e-6 relative to
/// their terms. Fails unless the point has one finite entry for each column. Reads `model`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_model_is_feasible(
    model: *const polycut_model,
    count: i32,
    point: *const f64,
    feasible: *mut i32,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_model_is_feasible", || unsafe {
        let feasible = required("feasible", feasible)?;
        let point = point_of(count, point)?;
        feasible.write(read("model", model)?.is_feasible(point)?.into());
        Ok(())
    })
}

/// Writes what polycut finds in the model as JSON text into the caller's buffer. "cones" has an object for
/// each cone, with "rotated", "binaries", "squares", "amounts", "hulls", "side_constraints" (each with "kind", "rows" and
/// "binaries") and "reason": why it gets no polymatroid cuts, or null. "rounding" says that a slightly indefinite matrix
/// was made semidefinite, or is null. Later versions may add keys. Fails if the buffer is too small. Reads `model`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_model_inspect(
    model: *const polycut_model,
    capacity: i32,
    buffer: *mut c_char,
    length: *mut i32,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_model_inspect", || unsafe {
        let model = read("model", model)?;
        let cones: Vec<_> = unless_faulted(model.inspect())?.iter().map(json::of_cone).collect();
        Ok(put_text(
            &json!({ "cones": cones, "rounding": model.rounding() }).to_string(),
            capacity,
            buffer,
            length,
        )?)
    })
}

/// Writes how polycut's own search would treat the model as JSON text into the caller's buffer. "relaxation" is what would
/// bound its nodes: "blocks", "qp" or "lp". "reasons" says why each faster one is not taken, and names the row or column.
/// "blocks", "states" and "long_rows" count the blocks with an integer, their states, and the rows and long squares that
/// join them. Later versions may add keys. Fails if the buffer is too small. Reads `model`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_model_inspect_search(
    model: *const polycut_model,
    capacity: i32,
    buffer: *mut c_char,
    length: *mut i32,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_model_inspect_search", || unsafe {
        let report = json::of_search(&unless_faulted(read("model", model)?.inspect_search())?);
        Ok(put_text(&report.to_string(), capacity, buffer, length)?)
    })
}

/// Calls `add` for each index below `count`. If one call fails, removes all columns and rows that the batch added.
fn add_all(model: &mut Model, count: usize, add: impl Fn(&mut Model, usize) -> Result<()>) -> Result<()> {
    let (columns, rows) = (model.columns.len(), model.rows.len());
    (0..count).try_for_each(|index| add(model, index)).inspect_err(|_| {
        model.columns.truncate(columns);
        model.rows.truncate(rows);
    })
}

/// Checks that the row starts are nonnegative and nondecreasing, and returns the last: the end of the last row.
pub(super) fn end_of(starts: &[i32]) -> Result<i32> {
    starts.iter().enumerate().try_fold(0, |least, (index, &start)| {
        require!(start >= least, "starts[{index}] is {start}, but must be at least {least}");
        Ok(start)
    })
}

fn add_plain_cone(
    model: &mut Model,
    columns: &[i32],
    weights: &[f64],
    constant: f64,
    head: i32,
) -> Result<()> {
    let (width, allowed) = (Some(model.columns.len()), 0.0..f64::INFINITY);
    require!(allowed.contains(&constant), "constant is {constant}, but must be finite and at least 0");
    let mut cone = Cone::ordinary(Affine::column(column("head", head, width)?));
    cone.add_linear(&Affine::constant(constant));
    for (index, (&squared, weight)) in columns.iter().zip(weights).enumerate() {
        require!(allowed.contains(weight), "weights[{index}] is {weight}, but must be finite and at least 0");
        cone.add_square(*weight, &Affine::column(column(format_args!("columns[{index}]"), squared, width)?))?;
    }
    model.add_cone(cone)
}

fn sense_of(sense: i32) -> Result<Sense> {
    match sense {
        POLYCUT_MINIMIZE => Ok(Sense::Minimize),
        POLYCUT_MAXIMIZE => Ok(Sense::Maximize),
        _ => Err(Error::Argument(format!(
            "sense is {sense}, but must be POLYCUT_MINIMIZE or POLYCUT_MAXIMIZE"
        ))),
    }
}

/// On Unix a path is any bytes; elsewhere it is UTF-8.
pub(super) fn path_of(path: &CStr) -> Result<&Path> {
    #[cfg(unix)]
    return Ok(Path::new(<std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(path.to_bytes())));
    #[cfg(not(unix))]
    path.to_str().map(Path::new).map_err(|_| Error::Argument(format!("path is {path:?}, which is not UTF-8")))
}
