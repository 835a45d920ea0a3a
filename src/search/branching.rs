//! Chooses among the handler's proposals, trying those that it has no record of, and makes the children.

use std::cmp::Ordering;
use std::sync::Arc;

use super::bounds::NodeBounds;
use super::queue::{BranchOrigin, Subproblem};
use super::worker::Worker;
use crate::error::Result;
use crate::handler::{Branching, Node};
use crate::primal::Completion;
use crate::relax::{Cut, Solved, WarmStart};

/// Proposals that are tried at one node, and pivots that a try may take.
const MAX_TRIES: usize = 8;
const TRIAL_PIVOTS: i32 = 100;
/// Idle nodes in a row.
const STALLED_FROM: u8 = 2;
/// A few such turns mend a record; many would waste the search where the record is right.
const FREE_RESCUES: u64 = 16;
const SOLVES_PER_RESCUE: u64 = 500;
/// The share of the work that tries get once the tree is under way.
const LOOKAHEAD_SHARE: f64 = 0.3;

impl BranchOrigin {
    /// False if nothing is left.
    pub fn restrict(&self, ranges: &mut NodeBounds) -> bool {
        match self.is_upper {
            true => ranges.restrict(self.branching.column, self.branching.above, f64::INFINITY),
            false => ranges.restrict(self.branching.column, f64::NEG_INFINITY, self.branching.below),
        }
    }
}

/// The node as it was when its rounds ended.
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
        let all = self.handler.branch(at)?;
        // A range's first split can gain nothing and spoil its record. It gets its turn when binaries gain nothing.
        let is_stalled =
            node.idle >= STALLED_FROM && node.origin.is_some_and(|origin| !origin.branching.is_range());
        let is_due = is_stalled && self.rescues < FREE_RESCUES + self.lp.effort().solves / SOLVES_PER_RESCUE;
        let rescue = all.iter().find(|branching| is_due && branching.is_range());
        self.rescues += u64::from(rescue.is_some());
        let proposals: Vec<Branching> =
            rescue.map_or_else(|| all.iter().take(2 * MAX_TRIES).copied().collect(), |&range| vec![range]);
        let Some(&first) = proposals.first() else { return self.branch_blindly(node) };
        let (ranges, point, warm) =
            (self.node.clone(), self.lp.point().to_vec(), Arc::new(self.lp.warm_start(node.cut_age())));
        let parent = Parent { bound: node.bound, depth: node.depth, ranges, point, warm, cuts };
        self.is_lp_current = true;

        let (mut best, mut best_score, mut best_bounds) = (first, 0.0, None);
        let (mut tries, work) = (0, self.lp.effort().work);
        let may_try = proposals.len() > 1 && (node.depth < 4 || self.lookahead_work < LOOKAHEAD_SHARE * work);
        for branching in proposals {
            let (mut gains, mut bounds) = (branching.gains, None);
            // While a range leads, trying binaries costs more than it finds.
            let is_rival = branching.is_range() || !first.is_range();
            if !branching.reliable && may_try && is_rival && tries < MAX_TRIES {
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
                let bytes = 300
                    + parent.warm.bytes()
                    + 24 * changes.bounds.len()
                    + fresh.iter().map(|cut| cut.bytes()).sum::<usize>();
                let (changes, warm) = (changes.clone(), parent.warm.clone());
                children.push(Subproblem {
                    bound,
                    depth: node.depth + 1,
                    idle: node.idle,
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

    /// A narrower range has cuts of its own at the parent's point.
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

    /// A bound on a child from a few pivots.
    fn try_child(&mut self, parent: &Parent, branching: Branching, is_upper: bool) -> Result<f64> {
        let origin = BranchOrigin { branching, is_upper, unrecorded_from: None };
        let mut bound = f64::INFINITY;
        if branching.is_range() {
            let fresh = self.cuts_for(parent, origin)?;
            self.lp.load(parent.ranges.bounds(), &parent.warm, &fresh);
        }
        if origin.restrict(&mut self.node) && self.propagate()? {
            bound = match self.lp.solve(self.node.bounds(), self.cutoff(), Some(TRIAL_PIVOTS)) {
                Solved::Optimal(bound) | Solved::Bound(bound) => bound,
                Solved::Unbounded | Solved::Failed => parent.bound,
            };
            self.check_bound(bound)?;
        }
        self.node.copy(&parent.ranges);
        if branching.is_range() {
            self.lp.load(parent.ranges.bounds(), &parent.warm, &[]);
        }
        self.is_lp_current = false;
        let gain = bound.min(self.cutoff()) - parent.bound;
        if gain.is_finite() {
            self.handler.record_gain(&branching, is_upper, gain)?;
        }
        Ok(bound)
    }

    /// Without a usable point: splits any integer, and with all of them fixed asks for the convex problem's answer.
    pub fn branch_blindly(&mut self, node: &Subproblem) -> Result<Vec<Subproblem>> {
        self.is_lp_current = false;
        let ranges = self.node.bounds();
        let inside = |column: usize| {
            self.lp.point()[column].round().max(ranges.lower[column]).min(ranges.upper[column])
        };
        let free =
            self.problem.integers.iter().filter(|&&column| ranges.lower[column] < ranges.upper[column]);
        // A value within the tolerance of an integer can still be what holds a big M open.
        let rank = |column: usize| {
            ((self.lp.point()[column] - inside(column)).abs(), inside(column) - ranges.lower[column])
        };
        let Some(&column) = free.max_by(|&&a, &&b| rank(a).partial_cmp(&rank(b)).unwrap_or(Ordering::Equal))
        else {
            let point: Vec<f64> =
                ranges.lower.iter().map(|&lower| if lower.is_finite() { lower } else { 0.0 }).collect();
            match self.handler.complete(&point)? {
                Completion::Solution(solution) if self.offer(&solution) => {}
                Completion::Infeasible => {}
                _ => {
                    (self.pruned_bound, self.undecided_bound) =
                        (self.pruned_bound.min(node.bound), self.undecided_bound.min(node.bound))
                }
            }
            return Ok(Vec::new());
        };
        let value = inside(column);
        let below = value.min(ranges.upper[column] - 1.0);
        let branching = Branching::unrated(column, below);
        let (changes, warm) = (self.changes_since(node), Arc::new(self.lp.warm_start(node.cut_age())));
        let child = |is_upper: bool| Subproblem {
            bound: node.bound,
            depth: node.depth + 1,
            idle: node.idle,
            changes: changes.clone(),
            origin: Some(BranchOrigin { branching, is_upper, unrecorded_from: None }),
            warm: warm.clone(),
            fresh: Vec::new(),
            bytes: 300 + warm.bytes(),
        };
        Ok(vec![child(value > below), child(value <= below)])
    }
}
