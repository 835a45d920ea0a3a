//! An expression multiplied out, and its quadratic part as the left side of a cone.

use std::collections::BTreeMap;

use super::Reason;
use crate::cone::{Affine, Column, Cone, Head, add_cancelling};
use crate::detect::binaries::written_terms;
use crate::model::Expression;

/// A dense quadratic with more columns than this is left to the host.
const MAX_DENSE: usize = 2500;
/// A sum of two coefficients that is this small relative to them counts as zero: a file may have rounded both.
const RESIDUE: f64 = 1e-11;

pub(super) const NOT_CONVEX: Reason = "its quadratic part is not convex, and is no cone";
const OTHER_POWER: Reason = "it has a power other than a square, a root or a division";
const LONG_PRODUCT: Reason = "it multiplies more than two linear factors";
/// `has_negative_minor` rejects only if `Qᵢⱼ² > Qᵢᵢ Qⱼⱼ` by this factor, and leaves close cases to the factorisation.
const MINOR_SLACK: f64 = 1.001;

/// An expression as the sum of all these fields.
///
/// `3 x₀ + 2 x₀ x₁ + √x₂ − 5` has `linear = [(0, 3)]`, `pairs = {(0, 1): 2}`, one entry in `roots` and `constant = −5`.
#[derive(Debug, Clone, Default)]
pub(super) struct Terms {
    pub linear: Vec<(usize, f64)>,
    pub constant: f64,
    /// The coefficient of each product of two columns, keyed with the smaller index first.
    pub pairs: BTreeMap<(usize, usize), f64>,
    /// Products `coefficient · first · second` of longer affine expressions, which are not multiplied out.
    pub products: Vec<(f64, Affine, Affine)>,
    /// Square roots, each as its coefficient and the expression under it.
    pub roots: Vec<(f64, Terms)>,
    /// Ratios, each as its numerator and its divisor.
    pub ratios: Vec<(Terms, Affine)>,
}

impl Terms {
    pub fn of(expression: &Expression, factor: f64) -> Result<Self, Reason> {
        let mut terms = Self::default();
        terms.add(expression, factor)?;
        terms.pairs.retain(|_, value| *value != 0.0);
        Ok(terms)
    }

    pub fn affine(&self) -> Affine {
        Affine::new(self.linear.iter().copied(), self.constant)
    }

    pub fn is_quadratic(&self) -> bool {
        self.roots.is_empty() && self.ratios.is_empty()
    }

    pub fn has_products(&self) -> bool {
        !self.pairs.is_empty() || !self.products.is_empty()
    }

    pub fn pair(&self, first: usize, second: usize) -> f64 {
        self.pairs.get(&(first.min(second), first.max(second))).copied().unwrap_or(0.0)
    }

    fn add(&mut self, expression: &Expression, factor: f64) -> Result<(), Reason> {
        match expression {
            Expression::Affine(form) => self.add_affine(form, factor),
            Expression::Sum(children, constant) => {
                self.constant += factor * constant;
                children.iter().try_for_each(|(value, child)| self.add(child, factor * value))?;
            }
            Expression::Product(value, children) => {
                self.add_factors(factor * value, children.iter().collect())?
            }
            Expression::Power(base, 1.0) => self.add(base, factor)?,
            Expression::Power(base, 2.0) => {
                affine_of(base).map(|form| self.add_product(factor, form.clone(), form))?
            }
            Expression::Power(base, 0.5) => self.roots.push((factor, Self::of(base, 1.0)?)),
            Expression::Power(_, -1.0) => self.add_factors(factor, vec![expression])?,
            Expression::Power(..) => return Err(OTHER_POWER),
        }
        Ok(())
    }

