//! Reads a constraint as a sum of square roots, ratios and a convex quadratic.

use super::body::{as_squares, check_linear};
use super::reasons::{DIVISOR_MAY_VANISH, IN_NUMERATOR, Place, UNDER_ROOT};
use super::terms::{Terms, is_narrow};
use super::{Context, Reason, Recognised, Statement};
use crate::cone::{Affine, Cone, Head, Shape};
use crate::tolerance::NOISE;

/// The constraint `linear + Σ terms ≤ 0`. `2 √(x² + y²) − z ≤ 0` has `linear = −z` and one term of weight 2.
#[derive(Debug, Clone)]
pub(crate) struct Sum {
    pub linear: Affine,
    pub terms: Vec<Term>,
}

/// `weight · √body`, or with a divisor `weight · body / divisor`. The weight and the divisor are positive.
#[derive(Debug, Clone)]
pub(crate) struct Term {
    pub weight: f64,
    /// The left side of a cone; its head is zero.
    pub body: Cone,
    pub divisor: Option<Affine>,
}

impl Term {
    pub fn value(&self, point: &[f64]) -> f64 {
        let norm = self.body.norm(point);
        match &self.divisor {
            Some(divisor) if norm > 0.0 => self.weight * norm * norm / divisor.value(point).max(0.0),
            _ => self.weight * norm,
        }
    }

    /// The cone that states `term / weight ≤ form`.
    fn bounded_by(&self, form: Affine) -> Cone {
        let head = match &self.divisor {
            Some(divisor) => Head::Rotated(divisor.clone(), form),
            None => Head::Ordinary(form),
        };
        Cone { head, ..self.body.clone() }
    }
}

impl Sum {
    /// The sum as cones. A single term gives the cone `term ≤ −linear`; several give the cones and the row of `lifted`.
    pub(super) fn cones(&self, first_new: usize) -> (Vec<Cone>, Option<Affine>) {
        if let [only] = &self.terms[..] {
            return (vec![only.bounded_by(self.linear.scaled(-1.0 / only.weight))], None);
        }
        let (cones, row) = self.lifted(first_new);
        (cones, Some(row))
    }

    /// The extended formulation: a cone `termᵢ / weightᵢ ≤ sᵢ` for each term, with new columns `sᵢ` numbered from
    /// `first_new`, and the form `linear + Σ weightᵢ sᵢ`.
    pub fn lifted(&self, first_new: usize) -> (Vec<Cone>, Affine) {
        let numbered = || self.terms.iter().zip(first_new..);
        let heads = Affine::new(numbered().map(|(term, column)| (column, term.weight)), 0.0);
        let cones = numbered().map(|(term, column)| term.bounded_by(Affine::column(column)));
        (cones.collect(), self.linear.plus(1.0, &heads))
    }
}

pub(super) fn recognise(terms: Terms, context: &Context) -> Result<Recognised, Reason> {
    let (sum, is_equivalent) = read(terms, context)?;
    if sum.terms.is_empty() {
        return Err("it is linear");
    }
    Ok(Recognised { statement: Statement::Sum(sum), is_equivalent })
}

