//! Searches one of several parts of a tree, so that separate processes can share it without exchanging a node.
//!
//! A search repeats itself, so all parts grow the same top of the tree. Each then keeps its own share of the open nodes.

use std::hash::{Hash, Hasher};

use super::queue::Subproblem;
use crate::error::{Result, require};
use crate::handler::WORK_PER_ITERATION;
use crate::options::Options;

/// The top grows until it has this many open nodes for each part, which evens out the subtrees' sizes.
const NODES_PER_PART: usize = 256;
/// It also ends after this much work, about 0.1 s. Then it is only widened to this many.
const TOP_WORK: f64 = 1e7;
const LEAST_NODES_PER_PART: usize = 16;

#[derive(Debug, Clone, Copy)]
pub(super) struct Share {
    /// From 0.
    index: usize,
    count: usize,
}

impl Share {
    /// None for a whole tree.
    pub fn of(options: &Options) -> Result<Option<Self>> {
        let (part, parts) = (options.settings.part as usize, options.settings.parts as usize);
        require!(part <= parts, "option part is {part}, but there are only {parts} parts");
        require!(
            parts == 1 || options.debug_solution().is_none(),
            "a debug solution needs the whole tree, and not one of its parts"
        );
        Ok((parts > 1).then_some(Self { index: part - 1, count: parts }))
    }

    /// `work` is that of the relaxations, to which each solved node adds that of an iteration.
    pub fn is_due(self, open_nodes: usize, solved_nodes: u64, work: f64) -> bool {
        open_nodes >= self.count * NODES_PER_PART
            || work + solved_nodes as f64 * WORK_PER_ITERATION >= TOP_WORK
    }

    pub fn least_nodes(self) -> usize {
        self.count * LEAST_NODES_PER_PART
    }

    /// Keeps this part's nodes. Returns a fingerprint of them all, by which the caller can tell that the parts agree.
    pub fn select(self, nodes: &mut Vec<Subproblem>) -> f64 {
        nodes.sort_by(|a, b| b.cmp(a));
        let mut hasher = rustc_hash::FxHasher::default();
        for node in nodes.iter() {
            (node.bound.to_bits(), node.depth).hash(&mut hasher);
            node.branching.iter().for_each(|it| (it.column, it.upper.to_bits()).hash(&mut hasher));
        }
        // The best nodes have the largest subtrees, so the turns go back and forth.
        let mut turns = (0..self.count).chain((0..self.count).rev()).cycle();
        nodes.retain(|_| turns.next() == Some(self.index));
        // It must fit an `f64` exactly, and never be zero.
        ((hasher.finish() >> 12) | 1) as f64
    }
}
