//! The part of SCIP's problem that polycut knows, as a model.

use rustc_hash::FxHashMap;

use super::api::{Cons, NAME, scip};
use super::constraint::{Constraint, restore_integrality};
use super::problem::{Columns, constraints_of};
use super::switches::add_indicators;
use crate::cone::{Column, Row, Rows};
use crate::error::Result;
use crate::model::Model;

pub(super) struct Known {
    /// Its columns are SCIP's variables, and then the terms of the constraints that are sums.
    pub model: Model,
    /// For each such constraint, the column of its first term.
    pub term_columns: FxHashMap<*mut Cons, usize>,
    /// The model's rows that add up those terms.
    pub sums: Rows,
}

impl Known {
    pub fn read(columns: &Columns) -> Result<Self> {
        let (mut model, mut term_columns, mut sums) =
            (columns.linear_model()?, FxHashMap::default(), Rows::default());
        add_indicators(columns, &mut model);
        let holds_everywhere = |cons: &&*mut Cons| {
            scip!(SCIPconsIsLocal(**cons)) == 0
                && (scip!(SCIPconsIsChecked(**cons)) != 0 || scip!(SCIPconsIsEnforced(**cons)) != 0)
        };
        for &cons in constraints_of(columns.scip, NAME).iter().filter(holds_everywhere) {
            let (cones, row) = Constraint::of(cons).in_columns(columns)?.cones(model.columns.len());
            if let Some(row) = row {
                term_columns.insert(cons, model.columns.len());
                model.columns.extend(cones.iter().map(|_| Column::continuous(0.0, 0.0, f64::INFINITY)));
                sums.push_row(&Row::new(f64::NEG_INFINITY, row.clone(), 0.0));
                model.add_row(f64::NEG_INFINITY, row, 0.0)?;
            }
            for cone in cones {
                restore_integrality(&cone, &mut model.columns);
                model.add_cone(cone)?;
            }
        }
        Ok(Self { model, term_columns, sums })
    }
}
