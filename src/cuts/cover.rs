//! Lifted covers for a chance constraint `a'x + √t ≤ b`.
//!
//! Replacing `√t` by a linear lower bound gives a knapsack row `Σ sᵢ xᵢ ≤ β`. If the items of a set `C` do not fit
//! together, then `Σ_C xᵢ ≤ |C| − 1`. To lift this cover, truncate the sizes in `C` at the level where they sum to `β`,
//! and let `Sᵣ` be the sum of the `r` largest truncated sizes. An item with `sᵢ > Sᵣ` that is outside `C`, or was
//! truncated, may then get the coefficient `r` (Letchford and Souli, 2019).

use super::builder::CutBuilder;
use super::coefficients::PolymatroidCut;
use super::family::{CutFamily, Round};
use super::range::{Secant, secant_value};
use crate::cone::{Affine, Bounds, Column, Family, Literal, add_cancelling};
use crate::formulation::ConeRecord;
use crate::tolerance::{FEASIBILITY, INTEGRALITY};

/// A free binary of the knapsack, complemented if needed so that `size` is positive. `value` is its LP value.
#[derive(Debug, Clone, Copy)]
struct Item {
    literal: Literal,
    size: f64,
    value: f64,
}

/// Separates lifted covers. For `5 x₀ + 5 x₁ + 5 x₂ + 11 x₃ ≤ 12` and the cover `{0, 1, 2}`, the sizes are truncated at
/// 4, `sums` is `[4, 8, 12]`, and the cut is `x₀ + x₁ + x₂ + 2 x₃ ≤ 2`.
#[derive(Debug, Clone, Default)]
pub(crate) struct Cover {
    items: Vec<Item>,
    sums: Vec<f64>,
    polymatroid: PolymatroidCut,
    knapsack: Affine,
}

impl CutFamily for Cover {
    fn applies_to(&self, cone: &ConeRecord) -> bool {
        cone.relaxation.capacity.is_some() && cone.relaxation.has_sum()
    }

    /// Builds the knapsack row by replacing `√t` with its secant or with the polymatroid cut, whichever is larger at
    /// the LP point, and separates a cover of that row.
    fn separate(&mut self, ConeRecord { relaxation, strengthening }: &mut ConeRecord, round: &mut Round) {
        let (cone, scope, point) = (&relaxation.structure, round.scope(relaxation), round.builder.point);
        let is_fractional = |column: usize| {
            let value = point[column];
            value != 0.0 && value != 1.0 && (value - value.round()).abs() > INTEGRALITY
        };
        let Some(capacity) = relaxation.capacity.as_ref().filter(|form| form.columns().any(is_fractional))
        else {
            return;
        };
        let cut = &mut self.polymatroid;
        cut.sort(cone, &strengthening.tie_order, point, scope.bounds);
        cut.compute(cone, scope.range, &mut strengthening.prefix_bounds);
        let (bound, uses_fixings) = if secant_value(relaxation, scope, point) >= cut.value(cone, point) {
            let secant = Secant::over(&cone.shape, scope.range);
            let mut line = cone.sum_form();
            line.terms.iter_mut().for_each(|term| term.1 *= secant.slope);
            line.constant = secant.value(line.constant);
            (line, false)
        } else {
            (cut.form(cone), cut.uses_fixings(cone))
        };
        let (mut knapsack, is_local) =
            (std::mem::take(&mut self.knapsack), uses_fixings || scope.is_narrowed);
        subtract(&bound, capacity, &mut knapsack);
        self.separate_knapsack(&knapsack, round.columns, scope.bounds, is_local, &mut round.builder);
        self.knapsack = knapsack;
    }
}

/// Writes `first − second` to `difference`. Merging their sorted terms is several times faster than `Affine::plus`.
fn subtract(first: &Affine, second: &Affine, difference: &mut Affine) {
    difference.constant = add_cancelling(first.constant, -second.constant);
    difference.terms.clear();
    let mut rest = &first.terms[..];
    for &(column, value) in &second.terms {
        let mut value = -value;
        while let Some((&term, later)) = rest.split_first().filter(|(term, _)| term.0 <= column) {
            rest = later;
            match term.0 == column {
                true => value = add_cancelling(term.1, value),
                false => difference.terms.push(term),
            }
        }
        if value != 0.0 {
            difference.terms.push((column, value));
        }
    }
    difference.terms.extend_from_slice(rest);
}

