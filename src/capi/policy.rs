//! The search policy that hosts can share.

use super::arguments::{natural, point_of, put, required};
use super::guard::guard;
use super::handle::{read, write};
use super::handler::polycut_handler;
use super::polycut_code;
use super::rows::polycut_rows;
use crate::cone::widen;
use crate::{Node, Settlement};

/// Another LP with new cuts is worth more than branching now.
pub const POLYCUT_ADVICE_SEPARATE: u32 = 1;
/// Call polycut_handler_improve.
pub const POLYCUT_ADVICE_IMPROVE: u32 = 2;
/// Call polycut_handler_complete: the point is integral, and its integers are not the last ones completed.
pub const POLYCUT_ADVICE_COMPLETE: u32 = 4;

/// The incumbent is as good as the node's bound, within the tolerance.
pub const POLYCUT_SETTLEMENT_CLOSE: i32 = 0;
/// If the point passes polycut_handler_check, it is a solution and closes the node. If not, branch.
pub const POLYCUT_SETTLEMENT_OFFER: i32 = 1;
/// Branch on an integer that is not fixed yet: the point can satisfy the cones only by their tolerance.
pub const POLYCUT_SETTLEMENT_BRANCH: i32 = 2;

/// Starts a node below the root, for polycut_handler_advise. `column` is the one that was branched on, or -1 if it is
/// not known, and `stalls` comes from the last advice at the parent. Fails on NaN, a column that does not exist, or
/// negative `stalls`. Changes `handler`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_handler_enter_node(
    handler: *mut polycut_handler,
    parent_bound: f64,
    column: i32,
    stalls: i32,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_handler_enter_node", || unsafe {
        let column = (column != -1).then(|| natural("column", column)).transpose()?;
        let stalls = natural("stalls", stalls)?.try_into().unwrap_or(u8::MAX);
        Ok(write("handler", handler)?.handler.enter_node(widen(parent_bound), column, stalls)?)
    })
}

/// Says what to do after an LP of the current node; call it once for each. `bound` is the LP's value, `cutoff` is NULL
/// without an incumbent, and `iterations` counts the simplex iterations of the whole solve. Sets `advice` to
/// POLYCUT_ADVICE_* flags, and `stalls`, which may be NULL, to the number for the node's children. A host that cannot
/// pass cuts on to the children should add one round at each node, whatever the advice. Fails on a wrong `count` or
/// NaN. Changes `handler`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_handler_advise(
    handler: *mut polycut_handler,
    count: i32,
    point: *const f64,
    depth: i32,
    bound: f64,
    cutoff: *const f64,
    iterations: f64,
    advice: *mut u32,
    stalls: *mut i32,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_handler_advise", || unsafe {
        let (flags, node) =
            (required("advice", advice)?, Node::at(point_of(count, point)?).depth(natural("depth", depth)?));
        let advice =
            write("handler", handler)?.handler.advise(node, bound, cutoff.as_ref().copied(), iterations)?;
        flags.write(
            (u32::from(advice.separate) * POLYCUT_ADVICE_SEPARATE)
                | (u32::from(advice.improve) * POLYCUT_ADVICE_IMPROVE)
                | (u32::from(advice.complete) * POLYCUT_ADVICE_COMPLETE),
        );
        put(stalls, advice.stalls.into());
        Ok(())
    })
}

/// Decides a node whose LP has an integral point and this bound, once the point was completed and cuts no longer help.
/// `incumbent` is the best solution's value, or NULL. Sets `settlement` to a POLYCUT_SETTLEMENT_*. Fails on a wrong
/// `count` or NaN. Reads `handler`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_handler_settle(
    handler: *const polycut_handler,
    count: i32,
    point: *const f64,
    bound: f64,
    incumbent: *const f64,
    settlement: *mut i32,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_handler_settle", || unsafe {
        let (settlement, point) = (required("settlement", settlement)?, point_of(count, point)?);
        settlement.write(
            match read("handler", handler)?.handler.settle(point, bound, incumbent.as_ref().copied())? {
                Settlement::Close => POLYCUT_SETTLEMENT_CLOSE,
                Settlement::Offer => POLYCUT_SETTLEMENT_OFFER,
                Settlement::Branch => POLYCUT_SETTLEMENT_BRANCH,
            },
        );
        Ok(())
    })
}

/// Scales each cut of the batch up, by a power of two, until an LP with this feasibility tolerance sees that the point
/// violates it. A cut that would need a factor above `max_scale` is removed. Fails on a wrong `count`, NaN, a tolerance
/// that is not positive, or a `max_scale` below 1. Reads `handler`, changes `cuts`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_handler_scale_cuts(
    handler: *const polycut_handler,
    count: i32,
    point: *const f64,
    tolerance: f64,
    max_scale: f64,
    cuts: *mut polycut_rows,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_handler_scale_cuts", || unsafe {
        let point = point_of(count, point)?;
        Ok(read("handler", handler)?.handler.scale_cuts(
            point,
            tolerance,
            max_scale,
            &mut *write("cuts", cuts)?,
        )?)
    })
}
