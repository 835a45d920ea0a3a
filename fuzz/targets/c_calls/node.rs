//! Calls on handlers.

use std::ptr::{null, null_mut};

use crate::abi::*;
use crate::call::{Call, check_rows, entries};
use crate::callbacks;
use crate::model::{self, Aim};
use crate::world::Step;

pub const STEPS: &[Step] = &[
    separate,
    separate,
    separate_each,
    propagate,
    branch,
    record_gain,
    check,
    complete,
    improve,
    new_handler,
    clone_handler,
    formulation,
    statistics,
    add_prefix_bound,
    lift,
    conic_cut,
    add_conic_cuts,
    refine_ranges,
    range_columns,
    share_gains,
    advise,
    node_bound,
    settle,
    scale_cuts,
];

/// A handler, and its columns without and with the extra ones.
struct Target {
    handler: *mut polycut_handler,
    own: usize,
    width: usize,
}

fn target(call: &Call) -> Target {
    let (slot, own) = &call.world.handlers[usize::from(call.input.below(8) == 1)];
    let mut extra = 0;
    // SAFETY: the handle is NULL or live.
    unsafe { polycut_handler_extra_column_count(slot.peek(), &mut extra) };
    Target { handler: slot.get(call), own: own.get(), width: own.get() + extra as usize }
}

fn point(call: &Call, width: usize) -> (i32, *mut f64) {
    let (count, is_integral) = (call.input.mostly(width), call.input.below(4) == 1);
    let value = |_| if is_integral { call.input.fraction().round() } else { call.input.fraction() };
    (count, call.array(count, value))
}

fn bounds(call: &Call, count: i32, own: usize) -> (*mut f64, *mut f64) {
    let input = call.input;
    let range = |at: usize| match input.below(16) {
        1 => (input.number(), input.number()),
        2 | 3 => (0.0, 0.0),
        4 | 5 => (1.0, 1.0),
        6 => (f64::NEG_INFINITY, f64::INFINITY),
        _ if at < own && at % 4 != 3 => (0.0, 1.0),
        7..12 => (input.fraction(), 1.0 + input.weight()),
        _ => (0.0, f64::INFINITY),
    };
    let length = if count == i32::MAX { 0 } else { count.max(0) as usize };
    let ranges: Vec<_> = (0..length).map(range).collect();
    (call.array(count, |at| ranges[at].0), call.array(count, |at| ranges[at].1))
}

/// The count, point, bounds and depth.
fn node(call: &Call, target: &Target) -> (i32, *mut f64, *mut f64, *mut f64, i32) {
    let (count, point) = point(call, target.width);
    let (lower, upper) =
        if call.input.below(2) == 1 { bounds(call, count, target.own) } else { (null_mut(), null_mut()) };
    (count, point, lower, upper, call.input.index(3))
}

fn cutoff(call: &Call) -> *const f64 {
    if call.input.below(2) == 1 { call.lend(&[call.input.number()]) } else { null() }
}

fn check_finite(array: *const f64, count: i32) {
    let values = entries(array, count);
    assert!(values.iter().all(|value| value.is_finite()), "{values:?}");
}

pub fn new_handler(call: &Call) {
    let (world, columns) = (call.world, model::width(call));
    let (slot, own) = &world.handlers[0];
    let host = call.input.mostly(call.input.pick(&[7, 0, 7, 1, 2, 3, 4, 5, 6, 9, 9, 11, 8])) as u32;
    if slot.fill(call, |made| {
        call!(call, polycut_handler_new(world.model.get(call), world.options.get(call), host, made))
    }) {
        own.set(columns);
    }
}

fn clone_handler(call: &Call) {
    let (target, (slot, own)) = (target(call), &call.world.handlers[call.input.below(2)]);
    if slot.fill(call, |made| call!(call, polycut_handler_clone(target.handler, made))) {
        own.set(target.own);
    }
}

fn formulation(call: &Call) {
    let (target, rows) = (target(call), call.world.rows.get(call));
    if call!(call, polycut_handler_extra_rows(target.handler, rows)) {
        check_rows(rows, target.width);
    }
    let count = call.input.mostly(target.width - target.own);
    call!(call, polycut_handler_extra_integers(target.handler, count, call.outputs(count)));
    let (lower, upper) = (call.outputs(count), call.outputs(count));
    if call!(call, polycut_handler_extra_columns(target.handler, count, lower, upper)) {
        assert!(
            entries(lower, count).iter().all(|&bound| bound < f64::INFINITY),
            "{:?}",
            entries(lower, count)
        );
        assert!(
            entries(upper, count).iter().all(|&bound| bound > f64::NEG_INFINITY),
            "{:?}",
            entries(upper, count)
        );
    }
}

