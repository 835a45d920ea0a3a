//! Other spellings of algebraic constraints, with the same solutions, in which their cones can be found.

use faer::{Mat, Side};
use rustc_hash::FxHashMap;

use super::algebra::Split;
use crate::cone::{Affine, Column};
use crate::model::{Algebraic, Expression};
use crate::tolerance::NOISE;

/// The most columns of a quadratic whose eigenvalues are found. A cone takes no larger one.
const MAX_DENSE: usize = 2500;
/// The shift exceeds the least eigenvalue by this share, so that the shifted matrix factorises.
const SHIFT_MARGIN: f64 = 1e-6;
/// The most places that take a copy of a column's definition, so that the copies stay in proportion to the file.
const MAX_COPIES: usize = 4;

/// A part of a `Split` as `factor · first · second`, if it is the product of two linear forms.
fn factors_of(part: &Expression) -> Option<(f64, Affine, Affine)> {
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

/// A quadratic as `x' matrix x + Σ linear`, where `x` are the columns of its products.
struct Dense {
    columns: Vec<usize>,
    matrix: Mat<f64>,
    linear: Vec<(f64, Expression)>,
    least_eigenvalue: f64,
    /// The largest size of an eigenvalue.
    norm: f64,
}

impl Dense {
    /// `sign · expression`, if it is a quadratic whose products have only wanted columns.
    fn of(expression: &Expression, sign: f64, is_wanted: impl Fn(usize) -> bool) -> Option<Self> {
        let split = Split::of(expression);
        let mut columns = split.curved_columns();
        columns.sort_unstable();
        columns.dedup();
        let size = columns.len();
        ((1..=MAX_DENSE).contains(&size) && columns.iter().all(|&column| is_wanted(column))).then_some(())?;
        let (mut matrix, mut linear) =
            (Mat::<f64>::zeros(size, size), vec![(sign, Expression::Affine(split.linear))]);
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
            linear.extend((rest != Affine::default()).then_some((factor, Expression::Affine(rest))));
        }
        let eigenvalues =
            matrix.is_all_finite().then(|| matrix.self_adjoint_eigenvalues(Side::Lower).ok())??;
        let (least_eigenvalue, norm) = (eigenvalues[0], eigenvalues[size - 1].max(-eigenvalues[0]));
        Some(Self { columns, matrix, linear, least_eigenvalue, norm })
    }
}

/// What is left of `sign · expression` without its products, if those are never negative together, as a variance is.
pub(super) fn without_convex_products(expression: &Expression, sign: f64) -> Option<Expression> {
    let dense = Dense::of(expression, sign, |_| true)?;
    (dense.least_eigenvalue >= -NOISE * dense.norm).then_some(Expression::Sum(dense.linear, 0.0))
}

/// `sign · expression` made convex by adding `λ (x² − x)` for each `x`, if it is a quadratic in binaries.
pub(super) fn with_shifted_diagonal(
    expression: &Expression,
    sign: f64,
    columns: &[Column],
) -> Option<Expression> {
    let Dense { columns: binaries, matrix, linear: mut summands, least_eigenvalue, norm } =
        Dense::of(expression, sign, |column| columns[column].is_binary())?;
    let shift = (-least_eigenvalue).max(0.0) + SHIFT_MARGIN * norm;
    let column = |index: usize| Expression::Affine(Affine::column(binaries[index]));
    for i in 0..binaries.len() {
        summands.push((-shift, column(i)));
        for j in (0..=i).filter(|&j| i == j || matrix[(i, j)] != 0.0) {
            let value = if i == j { matrix[(i, i)] + shift } else { 2.0 * matrix[(i, j)] };
            summands.push((value, Expression::Product(1.0, vec![column(i), column(j)])));
        }
    }
    Some(Expression::Sum(summands, 0.0))
}

/// Writes the equality `z² = q` as `z = √q`, for a continuous `z ≥ 0` whose square alone has its sign.
pub(super) fn take_root(constraint: &mut Algebraic, columns: &[Column]) -> Option<()> {
    let split = (constraint.lower == constraint.upper).then(|| Split::of(&constraint.expression))?;
    let products = split.parts.iter().map(|part| factors_of(part.1)).collect::<Option<Vec<_>>>()?;
    let mut squares = FxHashMap::<usize, f64>::default();
    let square_in = |(factor, first, second): &(f64, Affine, Affine)| match (first.terms(), second.terms()) {
        ([a], [b]) if a.0 == b.0 && first.constant == 0.0 && second.constant == 0.0 => {
            Some((a.0, factor * a.1 * b.1))
        }
        _ => None,
    };
    for (product, part) in products.iter().zip(&split.parts) {
        square_in(product).inspect(|&(column, value)| *squares.entry(column).or_default() += part.0 * value);
    }
    let is_head = |column: usize| !columns[column].integer && columns[column].lower >= 0.0;
    // Otherwise the equality may define a linear column, as `v = z²` does.
    split.linear.columns().all(|column| columns[column].integer).then_some(())?;
    let (head, weight) = [-1.0, 1.0].into_iter().find_map(|sign| {
        let mut signed = squares.iter().filter(|square| sign * square.1 > 0.0);
        signed.next().filter(|square| signed.next().is_none() && is_head(*square.0))
    })?;
    let others =
        split.parts.iter().zip(&products).filter(|it| square_in(it.1).is_none_or(|it| it.0 != *head));
    let rest = Split { linear: split.linear.clone(), parts: others.map(|it| *it.0).collect() };
    (!rest.curved_columns().contains(head)).then_some(())?;
    let root =
        Expression::Power(Box::new(rest.without(*head, -1.0 / weight, constraint.upper / weight)), 0.5);
    let expression =
        Expression::Sum(vec![(1.0, root), (-1.0, Expression::Affine(Affine::column(*head)))], 0.0);
    *constraint = Algebraic { expression, lower: 0.0, upper: 0.0 };
    Some(())
}

/// Puts `q` in the place of `v` in each `√v`, where an equality `v = q` defines `v` by a quadratic.
pub(super) fn spell_out_roots(constraints: &mut [Algebraic], columns: &[Column]) {
    let mut definitions = FxHashMap::default();
    for constraint in constraints.iter().filter(|it| it.lower == it.upper) {
        let split = Split::of(&constraint.expression);
        let continuous: Vec<_> = split.linear.terms.iter().filter(|term| !columns[term.0].integer).collect();
        if let [&(column, value)] = continuous[..]
            && split.parts.iter().all(|part| factors_of(part.1).is_some())
            && !split.curved_columns().contains(&column)
        {
            definitions.insert(column, (split.without(column, -1.0 / value, constraint.upper / value), 0));
        }
    }
    let mut open: Vec<_> = constraints.iter_mut().map(|constraint| &mut constraint.expression).collect();
    while let Some(next) = open.pop().filter(|_| !definitions.is_empty()) {
        match next {
            Expression::Sum(children, _) => open.extend(children.iter_mut().map(|child| &mut child.1)),
            Expression::Product(_, children) => open.extend(children),
            Expression::Power(base, 0.5) => {
                let Split { mut linear, parts } = Split::of(base);
                let mut summands: Vec<_> = parts.into_iter().map(|part| (part.0, part.1.clone())).collect();
                linear.terms.retain(|(column, value)| match definitions.get_mut(column) {
                    Some((definition, copies)) if *copies < MAX_COPIES => {
                        *copies += 1;
                        summands.push((*value, definition.clone()));
                        false
                    }
                    _ => true,
                });
                summands.push((1.0, Expression::Affine(linear)));
                **base = Expression::Sum(summands, 0.0);
            }
            _ => {}
        }
    }
}
