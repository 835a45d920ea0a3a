//! Chooses among the handler's proposals and makes the children. A proposal with no recorded gain is rated by strong
//! branching: a few pivots on each child.

use std::cmp::Ordering;
use std::sync::Arc;

use super::bounds::NodeBounds;
use super::queue::{BranchOrigin, Subproblem};
use super::worker::Worker;
use crate::error::Result;
use crate::handler::{Branching, Node};
use crate::relax::{Cut, Solved, WarmStart};
use crate::tolerance::INTEGRALITY;

/// Strong branching looks at this many proposals at one node, with this many pivots for each child.
const MAX_TRIES: usize = 8;
const TRIAL_PIVOTS: i32 = 100;
/// Up to this depth strong branching is always allowed. Below it, it may take this share of the LPs' work, unless
/// the relaxation can return to the parent's basis cheaply.
const FREE_LOOKAHEAD_DEPTH: usize = 4;
const LOOKAHEAD_SHARE: f64 = 0.3;
/// Estimates of the memory of an open node without its basis and cuts, and of each bound that it changes.
pub(super) const NODE_BYTES: usize = 300;
pub(super) const BOUND_BYTES: usize = 24;

impl BranchOrigin {
    /// Applies the branching's bound. False if that leaves the column's range empty.
    pub fn restrict(&self, ranges: &mut NodeBounds) -> bool {
        match self.is_upper {
            true => ranges.restrict(self.branching.column, self.branching.above, f64::INFINITY),
            false => ranges.restrict(self.branching.column, f64::NEG_INFINITY, self.branching.below),
        }
    }
}

/// The node that is being branched on, as it was after its last LP. Strong branching returns to this state.
struct Parent {
    bound: f64,
    depth: usize,
    ranges: NodeBounds,
    point: Vec<f64>,
    warm: Arc<WarmStart>,
    cuts: Vec<Arc<Cut>>,
}

