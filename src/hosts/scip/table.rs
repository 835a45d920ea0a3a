//! The handler's table in SCIP's statistics.

use std::ffi::{c_char, c_int};
use std::ptr::{null, null_mut};

use super::api::{self, Bool, Callback, Code, NAME, Object, Scip, api, c_text, scip};
use super::plugin::{guarded, statistics};
use crate::cone::Family;
use crate::error::Result;

const TABLE_POSITION: c_int = 14_500;

pub(super) fn add_table(scip: *mut Scip) -> Result<()> {
    let (name, about) = (NAME.as_ptr(), c"cuts and solutions of polycut".as_ptr());
    let (none, output): (Callback, _) = (null(), table as Callback);
    macro_rules! include_with {
        ($($callback:ident: $kind:ty),+) => {{
            type Text = *const c_char;
            type Include = unsafe extern "C" fn(*mut Scip, Text, Text, Bool, $($kind,)+ Object, c_int, c_int) -> Code;
            // SAFETY: with the callbacks of its version, this is the function's signature.
            unsafe {
                let include = std::mem::transmute::<unsafe extern "C" fn(), Include>(api().SCIPincludeTable);
                include(scip, name, about, 1, $($callback,)+ null_mut(), TABLE_POSITION, api::STAGE_TRANSFORMED)
            }
        }};
        ($($callback:ident),+) => { include_with!($($callback: Callback),+) };
    }
    let code = match api().major {
        9 => include_with!(none, none, none, none, none, none, output),
        _ => include_with!(none, none, none, none, none, none, output, none),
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
