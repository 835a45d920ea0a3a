//! Products, quotients, powers and absolute values, as one product of powers.

use super::Lowered;
use super::signs::{sign_of, strict_sign_of};
use crate::detect::{Context, DIVISOR_MAY_VANISH, Reason};
use crate::io::draft::MAX_FACTORS;
use crate::model::Expression;
use crate::tolerance::NOISE;

pub(super) const UNSIGNED: Reason = "a factor, or the base of a power, is not known to keep one sign";
pub(super) const NEGATIVE_BASE: Reason = "it has a fractional power of something that is never positive";

/// `coefficient · Π |base|^exponent`, times the sign of each base that `is_signed`. No base is a product, a power or an
/// absolute value. So `−x³ / √y` has the coefficient −1, a signed `x` with the exponent 3, and `y` with −½.
pub(super) struct Monomial<'a> {
    pub coefficient: f64,
    pub factors: Vec<Factor<'a>>,
}

pub(super) struct Factor<'a> {
    pub base: &'a Expression,
    pub exponent: f64,
    is_signed: bool,
    /// Whether the expression is undefined where the base is zero.
    divides: bool,
    /// The sign that the base must have for a fractional power of it to be defined.
    pub domain: Option<f64>,
}

impl<'a> Monomial<'a> {
    pub fn of(expression: &'a Expression, context: &Context) -> Lowered<Self> {
        let constant = |coefficient| Self { coefficient, factors: Vec::new() };
        match expression {
            Expression::Affine(form) if form.is_constant() => Ok(constant(form.constant)),
            Expression::Product(factor, children) => children
                .iter()
                .try_fold(constant(*factor), |product, child| product.times(Self::of(child, context)?)),
            Expression::Power(base, exponent) => Self::of(base, context)?.raised_to(*exponent, context),
            Expression::Abs(inner) => {
                let mut inner = Self::of(inner, context)?;
                inner.factors.iter_mut().for_each(|factor| factor.is_signed = false);
                Ok(Self { coefficient: inner.coefficient.abs(), ..inner })
            }
            base => {
                let factor = Factor { base, exponent: 1.0, is_signed: true, divides: false, domain: None };
                Ok(Self { coefficient: 1.0, factors: vec![factor] })
            }
        }
    }

    fn times(mut self, other: Self) -> Lowered<Self> {
        self.coefficient *= other.coefficient;
        for factor in other.factors {
            let is_same = |own: &&mut Factor| {
                own.base == factor.base
                    && own.domain.zip(factor.domain).is_none_or(|(own, other)| own == other)
            };
            if let Some(own) = self.factors.iter_mut().find(is_same) {
                own.exponent += factor.exponent;
                own.is_signed ^= factor.is_signed;
                own.divides |= factor.divides;
                own.domain = own.domain.or(factor.domain);
            } else {
                self.factors.push(factor);
            }
        }
        (self.factors.len() <= MAX_FACTORS).then_some(self).ok_or("it has a product of more than 100 factors")
    }

    fn raised_to(mut self, exponent: f64, context: &Context) -> Lowered<Self> {
        if exponent.fract() != 0.0 {
            if let [only @ Factor { is_signed: true, domain: None, .. }] = &mut self.factors[..] {
                only.domain = Some(self.coefficient.signum());
            }
            self = self.unsigned(context)?;
            if self.coefficient < 0.0 {
                return Err(NEGATIVE_BASE);
            }
        }
        self.coefficient = self.coefficient.powf(exponent);
        for factor in &mut self.factors {
            factor.exponent *= exponent;
            factor.is_signed &= exponent % 2.0 != 0.0;
            factor.divides |= exponent < 0.0;
        }
        Ok(self)
    }

    /// The same value with all signs in the coefficient.
    pub fn unsigned(mut self, context: &Context) -> Lowered<Self> {
        for factor in self.factors.iter_mut().filter(|factor| factor.is_signed) {
            let unknown = if factor.divides { DIVISOR_MAY_VANISH } else { UNSIGNED };
            self.coefficient *= factor.domain.or_else(|| sign_of(factor.base, context)).ok_or(unknown)?;
            factor.is_signed = false;
        }
        Ok(self)
    }

    pub fn exponents(&self) -> impl Iterator<Item = f64> + Clone {
        self.factors.iter().map(|factor| factor.exponent)
    }

    /// Cones would let zero be divided by zero.
    pub fn check_divisors(&self, context: &Context) -> Lowered<()> {
        let mut divisors = self.factors.iter().filter(|factor| factor.divides);
        divisors.all(|it| strict_sign_of(it.base, context).is_some()).then_some(()).ok_or(DIVISOR_MAY_VANISH)
    }
}

/// Whether `direction · Π xᵢ^pᵢ` is convex in positive `xᵢ`.
pub(super) fn is_convex(exponents: impl Iterator<Item = f64> + Clone, direction: f64) -> bool {
    let total: f64 = exponents.clone().sum();
    let (positive, negative) =
        (exponents.clone().filter(|&it| it > 0.0).count(), exponents.clone().filter(|&it| it < 0.0).count());
    positive + negative == exponents.count()
        && match direction > 0.0 {
            true => positive == 0 || (positive == 1 && total >= 1.0 - NOISE),
            false => negative == 0 && total <= 1.0 + NOISE,
        }
}
