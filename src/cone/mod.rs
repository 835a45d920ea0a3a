//! Cones, affine expressions and sparse rows.

mod affine;
mod rows;
mod structure;

pub use affine::Affine;
pub(crate) use affine::add_cancelling;
pub use rows::{Family, RowView, Rows};
pub(crate) use structure::{Literal, Structure};

use crate::error::{Result, require};
use crate::tolerance;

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

    /// Whether it takes exactly two neighbouring integers. The bounds must be rounded.
    pub(crate) fn is_two_valued(&self) -> bool {
        self.integer && self.upper - self.lower == 1.0
    }
}

/// Reads the large numbers that solvers write for infinity as infinity.
pub(crate) fn widen(bound: f64) -> f64 {
    if bound.abs() >= tolerance::INFINITE { f64::INFINITY.copysign(bound) } else { bound }
}

/// The power of two nearest to a positive size, else 1. Scaling by it rounds nothing.
pub(crate) fn power_of_two(size: f64) -> f64 {
    const EXPONENT: u64 = 0x7ff << 52;
    let rounded = f64::from_bits((size.clamp(1e-150, 1e150) * std::f64::consts::SQRT_2).to_bits() & EXPONENT);
    if size.is_normal() && size > 0.0 { rounded } else { 1.0 }
}

/// A linear constraint `lower ≤ form ≤ upper`, whose form has no constant.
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

    pub fn is_equality(&self) -> bool {
        self.lower == self.upper
    }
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

/// The right side of a cone.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Head {
    /// `z²` with `z ≥ 0`.
    Ordinary(Affine),
    /// `w z` with `w, z ≥ 0`. A factor κ is part of `z`.
    Rotated(Affine, Affine),
}

impl Head {
    /// The two factors; an ordinary head is both.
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

    /// The largest norm that the head allows at a point; negative if a factor is.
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
        Self { linear: Affine::default(), squares: Vec::new(), head }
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

    pub(crate) fn forms(&self) -> impl Iterator<Item = &Affine> {
        std::iter::once(&self.linear).chain(&self.squares).chain(self.head.forms())
    }

    pub(crate) fn map(&self, mut change: impl FnMut(&Affine) -> Affine) -> Self {
        Self {
            linear: change(&self.linear),
            squares: self.squares.iter().map(&mut change).collect(),
            head: self.head.map(change),
        }
    }

    /// The root of the left side at a point.
    pub(crate) fn norm(&self, point: &[f64]) -> f64 {
        let squares: f64 = self.squares.iter().map(|square| square.value(point).powi(2)).sum();
        let load = self.linear.value(point);
        (if load > tolerance::CANCELLATION * self.linear.constant.abs() { load } else { 0.0 } + squares)
            .sqrt()
    }

    pub(crate) fn validate(&self, columns: &[Column]) -> Result<()> {
        self.forms().try_for_each(|form| form.validate(columns.len()))?;
        for &(index, _) in &self.linear.terms {
            let column = columns[index];
            require!(
                column.integer && column.lower > -1.0 && column.upper < 2.0,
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
