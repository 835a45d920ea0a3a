//! The open nodes. Each holds all that it needs, so that any worker can take it.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::sync::Arc;

use crate::handler::Branching;
use crate::quadratic::{Range, Start};
use crate::relax::{Cut, WarmStart};

/// The bounds that a node changed, as `(column, lower, upper)`, linked to the changes of its ancestors.
#[derive(Debug, Default)]
pub(super) struct Changes {
    pub parent: Option<Arc<Changes>>,
    pub bounds: Box<[(u32, f64, f64)]>,
}

impl Drop for Changes {
    /// Frees the ancestors in a loop: recursion would overflow the stack in a deep tree.
    fn drop(&mut self) {
        while let Some(mut parent) = self.parent.take().and_then(Arc::into_inner) {
            self.parent = parent.parent.take();
        }
    }
}

/// How a node came from its parent.
#[derive(Debug, Clone, Copy)]
pub(super) struct BranchOrigin {
    pub branching: Branching,
    pub is_upper: bool,
    /// The parent's LP bound, if this child's gain over it is still to be recorded.
    pub unrecorded_from: Option<f64>,
}

#[derive(Debug, Default)]
pub(super) struct Subproblem {
    pub bound: f64,
    pub depth: usize,
    /// The handler's count of the nodes in a row, down to this one, that hardly raised the bound.
    pub stalls: u8,
    pub changes: Arc<Changes>,
    pub origin: Option<BranchOrigin>,
    pub warm: Arc<WarmStart>,
    /// Cuts that the parent's point violates.
    pub fresh: Vec<Arc<Cut>>,
    pub bytes: usize,
}

impl Subproblem {
    /// After how many solves as a slack row a cut is dropped. One keeps LPs small, but can make rounds cycle, so stalls add to it.
    pub fn cut_age(&self) -> u8 {
        1 + self.stalls
    }
}

/// What a node has that the QP solves: the range of each cone's root, and the point to start from.
#[derive(Debug, Clone)]
pub(super) struct QpNode {
    pub ranges: Arc<[Range]>,
    pub start: Arc<Start>,
}

/// A node in the tree. Without `qp`, LPs solve it.
#[derive(Debug)]
pub(super) struct OpenNode {
    pub node: Subproblem,
    pub qp: Option<QpNode>,
}

impl Ord for OpenNode {
    fn cmp(&self, other: &Self) -> Ordering {
        other.node.bound.total_cmp(&self.node.bound).then(self.node.depth.cmp(&other.node.depth))
    }
}

impl PartialOrd for OpenNode {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for OpenNode {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for OpenNode {}

/// Best bound first while the nodes fit their memory, and depth first beyond it.
#[derive(Debug, Default)]
pub(super) struct Queue {
    heap: BinaryHeap<OpenNode>,
    stack: Vec<OpenNode>,
    bytes: usize,
    capacity: usize,
}

impl Queue {
    pub fn with_capacity(bytes: usize) -> Self {
        Self { capacity: bytes, ..Self::default() }
    }

    pub fn push(&mut self, open: OpenNode) {
        self.bytes += open.node.bytes;
        if self.bytes > self.capacity { self.stack.push(open) } else { self.heap.push(open) }
    }

    pub fn pop(&mut self) -> Option<OpenNode> {
        self.stack.pop().or_else(|| self.heap.pop()).inspect(|open| self.bytes -= open.node.bytes)
    }

    pub fn bound(&self) -> f64 {
        self.stack
            .iter()
            .chain(self.heap.peek())
            .fold(f64::INFINITY, |least, open| open.node.bound.min(least))
    }

    pub fn len(&self) -> usize {
        self.heap.len() + self.stack.len()
    }

    pub fn is_full(&self) -> bool {
        self.bytes > self.capacity
    }
}
