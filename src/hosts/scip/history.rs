//! What the handler remembers of SCIP's nodes, since SCIP attaches no data of ours to them.

use rustc_hash::FxHashMap;

use crate::handler::Branching;

/// Once this many parents are remembered, all are forgotten. Their children then merely record no gain.
const MAX_PARENTS: usize = 20_000;
/// Most nodes need no more rounds of cuts at their integral points than this.
const QUICK_ROUNDS: usize = 5;
/// From this round on, an LP that returns the same point twice shows that the cuts have no effect.
const SUSPECT_ROUNDS: usize = 200;
/// After this many rounds in a row that do not raise the node's bound, the cuts are taken to cycle.
const IDLE_ROUNDS: usize = 10_000;

/// A node that was branched on.
pub(super) struct Parent {
    /// Its LP's value.
    pub value: f64,
    pub stalls: u8,
    /// What the handler proposed there. SCIP may have chosen any of them, or none.
    pub proposals: Vec<Branching>,
}

#[derive(Default)]
pub(super) struct History {
    /// By SCIP's number of the node.
    pub parents: FxHashMap<i64, Parent>,
    /// The number of the current node, how many of its LPs the handler has seen, and its count of stalls.
    pub node: i64,
    pub lps: usize,
    pub stalls: u8,
    /// Until the current node's gain is recorded: its branching, whether it is the upper child, and the parent's value.
    pub pending: Option<(Branching, bool, f64)>,
    pub enforcement: Enforcement,
    /// The value of the best solution of ours that SCIP took, before it was moved inside the cones for that.
    pub taken: Option<f64>,
}

impl History {
    /// Remembers the current node, which is about to be branched on.
    pub fn add_parent(&mut self, value: f64, proposals: Vec<Branching>) {
        if self.parents.len() >= MAX_PARENTS {
            self.parents.clear();
        }
        self.parents.insert(self.node, Parent { value, stalls: self.stalls, proposals });
    }
}

/// The rounds of cuts at the integral points of the current node.
#[derive(Default)]
pub(super) struct Enforcement {
    rounds: usize,
    /// The highest value of the LP, and the round that reached it.
    best: (f64, usize),
    last_point: Vec<f64>,
}

impl Enforcement {
    pub fn is_long(&self) -> bool {
        self.rounds > QUICK_ROUNDS
    }

    /// Counts a round, and says whether the cuts before it have had any effect.
    pub fn advance(&mut self, value: f64, point: &[f64]) -> bool {
        self.rounds += 1;
        if self.rounds == 1 || value > self.best.0 {
            self.best = (value, self.rounds);
        }
        let has_moved = self.rounds < SUSPECT_ROUNDS || self.last_point != point;
        point.clone_into(&mut self.last_point);
        has_moved && self.rounds - self.best.1 < IDLE_ROUNDS
    }
}
