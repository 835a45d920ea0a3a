//! The handler's table in SCIP's statistics.

use std::ffi::{c_char, c_int};
use std::ptr::{null, null_mut};

use super::api::{self, Bool, Callback, Code, NAME, Object, Scip, api, c_text, scip};
use super::plugin::{guarded, statistics};
use crate::cone::Family;
use crate::error::Result;

const TABLE_POSITION: c_int = 14_500;

pub(super) fn add_table(scip: *mut Scip) -> Result<()> {
    type Text = *const c_char;
    type Nine = unsafe extern "C" fn(
        *mut Scip,
        Text,
        Text,
        Bool,
        Callback,
        Callback,
        Callback,
        Callback,
        Callback,
        Callback,
        Callback,
        Object,
        c_int,
        c_int,
    ) -> Code;
    type Ten = unsafe extern "C" fn(
        *mut Scip,
        Text,
        Text,
        Bool,
        Callback,
        Callback,
        Callback,
        Callback,
        Callback,
        Callback,
        Callback,
        Callback,
        Object,
        c_int,
        c_int,
    ) -> Code;
    let (name, about, none, output) =
        (NAME.as_ptr(), c"cuts and solutions of polycut".as_ptr(), null(), table as Callback);
    let (function, stage) = (api().SCIPincludeTable, api::STAGE_TRANSFORMED);
    // SAFETY: each is the function's signature in that version.
    let code = unsafe {
        match api().major {
            9 => std::mem::transmute::<unsafe extern "C" fn(), Nine>(function)(
                scip,
                name,
                about,
                1,
                none,
                none,
                none,
                none,
                none,
                none,
                output,
                null_mut(),
                TABLE_POSITION,
                stage,
            ),
            _ => std::mem::transmute::<unsafe extern "C" fn(), Ten>(function)(
                scip,
                name,
                about,
                1,
                none,
                none,
                none,
                none,
                none,
                none,
                output,
                none,
                null_mut(),
                TABLE_POSITION,
                stage,
            ),
        }
    };
    api::succeeded("SCIPincludeTable", code)
}

unsafe extern "C" fn table(scip: *mut Scip, _: Object, file: Object) -> Code {
    guarded(scip, || {
        let statistics = statistics(scip)?;
        let get = |name: &str| statistics.get(name).unwrap_or(0.0);
        let mut lines = format!("{:<19}: {:>10} {:>10} {:>10}\n", "polycut", "Time", "Found", "Applied");
        for family in Family::cuts().map(Family::name) {
            let [seconds, found, applied] =
                ["seconds", "found", "applied"].map(|what| get(&format!("cuts.{family}.{what}")));
            lines += &format!("  {family:<17}: {seconds:>10.2} {found:>10} {applied:>10}\n");
        }
        for name in ["cones", "solutions", "branchings"] {
            lines += &format!("  {name:<17}: {:>10} {:>10} {:>10}\n", "-", get(name), "-");
        }
        let (seconds, nodes) = (get("search.seconds"), get("search.nodes"));
        lines += &format!("  {:<17}: {seconds:>10.2} {nodes:>10} {:>10}\n", "search nodes", "-");
        scip!(SCIPinfoMessage(scip, file, c"%s".as_ptr(), c_text(&lines).as_ptr()));
        Ok(())
    })
}
