//! Rounds of cuts at SCIP's LP points, and what becomes of a node whose integral point violates a cone.

use std::ffi::c_int;
use std::ptr::null_mut;

use super::api::{Answer, Cons, array, call, scip};
use super::constraint::{Standard, first_violated};
use super::run::Run;
use crate::error::Result;
use crate::handler::Settlement;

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

    /// The LP's point is integral or unbounded, and violates a cone. Tries, in this order: cuts, closing the node,
    /// branching on any integer, and accepting the point. None if all fail.
    pub fn enforce(&mut self, conss: &[*mut Cons], has_other_violation: bool) -> Result<Option<Answer>> {
        let (scip, advice, value) = (self.scip, self.advise()?, self.lp_value());
        let is_bounded = scip!(SCIPgetLPSolstat(scip)) == LP_OPTIMAL;
        let do_cuts_work = self.history.enforcement.advance(value, &self.point);
        if is_bounded && advice.complete {
            self.complete()?;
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
        let completion = self.complete()?;
        let closes = |run: &Self, point: &[f64], bound: f64| {
            run.handler.settle(point, bound, run.incumbent()).map(|it| it == Settlement::Close)
        };
        if is_bounded && closes(self, &self.point, value)? {
            return Ok(Some(Answer::Cutoff));
        }
        if has_other_violation {
            return Ok(Some(Answer::Infeasible));
        }
        let (mut free, mut count) = (std::ptr::null(), 0);
        call!(SCIPgetPseudoBranchCands(scip, &raw mut free, &raw mut count, null_mut()));
        if let Some(&var) = array(free, count).first() {
            call!(SCIPbranchVar(scip, var, null_mut(), null_mut(), null_mut()));
            return Ok(Some(Answer::Branched));
        }
        // All integers are fixed, so their completion bounds the node. The LP's point can be huge, as when the LP is
        // unbounded, and must not set the tolerance for that bound.
        let origin = vec![0.0; self.point.len()];
        if completion.map_or(Ok(false), |least| closes(self, &origin, least))? {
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
