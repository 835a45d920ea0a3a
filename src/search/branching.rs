//! Chooses how to branch, and makes the children. A proposal with no recorded gain is rated by strong branching: a few
//! pivots on each child.

use std::cmp::Ordering;
use std::sync::Arc;

use super::queue::{Subproblem, Unrecorded};
use super::worker::{DEBUG_RANGE_TOLERANCE, Worker, node_at};
use crate::domain::Change;
use crate::error::Result;
use crate::handler::Branching;
use crate::relax::{Cut, Root, Until, WarmStart};
use crate::tolerance::{INTEGRALITY, is_fractional};

/// Strong branching looks at this many proposals at one node, with this many pivots for each child.
const MAX_TRIES: usize = 8;
const TRIAL_PIVOTS: i32 = 100;
/// Up to this depth strong branching is always allowed. Below it, it may take this share of the relaxation's work, unless
/// that can return to the parent's state cheaply.
const FREE_LOOKAHEAD_DEPTH: usize = 4;
const LOOKAHEAD_SHARE: f64 = 0.3;
/// A relaxation's own range is split while its secant can cost the bound more than this share of the node's gap. At an
/// integral point the ranges are all that is left to split, so they are split down to the second share.
const SPLIT_SHARE: f64 = 0.7;
const INTEGRAL_SPLIT_SHARE: f64 = 0.05;
/// The memory of an open node without its warm start, bounds and cuts. As measured, most of it lies unusable between others.
const NODE_BYTES: usize = 1000;

/// One part of a node.
#[derive(Default)]
struct Child {
    bounds: Vec<Change>,
    /// What strong branching has proved.
    bound: Option<f64>,
    unrecorded: Option<Unrecorded>,
    fresh: Vec<Arc<Cut>>,
}

fn side_of(Branching { column, below, above, .. }: Branching, is_upper: bool) -> Change {
    let (lower, upper) = if is_upper { (above, f64::INFINITY) } else { (f64::NEG_INFINITY, below) };
    Change { column, lower, upper }
}

