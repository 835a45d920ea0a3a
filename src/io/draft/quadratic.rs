//! Quadratics among the expressions: which are convex, and how one in binaries is made so.

use faer::{Mat, Side};

use super::algebra::Split;
use crate::cone::{Affine, Column, Cone, sorted_set};
use crate::detect::MAX_DENSE;
use crate::model::Expression;

/// The shift exceeds the least eigenvalue by this share, so that the shifted matrix factorises.
const SHIFT_MARGIN: f64 = 1e-6;

/// A part of a `Split` as `factor · first · second`, if it is the product of two linear forms.
pub(super) fn factors_of(part: &Expression) -> Option<(f64, Affine, Affine)> {
    let linear = |it| Some(Split::of(it)).filter(|split| split.parts.is_empty()).map(|split| split.linear);
    match part {
        Expression::Power(base, 2.0) => linear(base).map(|form| (1.0, form.clone(), form)),
        Expression::Product(factor, children) => {
            let (mut factor, mut forms) = (*factor, children.iter().map(linear).collect::<Option<Vec<_>>>()?);
            factor *= forms.iter().filter(|it| it.is_constant()).map(|it| it.constant).product::<f64>();
            forms.retain(|form| !form.is_constant());
            <[Affine; 2]>::try_from(forms).ok().map(|[first, second]| (factor, first, second))
        }
        _ => None,
    }
}

/// A quadratic as `x' matrix x + linear`, where `x` are the columns of its products.
struct Dense {
    columns: Vec<usize>,
    matrix: Mat<f64>,
    linear: Affine,
}

impl Dense {
    /// `sign · expression`, if it is a quadratic whose products have only wanted columns.
    fn of(expression: &Expression, sign: f64, is_wanted: impl Fn(usize) -> bool) -> Option<Self> {
        let split = Split::of(expression);
        let columns = sorted_set(split.curved_columns());
        let size = columns.len();
        ((1..=MAX_DENSE).contains(&size) && columns.iter().all(|&column| is_wanted(column))).then_some(())?;
        let (mut matrix, mut linear) = (Mat::<f64>::zeros(size, size), split.linear.scaled(sign));
        for (weight, part) in split.parts {
            let (factor, first, second) = factors_of(part)?;
            let factor = sign * weight * factor;
            for (&(i, a), &(j, b)) in
                first.terms.iter().flat_map(|a| second.terms.iter().map(move |b| (a, b)))
            {
                let (i, j) = (columns.binary_search(&i).ok()?, columns.binary_search(&j).ok()?);
                matrix[(i, j)] += 0.5 * factor * a * b;
                matrix[(j, i)] += 0.5 * factor * a * b;
            }
            let rest =
                first.scaled(second.constant).plus(first.constant, &Affine { constant: 0.0, ..second });
            linear.terms.extend(rest.scaled(factor).terms);
            linear.constant += factor * rest.constant;
        }
        let linear = Affine::new(linear.terms, linear.constant);
        matrix.is_all_finite().then_some(Self { columns, matrix, linear })
    }
}

/// What is left of `sign · expression` without its products, if those are never negative together, as a variance is.
pub(super) fn without_convex_products(expression: &Expression, sign: f64) -> Option<Expression> {
    let Dense { columns, matrix, linear } = Dense::of(expression, sign, |_| true)?;
    let entries: Vec<f64> = matrix.col_iter().flat_map(|column| column.iter().copied()).collect();
    let is_convex = Cone::ordinary(Affine::default()).add_quadratic(&columns, &entries).is_ok();
    is_convex.then_some(Expression::Affine(linear))
}

/// A quadratic whose products have only binaries.
pub(super) struct BinaryQuadratic {
    dense: Dense,
    /// What its diagonal lacks for it to be convex.
    shift: f64,
}

impl BinaryQuadratic {
    /// `weight · expression`, if it is one.
    pub fn of(expression: &Expression, weight: f64, columns: &[Column]) -> Option<Self> {
        let dense = Dense::of(expression, weight, |column| columns[column].is_binary())?;
        let eigenvalues = dense.matrix.self_adjoint_eigenvalues(Side::Lower).ok()?;
        let (least, largest) = (eigenvalues[0], eigenvalues[eigenvalues.len() - 1]);
        Some(Self { dense, shift: (-least).max(0.0) + SHIFT_MARGIN * largest.max(-least) })
    }

    /// The quadratic made convex by adding `shift · (x² − x)` for each `x`.
    pub fn shifted(&self) -> Expression {
        let (Dense { columns, matrix, linear }, shift) = (&self.dense, self.shift);
        let binaries = Affine::new(columns.iter().map(|&column| (column, 1.0)), 0.0);
        let mut summands = vec![(1.0, Expression::Affine(linear.plus(-shift, &binaries)))];
        for i in 0..columns.len() {
            for j in (0..=i).filter(|&j| i == j || matrix[(i, j)] != 0.0) {
                let value = if i == j { matrix[(i, i)] + shift } else { 2.0 * matrix[(i, j)] };
                summands.push((value, Expression::product_of(columns[i], columns[j])));
            }
        }
        Expression::Sum(summands, 0.0)
    }
}
