//! The table of cut families. Statistics, options, SCIP's parameters and the C names of rows all derive from it.
//!
//! A family that is added here does not compile until `cuts::separator_of` names its separator.

use std::ffi::CStr;

/// The values of the option `cuts`. Each level turns on its own families and those of all lower levels.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Level {
    None,
    Polymatroid,
    Strengthened,
    All,
}

/// Declares `Family`. Each line gives the variant, its name, the lowest `Level` that turns it on and, if the family has
/// an on/off option `cuts.NAME`, that option's help text.
macro_rules! families {
    ($($(#[$doc:meta])+ $variant:ident, $name:literal, $level:ident $(, $help:literal)?;)+) => {
        /// Where a row comes from.
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Family {
            $($(#[$doc])+ $variant),+
        }

        impl Family {
            /// Indexed by `family as usize`.
            pub(crate) const ALL: &[Self] = &[$(Self::$variant),+];

            /// The name in statistics and logs.
            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name),+ }
            }

            pub(crate) fn c_name(self) -> &'static CStr {
                let terminated = match self { $(Self::$variant => concat!($name, "\0")),+ };
                CStr::from_bytes_with_nul(terminated.as_bytes()).unwrap_or_default()
            }

            pub(crate) fn level(self) -> Level {
                match self { $(Self::$variant => Level::$level),+ }
            }

            /// The name and the help text of the family's own option.
            pub(crate) fn switch(self) -> Option<(&'static str, &'static str)> {
                match self { $(Self::$variant => None$(.or(Some((concat!("cuts.", $name), $help))))?),+ }
            }
        }
    };
}

// Users may cast a variant to its number, so a new family goes last.
families! {
    /// A row of the model or of the extended formulation.
    Formulation, "formulation", None;
    /// A tangent of a cone.
    Tangent, "tangent", None;
    /// A polymatroid cut.
    Polymatroid, "polymatroid", Polymatroid, "Polymatroid cuts. Off, binaries count as continuous terms of their cone.";
    /// A polymatroid cut strengthened by side constraints.
    Strengthened, "strengthened", Strengthened, "Strengthen polymatroid cuts by the linear rows.";
    /// A polymatroid cut that uses the bounds of continuous terms.
    Bounded, "bounded", Polymatroid, "Cuts that use the bounds of continuous terms, for cones that get no range cuts.";
    /// The secant of a square root over the range of its argument.
    Range, "range", All, "Range cuts, and branching on the sum under a root.";
    /// A lifted cover of a chance constraint.
    Cover, "cover", All, "Lifted covers for chance constraints, and the general cuts of polycut's own tree.";
    /// A local row for a cone with one binary: what that binary implies, within the node's bounds, for the right-side
    /// columns that the cone shares with other cones.
    Switch, "switch", All, "Local rows for cones of one binary that share their heads, and branching on those heads.";
    /// A tangent of `y² / x`, for an amount `y` that the binary `x` switches on.
    Perspective, "perspective", All, "Perspective cuts, for the squares of amounts that a binary switches on.";
    /// A tangent of a square, raised by what the integers of its block say of its base.
    Hull, "hull", All, "Hull cuts, for the squares of blocks with a few integers, such as a weight with a least trade.";
}

impl Family {
    /// The families of cuts, in the order of reports: all but `Formulation`.
    pub(crate) fn cuts() -> impl Iterator<Item = Self> {
        Self::ALL.iter().copied().filter(|&family| family != Self::Formulation)
    }
}
