//! What stands for `√t` in a cone: another concave function of `t`, or any function of a set of binaries.

use std::cell::Cell;
use std::fmt;
use std::mem::ManuallyDrop;
use std::sync::Arc;

use super::Affine;
use crate::error::{Error, Result};

type Curve = dyn Fn(f64) -> f64 + Send + Sync;
type Oracle = dyn Fn(&[bool]) -> f64 + Send + Sync;

#[derive(Clone, Default)]
pub(crate) enum Shape {
    #[default]
    Sqrt,
    Power(f64),
    Concave(Arc<Curve>),
    Set(SetFunction),
}

#[derive(Clone)]
pub(crate) struct SetFunction {
    /// Each is a binary, its complement or a constant.
    pub arguments: Vec<Affine>,
    pub oracle: Arc<Oracle>,
    pub is_submodular: bool,
}

impl fmt::Debug for Shape {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Sqrt => write!(out, "Sqrt"),
            Self::Power(exponent) => write!(out, "Power({exponent})"),
            Self::Concave(_) => write!(out, "Concave"),
            Self::Set(function) => write!(out, "Set({:?})", function.arguments),
        }
    }
}

impl Shape {
    pub fn is_sqrt(&self) -> bool {
        matches!(self, Self::Sqrt)
    }

    pub fn set_function(&self) -> Option<&SetFunction> {
        if let Self::Set(function) = self { Some(function) } else { None }
    }

    pub fn arguments(&self) -> &[Affine] {
        self.set_function().map_or(&[], |function| &function.arguments)
    }

    /// The value for a sum `t`. A set function has none, and counts as its least: zero.
    pub fn of(&self, load: f64) -> f64 {
        let load = load.max(0.0);
        match self {
            Self::Sqrt => load.sqrt(),
            Self::Power(exponent) => load.powf(*exponent),
            Self::Concave(curve) => vetted(curve(load), || format!("the concave function at {load}")),
            Self::Set(_) => 0.0,
        }
    }

    /// The value at a point whose sum is `load`. A set function sees the point rounded.
    pub fn at(&self, load: f64, point: &[f64]) -> f64 {
        match self {
            Self::Set(function) => function.of(&function.members(point)),
            _ => self.of(load),
        }
    }

    /// A typical value, where `load` is a typical sum.
    pub fn size(&self, load: f64) -> f64 {
        match self {
            Self::Set(function) => [true, false]
                .map(|all| function.of(&vec![all; function.arguments.len()]))
                .into_iter()
                .fold(0.0, f64::max),
            _ => self.of(load),
        }
    }
}

impl SetFunction {
    pub fn members(&self, point: &[f64]) -> Vec<bool> {
        self.arguments.iter().map(|argument| argument.value(point) > 0.5).collect()
    }

    pub fn of(&self, members: &[bool]) -> f64 {
        vetted((self.oracle)(members), || {
            format!("the set function with {} members", members.iter().filter(|&&it| it).count())
        })
    }
}

thread_local! {
    /// The first fault of a caller's function. It is raised when the running call returns, which keeps the
    /// mathematics free of error paths; until then the value is NaN, which no row or solution survives.
    /// Without a destructor, so that it still works while its thread ends.
    static FAULT: Cell<ManuallyDrop<Option<String>>> = const { Cell::new(ManuallyDrop::new(None)) };
}

fn vetted(value: f64, name: impl FnOnce() -> String) -> f64 {
    if (0.0..crate::tolerance::INFINITE).contains(&value) {
        return value;
    }
    report_fault(format!("{} is {value}, but must be finite and at least 0", name()));
    f64::NAN
}

pub(crate) fn report_fault(message: String) {
    FAULT.set(ManuallyDrop::new(take_fault().or(Some(message))));
}

/// The result of a call, unless a caller's function failed during it.
pub(crate) fn unless_faulted<T>(result: T) -> Result<T> {
    take_fault().map_or(Ok(result), |message| Err(Error::Callback(message)))
}

fn take_fault() -> Option<String> {
    ManuallyDrop::into_inner(FAULT.take())
}
