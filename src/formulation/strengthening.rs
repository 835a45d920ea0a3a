//! The mutable state that strengthens one cone's polymatroid cuts. Each thread has its own copy.

use crate::cone::ConeStructure;
use crate::strengthen::{PrefixBound, Sequence};

/// The prefix bounds of one cone. A prefix bound limits the total weight of the binaries before `xₖ` in a cut's order,
/// in solutions with `xₖ = 1`.
///
/// For `t = 9 x₀ + 16 x₁`, the row `x₀ + x₁ ≤ 1` limits the weight before `x₁` to 0 instead of 9. That strengthens the
/// cut `3 x₀ + 2 x₁ ≤ √t` to `3 x₀ + 4 x₁ ≤ √t`.
#[derive(Clone, Default)]
pub(crate) struct Strengthening {
    /// The tie-breaking order of the binaries, for those that have the same LP value.
    pub tie_order: Vec<u32>,
    /// The cheap prefix bounds, which are applied to every cut.
    pub prefix_bounds: Vec<Box<dyn PrefixBound>>,
    /// The prefix bound that solves LPs. Used at the root node only, and dropped once it adds too little violation.
    pub lp_bound: Option<Box<dyn PrefixBound>>,
}

impl Strengthening {
    pub fn is_empty(&self) -> bool {
        self.prefix_bounds.is_empty() && self.lp_bound.is_none()
    }

    /// An upper bound on `t = σ + Σ cᵢ xᵢ`. In any solution `t` is σ, plus the weight of the last binary that is 1,
    /// plus the weights before that one, which the prefix bounds limit.
    pub fn largest_sum(&mut self, structure: &ConeStructure) -> f64 {
        let weights = &structure.weights;
        let mut prefix: Vec<f64> =
            weights.iter().scan(0.0, |sum, weight| Some(std::mem::replace(sum, *sum + weight))).collect();
        let sequence = Sequence { ones: &[], order: &self.tie_order, weights };
        self.prefix_bounds.iter_mut().for_each(|bound| bound.tighten(sequence, &mut prefix));
        structure.constant
            + prefix.iter().zip(weights).map(|(before, weight)| before + weight).fold(0.0, f64::max)
    }
}
