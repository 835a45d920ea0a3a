//! Moves a thread's bounds from one node to another, by way of their common ancestor.

use std::sync::Arc;

use super::queue::{Changes, Subproblem};
use crate::cone::Bounds;
use crate::domain::{Change, Domain, Mark, NodeBounds};

#[derive(Clone)]
pub(super) struct Path {
    pub domain: Domain,
    /// The bounds of the whole tree.
    pub global: NodeBounds,
    base: Mark,
    /// The ancestors of the current node, each with the state that its changes lead to.
    ancestors: Vec<(Arc<Changes>, Mark)>,
}

impl Path {
    pub fn new(domain: Domain) -> Self {
        let mut this =
            Self { base: domain.mark(), domain, global: NodeBounds::default(), ancestors: Vec::new() };
        this.make_global();
        this
    }

    pub fn bounds(&self) -> Bounds<'_> {
        self.domain.bounds()
    }

    /// Takes the current bounds for those of the whole tree.
    pub fn make_global(&mut self) {
        self.base = self.domain.mark();
        self.global.copy(self.domain.bounds());
        self.ancestors.clear();
    }

    /// Narrows the bounds of the whole tree. A range that would become empty is left a single value: no better solution
    /// exists then, and each node's own bound will prune it.
    pub fn narrow_global(&mut self, changes: &[Change]) {
        self.domain.backtrack(self.base);
        changes.iter().for_each(|&change| _ = self.domain.restrict(change));
        self.make_global();
    }

    /// False if a column's range is then empty.
    pub fn restrict(&mut self, changes: &[Change]) -> bool {
        changes.iter().all(|&change| self.domain.restrict(change))
    }

    /// Sets the bounds to a node's, without propagation. False if a column's range is empty.
    pub fn enter(&mut self, node: &Subproblem) -> bool {
        let is_applied =
            |own: &Arc<Changes>| self.ancestors.get(own.level).is_some_and(|it| Arc::ptr_eq(&it.0, own));
        let line = std::iter::successors(node.changes.as_ref(), |changes| changes.parent.as_ref());
        let missing: Vec<_> = line.take_while(|changes| !is_applied(changes)).collect();
        self.ancestors.truncate(node.changes.as_ref().map_or(0, |it| it.level + 1) - missing.len());
        self.domain.backtrack(self.inherited());
        for changes in missing.into_iter().rev() {
            if !self.restrict(&changes.bounds) {
                return false;
            }
            self.ancestors.push((changes.clone(), self.domain.mark()));
        }
        self.restrict(&node.branching)
    }

    fn inherited(&self) -> Mark {
        self.ancestors.last().map_or(self.base, |ancestor| ancestor.1)
    }

    /// The current node's changes, for its children.
    pub fn descend(&mut self) -> Arc<Changes> {
        let changes = Arc::new(Changes {
            parent: self.ancestors.last().map(|ancestor| ancestor.0.clone()),
            level: self.ancestors.len(),
            bounds: self.domain.changes_since(self.inherited()).collect(),
        });
        self.ancestors.push((changes.clone(), self.domain.mark()));
        changes
    }
}
