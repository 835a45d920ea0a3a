//! Ranks integers and ranges for branching by the bound that each has gained so far.

use super::node::Node;
use crate::cone::Bounds;
use crate::formulation::Formulation;
use crate::model::Model;
use crate::tolerance::INTEGRALITY;

/// A range is split at the point's value, but not nearer to an end than this share of its width: the first for a binary
/// sum, measured in square roots, and the second for a shared head.
const END_SHARE: f64 = 0.2;
const SHARED_END_SHARE: f64 = 0.3;
/// In a model with shared heads, the scores of all ranges are multiplied by this. The bound there only rises once several
/// ranges are narrow, so the gain of one split understates its worth.
const SWITCH_WEIGHT: f64 = 1000.0;
/// A range's estimate mixes its own gains with the mean of all ranges, which counts as this many of its own.
const RANGE_PRIOR: f64 = 2.0;
/// A range is not proposed if the point's column for `√t` is below the true `√t` by less than this share.
const LEAST_SHORTFALL: f64 = 1e-6;
/// Ranges are not discounted once integers close less than this share of what ranges close, over this many nodes of each. Sums of
/// ratios have about a half, and assortments and knapsacks about two.
const UNDISCOUNTED_BELOW: f64 = 0.7;
const SHARES_RELIABLE_FROM: f64 = 16.0;
/// Gains in each direction after which a column's mean is trusted.
const RELIABLE_FROM: f64 = 1.0;
/// The same where only tangents are left to cut. The choice of integers then decides the size of the tree.
const WARILY_RELIABLE_FROM: f64 = 4.0;
/// A range that is narrower than this share of its value or of its unit is not split again. Without the unit, one that
/// starts at zero could be halved for ever.
const LEAST_WIDTH: f64 = 1e-4;
/// An unbounded shared head is split as if its range reached this many times its size from the point.
const OPEN_REACH: f64 = 4.0;
/// The smaller of two children's gains or amounts counts as at least this share of the larger, since scores multiply
/// gains and rates divide by amounts.
const LEAST_SHARE: f64 = 1e-3;
/// Keeps a score positive where both gains are zero.
const LEAST_GAIN: f64 = 1e-12;

/// A split of a column's range: one child gets the upper bound `below`, the other the lower bound `above`.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Branching {
    /// The column.
    pub column: usize,
    /// The upper bound of the lower child.
    pub below: f64,
    /// The lower bound of the upper child; the same as `below` for a continuous column.
    pub above: f64,
    /// Whether gains were recorded for this column. A host that can look ahead should try the others.
    pub reliable: bool,
    /// By how much the bound is expected to improve in the lower and the upper child.
    pub gains: [f64; 2],
    /// How much of the point's infeasibility each child removes.
    pub(crate) amounts: [f64; 2],
    /// A factor on its score.
    pub(crate) weight: f64,
}

impl Branching {
    /// Large if both children gain.
    pub(crate) fn score(&self, gains: [f64; 2]) -> f64 {
        let floor = LEAST_SHARE * gains[0].max(gains[1]) + LEAST_GAIN;
        gains[0].max(floor) * gains[1].max(floor) * self.weight
    }

    /// A split of an integer that nothing is known about.
    pub(crate) fn unrated(column: usize, below: f64) -> Self {
        Self {
            column,
            below,
            above: below + 1.0,
            reliable: false,
            amounts: [1.0; 2],
            gains: [0.0; 2],
            weight: 1.0,
        }
    }

    pub(crate) fn is_range(&self) -> bool {
        self.below == self.above
    }
}

#[derive(Debug, Clone, Copy, Default)]
struct Mean {
    sum: f64,
    count: f64,
}

impl Mean {
    fn add(&mut self, other: Self) {
        self.sum += other.sum;
        self.count += other.count;
    }

    fn or(self, other: f64) -> f64 {
        if self.count > 0.0 { self.sum / self.count } else { other }
    }
}

