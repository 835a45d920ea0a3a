//! The function that a cone applies to its binaries: `√t` for `t = σ + Σ cᵢ xᵢ`, another concave function of `t`, or
//! any function of the set of binaries that are 1.

use std::cell::Cell;
use std::fmt;
use std::mem::ManuallyDrop;
use std::sync::Arc;

use super::Affine;
use super::matrix::DenseSquares;
use crate::error::{Error, Result};

type Curve = dyn Fn(f64) -> f64 + Send + Sync;
type Oracle = dyn Fn(&[bool]) -> f64 + Send + Sync;

/// The function `f` in the cone `f² + Σ yⱼ² ≤ head`. `Sqrt` is `f = √t`, and `Power(0.25)` is `f = t^¼`.
#[derive(Clone, Default)]
pub(crate) enum Shape {
    #[default]
    Sqrt,
    Power(f64),
    Concave(Arc<Curve>),
    Set(SetFunction),
    /// The norm of many squares. The cone has no binary sum.
    Dense(DenseSquares),
}

/// A function of binaries that the caller's `oracle` evaluates, given for each argument whether it is 1.
#[derive(Clone)]
pub(crate) struct SetFunction {
    /// Each argument is a binary, the complement of a binary, or a constant.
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
            Self::Dense(dense) => write!(out, "Dense({:?})", dense.arguments),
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

    pub fn dense(&self) -> Option<&DenseSquares> {
        if let Self::Dense(dense) = self { Some(dense) } else { None }
    }

    pub fn arguments(&self) -> &[Affine] {
        match self {
            Self::Set(SetFunction { arguments, .. }) | Self::Dense(DenseSquares { arguments, .. }) => {
                arguments
            }
            _ => &[],
        }
    }

    pub fn arguments_mut(&mut self) -> &mut [Affine] {
        match self {
            Self::Set(SetFunction { arguments, .. }) | Self::Dense(DenseSquares { arguments, .. }) => {
                arguments
            }
            _ => &mut [],
        }
    }

    /// The function's value for the binary sum `t`. One that does not depend on `t` gives its lower bound 0.
    pub fn of(&self, binary_sum: f64) -> f64 {
        let binary_sum = binary_sum.max(0.0);
        match self {
            Self::Sqrt => binary_sum.sqrt(),
            Self::Power(exponent) => binary_sum.powf(*exponent),
            Self::Concave(curve) => {
                checked_value(curve(binary_sum), || format!("the concave function at {binary_sum}"))
            }
            Self::Set(_) | Self::Dense(_) => 0.0,
        }
    }

    /// The function's value at a point where `t` is `binary_sum`. A set function is evaluated at the rounded point.
    pub fn at(&self, binary_sum: f64, point: &[f64]) -> f64 {
        match self {
            Self::Set(function) => function.of(&function.members(point)),
            Self::Dense(dense) => dense.norm(point),
            _ => self.of(binary_sum),
        }
    }

    /// The typical magnitude of the function, given a typical `t`. For a set function it is the larger of the values
    /// for the full set and the empty set.
    pub fn size(&self, binary_sum: f64) -> f64 {
        match self {
            Self::Set(function) => [true, false]
                .map(|all| function.of(&vec![all; function.arguments.len()]))
                .into_iter()
                .fold(0.0, f64::max),
            _ => self.of(binary_sum),
        }
    }
}

impl SetFunction {
    pub fn members(&self, point: &[f64]) -> Vec<bool> {
        self.arguments.iter().map(|argument| argument.value(point) > 0.5).collect()
    }

    pub fn of(&self, members: &[bool]) -> f64 {
        checked_value((self.oracle)(members), || {
            format!("the set function with {} members", members.iter().filter(|&&it| it).count())
        })
    }
}

thread_local! {
    /// The first error of a user callback on this thread. `unless_faulted` returns it at the end of the API call, so
    /// the numerical code needs no error paths. Until then a bad value is NaN, and any row or solution with NaN is
    /// rejected. `ManuallyDrop` leaves the variable without a destructor, so that it is usable while the thread exits.
    static FAULT: Cell<ManuallyDrop<Option<String>>> = const { Cell::new(ManuallyDrop::new(None)) };
}

/// A user callback's value if it is finite and at least 0. Otherwise records an error and returns NaN.
fn checked_value(value: f64, name: impl FnOnce() -> String) -> f64 {
    if (0.0..crate::tolerance::INFINITE).contains(&value) {
        return value;
    }
    report_fault(format!("{} is {value}, but must be finite and at least 0", name()));
    f64::NAN
}

/// Records an error of a user callback, unless an earlier one is pending.
pub(crate) fn report_fault(message: String) {
    FAULT.set(ManuallyDrop::new(take_fault().or(Some(message))));
}

/// `Ok(result)`, or the pending error if a user callback failed. Clears that error.
pub(crate) fn unless_faulted<T>(result: T) -> Result<T> {
    take_fault().map_or(Ok(result), |message| Err(Error::Callback(message)))
}

fn take_fault() -> Option<String> {
    ManuallyDrop::into_inner(FAULT.take())
}
