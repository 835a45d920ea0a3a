//! Finds cones in an algebraic constraint, as modelling tools write it.

mod body;
mod context;
#[cfg(feature = "highs")]
mod polytope;
mod reasons;
mod squares;
mod sum;
mod terms;

pub(crate) use context::Context;
pub(crate) use reasons::{DIVISOR_MAY_VANISH, ONLY_IMPLIED, Reason};
pub(crate) use sum::{Sum, Term};
pub(crate) use terms::{MAX_DENSE, is_dense};

use self::terms::Terms;
use crate::cone::{Affine, Cone};
use crate::model::Expression;

/// The form in which a constraint was given or recognised: one cone, or a sum of convex terms that each become a cone.
#[derive(Debug, Clone)]
pub(crate) enum Statement {
    /// A cone that the caller gave directly, not as an expression.
    Cone(Cone),
    /// A quadratic constraint, whose expression is this cone's left-hand side minus its right-hand side.
    Squares(Cone),
    /// A constraint whose expression is this sum of square roots, ratios and a convex quadratic.
    Sum(Sum),
}

#[derive(Debug)]
pub(crate) struct Recognised {
    pub statement: Statement,
    /// False if the statement only follows from the constraint, as `√(c'x) ≤ z` does from `√v ≤ z` and `v ≥ c'x`.
    pub is_equivalent: bool,
}

impl Statement {
    /// The left-hand sides of the statement's cones. For a `Sum`, the heads of these cones are placeholders.
    pub fn bodies(&self) -> impl Iterator<Item = &Cone> {
        let (cone, terms) = match self {
            Self::Cone(cone) | Self::Squares(cone) => (Some(cone), &[][..]),
            Self::Sum(sum) => (None, &sum.terms[..]),
        };
        cone.into_iter().chain(terms.iter().map(|term| &term.body))
    }

    /// The statement as cones. A sum of several terms also gives a row `form ≤ 0`, and its cones have new columns as
    /// heads, numbered from `first_new`.
    pub fn cones(&self, first_new: usize) -> (Vec<Cone>, Option<Affine>) {
        match self {
            Self::Cone(cone) | Self::Squares(cone) => (vec![cone.clone()], None),
            Self::Sum(sum) => sum.cones(first_new),
        }
    }

    pub fn map(&self, mut change: impl FnMut(&Affine) -> Affine) -> Self {
        let (mut changed, replace) = (self.clone(), |form: &mut Affine| *form = change(form));
        match &mut changed {
            Self::Cone(cone) | Self::Squares(cone) => cone.forms_mut().for_each(replace),
            Self::Sum(Sum { linear, terms }) => {
                let terms =
                    terms.iter_mut().flat_map(|Term { body, divisor, .. }| body.forms_mut().chain(divisor));
                terms.chain([linear]).for_each(replace);
            }
        }
        changed
    }
}

/// Recognises cones in `sign · (expression − side) ≤ 0`, using bounds and rows from `context`. The sum under a square
/// root is returned as squares only: a binary's term `c x` becomes `(√c x)²`.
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

/// `weight · expression` as a sum of convex terms. The error has no reason if recognition does not know such expressions.
pub(crate) fn recognise_terms(
    expression: &Expression,
    weight: f64,
    context: &Context,
) -> Result<Sum, Option<Reason>> {
    match sum::read(Terms::of(expression, weight).map_err(|_| None)?, context) {
        Ok((sum, true)) => Ok(sum),
        Ok((_, false)) => Err(Some(ONLY_IMPLIED)),
        Err(reason) => Err(Some(reason).filter(|&reason| reason != reasons::NESTED)),
    }
}
