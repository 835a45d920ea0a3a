//! Semicontinuous columns, SOS1 and indicator constraints, as binaries and big-M rows.

use std::sync::Arc;

use super::{Origin, Variable};
use crate::cone::{Affine, Column, Literal, Row, widen};
use crate::error::Result;
use crate::io::lines::quoted;
use crate::model::{Model, StandIns, Written};
use crate::tolerance::{INFINITE, INTEGRALITY};

pub(super) struct Logic<'a> {
    model: &'a mut Model,
    variables: &'a [Variable],
    /// What the file's bounds and linear rows imply.
    bounds: Vec<(f64, f64)>,
    /// Each new binary, with the column that is 0 unless it is 1.
    pub switches: Vec<(usize, usize)>,
    pub stand_ins: StandIns,
}

impl<'a> Logic<'a> {
    pub fn new(model: &'a mut Model, variables: &'a [Variable]) -> Self {
        let tidy = |((lower, upper), column): ((f64, f64), &Column)| match column.integer {
            // Crossed bounds mean that there is no solution, so any M will do.
            _ if lower > upper => (0.0, 0.0),
            true => (widen((lower - INTEGRALITY).ceil()), widen((upper + INTEGRALITY).floor())),
            false => (widen(lower), widen(upper)),
        };
        let bounds = model.implied_bounds().into_iter().zip(&model.columns).map(tidy).collect();
        Self { model, variables, bounds, switches: Vec::new(), stand_ins: StandIns::default() }
    }

    pub fn add_semicontinuous(&mut self) -> Result<()> {
        for (index, Variable { origin, column, is_semicontinuous }) in self.variables.iter().enumerate() {
            if *is_semicontinuous && (column.lower > 0.0 || column.upper < 0.0) {
                let (lower, upper) = self.bounds[index];
                if !(lower.is_finite() && upper.is_finite()) {
                    return Err(origin.refused("it is semicontinuous, and has no finite bound"));
                }
                self.add_switch(origin, index, (lower.max(column.lower), upper.min(column.upper)))?;
                let range = Row::new(column.lower, Affine::column(index), column.upper);
                self.model.written.push(Arc::new(Written::Semicontinuous(index, range)));
            }
        }
        Ok(())
    }

    pub fn add_set(&mut self, origin: &Origin, mut members: Vec<usize>) -> Result<()> {
        members.sort_unstable();
        members.dedup();
        members.retain(|&member| self.bounds[member] != (0.0, 0.0));
        if members.len() < 2 {
            return Ok(());
        }
        let (first_row, mut switches) = (self.model.rows.len(), Vec::new());
        for &member in &members {
            let bounds = self.bounds[member];
            if !(bounds.0.is_finite() && bounds.1.is_finite()) {
                return Err(origin.refused(self.unbounded(member)));
            }
            switches.push(if self.is_binary(member) {
                member
            } else {
                self.add_switch(origin, member, bounds)?
            });
        }
        let count = Affine::new(switches.iter().map(|&switch| (switch, 1.0)), 0.0);
        origin.add_row(self.model, Row::new(f64::NEG_INFINITY, count, 1.0))?;
        // For a set of binaries, the row is as good as the set.
        let has_big_m = switches != members;
        self.keep(Written::Sos1(members), has_big_m.then_some(first_row));
        Ok(())
    }

    pub fn add_indicator(&mut self, origin: &Origin, literal: Literal, row: &Row) -> Result<()> {
        origin.check_form(&row.form)?;
        let (lower, upper) = origin.checked_sides(row.lower, row.upper)?;
        if !self.is_binary(literal.column) {
            return Err(origin.malformed(format!("{} is not binary", self.name(literal.column))));
        }
        let first_row = self.model.rows.len();
        for (sign, side) in [(1.0, upper), (-1.0, lower)].into_iter().filter(|side| side.1.is_finite()) {
            let excess = Affine { constant: -side, ..row.form.clone() }.scaled(sign);
            let most = excess.range(|column| self.bounds[column]).1;
            let end = |&&(column, value): &&(usize, f64)| {
                if value > 0.0 { self.bounds[column].1 } else { self.bounds[column].0 }.is_infinite()
            };
            if let Some(&(column, _)) = excess.terms.iter().find(end) {
                return Err(origin.refused(self.unbounded(column)));
            }
            if most >= INFINITE {
                return Err(origin.refused("the bounds of its variables are too large"));
            }
            if most > 0.0 {
                // `excess ≤ most · (1 − literal)`.
                let off = Affine::constant(1.0).plus(-1.0, &literal.form());
                origin.add_row(self.model, Row::new(f64::NEG_INFINITY, excess.plus(-most, &off), 0.0))?;
            }
        }
        // Other solvers take only a column that is binary by its own bounds.
        let is_plain = self.model.bounds_of(literal.column) == (0.0, 1.0);
        self.keep(
            Written::Indicator(literal, Row { lower, upper, ..row.clone() }),
            is_plain.then_some(first_row),
        );
        Ok(())
    }

    /// Keeps a constraint as it was written. If a row is given, all from that one on only stand in for it.
    fn keep(&mut self, written: Written, first_stand_in: Option<usize>) {
        let written = Arc::new(written);
        if let Some(first) = first_stand_in {
            self.stand_ins.rows.extend(first..self.model.rows.len());
            self.stand_ins.originals.push(written.clone());
        }
        self.model.written.push(written);
    }

    /// Adds a binary `y` with `lower · y ≤ column ≤ upper · y`.
    fn add_switch(&mut self, origin: &Origin, column: usize, (lower, upper): (f64, f64)) -> Result<usize> {
        let switch = origin.add_column(self.model, Column::binary(0.0))?;
        let (own_lower, own_upper) = self.model.bounds_of(column);
        for (sign, end, own) in [(1.0, upper, own_upper), (-1.0, lower, own_lower)] {
            if end != 0.0 || own != 0.0 {
                let form = Affine::new([(column, sign), (switch, -sign * end)], 0.0);
                origin.add_row(self.model, Row::new(f64::NEG_INFINITY, form, 0.0))?;
            }
        }
        self.switches.push((switch, column));
        Ok(switch)
    }

    fn is_binary(&self, column: usize) -> bool {
        self.model.columns[column].integer && self.bounds[column].0 >= 0.0 && self.bounds[column].1 <= 1.0
    }

    fn name(&self, column: usize) -> String {
        quoted(&self.variables[column].origin.name)
    }

    fn unbounded(&self, column: usize) -> String {
        format!("its variable {} needs a finite bound", self.name(column))
    }
}
