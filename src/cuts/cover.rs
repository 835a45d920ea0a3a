//! Lifted covers for a chance constraint `a'x + √t ≤ b`.
//!
//! Any linear bound on the root makes it a knapsack `Σ sᵢ xᵢ ≤ β`. If the items of `C` do not fit together,
//! `Σ_C xᵢ ≤ |C| − 1`. Cap their sizes at the level at which they would just fit, and let `Sᵣ` be the sum of the `r`
//! largest of them. Any item outside `C`, or capped in it, with `sᵢ > Sᵣ` may then get the coefficient `r` (Letchford
//! and Souli, 2019).

use super::Sink;
use crate::cone::{Affine, Bounds, Column, Family, Literal};
use crate::tolerance::{FEASIBILITY, INTEGRALITY};

#[derive(Debug, Clone, Copy)]
struct Item {
    literal: Literal,
    size: f64,
    value: f64,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Cover {
    items: Vec<Item>,
    sums: Vec<f64>,
}

impl Cover {
    /// Separates a cover of `row ≤ 0`, which is local if `local` is or it uses a fixing.
    pub fn separate(
        &mut self,
        row: &Affine,
        columns: &[Column],
        bounds: Option<Bounds>,
        mut local: bool,
        sink: &mut Sink,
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
                self.items.push(Item { literal, size: size.abs(), value: literal.value(sink.point) });
            }
        }
        capacity += FEASIBILITY * magnitude;
        if let Some(count) = self.find(capacity).filter(|_| capacity > 0.0) {
            self.write(count, capacity, sink);
            sink.emit(Family::Cover, local);
        }
    }

    /// Moves a minimal cover of the items that the point uses most to the front, and returns its size.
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

    fn write(&mut self, count: usize, capacity: f64, sink: &mut Sink) {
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
        sink.add_constant(1.0 - count as f64);
        for (index, item) in self.items.iter().enumerate() {
            let lifted = self.sums.partition_point(|&sum| sum < item.size).max(usize::from(index < count));
            sink.add_literal(lifted as f64, item.literal);
        }
    }
}
