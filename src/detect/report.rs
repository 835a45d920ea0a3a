//! What the detector finds in a model, for people to read.

use crate::cone::{Column, ConeStructure};

/// Linear rows that strengthen the cuts of a cone.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct SideConstraint {
    /// What they are: `cardinality`, `groups`, `knapsack` or `path`.
    pub kind: &'static str,
    /// How many rows they are.
    pub rows: usize,
    /// How many of the cone's binaries they hold.
    pub binaries: usize,
}

/// What was found in one cone.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct ConeReport {
    /// Whether it is treated as a rotated cone, which need not be how it was written.
    pub rotated: bool,
    /// The binaries under its square root.
    pub binaries: usize,
    /// Its other squares.
    pub squares: usize,
    /// Those of its other squares that are of an amount which a binary switches on. They get perspective cuts.
    pub amounts: usize,
    /// Those of its remaining squares whose values depend on the integers of a small block. They get hull cuts.
    pub hulls: usize,
    /// The rows that strengthen its cuts.
    pub side_constraints: Vec<SideConstraint>,
    /// Why it gets no polymatroid cuts, if it gets none.
    pub reason: Option<&'static str>,
}

impl ConeReport {
    pub(super) fn new(
        structure: &ConeStructure,
        amounts: usize,
        side_constraints: Vec<SideConstraint>,
        columns: &[Column],
    ) -> Self {
        Self {
            rotated: structure.head.is_rotated(),
            binaries: structure.literals.len(),
            squares: structure.squares.len(),
            amounts,
            hulls: 0,
            side_constraints,
            reason: reason(structure, columns),
        }
    }

    /// Whether polycut is likely to handle the cone better than the host solver would. That includes a cone with a
    /// constant head and other squares: its binaries become a linear term, which a host does not extract from a
    /// variance by itself.
    pub(crate) fn is_promising(&self) -> bool {
        self.reason.is_none()
            || self.amounts + self.hulls > 0
            || (self.binaries > 1 && (self.rotated || self.squares > 0))
    }
}

fn reason(structure: &ConeStructure, columns: &[Column]) -> Option<&'static str> {
    let squared =
        || structure.squares.iter().flat_map(|square| square.columns()).map(|column| columns[column]);
    match structure.literals.len() {
        0 if squared().any(|column| column.is_two_valued()) => {
            Some("its binaries share their squares with other variables")
        }
        0 if squared().any(|column| column.integer) => Some("its integers take more than two values"),
        0 => Some("it has no binary under the root"),
        1 if structure.shape.is_sqrt() => Some("it has one binary, whose root is linear"),
        _ => None,
    }
}
