//! The node loop: propagation, the relaxation, solutions, fixing by reduced costs, and cuts, until it is time to branch.

use super::queue::Subproblem;
use super::worker::Worker;
use crate::error::Result;
use crate::relax::{Occasion, Solved};
use crate::tolerance::INTEGRALITY;

/// A node is solved to this share of its parent's gap, if its relaxation can stop early.
pub(super) const ACCURACY_SHARE: f64 = 0.01;
/// A point whose integers are all this near to whole numbers may owe the rest to stopping early.
const NEARLY_WHOLE: f64 = 1e-3;

impl Worker<'_> {
    /// Solves a node and appends its children, the one to dive into first. A dive's node is a child of the one before it.
    pub fn process(
        &mut self,
        mut node: Subproblem,
        is_dive: bool,
        children: &mut Vec<Subproblem>,
    ) -> Result<()> {
        let is_loaded = std::mem::take(&mut self.is_loaded) && is_dive;
        if self.prunes(node.bound) {
            return Ok(());
        }
        self.nodes += u64::from(node.depth > 0);
        if !self.path.enter(&node) || !self.propagate()? {
            return self.record(&mut node, f64::INFINITY);
        }
        if is_loaded && !self.relaxation.should_reload(self.path.bounds()) {
            self.relaxation.purge(self.cut_age(&node));
            self.relaxation.add(&node.fresh);
        } else {
            self.relaxation.load(self.path.bounds(), &node.warm, &node.fresh);
        }
        self.handler.enter_node(
            node.bound,
            node.branching.first().map(|it| it.column).filter(|&it| it < self.point.len()),
            node.stalls,
        )?;
        if self.rounds(&mut node, children)? {
            return Ok(());
        }
        if self.problem.limits.reached().is_some() {
            children.push(node);
            return Ok(());
        }
        self.tally.undecided += 1;
        self.branch_blindly(&node, children)
    }

    pub fn cut_age(&self, node: &Subproblem) -> u8 {
        node.cut_age() + self.relaxation.extra_cut_age()
    }

    /// Closes the node or branches on it. False if the relaxation leaves it undecided.
    fn rounds(&mut self, node: &mut Subproblem, children: &mut Vec<Subproblem>) -> Result<bool> {
        // The root node has had its own rounds already, so here it counts as a node of the tree.
        let (takes_cuts, depth) = (self.relaxation.takes_cuts(), node.depth.max(1));
        let mut accuracy = if takes_cuts { 0.0 } else { ACCURACY_SHARE * self.gap(node.bound) };
        while let solved @ (Solved::Optimal(bound) | Solved::Bound(bound)) = self.solve(accuracy)? {
            self.record(node, bound)?;
            node.bound = node.bound.max(bound);
            if self.prunes(node.bound) {
                return Ok(true);
            }
            let (fractionality, has_stalled) = (self.fractionality(), !matches!(solved, Solved::Optimal(_)));
            if accuracy > 0.0 && fractionality < NEARLY_WHOLE && !has_stalled {
                accuracy = 0.0;
                continue;
            }
            self.tally.undecided += u64::from(has_stalled);
            let (is_integral, mut wants_cuts) = (fractionality <= INTEGRALITY, false);
            if takes_cuts {
                let advice = self.follow_advice(depth, bound)?;
                (node.stalls, wants_cuts) = (advice.stalls, advice.separate);
            } else if !has_stalled {
                self.find_solutions(if is_integral { Occasion::Integral } else { Occasion::Node });
            }
            if self.prunes(node.bound) || !self.fix_by_reduced_costs(None, bound)? {
                return Ok(true);
            }
            if self.split_range(node, (!has_stalled).then_some(bound), is_integral, children)? {
                return Ok(true);
            }
            let (cuts, has_moved) = (self.separate(depth)?, self.is_point_outside());
            if is_integral && cuts.is_empty() && !has_moved {
                return self.settles(node.bound);
            }
            // Without new bounds or cuts, a point outside the old bounds would come back for ever.
            let is_stuck = has_moved && self.fixings.is_empty() && cuts.is_empty();
            if self.problem.limits.reached().is_some()
                || is_stuck
                || (is_integral && takes_cuts && !wants_cuts)
            {
                return Ok(false);
            }
            // A point that new bounds exclude is of no use for branching, so the node is then solved again in any case.
            if !has_moved && (cuts.is_empty() || !wants_cuts) {
                return self.branch(node, cuts, children);
            }
            if self.problem.limits.should_stop() {
                return Ok(false);
            }
            self.relaxation.purge(self.cut_age(node));
            self.relaxation.add(&cuts);
        }
        if self.problem.limits.reached().is_none() {
            node.bound = node.bound.max(self.bound_by_cones()?);
        }
        Ok(self.prunes(node.bound))
    }

    /// Runs the relaxation's own heuristics.
    pub fn find_solutions(&mut self, occasion: Occasion) {
        if self.problem.limits.options.settings.heuristics || occasion == Occasion::Integral {
            self.relaxation.find_solutions(
                [self.path.global.bounds(), self.path.bounds()],
                &mut self.best,
                occasion,
            );
        }
    }
}