#[derive(Debug, Clone, Default)]
pub(super) struct Brancher {
    integers: Vec<usize>,
    /// Pseudocosts: the mean gain for each unit of `Branching::amounts`, by column and child. The last two entries are the
    /// means over all integers and over all ranges.
    rates: Vec<[Mean; 2]>,
    /// The rates when the threads last shared them, so that `pool` adds only what each has recorded since.
    pooled: Vec<[Mean; 2]>,
    proposals: Vec<Branching>,
    /// The factor on the score of a binary sum's range, and the least that it may become.
    range_weight: f64,
    least_range_weight: f64,
    /// The share of its parent's gap that a node closes, after a branching on an integer and on a range.
    shares: [Mean; 2],
    /// Whether a mean needs more gains to be trusted.
    pub is_wary: bool,
}

impl Brancher {
    pub fn new(model: &Model, formulation: &Formulation) -> Self {
        let columns = model.columns.iter().chain(&formulation.columns).enumerate();
        Self {
            integers: columns.filter(|(_, column)| column.integer).map(|(index, _)| index).collect(),
            rates: vec![Default::default(); formulation.width() + 2],
            range_weight: 1.0,
            least_range_weight: 1.0,
            ..Self::default()
        }
    }

    /// Divides the score of a range by the square of their number, until the tree has shown otherwise. A split tightens one
    /// cone, and all the others need theirs in both children, whereas a fixed binary helps every cone.
    pub fn discount_ranges(&mut self, count: usize) {
        self.least_range_weight = (count.max(1) as f64).powi(-2);
        self.range_weight = self.least_range_weight;
    }

    /// Lifts that discount as far as the nodes from integers close less of their gap than those from ranges.
    pub fn record_share(&mut self, branching: &Branching, share: f64) {
        self.shares[usize::from(branching.is_range())].add(Mean { sum: share.clamp(0.0, 1.0), count: 1.0 });
        let [integers, ranges] = self.shares;
        if integers.count.min(ranges.count) >= SHARES_RELIABLE_FROM && ranges.sum > 0.0 {
            let ratio = integers.or(0.0) / ranges.or(0.0);
            let kept = ((ratio - UNDISCOUNTED_BELOW) / (1.0 - UNDISCOUNTED_BELOW)).clamp(0.0, 1.0);
            self.range_weight = self.least_range_weight.powf(kept);
        }
    }

    pub fn propose(&mut self, formulation: &Formulation, node: Node) -> &[Branching] {
        let (point, global) = (node.point, formulation.domain.bounds());
        let bounds = node.bounds.unwrap_or(global);
        let mut proposals = std::mem::take(&mut self.proposals);
        proposals.clear();
        for &column in &self.integers {
            let (value, below) = (point[column], point[column].floor());
            let amounts = [value - below, below + 1.0 - value];
            if amounts[0].min(amounts[1]) > INTEGRALITY
                && bounds.lower[column] < value
                && value < bounds.upper[column]
            {
                proposals.push(self.rated(column, below, below + 1.0, amounts));
            }
        }
        let is_fractional = !proposals.is_empty();
        for cone in formulation.relaxations().filter(|_| is_fractional) {
            let (Some(sum), Some(sqrt)) = (cone.sum_column, &cone.sqrt_column) else { continue };
            let (local, global) = (sum.range(bounds), sum.range(global));
            let (low, high) = (local.0.max(global.0).max(0.0).sqrt(), local.1.min(global.1).max(0.0).sqrt());
            let exact = sum.value(point).max(0.0).sqrt();
            let shape = &cone.structure.shape;
            let wanted = shape.of(sum.value(point));
            let shortfall = wanted - sqrt.value(point);
            if shortfall > LEAST_SHORTFALL * wanted && high - low > LEAST_WIDTH * high.max(sum.unit.sqrt()) {
                let margin = END_SHARE * (high - low);
                let split = exact.max(low + margin).min(high - margin).powi(2) / sum.unit;
                proposals.push(self.rated(
                    sum.column,
                    split,
                    split,
                    [shortfall / shape.of(sum.unit).max(LEAST_SHORTFALL * wanted); 2],
                ));
            }
        }
        if is_fractional {
            let known = proposals.len();
            self.propose_shared(formulation, point, bounds, &mut proposals);
            if proposals.len() > known {
                proposals.iter_mut().filter(|it| it.is_range()).for_each(|it| it.weight = SWITCH_WEIGHT);
            }
        }
        let rank = |branching: &Branching| {
            (branching.is_range() && !branching.reliable, branching.score(branching.gains))
        };
        proposals.sort_by(|a, b| rank(b).0.cmp(&rank(a).0).then(rank(b).1.total_cmp(&rank(a).1)));
        self.proposals = proposals;
        &self.proposals
    }

