//! The features that a host, the branch-and-cut solver that calls the handler, declares it supports.

/// Which output of a [`Handler`](crate::Handler) the host solver can use. Combine the constants with `|`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Capabilities(pub(crate) u32);

impl Capabilities {
    /// Only globally valid cuts in the model's own columns.
    pub const NONE: Self = Self(0);
    /// The host adds [`extra_columns`](crate::Handler::extra_columns) and [`extra_rows`](crate::Handler::extra_rows) to
    /// its LP.
    pub const EXTRA_COLUMNS: Self = Self(1);
    /// The host accepts locally valid rows, and applies each only in the subtree of the node where it was separated.
    pub const LOCAL_ROWS: Self = Self(2);
    /// The host can branch on a continuous column.
    pub const CONTINUOUS_BRANCHING: Self = Self(4);
    /// The host takes extra columns that are binary, and so gets range cuts without local rows or branching on
    /// continuous columns. These selectors choose a piece of the range of a root, whose secant then bounds the root; see
    /// [`refine_ranges`](crate::Handler::refine_ranges). They need [`Self::EXTRA_COLUMNS`]. A model with many roots gets
    /// none, and neither does a host that has the other three capabilities.
    pub const SELECTORS: Self = Self(8);

    pub(crate) fn has(self, wanted: Self) -> bool {
        self.0 & wanted.0 == wanted.0
    }
}

impl std::ops::BitOr for Capabilities {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}
