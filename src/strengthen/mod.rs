//! Upper bounds on the prefix sums of a polymatroid cut, from the rest of the model.
//!
//! The coefficient of the k-th binary falls as the sum of the weights before it grows. Where side constraints
//! keep that sum small whenever the k-th binary is 1, the coefficient may be larger.

mod callback;
mod cardinality;
mod greedy;
mod groups;
mod knapsack;
#[cfg(feature = "highs")]
mod lp;
mod path;

pub(crate) use callback::{BoundFunction, Callback};
pub(crate) use cardinality::Cardinality;
pub(crate) use groups::Groups;
pub(crate) use knapsack::Knapsack;
#[cfg(feature = "highs")]
pub(crate) use lp::LpBound;
pub(crate) use path::{Graph, Path};

/// The binaries of one cone, numbered as its literals, in the order of a cut.
#[derive(Clone, Copy)]
pub(crate) struct Sequence<'a> {
    /// Fixed to 1 at this node. Their weights are not part of any prefix.
    pub ones: &'a [u32],
    /// The free items. Those in neither list are fixed to 0.
    pub order: &'a [u32],
    /// By item.
    pub weights: &'a [f64],
}

pub(crate) trait PrefixBound: Send + Sync {
    /// Lowers each `prefix[k]`, but not below the most that `order[..k]` can weigh while `order[k]` is 1.
    /// The caller pays for rounding errors that are small beside the result.
    fn tighten(&mut self, sequence: Sequence, prefix: &mut [f64]);

    fn duplicate(&self) -> Box<dyn PrefixBound>;
}

impl Clone for Box<dyn PrefixBound> {
    fn clone(&self) -> Self {
        self.duplicate()
    }
}

const BATCH: usize = 32;

/// Looks a batch of items up ahead of the work on them, so that their cache misses overlap.
fn gather<T: Copy + Default>(items: &[u32], of: impl Fn(usize) -> T) -> [T; BATCH] {
    let mut batch = [T::default(); BATCH];
    batch.iter_mut().zip(items).for_each(|(slot, &item)| *slot = of(item as usize));
    batch
}
