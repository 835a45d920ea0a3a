//! Passes the handler's tightened bounds to SCIP.

use super::api::{Answer, api, scip, succeeded};
use super::run::Run;
use crate::error::Result;

impl Run {
    pub fn propagate(&mut self) -> Result<Answer> {
        self.read_bounds();
        let (scip, mut lower, mut upper) = (self.scip, self.lower.clone(), self.upper.clone());
        // With a debug solution, we turned SCIP's dual reductions off ourselves. Ours stay on, so that it checks them.
        let may_use_cutoff = scip!(SCIPallowWeakDualReds(scip)) != 0 || self.has_debug_solution;
        if !self.handler.propagate(&mut lower, &mut upper, self.cutoff().filter(|_| may_use_cutoff))? {
            return Ok(Answer::Cutoff);
        }
        let mut answer = Answer::DidNotFind;
        for (column, &var) in self.vars.iter().enumerate() {
            let (raised, lowered) = (lower[column] > self.lower[column], upper[column] < self.upper[column]);
            let (least, most) = (lower[column], upper[column]);
            let (tighten_lower, tighten_upper) = (api().SCIPtightenVarLb, api().SCIPtightenVarUb);
            let changes = match (raised || lowered)
                .then(|| (self.is_extra(column), self.extras.mirrors.get(&column)))
            {
                None => continue,
                Some((false, _)) => [(tighten_lower, var, least), (tighten_upper, var, most)],
                Some((true, Some(mirror))) => {
                    [(tighten_upper, mirror.var, mirror.most - least), (tighten_upper, var, most)]
                }
                Some((true, None)) => {
                    [(tighten_lower, var, least.min(0.0)), (tighten_upper, var, most.max(0.0))]
                }
            };
            // SCIP skips a step that is small beside the range, and takes the range of an extra column from zero.
            let is_forced = self.is_extra(column).into();
            for ((tighten, var, bound), _) in
                changes.into_iter().zip([raised, lowered]).filter(|change| change.1)
            {
                let (mut is_infeasible, mut has_moved) = (0, 0);
                let code = unsafe {
                    tighten(scip, var, bound, is_forced, &raw mut is_infeasible, &raw mut has_moved)
                };
                succeeded("tightening a bound", code)?;
                if is_infeasible != 0 {
                    return Ok(Answer::Cutoff);
                }
                if has_moved != 0 {
                    answer = Answer::ReducedDomain;
                }
            }
        }
        Ok(answer)
    }
}
