//! What strengthens one cone's polymatroid cuts, and learns or keeps buffers as it does. Each thread has its own.

use std::sync::Arc;

use crate::cone::ConeStructure;
use crate::strengthen::{BoundFunction, Callback, PrefixBound, Sequence};

#[derive(Clone, Default)]
pub(crate) struct Strengthening {
    /// The order, in a cut, of binaries that have the same value at the point.
    pub tie_order: Vec<u32>,
    /// Used for every cut.
    pub prefix_bounds: Vec<Box<dyn PrefixBound>>,
    /// Used at the root node only, and dropped once it stops paying.
    pub lp_bound: Option<Box<dyn PrefixBound>>,
}

impl Strengthening {
    pub fn add_callback(&mut self, structure: &ConeStructure, function: Arc<BoundFunction>) {
        self.prefix_bounds.push(Box::new(Callback { function, literals: structure.literals.clone() }));
    }

    pub fn is_empty(&self) -> bool {
        self.prefix_bounds.is_empty() && self.lp_bound.is_none()
    }

    /// An upper bound on the binary sum `t`. In any solution `t` is σ, plus the weight of the last binary that is 1,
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
