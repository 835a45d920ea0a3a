//! The extra columns and rows of the extended formulation, which keep cuts sparse and let them converge.
//!
//! Each extra column is defined as a function of the model's columns. A solution of the model, extended by those
//! function values, satisfies all extra rows and all cuts.

use std::sync::Arc;

use super::cone::ConeRelaxation;
use super::strengthening::Strengthening;
use crate::cone::{Affine, Bounds, Column, Row, Rows, power_of_two};
use crate::tolerance::{DERIVED_BOUND, INFINITE, rounding_factor};

/// In `term² / w`, a positive `w` is raised to at least this fraction of its typical size. A smaller `w` means that the
/// point is at the cone's apex.
const APEX: f64 = 1e-20;
/// A cone with at least this many terms gets a column for each square. With fewer terms, tangents of the whole cone
/// converge fast enough.
pub(super) const LEAST_TERMS_TO_SPLIT: usize = 3;

/// The global bounds and the typical size of every column of the LP.
#[derive(Debug, Clone, Default)]
pub(crate) struct ColumnDomains {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    /// The unit of each column: the typical size of its values, which cuts are scaled by.
    pub units: Vec<f64>,
}

impl ColumnDomains {
    pub fn bounds(&self) -> Bounds<'_> {
        Bounds { lower: &self.lower, upper: &self.upper }
    }
}

/// The quantity that an extra column represents. `cone` is an index into `Formulation::cones`.
#[derive(Clone)]
pub(crate) enum ExtraColumn {
    /// An affine expression in earlier columns.
    Form(Affine),
    /// The Euclidean norm of these expressions.
    Norm(Vec<Affine>),
    /// The square of this expression, which is of a switched amount.
    SwitchedSquare(Affine),
    /// `t = σ + Σ cᵢ xᵢ`, the cone's constant plus its weighted binaries.
    Sum { cone: usize },
    /// `√t`.
    Sqrt { cone: usize },
    /// `term² / w`, where `term` indexes the cone's continuous terms and `w` is the first factor of its right side.
    Square { cone: usize, term: usize },
    /// The share of the piece from `from` to `to` that lies below the cone's `t`.
    Fill { cone: usize, from: f64, to: f64 },
    /// 1 if the cone's `t` is at least `from`, and otherwise 0.
    Selector { cone: usize, from: f64 },
}

/// An end of a piece of a cone's range: a value of `t`, and the cone's function there.
#[derive(Clone, Copy)]
pub(crate) struct Knot {
    pub sum: f64,
    pub value: f64,
}

#[derive(Clone)]
pub(crate) struct Piece {
    pub from: Knot,
    pub to: Knot,
    /// The share of the piece that lies below `t`.
    pub fill: Affine,
    /// The selectors at its two ends; none at an end of the whole range.
    pub selectors: [Option<Affine>; 2],
}

/// The pieces of one cone's range, from left to right.
#[derive(Clone)]
pub(crate) struct Partition {
    pub cone: usize,
    pub pieces: Vec<Piece>,
}

/// All that a handler keeps for one cone.
#[derive(Clone)]
pub(crate) struct ConeRecord {
    /// The cone's columns and terms. They never change, so the handlers of all threads share them.
    pub relaxation: Arc<ConeRelaxation>,
    pub strengthening: Strengthening,
}

/// The extended formulation. The LP has the model's columns first, and then the extra `columns`.
///
/// For a model with 100 columns and the cone `c'x + y² ≤ z²`, column 100 is `√t` and column 101 is `t`; `rows` has
/// `t = c'x`, and `domain` has 102 entries.
#[derive(Clone, Default)]
pub(crate) struct Formulation {
    /// The model's cones in their order, followed by those for switched amounts and those that conic cuts add.
    pub cones: Vec<ConeRecord>,
    pub columns: Vec<Column>,
    pub rows: Rows,
    pub domain: ColumnDomains,
    /// For each extra column, the quantity that it represents and a scale (its unit): `column = quantity / unit`.
    pub definitions: Vec<(ExtraColumn, f64)>,
    /// The continuous columns, sorted, that occur as `w` or `z` in several switches (see `Switch`).
    pub shared_heads: Vec<usize>,
    /// One for each root that has selectors.
    pub partitions: Vec<Partition>,
}

impl Formulation {
    /// The number of columns with the extra ones.
    pub fn width(&self) -> usize {
        self.domain.units.len()
    }

    pub fn relaxations(&self) -> impl Iterator<Item = &ConeRelaxation> {
        self.cones.iter().map(|cone| &*cone.relaxation)
    }

    /// The continuous columns whose narrower bounds give stronger cuts, and which may therefore be branched on.
    pub fn range_columns(&self) -> impl Iterator<Item = usize> {
        let sums = self.relaxations().filter_map(|cone| Some(cone.sum_column?.column));
        self.shared_heads.iter().copied().chain(sums)
    }

