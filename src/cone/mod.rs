//! Cones, affine expressions and sparse rows.

mod affine;
mod factors;
mod family;
mod matrix;
mod quadratic;
mod rows;
mod shape;
mod structure;

pub use affine::Affine;
pub(crate) use affine::{add_cancelling, require_usable};
pub(crate) use factors::{FACTOR_ERROR, Factors};
pub use family::Family;
pub(crate) use family::Level;
pub(crate) use matrix::{Data, DenseSquares};
pub(crate) use quadratic::{INDEFINITE_REMEDY, MAX_QUADRATIC};
pub use rows::{RowView, Rows};
pub(crate) use shape::{SetFunction, Shape, report_fault, unless_faulted};
pub(crate) use structure::{ConeStructure, Literal};

use std::sync::Arc;

use crate::error::{Result, require};
use crate::tolerance;

/// The smallest size that `power_of_two` follows, so that the square of a scale does not underflow.
const LEAST_SCALE: f64 = 1e-150;
/// The largest size that `power_of_two` follows, so that the square of a scale does not overflow.
const LARGEST_SCALE: f64 = 1e150;

/// A variable: its cost, bounds and integrality.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Column {
    /// The coefficient in the objective.
    pub cost: f64,
    /// The lower bound, or minus infinity.
    pub lower: f64,
    /// The upper bound, or infinity.
    pub upper: f64,
    /// Whether the value must be an integer.
    pub integer: bool,
}

impl Column {
    /// A continuous variable.
    pub fn continuous(cost: f64, lower: f64, upper: f64) -> Self {
        Self { cost, lower: widen(lower), upper: widen(upper), integer: false }
    }

    /// An integer variable.
    pub fn integer(cost: f64, lower: f64, upper: f64) -> Self {
        Self { integer: true, ..Self::continuous(cost, lower, upper) }
    }

    /// A variable that is 0 or 1.
    pub fn binary(cost: f64) -> Self {
        Self::integer(cost, 0.0, 1.0)
    }

    /// Whether the column is an integer that can take no value but 0 and 1.
    pub(crate) fn is_binary(&self) -> bool {
        self.integer && self.lower > -1.0 && self.upper < 2.0
    }

    /// Whether the column is an integer with exactly two values, such as {0, 1} or {3, 4}. Its bounds must be rounded.
    pub(crate) fn is_two_valued(&self) -> bool {
        self.integer && self.upper - self.lower == 1.0
    }
}

/// Turns a bound of magnitude 10²⁰ or more, which solvers write for infinity, into a true infinity.
pub(crate) fn widen(bound: f64) -> f64 {
    if bound.abs() >= tolerance::INFINITE { f64::INFINITY.copysign(bound) } else { bound }
}

/// The power of two nearest to `size`, or 1 unless `size` is a positive normal number. Scaling by a power of two causes
/// no rounding error.
pub(crate) fn power_of_two(size: f64) -> f64 {
    const EXPONENT_BITS: u64 = 0x7ff << 52;
    let rounded = f64::from_bits(
        (size.clamp(LEAST_SCALE, LARGEST_SCALE) * std::f64::consts::SQRT_2).to_bits() & EXPONENT_BITS,
    );
    if size.is_normal() && size > 0.0 { rounded } else { 1.0 }
}

/// The greatest common divisor, by Euclid's algorithm: 0.25 for 0.5 and 0.75. It is exact, since `%` on floating-point
/// numbers does not round.
pub(crate) fn common_divisor(numbers: impl Iterator<Item = f64>) -> f64 {
    numbers.fold(0.0, |mut divisor, number| {
        let mut other = number.abs();
        while other > 0.0 {
            (divisor, other) = (other, divisor % other);
        }
        divisor
    })
}

/// A linear constraint `lower ≤ form ≤ upper`. `Row::new` moves the form's constant into the sides, so `1 ≤ x + 3 ≤ 5`
/// is stored as `−2 ≤ x ≤ 2`.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Row {
    pub form: Affine,
    pub lower: f64,
    pub upper: f64,
}

