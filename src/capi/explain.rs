//! Writing a model, and finding why it is infeasible.

use std::ffi::c_char;

use super::arguments::{natural, put, put_all, put_text, required, text};
use super::guard::guard;
use super::handle::read;
use super::model::{path_of, polycut_model};
use super::options::{polycut_options, with_settings};
use super::polycut_code;
use super::result::unless_solving;
use crate::error::require_index;

/// Writes a model as LP, MPS or CBF, by the suffix of `path`, and gzipped if ".gz" follows that. Names that the format
/// does not allow are changed. Fails on another suffix, with POLYCUT_ERROR_IO, or with _UNSUPPORTED for what the format
/// cannot state; a file that exists stays as it is then. Reads `model`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_model_write(
    model: *const polycut_model,
    path: *const c_char,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_model_write", || unsafe {
        Ok(read("model", model)?.write(path_of(text("path", path)?)?)?)
    })
}

/// Finds a small set of rows, cones and bounds that no point satisfies, given integrality and that binaries are 0 or 1.
/// `found` is set to 0 if the model has a solution, and else to 1. `minimal` is set to 1 if each member is known to be
/// needed, which a limit or an interrupt leaves open. The caller's arrays get 1 for a member and 0 for the rest: `rows`
/// has an entry for each row, `cones` for each cone, and `lower` and `upper` for each column. All but `model` and `found`
/// may be NULL. Fails as polycut_model_solve does, and with POLYCUT_ERROR_UNSUPPORTED if it ends before it can tell
/// whether there is a solution. Reads `model` and `options`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_model_conflict(
    model: *const polycut_model,
    options: *const polycut_options,
    found: *mut i32,
    minimal: *mut i32,
    rows: *mut i32,
    cones: *mut i32,
    lower: *mut i32,
    upper: *mut i32,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_model_conflict", || unsafe {
        required("found", found)?;
        let model = read("model", model)?;
        let conflict = unless_solving(|| {
            with_settings(options, |it| it.with_callbacks(|options| model.conflict(options)))
        })?;
        put(found, conflict.is_some().into());
        put(minimal, conflict.as_ref().is_some_and(|it| it.is_minimal).into());
        let sets = conflict.map(|it| [it.rows, it.cones, it.lower, it.upper]).unwrap_or_default();
        let sizes = [model.rows.len(), model.cones.len(), model.columns.len(), model.columns.len()];
        for ((output, set), size) in [rows, cones, lower, upper].into_iter().zip(sets).zip(sizes) {
            put_all(output, (0..size).map(|index| set.binary_search(&index).is_ok().into()));
        }
        Ok(())
    })
}

/// Writes the name of the file's constraint that a row came from into the caller's buffer, in UTF-8, or "" if there is
/// none. Several rows and cones may share one. Fails if the row does not exist or the buffer is too small. Reads `model`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_model_row_name(
    model: *const polycut_model,
    row: i32,
    capacity: i32,
    buffer: *mut c_char,
    length: *mut i32,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_model_row_name", || unsafe {
        let (model, row) = (read("model", model)?, natural("row", row)?);
        require_index("row", row, model.rows.len())?;
        Ok(put_text(model.row_name(row).unwrap_or_default(), capacity, buffer, length)?)
    })
}

/// As polycut_model_row_name, for a cone.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_model_cone_name(
    model: *const polycut_model,
    cone: i32,
    capacity: i32,
    buffer: *mut c_char,
    length: *mut i32,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_model_cone_name", || unsafe {
        let (model, cone) = (read("model", model)?, natural("cone", cone)?);
        require_index("cone", cone, model.cones.len())?;
        Ok(put_text(model.cone_name(cone).unwrap_or_default(), capacity, buffer, length)?)
    })
}