    /// Appends the values of the extra columns to a solution of the model.
    pub fn extend(&self, point: &mut Vec<f64>) {
        let mut sums = vec![0.0; self.partitions.last().map_or(0, |partition| partition.cone + 1)];
        for &Partition { cone, .. } in &self.partitions {
            sums[cone] = self.cones[cone].relaxation.structure.sum_at(point);
        }
        for (definition, unit) in &self.definitions {
            let value = match *definition {
                ExtraColumn::Form(ref form) => form.value(point),
                ExtraColumn::SwitchedSquare(ref form) => form.value(point).powi(2),
                ExtraColumn::Sum { cone } => self.cones[cone].relaxation.structure.sum_at(point),
                ExtraColumn::Sqrt { cone } => self.cones[cone].relaxation.structure.sqrt_at(point),
                ExtraColumn::Fill { cone, from, to } => ((sums[cone] - from) / (to - from)).clamp(0.0, 1.0),
                ExtraColumn::Selector { cone, from } => f64::from(sums[cone] >= from),
                ExtraColumn::Norm(ref terms) => {
                    terms.iter().map(|term| term.value(point).powi(2)).sum::<f64>().sqrt()
                }
                ExtraColumn::Square { cone, term } => {
                    let continuous = &self.cones[cone].relaxation.continuous;
                    let factor = continuous.head.factors().0;
                    // At the apex both the term and w are rounding noise, and their quotient could be anything.
                    let (w, least) = (factor.value(point), APEX * factor.size(&self.domain.units));
                    if w > 0.0 { continuous.terms[term].value(point).powi(2) / w.max(least) } else { 0.0 }
                }
            };
            point.push(value / unit);
        }
    }

    /// Adds a column for a quantity of this typical size and range, and returns the quantity as an expression.
    pub(super) fn add_column(
        &mut self,
        definition: ExtraColumn,
        size: f64,
        (lower, upper): (f64, f64),
    ) -> Affine {
        let unit = power_of_two(size);
        let padded = |bound: f64, sign: f64| (bound + sign * DERIVED_BOUND * bound.abs()) / unit;
        // A bound that overflowed, or that a host would read as infinite, is dropped.
        let usable = |bound: f64, sign: f64| {
            Some(padded(bound, sign)).filter(|it| it.abs() < INFINITE).unwrap_or(sign * f64::INFINITY)
        };
        self.push_column(definition, unit, Column::continuous(0.0, usable(lower, -1.0), usable(upper, 1.0)))
    }

    /// Adds a column that is a quantity divided by `unit`, and returns the quantity as an expression.
    pub(super) fn push_column(&mut self, definition: ExtraColumn, unit: f64, column: Column) -> Affine {
        self.domain.lower.push(column.lower);
        self.domain.upper.push(column.upper);
        self.domain.units.push(1.0);
        self.columns.push(column);
        self.definitions.push((definition, unit));
        Affine::term(self.width() - 1, unit)
    }

    /// Adds the row `0 ≤ form ≤ upper`, where `upper` is 0 or infinite.
    pub(super) fn add_row(&mut self, form: &Affine, upper: f64) {
        let size = form.without_constant().size(&self.domain.units);
        let row = Row::new(0.0, form.scaled(1.0 / power_of_two(size)), upper);
        // A row that overflowed is left out. The formulation is then weaker, but still valid.
        if row.lower.abs() < INFINITE && row.form.terms.iter().all(|term| term.1.is_finite()) {
            self.rows.push_row(&row);
        }
    }

    /// Adds a column, and the row that makes it equal to a form.
    pub(super) fn add_form(
        &mut self,
        definition: ExtraColumn,
        form: &Affine,
        size: f64,
        range: (f64, f64),
    ) -> Affine {
        let column = self.add_column(definition, size, range);
        self.add_row(&column.plus(-1.0, form), 0.0);
        column
    }

    /// Disaggregates a cone: adds a column `vⱼ ≥ termⱼ² / w` for each term, and the row `Σ vⱼ ≤ z`. The cone must be
    /// the next one passed to `add_cone`, since the columns refer to its index.
    pub(super) fn add_square_columns(&mut self, relaxation: &mut ConeRelaxation) {
        let continuous = &mut relaxation.continuous;
        let (z, count) = (continuous.head.factors().1, continuous.terms.len());
        let size = z.size(&self.domain.units) / (count as f64).sqrt();
        let cone = self.cones.len();
        let column = |term| self.add_column(ExtraColumn::Square { cone, term }, size, (0.0, f64::INFINITY));
        continuous.square_columns = (0..count).map(column).collect();
        let sum = Affine::new(continuous.square_columns.iter().map(|column| column.terms[0]), 0.0);
        self.add_row(&z.plus(-rounding_factor(relaxation.structure.squares.len()), &sum), f64::INFINITY);
    }

    pub(super) fn add_cone(&mut self, relaxation: ConeRelaxation, strengthening: Strengthening) {
        self.cones.push(ConeRecord { relaxation: Arc::new(relaxation), strengthening });
    }
}
