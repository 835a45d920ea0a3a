//! An expression multiplied out.

use std::collections::BTreeMap;

use super::Reason;
use crate::cone::{Affine, Column, add_cancelling};
use crate::model::Expression;

/// A quadratic with more columns than this is made dense only if it nearly is already.
pub(crate) const MAX_DENSE: usize = 2500;
/// A sum of two coefficients that is this small relative to them counts as zero: a file may have rounded both.
pub(super) const RESIDUE: f64 = 1e-11;

const OTHER_POWER: Reason = "it has a power other than a square, a root or a division";
const LONG_PRODUCT: Reason = "it multiplies more than two linear factors";

/// Whether this many products of this many columns take about as much memory as their matrix would.
pub(crate) fn is_dense(products: usize, columns: usize) -> bool {
    const ENTRIES_PER_PRODUCT: usize = 16;
    columns.saturating_mul(columns) <= ENTRIES_PER_PRODUCT * products
}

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
            Expression::Abs(_) | Expression::Max(_) => {
                return Err("it has an absolute value, a maximum or a minimum");
            }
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
}

fn affine_of(expression: &Expression) -> Result<Affine, Reason> {
    let terms = Terms::of(expression, 1.0)?;
    (terms.is_quadratic() && !terms.has_products()).then(|| terms.affine()).ok_or(LONG_PRODUCT)
}

/// Whether a column is narrow: fixed or two-valued, so that any function of it is linear.
pub(super) fn is_narrow(column: Column) -> bool {
    column.is_two_valued() || column.lower == column.upper
}