fn statistics(call: &Call) {
    let (handler, index) = (target(call).handler, call.input.index(40));
    match call.input.below(3) {
        0 => call!(
            call,
            polycut_handler_statistic(handler, call.text(&[c"cuts.tangent.found", c"\xff"]), call.output())
        ),
        1 => call!(call, polycut_handler_statistic_at(handler, index, call.lend(&[null()]), call.output())),
        _ => call!(
            call,
            polycut_rows_origin(call.world.rows.get(call), index, call.lend(&[9]), call.lend(&[null()]))
        ),
    };
}

fn separate(call: &Call) {
    let (target, cuts) = (target(call), call.world.rows.get(call));
    let (count, point, lower, upper, depth) = node(call, &target);
    if call!(call, polycut_handler_separate(target.handler, count, point, lower, upper, depth, cuts)) {
        check_rows(cuts, target.width);
    }
}

fn separate_each(call: &Call) {
    let target = target(call);
    let (count, point, lower, upper, depth) = node(call, &target);
    let (cut, user) = (callbacks::mostly(call, callbacks::cut as _), callbacks::user(call, target.width));
    call!(call, polycut_handler_separate_each(target.handler, count, point, lower, upper, depth, cut, user));
}

fn propagate(call: &Call) {
    let target = target(call);
    let count = call.input.mostly(target.width);
    let (lower, upper) = bounds(call, count, target.own);
    if call!(
        call,
        polycut_handler_propagate(target.handler, count, lower, upper, cutoff(call), call.output())
    ) {
        assert!(![entries(lower, count), entries(upper, count)].concat().iter().any(|bound| bound.is_nan()));
    }
}

fn advise(call: &Call) {
    let (input, target) = (call.input, target(call));
    let (handler, (count, point)) = (target.handler, point(call, target.width));
    call!(
        call,
        polycut_handler_enter_node(handler, input.number(), input.index(target.width), input.index(10))
    );
    let (depth, bound, iterations, advice) =
        (input.index(3), input.number(), input.weight(), call.lend(&[0]));
    call!(
        call,
        polycut_handler_advise(
            handler,
            count,
            point,
            depth,
            bound,
            cutoff(call),
            iterations,
            advice,
            call.output()
        )
    );
}

fn node_bound(call: &Call) {
    let (Target { handler, own, width }, row) = (target(call), call.world.rows.get(call));
    let (count, bound, found) = (call.input.mostly(width), call.output(), call.output());
    let (lower, upper) = bounds(call, count, own);
    if call!(call, polycut_handler_node_bound(handler, count, lower, upper, cutoff(call), row, bound, found))
    {
        assert!(!entries(bound, 1).iter().any(|bound| bound.is_nan()));
    }
}

fn settle(call: &Call) {
    let target = target(call);
    let ((count, point), bound) = (point(call, target.width), call.input.number());
    call!(call, polycut_handler_settle(target.handler, count, point, bound, cutoff(call), call.output()));
}

fn scale_cuts(call: &Call) {
    let (input, target, cuts) = (call.input, target(call), call.world.rows.get(call));
    let (count, point) = point(call, target.width);
    call!(
        call,
        polycut_handler_scale_cuts(target.handler, count, point, input.weight(), input.weight(), cuts)
    );
}

/// Also reports a gain for each proposal, which must be accepted.
fn branch(call: &Call) {
    let (input, target) = (call.input, target(call));
    let (handler, (count, point, lower, upper, depth)) = (target.handler, node(call, &target));
    let capacity = input.mostly(1 + input.below(4));
    let (columns, below, above) = (call.outputs(capacity), call.outputs(capacity), call.outputs(capacity));
    let gains = call.outputs(2 * i64::from(capacity));
    let (reliable, amounts, proposed) =
        (call.outputs(capacity), call.outputs(2 * i64::from(capacity)), call.output());
    if !call!(
        call,
        polycut_handler_branch(
            handler, count, point, lower, upper, depth, capacity, columns, below, above, reliable, gains,
            amounts, proposed
        )
    ) {
        return;
    }
    let proposed = entries(proposed, 1)[0];
    assert!((0..=capacity).contains(&proposed));
    assert!(
        entries(gains, 2 * proposed).iter().all(|&gain| gain >= 0.0),
        "{:?}",
        entries(gains, 2 * proposed)
    );
    check_finite(below, proposed);
    check_finite(above, proposed);
    let (below, above, amounts) =
        (entries(below, proposed), entries(above, proposed), entries(amounts, 2 * proposed));
    for (at, column) in entries(columns, proposed).into_iter().enumerate() {
        assert!((0..count).contains(&column) && below[at] <= above[at]);
        if let Some(amounts) = amounts.get(2 * at..2 * at + 2) {
            let (child, gain) = (input.below(2) as i32, input.weight());
            let is_ok = call!(
                call,
                polycut_handler_record_gain(
                    handler,
                    column,
                    below[at],
                    above[at],
                    amounts.as_ptr(),
                    child,
                    gain
                )
            );
            assert_eq!(is_ok, gain.is_finite(), "{} {} {amounts:?}", below[at], above[at]);
        }
    }
}

