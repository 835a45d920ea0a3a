//! The search policy that all hosts share: when to stop cutting, to run heuristics, to try a range, and to close a node.
//!
//! All values here are those of the objective as one to minimise.

/// At the root node of a model without ranges, cuts are all that there is. Rounds go on until the later half of them,
/// and at least this many, have closed less than this share of the gap.
const ROOT_WINDOW: usize = 10;
const ROOT_SHARE: f64 = 0.002;
/// Branching on a range soon gains more than the root's dense cuts, so with ranges the root ends much earlier.
const RANGED_ROOT_WINDOW: usize = 3;
const RANGED_ROOT_SHARE: f64 = 0.1;
const MAX_ROOT_ROUNDS: usize = 5000;
/// In simplex iterations: about ten seconds.
const MAX_ROOT_ITERATIONS: f64 = 1e9 / WORK_PER_ITERATION;
/// Below the root, rounds go on while each closes this share of the node's gap, up to this many rounds.
const NODE_SHARE: f64 = 0.3;
const MAX_NODE_ROUNDS: usize = 20;
/// At an integral point branching has nothing to split, so it is only advised after each this many rounds.
const INTEGRAL_ROUNDS: usize = 60;
/// Without an incumbent, the gap is guessed as these shares of the bound: at the root at least the first, below it the second.
const LEAST_ROOT_GAP: f64 = 1e-3;
const GUESSED_NODE_GAP: f64 = 0.01;

/// A node stalls if it closes less than this share of its parent's gap. Cuts are then what is missing, so each stall in
/// a row earns the children one more round, up to this many.
const STALL_BELOW: f64 = 0.05;
const MAX_STALLS: u8 = 8;
/// The share where only tangents cut the points off. They are sparse and converge in a few rounds, so more nodes get them.
const TANGENT_STALL_BELOW: f64 = 0.3;
/// After this many stalls from branching on integers, a range is tried whatever its recorded gains say: its first split
/// often gains nothing, and would keep it from being chosen ever again.
const STALLS_FOR_RANGE: u8 = 2;
/// Such tries are limited to this many, and one more for each this many LPs, in case the recorded gains are right.
const FIRST_RANGE_TRIES: u64 = 16;
const LPS_PER_RANGE_TRY: u64 = 500;

/// What one simplex iteration is taken to cost, in nonzeros visited.
pub(crate) const WORK_PER_ITERATION: f64 = 3000.0;
/// Below the root, calls of the heuristics that find nothing may take this share of the LPs' work.
const HEURISTIC_SHARE: f64 = 0.05;

/// What to do at the point of an LP.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Advice {
    /// Another LP with new cuts is worth more than branching now.
    pub separate: bool,
    /// Call [`improve`](crate::Handler::improve).
    pub improve: bool,
    /// Call [`complete`](crate::Handler::complete): the point is integral, and its integers are not the last ones completed.
    pub complete: bool,
    /// To be passed to [`enter_node`](crate::Handler::enter_node) for each child. The last advice at a node counts.
    pub stalls: u8,
}

/// What to do with a node whose LP's point is integral, once cuts no longer help.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Settlement {
    /// The incumbent is as good as the node's bound, within the tolerance.
    Close,
    /// If the point passes [`check`](crate::Handler::check), it is a solution and closes the node. If not, branch.
    Offer,
    /// Branch on an integer that is not fixed yet. The point is clearly better than the best solution with its integers,
    /// so it can satisfy the cones only by their tolerance.
    Branch,
}

/// What the host reports of an LP.
#[derive(Debug, Clone, Copy)]
pub(super) struct SolvedLp {
    pub bound: f64,
    /// Infinite without an incumbent.
    pub cutoff: f64,
    /// Of all of the host's LPs so far.
    pub iterations: f64,
    pub is_root_node: bool,
    pub is_integral: bool,
}

/// How the current node came from its parent.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Parent {
    pub bound: f64,
    /// None if the column is not known.
    pub branched_on_integer: Option<bool>,
    pub stalls: u8,
}

