//! The columns that the handler adds to SCIP's LP.
//!
//! A user's heuristic leaves them at zero, and SCIP checks their global bounds. A bound from a branching becomes global
//! once the other child is done. So zero always stays within their bounds, and a column whose range is branched on has
//! a mirror `most − column`, whose upper bound stands for the column's lower one.

use rustc_hash::FxHashMap;

use super::api::{Scip, Var, call, create, scip};
use super::constraint::MODEL_LOCK;
use super::problem::add_variable;
use crate::cone::Column;
use crate::error::Result;

#[derive(Debug, Clone, Copy)]
pub(super) struct Mirror {
    pub var: *mut Var,
    /// The sum of the column and its mirror.
    pub most: f64,
}

impl Mirror {
    /// The column's lower bound at the current node, less what the subtraction may have rounded.
    pub fn lower(self) -> f64 {
        self.most - scip!(SCIPvarGetUbLocal(self.var)) - 2.0 * f64::EPSILON * self.most
    }
}

#[derive(Default)]
pub(super) struct Extras {
    /// The columns and then their mirrors.
    added: Vec<*mut Var>,
    /// By the handler's column.
    pub mirrors: FxHashMap<usize, Mirror>,
    mirrored: FxHashMap<*mut Var, usize>,
}

impl Extras {
    pub fn add(&mut self, scip: *mut Scip, column: Column) -> Result<*mut Var> {
        let column = Column { lower: column.lower.min(0.0), upper: column.upper.max(0.0), ..column };
        let var = add_variable(scip, &format!("polycut_{}", self.added.len()), column, true)?;
        call!(SCIPcaptureVar(scip, var));
        call!(SCIPaddVarLocksType(scip, var, MODEL_LOCK, 1, 1));
        self.added.push(var);
        Ok(var)
    }

    /// Gives a column a mirror, if its bounds allow one. The caller adds the row that ties them.
    pub fn add_mirror(&mut self, scip: *mut Scip, index: usize, column: Column) -> Result<()> {
        if column.upper <= 0.0 || !(column.upper - column.lower).is_finite() {
            return Ok(());
        }
        let var = self.add(scip, Column::continuous(0.0, 0.0, column.upper - column.lower))?;
        self.mirrors.insert(index, Mirror { var, most: column.upper });
        self.mirrored.insert(var, index);
        Ok(())
    }

    /// Splits the range of a column that has a mirror. False if it has none.
    pub fn branch(&self, scip: *mut Scip, index: usize, var: *mut Var, split: f64) -> Result<bool> {
        const DOWNWARDS: std::ffi::c_int = 0;
        const UPWARDS: std::ffi::c_int = 1;
        let Some(mirror) = self.mirrors.get(&index).filter(|_| split > 0.0) else { return Ok(false) };
        for (direction, bounded, bound) in
            [(DOWNWARDS, var, split), (UPWARDS, mirror.var, mirror.most - split)]
        {
            let priority = scip!(SCIPcalcNodeselPriority(scip, var, direction, split));
            let child =
                create!(SCIPcreateChild(scip; priority, scip!(SCIPcalcChildEstimate(scip, var, split))));
            call!(SCIPchgVarUbNode(scip, child, bounded, bound));
        }
        Ok(true)
    }

    pub fn column_mirrored_by(&self, var: *mut Var) -> Option<usize> {
        self.mirrored.get(&var).copied()
    }

    pub fn release(self, scip: *mut Scip) -> Result<()> {
        for mut var in self.added {
            call!(SCIPaddVarLocksType(scip, var, MODEL_LOCK, -1, -1));
            call!(SCIPreleaseVar(scip, &raw mut var));
        }
        Ok(())
    }
}
