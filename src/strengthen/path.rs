//! The items are arcs of one path in an acyclic graph: a prefix weighs at most the longest path to the arc's tail
//! plus the longest from its head.

use std::sync::Arc;

use super::{PrefixBound, Sequence};

/// The arcs that one cut may visit. A larger graph takes the items in batches, which counts some too early.
const MAX_VISITS: usize = 100_000;
const LEAST_BATCHES: usize = 8;

#[derive(Debug)]
pub(crate) struct Graph {
    pub nodes: usize,
    pub source: u32,
    pub sink: u32,
    /// Tail and head, sorted so that all arcs into a node come before those out of it.
    pub arcs: Vec<(u32, u32)>,
}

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

    fn measure(&mut self) {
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
        let batches = (MAX_VISITS / self.graph.arcs.len()).max(LEAST_BATCHES);
        let (mut start, mut outside) = (0, 0.0);
        for batch in 1..=batches {
            // The first items are those that the point uses, so their batches are the smallest.
            let share = (batch as f64 / batches as f64).powi(3);
            let end = if order.len() <= batches { batch } else { (share * order.len() as f64) as usize }
                .max(start + 1);
            let Some(items) = order.get(start..end) else { break };
            self.set_lengths(items.iter().map(|&item| (item, weights[item as usize])));
            self.measure();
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

    fn duplicate(&self) -> Box<dyn PrefixBound> {
        Box::new(self.clone())
    }
}
