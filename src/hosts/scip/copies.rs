//! Keeps track of the copies of a SCIP that solve concurrently, so that each can be interrupted.
//!
//! SCIP has one flag that stops them all. But a copy that sees it skips its last synchronisation, for which another may
//! already be waiting, and then waits for ever. An interrupted copy ends as it does at a time limit, and synchronises.

use std::ptr::null_mut;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::api::{Callback, Code, OKAY, Object, Scip, call, create, scip};
use super::plugin::guarded;
use crate::error::Result;

/// A SCIP whose problem is transformed. It leaves `RUNNING` before that problem is freed.
#[derive(PartialEq)]
struct Running(*mut Scip);

// SAFETY: another thread only calls `SCIPinterruptSolve` on it, which sets a flag, while it holds the lock.
unsafe impl Send for Running {}

/// A process has one concurrent solve at a time, so one list is enough.
static RUNNING: Mutex<Vec<Running>> = Mutex::new(Vec::new());

fn running() -> MutexGuard<'static, Vec<Running>> {
    RUNNING.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Tracks this SCIP and all its copies, through an event handler that SCIP copies with it and that catches no event.
pub(super) fn track(scip: *mut Scip) -> Result<()> {
    let (name, purpose) = (c"polycut_copies".as_ptr(), c"passes an interrupt to all copies".as_ptr());
    let handler = create!(SCIPincludeEventhdlrBasic(scip; name, purpose, ignore as Callback, null_mut()));
    call!(SCIPsetEventhdlrCopy(scip, handler, copy as Callback));
    call!(SCIPsetEventhdlrInit(scip, handler, start as Callback));
    call!(SCIPsetEventhdlrExit(scip, handler, end as Callback));
    Ok(())
}

/// Interrupts the SCIPs that run now. One that starts later needs another call.
pub(super) fn interrupt() {
    running().iter().for_each(|running| _ = scip!(SCIPinterruptSolve(running.0)));
}

unsafe extern "C" fn copy(scip: *mut Scip, _source: Object) -> Code {
    guarded(scip, || track(scip))
}

unsafe extern "C" fn start(scip: *mut Scip, _handler: Object) -> Code {
    running().push(Running(scip));
    OKAY
}

unsafe extern "C" fn end(scip: *mut Scip, _handler: Object) -> Code {
    running().retain(|running| *running != Running(scip));
    OKAY
}

unsafe extern "C" fn ignore(_scip: *mut Scip, _handler: Object, _event: Object, _data: Object) -> Code {
    OKAY
}
