//! Rounds of cuts at SCIP's LP points, and what becomes of a node whose integral point is no solution.

use std::ffi::c_int;
use std::ptr::null_mut;

use super::api::{Answer, Cons, array, call, scip};
use super::constraint::{Standard, first_violated};
use super::problem::{objective_constant, values_of};
use super::run::Run;
use crate::error::Result;
use crate::handler::Settlement;
use crate::relax::Precision;

/// `SCIP_LPSOLSTAT_OPTIMAL`.
const LP_OPTIMAL: c_int = 1;

impl Run {
    pub fn separate(&mut self) -> Result<Answer> {
        let advice = self.advise()?;
        if advice.improve {
            self.improve()?;
        }
        // SCIP passes no cut on to a node's children before their first LP, so each node gets one round.
        if advice.separate || self.history.lps == 1 { self.add_cuts(1.0) } else { Ok(Answer::DidNotRun) }
    }

    /// Whether a node with this bound holds nothing better than the incumbent.
    fn closes(&self, bound: f64) -> Result<bool> {
        let constant = objective_constant(self.scip);
        let incumbent = self.incumbent().into_iter().chain(self.history.taken).reduce(f64::min);
        let settlement =
            self.handler.settle(&self.point, bound + constant, incumbent.map(|it| it + constant));
        settlement.map(|it| it == Settlement::Close)
    }

    /// The LP's point is integral or unbounded, and violates a cone or does not survive rounding. Tries, in this order:
    /// cuts, closing the node, branching on any integer, and accepting the point. None if all fail.
    pub fn enforce(&mut self, conss: &[*mut Cons], has_other_violation: bool) -> Result<Option<Answer>> {
        let (scip, advice, value) = (self.scip, self.advise()?, self.lp_value());
        let is_bounded = scip!(SCIPgetLPSolstat(scip)) == LP_OPTIMAL;
        let do_cuts_work = self.history.enforcement.advance(value, &self.point);
        if is_bounded && advice.complete {
            self.complete(Precision::Double)?;
        }
        let cut = |run: &mut Self, is_wanted: bool| match is_wanted && do_cuts_work {
            true => run
                .add_enforcing_cuts(conss)
                .map(|answer| Some(answer).filter(|&it| it != Answer::DidNotFind)),
            false => Ok(None),
        };
        if let Some(answer) = cut(self, advice.separate)? {
            return Ok(Some(answer));
        }
        let completed_bound = self.complete(Precision::Double)?;
        if is_bounded && self.closes(value)? {
            return Ok(Some(Answer::Cutoff));
        }
        if has_other_violation {
            return Ok(Some(Answer::Infeasible));
        }
        let (mut free, mut count) = (std::ptr::null(), 0);
        call!(SCIPgetPseudoBranchCands(scip, &raw mut free, &raw mut count, null_mut()));
        let free = array(free, count);
        // The one that is farthest from a whole number is the likeliest to open a big M.
        let distances = values_of(scip, null_mut(), free)?.into_iter().map(|it| (it - it.round()).abs());
        if let Some((&var, _)) = free.iter().zip(distances).min_by(|a, b| b.1.total_cmp(&a.1)) {
            call!(SCIPbranchVar(scip, var, null_mut(), null_mut(), null_mut()));
            return Ok(Some(Answer::Branched));
        }
        // All integers are fixed, so their completion bounds the node.
        if self.closes(completed_bound)? {
            return Ok(Some(Answer::Cutoff));
        }
        let completed_bound = self.complete(Precision::Quadruple)?;
        if self.closes(completed_bound)? {
            return Ok(Some(Answer::Cutoff));
        }
        // Branching was advised, but is impossible. This is usual under a user's lazy cuts, which keep moving the point.
        if let Some(answer) = cut(self, !advice.separate)? {
            return Ok(Some(answer));
        }
        let passes =
            |cons, standard| first_violated(scip, &[cons], null_mut(), standard).map(|it| it.is_none());
        for &cons in conss {
            if !passes(cons, Standard::Polycut)? && !passes(cons, Standard::Scip)? {
                return Ok(None);
            }
        }
        Ok(Some(Answer::Feasible))
    }
}
