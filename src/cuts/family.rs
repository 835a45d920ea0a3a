//! What a family of cuts implements, and what it is given.

use super::builder::CutBuilder;
use crate::cone::{Bounds, Column};
use crate::formulation::{ConeRecord, ConeRelaxation, Scope};
use crate::options::Settings;

pub(super) trait CutFamily: Duplicate + Send + Sync {
    /// Whether the family can have cuts for a cone. It is asked once, and `separate` gets only those cones.
    fn applies_to(&self, cone: &ConeRecord) -> bool;

    /// Writes violated inequalities of one cone to `round.builder`, and ends each with `emit`.
    fn separate(&mut self, cone: &mut ConeRecord, round: &mut Round);

    /// True if some cones are enforced by this family alone, so that it runs even where an option turns it off.
    fn is_essential(&self) -> bool {
        false
    }
}

/// One round of separation at one point.
pub(super) struct Round<'a> {
    /// It has the point to cut off.
    pub builder: CutBuilder<'a>,
    /// The node's bounds, if the host takes local rows. A cut that uses them must be emitted as local.
    pub bounds: Option<Bounds<'a>>,
    /// At the root node, a point between this one and the mean of those before. Cuts that are made there zigzag less.
    pub stabilised: Option<&'a [f64]>,
    pub is_root_node: bool,
    /// The model's columns, with the bounds that presolve found.
    pub columns: &'a [Column],
    pub settings: &'a Settings,
}

impl<'a> Round<'a> {
    pub fn scope(&self, cone: &ConeRelaxation) -> Scope<'a> {
        cone.scope(self.bounds, self.builder.domain.bounds())
    }

    /// The points to make a cut at, until one gives a violated cut: the stabilised one first, if there is one.
    pub fn points(&self) -> impl Iterator<Item = &'a [f64]> + use<'a> {
        self.stabilised.into_iter().chain([self.builder.point])
    }
}

/// When a family runs in a round, and so where its rows stand. A smaller number goes first.
#[derive(Debug, Clone, Copy)]
pub(super) enum Turn {
    /// All such families see the first cone, then all see the second, and so on.
    ConeByCone(u8),
    /// After those, each such family sees all cones.
    Afterwards(u8),
}

/// Lets a boxed family be cloned for another thread. Every family that is `Clone` has it.
pub(super) trait Duplicate {
    fn duplicate(&self) -> Box<dyn CutFamily>;
}

impl<T: CutFamily + Clone + 'static> Duplicate for T {
    fn duplicate(&self) -> Box<dyn CutFamily> {
        Box::new(self.clone())
    }
}

impl Clone for Box<dyn CutFamily> {
    fn clone(&self) -> Self {
        (**self).duplicate()
    }
}