impl Worker<'_> {
    /// Appends the children that are not pruned, in this order.
    fn add_children(
        &mut self,
        node: &Subproblem,
        warm: Arc<WarmStart>,
        parts: [Child; 2],
        children: &mut Vec<Subproblem>,
    ) {
        let changes = self.path.descend();
        let bytes = NODE_BYTES + warm.bytes() + size_of_val(&*changes.bounds);
        for Child { bounds, bound, unrecorded, fresh } in parts {
            let bound = bound.map_or(node.bound, |bound| bound.max(node.bound));
            if !self.prunes(bound) {
                children.push(Subproblem {
                    bound,
                    depth: node.depth + 1,
                    stalls: node.stalls,
                    changes: Some(changes.clone()),
                    branching: bounds,
                    unrecorded,
                    warm: warm.clone(),
                    bytes: bytes + fresh.iter().map(|cut| cut.bytes()).sum::<usize>(),
                    fresh,
                    patience: None,
                });
            }
        }
    }

    fn warm_start(&mut self, node: &Subproblem) -> Arc<WarmStart> {
        Arc::new(self.relaxation.warm_start(self.cut_age(node)))
    }

    /// Splits one of the relaxation's own ranges, if its secant is too weak, and says whether it did. With the `bound` of an
    /// optimal solve, the middle values that cannot beat the incumbent are left out.
    pub fn split_range(
        &mut self,
        node: &Subproblem,
        bound: Option<f64>,
        is_integral: bool,
        children: &mut Vec<Subproblem>,
    ) -> Result<bool> {
        let (roots, share) =
            (self.relaxation.roots(), if is_integral { INTEGRAL_SPLIT_SHARE } else { SPLIT_SHARE });
        let worst =
            Root::worst(roots).filter(|worst| worst.1 > share * self.gap(bound.unwrap_or(node.bound)));
        let violated = roots.iter().position(|root| is_integral && root.is_violated());
        let Some(index) = violated.or(worst.map(|worst| worst.0)) else { return Ok(false) };
        let (root, cutoff, column) = (roots[index], self.cutoff(), self.point.len() + index);
        let mut parts = root.split(bound.map_or(f64::INFINITY, |bound| cutoff - bound));
        if let Some(known) = self.to_keep(cutoff) {
            let root = self.relaxation.roots_at(known.point())[index];
            if !parts.iter().any(|part| part.holds(root, DEBUG_RANGE_TOLERANCE)) {
                known.check_value("the split of a range", cutoff)?;
            }
        }
        if root.value() > 0.5 * (parts[0].high + parts[1].low) {
            parts.reverse();
        }
        let parts = parts.map(|it| Child {
            bounds: vec![Change { column, lower: it.low, upper: it.high }],
            ..Child::default()
        });
        (self.pruned_bound, self.is_loaded) = (self.pruned_bound.min(cutoff), true);
        self.tally.splits += 1;
        let warm = self.warm_start(node);
        self.add_children(node, warm, parts, children);
        Ok(true)
    }

    /// The best ways to cut the point off, best first.
    fn proposals(&mut self, depth: usize) -> Result<Vec<Branching>> {
        if self.relaxation.takes_cuts() {
            let proposals = self.handler.branch(node_at(&self.point, self.path.bounds(), depth))?;
            return Ok(proposals.iter().take(2 * MAX_TRIES).copied().collect());
        }
        let fractional = self.problem.integers.iter().filter(|&&column| is_fractional(self.point[column]));
        let rated = fractional.map(|&column| {
            let (value, below) = (self.point[column], self.point[column].floor());
            // With the cones in the relaxation, the bound rises with the square of the distance that a column is moved.
            let branching =
                self.handler.rate(column, below, [value - below, below + 1.0 - value].map(|it| it * it));
            (branching.score(branching.gains), branching)
        });
        // Strong branching did not pay with these solvers, so one proposal is enough.
        Ok(Vec::from_iter(rated.max_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)))
    }

    /// Branches on a fractional point, and says whether it could. `cuts` are violated by that point and not yet in the LP.
    pub fn branch(
        &mut self,
        node: &Subproblem,
        cuts: Vec<Arc<Cut>>,
        children: &mut Vec<Subproblem>,
    ) -> Result<bool> {
        let proposals = self.proposals(node.depth)?;
        let Some(&first) = proposals.first() else { return Ok(false) };
        let warm = self.warm_start(node);
        self.is_loaded = true;
        self.tally.branchings += 1;

        let (mut best, mut best_score, mut best_bounds) = (first, 0.0, None);
        let (mut tries, work) = (0, self.work());
        // If the best proposal is a range, strong branching on binaries seldom finds a better one, so it is skipped.
        let needs_trial = |it: &Branching| !it.reliable && (it.is_range() || !first.is_range());
        let may_try = proposals.len() > 1
            && proposals.iter().any(needs_trial)
            && (self.relaxation.save()
                || node.depth < FREE_LOOKAHEAD_DEPTH
                || self.lookahead_work < LOOKAHEAD_SHARE * work);
        for branching in proposals {
            let (mut gains, mut bounds) = (branching.gains, None);
            if may_try && needs_trial(&branching) && tries < MAX_TRIES {
                tries += 1;
                let tried = [
                    self.try_child(node, &warm, branching, false)?,
                    self.try_child(node, &warm, branching, true)?,
                ];
                (gains, bounds) =
                    (tried.map(|bound| (bound.min(self.cutoff()) - node.bound).max(0.0)), Some(tried));
            }
            let is_decisive = bounds.is_some_and(|bounds| bounds[0].max(bounds[1]) >= self.cutoff());
            if is_decisive || branching.score(gains) > best_score {
                (best, best_score, best_bounds) = (branching, branching.score(gains), bounds);
            }
            if is_decisive {
                break;
            }
        }
        self.lookahead_work += self.work() - work;

        let expected = best_bounds.unwrap_or(best.gains);
        let mut child = |is_upper: bool| -> Result<Child> {
            let bound = best_bounds.map(|bounds| bounds[usize::from(is_upper)]);
            let needs_secants = best.is_range() && bound.is_none_or(|bound| bound < self.cutoff());
            Ok(Child {
                bounds: vec![side_of(best, is_upper)],
                bound,
                unrecorded: bound.is_none().then_some(Unrecorded {
                    branching: best,
                    is_upper,
                    parent_bound: node.bound,
                }),
                fresh: if needs_secants {
                    self.cuts_within(side_of(best, is_upper), node.depth + 1)?
                } else {
                    cuts.clone()
                },
            })
        };
        let mut parts = [child(false)?, child(true)?];
        if expected[1] <= expected[0] {
            parts.reverse();
        }
        self.add_children(node, warm, parts, children);
        Ok(true)
    }

    /// Separates the node's point again in a narrower range, which gives the steeper secant.
    fn cuts_within(&mut self, range: Change, depth: usize) -> Result<Vec<Arc<Cut>>> {
        let mark = self.path.domain.mark();
        self.path.restrict(&[range]);
        let cuts = self.separate(depth);
        self.path.domain.backtrack(mark);
        cuts
    }

    /// Strong branching: a bound on one child, from a few pivots.
    fn try_child(
        &mut self,
        node: &Subproblem,
        warm: &WarmStart,
        branching: Branching,
        is_upper: bool,
    ) -> Result<f64> {
        let (side, mark, mut bound) = (side_of(branching, is_upper), self.path.domain.mark(), f64::INFINITY);
        if branching.is_range() {
            let fresh = self.cuts_within(side, node.depth + 1)?;
            if self.is_loaded && self.relaxation.restore() {
                self.relaxation.add(&fresh);
            } else {
                self.relaxation.load(self.path.bounds(), warm, &fresh);
                self.is_loaded = false;
            }
        }
        if self.path.restrict(&[side]) && self.propagate()? {
            bound = self
                .relaxation
                .solve(self.path.bounds(), self.best.level.cutoff, Until::Pivots(TRIAL_PIVOTS))
                .bound();
            self.check_bound(bound)?;
            bound = if bound == f64::NEG_INFINITY { node.bound } else { bound };
        }
        self.path.domain.backtrack(mark);
        self.is_loaded = self.is_loaded && self.relaxation.restore();
        if branching.is_range() && !self.is_loaded {
            self.relaxation.load(self.path.bounds(), warm, &[]);
        }
        let gain = bound.min(self.cutoff()) - node.bound;
        if gain.is_finite() {
            self.handler.record_gain(&branching, is_upper, gain)?;
        }
        Ok(bound)
    }

    /// For a node whose relaxation failed or has no fractional integer: splits any integer that is not fixed. Once all are
    /// fixed, their completion decides the node.
    pub fn branch_blindly(&mut self, node: &Subproblem, children: &mut Vec<Subproblem>) -> Result<()> {
        let (ranges, point) = (self.path.bounds(), &self.point);
        let inside =
            |column: usize| point[column].round().max(ranges.lower[column]).min(ranges.upper[column]);
        let free =
            self.problem.integers.iter().filter(|&&column| ranges.lower[column] < ranges.upper[column]);
        // The value furthest from a whole number goes first, however near it is: 10⁻⁷ times a big M can switch a row off.
        let rank =
            |column: usize| ((point[column] - inside(column)).abs(), inside(column) - ranges.lower[column]);
        let furthest =
            free.copied().max_by(|&a, &b| rank(a).partial_cmp(&rank(b)).unwrap_or(Ordering::Equal));
        let Some(column) = self.problem.big_ms.leaking(point, ranges).or(furthest) else {
            // What cannot be proved stays in the reported bound.
            let bound = self.solve_leaf(node.bound)?;
            self.pruned_bound = self.pruned_bound.min(bound);
            return Ok(());
        };
        let value = inside(column);
        let below = if point[column] < value - INTEGRALITY { value - 1.0 } else { value };
        let below = below.min(ranges.upper[column] - 1.0).max(ranges.lower[column]);
        let child = |is_upper| Child {
            bounds: vec![side_of(Branching::unrated(column, below), is_upper)],
            ..Child::default()
        };
        let warm = self.warm_start(node);
        self.add_children(node, warm, [child(value > below), child(value <= below)], children);
        Ok(())
    }
}
