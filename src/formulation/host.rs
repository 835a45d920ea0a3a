//! What a host says that it supports.

/// What a host can take from a [`Handler`](crate::Handler). Combine the constants with `|`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Capabilities(pub(crate) u32);

impl Capabilities {
    /// Only globally valid cuts in the model's own columns.
    pub const NONE: Self = Self(0);
    /// The host adds [`extra_columns`](crate::Handler::extra_columns) and [`extra_rows`](crate::Handler::extra_rows) to its LP.
    pub const EXTRA_COLUMNS: Self = Self(1);
    /// The host keeps a local row to the subtree that it was made in.
    pub const LOCAL_ROWS: Self = Self(2);
    /// The host can branch on a continuous column.
    pub const CONTINUOUS_BRANCHING: Self = Self(4);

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
