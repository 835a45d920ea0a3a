//! Turns errors and panics into a code and a message.

use std::cell::Cell;
use std::ffi::{CString, c_char};
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use super::*;
use crate::Error;
use crate::cone::{report_fault, unless_faulted};

/// Why an exported function failed.
#[derive(Debug)]
pub(super) struct Failure {
    pub code: polycut_code,
    pub message: String,
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let code = match error {
            Error::Argument(_) => POLYCUT_ERROR_ARGUMENT,
            Error::Io(_) => POLYCUT_ERROR_IO,
            Error::Format(_) => POLYCUT_ERROR_FORMAT,
            Error::Unsupported(_) => POLYCUT_ERROR_UNSUPPORTED,
            Error::NotBuiltIn(_) => POLYCUT_ERROR_NOT_BUILT_IN,
            Error::Callback(_) => POLYCUT_ERROR_CALLBACK,
            Error::DebugSolution(_) => POLYCUT_ERROR_DEBUG_SOLUTION,
            Error::Internal(_) => POLYCUT_ERROR_INTERNAL,
        };
        Self { code, message: error.to_string() }
    }
}

/// Room for a message with the longest path that Linux has, and for its NUL.
const MESSAGE_BYTES: usize = 8192;

thread_local! {
    /// It never moves, since C may evaluate `polycut_last_error()` before a call in the same list of arguments.
    static LAST_ERROR: Cell<[u8; MESSAGE_BYTES]> = const { Cell::new([0; MESSAGE_BYTES]) };
    static IS_GUARDED: Cell<bool> = const { Cell::new(false) };
}

/// Runs the body of an exported function. An error or a panic becomes the return code and this thread's last message.
pub(super) fn guard(function: &str, body: impl FnOnce() -> Result<(), Failure>) -> polycut_code {
    silence_guarded_panics();
    let was_guarded = IS_GUARDED.replace(true);
    // Unwinding is safe: a panic poisons the lock of any handle that was being changed, so no later call reads it.
    let outcome = panic::catch_unwind(AssertUnwindSafe(|| with_own_faults(body)));
    IS_GUARDED.set(was_guarded);
    let failure = match outcome {
        Ok(Ok(())) => return POLYCUT_OK,
        Ok(Err(failure)) => failure,
        Err(payload) => {
            let formatted = payload.downcast_ref::<String>().map(String::as_str);
            let cause = formatted.or(payload.downcast_ref::<&str>().copied()).unwrap_or("unknown cause");
            Error::Internal(format!("internal error: {cause}")).into()
        }
    };
    set_last_error(&format!("{function}: {}", failure.message));
    failure.code
}

/// A message that does not fit is cut off between two characters.
fn set_last_error(message: &str) {
    let (message, mut buffer) = (c_string(message), [0; MESSAGE_BYTES]);
    let start = &message.as_bytes()[..message.count_bytes().min(MESSAGE_BYTES - 1)];
    let whole = start.utf8_chunks().next().map_or("", |chunk| chunk.valid());
    buffer[..whole.len()].copy_from_slice(whole.as_bytes());
    LAST_ERROR.set(buffer);
}

/// Keeps the failure of a callback to the call that ran it. One that is pending belongs to an outer call, so it is set
/// aside and restored. One that `body` leaves behind, because another error came first, is dropped.
fn with_own_faults<T>(body: impl FnOnce() -> T) -> T {
    let waiting = unless_faulted(());
    let outcome = body();
    drop(unless_faulted(()));
    if let Err(fault) = waiting {
        report_fault(fault.to_string());
    }
    outcome
}

pub(super) fn last_error() -> *const c_char {
    LAST_ERROR.with(|buffer| buffer.as_ptr().cast_const().cast())
}

/// Converts text to a C string. Escapes NUL bytes, which a message that quotes a file can contain.
pub(super) fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', "\\0")).unwrap_or_default()
}

/// Installs, once, a panic hook that prints nothing for panics inside `guard` and passes all others to the previous
/// hook. A program that uses only the Rust API never calls this.
fn silence_guarded_panics() {
    static WRAPPED: Once = Once::new();
    if !std::thread::panicking() {
        WRAPPED.call_once(|| {
            let previous = panic::take_hook();
            panic::set_hook(Box::new(move |report| {
                if !IS_GUARDED.get() {
                    previous(report);
                }
            }));
        });
    }
}

#[cfg(test)]
mod tests {
    use super::super::handle::{Handle, create, free, write};
    use super::super::rows::polycut_rows;
    use super::*;

    fn message() -> String {
        std::ffi::CStr::from_bytes_until_nul(&LAST_ERROR.get()).unwrap().to_str().unwrap().into()
    }

    #[test]
    fn a_panic_becomes_a_code_and_retires_its_handle() {
        let mut rows: *mut polycut_rows = std::ptr::null_mut();
        // SAFETY: `rows` is live from its creation to the last line.
        unsafe {
            assert_eq!(guard("new", || create("rows", &mut rows, || Ok(Default::default()))), POLYCUT_OK);
            let code = guard("change", || {
                let _held = write("rows", rows)?;
                panic!("index {} is out of range", 3);
            });
            assert_eq!(code, POLYCUT_ERROR_INTERNAL);
            assert_eq!(message(), "change: internal error: index 3 is out of range");
            assert!((*rows).lock().is_poisoned());
            assert_eq!(guard("again", || write("rows", rows).map(drop)), POLYCUT_ERROR_INTERNAL);
            assert_eq!(guard("free", || free("rows", rows)), POLYCUT_OK);
        }
    }

    #[test]
    fn a_failed_callback_does_not_reach_the_next_call() {
        let code = guard("first", || {
            report_fault("the set function is negative".into());
            Err(Error::Argument("another error came first".into()).into())
        });
        assert_eq!(code, POLYCUT_ERROR_ARGUMENT);
        assert_eq!(guard("next", || Ok(unless_faulted(())?)), POLYCUT_OK);
        assert!(unless_faulted(()).is_ok());
    }

    #[test]
    fn a_long_message_ends_with_a_whole_character() {
        guard("long", || Err(Error::Format("é".repeat(MESSAGE_BYTES)).into()));
        assert_eq!(message(), format!("long: {}", "é".repeat(MESSAGE_BYTES / 2 - 4)));
    }

    #[test]
    fn each_thread_has_its_own_message() {
        guard("here", || Err(Error::Format("a\0b".into()).into()));
        assert_eq!(std::thread::spawn(message).join().unwrap(), "");
        assert_eq!(message(), "here: a\\0b");
    }
}
