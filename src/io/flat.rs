//! A model as LP and MPS state it: named columns, and named rows that may be quadratic.
//!
//! A cone becomes `Σ dⱼ yⱼ² − z² ≤ −σ` with `z ≥ 0`, in single columns, which is the form that solvers know as a cone.

use std::borrow::Cow;

use super::cbf::as_squares;
use super::named::Relation;
use super::spelling::{Cleaner, Name, spelled};
use crate::cone::{Affine, Column, Cone, Head, power_of_two};
use crate::error::{Error, Result};
use crate::model::{Model, Sense, column_units};
use crate::tolerance::{INFINITE, INTEGRALITY};

/// A coefficient outside this range is not squared, since solvers would take the result for zero or lose its digits.
const SAFE_TO_SQUARE: std::ops::RangeInclusive<f64> = 1e-3..=1e3;
/// The side of a row that restricts nothing. Readers take it for minus infinity.
const NO_SIDE: f64 = -1e30;

pub(super) struct FlatRow<'a> {
    name: Name<'a>,
    pub terms: Cow<'a, [(usize, f64)]>,
    pub products: Vec<(usize, usize, f64)>,
    pub relation: Relation,
    pub side: f64,
    /// How far the other side is from `side`.
    pub range: Option<f64>,
}

pub(super) struct Flat<'a> {
    pub sense: Sense,
    pub offset: f64,
    /// Their bounds do not cross, and those of the integers are whole.
    pub columns: Vec<Column>,
    pub rows: Vec<FlatRow<'a>>,
    column_names: Vec<Name<'a>>,
    has_ranges: bool,
}

pub(super) struct Names {
    pub objective: String,
    pub columns: Vec<String>,
    pub rows: Vec<String>,
}

impl<'a> Flat<'a> {
    /// All cones must have the square root. Without `has_ranges`, a row with two sides becomes two.
    pub fn of(model: &'a Model, has_ranges: bool) -> Result<Self> {
        let (columns, rows, column_names) = Default::default();
        let mut flat =
            Self { sense: model.sense, offset: model.offset, columns, rows, column_names, has_ranges };
        for (index, row) in model.rows.iter().enumerate() {
            let name = Name::or_numbered(model.row_name(index), 'r', index);
            flat.add_row(name, row.lower, row.form.terms[..].into(), row.upper);
        }
        for (index, &column) in model.columns.iter().enumerate() {
            let given = model.names().and_then(|names| names.get(index)).filter(|name| !name.is_empty());
            flat.add_column(Name::or_numbered(given.map(String::as_str), 'x', index), column);
        }
        let units = if model.cones.is_empty() { Vec::new() } else { column_units(model) };
        for (index, cone) in model.cones.iter().enumerate() {
            flat.add_cone(
                Name::or_numbered(model.cone_name(index), 'q', index),
                cone,
                &model.columns,
                &units,
            );
        }
        let is_too_large = |row: &&FlatRow| {
            let numbers = row.terms.iter().map(|term| term.1).chain(row.products.iter().map(|it| it.2));
            numbers.chain((row.side != NO_SIDE).then_some(row.side)).any(|number| number.abs() >= INFINITE)
        };
        match flat.rows.iter().find(is_too_large) {
            Some(row) => Err(Error::Unsupported(format!(
                "the row '{}' would have a number of 1e20 or more, which readers take for infinite",
                row.name.text()
            ))),
            None => Ok(flat),
        }
    }

    pub fn names(&self, clean: Cleaner) -> Names {
        let objective = Name::Made("obj".into());
        let mut rows =
            spelled(&Vec::from_iter(self.rows.iter().map(|row| &row.name).chain([&objective])), clean);
        let columns = spelled(&Vec::from_iter(&self.column_names), clean);
        Names { objective: rows.pop().unwrap_or_default(), columns, rows }
    }

    fn add_column(&mut self, name: Name<'a>, mut column: Column) -> usize {
        let index = self.columns.len();
        if column.integer {
            (column.lower, column.upper) =
                ((column.lower - INTEGRALITY).ceil() + 0.0, (column.upper + INTEGRALITY).floor());
        }
        // Readers refuse or repair bounds that cross, but a row keeps the model infeasible.
        if column.lower > column.upper {
            self.add_row(
                name.with_ending("upper"),
                f64::NEG_INFINITY,
                vec![(index, 1.0)].into(),
                column.upper,
            );
            column.upper = column.lower;
        }
        self.columns.push(column);
        self.column_names.push(name);
        index
    }

