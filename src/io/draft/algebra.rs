//! The range and the columns of an expression.

use crate::cone::{Affine, Column};
use crate::model::Expression;

const ANY: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

/// An interval that holds all values within the bounds.
pub(super) fn range(expression: &Expression, columns: &[Column]) -> (f64, f64) {
    range_by(expression, &|form| form.range_in(columns))
}

/// An interval that holds all defined values, given such intervals of linear forms.
pub(super) fn range_by(expression: &Expression, of_form: &impl Fn(&Affine) -> (f64, f64)) -> (f64, f64) {
    let range = |operand| range_by(operand, of_form);
    let (least, most) = match expression {
        Expression::Affine(form) => of_form(form),
        Expression::Sum(children, constant) => {
            let parts = children.iter().map(|(weight, child)| times((*weight, *weight), range(child)));
            parts.fold((*constant, *constant), |sum, part| (sum.0 + part.0, sum.1 + part.1))
        }
        Expression::Product(factor, children) => children.iter().map(range).fold((*factor, *factor), times),
        Expression::Power(base, exponent) => power(range(base), *exponent),
        Expression::Abs(inner) => sizes(range(inner)),
        Expression::Max(children) => {
            children.iter().map(range).reduce(|a, b| (a.0.max(b.0), a.1.max(b.1))).unwrap_or(ANY)
        }
    };
    if least <= most { (least, most) } else { ANY }
}

/// Whether the expression has a value everywhere within the bounds. If not, it also says that a base is not negative or
/// not zero, and must not be dropped.
pub(super) fn is_defined(expression: &Expression, columns: &[Column]) -> bool {
    let has_value = match expression {
        Expression::Power(_, exponent) if *exponent > 0.0 && exponent.fract() == 0.0 => true,
        Expression::Power(base, exponent) if *exponent > 0.0 => range(base, columns).0 >= 0.0,
        Expression::Power(base, _) => range(base, columns).0 > 0.0,
        _ => true,
    };
    has_value && expression.operands().all(|operand| is_defined(operand, columns))
}

fn sizes((least, most): (f64, f64)) -> (f64, f64) {
    (least.max(-most).max(0.0), most.max(-least))
}

fn power(base: (f64, f64), exponent: f64) -> (f64, f64) {
    let (least, most) = match (exponent % 2.0).abs() {
        0.0 => sizes(base),
        1.0 if exponent < 0.0 && base.0 < 0.0 && base.1 >= 0.0 => return ANY,
        1.0 => base,
        _ => (base.0.max(0.0), base.1.max(0.0)),
    };
    // Adding zero turns −0 into 0, whose odd negative power is +∞.
    let ends = [least, most].map(|end| (end + 0.0).powf(exponent));
    if exponent < 0.0 { (ends[1], ends[0]) } else { (ends[0], ends[1]) }
}

fn times(first: (f64, f64), second: (f64, f64)) -> (f64, f64) {
    let corners = [(first.0, second.0), (first.0, second.1), (first.1, second.0), (first.1, second.1)];
    let products = corners.map(|(a, b)| if a == 0.0 || b == 0.0 { 0.0 } else { a * b });
    products.into_iter().fold((f64::INFINITY, f64::NEG_INFINITY), |ends, it| (ends.0.min(it), ends.1.max(it)))
}

/// An expression as `linear + Σ weight · part`, where no part is a sum or a multiple.
pub(super) struct Split<'a> {
    pub linear: Affine,
    pub parts: Vec<(f64, &'a Expression)>,
}

impl<'a> Split<'a> {
    pub fn of(expression: &'a Expression) -> Self {
        let (mut terms, mut constant, mut parts) = (Vec::new(), 0.0, Vec::new());
        let mut open = vec![(1.0, expression)];
        while let Some((weight, next)) = open.pop() {
            match next {
                Expression::Affine(form) => {
                    terms.extend(form.terms.iter().map(|&(column, value)| (column, weight * value)));
                    constant += weight * form.constant;
                }
                Expression::Sum(children, own) => {
                    constant += weight * own;
                    open.extend(children.iter().rev().map(|(value, child)| (weight * value, child)));
                }
                Expression::Power(base, 1.0) => open.push((weight, base)),
                Expression::Product(factor, children) => {
                    let multiple = children.iter().filter_map(constant_of).product::<f64>() * factor * weight;
                    let mut others = children.iter().filter(|child| constant_of(child).is_none());
                    match (others.next(), others.next()) {
                        (None, _) => constant += multiple,
                        (Some(only), None) => open.push((multiple, only)),
                        _ => parts.push((weight, next)),
                    }
                }
                Expression::Power(..) | Expression::Abs(_) | Expression::Max(_) => match constant_of(next) {
                    Some(own) => constant += weight * own,
                    None => parts.push((weight, next)),
                },
            }
        }
        parts.retain(|part| part.0 != 0.0);
        Self { linear: Affine::new(terms, constant), parts }
    }

    /// The columns of the parts, with repeats.
    pub fn curved_columns(&self) -> Vec<usize> {
        let (mut columns, mut open) = (Vec::new(), self.parts.iter().map(|part| part.1).collect::<Vec<_>>());
        while let Some(next) = open.pop() {
            match next {
                Expression::Affine(form) => columns.extend(form.columns()),
                _ => open.extend(next.operands()),
            }
        }
        columns
    }

    /// `factor` times the expression without its linear term in `column`, plus a constant.
    pub fn without(&self, column: usize, factor: f64, constant: f64) -> Expression {
        let linear = self.linear.plus(-self.linear.coefficient(column), &Affine::column(column));
        let parts = self.parts.iter().map(|&(weight, part)| (factor * weight, part.clone()));
        Expression::Sum(parts.chain([(factor, Expression::Affine(linear))]).collect(), constant)
    }
}

pub(in crate::io) fn constant_of(expression: &Expression) -> Option<f64> {
    match expression {
        Expression::Affine(form) => form.is_constant().then_some(form.constant),
        Expression::Power(base, exponent) => constant_of(base).map(|base| base.powf(*exponent)),
        Expression::Abs(inner) => constant_of(inner).map(f64::abs),
        Expression::Max(children) => {
            children.iter().try_fold(f64::NEG_INFINITY, |most, child| Some(most.max(constant_of(child)?)))
        }
        _ => None,
    }
}
