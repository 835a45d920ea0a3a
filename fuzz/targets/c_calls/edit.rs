//! Calls that change a model, and solve it again.

use std::ptr::null_mut;

use crate::abi::*;
use crate::call::{Call, entries};
use crate::callbacks;
use crate::model::{self, Aim};
use crate::world::Step;

pub const STEPS: &[Step] = &[
    set_costs,
    set_bounds,
    set_sides,
    remove_rows,
    add_least_squares,
    add_quadratic_objective,
    add_quadratic_row,
    duals,
    new_solver,
    on_solution,
    solve,
    explain,
];

/// The rows of the model, or 0 if it cannot say.
fn height(call: &Call) -> usize {
    let mut rows = 0;
    // SAFETY: the handle is NULL or live.
    unsafe { polycut_model_size(call.world.model.peek(), null_mut(), &mut rows, null_mut()) };
    rows as usize
}

/// The costs and bounds of the columns, and the sides of the rows.
fn numbers(call: &Call) -> [Vec<f64>; 5] {
    let (model, width) = (call.world.model.peek(), model::width(call));
    let [mut cost, mut lower, mut upper] = [(); 3].map(|()| vec![0.0; width]);
    let (mut rows, mut count, mut least, mut most) = (null_mut(), 0, std::ptr::null(), std::ptr::null());
    // SAFETY: the model is NULL or live, the arrays have an entry for each column, and the batch is read before its free.
    unsafe {
        let arrays = [&mut cost, &mut lower, &mut upper].map(|it| it.as_mut_ptr());
        polycut_model_columns(model, width as i32, arrays[0], arrays[1], arrays[2], null_mut());
        polycut_rows_new(&mut rows);
        polycut_model_rows(model, rows);
        polycut_rows_get(rows, &mut count, null_mut(), null_mut(), null_mut(), &mut least, &mut most);
        let numbers = [cost, lower, upper, entries(least, count), entries(most, count)];
        polycut_rows_free(rows);
        numbers
    }
}

fn all_or_none(call: &Call, change: impl FnOnce(*mut polycut_model) -> bool) {
    let before = numbers(call);
    // A cone's function may call back in, and that call may change the model.
    let turns = call.world.turns.get();
    if !change(call.world.model.get(call)) && call.world.turns.get() == turns {
        assert_eq!(numbers(call), before, "it changed the model and failed");
    }
}

/// A few indices below `size`, which may repeat.
fn indices(call: &Call, size: usize) -> (i32, *const i32) {
    let count = call.input.mostly((1 + call.input.below(4)) % 4);
    (count, call.array(count, |_| call.input.index(size)))
}

fn ranges(call: &Call, count: i32) -> (*const f64, *const f64) {
    let input = call.input;
    let range = |_| match input.below(8) {
        1 => (input.number(), input.number()),
        2 => (f64::NEG_INFINITY, input.number()),
        3 => (input.number(), f64::INFINITY),
        _ => input.pick(&[(0.0, 0.0), (1.0, 1.0), (0.0, 1.0)]),
    };
    let ranges: Vec<_> = (0..count.clamp(0, 100)).map(range).collect();
    (call.array(count, |at| ranges[at].0), call.array(count, |at| ranges[at].1))
}

fn set_costs(call: &Call) {
    let (count, columns) = indices(call, model::width(call));
    let cost = call.array(count, |_| call.input.number());
    all_or_none(call, |model| call!(call, polycut_model_set_costs(model, count, columns, cost)));
}

fn set_bounds(call: &Call) {
    let (count, columns) = indices(call, model::width(call));
    let (lower, upper) = ranges(call, count);
    all_or_none(call, |model| call!(call, polycut_model_set_bounds(model, count, columns, lower, upper)));
}

fn set_sides(call: &Call) {
    let (count, rows) = indices(call, height(call));
    let (lower, upper) = ranges(call, count);
    all_or_none(call, |model| call!(call, polycut_model_set_sides(model, count, rows, lower, upper)));
}

fn remove_rows(call: &Call) {
    let (count, rows) = indices(call, height(call));
    all_or_none(call, |model| call!(call, polycut_model_remove_rows(model, count, rows)));
}