impl Row {
    pub fn new(lower: f64, mut form: Affine, upper: f64) -> Self {
        let constant = std::mem::take(&mut form.constant);
        Self { form, lower: add_cancelling(lower, -constant), upper: add_cancelling(upper, -constant) }
    }

    pub fn at_most(form: Affine, upper: f64) -> Self {
        Self::new(f64::NEG_INFINITY, form, upper)
    }

    /// Each finite side as `(sign, side)` with `sign · form ≤ side`, the upper one first.
    pub fn sides(&self) -> impl Iterator<Item = (f64, f64)> + Clone + use<> {
        [(1.0, self.upper), (-1.0, -self.lower)].into_iter().filter(|side| side.1.is_finite())
    }

    pub fn is_equality(&self) -> bool {
        self.lower == self.upper
    }
}

/// For each of `width` columns, the numbers of the rows that it is in, in the order given.
pub(crate) fn rows_by_column<'a>(
    width: usize,
    rows: impl Iterator<Item = (usize, &'a Row)>,
) -> Vec<Vec<u32>> {
    let mut lists = vec![Vec::new(); width];
    rows.for_each(|(index, row)| row.form.columns().for_each(|column| lists[column].push(index as u32)));
    lists
}

/// The columns in order, each once.
pub(crate) fn sorted_set(columns: impl IntoIterator<Item = usize>) -> Vec<usize> {
    let mut columns = Vec::from_iter(columns);
    columns.sort_unstable();
    columns.dedup();
    columns
}

/// The lower and upper bounds of all columns.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Bounds<'a> {
    pub lower: &'a [f64],
    pub upper: &'a [f64],
}

impl Bounds<'_> {
    pub fn of(&self, column: usize) -> (f64, f64) {
        (self.lower[column], self.upper[column])
    }
}

/// The head of a cone is its right-hand side: `z²` in `x² + y² ≤ z²`. The left-hand side is called the body.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Head {
    /// `z²` with `z ≥ 0`.
    Ordinary(Affine),
    /// `w z` with `w, z ≥ 0`. The constant κ of `κ w z` is multiplied into `z`.
    Rotated(Affine, Affine),
}

impl Default for Head {
    fn default() -> Self {
        Self::Ordinary(Affine::default())
    }
}

impl Head {
    /// The factors `(w, z)` of the head; `(z, z)` for an ordinary head `z²`.
    pub fn factors(&self) -> (&Affine, &Affine) {
        match self {
            Self::Ordinary(z) => (z, z),
            Self::Rotated(w, z) => (w, z),
        }
    }

    pub fn forms(&self) -> impl Iterator<Item = &Affine> {
        let (w, z) = self.factors();
        [w, z].into_iter().take(if self.is_rotated() { 2 } else { 1 })
    }

    pub fn is_rotated(&self) -> bool {
        matches!(self, Self::Rotated(..))
    }

    pub fn map(&self, mut change: impl FnMut(&Affine) -> Affine) -> Self {
        match self {
            Self::Ordinary(z) => Self::Ordinary(change(z)),
            Self::Rotated(w, z) => Self::Rotated(change(w), change(z)),
        }
    }

    /// The square root of the head at a point, `z` or `√(w z)`, which `Cone::norm` must not exceed. If a factor is
    /// negative, the result is the smaller factor.
    pub fn radius(&self, point: &[f64]) -> f64 {
        match self {
            Self::Ordinary(z) => z.value(point),
            Self::Rotated(w, z) => {
                let (w, z) = (w.value(point), z.value(point));
                if w.min(z) < 0.0 { w.min(z) } else { (w * z).sqrt() }
            }
        }
    }
}

