//! An assignment of items to bins, and its descent by shifting one item or exchanging two.

use super::packing::{Packing, Place};
use crate::primal::{Evaluator, Sums};

/// A move must gain this share of the costs that it changes, so that rounding errors cannot make the descent cycle.
const LEAST_RELATIVE_GAIN: f64 = 1e-9;
/// The work of pricing one constraint in one mode, in nonzeros visited.
const WORK_PER_PRICE: usize = 2;

/// A bin's cost in its best mode, with its weighted violation and without the costs of the items' own columns.
#[derive(Clone, Copy, Default)]
struct Price {
    value: f64,
    is_violated: bool,
    mode: usize,
}

#[derive(Clone)]
struct Content {
    /// What the items add to each of the bin's constraints.
    load: Vec<Sums>,
    /// For each mode, how many of the items rule it out.
    exclusions: Vec<u32>,
    price: Price,
    /// The cost of a unit of violation.
    weight: f64,
    rule: Rule,
    /// The value of `Assignment::clock` at the last change.
    changed: u64,
}

/// What a perturbation asks of a bin for a while.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Rule {
    Free,
    /// No item may enter.
    Barred,
    Mode(usize),
}

/// The data that an assignment refers to. The evaluator prices constraints and counts the work; its point is not used.
pub(super) struct Context<'a> {
    pub packing: &'a Packing,
    pub evaluator: &'a mut Evaluator,
}

#[derive(Clone)]
pub(super) struct Assignment {
    pub bin_of: Vec<usize>,
    contents: Vec<Content>,
    /// Counts the changes. A move is priced again only if one of its bins has changed since the item was `visited`.
    clock: u64,
    visited: Vec<u64>,
}

impl Assignment {
    /// Each item must have a place in its bin.
    pub fn new(context: &mut Context, bin_of: Vec<usize>, weight: f64) -> Self {
        let empty = context.packing.bins.iter().map(|bin| Content {
            load: vec![Sums::default(); bin.constraints.len()],
            exclusions: vec![0; bin.modes.len()],
            price: Price::default(),
            weight,
            rule: Rule::Free,
            changed: 0,
        });
        let mut this = Self { contents: empty.collect(), clock: 0, visited: vec![0; bin_of.len()], bin_of };
        for (places, &bin) in context.packing.places.iter().zip(&this.bin_of) {
            places[bin].iter().for_each(|place| this.contents[bin].add(1, place));
        }
        (0..this.contents.len()).for_each(|bin| this.reprice(context, bin));
        this
    }

    /// The cost with the weighted violations.
    pub fn value(&self, packing: &Packing) -> f64 {
        let places = packing.places.iter().zip(&self.bin_of).flat_map(|(places, &bin)| &places[bin]);
        places.map(|place| place.cost).chain(self.contents.iter().map(|content| content.price.value)).sum()
    }

    pub fn is_feasible(&self) -> bool {
        !self.contents.iter().any(|content| content.price.is_violated)
    }

    pub fn items_in(&self, bin: usize) -> Vec<usize> {
        (0..self.bin_of.len()).filter(|&item| self.bin_of[item] == bin).collect()
    }

    /// Writes the integers into a point of zeros.
    pub fn write(&self, packing: &Packing, point: &mut [f64]) {
        let places = packing.places.iter().zip(&self.bin_of).flat_map(|(places, &bin)| &places[bin]);
        places.for_each(|place| point[place.column] = 1.0);
        for (bin, content) in packing.bins.iter().zip(&self.contents) {
            let values = &bin.modes[content.price.mode].values;
            bin.integers.iter().zip(values).for_each(|(&column, &value)| point[column] = value);
        }
    }

    pub fn set_rule(&mut self, context: &mut Context, bin: usize, rule: Rule) {
        self.contents[bin].rule = rule;
        self.reprice(context, bin);
    }

    /// Multiplies the weight of each violated bin.
    pub fn reweigh(&mut self, context: &mut Context, factor: f64) {
        for bin in 0..self.contents.len() {
            if self.contents[bin].price.is_violated {
                self.contents[bin].weight *= factor;
                self.reprice(context, bin);
            }
        }
    }

    /// Gives all bins of a feasible assignment this weight, which leaves their prices as they are.
    pub fn reset_weights(&mut self, weight: f64) {
        self.contents.iter_mut().for_each(|content| content.weight = weight);
    }

    /// Moves an item, if it has a place in that bin.
    pub fn shift(&mut self, context: &mut Context, item: usize, to: usize) {
        let (from, places) = (self.bin_of[item], &context.packing.places[item]);
        let (Some(old), Some(new)) = (&places[from], &places[to]) else { return };
        self.contents[from].add(-1, old);
        self.contents[to].add(1, new);
        self.bin_of[item] = to;
        self.reprice(context, from);
        self.reprice(context, to);
    }

    /// The other bin in which an item costs least, and what the item adds there. Only bins that changed after `since`
    /// are compared.
    pub fn best_bin(&self, context: &mut Context, item: usize, since: u64) -> Option<(usize, f64)> {
        let mut best = None::<(usize, f64)>;
        for (bin, (content, place)) in self.contents.iter().zip(&context.packing.places[item]).enumerate() {
            if let Some(place) = place
                && content.changed > since
                && content.rule != Rule::Barred
                && bin != self.bin_of[item]
            {
                let added = place.cost + content.price(context, bin, None, Some(place)).value;
                let added = added - content.price.value;
                best = best.filter(|best| best.1 <= added).or(Some((bin, added)));
            }
        }
        best
    }

