//! Orders identical bins, so that a search sees few of the solutions that differ only in the bins' numbers.
//!
//! This removes solutions, and keeps one that is as good for each. So it is for a whole solve, and not for a handler.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::bins::{Bin, Bins};
use super::capacity::{Capacity, Size};
use crate::cone::{Affine, Row};
use crate::detect::topological_order;
use crate::model::Model;
use crate::options::Settings;

/// Numbers as their bits, so that descriptions can be sorted and compared exactly.
type Description = Vec<u64>;

/// Bins that any solution may exchange.
struct Class {
    /// The columns of each bin. Those at the same position correspond.
    bins: Vec<Vec<usize>>,
    /// The positions of the items' columns, largest item first.
    items: Vec<usize>,
    /// The position of a binary that is 1 in each bin that holds an item.
    switch: Option<usize>,
    /// Every solution has an item in at least this many of the bins.
    least_used: usize,
}

/// Sorts identical bins by their largest item, and the empty ones with those that are switched on first. Then the
/// `k`-th largest item is in one of the first `k` bins, no bin is on after one that is off, and as many are on as the
/// items need.
pub(crate) struct BinOrder {
    classes: Vec<Class>,
}

impl BinOrder {
    /// Finds the identical bins of a model, and restricts the model to solutions that have them in order.
    pub fn impose(model: &mut Model, settings: &Settings) -> Self {
        let is_opaque = !model.indicators.is_empty() || model.cones.iter().any(|cone| !cone.shape.is_sqrt());
        let classes =
            Bins::of(model, settings).filter(|_| !is_opaque).map_or(Vec::new(), |bins| classes(model, &bins));
        classes.iter().for_each(|class| class.restrict(model));
        Self { classes }
    }

    pub fn is_empty(&self) -> bool {
        self.classes.is_empty()
    }

    /// Exchanges the bins of a solution so that they are in order. Its value stays the same.
    pub fn sorted(&self, solution: &[f64]) -> Vec<f64> {
        let mut sorted = solution.to_vec();
        for class in &self.classes {
            let mut sources: Vec<&Vec<usize>> = class.bins.iter().collect();
            sources.sort_by_cached_key(|bin| {
                let first = class.items.iter().chain(&class.switch).position(|&at| solution[bin[at]] > 0.5);
                first.unwrap_or(usize::MAX)
            });
            for (target, source) in class.bins.iter().zip(sources) {
                target.iter().zip(source).for_each(|(&to, &from)| sorted[to] = solution[from]);
            }
        }
        sorted
    }
}

impl Class {
    /// `first` is the bin whose columns are `members[0]`.
    fn new(model: &Model, bins: &Bins, first: &Bin, members: Vec<Vec<usize>>) -> Self {
        let columns = &members[0];
        let mut items: Vec<usize> =
            (0..columns.len()).filter(|&at| bins.item_of[columns[at]].is_some()).collect();
        let size = |capacity: &Capacity, at: usize| capacity.sizes.get(&columns[at]).copied();
        let has_no_other_bin = |&at: &usize| {
            let row = bins.item_of[columns[at]].map(|item| &model.rows[bins.items[item]]);
            row.is_some_and(|row| row.form.terms.len() == members.len())
        };
        let least_used = |capacity: &Capacity| {
            let sizes = items.iter().copied().filter(has_no_other_bin).filter_map(|at| size(capacity, at));
            capacity.least_bins(sizes.collect(), members.len())
        };
        let capacities =
            first.cones.iter().filter_map(|&cone| Capacity::of(model, &model.cones[cone], &bins.item_of));
        let Some((least_used, capacity)) = capacities.map(|it| (least_used(&it), it)).max_by_key(|it| it.0)
        else {
            return Self { bins: members, items, switch: None, least_used: 0 };
        };
        let load = |at: usize| size(&capacity, at).map_or(0.0, Size::load);
        items.sort_by(|&a, &b| load(b).total_cmp(&load(a)));
        let switch = capacity.switch.filter(|_| capacity.sizes.len() == items.len());
        let switch = columns.iter().position(|&column| Some(column) == switch);
        Self { bins: members, items, switch, least_used }
    }

    /// Numbers the bins so that sorted ones satisfy the model's rows `a ≥ b`. None if that is impossible, or if such a
    /// row has a column of the class and is not between two of its switches.
    fn following(mut self, orders: &[(usize, usize)]) -> Option<Self> {
        let numbered = self.bins.iter().enumerate();
        let bin_of: FxHashMap<usize, usize> =
            numbered.flat_map(|(bin, columns)| columns.iter().map(move |&column| (column, bin))).collect();
        let switched = |column: usize| {
            let &bin = bin_of.get(&column)?;
            (self.bins[bin][self.switch?] == column).then_some(bin)
        };
        let mut later = vec![Vec::new(); self.bins.len()];
        for &(a, b) in orders.iter().filter(|(a, b)| bin_of.contains_key(a) || bin_of.contains_key(b)) {
            later[switched(a)?].push(switched(b)?);
        }
        let sequence = Some(topological_order(&later)).filter(|order| order.len() == later.len())?;
        self.bins = sequence.into_iter().map(|bin| std::mem::take(&mut self.bins[bin])).collect();
        Some(self)
    }

