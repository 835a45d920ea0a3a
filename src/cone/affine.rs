//! Sparse affine expressions.

use crate::error::{Result, require, require_index};
use crate::tolerance;

/// A sparse expression `constant + Σ coefficient · column`.
///
/// For example, `3 x₀ − x₄ + 2` has the terms `[(0, 3.0), (4, -1.0)]` and the constant 2.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Affine {
    /// Sorted by column, without repeats or zeros.
    pub(crate) terms: Vec<(usize, f64)>,
    pub(crate) constant: f64,
}

impl Affine {
    /// An expression from `(column, coefficient)` pairs in any order. Repeated columns add up.
    pub fn new(terms: impl IntoIterator<Item = (usize, f64)>, constant: f64) -> Self {
        let mut terms: Vec<_> = terms.into_iter().collect();
        terms.sort_by_key(|&(column, _)| column);
        terms.dedup_by(|next, kept| {
            let repeated = next.0 == kept.0;
            if repeated {
                kept.1 = add_cancelling(kept.1, next.1);
            }
            repeated
        });
        terms.retain(|&(_, coefficient)| coefficient != 0.0);
        Self { terms, constant }
    }

    /// One column.
    pub fn column(column: usize) -> Self {
        Self::term(column, 1.0)
    }

    /// A multiple of one column.
    pub fn term(column: usize, coefficient: f64) -> Self {
        Self::new([(column, coefficient)], 0.0)
    }

    /// A constant.
    pub fn constant(constant: f64) -> Self {
        Self { terms: Vec::new(), constant }
    }

    /// The `(column, coefficient)` pairs, by column.
    pub fn terms(&self) -> &[(usize, f64)] {
        &self.terms
    }

    /// The constant.
    pub fn offset(&self) -> f64 {
        self.constant
    }

    pub(crate) fn is_constant(&self) -> bool {
        self.terms.is_empty()
    }

    pub(crate) fn columns(&self) -> impl Iterator<Item = usize> + '_ {
        self.terms.iter().map(|&(column, _)| column)
    }

    pub(crate) fn coefficient(&self, column: usize) -> f64 {
        self.terms.binary_search_by_key(&column, |term| term.0).map_or(0.0, |at| self.terms[at].1)
    }

    /// The column and its coefficient, if the expression is nothing else.
    pub(crate) fn as_multiple(&self) -> Option<(usize, f64)> {
        if let ([term], 0.0) = (&self.terms[..], self.constant) { Some(*term) } else { None }
    }

    /// The smallest absolute coefficient, but at most 1.
    pub(crate) fn least_step(&self) -> f64 {
        self.terms.iter().map(|term| term.1.abs()).fold(1.0, f64::min)
    }

    pub(crate) fn value(&self, point: &[f64]) -> f64 {
        self.terms.iter().fold(self.constant, |sum, &(column, coefficient)| sum + coefficient * point[column])
    }

    /// The largest absolute value among the constant and the terms `coefficient · x` at a point.
    pub(crate) fn size(&self, point: &[f64]) -> f64 {
        let terms = self.terms.iter().map(|&(column, coefficient)| (coefficient * point[column]).abs());
        terms.fold(self.constant.abs(), f64::max)
    }

    /// The minimum and maximum activity, where `bounds` gives each column's lower and upper bound.
    pub(crate) fn range(&self, bounds: impl Fn(usize) -> (f64, f64)) -> (f64, f64) {
        self.terms.iter().fold((self.constant, self.constant), |(least, most), &(column, coefficient)| {
            let (lower, upper) = bounds(column);
            let (low, high) = if coefficient > 0.0 { (lower, upper) } else { (upper, lower) };
            (add_cancelling(least, coefficient * low), add_cancelling(most, coefficient * high))
        })
    }

    pub(crate) fn range_in(&self, columns: &[super::Column]) -> (f64, f64) {
        self.range(|column| (columns[column].lower, columns[column].upper))
    }

    pub(crate) fn without_constant(&self) -> Self {
        Self { terms: self.terms.clone(), constant: 0.0 }
    }

    pub(crate) fn scaled(&self, factor: f64) -> Self {
        let terms = self.terms.iter().map(|&(column, coefficient)| (column, coefficient * factor));
        Self { terms: terms.filter(|term| term.1 != 0.0).collect(), constant: self.constant * factor }
    }

    /// `self + factor · other`.
    pub(crate) fn plus(&self, factor: f64, other: &Self) -> Self {
        let added = other.terms.iter().map(|&(column, coefficient)| (column, coefficient * factor));
        Self::new(
            self.terms.iter().copied().chain(added),
            add_cancelling(self.constant, factor * other.constant),
        )
    }

    /// Solves `self = value` for `column`: `2 x + y = 6` solved for `x` gives `3 − y / 2`.
    pub(crate) fn solved_for(&self, column: usize, value: f64) -> Self {
        let pivot = self.coefficient(column);
        let others = self.terms.iter().filter(|term| term.0 != column);
        Self::new(
            others.map(|&(other, coefficient)| (other, -coefficient / pivot)),
            (value - self.constant) / pivot,
        )
    }

    /// Replaces each column for which `definition` returns an expression by that expression.
    pub(crate) fn substituted<'a>(&self, definition: impl Fn(usize) -> Option<&'a Affine>) -> Self {
        let mut terms = Vec::with_capacity(self.terms.len());
        let mut constant = self.constant;
        for &(column, coefficient) in &self.terms {
            match definition(column) {
                Some(form) => {
                    terms.extend(form.terms.iter().map(|&(inner, factor)| (inner, coefficient * factor)));
                    constant = add_cancelling(constant, coefficient * form.constant);
                }
                None => terms.push((column, coefficient)),
            }
        }
        Self::new(terms, constant)
    }

    pub(crate) fn validate(&self, columns: usize) -> Result<()> {
        require_usable("the constant", self.constant)?;
        for &(column, coefficient) in &self.terms {
            require_index("column", column, columns)?;
            require_usable(format_args!("the coefficient of column {column}"), coefficient)?;
        }
        Ok(())
    }
}

/// `first + second`, or exactly 0 if the two cancel up to rounding noise, as `(0.1 + 0.2) − 0.3` does.
pub(crate) fn add_cancelling(first: f64, second: f64) -> f64 {
    let sum = first + second;
    if sum.abs() < tolerance::CANCELLATION * first.abs() { 0.0 } else { sum }
}

/// Refuses a number that is NaN, or so large that it counts as infinite.
pub(crate) fn require_usable(name: impl std::fmt::Display, number: f64) -> Result<()> {
    require!(number.abs() < tolerance::INFINITE, "{name} is {number:e}, but must be below 1e20 in size");
    Ok(())
}
