//! The trait that each family of cuts implements, and the input of a round of separation.

use super::builder::CutBuilder;
use crate::cone::{Bounds, Column};
use crate::formulation::{ConeRecord, ConeRelaxation, Scope};
use crate::options::Settings;

pub(crate) trait CutFamily: Duplicate + Send + Sync {
    /// Whether the family can have cuts for a cone. Asked when the rounds are planned, not in each round; `separate` is
    /// called only for the accepted cones.
    fn applies_to(&self, cone: &ConeRecord) -> bool;

    /// Writes violated inequalities of one cone to `round.builder`, and ends each with `emit`.
    fn separate(&mut self, cone: &mut ConeRecord, round: &mut Round);

    /// True if some cones are enforced by this family alone, so that it runs even where an option turns it off.
    fn is_essential(&self) -> bool {
        false
    }
}

/// One round of separation at one point.
pub(crate) struct Round<'a> {
    /// Receives the cuts. `builder.point` is the LP point to cut off.
    pub builder: CutBuilder<'a>,
    /// The node's bounds, if the host takes local rows. A cut that uses them must be emitted as local.
    pub bounds: Option<Bounds<'a>>,
    /// At the root node, a convex combination of the LP point and the running mean of earlier LP points. Cuts computed
    /// there make the LP point oscillate less between rounds.
    pub stabilised: Option<&'a [f64]>,
    pub is_root_node: bool,
    /// The model's columns, with the bounds that presolve found.
    pub columns: &'a [Column],
    pub settings: &'a Settings,
}

impl<'a> Round<'a> {
    /// The node's bounds and the range of `t = σ + Σ cᵢ xᵢ`, as far as a cut for this cone may use them.
    pub fn scope(&self, cone: &ConeRelaxation) -> Scope<'a> {
        cone.scope(self.bounds, self.builder.domain.bounds())
    }

    /// The points at which to compute a cut, to be tried in order until one gives a violated cut: the stabilised point,
    /// if there is one, and then the LP point.
    pub fn points(&self) -> impl Iterator<Item = &'a [f64]> + use<'a> {
        self.stabilised.into_iter().chain([self.builder.point])
    }
}

/// When a family runs within a round, which also fixes the order of the cuts. A smaller number runs earlier.
#[derive(Debug, Clone, Copy)]
pub(super) enum Turn {
    /// First phase: all `ConeByCone` families separate the first cone, then all separate the second, and so on.
    ConeByCone(u8),
    /// Second phase: each `Afterwards` family in turn separates all cones.
    Afterwards(u8),
}

crate::boxed::cloneable!(CutFamily);
