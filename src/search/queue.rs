//! The open nodes. Each holds all that it needs, so that any worker can take it.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::sync::Arc;

use crate::domain::Change;
use crate::handler::Branching;
use crate::relax::{Cut, WarmStart};

/// The bounds that a node changed, linked to the changes of its ancestors.
#[derive(Debug, Default)]
pub(super) struct Changes {
    pub parent: Option<Arc<Changes>>,
    /// The number of its ancestors.
    pub level: usize,
    pub bounds: Box<[Change]>,
}

impl Drop for Changes {
    /// Frees the ancestors in a loop: recursion would overflow the stack in a deep tree.
    fn drop(&mut self) {
        while let Some(mut parent) = self.parent.take().and_then(Arc::into_inner) {
            self.parent = parent.parent.take();
        }
    }
}

/// The branching that made a node, if the node's gain over its parent's bound is still to be recorded.
#[derive(Debug, Clone, Copy)]
pub(super) struct Unrecorded {
    pub branching: Branching,
    pub is_upper: bool,
    pub parent_bound: f64,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Subproblem {
    pub bound: f64,
    pub depth: usize,
    /// The handler's count of the nodes in a row, down to this one, that hardly raised the bound.
    pub stalls: u8,
    /// Those of its ancestors.
    pub changes: Option<Arc<Changes>>,
    /// What sets it apart from its siblings.
    pub branching: Vec<Change>,
    pub unrecorded: Option<Unrecorded>,
    pub warm: Arc<WarmStart>,
    /// Cuts that the parent's point violates.
    pub fresh: Vec<Arc<Cut>>,
    pub bytes: usize,
    /// If its parent was refitted: the work that its subtree may take before it is refitted too.
    pub patience: Option<f64>,
}

impl Subproblem {
    /// After how many solves as a slack row a cut is dropped. One keeps LPs small, but can make rounds cycle, so stalls add to it.
    pub fn cut_age(&self) -> u8 {
        1 + self.stalls
    }
}

impl Ord for Subproblem {
    fn cmp(&self, other: &Self) -> Ordering {
        other.bound.total_cmp(&self.bound).then(self.depth.cmp(&other.depth))
    }
}

impl PartialOrd for Subproblem {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Subproblem {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Subproblem {}

/// Best bound first while the nodes fit their memory, and depth first beyond it.
#[derive(Debug, Default)]
pub(super) struct Queue {
    heap: BinaryHeap<Subproblem>,
    stack: Vec<Subproblem>,
    bytes: usize,
    capacity: usize,
}

impl Queue {
    pub fn with_capacity(bytes: usize) -> Self {
        Self { capacity: bytes, ..Self::default() }
    }

    pub fn push(&mut self, node: Subproblem) {
        self.bytes += node.bytes;
        if self.bytes > self.capacity { self.stack.push(node) } else { self.heap.push(node) }
    }

    pub fn pop(&mut self) -> Option<Subproblem> {
        self.stack.pop().or_else(|| self.heap.pop()).inspect(|node| self.bytes -= node.bytes)
    }

    pub fn bound(&self) -> f64 {
        self.stack.iter().chain(self.heap.peek()).fold(f64::INFINITY, |least, node| node.bound.min(least))
    }

    pub fn len(&self) -> usize {
        self.heap.len() + self.stack.len()
    }

    pub fn is_full(&self) -> bool {
        self.bytes > self.capacity
    }
}
