//! The range and the columns of an expression.

use crate::cone::{Affine, Column};
use crate::model::Expression;

const ANY: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

/// An interval that holds all values within the bounds.
pub(super) fn range(expression: &Expression, bounds: &impl Fn(usize) -> (f64, f64)) -> (f64, f64) {
    let (least, most) = match expression {
        Expression::Affine(form) => form.range(bounds),
        Expression::Sum(children, constant) => {
            let parts =
                children.iter().map(|(weight, child)| times((*weight, *weight), range(child, bounds)));
            parts.fold((*constant, *constant), |sum, part| (sum.0 + part.0, sum.1 + part.1))
        }
        Expression::Product(factor, children) => {
            children.iter().fold((*factor, *factor), |product, child| times(product, range(child, bounds)))
        }
        Expression::Power(base, exponent) => match (range(base, bounds), exponent) {
            (ends, 1.0) => ends,
            ((least, most), 0.5) => (least.max(0.0).sqrt(), most.max(0.0).sqrt()),
            ((least, most), 2.0) => (least.max(-most).max(0.0).powi(2), most.max(-least).powi(2)),
            ((least, most), -1.0) if least > 0.0 || most < 0.0 => (most.recip(), least.recip()),
            _ => ANY,
        },
    };
    if least <= most { (least, most) } else { ANY }
}

fn times(first: (f64, f64), second: (f64, f64)) -> (f64, f64) {
    let corners = [(first.0, second.0), (first.0, second.1), (first.1, second.0), (first.1, second.1)];
    let products = corners.map(|(a, b)| if a == 0.0 || b == 0.0 { 0.0 } else { a * b });
    products.into_iter().fold((f64::INFINITY, f64::NEG_INFINITY), |ends, it| (ends.0.min(it), ends.1.max(it)))
}

pub(super) fn bounds_in(columns: &[Column]) -> impl Fn(usize) -> (f64, f64) {
    |column| (columns[column].lower, columns[column].upper)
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
                Expression::Power(..) => match constant_of(next) {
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
                Expression::Sum(children, _) => open.extend(children.iter().map(|child| &child.1)),
                Expression::Product(_, children) => open.extend(children),
                Expression::Power(base, _) => open.push(base),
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

fn constant_of(expression: &Expression) -> Option<f64> {
    match expression {
        Expression::Affine(form) => form.is_constant().then_some(form.constant),
        Expression::Power(base, exponent) => constant_of(base).map(|base| base.powf(*exponent)),
        _ => None,
    }
}
