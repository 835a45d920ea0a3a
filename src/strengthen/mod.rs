//! Prefix bounds: upper bounds on the prefix sums of a polymatroid cut, derived from side constraints (the model's
//! linear rows on the cone's binaries).
//!
//! The cut gives the k-th binary the coefficient `√(s + wₖ) − √s`, where `s` includes the prefix sum: the total weight
//! of the binaries before it. If side constraints bound that sum whenever the k-th binary is 1, `s` is smaller and the
//! coefficient larger.

mod callback;
mod cardinality;
mod greedy;
mod groups;
mod knapsack;
#[cfg(feature = "highs")]
mod lp;
mod path;
#[cfg(feature = "highs")]
mod prefix_lp;

pub(crate) use callback::Callback;
pub(crate) use cardinality::Cardinality;
pub(crate) use groups::Groups;
pub(crate) use knapsack::Knapsack;
#[cfg(feature = "highs")]
pub(crate) use lp::LpBound;
pub(crate) use path::{Graph, Path};

/// The binaries of one cone in the order of a cut. An item is the index of a binary among the cone's literals.
///
/// With `weights = [4, 9, 1, 16]`, `ones = [1]` and `order = [3, 0]`, item 1 is fixed to 1 and item 2 to 0. The prefix
/// sums are 0 before item 3 and 16 before item 0.
#[derive(Clone, Copy)]
pub(crate) struct Sequence<'a> {
    /// The items that are fixed to 1 at this node. Their weights are not part of any prefix sum.
    pub ones: &'a [u32],
    /// The unfixed items, in the order of the cut. Items in neither list are fixed to 0.
    pub order: &'a [u32],
    /// The weight of each item in the binary sum, indexed by item.
    pub weights: &'a [f64],
}

/// Derives prefix bounds from one kind of side constraint.
pub(crate) trait PrefixBound: Duplicate + Send + Sync {
    /// Lowers each `prefix[k]`, keeping it an upper bound on the total weight of the items of `order[..k]` that can be
    /// 1 together with `order[k]`. The caller adds a margin for rounding errors that are small relative to the result.
    fn tighten(&mut self, sequence: Sequence, prefix: &mut [f64]);
}

crate::boxed::cloneable!(PrefixBound);

/// The number of items that `gather` loads at a time.
const BATCH: usize = 32;

/// Loads the data of up to `BATCH` items before any is processed, so that their cache misses overlap.
fn gather<T: Copy + Default>(items: &[u32], of: impl Fn(usize) -> T) -> [T; BATCH] {
    let mut batch = [T::default(); BATCH];
    batch.iter_mut().zip(items).for_each(|(slot, &item)| *slot = of(item as usize));
    batch
}
