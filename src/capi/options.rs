//! Options, and the callbacks of a solve.

use std::ffi::{c_char, c_void};
use std::sync::{Arc, OnceLock, RwLock};

use super::arguments::{UserData, array, narrowed, natural, numbers, put, put_text, text};
use super::guard::{Failure, c_string, guard};
use super::handle::{create, free, impl_handle, read, write};
use super::polycut_code;
use crate::{Error, Options};

/// Settings by name, and the callbacks of a solve.
pub struct polycut_options(RwLock<Settings>);
impl_handle!(polycut_options, Settings);

/// Gets one line of a solve's log, without a line end, valid during the call. Returns 0; anything else makes
/// the solve fail with POLYCUT_ERROR_CALLBACK.
pub type polycut_log_callback = Option<unsafe extern "C" fn(user: *mut c_void, line: *const c_char) -> i32>;

/// Is polled during a solve. Returns 0 to go on, a positive number to end it with POLYCUT_STATUS_INTERRUPTED
/// and what it has found, or a negative number to make it fail with POLYCUT_ERROR_CALLBACK.
pub type polycut_interrupt_callback = Option<unsafe extern "C" fn(user: *mut c_void) -> i32>;

/// Gets a solution that is better than all before it, and its objective. The array is valid during the call. Returns 0;
/// anything else makes the solve fail with POLYCUT_ERROR_CALLBACK.
pub type polycut_incumbent_callback =
    Option<unsafe extern "C" fn(user: *mut c_void, count: i32, values: *const f64, objective: f64) -> i32>;

#[derive(Clone, Default)]
pub(super) struct Settings {
    pub options: Options,
    log: (polycut_log_callback, UserData),
    interrupt: (polycut_interrupt_callback, UserData),
    on_solution: (polycut_incumbent_callback, UserData),
}

impl Settings {
    /// Runs `task` with options that call the C callbacks. The first callback to fail interrupts the task, and that
    /// failure is returned as the error.
    pub fn with_callbacks<T>(&self, task: impl FnOnce(&Options) -> crate::Result<T>) -> crate::Result<T> {
        let (mut options, failure) = (self.options.clone(), Arc::new(OnceLock::new()));
        if let (Some(log), user) = self.log {
            let failure = Arc::clone(&failure);
            options.set_log(move |line| {
                if failure.get().is_none() {
                    // SAFETY: the caller gave this function with this pointer; the line outlives the call.
                    let answer = unsafe { log(user.pointer(), c_string(line).as_ptr()) };
                    if answer != 0 {
                        failure.get_or_init(|| format!("the log callback returned {answer}"));
                    }
                }
            });
        }
        if let (Some(callback), user) = self.on_solution {
            let failure = Arc::clone(&failure);
            options.set_on_solution(move |solution, objective| {
                if failure.get().is_none() {
                    // SAFETY: the caller gave this function with this pointer; the solution outlives the call.
                    let answer = unsafe {
                        callback(user.pointer(), solution.len() as i32, solution.as_ptr(), objective)
                    };
                    if answer != 0 {
                        failure.get_or_init(|| format!("the incumbent callback returned {answer}"));
                    }
                }
            });
        }
        let ((interrupt, user), seen) = (self.interrupt, Arc::clone(&failure));
        options.set_interrupt(move || {
            if seen.get().is_some() {
                return true;
            }
            // SAFETY: the caller gave this function with this pointer.
            let answer = interrupt.map_or(0, |interrupt| unsafe { interrupt(user.pointer()) });
            if answer < 0 {
                seen.get_or_init(|| format!("the interrupt callback returned {answer}"));
            }
            answer != 0
        });
        let outcome = task(&options);
        failure.get().map_or(outcome, |message| Err(Error::Callback(message.clone())))
    }
}

/// Calls `task` with the settings behind the handle, or with the defaults if `options` is null.
///
/// # Safety
/// `options` is null or live.
pub(super) unsafe fn with_settings<T>(
    options: *const polycut_options,
    task: impl FnOnce(&Settings) -> crate::Result<T>,
) -> Result<T, Failure> {
    if options.is_null() {
        return Ok(task(&Settings::default())?);
    }
    // SAFETY: `options` is not null, so the caller guarantees that it is live.
    Ok(task(&*unsafe { read("options", options) }?)?)
}

/// Makes options with every default. The caller frees them with polycut_options_free. Thread safe.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_options_new(options: *mut *mut polycut_options) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_options_new", || unsafe { create("options", options, || Ok(Settings::default())) })
}

/// Copies options, with their callbacks. The caller frees the copy. Reads `options`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_options_clone(
    options: *const polycut_options,
    copy: *mut *mut polycut_options,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_options_clone", || unsafe {
        create("copy", copy, || Ok(read("options", options)?.clone()))
    })
}

