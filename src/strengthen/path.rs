//! Prefix bounds where the items are arcs of an acyclic graph, and those at 1 form a path from source to sink. With the
//! prefix's weights as arc lengths, a prefix weighs at most the longest path to the next arc's tail plus the longest
//! path from its head.

use std::sync::Arc;

use super::{PrefixBound, Sequence};

/// The budget of arc visits for one cut. On a large graph, longest paths are computed once per batch of items. An
/// item's prefix then includes the rest of its batch, so the bound is weaker but still valid.
const MAX_ARC_VISITS: usize = 100_000;
/// The least number of batches, even if that exceeds the budget.
const LEAST_BATCHES: usize = 8;
/// Batch `b` of `n` ends at the fraction `(b / n)` to this power of the items, so early batches are small.
const BATCH_GROWTH_POWER: i32 = 3;

#[derive(Debug)]
pub(crate) struct Graph {
    pub nodes: usize,
    pub source: u32,
    pub sink: u32,
    /// Tail and head, sorted so that all arcs into a node come before those out of it.
    pub arcs: Vec<(u32, u32)>,
}

/// For the routes `a, b` and `c, d` and the weights 4, 9, 1, 16 in the order `a, b, c, d`, the prefix sums 0, 4, 13, 14
/// become 0, 4, 0, 1.
#[derive(Clone)]
pub(crate) struct Path {
    graph: Arc<Graph>,
    arc_of: Vec<Option<u32>>,
    lengths: Vec<f64>,
    to_node: Vec<f64>,
    from_node: Vec<f64>,
}

impl Path {
    pub fn new(graph: Arc<Graph>, arc_of: Vec<Option<u32>>) -> Self {
        let (lengths, distances) = (vec![0.0; graph.arcs.len()], vec![0.0; graph.nodes]);
        Self { graph, arc_of, lengths, to_node: distances.clone(), from_node: distances }
    }

    fn set_lengths(&mut self, items: impl Iterator<Item = (u32, f64)>) {
        for (item, length) in items {
            self.arc_of[item as usize].iter().for_each(|&arc| self.lengths[arc as usize] = length);
        }
    }

    /// Sets `to_node` to the longest distances from the source, and `from_node` to the longest distances to the sink.
    fn find_longest_paths(&mut self) {
        let Self { graph, lengths, to_node, from_node, .. } = self;
        to_node.fill(f64::NEG_INFINITY);
        from_node.fill(f64::NEG_INFINITY);
        (to_node[graph.source as usize], from_node[graph.sink as usize]) = (0.0, 0.0);
        for (&(tail, head), length) in graph.arcs.iter().zip(lengths.iter()) {
            to_node[head as usize] = to_node[head as usize].max(to_node[tail as usize] + length);
        }
        for (&(tail, head), length) in graph.arcs.iter().zip(lengths.iter()).rev() {
            from_node[tail as usize] = from_node[tail as usize].max(from_node[head as usize] + length);
        }
    }
}

impl PrefixBound for Path {
    fn tighten(&mut self, sequence: Sequence, prefix: &mut [f64]) {
        let Sequence { ones, order, weights } = sequence;
        self.set_lengths((0..weights.len() as u32).map(|item| (item, f64::NEG_INFINITY)));
        self.set_lengths(ones.iter().chain(order).map(|&item| (item, 0.0)));
        let batches = (MAX_ARC_VISITS / self.graph.arcs.len()).max(LEAST_BATCHES);
        let (mut start, mut outside) = (0, 0.0);
        for batch in 1..=batches {
            // The first items have the largest LP values and matter most for the violation, so their batches are the
            // smallest.
            let share = (batch as f64 / batches as f64).powi(BATCH_GROWTH_POWER);
            let end = if order.len() <= batches { batch } else { (share * order.len() as f64) as usize }
                .max(start + 1);
            let Some(items) = order.get(start..end) else { break };
            self.set_lengths(items.iter().map(|&item| (item, weights[item as usize])));
            self.find_longest_paths();
            for (&item, bound) in items.iter().zip(&mut prefix[start..]) {
                let arc = self.arc_of[item as usize].map(|arc| self.graph.arcs[arc as usize]);
                let (tail, head) = arc.unwrap_or((self.graph.sink, self.graph.sink));
                *bound = bound
                    .min(outside + (self.to_node[tail as usize] + self.from_node[head as usize]).max(0.0));
                outside += if arc.is_none() { weights[item as usize] } else { 0.0 };
            }
            start = end;
        }
    }
}
