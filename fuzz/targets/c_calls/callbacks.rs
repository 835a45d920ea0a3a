//! Callbacks that answer rightly or wrongly, fail, or call back in.

use std::cell::Cell;
use std::ffi::{c_char, c_void};
use std::rc::Rc;

use crate::call::{Call, Callbacks, check_row, entries, traced};
use crate::world::World;

pub struct Behaviour {
    world: *const World<'static>,
    formula: usize,
    number: f64,
    /// The turns at which it fails and at which it calls back in.
    fails_at: usize,
    enters_at: usize,
    turn: Cell<usize>,
    width: usize,
}

/// A `user` pointer that lives as long as the handles. Cuts must keep to `width` columns.
pub fn user(call: &Call, width: usize) -> *mut c_void {
    let input = call.input;
    let turn = || if input.below(4) == 1 { input.below(40) } else { usize::MAX };
    let (formula, number, fails_at, enters_at) =
        traced("behaviour", (input.below(8), input.weight(), turn(), turn()));
    let world = std::ptr::from_ref(call.world).cast();
    let behaviour =
        Rc::new(Behaviour { world, formula, number, fails_at, enters_at, turn: Cell::new(0), width });
    call.world.behaviours.borrow_mut().push(behaviour.clone());
    Rc::as_ptr(&behaviour).cast_mut().cast()
}

pub fn mostly<F>(call: &Call, callback: F) -> Option<F> {
    (!call.input.rarely()).then_some(callback)
}

fn play(user: *mut c_void, answer: impl FnOnce(&Behaviour)) -> i32 {
    // SAFETY: it came from `user`, and its world is running.
    let (behaviour, world) = unsafe { (&*user.cast::<Behaviour>(), &*(*user.cast::<Behaviour>()).world) };
    let turn = behaviour.turn.replace(behaviour.turn.get() + 1);
    world.turns.set(world.turns.get() + 1);
    if turn == behaviour.enters_at {
        world.step_from_callback();
    }
    let fails = turn == behaviour.fails_at;
    world.callbacks.set(Callbacks { ran: true, failed: world.callbacks.get().failed || fails });
    answer(behaviour);
    i32::from(fails)
}

impl Behaviour {
    /// The first formulas are concave, as they must be.
    fn at(&self, t: f64) -> f64 {
        match self.formula {
            0 | 1 => t.sqrt(),
            2 => self.number * t.ln_1p(),
            3 => t.min(self.number),
            4 => self.number,
            5 => t * t,
            6 => (self.number - t).abs(),
            _ => self.number * (self.turn.get() % 3) as f64,
        }
    }
}

pub unsafe extern "C" fn curve(user: *mut c_void, t: f64, value: *mut f64) -> i32 {
    // SAFETY: the library lends one value.
    play(user, |behaviour| unsafe { value.write(behaviour.at(t)) })
}

pub unsafe extern "C" fn set(user: *mut c_void, count: i32, members: *const u8, value: *mut f64) -> i32 {
    let members = entries(members, count);
    assert!(members.iter().all(|&member| member <= 1));
    let load = members.iter().zip(1..).map(|(&member, weight)| f64::from(member) * f64::from(weight)).sum();
    // SAFETY: the library lends one value.
    play(user, |behaviour| unsafe { value.write(behaviour.at(load)) })
}

pub unsafe extern "C" fn incumbent(user: *mut c_void, count: i32, values: *const f64, objective: f64) -> i32 {
    assert!(objective.is_finite() && entries(values, count).iter().all(|value| value.is_finite()));
    play(user, |_| ())
}

pub unsafe extern "C" fn prefix(
    user: *mut c_void,
    count: i32,
    columns: *const i32,
    weights: *const f64,
    bounds: *mut f64,
) -> i32 {
    play(user, |behaviour| {
        // A column may come twice, as it may in a set function.
        for (column, weight) in entries(columns, count).into_iter().zip(entries(weights, count)) {
            check_row(&[column], &[weight], 0.0, 0.0, behaviour.width);
        }
        for (index, bound) in entries(bounds, count).into_iter().enumerate() {
            // SAFETY: the library lends `count` bounds.
            unsafe { bounds.add(index).write(behaviour.at(bound)) };
        }
    })
}

pub unsafe extern "C" fn cut(
    user: *mut c_void,
    count: i32,
    columns: *const i32,
    values: *const f64,
    lower: f64,
    upper: f64,
    _flags: u32,
    family: *const c_char,
) -> i32 {
    assert!(!family.is_null());
    play(user, |behaviour| {
        check_row(&entries(columns, count), &entries(values, count), lower, upper, behaviour.width)
    })
}
