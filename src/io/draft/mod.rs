//! What a parser of an algebraic format collects, and how that becomes a model.
//!
//! The file's variables are the model's first columns, in the file's order. Auxiliary columns follow.

mod algebra;
mod completion;
mod lowering;
mod nonlinear;
mod origin;
mod owners;
mod push;
mod quadratic;
mod rewrite;

pub(super) use algebra::constant_of;
pub(super) use origin::Origin;

use std::sync::Arc;

use self::completion::Completion;
use crate::cone::{Affine, Column, Literal, Row};
use crate::error::Result;
use crate::io::lines::quoted;
use crate::model::{Algebraic, Expression, FileVariables, Model, Sense, Written};
use crate::presolve::{BigM, Obstacle};

/// The deepest `Expression` that a parser may build, since what reads one recurses.
pub(super) const MAX_DEPTH: usize = 200;
/// The most factors of one product, each of which is compared with all others.
pub(super) const MAX_FACTORS: usize = 100;
/// The most coefficients of a file, which limits the memory that it can claim.
pub(super) const MAX_ENTRIES: usize = 50_000_000;

pub(super) struct Variable {
    pub origin: Origin,
    /// With its cost in the linear part of the objective.
    pub column: Column,
    /// Whether it may also be 0, outside its bounds. An integer is then semi-integer.
    pub is_semicontinuous: bool,
}

/// A model as a file states it. All columns that it uses must be among `variables`, and no number may be NaN. Bounds
/// and sides from 1e20 on are infinite.
#[derive(Default)]
pub(super) struct Draft {
    pub variables: Vec<Variable>,
    pub rows: Vec<(Origin, Row)>,
    pub algebraic: Vec<(Origin, Algebraic)>,
    pub indicators: Vec<(Origin, Literal, Row)>,
    /// Special ordered sets of type 1: at most one column of each is not 0.
    pub sets: Vec<(Origin, Vec<usize>)>,
    pub sense: Sense,
    pub constant: f64,
    /// What the objective has beside the costs and the constant.
    pub objective: Option<(Origin, Expression)>,
    /// The variables' initial values, with NaN for those that have none. Empty if none has.
    pub start: Vec<f64>,
}

impl Variable {
    /// A continuous variable from 0 up, without a cost.
    pub fn new(origin: Origin) -> Self {
        Self { origin, column: Column::continuous(0.0, 0.0, f64::INFINITY), is_semicontinuous: false }
    }
}

impl Draft {
    /// Fails with `Error::Unsupported` at the first thing that a model cannot hold exactly.
    pub fn finish(self) -> Result<Model> {
        let Self { variables, rows, mut algebraic, indicators, sets, sense, constant, objective, start } =
            self;
        let mut model = Model { sense, offset: constant, ..Model::default() };
        if !constant.is_finite() {
            return Err(Origin::new("objective", "", 1).malformed("its constant is not finite"));
        }
        for Variable { origin, column, is_semicontinuous } in &variables {
            let (lower, upper) = origin.checked_sides(column.lower, column.upper)?;
            origin.check_form(&Affine::constant(column.cost))?;
            let bounds = if *is_semicontinuous { (lower.min(0.0), upper.max(0.0)) } else { (lower, upper) };
            origin.add_column(&mut model, Column { lower: bounds.0, upper: bounds.1, ..*column })?;
        }
        for (origin, row) in rows {
            origin.add_row(&mut model, row)?;
        }
        let mut big_m = BigM::new(&mut model);
        for (index, Variable { origin, column, is_semicontinuous }) in variables.iter().enumerate() {
            if *is_semicontinuous && (column.lower > 0.0 || column.upper < 0.0) {
                let range = Row::new(column.lower, Affine::column(index), column.upper);
                lower(&mut big_m, origin, Written::Semicontinuous(index, range), &variables)?;
            }
        }
        for (origin, members) in sets {
            lower(&mut big_m, &origin, Written::Sos1(members), &variables)?;
        }
        for (origin, literal, row) in indicators {
            lower(&mut big_m, &origin, Written::Indicator(literal, origin.checked_row(row)?), &variables)?;
        }
        let BigM { switches, mut stand_ins, .. } = big_m;
        let mut completion = Completion { switches, ..Completion::default() };
        for (origin, constraint) in &mut algebraic {
            (constraint.lower, constraint.upper) =
                origin.checked_sides(constraint.lower, constraint.upper)?;
        }
        nonlinear::add(&mut model, algebraic, objective, &mut completion, &mut stand_ins)?;
        let names = variables.into_iter().map(|variable| variable.origin.name).collect();
        if !model.written.is_empty() {
            model.note_premises(true);
        }
        model.file =
            Some(Arc::new(FileVariables::new(&model, names, start, stand_ins, Box::new(completion))));
        Ok(model)
    }
}

/// Adds a constraint that needs big-M rows, or says in the file's terms why it has none.
fn lower(big_m: &mut BigM, origin: &Origin, written: Written, variables: &[Variable]) -> Result<()> {
    let (columns, rows) = (big_m.model.columns.len(), big_m.model.rows.len());
    let is_semicontinuous = matches!(written, Written::Semicontinuous(..));
    let name = |column: usize| quoted(&variables[column].origin.name);
    big_m.lower(written).map_err(|obstacle| match obstacle {
        Obstacle::Unbounded(_) if is_semicontinuous => {
            origin.refused("it is semicontinuous, and has no finite bound")
        }
        Obstacle::Unbounded(it) => origin.refused(format!("its variable {} needs a finite bound", name(it))),
        Obstacle::NotBinary(it) => origin.malformed(format!("{} is not binary", name(it))),
        Obstacle::BoundsTooLarge => origin.refused("the bounds of its variables are too large"),
    })?;
    // What was added must meet the same limits as the file's own columns and rows.
    let model = &mut *big_m.model;
    model.columns.split_off(columns).into_iter().try_for_each(|it| origin.add_column(model, it).map(drop))?;
    model.rows.split_off(rows).into_iter().try_for_each(|row| origin.add_row(model, row))
}