    fn add_factors(&mut self, mut factor: f64, mut children: Vec<&Expression>) -> Result<(), Reason> {
        children.retain(|child| match child {
            Expression::Affine(form) if form.is_constant() => {
                factor *= form.constant;
                false
            }
            _ => true,
        });
        let divisor = children.iter().enumerate().find_map(|(index, child)| match child {
            Expression::Power(base, -1.0) => Some((index, affine_of(base))),
            _ => None,
        });
        if let Some((index, divisor)) = divisor {
            children.remove(index);
            let divisor = divisor.map_err(|_| "it divides by something that is not linear")?;
            if divisor.is_constant() && divisor.constant != 0.0 {
                return self.add_factors(factor / divisor.constant, children);
            }
            let mut numerator = Self::default();
            numerator.add_factors(factor, children)?;
            match self.ratios.iter_mut().rev().take(1).find(|ratio| ratio.1 == divisor) {
                Some(ratio) => ratio.0.add_terms(&numerator, 1.0),
                None => self.ratios.push((numerator, divisor)),
            }
            return Ok(());
        }
        match children[..] {
            [] => self.constant += factor,
            [only] => self.add(only, factor)?,
            [first, second] => self.add_product(factor, affine_of(first)?, affine_of(second)?),
            _ => return Err(LONG_PRODUCT),
        }
        Ok(())
    }

    pub fn add_affine(&mut self, form: &Affine, factor: f64) {
        self.linear.extend(form.terms.iter().map(|&(column, value)| (column, factor * value)));
        self.constant = add_cancelling(self.constant, factor * form.constant);
    }

    pub fn add_terms(&mut self, other: &Self, factor: f64) {
        self.add_affine(&other.affine(), factor);
        other.pairs.iter().for_each(|(&pair, value)| *self.pairs.entry(pair).or_default() += factor * value);
        self.products.extend(other.products.iter().map(|it| (factor * it.0, it.1.clone(), it.2.clone())));
        self.roots.extend(other.roots.iter().map(|sqrt| (factor * sqrt.0, sqrt.1.clone())));
        self.ratios.extend(other.ratios.iter().map(|ratio| (ratio.0.scaled(factor), ratio.1.clone())));
    }

    pub fn scaled(&self, factor: f64) -> Self {
        let mut scaled = Self::default();
        scaled.add_terms(self, factor);
        scaled
    }

    fn add_product(&mut self, factor: f64, first: Affine, second: Affine) {
        match (&first.terms[..], &second.terms[..]) {
            ([], _) => self.add_affine(&second, factor * first.constant),
            (_, []) => self.add_affine(&first, factor * second.constant),
            ([a], [b]) if first.constant == 0.0 && second.constant == 0.0 => {
                *self.pairs.entry((a.0.min(b.0), a.0.max(b.0))).or_default() += factor * a.1 * b.1;
            }
            _ => self.products.push((factor, first, second)),
        }
    }

    /// The terms plus the square of a form, multiplied out. None if the form is too long for that.
    pub fn plus_square(&self, form: &Affine) -> Option<Self> {
        let add = |own: f64, added: f64| Some(own + added).filter(|sum| sum.abs() > RESIDUE * own.abs());
        let (mut sum, linear) = ((form.terms.len() <= MAX_DENSE).then(|| self.clone())?, self.affine());
        for (index, &(first, a)) in form.terms.iter().enumerate() {
            for &(second, b) in &form.terms[index..] {
                match add(self.pair(first, second), if first == second { a * b } else { 2.0 * a * b }) {
                    Some(value) => sum.pairs.insert((first, second), value),
                    None => sum.pairs.remove(&(first, second)),
                };
            }
        }
        sum.linear.retain(|term| form.coefficient(term.0) == 0.0);
        sum.linear.extend(form.terms.iter().filter_map(|&(column, value)| {
            Some((column, add(linear.coefficient(column), 2.0 * value * form.constant)?))
        }));
        sum.constant = add(self.constant, form.constant.powi(2)).unwrap_or(0.0);
        Some(sum)
    }