fn add_least_squares(call: &Call) {
    let ((count, columns, ..), rows) = (model::expression(call, Aim::Any, 4), call.input.index(5));
    let matrix = call.array(i64::from(count) * i64::from(rows), |_| call.input.number());
    let targets = call.array(rows, |_| call.input.number());
    all_or_none(call, |model| {
        call!(call, polycut_model_add_least_squares(model, count, columns, rows, matrix, targets))
    });
}

/// The count, both columns and the values of a few products, of which most are squares.
fn products(call: &Call) -> (i32, *const i32, *const i32, *const f64) {
    let (input, width) = (call.input, model::width(call));
    let (count, first) = indices(call, width);
    let columns = entries(first, count);
    let other = |at: usize| columns.get(at).copied().filter(|_| input.below(3) != 1);
    let second = call.array(count, |at| other(at).unwrap_or_else(|| input.index(width + 1).wrapping_sub(1)));
    (count, first, second, call.array(count, |_| input.number()))
}

fn add_quadratic_objective(call: &Call) {
    let (count, first, second, values) = products(call);
    all_or_none(call, |model| {
        call!(call, polycut_model_add_quadratic_objective(model, count, first, second, values))
    });
}

fn add_quadratic_row(call: &Call) {
    let ((count, first, second, values), (lower, upper)) = (products(call), ranges(call, 1));
    let (starts, held, reason) = (call.lend(&[0, count]), call.output(), call.lend(&[std::ptr::null()]));
    all_or_none(call, |model| {
        call!(
            call,
            polycut_model_add_quadratic_rows(
                model, 1, starts, first, second, values, lower, upper, held, reason
            )
        )
    });
}

/// Large heads make many points solutions.
fn duals(call: &Call) {
    let (input, rows) = (call.input, height(call) as i32);
    let count = input.mostly(model::width(call));
    let point = call.array(count, |at| if at % 4 == 3 { input.weight() } else { input.below(2) as f64 });
    let duals = call.outputs(rows);
    if call!(call, polycut_model_duals(call.world.model.get(call), count, point, duals)) {
        assert!(entries(duals, rows).iter().all(|dual| dual.is_finite()), "{:?}", entries(duals, rows));
    }
}

pub fn new_solver(call: &Call) {
    call.world.solver.fill(call, |made| call!(call, polycut_solver_new(made)));
}

fn on_solution(call: &Call) {
    let (callback, user) = (callbacks::mostly(call, callbacks::incumbent as _), callbacks::user(call, 0));
    call!(call, polycut_options_set_on_solution(call.world.options.get(call), callback, user));
}

/// Without HiGHS, a solve gets as far as the enumeration of a knapsack, and gives no result.
fn solve(call: &Call) {
    let world = call.world;
    let (solver, model, options) = (world.solver.get(call), world.model.get(call), world.options.get(call));
    let result = call.lend(&[null_mut()]);
    assert!(!call!(call, polycut_solver_solve(solver, model, options, result)), "HiGHS is not built in");
    let (rank, values) = (call.input.index(3), call.lend(&[std::ptr::null()]));
    assert!(!call!(call, polycut_result_solution_at(null_mut(), rank, call.output(), values)));
}

/// Without HiGHS there is no conflict to be had, but its arguments are checked.
fn explain(call: &Call) {
    let (model, index, capacity) = (call.world.model.get(call), call.input.index(4), call.input.mostly(20));
    call!(call, polycut_model_row_name(model, index, capacity, call.array(capacity, |_| 0), call.output()));
    call!(call, polycut_model_cone_name(model, index, capacity, call.array(capacity, |_| 0), call.output()));
    let room = call.input.mostly(2000);
    call!(call, polycut_model_inspect_search(model, room, call.array(room, |_| 0), call.output()));
    let (options, none) = (call.world.options.get(call), null_mut());
    call!(call, polycut_model_conflict(model, options, call.output(), call.output(), none, none, none, none));
    let suffix = call.input.pick(&["lp", "mps", "cbf", "txt"]);
    let path = std::env::temp_dir().join(format!("polycut-fuzz-{}.{suffix}", std::process::id()));
    let text = std::ffi::CString::new(path.as_os_str().as_encoded_bytes()).unwrap();
    if call!(call, polycut_model_write(model, text.as_ptr())) {
        std::fs::remove_file(path).unwrap();
    }
}
