//! What SCIP's log says while polycut's own search runs. The values are SCIP's, so they are those of the original problem.

use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use super::api::{Scip, log, scip};
use super::problem::from_scip;

/// The least time between two lines, and its share of the time so far, which keeps a long search's log short.
const LEAST_SECONDS: f64 = 1.0;
const SHARE_OF_TIME: f64 = 0.1;

/// A function to call often, on SCIP's thread and while SCIP lives, that writes a line when one is due.
pub(super) fn reporter(scip: *mut Scip) -> impl Fn() + Send + Sync {
    let (address, start, due) = (scip.expose_provenance(), Instant::now(), Mutex::new(LEAST_SECONDS));
    move || {
        let (seconds, mut due) =
            (start.elapsed().as_secs_f64(), due.lock().unwrap_or_else(PoisonError::into_inner));
        if seconds >= *due {
            *due = seconds + LEAST_SECONDS.max(SHARE_OF_TIME * seconds);
            let scip = std::ptr::with_exposed_provenance_mut(address);
            log(scip, &format!("searching for {seconds:.0} s: {}", bounds(scip)));
        }
    }
}

pub(super) fn bounds(scip: *mut Scip) -> String {
    let gap = 100.0 * from_scip(scip, scip!(SCIPgetGap(scip)));
    let [primal, dual] =
        [scip!(SCIPgetPrimalbound(scip)), scip!(SCIPgetDualbound(scip))].map(|it| from_scip(scip, it));
    let [primal, dual] = [primal, dual].map(|it| format!("{it:.8e}").parse().unwrap_or(it));
    format!("primal bound {primal}, dual bound {dual}, gap {gap:.2} %")
}