impl Worker<'_> {
    /// The child to dive into comes first.
    pub fn branch(&mut self, node: &Subproblem, cuts: Vec<Arc<Cut>>) -> Result<Vec<Subproblem>> {
        let at = Node::at(self.lp.point()).within(&self.node.lower, &self.node.upper).depth(node.depth);
        let proposals: Vec<Branching> =
            self.handler.branch(at)?.iter().take(2 * MAX_TRIES).copied().collect();
        let Some(&first) = proposals.first() else { return self.branch_blindly(node) };
        let (ranges, point, warm) = (
            self.node.clone(),
            self.lp.point().to_vec(),
            Arc::new(self.lp.warm_start(node.cut_age() + self.lp.extra_cut_age())),
        );
        let parent = Parent { bound: node.bound, depth: node.depth, ranges, point, warm, cuts };
        self.is_lp_current = true;

        let (mut best, mut best_score, mut best_bounds) = (first, 0.0, None);
        let (mut tries, work) = (0, self.lp.effort().work);
        // If the best proposal is a range, strong branching on binaries seldom finds a better one, so it is skipped.
        let needs_trial = |it: &Branching| !it.reliable && (it.is_range() || !first.is_range());
        let may_try = proposals.len() > 1
            && proposals.iter().any(needs_trial)
            && (self.lp.save()
                || node.depth < FREE_LOOKAHEAD_DEPTH
                || self.lookahead_work < LOOKAHEAD_SHARE * work);
        for branching in proposals {
            let (mut gains, mut bounds) = (branching.gains, None);
            if may_try && needs_trial(&branching) && tries < MAX_TRIES {
                tries += 1;
                let tried =
                    [self.try_child(&parent, branching, false)?, self.try_child(&parent, branching, true)?];
                (gains, bounds) =
                    (tried.map(|bound| (bound.min(self.cutoff()) - parent.bound).max(0.0)), Some(tried));
            }
            let is_decisive = bounds.is_some_and(|bounds| bounds[0].max(bounds[1]) >= self.cutoff());
            if is_decisive || branching.score(gains) > best_score {
                (best, best_score, best_bounds) = (branching, branching.score(gains), bounds);
            }
            if is_decisive {
                break;
            }
        }
        self.lookahead_work += self.lp.effort().work - work;

        let mut children = Vec::new();
        self.node.copy(&parent.ranges);
        let changes = self.changes_since(node);
        for is_upper in [false, true] {
            let origin = BranchOrigin {
                branching: best,
                is_upper,
                unrecorded_from: best_bounds.is_none().then_some(parent.bound),
            };
            let bound =
                best_bounds.map_or(parent.bound, |bounds| bounds[usize::from(is_upper)].max(parent.bound));
            if !self.prunes(bound) {
                let fresh = self.cuts_for(&parent, origin)?;
                let bytes = NODE_BYTES
                    + parent.warm.bytes()
                    + BOUND_BYTES * changes.bounds.len()
                    + fresh.iter().map(|cut| cut.bytes()).sum::<usize>();
                let (changes, warm) = (changes.clone(), parent.warm.clone());
                children.push(Subproblem {
                    bound,
                    depth: node.depth + 1,
                    stalls: node.stalls,
                    changes,
                    origin: Some(origin),
                    warm,
                    fresh,
                    bytes,
                });
            }
        }
        let expected = best_bounds.unwrap_or(best.gains);
        if expected[1] <= expected[0] {
            children.reverse();
        }
        Ok(children)
    }

    /// The cuts that a child starts with. If it narrows a range, the parent's point is separated again in the new range,
    /// which gives the steeper secant. Otherwise they are the parent's unused cuts.
    fn cuts_for(&mut self, parent: &Parent, origin: BranchOrigin) -> Result<Vec<Arc<Cut>>> {
        if !origin.branching.is_range() {
            return Ok(parent.cuts.clone());
        }
        origin.restrict(&mut self.node);
        self.lp.set_point(&parent.point);
        let cuts = self.separate(parent.depth + 1);
        self.node.copy(&parent.ranges);
        cuts
    }

    /// Strong branching: a bound on one child, from a few pivots.
    fn try_child(&mut self, parent: &Parent, branching: Branching, is_upper: bool) -> Result<f64> {
        let origin = BranchOrigin { branching, is_upper, unrecorded_from: None };
        let mut bound = f64::INFINITY;
        if branching.is_range() {
            let fresh = self.cuts_for(parent, origin)?;
            if self.is_lp_current && self.lp.restore() {
                self.lp.add(&fresh);
            } else {
                self.lp.load(parent.ranges.bounds(), &parent.warm, &fresh);
                self.is_lp_current = false;
            }
        }
        if origin.restrict(&mut self.node) && self.propagate()? {
            bound = match self.lp.solve(self.node.bounds(), self.cutoff(), Some(TRIAL_PIVOTS)) {
                Solved::Optimal(bound) | Solved::Bound(bound) => bound,
                Solved::Unbounded | Solved::Failed => parent.bound,
            };
            self.check_bound(bound)?;
        }
        self.node.copy(&parent.ranges);
        self.is_lp_current = self.is_lp_current && self.lp.restore();
        if branching.is_range() && !self.is_lp_current {
            self.lp.load(parent.ranges.bounds(), &parent.warm, &[]);
        }
        let gain = bound.min(self.cutoff()) - parent.bound;
        if gain.is_finite() {
            self.handler.record_gain(&branching, is_upper, gain)?;
        }
        Ok(bound)
    }

    /// For a node whose LP failed or has no fractional integer: splits any integer that is not fixed. Once all are fixed,
    /// their completion decides the node.
    pub fn branch_blindly(&mut self, node: &Subproblem) -> Result<Vec<Subproblem>> {
        self.is_lp_current = false;
        let ranges = self.node.bounds();
        let inside = |column: usize| {
            self.lp.point()[column].round().max(ranges.lower[column]).min(ranges.upper[column])
        };
        let free =
            self.problem.integers.iter().filter(|&&column| ranges.lower[column] < ranges.upper[column]);
        // The value furthest from a whole number goes first, however near it is: 10⁻⁷ times a big M can switch a row off.
        let rank = |column: usize| {
            ((self.lp.point()[column] - inside(column)).abs(), inside(column) - ranges.lower[column])
        };
        let furthest =
            free.copied().max_by(|&a, &b| rank(a).partial_cmp(&rank(b)).unwrap_or(Ordering::Equal));
        let Some(column) = self.problem.big_ms.leaking(self.lp.point(), ranges).or(furthest) else {
            // What cannot be proved stays in the reported bound.
            let bound = self.solve_leaf(node.bound)?;
            self.pruned_bound = self.pruned_bound.min(bound);
            return Ok(Vec::new());
        };
        let value = inside(column);
        let below = if self.lp.point()[column] < value - INTEGRALITY { value - 1.0 } else { value };
        let below = below.min(ranges.upper[column] - 1.0).max(ranges.lower[column]);
        let branching = Branching::unrated(column, below);
        let (changes, warm) = (
            self.changes_since(node),
            Arc::new(self.lp.warm_start(node.cut_age() + self.lp.extra_cut_age())),
        );
        let child = |is_upper: bool| Subproblem {
            bound: node.bound,
            depth: node.depth + 1,
            stalls: node.stalls,
            changes: changes.clone(),
            origin: Some(BranchOrigin { branching, is_upper, unrecorded_from: None }),
            warm: warm.clone(),
            fresh: Vec::new(),
            bytes: NODE_BYTES + warm.bytes(),
        };
        Ok(vec![child(value > below), child(value <= below)])
    }
}
