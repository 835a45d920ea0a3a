//! Follows SCIP through its tree: tells the handler of each node and its gain, and branches where a range is best.

use std::ffi::c_int;
use std::ptr::null_mut;

use super::api::{Answer, call, scip};
use super::problem::from_scip;
use super::run::Run;
use crate::error::Result;
use crate::handler::{Advice, Branching, Node};

/// `SCIP_BOUNDTYPE_LOWER`.
const LOWER_BOUND: c_int = 0;
/// This many of the handler's proposals are kept at a node, to record the gain of the one that SCIP picks.
const KEPT_PROPOSALS: usize = 30;
/// A range is split only this many feasibility tolerances away from its ends, since SCIP refuses a nearer split.
const SPLIT_DISTANCE: f64 = 10.0;

impl Run {
    /// If SCIP has moved to another node, tells the handler how that node came about.
    fn follow_to_node(&mut self) -> Result<()> {
        let node = scip!(SCIPgetCurrentNode(self.scip));
        if std::mem::replace(&mut self.history.node, scip!(SCIPnodeGetNumber(node))) == self.history.node {
            return Ok(());
        }
        // The node before this one was never branched on, so it was pruned: its bound reached the cutoff.
        self.record_gain(from_scip(self.scip, scip!(SCIPgetCutoffbound(self.scip))))?;
        (self.history.lps, self.history.stalls, self.history.enforcement) = Default::default();
        let parent = Some(scip!(SCIPnodeGetParent(node))).filter(|parent| !parent.is_null());
        let Some(parent) =
            parent.and_then(|parent| self.history.parents.get(&scip!(SCIPnodeGetNumber(parent))))
        else {
            return self.handler.enter_node(f64::NEG_INFINITY, None, 0);
        };
        let (mut var, mut bound, mut kind, mut count) = (null_mut(), 0.0, 0, 0);
        scip!(SCIPnodeGetParentBranchings(
            node,
            &raw mut var,
            &raw mut bound,
            &raw mut kind,
            &raw mut count,
            1
        ));
        let mirrored = self.extras.column_mirrored_by(var);
        self.history.pending = parent.proposals.iter().filter(|_| count == 1).find_map(|&branching| {
            let is_mirror = mirrored == Some(branching.column);
            (is_mirror || self.vars[branching.column] == var).then_some((
                branching,
                is_mirror || kind == LOWER_BOUND,
                parent.value,
            ))
        });
        // After stalls on integers the policy forces a range. SCIP's strong branching on a sum's own binaries beats that: on
        // knapsacks it takes two thirds of the time. But no binary narrows a sum of amounts, and there forcing is four times as fast.
        let counts_as_stall =
            |branching: &Branching| branching.is_range() || self.handler.has_sum_of_amounts();
        let column =
            self.history.pending.map(|pending| pending.0).filter(counts_as_stall).map(|it| it.column);
        self.history.stalls = parent.stalls;
        self.handler.enter_node(parent.value, column, parent.stalls)
    }

    fn record_gain(&mut self, value: f64) -> Result<()> {
        // There is no gain to learn from if the parent's LP was unbounded, or the node has no value.
        match self.history.pending.take().filter(|&(_, _, parent)| (value - parent).is_finite()) {
            Some((branching, is_upper, parent)) => {
                self.handler.record_gain(&branching, is_upper, value - parent)
            }
            None => Ok(()),
        }
    }

    /// Reads the current LP, and asks the handler what to do with it.
    pub fn advise(&mut self) -> Result<Advice> {
        self.follow_to_node()?;
        self.read_node()?;
        let (node, cutoff) = (Node::at(&self.point).depth(self.depth()), self.cutoff());
        let iterations = scip!(SCIPgetNLPIterations(self.scip)) as f64;
        let advice = self.handler.advise(node, self.lp_value(), cutoff, iterations)?;
        (self.history.lps, self.history.stalls) = (self.history.lps + 1, advice.stalls);
        Ok(advice)
    }

    /// At a fractional point, branches if a range is the best proposal. Among integers, SCIP's own rules choose.
    pub fn branch(&mut self) -> Result<Answer> {
        let (scip, value) = (self.scip, self.lp_value());
        self.follow_to_node()?;
        self.record_gain(value)?;
        self.read_node()?;
        let node = Node::at(&self.point).within(&self.lower, &self.upper).depth(self.depth());
        let proposals: Vec<Branching> =
            self.handler.branch(node)?.iter().take(KEPT_PROPOSALS).copied().collect();
        let best = proposals.first().copied().filter(Branching::is_range);
        self.history.add_parent(value, proposals);
        let Some(Branching { column, below, .. }) = best else { return Ok(Answer::Feasible) };
        let room = SPLIT_DISTANCE * scip!(SCIPfeastol(scip)) * below.abs().max(1.0);
        if below - room <= self.lower[column] || self.upper[column] <= below + room {
            return Ok(Answer::Feasible);
        }
        if !self.is_extra(column) {
            call!(SCIPbranchVarVal(scip, self.vars[column], below, null_mut(), null_mut(), null_mut()));
        } else if !self.extras.branch(scip, column, self.vars[column], below)? {
            return Ok(Answer::Feasible);
        }
        self.branchings += 1;
        Ok(Answer::Branched)
    }
}