    fn restrict(&self, model: &mut Model) {
        for (rank, &at) in self.items.iter().enumerate() {
            for bin in self.bins.iter().skip(rank + 1) {
                let column = &mut model.columns[bin[at]];
                column.upper = column.lower;
            }
        }
        let Some(at) = self.switch else { return };
        let (used, others) = self.bins.split_at(self.least_used);
        used.iter().for_each(|bin| model.columns[bin[at]].lower = model.columns[bin[at]].upper);
        for pair in others.windows(2) {
            let form = Affine::new([(pair[0][at], 1.0), (pair[1][at], -1.0)], 0.0);
            model.rows.push(Row::new(0.0, form, f64::INFINITY));
        }
    }
}

/// The classes of at least two bins with items.
fn classes(model: &Model, bins: &Bins) -> Vec<Class> {
    let orders: Vec<_> = bins.links.iter().filter_map(|&row| order_of(model, &model.rows[row])).collect();
    let (roles, mut positions) = (roles(model, bins), vec![0; model.columns.len()]);
    let mut alike: BTreeMap<Vec<&Description>, Vec<(&Bin, Vec<usize>)>> = BTreeMap::new();
    for bin in bins.bins.iter().filter(|bin| bin.columns.iter().any(|&it| bins.item_of[it].is_some())) {
        let mut columns = bin.columns.clone();
        columns.sort_by_key(|&column| &roles[column]);
        columns.iter().zip(0..).for_each(|(&column, position)| positions[column] = position);
        alike.entry(columns.iter().map(|&column| &roles[column]).collect()).or_default().push((bin, columns));
    }
    let mut classes = Vec::new();
    for candidates in alike.into_values().filter(|candidates| candidates.len() > 1) {
        let mut identical: BTreeMap<_, (&Bin, Vec<Vec<usize>>)> = BTreeMap::new();
        for (bin, columns) in candidates {
            identical.entry(constraints(model, bin, &positions)).or_insert((bin, Vec::new())).1.push(columns);
        }
        let several = identical.into_values().filter(|(_, members)| members.len() > 1);
        let found = several.map(|(first, members)| Class::new(model, bins, first, members));
        classes.extend(found.filter_map(|class| class.following(&orders)));
    }
    classes
}

/// The columns `(a, b)` of a row `a ≥ b` of two binaries, by which a model may order its bins itself.
fn order_of(model: &Model, row: &Row) -> Option<(usize, usize)> {
    let [(first, value), (second, other)] = row.form.terms[..] else { return None };
    let sign = match (row.lower, row.upper) {
        (0.0, f64::INFINITY) => 1.0,
        (f64::NEG_INFINITY, 0.0) => -1.0,
        _ => return None,
    };
    (value == -other && model.columns[first].is_binary() && model.columns[second].is_binary())
        .then_some(if sign * value > 0.0 { (first, second) } else { (second, first) })
}

/// Equal for equal numbers, also for 0 and −0.
fn bits(number: f64) -> u64 {
    (number + 0.0).to_bits()
}

/// For each column, what a corresponding one must share: its cost, its domain, and its entries in the rows over several
/// bins. Its other coefficients follow in sorted order, to tell the columns of one bin apart.
fn roles(model: &Model, bins: &Bins) -> Vec<Description> {
    let mut entries = vec![Vec::new(); model.columns.len()];
    let mut note = |form: &Affine, place: u64| {
        form.terms.iter().for_each(|&(column, value)| entries[column].push([place, bits(value)]));
    };
    let links = bins.links.iter().filter(|&&row| order_of(model, &model.rows[row]).is_none());
    bins.items.iter().chain(links).for_each(|&row| note(&model.rows[row].form, row as u64));
    bins.bins.iter().flat_map(|bin| &bin.rows).for_each(|&row| note(&model.rows[row].form, u64::MAX));
    model.cones.iter().flat_map(|cone| cone.forms()).for_each(|form| note(form, u64::MAX));
    let role = |(column, mut entries): (&crate::cone::Column, Vec<[u64; 2]>)| {
        entries.sort_unstable();
        let own = [column.cost, column.lower, column.upper, f64::from(column.integer)].map(bits);
        own.into_iter().chain(entries.into_iter().flatten()).collect()
    };
    model.columns.iter().zip(entries).map(role).collect()
}

/// The rows and cones of a bin, in terms of the positions of its columns and in an order that depends on nothing else.
fn constraints(model: &Model, bin: &Bin, positions: &[u64]) -> Vec<[Vec<Description>; 3]> {
    let describe = |form: &Affine| -> Description {
        let mut terms: Vec<_> = form.terms.iter().map(|&(it, value)| [positions[it], bits(value)]).collect();
        terms.sort_unstable();
        terms.into_iter().flatten().chain([bits(form.constant)]).collect()
    };
    let rows = bin.rows.iter().map(|&row| {
        let Row { form, lower, upper } = &model.rows[row];
        [vec![describe(form), vec![bits(*lower), bits(*upper)]], Vec::new(), Vec::new()]
    });
    let cones = bin.cones.iter().map(|&cone| {
        let cone = &model.cones[cone];
        let mut squares: Vec<_> = cone.squares.iter().map(describe).collect();
        squares.sort_unstable();
        [vec![describe(&cone.linear)], squares, cone.head.forms().map(describe).collect()]
    });
    let mut all: Vec<_> = rows.chain(cones).collect();
    all.sort_unstable();
    all
}
