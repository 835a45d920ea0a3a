//! What a host asks a handler at a node.

use std::ffi::{c_char, c_void};

use super::arguments::{
    array, boolean, narrowed, natural, point_of, put_all, require_length, require_room, required,
};
use super::guard::guard;
use super::handle::{read, write};
use super::handler::{HandlerState, polycut_handler};
use super::polycut_code;
use super::rows::{flags_of, polycut_rows};
use crate::cone::widen;
use crate::error::{Result, require};
use crate::{Branching, Completion, Error, Node};

/// Gets one cut, lower <= sum of values[i] x[columns[i]] <= upper, with its POLYCUT_ROW_* flags and its
/// family. The arrays are valid during the call. Returns 0; anything else stops the separation.
pub type polycut_cut_callback = Option<
    unsafe extern "C" fn(
        user: *mut c_void,
        count: i32,
        columns: *const i32,
        values: *const f64,
        lower: f64,
        upper: f64,
        flags: u32,
        family: *const c_char,
    ) -> i32,
>;

/// With these integers fixed, the continuous problem is unbounded or numerically hard, so nothing is known.
pub const POLYCUT_COMPLETION_UNKNOWN: i32 = 0;
/// The best solution with these integers was found.
pub const POLYCUT_COMPLETION_SOLUTION: i32 = 1;
/// No solution has these integers.
pub const POLYCUT_COMPLETION_INFEASIBLE: i32 = 2;

/// Replaces the content of the caller's batch by rows that the node's point violates. An integral point that
/// fails polycut_handler_check gets one, unless no numerically safe row cuts it off. Fails on a wrong `count`
/// or NaN. Changes `handler` and `cuts`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_handler_separate(
    handler: *mut polycut_handler,
    count: i32,
    point: *const f64,
    lower: *const f64,
    upper: *const f64,
    depth: i32,
    cuts: *mut polycut_rows,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_handler_separate", || unsafe {
        let node = node(count, point, lower, upper, depth)?;
        Ok(write("handler", handler)?.handler.separate(node, &mut *write("cuts", cuts)?)?)
    })
}

/// As polycut_handler_separate, but hands each cut to `callback`, with `user`, which may be NULL. If the
/// callback stops it, it fails with POLYCUT_ERROR_CALLBACK; the handler then is as after a whole separation.
/// Changes `handler`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_handler_separate_each(
    handler: *mut polycut_handler,
    count: i32,
    point: *const f64,
    lower: *const f64,
    upper: *const f64,
    depth: i32,
    callback: polycut_cut_callback,
    user: *mut c_void,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_handler_separate_each", || unsafe {
        let callback = super::shape::given(callback)?;
        let mut state = write("handler", handler)?;
        let HandlerState { handler, cuts } = &mut *state;
        handler.separate(node(count, point, lower, upper, depth)?, cuts)?;
        for (index, cut) in cuts.iter().enumerate() {
            let (count, columns) = (narrowed(cut.columns.len())?, cut.columns.as_ptr().cast());
            let (values, family) = (cut.values.as_ptr(), cut.family.c_name().as_ptr());
            let answer = callback(user, count, columns, values, cut.lower, cut.upper, flags_of(cut), family);
            if answer != 0 {
                return Err(Error::Callback(format!("the callback returned {answer} at cut {index}")).into());
            }
        }
        Ok(())
    })
}

/// Tightens a node's bounds in the caller's arrays, keeping every solution whose objective is at least as good
/// as `*cutoff`, or every solution if `cutoff` is NULL. If the node has none, `feasible` becomes 0 and the
/// bounds stay. Fails on a wrong `count` or NaN. Changes `handler`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_handler_propagate(
    handler: *mut polycut_handler,
    count: i32,
    lower: *mut f64,
    upper: *mut f64,
    cutoff: *const f64,
    feasible: *mut i32,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_handler_propagate", || unsafe {
        natural("count", count)?;
        let feasible = required("feasible", feasible)?;
        let (mut least, mut most) = (widened("lower", lower, count)?, widened("upper", upper, count)?);
        let cutoff = cutoff.as_ref().copied();
        let is_feasible = write("handler", handler)?.handler.propagate(&mut least, &mut most, cutoff)?;
        if is_feasible {
            put_changes(lower, &least);
            put_changes(upper, &most);
        }
        feasible.write(is_feasible.into());
        Ok(())
    })
}

