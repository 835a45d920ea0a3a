//! Calls on options, cones and models.

use std::ffi::CStr;
use std::ptr::null_mut;

use crate::abi::*;
use crate::call::{Call, check_rows};
use crate::input::Input;
use crate::world::Step;
use crate::{callbacks, edit, node};

const MAX_COLUMNS: usize = 24;
const OPTIONS: &[&CStr] = &[
    c"split",
    c"stabilise",
    c"max_cuts",
    c"cuts",
    c"cuts.polymatroid",
    c"cuts.strengthened",
    c"cuts.bounded",
    c"cuts.diagonal",
    c"cuts.range",
    c"cuts.cover",
    c"cuts.switch",
    c"strengthen.lp",
    c"heuristics",
    c"gap",
    c"absolute_gap",
    c"cutoff",
    c"solutions",
    c"memory_limit",
    c"threads",
    c"",
    c"\xff",
];
const VALUES: &[&CStr] =
    &[c"off", c"on", c"1", c"3", c"none", c"polymatroid", c"inf", c"nan", c"-1", c"1e300", c"", c"\xff"];

pub const STEPS: &[Step] = &[
    new_options,
    set_option,
    get_option,
    debug_solution,
    new_cone,
    add_linear,
    add_square,
    add_quadratic,
    set_shape,
    new_model,
    clone_model,
    add_columns,
    add_rows,
    add_cone,
    add_plain_cone,
    set_objective,
    read_model,
    inspect,
    solve,
    new_rows,
    free,
];

/// The calls that lead to a handler, in their right order.
pub fn opening(input: &Input) -> Vec<Step> {
    let mut steps: Vec<Step> = vec![new_options, new_model, new_rows, edit::new_solver, add_columns];
    let parts: [Step; 6] = [add_linear, add_square, add_square, add_square, add_quadratic, set_shape];
    for _ in 0..=input.below(3) {
        steps.push(new_cone);
        steps.extend((0..=input.below(5)).map(|_| input.pick(&parts)));
        steps.push(add_cone);
    }
    let extras: [Step; 6] = [add_rows, add_rows, add_rows, add_plain_cone, set_option, set_objective];
    steps.extend((0..input.below(5)).map(|_| input.pick(&extras)));
    steps.extend((0..input.below(3)).map(|_| input.pick(edit::STEPS)));
    steps.push(node::new_handler);
    steps
}

/// The columns of the model, or 0 if it cannot say.
pub fn width(call: &Call) -> usize {
    let mut columns = 0;
    // SAFETY: the handle is NULL or live.
    unsafe { polycut_model_size(call.world.model.peek(), &mut columns, null_mut(), null_mut()) };
    columns as usize
}

/// Three of four columns are usually binary, so that a draw can aim at one kind.
#[derive(Clone, Copy)]
pub enum Aim {
    Binary,
    Continuous,
    Any,
}

fn column(call: &Call, aim: Aim) -> i32 {
    let index = call.input.below(width(call));
    call.input.mostly(match aim {
        Aim::Binary if index % 4 == 3 => index - 1,
        Aim::Continuous if index | 3 < width(call) => index | 3,
        _ => index,
    })
}

/// The count, columns, values and constant of an expression of up to `most` terms.
pub fn expression(call: &Call, aim: Aim, most: usize) -> (i32, *const i32, *const f64, f64) {
    let input = call.input;
    let count = input.mostly((1 + input.below(most + 1)) % (most + 1));
    let value = |_| if matches!(aim, Aim::Any) { input.number() } else { input.weight() };
    let constant = if input.below(2) == 1 { value(0) } else { 0.0 };
    (count, call.array(count, |_| column(call, aim)), call.array(count, value), constant)
}

fn new_options(call: &Call) {
    let slot = &call.world.options;
    slot.fill(call, |made| call!(call, polycut_options_new(made)));
}

fn set_option(call: &Call) {
    call!(call, polycut_options_set(call.world.options.get(call), call.text(OPTIONS), call.text(VALUES)));
}