/// At a node whose parent had the bound 10 and no stall, with the cutoff 20: a first LP at 14 closes 40% of the gap,
/// so cuts are advised. A second at 15 closes a sixth of what was left, so branching is.
#[derive(Debug, Clone, Default)]
pub(super) struct Policy {
    has_ranges: bool,
    parent: Parent,
    /// The best bound after each LP of the current node.
    bounds: Vec<f64>,
    /// For the children of the current node.
    stalls: u8,
    has_root_stalled: bool,
    lps: u64,
    range_tries: u64,
    /// The work of those calls of the heuristics that found nothing.
    pub wasted_work: f64,
    /// Whether all cuts so far were tangents or secants, as where no binaries are left under the roots.
    pub needs_only_tangents: bool,
}

impl Policy {
    pub fn new(has_ranges: bool) -> Self {
        let parent = Parent { bound: f64::NEG_INFINITY, branched_on_integer: None, stalls: 0 };
        Self { has_ranges, parent, needs_only_tangents: true, ..Self::default() }
    }

    pub fn enter_node(&mut self, parent: Parent) {
        self.bounds.clear();
        (self.parent, self.stalls) = (parent, parent.stalls);
    }

    /// The advice, with `complete` set for every integral point.
    pub fn advise(&mut self, lp: SolvedLp) -> Advice {
        let previous = self.bounds.last().copied().unwrap_or(self.parent.bound);
        self.bounds.push(lp.bound.max(previous));
        self.lps += 1;
        let rounds = self.bounds.len();
        let goes_on_if_integral = lp.is_integral && !rounds.is_multiple_of(INTEGRAL_ROUNDS);
        if lp.is_root_node {
            let has_stalled = self.is_root_stalled(lp);
            let is_first_stall = has_stalled && !std::mem::replace(&mut self.has_root_stalled, true);
            return Advice {
                separate: !has_stalled || goes_on_if_integral,
                improve: rounds.is_power_of_two() || is_first_stall,
                complete: lp.is_integral,
                stalls: 0,
            };
        }
        let gap_above = |bound: f64| {
            if lp.cutoff.is_finite() { lp.cutoff - bound } else { GUESSED_NODE_GAP * bound.abs() }
        };
        let Parent { bound: inherited, branched_on_integer, stalls } = self.parent;
        let stall_below = if self.needs_only_tangents { TANGENT_STALL_BELOW } else { STALL_BELOW };
        let is_stall = branched_on_integer.is_some()
            && self.bounds[rounds - 1] - inherited < stall_below * gap_above(inherited);
        self.stalls = if is_stall { stalls.saturating_add(1).min(MAX_STALLS) } else { stalls / 2 };
        let has_paid =
            previous == f64::NEG_INFINITY || lp.bound - previous >= NODE_SHARE * gap_above(previous);
        let goes_on_if_fractional = (has_paid || rounds <= stalls.into()) && rounds <= MAX_NODE_ROUNDS;
        let is_affordable = self.wasted_work < HEURISTIC_SHARE * WORK_PER_ITERATION * lp.iterations;
        Advice {
            separate: if lp.is_integral { goes_on_if_integral } else { goes_on_if_fractional },
            improve: !lp.is_integral && rounds == 1 && is_affordable,
            complete: lp.is_integral,
            stalls: self.stalls,
        }
    }

    fn is_root_stalled(&self, lp: SolvedLp) -> bool {
        let (rounds, bound) = (self.bounds.len(), self.bounds[self.bounds.len() - 1]);
        let (window, share) = match self.has_ranges {
            true => (RANGED_ROOT_WINDOW, RANGED_ROOT_SHARE),
            false => (ROOT_WINDOW.max(rounds / 2), ROOT_SHARE),
        };
        let gap = match lp.cutoff.is_finite() {
            true => lp.cutoff - lp.bound,
            false => (lp.bound - self.bounds[0]).max(LEAST_ROOT_GAP * lp.bound.abs()),
        };
        rounds >= MAX_ROOT_ROUNDS
            || lp.iterations > MAX_ROOT_ITERATIONS
            || (rounds > window && bound - self.bounds[rounds - 1 - window] <= share * gap)
    }

    /// Whether the current node should branch on a range although an integer ranks higher. A yes counts as one try.
    pub fn takes_range_try(&mut self) -> bool {
        let is_due = self.stalls >= STALLS_FOR_RANGE
            && self.parent.branched_on_integer == Some(true)
            && self.range_tries < FIRST_RANGE_TRIES + self.lps / LPS_PER_RANGE_TRY;
        self.range_tries += u64::from(is_due);
        is_due
    }
}
