//! The handles of one sequence, and the choice of its next call.

use std::cell::{Cell, RefCell};
use std::ptr::null_mut;
use std::rc::Rc;

use crate::abi::*;
use crate::call::{Call, Callbacks, entries};
use crate::callbacks::Behaviour;
use crate::input::Input;
use crate::{edit, host, model, node};

const MAX_STEPS: usize = 24;
const MAX_NESTING: usize = 2;

pub type Step = fn(&Call);

/// Holds one handle, or NULL.
pub struct Slot<T> {
    handle: Cell<*mut T>,
    free: unsafe extern "C" fn(*mut T) -> polycut_code,
}

impl<T> Slot<T> {
    fn new(free: unsafe extern "C" fn(*mut T) -> polycut_code) -> Self {
        Self { handle: Cell::new(null_mut()), free }
    }

    pub fn peek(&self) -> *mut T {
        self.handle.get()
    }

    pub fn get(&self, call: &Call) -> *mut T {
        if call.input.rarely() { null_mut() } else { self.peek() }
    }

    /// False if the handle is busy.
    pub fn clear(&self) -> bool {
        // SAFETY: it is NULL or live, and is forgotten once it is freed.
        let code = unsafe { (self.free)(self.peek()) };
        assert!(code == POLYCUT_OK || code == POLYCUT_ERROR_BUSY);
        if code == POLYCUT_OK {
            self.handle.set(null_mut());
        }
        code == POLYCUT_OK
    }

    /// Takes the handle that `make` writes. False if it fails, or the old handle is busy.
    pub fn fill(&self, call: &Call, make: impl FnOnce(*mut *mut T) -> bool) -> bool {
        let output = call.lend(&[null_mut()]);
        if !make(output) {
            return false;
        }
        let made = Self { handle: Cell::new(entries(output, 1)[0]), free: self.free };
        let is_taken = self.clear();
        if is_taken {
            self.handle.swap(&made.handle);
        }
        is_taken
    }
}

impl<T> Drop for Slot<T> {
    fn drop(&mut self) {
        assert!(self.clear(), "a handle is busy after its calls have returned");
    }
}

pub struct World<'a> {
    pub input: Input<'a>,
    pub options: Slot<polycut_options>,
    pub cone: Slot<polycut_cone>,
    pub model: Slot<polycut_model>,
    pub rows: Slot<polycut_rows>,
    pub solver: Slot<polycut_solver>,
    pub handover: Slot<polycut_handover>,
    /// Each with the number of its model's columns.
    pub handlers: [(Slot<polycut_handler>, Cell<usize>); 2],
    pub callbacks: Cell<Callbacks>,
    /// How often a callback has run.
    pub turns: Cell<usize>,
    pub behaviours: RefCell<Vec<Rc<Behaviour>>>,
    steps: Cell<usize>,
    nesting: Cell<usize>,
}

impl<'a> World<'a> {
    pub fn run(bytes: &[u8]) {
        let world = World {
            input: Input::new(bytes),
            options: Slot::new(polycut_options_free),
            cone: Slot::new(polycut_cone_free),
            model: Slot::new(polycut_model_free),
            rows: Slot::new(polycut_rows_free),
            solver: Slot::new(polycut_solver_free),
            handover: Slot::new(polycut_handover_free),
            handlers: [(); 2].map(|()| (Slot::new(polycut_handler_free), Cell::new(0))),
            callbacks: Cell::default(),
            turns: Cell::new(0),
            behaviours: RefCell::default(),
            steps: Cell::new(0),
            nesting: Cell::new(0),
        };
        if !world.input.rarely() {
            model::opening(&world.input).into_iter().for_each(|step| step(&Call::new(&world)));
        }
        while !world.input.is_empty() && world.step() {}
    }

    /// Makes one more call, unless there were enough.
    fn step(&'a self) -> bool {
        if self.steps.replace(self.steps.get() + 1) >= MAX_STEPS {
            return false;
        }
        let steps = match self.input.below(8) {
            1 | 5 => model::STEPS,
            2 | 6 => edit::STEPS,
            7 => host::STEPS,
            _ => node::STEPS,
        };
        self.input.pick(steps)(&Call::new(self));
        true
    }

    pub fn step_from_callback(&'a self) {
        if self.nesting.replace(self.nesting.get() + 1) < MAX_NESTING {
            self.step();
        }
        self.nesting.set(self.nesting.get() - 1);
    }

    pub fn is_in_callback(&self) -> bool {
        self.nesting.get() > 0
    }
}