    /// Shifts and exchanges items until neither gains, or the evaluator's work reaches `end`.
    pub fn descend(&mut self, context: &mut Context, end: usize) {
        let mut before = None;
        while before.replace(self.clock) != Some(self.clock) {
            for item in 0..self.bin_of.len() {
                if context.evaluator.work >= end {
                    return;
                }
                let visited = std::mem::replace(&mut self.visited[item], self.clock);
                if visited < self.clock {
                    context.evaluator.work += self.contents.len() + self.bin_of.len() / 2;
                    let since = if self.contents[self.bin_of[item]].changed > visited { 0 } else { visited };
                    if !self.try_shift(context, item, since) {
                        self.try_exchange(context, item, since);
                    }
                }
            }
        }
    }

    fn try_shift(&mut self, context: &mut Context, item: usize, since: u64) -> bool {
        let (from, content) = (self.bin_of[item], &self.contents[self.bin_of[item]]);
        let Some(place) = &context.packing.places[item][from] else { return false };
        let Some((to, added)) = self.best_bin(context, item, since) else { return false };
        let saved = place.cost + content.price.value - content.price(context, from, Some(place), None).value;
        let gains = self.is_gain(saved - added, place.cost, [from, to]);
        if gains {
            self.shift(context, item, to);
        }
        gains
    }

    /// Exchanges the item with the first earlier one for which that gains.
    fn try_exchange(&mut self, context: &mut Context, item: usize, since: u64) {
        let (here, places) = (self.bin_of[item], &context.packing.places);
        for (other, &there) in self.bin_of[..item].iter().enumerate() {
            if there == here || self.contents[there].changed <= since {
                continue;
            }
            let [Some(leaves), Some(enters), Some(other_leaves), Some(other_enters)] =
                [&places[item][here], &places[item][there], &places[other][there], &places[other][here]]
            else {
                continue;
            };
            let mut gain = |bin: usize, out: &Place, into: &Place| {
                let content = &self.contents[bin];
                let after = content.price(context, bin, Some(out), Some(into)).value;
                out.cost - into.cost + content.price.value - after
            };
            let gain = gain(here, leaves, other_enters) + gain(there, other_leaves, enters);
            if self.is_gain(gain, leaves.cost.abs() + other_leaves.cost.abs(), [here, there]) {
                self.shift(context, item, there);
                return self.shift(context, other, here);
            }
        }
    }

    fn is_gain(&self, gain: f64, own_cost: f64, bins: [usize; 2]) -> bool {
        let prices = bins.iter().map(|&bin| self.contents[bin].price.value.abs());
        gain > LEAST_RELATIVE_GAIN * (own_cost.abs() + prices.sum::<f64>())
    }

    fn reprice(&mut self, context: &mut Context, bin: usize) {
        self.clock += 1;
        let content = &mut self.contents[bin];
        (content.price, content.changed) = (content.price(context, bin, None, None), self.clock);
    }
}

/// Whether the item of this place rules out a mode, as 0 or 1.
fn excludes(place: &Place, mode: usize) -> u32 {
    place.excluded >> mode & 1
}

impl Content {
    fn add(&mut self, sign: i32, place: &Place) {
        self.load.iter_mut().zip(&place.load).for_each(|(sums, &own)| *sums = sums.plus(sign.into(), own));
        for (mode, count) in self.exclusions.iter_mut().enumerate() {
            *count = count.wrapping_add_signed(sign * excludes(place, mode) as i32);
        }
    }

    /// The price of the bin if one item left and one entered.
    #[inline(always)]
    fn price(&self, context: &mut Context, bin: usize, out: Option<&Place>, into: Option<&Place>) -> Price {
        let (bin, evaluator) = (&context.packing.bins[bin], &mut *context.evaluator);
        let mut best = Price { value: f64::INFINITY, is_violated: true, mode: 0 };
        let modes = if let Rule::Mode(mode) = self.rule { mode..mode + 1 } else { 0..bin.modes.len() };
        for index in modes {
            let (mode, count) =
                (&bin.modes[index], |it: Option<&Place>| it.map_or(0, |it| excludes(it, index)));
            let exclusions = self.exclusions[index] + count(into) - count(out);
            evaluator.work += 1;
            if exclusions > 0 && !best.is_violated {
                continue;
            }
            let (mut cost, mut violation) = (mode.cost, f64::from(exclusions));
            for (at, &constraint) in bin.constraints.iter().enumerate() {
                let sums = mode.empty[at].plus(1.0, self.load[at]);
                let sums = out.map_or(sums, |place| sums.plus(-1.0, place.load[at]));
                let sums = into.map_or(sums, |place| sums.plus(1.0, place.load[at]));
                let merit = evaluator.merit_at(constraint, sums);
                (cost, violation) = (cost + merit.cost, violation + merit.violation);
            }
            evaluator.work += WORK_PER_PRICE * bin.constraints.len();
            let price =
                Price { value: cost + self.weight * violation, is_violated: violation > 0.0, mode: index };
            if (price.is_violated, price.value) < (best.is_violated, best.value) {
                best = price;
            }
        }
        best
    }
}
