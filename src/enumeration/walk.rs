//! The depth-first search over a knapsack's items. All values are gains.

use super::knapsack::{Constraint, Knapsack};
use crate::tolerance::{CANCELLATION, SUBPROBLEM};

pub(super) struct Walk<'a> {
    knapsack: &'a Knapsack,
    /// The relative and the absolute gap.
    gaps: (f64, f64),
    /// Each constraint's room counts on all open items with a negative mean.
    constraints: Vec<Constraint>,
    trail: Vec<(usize, f64, f64)>,
    /// The weights and the positive gains of the items before each.
    sums: Vec<(f64, f64)>,
    taken: Vec<bool>,
    /// A bound's margin for rounding.
    margin: f64,
    /// Only a larger gain is wanted, and a node needs a bound above the second.
    levels: (f64, f64),
    most_nodes: u64,
    pub best: Option<Vec<bool>>,
    pub nodes: u64,
    /// The bound of the root, and the largest of the pruned nodes.
    pub root: f64,
    pub pruned: f64,
}

impl<'a> Walk<'a> {
    pub fn new(knapsack: &'a Knapsack, gaps: (f64, f64), cutoff: Option<f64>) -> Self {
        let (items, mut constraints) = (&knapsack.items, knapsack.constraints.clone());
        let entries = items.iter().flat_map(|item| &knapsack.entries[item.column]);
        entries.for_each(|entry| constraints[entry.constraint].room -= entry.mean.min(0.0));
        let mut sums = vec![(0.0, 0.0)];
        items
            .iter()
            .enumerate()
            .for_each(|(at, it)| sums.push((sums[at].0 + it.weight, sums[at].1 + it.gain.max(0.0))));
        let mut this = Self {
            knapsack,
            gaps,
            constraints,
            trail: Vec::with_capacity(2 * items.len()),
            margin: 4.0 * CANCELLATION * (sums[items.len()].1 + knapsack.base.abs()),
            sums,
            taken: vec![false; items.len()],
            levels: (f64::NEG_INFINITY, f64::NEG_INFINITY),
            most_nodes: 0,
            best: None,
            nodes: 0,
            root: f64::NEG_INFINITY,
            pruned: f64::NEG_INFINITY,
        };
        cutoff.into_iter().for_each(|cutoff| this.raise_to(cutoff));
        this
    }

    fn raise_to(&mut self, gain: f64) {
        let relative = (self.gaps.0 / (1.0 + self.gaps.0)).min(1.0).max(0.5 * SUBPROBLEM);
        self.levels = (gain, gain + (relative * gain.abs()).max(self.gaps.1));
    }

    /// False if that takes more nodes than this, or meets a point that only the tolerances can judge.
    pub fn run(&mut self, most_nodes: u64) -> bool {
        self.most_nodes = most_nodes;
        let (capacity, base) = (self.knapsack.capacity, self.knapsack.base);
        self.root = self.bound(0, capacity, base, &mut 0);
        !self.constraints.iter().all(|it| may_hold(it, 1)) || self.visit(0, capacity, base, 0)
    }

    /// The fractional knapsack of the items from `first` on. `critical` is moved to the first that does not fit.
    #[inline(always)]
    fn bound(&self, first: usize, capacity: f64, gain: f64, critical: &mut usize) -> f64 {
        let (sums, items) = (&self.sums, &self.knapsack.items);
        let reach = sums[first].0 + capacity;
        *critical = first.max(*critical);
        while *critical < items.len() && sums[*critical + 1].0 <= reach {
            *critical += 1;
        }
        let part = items
            .get(*critical)
            .map_or(0.0, |it| it.gain.max(0.0) * ((reach - sums[*critical].0) / it.weight).max(0.0).min(1.0));
        gain + sums[*critical].1 - sums[first].1 + part + self.margin
    }

    fn visit(&mut self, at: usize, capacity: f64, gain: f64, mut critical: usize) -> bool {
        self.nodes += 1;
        let Some(&item) = self.knapsack.items.get(at) else { return self.reach_leaf(gain) };
        let bound = self.bound(at, capacity, gain, &mut critical);
        if bound <= self.levels.1 {
            self.pruned = self.pruned.max(bound);
            return true;
        }
        for is_taken in [item.gain > 0.0, item.gain <= 0.0] {
            if self.nodes > self.most_nodes {
                return false;
            }
            if is_taken && item.weight > capacity {
                continue;
            }
            let (mark, mut fits) = (self.trail.len(), true);
            for entry in self.knapsack.entries[item.column].iter().filter(|it| is_taken || it.mean < 0.0) {
                let own = &mut self.constraints[entry.constraint];
                self.trail.push((entry.constraint, own.room, own.variance));
                own.room -= if is_taken { entry.mean.max(0.0) } else { -entry.mean };
                own.variance += if is_taken { entry.variance } else { 0.0 };
                fits &= may_hold(own, 1);
            }
            self.taken[at] = is_taken;
            let share = f64::from(is_taken);
            if fits && !self.visit(at + 1, capacity - share * item.weight, gain + share * item.gain, critical)
            {
                return false;
            }
            for (constraint, room, variance) in self.trail.drain(mark..) {
                (self.constraints[constraint].room, self.constraints[constraint].variance) = (room, variance);
            }
        }
        true
    }

    fn reach_leaf(&mut self, gain: f64) -> bool {
        self.pruned = self.pruned.max(gain + self.margin);
        if gain <= self.levels.0 || (self.best.is_none() && gain <= self.levels.1) {
            return true;
        }
        let holds = self.constraints.iter().all(|it| may_hold(it, 0));
        if holds {
            self.best.get_or_insert_default().clone_from(&self.taken);
            self.raise_to(gain);
        }
        holds
    }
}

/// Within the first or the second of its tolerances.
#[inline(always)]
fn may_hold(constraint: &Constraint, tolerance: usize) -> bool {
    let room = constraint.room + constraint.tolerances[tolerance];
    room >= 0.0 && constraint.variance <= room * room
}
