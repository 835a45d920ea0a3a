//! A host's point, and the node that it belongs to.

use crate::cone::Bounds;

/// A point of the host's LP, and where in its tree it is. Arrays cover the model's columns and then the extra ones.
#[derive(Debug, Clone, Copy)]
pub struct Node<'a> {
    pub(super) point: &'a [f64],
    pub(super) bounds: Option<Bounds<'a>>,
    pub(super) depth: usize,
}

impl<'a> Node<'a> {
    /// A point at the root, within the model's own bounds.
    pub fn at(point: &'a [f64]) -> Self {
        Self { point, bounds: None, depth: 0 }
    }

    /// The same point at a node with these bounds.
    pub fn within(self, lower: &'a [f64], upper: &'a [f64]) -> Self {
        Self { bounds: Some(Bounds { lower, upper }), ..self }
    }

    /// The same point at this depth. The root, at depth 0, gets more effort.
    pub fn depth(self, depth: usize) -> Self {
        Self { depth, ..self }
    }
}
