//! A cone with its binary part separated from the rest: the form that the cuts work on.

use super::{Affine, Bounds, Head, Shape};

/// An integer column with two values, shifted and possibly complemented to be 0 or 1: `sign · (x − zero)`.
///
/// For a binary `x`, the literal `x` has `zero = 0, sign = 1`, and the literal `1 − x` has `zero = 1, sign = −1`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Literal {
    pub column: usize,
    /// The column's value where the literal is 0.
    pub zero: f64,
    /// −1 for a complemented column, else 1.
    pub sign: f64,
}

impl Literal {
    pub fn value(&self, point: &[f64]) -> f64 {
        self.sign * (point[self.column] - self.zero)
    }

    pub fn form(&self) -> Affine {
        Affine::new([(self.column, self.sign)], -self.sign * self.zero)
    }

    /// The literal's value, if the bounds fix its column.
    pub fn fixed_value(&self, bounds: Bounds) -> Option<bool> {
        let (lower, upper) = bounds.of(self.column);
        (upper - lower < 0.5).then_some((lower - self.zero).abs() > 0.5)
    }
}

/// `constant + Σ weightᵢ literalᵢ + Σ squareⱼ² ≤ head`, with positive weights and distinct columns.
///
/// `5 − 4 x₀ + (3 x₁)² + y² ≤ z²` has the constant 1, the literals `1 − x₀` and `x₁` with the weights 4 and 9, and the
/// square `y`. The constant and the weighted literals are the binary sum `t`.
#[derive(Debug, Clone, Default)]
pub(crate) struct ConeStructure {
    pub constant: f64,
    pub literals: Vec<Literal>,
    pub weights: Vec<f64>,
    pub squares: Vec<Affine>,
    pub head: Head,
    /// The function that is applied to `t`. If it is a set function, the literals are its non-constant arguments, and
    /// the weights have no meaning.
    pub shape: Shape,
}

impl ConeStructure {
    pub fn continuous(squares: Vec<Affine>, head: Head) -> Self {
        Self { squares, head, ..Self::default() }
    }

    /// The squares, and the arguments of a matrix.
    pub fn squared_forms(&self) -> impl Iterator<Item = &Affine> {
        self.squares.iter().chain(self.shape.dense().into_iter().flat_map(|dense| &dense.arguments))
    }

    /// `√t` at a point, or the value of the function that replaces the square root in this cone. A matrix counts as 0, since
    /// only the QP reads it.
    pub fn sqrt_at(&self, point: &[f64]) -> f64 {
        if self.shape.dense().is_some() { 0.0 } else { self.shape.at(self.sum_at(point), point) }
    }

    /// The binary sum `t` as an expression in columns.
    pub fn sum_form(&self) -> Affine {
        let weighted = || self.literals.iter().zip(&self.weights);
        let shift: f64 = weighted().map(|(literal, weight)| weight * literal.sign * literal.zero).sum();
        Affine::new(
            weighted().map(|(literal, weight)| (literal.column, weight * literal.sign)),
            self.constant - shift,
        )
    }

    /// The binary sum `t` at a point.
    pub fn sum_at(&self, point: &[f64]) -> f64 {
        let terms = self.literals.iter().zip(&self.weights);
        terms.fold(self.constant, |sum, (literal, weight)| sum + weight * literal.value(point).max(0.0))
    }
}