fn get_option(call: &Call) {
    let (slot, capacity) = (&call.world.options, call.input.index(8));
    slot.fill(call, |made| call!(call, polycut_options_clone(slot.get(call), made)));
    let buffer = call.array(capacity, |_| 0);
    call!(call, polycut_options_get(slot.get(call), call.text(OPTIONS), capacity, buffer, call.output()));
}

fn debug_solution(call: &Call) {
    let count = call.input.mostly(width(call));
    let values =
        call.array(count, |at| if at % 4 == 3 { call.input.weight() } else { call.input.below(2) as f64 });
    call!(call, polycut_options_set_debug_solution(call.world.options.get(call), count, values));
}

fn new_cone(call: &Call) {
    let (count, columns, values, constant) =
        expression(call, call.input.pick(&[Aim::Continuous, Aim::Any]), 2);
    call.world.cone.fill(call, |made| {
        if call.input.below(2) == 0 {
            return call!(call, polycut_cone_new_ordinary(count, columns, values, constant, made));
        }
        let (kappa, w) =
            (call.input.weight(), expression(call, call.input.pick(&[Aim::Continuous, Aim::Any]), 3));
        call!(
            call,
            polycut_cone_new_rotated(kappa, w.0, w.1, w.2, w.3, count, columns, values, constant, made)
        )
    });
}

fn add_linear(call: &Call) {
    let (count, columns, values, constant) = expression(call, Aim::Binary, 8);
    call!(call, polycut_cone_add_linear(call.world.cone.get(call), count, columns, values, constant));
}

fn add_square(call: &Call) {
    let (count, columns, values, constant) = expression(call, Aim::Any, call.input.pick(&[1, 4]));
    let cone = call.world.cone.get(call);
    call!(call, polycut_cone_add_square(cone, call.input.weight(), count, columns, values, constant));
}

/// Mostly a diagonal plus a matrix of rank one.
fn add_quadratic(call: &Call) {
    let input = call.input;
    let count = input.index(6);
    let size = count.clamp(1, 100) as usize;
    let parts: Vec<_> = (0..size).map(|_| (input.number(), input.weight())).collect();
    let matrix = call.array(i64::from(count).pow(2), |at| match (at / size, at % size) {
        _ if input.rarely() => input.number(),
        (row, column) if row == column => parts[row].0.powi(2) + parts[row].1,
        (row, column) => parts[row].0 * parts[column].0,
    });
    let columns = call.array(count, |_| column(call, Aim::Any));
    call!(call, polycut_cone_add_quadratic(call.world.cone.get(call), count, columns, matrix));
}

fn set_shape(call: &Call) {
    let (input, cone) = (call.input, call.world.cone.get(call));
    match input.below(3) {
        0 => call!(call, polycut_cone_set_power(cone, input.fraction())),
        1 => {
            let curve = callbacks::mostly(call, callbacks::curve as _);
            call!(call, polycut_cone_set_concave(cone, curve, callbacks::user(call, 0)))
        }
        _ => {
            let (count, columns, ..) = expression(call, Aim::Binary, 6);
            let (set, user) = (callbacks::mostly(call, callbacks::set as _), callbacks::user(call, 0));
            call!(call, polycut_cone_set_function(cone, count, columns, input.index(2), set, user))
        }
    };
}

fn new_model(call: &Call) {
    call.world.model.fill(call, |made| call!(call, polycut_model_new(made)));
}

fn clone_model(call: &Call) {
    let slot = &call.world.model;
    slot.fill(call, |made| call!(call, polycut_model_clone(slot.get(call), made)));
}

fn add_columns(call: &Call) {
    let (input, first) = (call.input, width(call));
    let count = input.mostly((4 + input.below(9)).min(MAX_COLUMNS.saturating_sub(first)));
    let column = |at: usize| match (input.below(16), (first + at) % 4) {
        (1, _) => (input.number(), input.number(), input.index(2)),
        (2, _) => (f64::NEG_INFINITY, f64::INFINITY, input.index(2)),
        (3, _) | (4..8, 3) => (0.0, input.weight(), input.index(2)),
        (_, 3) => (0.0, f64::INFINITY, 0),
        _ => (0.0, 1.0, 1),
    };
    let columns: Vec<_> = (0..count.clamp(0, 100) as usize).map(column).collect();
    let (lower, upper) = (call.array(count, |at| columns[at].0), call.array(count, |at| columns[at].1));
    let (cost, integer) = (call.array(count, |_| input.number()), call.array(count, |at| columns[at].2));
    call!(call, polycut_model_add_columns(call.world.model.get(call), count, cost, lower, upper, integer));
}