/// The constraint `t + Σ dⱼ yⱼ² ≤ z²` or `t + Σ dⱼ yⱼ² ≤ κ w z`, with `w, z ≥ 0`.
///
/// `t = σ + c'x` is affine in binaries. The `yⱼ`, `w` and `z` are affine in any columns. Binaries may just
/// as well be written as squares: they are found there.
#[derive(Debug, Clone)]
pub struct Cone {
    pub(crate) linear: Affine,
    pub(crate) squares: Vec<Affine>,
    pub(crate) head: Head,
    pub(crate) shape: Shape,
    /// The least eigenvalue of a rounded matrix that `add_quadratic` made semidefinite.
    pub(crate) raised_eigenvalue: Option<f64>,
}

impl Cone {
    /// A cone with the right side `z²` and, so far, nothing on the left.
    pub fn ordinary(z: Affine) -> Self {
        Self::with_head(Head::Ordinary(z))
    }

    /// A cone with the right side `κ w z` and, so far, nothing on the left.
    ///
    /// # Errors
    /// If `kappa` is not positive and finite.
    pub fn rotated(kappa: f64, w: Affine, z: Affine) -> Result<Self> {
        require!(kappa > 0.0 && kappa.is_finite(), "kappa is {kappa}, but must be positive and finite");
        Ok(Self::with_head(Head::Rotated(w, z.scaled(kappa))))
    }

    pub(crate) fn with_head(head: Head) -> Self {
        Self {
            linear: Affine::default(),
            squares: Vec::new(),
            head,
            shape: Shape::Sqrt,
            raised_eigenvalue: None,
        }
    }

    /// Adds `σ + c'x` to `t`. Its columns must be binary, and `t` must not be negative at any binary point.
    pub fn add_linear(&mut self, form: &Affine) -> &mut Self {
        self.linear = self.linear.plus(1.0, form);
        self
    }

    /// Adds `weight · form²` to the left side.
    ///
    /// # Errors
    /// If `weight` is negative or not finite.
    pub fn add_square(&mut self, weight: f64, form: &Affine) -> Result<&mut Self> {
        require!(
            weight >= 0.0 && weight.is_finite(),
            "weight is {weight}, but must be finite and at least 0"
        );
        self.squares.push(form.scaled(weight.sqrt()));
        Ok(self)
    }

    /// Puts `t^exponent` in the place of `√t`, so that the left side starts with its square. With the exponent ¼, a
    /// rotated cone is the constraint of a Sharpe ratio, `√t ≤ κ w z`.
    ///
    /// # Errors
    /// Unless the exponent is above 0 and at most 1.
    pub fn set_power(&mut self, exponent: f64) -> Result<&mut Self> {
        require!(
            exponent > 0.0 && exponent <= 1.0,
            "exponent is {exponent}, but must be above 0 and at most 1"
        );
        self.shape = if exponent == 0.5 { Shape::Sqrt } else { Shape::Power(exponent) };
        Ok(self)
    }

    /// Puts `curve(t)` in the place of `√t`. For all `t ≥ 0` it must be concave, nondecreasing and not negative; a
    /// call that sees otherwise fails with [`Error::Callback`](crate::Error::Callback).
    pub fn set_concave(&mut self, curve: impl Fn(f64) -> f64 + Send + Sync + 'static) -> &mut Self {
        self.shape = Shape::Concave(Arc::new(curve));
        self
    }

    /// Puts a submodular function of these binary columns in the place of `√t`. The oracle is told for each column
    /// whether it is 1, and its value must not be negative. The cone can then have no linear part.
    pub fn set_submodular(
        &mut self,
        columns: &[usize],
        oracle: impl Fn(&[bool]) -> f64 + Send + Sync + 'static,
    ) -> &mut Self {
        let arguments = columns.iter().map(|&column| Affine::column(column)).collect();
        self.shape = Shape::Set(SetFunction { arguments, oracle: Arc::new(oracle), is_submodular: true });
        self
    }

    /// As [`Cone::set_submodular`], for any function. Its own cuts exclude one binary point each; give stronger ones
    /// to [`Handler::lift`](crate::Handler::lift).
    pub fn set_function(
        &mut self,
        columns: &[usize],
        oracle: impl Fn(&[bool]) -> f64 + Send + Sync + 'static,
    ) -> &mut Self {
        if let Shape::Set(function) = &mut self.set_submodular(columns, oracle).shape {
            function.is_submodular = false;
        }
        self
    }

