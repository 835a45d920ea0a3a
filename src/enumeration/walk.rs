//! The depth-first search over a knapsack's items. All values are gains.
//!
//! The range of the tightest constraint's root is cut into pieces. On each, the root's secant makes that constraint a linear knapsack,
//! which orders the items and bounds the search. Each solution is in some piece.

use super::knapsack::{Constraint, Knapsack};
use crate::tolerance::{CANCELLATION, SUBPROBLEM};

/// More pieces give closer secants, and each costs a sort. There is one for this many items, within these limits.
const ITEMS_PER_PIECE: usize = 5;
const PIECES: (usize, usize) = (4, 16);

/// An item in the order of one piece. The sums are of those before it.
#[derive(Clone, Copy, Default)]
struct Place {
    item: usize,
    weight: f64,
    gain: f64,
    /// Its positive gain for a unit of weight.
    rate: f64,
    weights: f64,
    gains: f64,
    /// Of it and those after it.
    lightest: f64,
}

pub(super) struct Walk<'a> {
    knapsack: &'a Knapsack,
    /// The relative and the absolute gap.
    gaps: (f64, f64),
    /// Each constraint's room counts on all open items with a negative mean.
    constraints: Vec<Constraint>,
    trail: Vec<(usize, f64, f64)>,
    /// With one more at the end, for the totals.
    places: Vec<Place>,
    taken: Vec<usize>,
    /// A bound's margin for rounding.
    margin: f64,
    /// The best gain or the cutoff, and the bound that a node needs.
    levels: (f64, f64),
    steps_left: i64,
    pub best: Option<Vec<usize>>,
    pub nodes: u64,
    /// The largest bound of a piece, and of all that was left out.
    pub root: f64,
    pub pruned: f64,
}

impl<'a> Walk<'a> {
    pub fn new(knapsack: &'a Knapsack, gaps: (f64, f64), cutoff: Option<f64>) -> Self {
        let (items, mut constraints) = (&knapsack.items, knapsack.constraints.clone());
        let entries = items.iter().flat_map(|item| knapsack.entries_of(item));
        entries.for_each(|entry| constraints[entry.constraint].room -= entry.mean.min(0.0));
        let place =
            |item: usize| Place { item, gain: items.get(item).map_or(0.0, |it| it.gain), ..Place::default() };
        let mut this = Self {
            knapsack,
            gaps,
            constraints,
            trail: Vec::with_capacity(2 * items.len()),
            margin: 4.0
                * CANCELLATION
                * items.iter().fold(knapsack.base.abs(), |sum, it| sum + it.gain.max(0.0)),
            places: (0..=items.len()).map(place).collect(),
            taken: Vec::with_capacity(items.len()),
            levels: (f64::NEG_INFINITY, f64::NEG_INFINITY),
            steps_left: 0,
            best: None,
            nodes: 1,
            root: f64::NEG_INFINITY,
            pruned: f64::NEG_INFINITY,
        };
        cutoff.into_iter().for_each(|cutoff| this.raise_to(cutoff));
        this
    }

    fn raise_to(&mut self, gain: f64) {
        let relative = (1.0 - 1.0 / (1.0 + self.gaps.0) - f64::EPSILON).max(0.5 * SUBPROBLEM);
        self.levels = (gain, gain + (relative * gain.abs()).max(self.gaps.1));
    }

    /// False if that takes more steps than this, or meets a point that only the tolerances can judge.
    pub fn run(&mut self, most_steps: i64) -> bool {
        self.steps_left = most_steps;
        let (Knapsack { items, base, tightest, .. }, count) = (self.knapsack, self.knapsack.items.len());
        if !self.constraints.iter().all(|it| it.may_hold(1)) {
            return true;
        }
        let (low, high) = (self.constraints[tightest.constraint].variance.sqrt(), tightest.largest_root);
        let pieces = if high > low { (count / ITEMS_PER_PIECE).clamp(PIECES.0, PIECES.1) } else { 1 };
        let end = |piece: usize| {
            if piece == pieces { high.max(low) } else { low + (high - low) * piece as f64 / pieces as f64 }
        };
        self.consider(*base)
            && (0..pieces).rev().all(|piece| {
                let (slope, capacity) =
                    self.knapsack.constraints[tightest.constraint].linearised(end(piece), end(piece + 1));
                let mut steepest = 0.0_f64;
                for place in &mut self.places[..count] {
                    place.weight = items[place.item].mean + slope * items[place.item].variance;
                    place.rate =
                        if place.gain > 0.0 { (place.gain / place.weight).min(f64::MAX) } else { 0.0 };
                    steepest = steepest.max(place.rate);
                }
                if capacity < 0.0
                    || (steepest < f64::MAX && self.prunes(base + steepest * capacity + self.margin))
                {
                    return true;
                }
                self.sort();
                self.root = self.root.max(self.bound(0, capacity, *base, &mut 0));
                self.visit(0, capacity, *base, 0)
            })
    }

