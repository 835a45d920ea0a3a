//! At most one item of each group is 1: a prefix weighs at most the largest of each group but the item's own.

use super::{PrefixBound, Sequence};

#[derive(Clone)]
pub(crate) struct Groups {
    /// Each item's group; one that is in none has a group to itself.
    group_of: Vec<u32>,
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
            // The difference can cancel, so the sum's error is paid for in full.
            *bound = bound.min((sum - *largest).max(0.0) + f64::EPSILON * position as f64 * sum);
            let weight = sequence.weights[item as usize];
            if weight > *largest {
                sum += weight - std::mem::replace(largest, weight);
            }
        }
    }

    fn duplicate(&self) -> Box<dyn PrefixBound> {
        Box::new(self.clone())
    }
}
