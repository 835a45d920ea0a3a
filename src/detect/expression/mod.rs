//! Finds cones in an algebraic constraint, as modelling tools write it.

mod context;
mod squares;
mod sum;
mod terms;

pub(crate) use context::Context;
pub(crate) use sum::{Sum, Term};

use self::terms::Terms;
use crate::cone::{Affine, Cone};

#[derive(Debug, Clone)]
pub(crate) enum Expression {
    Affine(Affine),
    Sum(Vec<(f64, Expression)>, f64),
    Product(f64, Vec<Expression>),
    Power(Box<Expression>, f64),
}

/// Why a constraint is no cone, worded for a host's log.
pub(crate) type Reason = &'static str;

/// A constraint in terms of cones.
#[derive(Debug, Clone)]
pub(crate) enum Statement {
    /// A cone that a caller stated as one.
    Cone(Cone),
    /// The constraint's expression is this cone's left side less its right.
    Squares(Cone),
    /// The constraint's expression is this sum.
    Sum(Sum),
}

#[derive(Debug)]
pub(crate) struct Recognised {
    pub statement: Statement,
    /// False if the statement only follows from the constraint, as `√(c'x) ≤ z` does from `√v ≤ z` and `v ≥ c'x`.
    pub is_equivalent: bool,
}

impl Statement {
    /// The left sides of its cones. Only those of `Cone` and `Squares` come with their heads.
    pub fn bodies(&self) -> impl Iterator<Item = &Cone> {
        let (cone, terms) = match self {
            Self::Cone(cone) | Self::Squares(cone) => (Some(cone), &[][..]),
            Self::Sum(sum) => (None, &sum.terms[..]),
        };
        cone.into_iter().chain(terms.iter().map(|term| &term.body))
    }

    /// Its cones, and a row `form ≤ 0` if it has several. Those have new columns as heads, numbered from `first_new`.
    pub fn cones(&self, first_new: usize) -> (Vec<Cone>, Option<Affine>) {
        match self {
            Self::Cone(cone) | Self::Squares(cone) => (vec![cone.clone()], None),
            Self::Sum(sum) => sum.cones(first_new),
        }
    }

    pub fn map(&self, mut change: impl FnMut(&Affine) -> Affine) -> Self {
        match self {
            Self::Cone(cone) => Self::Cone(cone.map(change)),
            Self::Squares(cone) => Self::Squares(cone.map(change)),
            Self::Sum(Sum { linear, terms }) => {
                let linear = change(linear);
                let term = |term: &Term| Term {
                    weight: term.weight,
                    body: term.body.map(&mut change),
                    divisor: term.divisor.as_ref().map(&mut change),
                };
                Self::Sum(Sum { linear, terms: terms.iter().map(term).collect() })
            }
        }
    }
}

/// What `sign · (expression − side) ≤ 0` says, given the rest of the model. Roots come back as squares alone.
pub(crate) fn recognise(
    expression: &Expression,
    sign: f64,
    side: f64,
    context: &Context,
) -> Result<Recognised, Reason> {
    let mut terms = Terms::of(expression, sign)?;
    terms.constant -= sign * side;
    if terms.is_quadratic() { squares::recognise(&terms, context) } else { sum::recognise(terms, context) }
}