    fn add_row(&mut self, name: Name<'a>, lower: f64, terms: Cow<'a, [(usize, f64)]>, upper: f64) {
        let width = upper - lower;
        let (relation, side, range) = match (lower.is_finite(), upper.is_finite()) {
            (false, false) => (Relation::AtLeast, NO_SIDE, None),
            (true, false) => (Relation::AtLeast, lower, None),
            (false, true) => (Relation::AtMost, upper, None),
            _ if width == 0.0 => (Relation::Equal, lower, None),
            _ if !self.has_ranges || !(0.0..INFINITE).contains(&width) => {
                let second = name.with_ending("upper");
                self.add_row(name, lower, terms.clone(), f64::INFINITY);
                return self.add_row(second, f64::NEG_INFINITY, terms, upper);
            }
            // A reader computes the other side, so that must be the larger one, where rounding does no harm.
            _ if lower.abs() <= upper.abs() => (Relation::AtLeast, lower, Some(width)),
            _ => (Relation::AtMost, upper, Some(width)),
        };
        self.rows.push(FlatRow { name, terms, products: Vec::new(), relation, side: side + 0.0, range });
    }

    /// A new column that equals the form.
    fn define(&mut self, name: Name<'a>, form: &Affine, lower: f64) -> usize {
        let column = self.add_column(name.clone(), Column::continuous(0.0, lower, f64::INFINITY));
        let terms = form.terms.iter().copied().chain([(column, -1.0)]).collect();
        self.add_row(name, -form.constant, terms, -form.constant);
        column
    }

    fn add_cone(&mut self, name: Name<'a>, cone: &Cone, columns: &[Column], units: &[f64]) {
        let mut body = as_squares(&cone.linear, columns);
        body.extend(cone.squares.iter().filter(|square| **square != Affine::default()).cloned());
        if body.is_empty() {
            for form in cone.head.forms() {
                self.add_row(name.clone(), -form.constant, form.terms.clone().into(), f64::INFINITY);
            }
            return;
        }
        // Solvers allow a quadratic row an absolute error, in which a small cone would vanish.
        let scale = 1.0 / power_of_two(body.iter().map(|form| form.size(units)).fold(0.0, f64::max)).min(1.0);
        let (mut squares, mut constant) = (Vec::new(), 0.0);
        for (index, form) in body.iter().map(|form| form.scaled(scale)).enumerate() {
            match form.as_multiple().filter(|it| SAFE_TO_SQUARE.contains(&it.1.abs())) {
                Some((column, value)) => squares.push((column, value * value)),
                None if form.is_constant() => constant += form.constant * form.constant,
                None => {
                    let name = name.with_ending(format_args!("y{index}"));
                    squares.push((self.define(name, &form, f64::NEG_INFINITY), 1.0));
                }
            }
        }
        let squares = Affine::new(squares, 0.0);
        let mut products: Vec<_> =
            squares.terms.iter().map(|&(column, value)| (column, column, value)).collect();
        let (w, z) = match cone.head.factors() {
            (w, z) if z.is_constant() => (z.scaled(scale), w.scaled(scale)),
            (w, z) => (w.scaled(scale), z.scaled(scale)),
        };
        let mut rest = Affine::constant(constant);
        if w.is_constant() && w.constant > 0.0 {
            rest = rest.plus(-w.constant, &z);
        } else {
            let is_unused = |column: usize| squares.coefficient(column) == 0.0;
            let (second, value) = self.factor(name.with_ending("z"), &z, is_unused);
            let (first, other) = match cone.head {
                Head::Ordinary(_) => (second, value),
                Head::Rotated(..) => {
                    self.factor(name.with_ending("w"), &w, |it| is_unused(it) && it != second)
                }
            };
            products.push((first, second, -value * other));
        }
        let (terms, side) = (rest.terms.into(), 0.0 - rest.constant);
        self.rows.push(FlatRow { name, terms, products, relation: Relation::AtMost, side, range: None });
    }

    /// A factor of a head, as a multiple of a column whose bound keeps it from being negative.
    fn factor(&mut self, name: Name<'a>, form: &Affine, is_unused: impl Fn(usize) -> bool) -> (usize, f64) {
        let suits = |&(column, value): &(usize, f64)| {
            let Column { lower, integer, .. } = self.columns[column];
            lower >= 0.0 && !integer && SAFE_TO_SQUARE.contains(&value) && is_unused(column)
        };
        form.as_multiple().filter(suits).unwrap_or_else(|| (self.define(name, form, 0.0), 1.0))
    }
}
