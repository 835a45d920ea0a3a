//! Ratios that are no convex product of powers as they stand.

use super::signs::strict_sign_of;
use super::{Lowered, Lowering};
use crate::cone::{Affine, add_cancelling};
use crate::detect::Context;
use crate::io::draft::algebra::{Split, is_defined, range};
use crate::io::draft::rewrite::collected;
use crate::model::Expression;
use crate::tolerance::{INFINITE, NOISE};

/// Two coefficients are in the same ratio as two others up to this share, since a file may have rounded all four.
const SAME_RATIO: f64 = 1e-13;
/// Each costs an LP, and halves what is unknown of one end of a ratio's range.
const BISECTIONS: usize = 12;

/// A numerator over a positive sum of binaries.
pub(super) struct BinaryRatio {
    numerator: Expression,
    divisor: Affine,
    /// Of the ratio.
    range: (f64, f64),
}

/// The numerator and the divisor of a part that has one.
fn quotient(part: &Expression) -> Option<(Expression, Expression)> {
    let (factor, children) = match part {
        Expression::Product(factor, children) => (*factor, &children[..]),
        _ => (1.0, std::slice::from_ref(part)),
    };
    let (mut above, mut below) = (Vec::new(), Vec::new());
    for child in children {
        match child {
            Expression::Power(base, -1.0) => below.push((**base).clone()),
            _ => above.push(child.clone()),
        }
    }
    let product = |factor, children| collected(&Expression::Product(factor, children));
    (!below.is_empty()).then(|| (product(factor, above), product(1.0, below)))
}

/// `n / d + c` as `n + c d`, which has the same sign where `d` is positive.
pub(super) fn multiplied_through(excess: &Expression, context: &Context) -> Option<Expression> {
    let Split { linear, parts } = Split::of(excess);
    let &[(weight, part)] = &parts[..] else { return None };
    let (numerator, divisor) = quotient(part).filter(|_| linear.is_constant())?;
    (linear.constant != 0.0 || is_defined(&divisor, &context.columns)).then_some(())?;
    let sign = strict_sign_of(&divisor, context)?;
    Some(collected(&Expression::Sum(
        vec![(sign * weight, numerator), (sign * linear.constant, divisor)],
        0.0,
    )))
}

/// `(k d + c) / d` as `k + c / d`, so that `x / (1 + x)` becomes `1 − 1 / (1 + x)`.
pub(super) fn divided_out(part: &Expression) -> Option<Expression> {
    let (numerator, divisor) = quotient(part)?;
    let (above, below) = (Split::of(&numerator), Split::of(&divisor));
    let is_alike = above.linear.columns().eq(below.linear.columns())
        && above.parts.iter().map(|part| part.1).eq(below.parts.iter().map(|part| part.1));
    let weights = |split: &Split| -> Vec<f64> {
        split.linear.terms.iter().map(|term| term.1).chain(split.parts.iter().map(|part| part.0)).collect()
    };
    let mut ratios = weights(&above).into_iter().zip(weights(&below)).map(|(above, below)| above / below);
    let multiple = ratios.next().filter(|_| is_alike)?;
    ratios.all(|ratio| (ratio - multiple).abs() <= SAME_RATIO * multiple.abs()).then_some(())?;
    let rest = add_cancelling(above.linear.constant, -multiple * below.linear.constant);
    let inverse = Expression::Power(Box::new(divisor.clone()), -1.0);
    (rest != 0.0).then(|| Expression::Sum(vec![(rest, inverse)], multiple))
}

impl Lowering<'_> {
    /// None unless the divisor has only two-valued columns and stays away from zero, and the numerator is bounded.
    pub(super) fn as_binary_ratio(&self, part: &Expression) -> Option<BinaryRatio> {
        let (numerator, Expression::Affine(divisor)) = quotient(part)? else { return None };
        let (divisor, columns) = (self.context.equal_form(&divisor), &self.context.columns);
        divisor.columns().all(|column| columns[column].is_two_valued()).then_some(())?;
        let sign = self.context.strict_sign_of(&divisor)?;
        let (numerator, divisor) =
            (collected(&Expression::Sum(vec![(sign, numerator)], 0.0)), divisor.scaled(sign));
        let divisors = [self.context.best_least(&divisor), divisor.range_in(columns).1];
        let (least, most) = range(&numerator, columns);
        let range =
            ((least / divisors[0]).min(least / divisors[1]), (most / divisors[0]).max(most / divisors[1]));
        (divisors[0] > NOISE && range.1 - range.0 < INFINITE).then_some(())?;
        let range = match &numerator {
            Expression::Affine(form) => (
                self.least_ratio(form, &divisor, range),
                -self.least_ratio(&form.scaled(-1.0), &divisor, (-range.1, -range.0)),
            ),
            _ => range,
        };
        Some(BinaryRatio { numerator, divisor, range })
    }

    /// Raises the lower end of a ratio's range, on which the strength of its rows rests. The ratio is at least `r` where
    /// `numerator − r · divisor` is not negative.
    fn least_ratio(&self, numerator: &Affine, divisor: &Affine, (mut least, mut most): (f64, f64)) -> f64 {
        for _ in 0..BISECTIONS {
            let middle = 0.5 * (least + most);
            let is_below = self.context.best_least(&numerator.plus(-middle, divisor)) > 0.0;
            *(if is_below { &mut least } else { &mut most }) = middle;
        }
        least
    }

    /// A column `r` is above the ratio if `numerator ≤ r · divisor`. That is linear in the products of `r` with binaries,
    /// and within the range of `r` two rows bound each product from the side that matters.
    pub(super) fn above_binary_ratio(&mut self, ratio: &BinaryRatio, weight: f64) -> Lowered<Affine> {
        let oriented =
            |sign: f64, (least, most): (f64, f64)| if sign > 0.0 { (least, most) } else { (-most, -least) };
        let (sign, columns) = (weight.signum(), &self.context.columns);
        let (numerator, range) = (self.above(&ratio.numerator, sign)?, oriented(sign, ratio.range));
        let inverse = Expression::Power(Box::new(Expression::Affine(ratio.divisor.clone())), -1.0);
        let value = Expression::Product(1.0, vec![Expression::Affine(numerator.clone()), inverse]);
        let bound = self.extension.add_column(range, value);
        let at_lower_bounds = ratio.divisor.range(|column| (columns[column].lower, columns[column].lower)).0;
        let mut row = numerator.plus(-at_lower_bounds, &bound);
        for &(column, value) in &ratio.divisor.terms {
            let binary = Affine::new([(column, 1.0)], -columns[column].lower);
            let (factor, (least, most)) = (bound.scaled(value.signum()), oriented(value.signum(), range));
            let both = [binary.clone(), factor.clone()].map(Expression::Affine);
            let product = self
                .extension
                .add_column((least.min(0.0), most.max(0.0)), Expression::Product(1.0, both.into()));
            self.extension.add_row(product.plus(-most, &binary));
            let is_off = Affine::constant(1.0).plus(-1.0, &binary);
            self.extension.add_row(product.plus(-1.0, &factor).plus(least, &is_off));
            row.terms.extend(product.scaled(-value.abs()).terms);
        }
        self.extension.add_row(row);
        Ok(bound.scaled(weight.abs()))
    }
}
