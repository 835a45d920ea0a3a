//! A batch of sparse rows on its way to the caller.

use std::ffi::c_char;
use std::sync::RwLock;

use super::arguments::{narrowed, natural, put};
use super::guard::guard;
use super::handle::{create, free, impl_handle, read};
use super::polycut_code;
use crate::{Error, RowView, Rows};

/// A batch of sparse rows that the library fills. Pass the same one to each separation, and its memory is reused.
pub struct polycut_rows(RwLock<Rows>);
impl_handle!(polycut_rows, Rows);

/// A flag of a row: it holds only within the bounds of its node. Ignore flags of rows that you do not know.
pub const POLYCUT_ROW_LOCAL: u32 = 1;

pub(super) fn flags_of(row: RowView) -> u32 {
    if row.local { POLYCUT_ROW_LOCAL } else { 0 }
}

/// Makes an empty batch. The caller frees it with polycut_rows_free. Thread safe.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_rows_new(rows: *mut *mut polycut_rows) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_rows_new", || unsafe { create("rows", rows, || Ok(Rows::default())) })
}

/// Frees a batch; NULL is allowed. Fails only if it is busy, and then frees nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_rows_free(rows: *mut polycut_rows) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_rows_free", || unsafe { free("rows", rows) })
}

/// Lends out the rows in the layout of polycut_model_add_rows, with starts[0] = 0 and no column twice in a
/// row. The batch owns the arrays, which are valid until it is filled again or freed. Any output may be NULL.
/// Reads `rows`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_rows_get(
    rows: *const polycut_rows,
    count: *mut i32,
    starts: *mut *const i32,
    columns: *mut *const i32,
    values: *mut *const f64,
    lower: *mut *const f64,
    upper: *mut *const f64,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_rows_get", || unsafe {
        let rows = read("rows", rows)?;
        // C reads the unsigned row starts as `int32_t`, which is right if the largest, the nonzero count, fits.
        narrowed(rows.columns.len())?;
        put(count, narrowed(rows.len())?);
        put(starts, rows.starts.as_ptr().cast());
        put(columns, rows.columns.as_ptr().cast());
        put(values, rows.values.as_ptr());
        put(lower, rows.lower.as_ptr());
        put(upper, rows.upper.as_ptr());
        Ok(())
    })
}

/// Gets a row's POLYCUT_ROW_* flags and its family as static text, such as "polymatroid". Either output may be
/// NULL. Fails if there is no such row. Reads `rows`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_rows_origin(
    rows: *const polycut_rows,
    index: i32,
    flags: *mut u32,
    family: *mut *const c_char,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_rows_origin", || unsafe {
        let (rows, index) = (read("rows", rows)?, natural("index", index)?);
        if index >= rows.len() {
            return Err(
                Error::Argument(format!("index is {index}, but there are {} rows", rows.len())).into()
            );
        }
        let row = rows.row(index);
        put(flags, flags_of(row));
        put(family, row.family.c_name().as_ptr());
        Ok(())
    })
}
