//! Prefix bounds from a user callback.

use std::sync::Arc;

use super::{PrefixBound, Sequence};
use crate::cone::{Literal, report_fault};

/// Gets the columns in the order of the cut, their weights (negative if complemented), and the prefix bounds to lower.
pub(crate) type BoundFunction = dyn Fn(&[usize], &[f64], &mut [f64]) + Send + Sync;

#[derive(Clone)]
pub(crate) struct Callback {
    pub function: Arc<BoundFunction>,
    pub literals: Vec<Literal>,
}

impl PrefixBound for Callback {
    fn tighten(&mut self, sequence: Sequence, prefix: &mut [f64]) {
        let literal = |item: u32| self.literals[item as usize];
        let signed =
            |&item: &u32| (literal(item).column, literal(item).sign * sequence.weights[item as usize]);
        let (columns, weights): (Vec<_>, Vec<_>) = sequence.order.iter().map(signed).unzip();
        let mut bounds = prefix.to_vec();
        (self.function)(&columns, &weights, &mut bounds);
        match bounds.iter().position(|bound| bound.is_nan() || *bound < 0.0) {
            Some(index) => {
                report_fault(format!("prefix bound {index} is {}, but must be at least 0", bounds[index]))
            }
            None => prefix.iter_mut().zip(bounds).for_each(|(own, bound)| *own = own.min(bound)),
        }
    }
}