/// The sum, and whether it equals the terms. Otherwise it is at most they.
pub(super) fn read(mut terms: Terms, context: &Context) -> Result<(Sum, bool), Reason> {
    let (roots, ratios) = (std::mem::take(&mut terms.roots), std::mem::take(&mut terms.ratios));
    let (columns, mut is_equivalent) = (&context.columns[..], true);
    let mut spelled_out = |terms: &Terms| {
        let (terms, is_equal) = context.spelled_out(terms);
        is_equivalent &= is_equal;
        terms
    };
    let (quadratic, linear) = convex_part(&terms, context)?;
    let mut sum = Sum { linear, terms: Vec::new() };
    for (weight, inner) in roots.iter().filter(|sqrt| sqrt.0 != 0.0) {
        if *weight < 0.0 {
            return Err("it bounds a root from below, which is not convex");
        }
        let body = as_squares(context.body_of(&spelled_out(inner))?, columns, UNDER_ROOT)?;
        sum.terms.push(Term { weight: *weight, body, divisor: None });
    }
    for (numerator, divisor) in ratios {
        let sign = context.strict_sign_of(&divisor).ok_or(DIVISOR_MAY_VANISH)?;
        let (numerator, divisor) = (numerator.scaled(sign), divisor.scaled(sign));
        let (weight, body) = match &numerator.roots[..] {
            [(weight, inner)] if *weight > 0.0 && is_one_sqrt(&numerator) => {
                (*weight, fourth_root(&spelled_out(inner), context)?)
            }
            _ => {
                let (body, shift) = body_over(&spelled_out(&numerator), &divisor, context, IN_NUMERATOR)?;
                sum.linear.constant -= shift;
                (1.0, body)
            }
        };
        sum.terms.push(Term { weight, body, divisor: Some(divisor) });
    }
    sum.terms.extend(quadratic);
    Ok((sum, is_equivalent))
}

fn is_one_sqrt(terms: &Terms) -> bool {
    terms.ratios.is_empty() && !terms.has_products() && terms.affine() == Affine::default()
}

/// The left-hand side for a numerator `√t`, where `t` is a sum of binaries, as in a Sharpe ratio. A cone squares its
/// shape function, so the shape is `t^¼`.
fn fourth_root(inner: &Terms, context: &Context) -> Result<Cone, Reason> {
    let body = context.body_of(inner)?;
    check_linear(&body, &context.columns, UNDER_ROOT)?;
    if !body.squares.is_empty() || !body.linear.columns().all(|column| context.columns[column].is_binary()) {
        return Err("it divides a root of more than a sum of binaries, which is not convex");
    }
    Ok(Cone { shape: Shape::Power(0.25), ..body })
}

/// Splits a convex quadratic into one `Term` with its squares, if it has any, and the linear rest.
pub(super) fn convex_part(terms: &Terms, context: &Context) -> Result<(Option<Term>, Affine), Reason> {
    let products = Terms { linear: Vec::new(), constant: 0.0, ..terms.clone() };
    let mut body = context.body_of(&products)?;
    body.forms()
        .try_for_each(|form| form.validate(context.columns.len()))
        .map_err(|_| "it has a number above 1e20")?;
    let linear = terms.affine().plus(1.0, &std::mem::take(&mut body.linear));
    let term = Term { weight: 1.0, body, divisor: Some(Affine::constant(1.0)) };
    Ok((Some(term).filter(|term| !term.body.squares.is_empty()), linear))
}

/// The cone's left-hand side `numerator + shift · divisor` for a ratio, and the `shift`.
///
/// A revenue to maximise has a negative numerator, which a cone cannot have. Adding a multiple of the divisor changes
/// the ratio only by that constant, and `shift` is the least multiple that leaves no negative weight.
pub(super) fn body_over(
    numerator: &Terms,
    divisor: &Affine,
    context: &Context,
    place: Place,
) -> Result<(Cone, f64), Reason> {
    let (columns, mut body) = (&context.columns[..], context.body_of(numerator)?);
    let least = |form: &Affine| form.range_in(columns).0;
    let mut shift = 0.0;
    if least(&body.linear) < 0.0 {
        let divisor = context.equal_form(divisor);
        if divisor.columns().all(|column| is_narrow(columns[column])) {
            let rising = divisor.terms.iter().filter(|term| term.1 > 0.0);
            shift =
                rising.map(|&(column, value)| -body.linear.coefficient(column) / value).fold(0.0, f64::max);
            // The rest of the shift needs a divisor that the bounds alone keep positive.
            if least(&divisor) > NOISE {
                shift += (-least(&body.linear.plus(shift, &divisor))).max(0.0) / least(&divisor);
            }
            body.linear = body.linear.plus(shift, &divisor);
        }
    }
    Ok((as_squares(body, columns, place)?, shift))
}