impl Cover {
    /// Separates a lifted cover of the knapsack `row ≤ 0`. The cut is local if `local` is set, or if it relies on a
    /// literal that the node fixes to 1.
    pub fn separate_knapsack(
        &mut self,
        row: &Affine,
        columns: &[Column],
        bounds: Option<Bounds>,
        mut local: bool,
        builder: &mut CutBuilder,
    ) {
        let (mut capacity, mut magnitude) = (-row.constant, row.constant.abs());
        self.items.clear();
        for &(index, size) in &row.terms {
            let Column { lower, upper, .. } = columns[index];
            let literal =
                Literal { column: index, zero: if size > 0.0 { lower } else { upper }, sign: size.signum() };
            let fixed = bounds
                .filter(|_| columns[index].is_two_valued())
                .and_then(|bounds| literal.fixed_value(bounds));
            let least = size * literal.zero + if fixed == Some(true) { size.abs() } else { 0.0 };
            (capacity, magnitude, local) =
                (capacity - least, magnitude + least.abs(), local || fixed == Some(true));
            if fixed.is_none() && columns[index].is_two_valued() {
                self.items.push(Item { literal, size: size.abs(), value: literal.value(builder.point) });
            }
        }
        capacity += FEASIBILITY * magnitude;
        if let Some(count) = self.find(capacity).filter(|_| capacity > 0.0) {
            self.compute_sums(count, capacity);
            let lifted = |(index, item): (usize, &Item)| {
                self.sums.partition_point(|&sum| sum < item.size).max(usize::from(index < count)) as f64
            };
            // Most covers are not violated, and the items at 0 need not be lifted to see that.
            let positive = self.items.iter().enumerate().filter(|it| it.1.value > 0.0);
            if positive.map(|it| lifted(it) * it.1.value).sum::<f64>() > count as f64 - 1.0 {
                builder.add_constant(1.0 - count as f64);
                self.items.iter().enumerate().for_each(|it| builder.add_literal(lifted(it), it.1.literal));
                builder.emit(Family::Cover, local);
            }
        }
    }

    /// Finds a minimal cover greedily, preferring items with an LP value near 1, and moves it to the front of `items`.
    /// Returns its number of items, or none if all items with a positive value fit together.
    fn find(&mut self, capacity: f64) -> Option<usize> {
        let mut used = 0;
        for index in 0..self.items.len() {
            if self.items[index].value > INTEGRALITY {
                self.items.swap(used, index);
                used += 1;
            }
        }
        let cost = |item: &Item| (1.0 - item.value) / item.size;
        self.items[..used]
            .sort_unstable_by(|a, b| cost(a).total_cmp(&cost(b)).then(b.size.total_cmp(&a.size)));
        let mut excess = -capacity;
        let mut count = 1 + self.items[..used].iter().position(|item| {
            excess += item.size;
            excess > 0.0
        })?;
        self.items[..count].sort_unstable_by(|a, b| b.value.total_cmp(&a.value));
        for index in (0..count).rev() {
            if self.items[index].size < excess {
                excess -= self.items[index].size;
                count -= 1;
                self.items.swap(index, count);
            }
        }
        Some(count)
    }

    /// Computes `sums` for the cover that consists of the first `count` items.
    fn compute_sums(&mut self, count: usize, capacity: f64) {
        self.items[..count].sort_unstable_by(|a, b| a.size.total_cmp(&b.size));
        let (mut room, mut level) = (capacity, 0.0);
        for (index, item) in self.items[..count].iter().enumerate() {
            level = room / (count - index) as f64;
            if item.size >= level {
                break;
            }
            room -= item.size;
        }
        self.sums.clear();
        self.sums.extend(self.items[..count].iter().rev().scan(0.0, |sum, item| {
            *sum += item.size.min(level);
            Some(*sum * (1.0 + crate::tolerance::DERIVED_BOUND))
        }));
    }
}