/// Bounds a node by convex QPs or by the dual of the model's blocks, without an LP: no solution within the bounds is
/// better than `bound`, which is infinitely bad if there is none. The bounds of integers are tightened in the caller's
/// arrays, keeping every solution that is better than `*cutoff`, or every solution if `cutoff` is NULL. The content of
/// `row` is replaced by one local row that those solutions satisfy and that gives an LP the same bound, or by none if
/// `bound` reaches the cutoff.
/// `found` becomes 0, and `bound` is not set, if the model has many cones, or a cone that is neither
/// ordinary nor has a constant factor, or if the solver gives no bound. Fails on a wrong `count` or NaN. Changes `handler`
/// and `row`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_handler_node_bound(
    handler: *mut polycut_handler,
    count: i32,
    lower: *mut f64,
    upper: *mut f64,
    cutoff: *const f64,
    row: *mut polycut_rows,
    bound: *mut f64,
    found: *mut i32,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_handler_node_bound", || unsafe {
        let (bound, found) = (required("bound", bound)?, required("found", found)?);
        let (mut least, mut most) = (widened("lower", lower, count)?, widened("upper", upper, count)?);
        let (handler, cutoff) = (&mut write("handler", handler)?.handler, cutoff.as_ref().copied());
        let value = handler.node_bound(&mut least, &mut most, cutoff, &mut *write("row", row)?)?;
        put_changes(lower, &least);
        put_changes(upper, &most);
        value.into_iter().for_each(|value| bound.write(value));
        found.write(value.is_some().into());
        Ok(())
    })
}

/// Proposes up to `capacity` branchings that cut the node's point off, best first, and sets `proposed` to
/// their number; it is 0 if the point is integral. In proposal i, column columns[i] gets the upper bound
/// below[i] in the lower child, and the lower bound above[i] in the upper child. reliable[i] is 0 until gains
/// were recorded for the column; a host that can look ahead should try those. gains[2i] and gains[2i + 1] say by
/// how much the bound is expected to improve in the lower and the upper child. Keep amounts[2i] and amounts[2i + 1]
/// for polycut_handler_record_gain. The arrays are the caller's; `reliable`, `gains` and `amounts` may be NULL.
/// Fails on a wrong `count` or NaN. Changes `handler`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_handler_branch(
    handler: *mut polycut_handler,
    count: i32,
    point: *const f64,
    lower: *const f64,
    upper: *const f64,
    depth: i32,
    capacity: i32,
    columns: *mut i32,
    below: *mut f64,
    above: *mut f64,
    reliable: *mut i32,
    gains: *mut f64,
    amounts: *mut f64,
    proposed: *mut i32,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_handler_branch", || unsafe {
        let (capacity, proposed) = (natural("capacity", capacity)?, required("proposed", proposed)?);
        require_room("columns", columns, capacity)?;
        require_room("below", below, capacity)?;
        require_room("above", above, capacity)?;
        let mut state = write("handler", handler)?;
        let all = state.handler.branch(node(count, point, lower, upper, depth)?)?;
        let best = &all[..all.len().min(capacity)];
        put_all(columns, best.iter().map(|branching| branching.column as i32));
        put_all(below, best.iter().map(|branching| branching.below));
        put_all(above, best.iter().map(|branching| branching.above));
        put_all(reliable, best.iter().map(|branching| branching.reliable.into()));
        put_all(gains, best.iter().flat_map(|branching| branching.gains));
        put_all(amounts, best.iter().flat_map(|branching| branching.amounts));
        proposed.write(best.len() as i32);
        Ok(())
    })
}

/// Reports by how much the bound improved in the lower (0) or upper (1) child of a proposal, to rank later
/// ones. `column`, `below`, `above` and the two `amounts` are as proposed, at any earlier time, by this handler
/// or a clone. Fails if they cannot have been, or `gain` is not finite. Changes `handler`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_handler_record_gain(
    handler: *mut polycut_handler,
    column: i32,
    below: f64,
    above: f64,
    amounts: *const f64,
    child: i32,
    gain: f64,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_handler_record_gain", || unsafe {
        let branching = branching_of(column, below, above, array("amounts", amounts, 2)?)?;
        Ok(write("handler", handler)?.handler.record_gain(&branching, boolean("child", child)?, gain)?)
    })
}

/// Sets `feasible` to whether a point, with or without the extra columns, satisfies the cones as written.
/// Fails on a wrong `count` or an entry that is not finite. Reads `handler`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_handler_check(
    handler: *const polycut_handler,
    count: i32,
    point: *const f64,
    feasible: *mut i32,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_handler_check", || unsafe {
        let feasible = required("feasible", feasible)?;
        let point = point_of(count, point)?;
        feasible.write(read("handler", handler)?.handler.check(point)?.into());
        Ok(())
    })
}

