//! Products of rational powers, as geometric means.
//!
//! | from | `t` and | holds if |
//! |---|---|---|
//! | below | `x^p y^q`, with `p + q ≤ 1` | `t ≤ x^p y^q 1^(1 − p − q)` |
//! | above | `x^p / y^q`, with `p − q ≥ 1` | `x ≤ (t y^q 1^(p − q − 1))^(1 / p)` |
//! | above | `1 / y^q` | `1 ≤ (t y^q)^(1 / (1 + q))` |

use super::extension::NOT_NEGATIVE;
use super::monomial::{Factor, Monomial, NEGATIVE_BASE, is_convex};
use super::signs::sign_of;
use super::{Lowered, Lowering};
use crate::cone::Affine;
use crate::detect::{DIVISOR_MAY_VANISH, Reason};
use crate::io::draft::algebra::{Split, range};
use crate::model::Expression;
use crate::tolerance::{INFINITE, NOISE};

/// An exponent is a fraction with a denominator up to the first of these, or has the five or six decimals of the others.
const MAX_DENOMINATOR: u32 = 10_000;
const DECIMAL_DENOMINATORS: [u32; 2] = [100_000, 1_000_000];
/// Any power with a larger exponent overflows, except near 1.
const MAX_EXPONENT: f64 = 1e3;
/// The tangents that a power of several cones starts with.
const TANGENTS: u32 = 12;
/// A larger bound is likely a substitute for infinity, and tangents out there would only spoil the scaling.
const MAX_TANGENT_POINT: f64 = 1e7;

