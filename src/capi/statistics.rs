//! Statistics by name and by position, for handlers and results alike.

use std::ffi::{CString, c_char};
use std::sync::{Mutex, PoisonError};

use super::arguments::{natural, put, required, text};
use super::guard::{Failure, c_string};
use crate::{Error, Statistics};

/// # Safety
/// `name` is null or ends in a NUL; `value` is null or writable.
pub(super) unsafe fn get(
    statistics: &Statistics,
    name: *const c_char,
    value: *mut f64,
) -> Result<(), Failure> {
    // SAFETY: this function's `# Safety` condition covers what the unsafe calls below require.
    unsafe {
        let name = text("name", name)?.to_string_lossy();
        let unknown = || Error::Argument(format!("there is no statistic '{name}'"));
        required("value", value)?.write(statistics.get(&name).ok_or_else(unknown)?);
    }
    Ok(())
}

/// # Safety
/// `name` and `value` are null or writable.
pub(super) unsafe fn at(
    statistics: &Statistics,
    index: i32,
    name: *mut *const c_char,
    value: *mut f64,
) -> Result<(), Failure> {
    let name = required("name", name)?;
    let entry = statistics.iter().nth(natural("index", index)?);
    // SAFETY: both are writable, or `value` is null.
    unsafe {
        name.write(entry.map_or(std::ptr::null(), |entry| interned(entry.0)));
        put(value, entry.map_or(f64::NAN, |entry| entry.1));
    }
    Ok(())
}

/// A C string for a name or a reason that is never freed, so the caller may keep the pointer. The texts are few and
/// fixed, so the memory stays bounded.
pub(super) fn interned(name: &str) -> *const c_char {
    static NAMES: Mutex<Vec<CString>> = Mutex::new(Vec::new());
    let mut names = NAMES.lock().unwrap_or_else(PoisonError::into_inner);
    let position = names.iter().position(|known| known.to_bytes() == name.as_bytes()).unwrap_or_else(|| {
        names.push(c_string(name));
        names.len() - 1
    });
    names[position].as_ptr()
}
