//! The cuts for bounded terms as cones, where their tangents alone would converge slowly.

use std::sync::Arc;

use super::{Capabilities, Handler, Node, branch, propagate};
use crate::cone::{Affine, unless_faulted};
use crate::error::{Result, require};

/// A cut whose left side exceeds its right by a smaller share is not worth a cone.
const LEAST_VIOLATION: f64 = 1e-5;

/// The valid inequality `(‖inner‖ + linear)² + ‖outer‖² ≤ w z`, in which `linear` is never negative.
///
/// With a new column `r` it is two cones: `‖inner‖ ≤ r` and `(r + linear)² + ‖outer‖² ≤ w z`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct ConicCut {
    /// The terms near their bounds, and the cone's constant.
    pub inner: Vec<Affine>,
    /// A polymatroid cut's left side.
    pub linear: Affine,
    /// The other terms.
    pub outer: Vec<Affine>,
    /// The first factor of the head.
    pub w: Affine,
    /// The second factor; the same as `w` for an ordinary cone.
    pub z: Affine,
}

impl Handler {
    /// For a host with cones of its own: the most violated conic cut of the cone with this index in the model, if the
    /// point violates one. It is globally valid.
    ///
    /// # Errors
    /// If the cone does not exist, or an array has the wrong length or holds NaN.
    pub fn conic_cut(&mut self, cone: usize, node: Node) -> Result<Option<ConicCut>> {
        self.validate(node)?;
        self.cone(cone)?;
        let cut = self.find_conic_cut(cone, node.point);
        unless_faulted(cut)
    }

    /// For an LP host: takes the most violated conic cut of each cone into the formulation, and returns how many
    /// there were. [`Handler::extra_columns`] and [`Handler::extra_rows`] grow at their ends, the host adds what is
    /// new, and [`Handler::separate`] then finds the tangents.
    ///
    /// # Errors
    /// If the host takes no extra columns, or an array has the wrong length or holds NaN.
    pub fn add_conic_cuts(&mut self, node: Node) -> Result<usize> {
        require!(
            self.problem.host.has(Capabilities::EXTRA_COLUMNS),
            "conic cuts need a host that takes extra columns"
        );
        self.validate(node)?;
        let mut found = Vec::new();
        for cone in 0..self.problem.model.cones.len() {
            found.extend(
                self.find_conic_cut(cone, node.point)
                    .map(|cut| (cone, cut, self.separator.subset.is_member.clone())),
            );
        }
        let found = unless_faulted(found)?;
        if !found.is_empty() {
            let problem = Arc::make_mut(&mut self.problem);
            found
                .iter()
                .for_each(|(cone, cut, is_member)| problem.formulation.add_conic_cut(*cone, cut, is_member));
            (self.propagator, self.brancher) =
                (propagate::Propagator::new(problem), branch::Brancher::new(problem));
            self.watch = super::debug::Watch::new(problem)?;
        }
        Ok(found.len())
    }

    fn find_conic_cut(&mut self, index: usize, point: &[f64]) -> Option<ConicCut> {
        let (block, separator) = (&self.problem.formulation.blocks[index], &mut self.separator);
        let (cone, aid, greedy, subset) =
            (&block.structure, &mut separator.aids[index], &mut separator.greedy, &mut separator.subset);
        if block.bounded.is_empty() {
            return None;
        }
        greedy.sort(cone, &aid.ties, point, None);
        greedy.bound_prefixes(cone, (0.0, f64::INFINITY), &mut aid.sides);
        if !subset.choose(&block.bounded, cone, &block.outer, greedy, point)
            || subset.norm <= (1.0 + LEAST_VIOLATION) * block.outer.head.radius(point)
        {
            return None;
        }
        let terms = |inside: bool| {
            block
                .outer
                .terms
                .iter()
                .zip(&subset.is_member)
                .filter(move |pair| *pair.1 == inside)
                .map(|pair| pair.0.clone())
        };
        let constant = (cone.constant > 0.0).then(|| Affine::constant(cone.constant.sqrt()));
        let (w, z) = block.outer.head.factors();
        Some(ConicCut {
            inner: terms(true).chain(constant).collect(),
            linear: greedy.form(cone),
            outer: terms(false).collect(),
            w: w.clone(),
            z: z.clone(),
        })
    }
}
