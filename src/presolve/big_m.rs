//! The rule that lowers semicontinuous columns, SOS1 and indicator constraints to binaries and big-M rows.
//!
//! Its binaries are columns that the user sees, and it may refuse a constraint. So it is not in the table of rules, but
//! runs when the constraint enters the model, which keeps the constraint as written too.

use std::sync::Arc;

use crate::cone::{Affine, Column, Literal, Row, sorted_set, widen};
use crate::model::{Model, StandIns, Written};
use crate::tolerance::{INFINITE, INTEGRALITY};

/// Why a constraint has no big-M rows.
pub(crate) enum Obstacle {
    Unbounded(usize),
    NotBinary(usize),
    BoundsTooLarge,
}

pub(crate) struct BigM<'a> {
    pub model: &'a mut Model,
    /// What the bounds and the rows implied before any was lowered.
    bounds: Vec<(f64, f64)>,
    /// Each new binary, with the column that is 0 unless it is 1.
    pub switches: Vec<(usize, usize)>,
    pub stand_ins: StandIns,
}

impl<'a> BigM<'a> {
    pub fn new(model: &'a mut Model) -> Self {
        let tidy = |((lower, upper), column): ((f64, f64), &Column)| match column.integer {
            // Crossed bounds mean that there is no solution, so any M will do.
            _ if lower > upper => (0.0, 0.0),
            true => (widen((lower - INTEGRALITY).ceil()), widen((upper + INTEGRALITY).floor())),
            false => (widen(lower), widen(upper)),
        };
        let bounds = model.implied_bounds().into_iter().zip(&model.columns).map(tidy).collect();
        Self { model, bounds, switches: Vec::new(), stand_ins: StandIns::default() }
    }

    /// Adds a constraint to the model, with the rows that state it.
    pub fn lower(&mut self, mut written: Written) -> Result<(), Obstacle> {
        let first_row = self.model.rows.len();
        let suits_hosts = match &mut written {
            Written::Semicontinuous(column, range) => {
                self.add_switch(*column, (range.lower, range.upper))?;
                false
            }
            Written::Sos1(members) => self.add_set(members)?,
            Written::Indicator(literal, row) => {
                self.add_indicator(*literal, row)?;
                // Other solvers take only a column that is binary by its own bounds.
                self.model.bounds_of(literal.column) == (0.0, 1.0)
            }
            Written::Algebraic(_) | Written::Quadratic(_) => false,
        };
        let written = Arc::new(written);
        if suits_hosts {
            self.stand_ins.rows.extend(first_row..self.model.rows.len());
            self.stand_ins.originals.push(written.clone());
        }
        self.model.written.push(written);
        Ok(())
    }

    /// Returns whether the set needs a big M. For a set of binaries, the row is as good as the set.
    fn add_set(&mut self, members: &mut Vec<usize>) -> Result<bool, Obstacle> {
        *members = sorted_set(members.iter().copied().filter(|&member| self.bounds[member] != (0.0, 0.0)));
        if members.len() < 2 {
            return Ok(false);
        }
        let switch = |&member: &usize| match self.is_binary(member) {
            true => Ok(member),
            false => self.add_switch(member, (f64::NEG_INFINITY, f64::INFINITY)),
        };
        let switches = members.iter().map(switch).collect::<Result<Vec<_>, _>>()?;
        self.model
            .rows
            .push(Row::at_most(Affine::new(switches.iter().map(|&switch| (switch, 1.0)), 0.0), 1.0));
        Ok(switches != *members)
    }

    fn add_indicator(&mut self, literal: Literal, row: &Row) -> Result<(), Obstacle> {
        if !self.is_binary(literal.column) {
            return Err(Obstacle::NotBinary(literal.column));
        }
        for (sign, side) in row.sides() {
            let excess = Affine { constant: -side, ..row.form.scaled(sign) };
            let most = excess.range(|column| self.bounds[column]).1;
            let is_unbounded = |&&(column, value): &&(usize, f64)| {
                if value > 0.0 { self.bounds[column].1 } else { self.bounds[column].0 }.is_infinite()
            };
            if let Some(&(column, _)) = excess.terms.iter().find(is_unbounded) {
                return Err(Obstacle::Unbounded(column));
            }
            if most >= INFINITE {
                return Err(Obstacle::BoundsTooLarge);
            }
            if most > 0.0 {
                // `excess ≤ most · (1 − literal)`.
                let off = Affine::constant(1.0).plus(-1.0, &literal.form());
                self.model.rows.push(Row::at_most(excess.plus(-most, &off), 0.0));
            }
        }
        Ok(())
    }

    /// Adds a binary that is 1 only if the column is in `range`, and 0 only if the column is 0.
    fn add_switch(&mut self, column: usize, range: (f64, f64)) -> Result<usize, Obstacle> {
        let ((lower, upper), own) = (self.bounds[column], self.model.bounds_of(column));
        if !(lower.is_finite() && upper.is_finite()) {
            return Err(Obstacle::Unbounded(column));
        }
        let switch = self.model.columns.len();
        self.model.columns.push(Column::binary(0.0));
        for (sign, end, own) in [(1.0, upper.min(range.1), own.1), (-1.0, lower.max(range.0), own.0)] {
            if end != 0.0 || own != 0.0 {
                self.model
                    .rows
                    .push(Row::at_most(Affine::new([(column, sign), (switch, -sign * end)], 0.0), 0.0));
            }
        }
        self.switches.push((switch, column));
        Ok(switch)
    }

    fn is_binary(&self, column: usize) -> bool {
        self.model.columns[column].integer && self.bounds[column].0 >= 0.0 && self.bounds[column].1 <= 1.0
    }
}
