//! Calls by which a host reads the caller's options, and hands a solve over.

use std::ffi::CStr;
use std::ptr::{null, null_mut};

use crate::abi::*;
use crate::call::{Call, entries};
use crate::model;
use crate::world::Step;

pub const STEPS: &[Step] = &[start, callbacks, new_handover, tell, tell, ask, ask, record, search];

const FACTS: &[&CStr] = &[
    c"gap",
    c"absolute_gap",
    c"threads",
    c"time_limit",
    c"work_limit",
    c"node_limit",
    c"time_spent",
    c"work_spent",
    c"nodes_spent",
    c"last_stage",
    c"quadratic_objective",
    c"relaxation",
    c"incumbent",
    c"proved",
];
const QUESTIONS: &[&CStr] = &[
    c"objective",
    c"bound",
    c"gap",
    c"time_left",
    c"work_left",
    c"last_time_left",
    c"last_work_left",
    c"nodes_left",
    c"proved",
    c"finished",
    c"within_gap",
    c"matched",
    c"good_enough",
    c"closes_tree",
    c"settled",
    c"beats_bound",
    c"contradicts",
    c"threads",
];

fn solution(call: &Call) -> (i32, *const f64) {
    let count = call.input.mostly(model::width(call));
    (count, call.array(count, |_| call.input.fraction()))
}

fn start(call: &Call) {
    let (options, (count, values)) = (call.world.options.get(call), solution(call));
    let is_set = call!(call, polycut_options_set_start(options, count, values));
    let (length, kept) = (call.output(), call.lend(&[null()]));
    if call!(call, polycut_options_get_start(options, length, kept))
        && let ([length], [kept]) = (&entries(length, 1)[..], &entries(kept, 1)[..])
    {
        assert!(!is_set || entries(*kept, *length) == entries(values, count));
    }
}

fn callbacks(call: &Call) {
    let (options, user) = (call.world.options.get(call), call.lend(&[null_mut()]));
    call!(call, polycut_options_get_log(options, call.lend(&[None]), user));
    call!(call, polycut_options_get_interrupt(options, call.lend(&[None]), user));
}

fn new_handover(call: &Call) {
    call.world
        .handover
        .fill(call, |made| call!(call, polycut_handover_new(call.world.model.get(call), made)));
}

fn tell(call: &Call) {
    call!(call, polycut_handover_tell(call.world.handover.get(call), call.text(FACTS), call.input.weight()));
}

fn ask(call: &Call) {
    let (handover, value) = (call.world.handover.get(call), call.input.number());
    call!(call, polycut_handover_ask(handover, call.text(QUESTIONS), value, call.output()));
}

fn record(call: &Call) {
    let (handover, (count, values)) = (call.world.handover.get(call), solution(call));
    let (bound, proved) = (call.input.number(), call.input.index(2));
    call!(call, polycut_handover_record(handover, count, values, bound, proved, call.output()));
}

fn search(call: &Call) {
    let (world, result) = (call.world, call.lend(&[null_mut()]));
    call!(call, polycut_handover_search(world.handover.get(call), world.options.get(call), result));
    assert!(entries(result, 1).iter().all(|result| result.is_null()), "HiGHS is not built in");
}