    fn propose_shared(
        &self,
        formulation: &Formulation,
        point: &[f64],
        bounds: Bounds,
        proposals: &mut Vec<Branching>,
    ) {
        let Formulation { shared_heads, domain, .. } = formulation;
        let mut shortfalls = vec![0.0; shared_heads.len()];
        for switch in formulation.relaxations().flat_map(|cone| &cone.switch) {
            for (column, shortfall) in
                switch.columns().into_iter().zip(switch.shortfalls(point, bounds)).filter(|pair| pair.1 > 0.0)
            {
                shortfalls[shared_heads.partition_point(|&other| other < column)] += shortfall;
            }
        }
        for (&column, shortfall) in shared_heads.iter().zip(shortfalls) {
            let (value, unit) = (point[column], domain.units[column]);
            let reach = OPEN_REACH * (value.abs() + unit);
            let low = bounds.lower[column].max(domain.lower[column]).max(value - reach);
            let high = bounds.upper[column].min(domain.upper[column]).min(value + reach);
            if shortfall > LEAST_SHORTFALL
                && shortfall.is_finite()
                && high - low > LEAST_WIDTH * value.abs().max(unit)
            {
                let margin = SHARED_END_SHARE * (high - low);
                let split = value.max(low + margin).min(high - margin);
                proposals.push(self.rated(column, split, split, [shortfall; 2]));
            }
        }
    }

    pub fn rated(&self, column: usize, below: f64, above: f64, amounts: [f64; 2]) -> Branching {
        let (own, all) = (self.rates[column], self.rates[self.rates.len() - 2 + usize::from(below == above)]);
        // A range's first splits often gain nothing and its later ones much, so its own record alone would mislead.
        let prior = if below == above { RANGE_PRIOR } else { 0.0 };
        let rate = |child: usize| {
            let mean = all[child].or(1.0);
            Mean { sum: own[child].sum + prior * mean, count: own[child].count + prior }.or(mean)
        };
        let gains = [0, 1].map(|child| amounts[child] * rate(child));
        Branching {
            column,
            below,
            above,
            reliable: own[0].count.min(own[1].count)
                >= if self.is_wary { WARILY_RELIABLE_FROM } else { RELIABLE_FROM },
            amounts,
            gains,
            weight: if below == above { self.range_weight } else { 1.0 },
        }
    }

    pub fn rates(&self, column: usize) -> Option<[f64; 2]> {
        self.rates[column].iter().all(|it| it.count > 0.0).then(|| self.rates[column].map(|it| it.or(0.0)))
    }

    pub fn record(&mut self, branching: &Branching, upper_child: bool, gain: f64) {
        let child = usize::from(upper_child);
        let rate = Mean {
            sum: gain / branching.amounts[child].max(LEAST_SHARE * branching.amounts[1 - child]),
            count: 1.0,
        };
        for index in [branching.column, self.rates.len() - 2 + usize::from(branching.is_range())] {
            self.rates[index][child].add(rate);
        }
    }

    pub fn pool(branchers: &mut [&mut Self]) {
        let Some((first, others)) = branchers.split_first_mut() else { return };
        first.pooled.resize(first.rates.len(), Default::default());
        for other in others.iter() {
            let means = first
                .rates
                .iter_mut()
                .flatten()
                .zip(other.rates.iter().flatten().zip(first.pooled.iter().flatten()));
            means.for_each(|(total, (now, then))| {
                total.add(Mean { sum: now.sum - then.sum, count: now.count - then.count })
            });
        }
        first.pooled.clone_from(&first.rates);
        others.iter_mut().for_each(|other| other.rates.clone_from(&first.rates));
    }
}
