//! Prefix bounds from groups in which at most one item is 1 (GUB rows). A prefix weighs at most the sum of its heaviest
//! item in each group, leaving out the group of the next item.

use super::{PrefixBound, Sequence};

/// With the groups `{a, b}` and `{c, d}` and the weights 4, 9, 1, 16 in the order `a, b, c, d`, the prefix sums 0, 4,
/// 13, 14 become 0, 0, 9, 9.
#[derive(Clone)]
pub(crate) struct Groups {
    /// Each item's group. An item outside all groups gets a group of its own.
    group_of: Vec<u32>,
    /// For each group, the largest weight in the prefix so far.
    largest: Vec<f64>,
}

impl Groups {
    /// An item that is in several groups counts in the first.
    pub fn new(items: usize, groups: &[Vec<u32>]) -> Self {
        let mut group_of: Vec<u32> = (0..items as u32).collect();
        for (index, group) in groups.iter().enumerate().rev() {
            group.iter().for_each(|&item| group_of[item as usize] = (items + index) as u32);
        }
        Self { group_of, largest: vec![0.0; items + groups.len()] }
    }
}

impl PrefixBound for Groups {
    fn tighten(&mut self, sequence: Sequence, prefix: &mut [f64]) {
        self.largest.fill(0.0);
        // A group whose item is fixed to 1 can add nothing more.
        sequence
            .ones
            .iter()
            .for_each(|&item| self.largest[self.group_of[item as usize] as usize] = f64::INFINITY);
        let mut sum = 0.0;
        for (position, (&item, bound)) in sequence.order.iter().zip(prefix).enumerate() {
            let largest = &mut self.largest[self.group_of[item as usize] as usize];
            // `sum − largest` can cancel, so the worst-case rounding error of `sum` is added to keep the bound valid.
            *bound = bound.min((sum - *largest).max(0.0) + f64::EPSILON * position as f64 * sum);
            let weight = sequence.weights[item as usize];
            if weight > *largest {
                sum += weight - std::mem::replace(largest, weight);
            }
        }
    }
}