/// Rounds the integers of a point, with or without the extra columns, finds the best continuous values, and
/// sets `completion` to a POLYCUT_COMPLETION_*. A solution goes to the caller's array, which has the extra
/// columns and may be `point`. Fails on a wrong count or an entry that is not finite. Changes `handler`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_handler_complete(
    handler: *mut polycut_handler,
    count: i32,
    point: *const f64,
    solution_count: i32,
    solution: *mut f64,
    completion: *mut i32,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_handler_complete", || unsafe {
        let (mut state, completion) = (write("handler", handler)?, required("completion", completion)?);
        require_length("solution_count", solution_count, state.handler.width())?;
        require_room("solution", solution, state.handler.width())?;
        let completed = state.handler.complete(point_of(count, point)?)?;
        completion.write(match completed {
            Completion::Solution(values) => {
                put_all(solution, values);
                POLYCUT_COMPLETION_SOLUTION
            }
            Completion::Infeasible => POLYCUT_COMPLETION_INFEASIBLE,
            Completion::Unknown => POLYCUT_COMPLETION_UNKNOWN,
        });
        Ok(())
    })
}

/// Looks near a node's point for a solution that is better than `*cutoff`, or for any if `cutoff` is NULL, and
/// sets `found`. A solution goes to the caller's array of `count` entries, which may be `point`; it need not
/// lie within the node's bounds. Fails on a wrong `count` or NaN. Changes `handler`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polycut_handler_improve(
    handler: *mut polycut_handler,
    count: i32,
    point: *const f64,
    lower: *const f64,
    upper: *const f64,
    depth: i32,
    cutoff: *const f64,
    solution: *mut f64,
    found: *mut i32,
) -> polycut_code {
    // SAFETY: the caller keeps the header's rules for pointers.
    guard("polycut_handler_improve", || unsafe {
        let found = required("found", found)?;
        require_room("solution", solution, natural("count", count)?)?;
        let node = node(count, point, lower, upper, depth)?;
        let better = write("handler", handler)?.handler.improve(node, cutoff.as_ref().copied())?;
        found.write(better.is_some().into());
        put_all(solution, better.unwrap_or_default());
        Ok(())
    })
}

/// # Safety
/// Each array is null or has `count` entries.
pub(super) unsafe fn node<'a>(
    count: i32,
    point: *const f64,
    lower: *const f64,
    upper: *const f64,
    depth: i32,
) -> Result<Node<'a>> {
    let count = natural("count", count)?;
    // SAFETY: the contract is the same.
    let entries = |name, pointer| unsafe { array(name, pointer, count) };
    let node = Node::at(entries("point", point)?).depth(natural("depth", depth)?);
    if lower.is_null() && upper.is_null() {
        return Ok(node);
    }
    Ok(node.within(entries("lower", lower)?, entries("upper", upper)?))
}

/// Writes only the bounds that moved, so that the host keeps its own number for infinity.
///
/// # Safety
/// `bounds` has as many entries as `tightened`.
pub(super) unsafe fn put_changes(bounds: *mut f64, tightened: &[f64]) {
    for (index, &bound) in tightened.iter().enumerate() {
        // SAFETY: the index is within both.
        let entry = unsafe { &mut *bounds.add(index) };
        if widen(*entry) != bound {
            *entry = bound;
        }
    }
}

/// A copy of the caller's bounds, with true infinities.
///
/// # Safety
/// `bounds` is NULL or has `count` entries.
pub(super) unsafe fn widened(name: &str, bounds: *const f64, count: i32) -> Result<Vec<f64>> {
    // SAFETY: passed on to the caller.
    Ok(unsafe { array(name, bounds, natural("count", count)?) }?.iter().copied().map(widen).collect())
}

fn branching_of(column: i32, below: f64, above: f64, amounts: &[f64]) -> Result<Branching> {
    require!(below <= above, "below is {below} and above is {above}, but they must be in this order");
    for (index, &amount) in amounts.iter().enumerate() {
        require!(
            amount > 0.0 && amount.is_finite(),
            "amounts[{index}] is {amount}, but must be positive and finite"
        );
    }
    let (column, amounts) = (natural("column", column)?, [amounts[0], amounts[1]]);
    Ok(Branching { column, below, above, reliable: false, amounts, gains: [0.0; 2], weight: 1.0 })
}