    pub(crate) fn forms(&self) -> impl Iterator<Item = &Affine> {
        std::iter::once(&self.linear)
            .chain(&self.squares)
            .chain(self.head.forms())
            .chain(self.shape.arguments())
    }

    /// The squares, and the arguments of a matrix.
    pub(crate) fn squared_forms(&self) -> impl Iterator<Item = &Affine> {
        self.squares.iter().chain(self.shape.dense().into_iter().flat_map(|dense| &dense.arguments))
    }

    /// The squares, with the rows of a matrix among them.
    pub(crate) fn all_squares(&self) -> impl Iterator<Item = Affine> {
        self.squares.iter().cloned().chain(self.shape.dense().into_iter().flat_map(DenseSquares::squares))
    }

    /// Turns the rows of its matrix, if it has one, into ordinary squares.
    pub(crate) fn unpack(&mut self) {
        if let Some(dense) = self.shape.dense() {
            self.squares.extend(dense.squares());
            self.shape = Shape::Sqrt;
        }
    }

    /// Each term under the root as a column and its weight, for columns that are binary. None if a square is not of one
    /// column, or the constant is negative. Constants are left out.
    pub(crate) fn binary_weights(&self) -> Option<Vec<(usize, f64)>> {
        (self.shape.is_sqrt() && self.linear.constant >= 0.0).then_some(())?;
        let squares = self.squares.iter().filter(|square| !square.is_constant());
        let squares =
            squares.map(|square| square.as_multiple().map(|(column, value)| (column, value * value)));
        self.linear.terms.iter().copied().map(Some).chain(squares).collect()
    }

    pub(crate) fn forms_mut(&mut self) -> impl Iterator<Item = &mut Affine> {
        let (w, z) = match &mut self.head {
            Head::Ordinary(z) => (None, z),
            Head::Rotated(w, z) => (Some(w), z),
        };
        let arguments = self.shape.arguments_mut();
        std::iter::once(&mut self.linear).chain(&mut self.squares).chain(w).chain([z]).chain(arguments)
    }

    /// The square root of the left-hand side at a point: `√(t + Σ yⱼ²)` for the usual shape.
    pub(crate) fn norm(&self, point: &[f64]) -> f64 {
        let squares: f64 = self.squares.iter().map(|square| square.value(point).powi(2)).sum();
        let binary_sum = self.linear.value(point);
        // A `t` that is only rounding noise counts as 0, since the square root would magnify 10⁻¹⁶ to 10⁻⁸.
        let binary_sum =
            if binary_sum > tolerance::CANCELLATION * self.linear.constant.abs() { binary_sum } else { 0.0 };
        (self.shape.at(binary_sum, point).powi(2) + squares).sqrt()
    }

    pub(crate) fn validate(&self, columns: &[Column]) -> Result<()> {
        self.forms().try_for_each(|form| form.validate(columns.len()))?;
        let has_linear = self.linear != Affine::default();
        require!(
            !has_linear || self.shape.set_function().is_none(),
            "a cone with a set function can have no linear part"
        );
        self.validate_binaries(columns)
    }

    pub(crate) fn validate_binaries(&self, columns: &[Column]) -> Result<()> {
        let arguments = self.shape.set_function().into_iter().flat_map(|function| &function.arguments);
        for index in arguments.chain([&self.linear]).flat_map(Affine::columns) {
            require!(
                columns[index].is_binary(),
                "column {index} stands linearly under a root, but is not binary"
            );
        }
        let (least, _) =
            self.linear.range(|index| (columns[index].lower.ceil(), columns[index].upper.floor()));
        require!(
            least >= -tolerance::DERIVED_BOUND * self.linear.constant.abs(),
            "the linear part under the root can be negative: {least}"
        );
        Ok(())
    }
}
