//! The families of cuts, one file each, behind the trait `CutFamily`. `CONTRIBUTING.md` has the steps for a new one.

mod as_written;
mod bounded;
mod builder;
mod coefficients;
mod cover;
mod family;
#[cfg(feature = "highs")]
pub(crate) mod general;
mod hull;
mod kernel;
mod pair;
mod perspective;
mod polymatroid;
mod range;
mod seed;
mod separator;
mod switch;
mod tangent;

pub(crate) use as_written::separate_as_written;
pub(crate) use bounded::most_violated_conic_cut;
#[cfg(test)]
pub(crate) use builder::{CutBuffer, CutBuilder};
#[cfg(test)]
pub(crate) use cover::Cover;
pub(crate) use seed::{add_seeds, wants_seeds};
pub(crate) use separator::Separator;
pub(crate) use tangent::write_lifted;

use self::family::{CutFamily, Turn};
use crate::cone::Family;

/// The separator of each family of cuts, and its place in a round. None for the formulation's own rows, which are not
/// separated. The match is exhaustive, so a new family without a separator does not compile.
fn separator_of(family: Family) -> Option<(Turn, Box<dyn CutFamily>)> {
    Some(match family {
        Family::Formulation => return None,
        Family::Range => (Turn::ConeByCone(0), Box::new(range::Range)),
        Family::Polymatroid => (Turn::ConeByCone(1), Box::new(polymatroid::Polymatroid::new(false))),
        Family::Strengthened => (Turn::ConeByCone(1), Box::new(polymatroid::Polymatroid::new(true))),
        Family::Cover => (Turn::ConeByCone(2), Box::new(cover::Cover::default())),
        Family::Bounded => (Turn::ConeByCone(3), Box::new(bounded::Bounded::default())),
        Family::Switch => (Turn::Afterwards(0), Box::new(switch::Switches)),
        Family::Perspective | Family::Hull => {
            (Turn::ConeByCone(4), Box::new(perspective::Perspective(family)))
        }
        Family::Tangent => (Turn::Afterwards(1), Box::new(tangent::Tangents)),
    })
}
