//! Keeps `SCIPgetTransformedCons` working for a nonlinear constraint that ours replaced.
//!
//! SCIP's nonlinear handler presolves every constraint that exists, even a deleted one, and builds its NLP if there is
//! any. So the answer is a new constraint that is made after presolve, is never added, and has its sums emptied.

use std::ptr::null_mut;

use super::api::{Cons, Scip, array, call, scip};
use super::expression::empty_sums;
use crate::error::Result;

#[derive(Default)]
pub(super) struct Replaced {
    originals: Vec<*mut Cons>,
    stand_ins: Vec<*mut Cons>,
}

fn transformed_of(scip: *mut Scip, original: *mut Cons) -> Result<*mut Cons> {
    let mut transformed = null_mut();
    call!(SCIPgetTransformedCons(scip, original, &raw mut transformed));
    Ok(transformed)
}

impl Replaced {
    /// Deletes transformed constraints.
    pub fn new(scip: *mut Scip, conss: Vec<*mut Cons>) -> Result<Self> {
        let (mut sorted, mut originals) = (conss.clone(), Vec::new());
        sorted.sort_unstable();
        for &original in array(scip!(SCIPgetOrigConss(scip)), scip!(SCIPgetNOrigConss(scip))) {
            originals.extend(sorted.binary_search(&transformed_of(scip, original)?).map(|_| original));
        }
        // SCIP sorts a variable's constraints again whenever one but the last was deleted.
        for cons in conss.into_iter().rev() {
            call!(SCIPdelCons(scip, cons));
        }
        Ok(Self { originals, stand_ins: Vec::new() })
    }

    pub fn make_stand_ins(&mut self, scip: *mut Scip) -> Result<()> {
        for &original in &self.originals {
            // A user who captured the deleted constraint still has it.
            if transformed_of(scip, original)?.is_null() {
                let mut stand_in = null_mut();
                call!(SCIPtransformCons(scip, original, &raw mut stand_in));
                self.stand_ins.push(stand_in);
                empty_sums(scip, scip!(SCIPgetExprNonlinear(stand_in)))?;
            }
        }
        Ok(())
    }

    pub fn release_stand_ins(&mut self, scip: *mut Scip) -> Result<()> {
        for mut stand_in in self.stand_ins.drain(..) {
            call!(SCIPreleaseCons(scip, &raw mut stand_in));
        }
        Ok(())
    }
}
