//! Prefix bounds from a cardinality row: at most K of its members are 1. So only the K heaviest members of a prefix
//! count, or K − 1 if the next item is itself a member. Items outside the row count in full.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{BATCH, PrefixBound, Sequence, gather};

/// With K = 2 and members of the weights 4, 9, 1, 16 in this order, the prefix sums 0, 4, 13, 14 become 0, 4, 9, 9.
#[derive(Clone)]
pub(crate) struct Cardinality {
    is_member: Vec<bool>,
    limit: usize,
    /// A min-heap of the K − 1 largest weights so far, as bit patterns, which sort like the positive numbers they
    /// encode.
    largest: BinaryHeap<Reverse<u64>>,
}

impl Cardinality {
    pub fn new(items: usize, members: impl Iterator<Item = u32>, limit: usize) -> Self {
        let mut is_member = vec![false; items];
        members.for_each(|item| is_member[item as usize] = true);
        Self { is_member, limit, largest: BinaryHeap::new() }
    }
}

impl PrefixBound for Cardinality {
    fn tighten(&mut self, sequence: Sequence, prefix: &mut [f64]) {
        let used = sequence.ones.iter().filter(|&&item| self.is_member[item as usize]).count();
        let room = self.limit.saturating_sub(used);
        self.largest.clear();
        // `sum` is the total of the heap, and `next_largest` the K-th largest weight. They are kept apart so that the
        // sum of K − 1 weights needs no subtraction, which could cancel. `outside` is the weight of the non-members.
        let (mut sum, mut next_largest, mut outside) = (0.0, 0.0_f64, 0.0);
        let batch = |items| gather(items, |item| (sequence.weights[item], self.is_member[item]));
        for ((weight, is_member), bound) in sequence.order.chunks(BATCH).flat_map(batch).zip(prefix) {
            if !is_member {
                *bound = bound.min(outside + sum + next_largest);
                outside += weight;
                continue;
            }
            *bound = bound.min(outside + sum);
            if self.largest.len() + 1 < room {
                self.largest.push(Reverse(weight.to_bits()));
                sum += weight;
            } else if room > 0 && weight > next_largest {
                next_largest = weight;
                if let Some(mut least) = self.largest.peek_mut().filter(|least| least.0 < weight.to_bits()) {
                    next_largest = f64::from_bits(std::mem::replace(&mut least.0, weight.to_bits()));
                    sum += weight - next_largest;
                }
            }
        }
    }
}
