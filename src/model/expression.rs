//! Algebraic expressions, as modelling tools write them.

use crate::cone::Affine;

/// An expression tree. `2 √x + 1` is `Sum([(2, Power(x, 0.5))], 1)`; a `Product` starts with its constant factor.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Expression {
    Affine(Affine),
    Sum(Vec<(f64, Expression)>, f64),
    Product(f64, Vec<Expression>),
    Power(Box<Expression>, f64),
    Abs(Box<Expression>),
    /// The largest of one or more.
    Max(Vec<Expression>),
}

/// The constraint `lower ≤ expression ≤ upper`. An objective `f` is `f − v ≤ 0`, with a column `v` of cost 1.
#[derive(Debug, Clone)]
pub(crate) struct Algebraic {
    pub expression: Expression,
    pub lower: f64,
    pub upper: f64,
}

/// A value, and by how much it may be off because the columns are known only within their tolerance.
#[derive(Debug, Clone, Copy)]
pub(super) struct Inexact {
    pub value: f64,
    pub error: f64,
}

impl Algebraic {
    /// The finite sides, each as `sign · (expression − side) ≤ 0`.
    pub fn sides(&self) -> impl Iterator<Item = (f64, f64)> {
        [(1.0, self.upper), (-1.0, self.lower)].into_iter().filter(|side| side.1.is_finite())
    }
}

impl Expression {
    pub fn column(column: usize) -> Self {
        Self::Affine(Affine::column(column))
    }

    pub fn product_of(first: usize, second: usize) -> Self {
        Self::Product(1.0, vec![Self::column(first), Self::column(second)])
    }

    pub fn minus_column(self, column: usize) -> Self {
        Self::Sum(vec![(1.0, self), (-1.0, Self::column(column))], 0.0)
    }

    pub fn operands(&self) -> impl Iterator<Item = &Self> {
        let (weighted, plain): (&[_], &[_]) = match self {
            Self::Affine(_) => (&[], &[]),
            Self::Sum(children, _) => (children, &[]),
            Self::Product(_, children) | Self::Max(children) => (&[], children),
            Self::Power(only, _) | Self::Abs(only) => (&[], std::slice::from_ref(&**only)),
        };
        weighted.iter().map(|child| &child.1).chain(plain)
    }

    pub fn value(&self, point: &[f64]) -> f64 {
        self.inexact(&|form| Inexact { value: form.value(point), error: 0.0 }).value
    }

    /// The value and its error, given those of the linear forms. A sum is as inexact as its worst term.
    pub(super) fn inexact(&self, of_form: &impl Fn(&Affine) -> Inexact) -> Inexact {
        match self {
            Self::Affine(form) => of_form(form),
            Self::Sum(children, constant) => {
                let terms = children.iter().map(|(weight, child)| child.inexact(of_form).scaled(*weight));
                terms.fold(Inexact::exact(*constant), Inexact::plus)
            }
            Self::Product(factor, children) => {
                children.iter().map(|it| it.inexact(of_form)).fold(Inexact::exact(*factor), Inexact::times)
            }
            Self::Power(base, exponent) => base.inexact(of_form).to_the(*exponent),
            Self::Abs(inner) => {
                let inner = inner.inexact(of_form);
                inner.scaled(inner.value.signum())
            }
            Self::Max(children) => {
                let all = children.iter().map(|child| child.inexact(of_form));
                // An undefined operand makes the result undefined.
                let larger =
                    |a: Inexact, b: Inexact| if a.value >= b.value || a.value.is_nan() { a } else { b };
                all.fold(Inexact::exact(f64::NEG_INFINITY), larger)
            }
        }
    }
}

impl Inexact {
    pub fn exact(value: f64) -> Self {
        Self { value, error: 0.0 }
    }

    pub fn scaled(self, factor: f64) -> Self {
        Self { value: factor * self.value, error: factor.abs() * self.error }
    }

    pub fn plus(self, other: Self) -> Self {
        let rounding = crate::tolerance::CANCELLATION * other.value.abs();
        Self { value: self.value + other.value, error: self.error.max(other.error).max(rounding) }
    }

    pub fn times(self, other: Self) -> Self {
        let error = self.error * other.value.abs() + other.error * (self.value.abs() + self.error);
        Self { value: self.value * other.value, error }
    }

    fn to_the(self, exponent: f64) -> Self {
        // A solution may leave the sum under a root just below zero.
        let power = |base: f64| if exponent.fract() == 0.0 { base } else { base.max(0.0) }.powf(exponent);
        let value = power(self.value);
        let error = [-self.error, self.error].map(|shift| (power(self.value + shift) - value).abs());
        Self { value, error: error[0].max(error[1]) }
    }
}