    fn sort(&mut self) {
        let count = self.places.len() - 1;
        // The last piece's order is nearly right, which a stable sort gains from.
        self.places[..count].sort_by(|a, b| b.rate.total_cmp(&a.rate));
        self.places[count].lightest = f64::INFINITY;
        (self.places[0].weights, self.places[0].gains) = (0.0, 0.0);
        for at in 0..count {
            let (Place { weights, weight, gains, gain, .. }, back) = (self.places[at], count - 1 - at);
            (self.places[at + 1].weights, self.places[at + 1].gains) =
                (weights + weight, gains + gain.max(0.0));
            self.places[back].lightest = self.places[back].weight.min(self.places[back + 1].lightest);
        }
    }

    #[inline(always)]
    fn prunes(&mut self, bound: f64) -> bool {
        if bound <= self.levels.1 && bound > self.pruned {
            self.pruned = bound;
        }
        bound <= self.levels.1
    }

    /// The fractional knapsack of the items from `first` on. `critical` is moved to the first that does not fit.
    #[inline(always)]
    fn bound(&self, first: usize, capacity: f64, gain: f64, critical: &mut usize) -> f64 {
        let (places, reach) = (&self.places, self.places[first].weights + capacity);
        *critical = first.max(*critical);
        while places.get(*critical + 1).is_some_and(|next| next.weights <= reach) {
            *critical += 1;
        }
        let last = &places[*critical];
        gain + last.gains - places[first].gains + last.rate * (reach - last.weights) + self.margin
    }

    /// Tries each item from `first` on as the next one to take.
    fn visit(&mut self, first: usize, capacity: f64, gain: f64, mut critical: usize) -> bool {
        self.nodes += 1;
        let (mark, mut at) = (self.trail.len(), first);
        while self.places[at].lightest <= capacity {
            let Place { item, weight, gain: own, .. } = self.places[at];
            if weight <= capacity {
                let (bound, before) = (self.bound(at, capacity, gain, &mut critical), self.trail.len());
                if self.prunes(bound) {
                    break;
                }
                if self.decide(item, true) {
                    self.taken.push(item);
                    let (rest, gain) = (capacity - weight, gain + own);
                    let has_more = self.places[at + 1].lightest <= rest;
                    if !self.consider(gain)
                        || self.steps_left < 0
                        || (has_more && !self.visit(at + 1, rest, gain, critical))
                    {
                        return false;
                    }
                    self.taken.pop();
                }
                self.undo(before);
            }
            if self.knapsack.items[item].is_helpful && !self.decide(item, false) {
                break;
            }
            at += 1;
        }
        self.steps_left -= (1 + at - first) as i64;
        self.undo(mark);
        true
    }

    /// Says whether all constraints may still hold.
    #[inline(always)]
    fn decide(&mut self, item: usize, is_taken: bool) -> bool {
        self.knapsack.entries_of(&self.knapsack.items[item]).iter().all(|entry| {
            let own = &mut self.constraints[entry.constraint];
            self.trail.push((entry.constraint, own.room, own.variance));
            own.room -= if is_taken { entry.mean } else { -entry.mean }.max(0.0);
            own.variance += if is_taken { entry.variance } else { 0.0 };
            own.may_hold(1)
        })
    }

    #[inline(always)]
    fn undo(&mut self, mark: usize) {
        while self.trail.len() > mark
            && let Some((constraint, room, variance)) = self.trail.pop()
        {
            (self.constraints[constraint].room, self.constraints[constraint].variance) = (room, variance);
        }
    }

    /// Takes the items so far for the best solution, if they are one. False if only the tolerances can tell.
    #[inline(always)]
    fn consider(&mut self, gain: f64) -> bool {
        if gain <= self.levels.0 || (self.best.is_none() && self.prunes(gain)) {
            return true;
        }
        let mut constraints = self.knapsack.constraints.clone();
        for entry in self.taken.iter().flat_map(|&item| self.knapsack.entries_of(&self.knapsack.items[item]))
        {
            constraints[entry.constraint].room -= entry.mean;
            constraints[entry.constraint].variance += entry.variance;
        }
        self.steps_left -= constraints.len() as i64;
        if constraints.iter().all(|it| it.may_hold(0)) {
            self.best.get_or_insert_default().clone_from(&self.taken);
            self.raise_to(gain);
            return true;
        }
        !constraints.iter().all(|it| it.may_hold(1))
    }

    /// No solution gains more.
    pub fn proven(&self) -> f64 {
        self.pruned.max(self.levels.0)
    }
}
