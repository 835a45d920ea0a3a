//! Why a constraint is not recognised as a cone.

use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

use crate::cone::INDEFINITE_REMEDY;

/// Worded for a refusal, or for the host solver's log.
pub(crate) type Reason = &'static str;

pub(super) const NOT_CONVEX: Reason = "its quadratic part is not convex, and is no cone";
pub(super) const NESTED: Reason = "it has a root or a division within another";
pub(crate) const DIVISOR_MAY_VANISH: Reason =
    "it divides by something that is not known to stay away from zero";
pub(crate) const ONLY_IMPLIED: Reason = "its cone has a bound in the place of a variable";

/// Where the left side of a cone was written, as the words for the two faults of its linear part.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub has_wide_column: Reason,
    pub can_be_negative: Reason,
}

pub(super) const UNDER_ROOT: Place = Place {
    has_wide_column: "a variable with more than two values stands linearly under its root",
    can_be_negative: "the sum under its root can be negative",
};
pub(super) const IN_NUMERATOR: Place = Place {
    has_wide_column: "its ratio is not convex, since a variable with more than two values stands linearly in the numerator",
    can_be_negative: "its ratio curves the wrong way for the side from which it is bounded",
};
pub(super) const IN_QUADRATIC: Place = Place { has_wide_column: NOT_CONVEX, can_be_negative: NOT_CONVEX };

/// `NOT_CONVEX`, followed by the least eigenvalue of a matrix that had to be positive semidefinite.
pub(super) fn not_convex((least, largest): (f64, f64)) -> Reason {
    // `Held` has static text. With three digits there are only so many different texts to keep.
    static TEXTS: Mutex<BTreeSet<Reason>> = Mutex::new(BTreeSet::new());
    let advice = match largest > crate::tolerance::NOISE * -least {
        true => INDEFINITE_REMEDY,
        false => "it curves the wrong way for the side from which it is bounded",
    };
    let text = format!("{NOT_CONVEX}: its least eigenvalue is {least:.2e}; {advice}");
    let mut texts = TEXTS.lock().unwrap_or_else(PoisonError::into_inner);
    let kept = texts.get(text.as_str()).copied().unwrap_or_else(|| text.leak());
    texts.insert(kept);
    kept
}
