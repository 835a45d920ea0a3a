//! Ownership and locking of handles. No lock ever waits, so a callback that calls back in cannot deadlock.

use std::sync::{RwLock, RwLockReadGuard, RwLockWriteGuard, TryLockError};

use super::arguments::required;
use super::guard::Failure;
use super::{POLYCUT_ERROR_BUSY, POLYCUT_ERROR_INTERNAL};

/// An opaque C type: a boxed value behind a lock.
pub(super) trait Handle: Send + Sync + 'static {
    type Value;

    fn wrap(value: Self::Value) -> Self;
    fn lock(&self) -> &RwLock<Self::Value>;
}

macro_rules! impl_handle {
    ($handle:ident, $value:ty) => {
        impl $crate::capi::handle::Handle for $handle {
            type Value = $value;

            fn wrap(value: $value) -> Self {
                Self(RwLock::new(value))
            }

            fn lock(&self) -> &RwLock<$value> {
                &self.0
            }
        }
    };
}
pub(super) use impl_handle;

/// Boxes the value from `make` as a new handle, and writes its pointer to `output`. C then owns the handle.
///
/// # Safety
/// `output` is null or writable.
pub(super) unsafe fn create<H: Handle>(
    name: &str,
    output: *mut *mut H,
    make: impl FnOnce() -> Result<H::Value, Failure>,
) -> Result<(), Failure> {
    let output = required(name, output)?;
    let handle = Box::new(H::wrap(make()?));
    // SAFETY: `output` is not null, so the caller guarantees that it is writable.
    unsafe { output.write(Box::into_raw(handle)) };
    Ok(())
}

/// # Safety
/// `handle` is null, or came from [`create`] and was not freed.
pub(super) unsafe fn read<'a, H: Handle>(
    name: &str,
    handle: *const H,
) -> Result<RwLockReadGuard<'a, H::Value>, Failure> {
    // SAFETY: the caller guarantees a live handle, and `free` refuses to free it while the lock is held.
    let handle = unsafe { required(name, handle)?.as_ref() };
    handle.lock().try_read().map_err(|cause| refusal(name, &cause))
}

/// # Safety
/// As [`read`].
pub(super) unsafe fn write<'a, H: Handle>(
    name: &str,
    handle: *mut H,
) -> Result<RwLockWriteGuard<'a, H::Value>, Failure> {
    // SAFETY: as in `read`.
    let handle = unsafe { required(name, handle)?.as_ref() };
    handle.lock().try_write().map_err(|cause| refusal(name, &cause))
}

/// # Safety
/// As [`read`], and no call on the handle starts during or after this one, unless it fails.
pub(super) unsafe fn free<H: Handle>(name: &str, handle: *mut H) -> Result<(), Failure> {
    if handle.is_null() {
        return Ok(());
    }
    // SAFETY: `handle` is not null, so the caller guarantees that it is live.
    if let Err(cause @ TryLockError::WouldBlock) = unsafe { &*handle }.lock().try_write() {
        return Err(refusal(name, &cause));
    }
    // SAFETY: `handle` came from `Box::into_raw`, and nobody holds its lock.
    drop(unsafe { Box::from_raw(handle) });
    Ok(())
}

fn refusal<Guard>(name: &str, cause: &TryLockError<Guard>) -> Failure {
    let (code, why) = match cause {
        TryLockError::WouldBlock => (POLYCUT_ERROR_BUSY, "is in use by a call that has not returned"),
        TryLockError::Poisoned(_) => (POLYCUT_ERROR_INTERNAL, "was damaged by an internal error; free it"),
    };
    Failure { code, message: format!("{name} {why}") }
}