    /// The terms as the left-hand side of a cone with a zero head. The square of a binary that is in no product goes
    /// into the linear part.
    pub fn body(&self, columns: &[Column]) -> Result<Cone, Reason> {
        if !self.is_quadratic() {
            return Err("it has a root or a division within another");
        }
        let (mut cone, mut linear) = (Cone::ordinary(Affine::default()), self.affine());
        for (value, first, second) in &self.products {
            cone.add_square(*value, Some(first).filter(|first| *first == second).ok_or(NOT_CONVEX)?)
                .map_err(|_| NOT_CONVEX)?;
        }
        let mut dense: Vec<usize> =
            self.pairs.keys().filter(|pair| pair.0 != pair.1).flat_map(|pair| [pair.0, pair.1]).collect();
        dense.sort_unstable();
        dense.dedup();
        if dense.len() > MAX_DENSE {
            return Err("its quadratic part links more than 2,500 variables");
        }
        let (size, mut moved) = (dense.len(), Vec::new());
        let mut matrix = vec![0.0; size * size];
        for (&(first, second), &value) in &self.pairs {
            if let (Ok(row), Ok(column)) = (dense.binary_search(&first), dense.binary_search(&second)) {
                matrix[row * size + column] += 0.5 * value;
                matrix[column * size + row] += 0.5 * value;
            } else if let Some((slope, constant)) = square_as_line(columns[first]) {
                moved.push((first, value * slope));
                linear.constant = add_cancelling(linear.constant, value * constant);
            } else {
                let own = linear.coefficient(first);
                cone.add_square(value, &Affine::new([(first, 1.0)], 0.5 * own / value))
                    .map_err(|_| NOT_CONVEX)?;
                linear.constant = add_cancelling(linear.constant, -0.25 * own * own / value);
                moved.push((first, -own));
            }
        }
        for (index, &column) in dense.iter().enumerate().filter(|entry| columns[*entry.1].is_binary()) {
            matrix[index * size + index] += linear.coefficient(column);
            moved.push((column, -linear.coefficient(column)));
        }
        if has_negative_minor(&matrix, size) {
            return Err(NOT_CONVEX);
        }
        cone.add_quadratic(&dense, &matrix).map_err(|_| NOT_CONVEX)?;
        cone.linear = linear.plus(1.0, &Affine::new(moved, 0.0));
        Ok(cone)
    }
}

fn affine_of(expression: &Expression) -> Result<Affine, Reason> {
    let terms = Terms::of(expression, 1.0)?;
    (terms.is_quadratic() && !terms.has_products()).then(|| terms.affine()).ok_or(LONG_PRODUCT)
}

/// Whether a column is narrow: fixed or two-valued, so that any function of it is linear.
pub(super) fn is_narrow(column: Column) -> bool {
    column.is_two_valued() || column.lower == column.upper
}

/// For a narrow column, the slope and constant of the secant `x² = (l + u) x − l u`, which is exact at both bounds.
fn square_as_line(column: Column) -> Option<(f64, f64)> {
    is_narrow(column).then_some((column.lower + column.upper, -column.lower * column.upper))
}

/// Whether a diagonal entry is not positive or a 2 × 2 principal minor is negative. This rejects most matrices that are
/// not positive semidefinite much faster than a factorisation.
fn has_negative_minor(matrix: &[f64], size: usize) -> bool {
    let diagonal = |index: usize| matrix[index * size + index];
    (0..size).any(|row| {
        diagonal(row) <= 0.0
            || (0..row).any(|column| {
                matrix[row * size + column].powi(2) > MINOR_SLACK * diagonal(row) * diagonal(column)
            })
    })
}

/// Checks that the linear part of a cone's left-hand side has only fixed or two-valued columns and is never negative.
pub(super) fn check_linear(body: &Cone, columns: &[Column]) -> Result<(), Reason> {
    body.forms()
        .try_for_each(|form| form.validate(columns.len()))
        .map_err(|_| "it has a number above 1e20")?;
    if !body.linear.columns().all(|column| is_narrow(columns[column])) {
        return Err("a variable with more than two values stands linearly under its root");
    }
    let (least, _) = body.linear.range(|column| (columns[column].lower, columns[column].upper));
    (least >= -RESIDUE * body.linear.constant.abs())
        .then_some(())
        .ok_or("the sum under its root can be negative")
}

/// The cone `body ≤ head` with the linear part rewritten as squares, `c x = (√c x)²` for a binary `x`. In this form it
/// is convex whatever the bounds and integrality.
pub(super) fn as_squares(body: &Cone, head: Head, columns: &[Column]) -> Result<Cone, Reason> {
    check_linear(body, columns)?;
    Ok(Cone { squares: written_terms(body, columns), ..Cone::with_head(head) })
}