fn add_rows(call: &Call) {
    let input = call.input;
    let count = input.mostly(1 + input.below(3));
    let mut ends = vec![input.mostly(0)];
    for row in 0..count.clamp(0, 100) as usize {
        ends.push(input.mostly(ends[row].clamp(0, 1000) as usize + input.below(7)));
    }
    let (terms, has_units) = (ends[ends.len() - 1], input.below(2) == 0);
    let starts = call.array(i64::from(count) + 1, |at| ends[at]);
    let columns = call.array(terms, |_| column(call, if has_units { Aim::Binary } else { Aim::Any }));
    let values =
        call.array(terms, |_| if has_units { input.pick(&[1.0, 1.0, -1.0]) } else { input.number() });
    let row = |_| {
        let side = input.number();
        input.pick(&[(-1e30, side), (side, side), (side, f64::INFINITY), (0.0, side)])
    };
    let sides: Vec<_> = (1..ends.len()).map(row).collect();
    let (lower, upper) = (call.array(count, |at| sides[at].0), call.array(count, |at| sides[at].1));
    let model = call.world.model.get(call);
    call!(call, polycut_model_add_rows(model, count, starts, columns, values, lower, upper));
}

fn add_cone(call: &Call) {
    call!(call, polycut_model_add_cone(call.world.model.get(call), call.world.cone.get(call)));
}

fn add_plain_cone(call: &Call) {
    let (count, columns, weights, constant) = expression(call, call.input.pick(&[Aim::Binary, Aim::Any]), 8);
    let (model, head) = (call.world.model.get(call), column(call, Aim::Continuous));
    call!(call, polycut_model_add_plain_cone(model, count, columns, weights, constant, head));
}

fn set_objective(call: &Call) {
    let sense = call.input.pick(&[POLYCUT_MAXIMIZE, POLYCUT_MINIMIZE, 0]);
    call!(call, polycut_model_set_objective(call.world.model.get(call), sense, call.input.number()));
}

fn read_model(call: &Call) {
    let (world, count) = (call.world, call.input.mostly(width(call)));
    let (model, rows) = (world.model.get(call), world.rows.get(call));
    let numbers = || call.outputs(count);
    match call.input.below(5) {
        0 => _ = call!(call, polycut_model_objective(model, call.output(), call.output())),
        1 => _ = call!(call, polycut_model_size(model, call.output(), call.output(), call.output())),
        2 => {
            _ = call!(
                call,
                polycut_model_columns(model, count, numbers(), numbers(), numbers(), call.outputs(count))
            )
        }
        3 => {
            let point = call.array(count, |_| call.input.fraction());
            call!(call, polycut_model_is_feasible(model, count, point, call.output()));
        }
        _ => {
            if call!(call, polycut_model_rows(model, rows)) {
                check_rows(rows, width(call));
            }
        }
    }
}

fn inspect(call: &Call) {
    let capacity = call.input.mostly(call.input.pick(&[0, 100, 1000]));
    let (model, buffer) = (call.world.model.get(call), call.array(capacity, |_| 0));
    call!(call, polycut_model_inspect(model, capacity, buffer, call.output()));
}

fn solve(call: &Call) {
    let (model, options) = (call.world.model.get(call), call.world.options.get(call));
    assert!(
        !call!(call, polycut_model_solve(model, options, call.lend(&[null_mut()]))),
        "HiGHS is not built in"
    );
}

fn new_rows(call: &Call) {
    call.world.rows.fill(call, |made| call!(call, polycut_rows_new(made)));
}

fn free(call: &Call) {
    let world = call.world;
    match call.input.below(6) {
        0 => world.options.clear(),
        1 => world.cone.clear(),
        2 => world.model.clear(),
        3 => world.rows.clear(),
        4 => world.solver.clear(),
        _ => world.handlers[0].0.clear(),
    };
}
