//! What LP and MPS share: variables known by name, numbers, and rows that may be quadratic.

use std::collections::HashMap;

use super::draft::{Draft, MAX_ENTRIES, Origin, Variable};
use crate::cone::{Affine, Literal, Row, widen};
use crate::error::{Error, Result};
use crate::model::{Algebraic, Expression, MAX_DIMENSION};
use crate::tolerance::INFINITE;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Relation {
    AtMost,
    AtLeast,
    Equal,
}

impl Relation {
    pub fn sides(self, side: f64) -> (f64, f64) {
        match self {
            Self::AtMost => (f64::NEG_INFINITY, side),
            Self::AtLeast => (side, f64::INFINITY),
            Self::Equal => (side, side),
        }
    }

    pub fn reversed(self) -> Self {
        match self {
            Self::AtMost => Self::AtLeast,
            Self::AtLeast => Self::AtMost,
            Self::Equal => Self::Equal,
        }
    }
}

/// `constant + Σ value · x + Σ value · x · y`, with repeats.
#[derive(Default)]
pub(super) struct Polynomial {
    pub constant: f64,
    pub linear: Vec<(usize, f64)>,
    pub products: Vec<(usize, usize, f64)>,
}

/// A draft whose variables are found by name.
#[derive(Default)]
pub(super) struct NamedDraft {
    pub draft: Draft,
    columns: HashMap<String, usize>,
    entries: usize,
}

impl NamedDraft {
    pub fn find(&self, name: &str) -> Option<usize> {
        self.columns.get(name).copied()
    }

    /// The variable of this name, which is made if it is new.
    pub fn column(&mut self, name: &str, line: usize) -> Result<usize> {
        if let Some(column) = self.find(name) {
            return Ok(column);
        }
        let column = self.draft.variables.len();
        require_room(column, MAX_DIMENSION, "variables", line)?;
        self.draft.variables.push(Variable::new(Origin::new("variable", name, line)));
        self.columns.insert(name.into(), column);
        Ok(column)
    }

    /// Counts one coefficient, member or node against the limit.
    pub fn count_entry(&mut self, line: usize) -> Result<()> {
        self.entries += 1;
        require_room(self.entries - 1, MAX_ENTRIES, "entries", line)
    }

    pub fn set_objective(&mut self, origin: Origin, objective: Polynomial) {
        for (column, cost) in Affine::new(objective.linear, 0.0).terms {
            self.draft.variables[column].column.cost = cost;
        }
        self.draft.constant = objective.constant;
        self.draft.objective = sum_of(objective.products).map(|sum| (origin, Expression::Sum(sum, 0.0)));
    }

    /// Adds a row that holds always, or only where a column has a value.
    pub fn add_row(
        &mut self,
        origin: Origin,
        body: Polynomial,
        (lower, upper): (f64, f64),
        condition: Option<(usize, bool)>,
    ) -> Result<()> {
        let Draft { rows, algebraic, indicators, .. } = &mut self.draft;
        require_room(rows.len() + algebraic.len() + indicators.len(), MAX_DIMENSION, "rows", origin.line)?;
        let form = Affine::new(body.linear, body.constant);
        match (sum_of(body.products), condition) {
            (None, None) => rows.push((origin, Row::new(lower, form, upper))),
            (None, Some((column, value))) => {
                let literal =
                    Literal { column, zero: f64::from(!value), sign: if value { 1.0 } else { -1.0 } };
                indicators.push((origin, literal, Row::new(lower, form, upper)));
            }
            (Some(mut sum), None) => {
                sum.push((1.0, Expression::Affine(form)));
                algebraic.push((origin, Algebraic { expression: Expression::Sum(sum, 0.0), lower, upper }));
            }
            (Some(_), Some(_)) => return Err(origin.refused("it is an indicator constraint, and not linear")),
        }
        Ok(())
    }
}

/// The products with their repeats added up, unless none is left.
fn sum_of(mut products: Vec<(usize, usize, f64)>) -> Option<Vec<(f64, Expression)>> {
    products.iter_mut().for_each(|it| *it = (it.0.min(it.1), it.0.max(it.1), it.2));
    products.sort_by_key(|product| (product.0, product.1));
    let summand = |same: &[(usize, usize, f64)]| {
        (same.iter().map(|product| product.2).sum(), Expression::product_of(same[0].0, same[0].1))
    };
    let summands = products.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)).map(summand);
    Some(summands.filter(|summand| summand.0 != 0.0).collect::<Vec<_>>()).filter(|sum| !sum.is_empty())
}

pub(super) fn require_room(count: usize, limit: usize, what: &str, line: usize) -> Result<()> {
    let cause = || format!("line {line}: the file has more than {limit} {what}, which is the limit");
    if count < limit { Ok(()) } else { Err(Error::Unsupported(cause())) }
}

/// A bound or a side, which is infinite from 1e20 on. Fortran's `1D3` counts too.
pub(super) fn bound_in(text: &str) -> Option<f64> {
    let number = text.parse().or_else(|_| text.replace(['d', 'D'], "e").parse::<f64>());
    number.ok().filter(|number| !number.is_nan()).map(widen)
}

pub(super) fn coefficient_in(text: &str) -> Option<f64> {
    bound_in(text).filter(|number| number.abs() < INFINITE)
}

/// What an error says that it expected in place of a bad coefficient.
pub(super) const COEFFICIENT: &str = "a number below 1e20 in size";

pub(super) fn is_any(word: &str, keywords: &[&str]) -> bool {
    keywords.iter().any(|keyword| keyword.eq_ignore_ascii_case(word))
}

pub(super) const MINIMIZE: &[&str] = &["min", "minimize", "minimise", "minimum"];
pub(super) const MAXIMIZE: &[&str] = &["max", "maximize", "maximise", "maximum"];