impl Lowering<'_> {
    pub(super) fn above_monomial(&mut self, part: &Expression, weight: f64) -> Lowered<Affine> {
        let monomial = Monomial::of(part, self.context)?;
        if [1.0, -1.0].into_iter().all(|direction| !is_convex(monomial.exponents(), direction)) {
            return Err("it has a product or a ratio that is neither convex nor concave");
        }
        let monomial = monomial.unsigned(self.context)?;
        let (size, direction) =
            ((weight * monomial.coefficient).abs(), (weight * monomial.coefficient).signum());
        let form = match &monomial.factors[..] {
            _ if is_convex(monomial.exponents(), direction) => self.above_product(&monomial, None, direction),
            [only] if matches!(only.base, Expression::Sum(..)) => {
                monomial.check_divisors(self.context).and_then(|()| self.above_norm(only, direction))
            }
            _ => Err(wrong_way(direction)),
        };
        Ok(form?.scaled(size))
    }

    /// A form above `direction · Π |base|^exponent`, which must be convex. `extra` is a further factor, with its exponent.
    fn above_product(
        &mut self,
        monomial: &Monomial,
        extra: Option<(Affine, f64)>,
        direction: f64,
    ) -> Lowered<Affine> {
        // With only 1 in the numerator, the cones themselves keep the divisors from zero.
        if extra.is_some() || monomial.exponents().any(|exponent| exponent > 0.0) {
            monomial.check_divisors(self.context)?;
        }
        let mut factors = Vec::from_iter(extra);
        for factor in &monomial.factors {
            let own = direction * factor.exponent.signum();
            factors.push((self.above_size(factor, own)?.scaled(own), factor.exponent));
        }
        let power = |(form, exponent): &(Affine, f64)| {
            Expression::Power(Box::new(Expression::Affine(form.clone())), *exponent)
        };
        let value = Expression::Product(1.0, factors.iter().map(power).collect());
        let denominator = common_denominator(factors.iter().map(|factor| factor.1))?;
        let mut counts: Vec<_> = factors
            .iter()
            .map(|(form, it)| (form.clone(), (it * f64::from(denominator)).round() as i64))
            .collect();
        let (one, whole) = (Affine::constant(1.0), i64::from(denominator));
        let total: i64 = counts.iter().map(|factor| factor.1).sum();
        match &counts[..] {
            [] => return Ok(one.scaled(direction)),
            [(only, _)] if total == whole => return Ok(only.scaled(direction)),
            _ => {}
        }
        let bound = self.extension.add_column(NOT_NEGATIVE, value);
        let below = if direction < 0.0 {
            counts.push((one, whole - total));
            bound.clone()
        } else {
            counts.push((bound.clone(), whole));
            match counts[..counts.len() - 1].iter().position(|factor| factor.1 > 0) {
                Some(numerator) => std::mem::replace(&mut counts[numerator], (one, total - whole)).0,
                None => one,
            }
        };
        let cones = self
            .extension
            .add_mean(&below, counts.into_iter().map(|it| (it.0, it.1.unsigned_abs())).collect());
        self.has_tower |= cones > 1;
        if cones > 1 && factors.len() == monomial.factors.len() {
            self.add_tangents(monomial, &factors, &bound, direction);
        }
        Ok(bound.scaled(direction))
    }

    /// Cuts on a tower of cones raise an LP's bound only once they reach through all its levels. Tangents of the product
    /// itself, across the range of its factors, do so at once.
    fn add_tangents(
        &mut self,
        monomial: &Monomial,
        factors: &[(Affine, f64)],
        bound: &Affine,
        direction: f64,
    ) {
        let size = |it: &Factor| range(&Expression::Abs(Box::new(it.base.clone())), &self.context.columns);
        let ranges: Vec<_> = monomial.factors.iter().map(size).collect();
        for step in (0..TANGENTS).filter(|_| ranges.iter().all(|range| range.1 <= MAX_TANGENT_POINT)) {
            let share = (f64::from(step) + 0.5) / f64::from(TANGENTS);
            let point =
                || factors.iter().zip(ranges.iter().map(|(least, most)| least + share * (most - least)));
            let value: f64 = point().map(|((_, exponent), at)| at.powf(*exponent)).product();
            let tangent = point().fold(Affine::constant(value), |sum, ((form, exponent), at)| {
                sum.plus(exponent * value / at, &form.plus(-at, &Affine::constant(1.0)))
            });
            if tangent.terms.iter().map(|term| term.1).chain([tangent.constant]).all(|it| it.abs() < INFINITE)
            {
                self.extension.add_row(tangent.plus(-1.0, bound).scaled(direction));
            }
        }
    }

    /// A form above `direction · |base|`.
    fn above_size(&mut self, factor: &Factor, direction: f64) -> Lowered<Affine> {
        match (factor.domain, sign_of(factor.base, self.context)) {
            (Some(sign), known) if known != Some(sign) => {
                let negated = self.above(factor.base, -sign)?;
                self.extension.add_row(negated.clone());
                if direction < 0.0 { Ok(negated) } else { self.above(factor.base, sign) }
            }
            (_, Some(sign)) => self.above(factor.base, sign * direction),
            _ if factor.exponent < 0.0 => Err(DIVISOR_MAY_VANISH),
            _ => self.above_largest(&Expression::Abs(Box::new(factor.base.clone())), direction),
        }
    }

    /// A form above `direction · (Σ mᵢ)^q`, for monomials `mᵢ` that make up for the wrong curvature of the outer power, as
    /// in a p-norm or a harmonic mean. `t` equals the power where `t = Σ mᵢ t^(1 − 1 / q)`.
    fn above_norm(&mut self, factor: &Factor, direction: f64) -> Lowered<Affine> {
        let Split { linear, parts } = Split::of(factor.base);
        let (inner, exponent) = (direction * factor.exponent.signum(), 1.0 - 1.0 / factor.exponent);
        let linear = Some(linear).filter(|form| *form != Affine::default()).map(Expression::Affine);
        let summands =
            parts.into_iter().chain(linear.iter().map(|form| (1.0, form))).map(|(weight, part)| {
                let monomial =
                    Monomial::of(part, self.context).and_then(|it| it.unsigned(self.context)).ok()?;
                let size = weight * monomial.coefficient;
                (size > 0.0 && is_convex(monomial.exponents().chain([exponent]), inner))
                    .then_some((size, monomial))
            });
        let summands: Vec<_> = summands.collect::<Option<_>>().ok_or(wrong_way(direction))?;
        if factor.domain == Some(-1.0) {
            return Err(NEGATIVE_BASE);
        }
        let value = Expression::Power(Box::new(factor.base.clone()), factor.exponent);
        let bound = self.extension.add_column(NOT_NEGATIVE, value);
        let mut terms = bound.scaled(-inner).terms;
        for (size, monomial) in &summands {
            terms.extend(
                self.above_product(monomial, Some((bound.clone(), exponent)), inner)?.scaled(*size).terms,
            );
        }
        self.extension.add_row(Affine::new(terms, 0.0));
        Ok(bound.scaled(direction))
    }
}

fn wrong_way(direction: f64) -> Reason {
    match direction > 0.0 {
        true => "it bounds a concave power or product from above",
        false => "it bounds a convex power or ratio from below",
    }
}

/// The least number that makes all exponents whole.
fn common_denominator(exponents: impl Iterator<Item = f64> + Clone) -> Lowered<u32> {
    let is_whole = |number: f64| (number - number.round()).abs() <= NOISE && number.round() != 0.0;
    let fits = |&denominator: &u32| {
        exponents.clone().all(|it| it.abs() <= MAX_EXPONENT && is_whole(it * f64::from(denominator)))
    };
    let denominator = (1..=MAX_DENOMINATOR).chain(DECIMAL_DENOMINATORS).find(fits);
    denominator.ok_or("an exponent is above 1000, or is no simple fraction; round it to six decimals")
}