fn record_gain(call: &Call) {
    let (input, target) = (call.input, target(call));
    let (column, below, above) = (input.index(target.width), input.fraction(), input.fraction());
    let amounts = call.array(2, |_| input.fraction());
    call!(
        call,
        polycut_handler_record_gain(
            target.handler,
            column,
            below,
            above,
            amounts,
            input.index(2),
            input.number()
        )
    );
}

fn range_columns(call: &Call) {
    let (target, capacity) = (target(call), call.input.index(4));
    let (columns, count) = (call.outputs(capacity), call.output());
    if call!(call, polycut_handler_range_columns(target.handler, capacity, columns, count)) {
        let columns = entries(columns, entries(count, 1)[0].min(capacity));
        assert!(columns.iter().all(|&column| (0..target.width as i32).contains(&column)));
    }
}

/// The handlers need not be clones. A third would repeat the first, which is busy by the header.
fn share_gains(call: &Call) {
    let count = call.input.pick(&[2, 2, 2, 1, 0, -1, i32::MAX]);
    let first = call.input.below(2);
    let handlers = call.array(count, |at| call.world.handlers[(first + at) % 2].0.get(call));
    call!(call, polycut_handler_share_gains(count, handlers));
}

fn check(call: &Call) {
    let target = target(call);
    let (count, point) = point(call, call.input.pick(&[target.own, target.width]));
    call!(call, polycut_handler_check(target.handler, count, point, call.output()));
}

fn complete(call: &Call) {
    let target = target(call);
    let (count, point) = point(call, call.input.pick(&[target.own, target.width]));
    let (room, completion) = (call.input.mostly(target.width), call.output());
    let solution = if room == count { point } else { call.outputs(room) };
    if call!(call, polycut_handler_complete(target.handler, count, point, room, solution, completion)) {
        check_finite(solution, room);
    }
}

fn improve(call: &Call) {
    let target = target(call);
    let (count, point, lower, upper, depth) = node(call, &target);
    let (solution, found) =
        (if call.input.below(2) == 1 { point } else { call.outputs(count) }, call.output());
    if call!(
        call,
        polycut_handler_improve(
            target.handler,
            count,
            point,
            lower,
            upper,
            depth,
            cutoff(call),
            solution,
            found
        )
    ) {
        check_finite(solution, count);
    }
}

fn add_prefix_bound(call: &Call) {
    let target = target(call);
    let (prefix, user) = (callbacks::mostly(call, callbacks::prefix as _), callbacks::user(call, target.own));
    call!(call, polycut_handler_add_prefix_bound(target.handler, call.input.index(3), prefix, user));
}

fn lift(call: &Call) {
    let (target, cone, cuts) = (target(call), call.input.index(3), call.world.rows.get(call));
    let ((terms, columns, values, constant), (count, point)) =
        (model::expression(call, Aim::Any, 4), point(call, target.width));
    if call!(
        call,
        polycut_handler_lift(target.handler, cone, terms, columns, values, constant, count, point, cuts)
    ) {
        check_rows(cuts, target.width);
    }
}

fn conic_cut(call: &Call) {
    let (target, cone, rows) = (target(call), call.input.index(3), call.world.rows.get(call));
    let (count, point) = point(call, target.width);
    if call!(call, polycut_handler_conic_cut(target.handler, cone, count, point, rows, call.output())) {
        check_rows(rows, target.width);
    }
}

fn add_conic_cuts(call: &Call) {
    let target = target(call);
    let (count, point) = point(call, target.width);
    call!(call, polycut_handler_add_conic_cuts(target.handler, count, point, call.output()));
}

fn refine_ranges(call: &Call) {
    let target = target(call);
    let (count, point) = point(call, call.input.pick(&[target.width, target.own]));
    call!(call, polycut_handler_refine_ranges(target.handler, count, point, call.output()));
}