/// Frees options; NULL is allowed. Fails only if they are busy, and then frees nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_options_free(options: *mut polycut_options) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_options_free", || unsafe { free("options", options) })
}

/// Sets an option from text, such as ("gap", "1e-6"). Fails if there is no such option, and then lists them,
/// or if it does not take the value. Changes `options`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_options_set(
    options: *mut polycut_options,
    name: *const c_char,
    value: *const c_char,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_options_set", || unsafe {
        let (name, value) = (text("name", name)?.to_string_lossy(), text("value", value)?.to_string_lossy());
        write("options", options)?.options.set(&name, &value)?;
        Ok(())
    })
}

/// Writes an option's value as text into the caller's buffer. Fails if there is no such option, or the buffer
/// is too small. Reads `options`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_options_get(
    options: *const polycut_options,
    name: *const c_char,
    capacity: i32,
    buffer: *mut c_char,
    length: *mut i32,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_options_get", || unsafe {
        let value = read("options", options)?.options.get(&text("name", name)?.to_string_lossy())?;
        Ok(put_text(&value, capacity, buffer, length)?)
    })
}

/// Sends the log of each solve to `callback`; NULL turns it off. `user` stays the caller's, may be NULL, and
/// must be valid during those solves. Changes `options`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_options_set_log(
    options: *mut polycut_options,
    callback: polycut_log_callback,
    user: *mut c_void,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_options_set_log", || unsafe {
        write("options", options)?.log = (callback, UserData(user));
        Ok(())
    })
}

/// Gets what polycut_options_set_log set, for a host that writes to the same log. Each output may be NULL. Reads
/// `options`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_options_get_log(
    options: *const polycut_options,
    callback: *mut polycut_log_callback,
    user: *mut *mut c_void,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_options_get_log", || unsafe {
        let (function, data) = read("options", options)?.log;
        put(callback, function);
        put(user, data.pointer());
        Ok(())
    })
}

/// Makes each solve poll `callback`; NULL turns it off. `user` stays the caller's, may be NULL, and must be
/// valid during those solves. Changes `options`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_options_set_interrupt(
    options: *mut polycut_options,
    callback: polycut_interrupt_callback,
    user: *mut c_void,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_options_set_interrupt", || unsafe {
        write("options", options)?.interrupt = (callback, UserData(user));
        Ok(())
    })
}

/// Gets what polycut_options_set_interrupt set, for a host that polls it in its own stages. Each output may be NULL. Reads
/// `options`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_options_get_interrupt(
    options: *const polycut_options,
    callback: *mut polycut_interrupt_callback,
    user: *mut *mut c_void,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_options_get_interrupt", || unsafe {
        let (function, data) = read("options", options)?.interrupt;
        put(callback, function);
        put(user, data.pointer());
        Ok(())
    })
}

/// Gives each better solution of a whole solve to `callback`; NULL turns it off. `user` stays the caller's, may be NULL, and
/// must be valid during those solves. Changes `options`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_options_set_on_solution(
    options: *mut polycut_options,
    callback: polycut_incumbent_callback,
    user: *mut c_void,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_options_set_on_solution", || unsafe {
        write("options", options)?.on_solution = (callback, UserData(user));
        Ok(())
    })
}

/// Sets a known solution of the model, of `count` values, or none if `count` is 0. A handler or a solve with these
/// options then fails with POLYCUT_ERROR_DEBUG_SOLUTION at the first cut, bound or fixing that removes it, and is
/// refused if it is no solution. Fails on NaN. Changes `options`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_options_set_debug_solution(
    options: *mut polycut_options,
    count: i32,
    values: *const f64,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_options_set_debug_solution", || unsafe {
        let values = numbers("values", values, natural("count", count)?)?;
        write("options", options)?.options.set_debug_solution(values);
        Ok(())
    })
}

/// Sets values of the first `count` columns from which a solve starts, or none if `count` is 0. NaN stands for an unknown
/// one. Unless they are a solution, the solve fixes their integers and looks briefly for one; if it finds none, it goes
/// on without. The solve fails if there are too many, or one is infinite. Changes `options`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_options_set_start(
    options: *mut polycut_options,
    count: i32,
    values: *const f64,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_options_set_start", || unsafe {
        let values = array("values", values, natural("count", count)?)?;
        write("options", options)?.options.set_start(values);
        Ok(())
    })
}

/// Gets the start, with a `count` of 0 if there is none. The options own the array, which is valid until they are changed
/// or freed. Each output may be NULL. Reads `options`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_options_get_start(
    options: *const polycut_options,
    count: *mut i32,
    values: *mut *const f64,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_options_get_start", || unsafe {
        let settings = read("options", options)?;
        let start = settings.options.start().unwrap_or_default();
        put(count, narrowed(start.len())?);
        put(values, start.as_ptr());
        Ok(())
    })
}
