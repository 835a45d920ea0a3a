//! The C ABI. It translates and holds no mathematics.
//!
//! The doc comments of exported items become `include/polycut.h`, in the order of the modules below. The rules
//! at the top of that header, kept in `cbindgen.toml`, are the safety contract of every exported function.
#![allow(unsafe_code, non_camel_case_types)]

mod arguments;
mod guard;
mod handle;
mod json;
mod statistics;

pub mod options;

pub mod cone;
pub mod shape;

pub mod model;
pub mod quadratic;
pub mod rows;

pub mod handler;
pub mod node;
pub mod policy;

pub mod advanced;

pub mod result;
pub mod search;

pub mod edit;
pub mod explain;

pub mod handover;

pub mod scip;

use std::ffi::c_char;

/// What a call returns: POLYCUT_OK or a POLYCUT_ERROR_*. Treat a code that you do not know as an error.
pub type polycut_code = i32;

/// The call succeeded.
pub const POLYCUT_OK: polycut_code = 0;
/// An argument is outside its domain.
pub const POLYCUT_ERROR_ARGUMENT: polycut_code = 1;
/// A file could not be read or written.
pub const POLYCUT_ERROR_IO: polycut_code = 2;
/// A file is malformed. The message has the line and the cause.
pub const POLYCUT_ERROR_FORMAT: polycut_code = 3;
/// The input is well formed, but uses something that polycut does not handle.
pub const POLYCUT_ERROR_UNSUPPORTED: polycut_code = 4;
/// The call needs HiGHS, and the library was built without it.
pub const POLYCUT_ERROR_NOT_BUILT_IN: polycut_code = 5;
/// A callback reported a failure.
pub const POLYCUT_ERROR_CALLBACK: polycut_code = 6;
/// A fault in polycut or in a solver under it. A handle that the call was changing may refuse all but its free.
pub const POLYCUT_ERROR_INTERNAL: polycut_code = 7;
/// A handle is in use by a call that has not returned, on this thread or another.
pub const POLYCUT_ERROR_BUSY: polycut_code = 8;
/// A cut, bound or fixing removes the debug solution. The message says which.
pub const POLYCUT_ERROR_DEBUG_SOLUTION: polycut_code = 9;

/// The version of the library that is running, such as "0.1.0". The text is static. Never fails; thread safe.
#[unsafe(no_mangle)]
pub extern "C" fn polycut_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// The message of the last call that failed on this thread, or "". The library owns the text, and the next
/// failure on this thread overwrites it. The pointer is the same until the thread ends, so it may be taken before the call,
/// as in printf("%d %s", call(), polycut_last_error()). Never fails; thread safe.
#[unsafe(no_mangle)]
pub extern "C" fn polycut_last_error() -> *const c_char {
    guard::last_error()
}
