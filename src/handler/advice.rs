//! The calls through which a host follows the shared policy. A host with a policy of its own needs none of them.

use super::api::Handler;
use super::node::Node;
use super::policy::{Advice, Parent, Settlement, SolvedLp};
use crate::cone::{Rows, power_of_two};
use crate::error::{Result, require};
use crate::model::{Gap, validate_point};

/// An LP's point that beats the best solution with its integers by this many times the least gap is no true solution. Near
/// a cone's apex, a violation within the tolerance can be worth far more than that tolerance.
const TOO_GOOD: f64 = 10.0;
/// A cut is scaled until the point violates it by this many times the host's tolerance.
const VISIBLE: f64 = 10.0;
/// Hosts measure a violation relative to a row's side. That is allowed for, up to this size of the side.
const LARGEST_SIDE: f64 = 10.0;

impl Handler {
    /// Starts a node below the root, for [`Handler::advise`]. `column` is the one that was branched on, if it is known,
    /// and `stalls` comes from the last advice at the parent. A parent's bound that is not known is infinitely weak.
    ///
    /// # Errors
    /// If the bound is NaN, or the column does not exist.
    pub fn enter_node(&mut self, parent_bound: f64, column: Option<usize>, stalls: u8) -> Result<()> {
        require!(!parent_bound.is_nan(), "parent_bound is NaN");
        column.map_or(Ok(()), |column| self.validate_column(column))?;
        let is_integer = |column: usize| self.problem.model.columns.get(column).is_some_and(|it| it.integer);
        let bound = self.minimised(Some(parent_bound))?;
        self.policy.enter_node(Parent { bound, branched_on_integer: column.map(is_integer), stalls });
        Ok(())
    }

    /// Says what to do after an LP of the current node; call it once for each. `bound` is the LP's value, and
    /// `iterations` counts the simplex iterations of the whole solve. A host that cannot pass cuts on to a node's
    /// children should add one round at each node, whatever the advice.
    ///
    /// # Errors
    /// If an array has the wrong length, or a number is NaN.
    pub fn advise(&mut self, node: Node, bound: f64, cutoff: Option<f64>, iterations: f64) -> Result<Advice> {
        self.validate(node)?;
        require!(!bound.is_nan(), "bound is NaN");
        require!(iterations >= 0.0, "iterations is {iterations}, but must be at least 0");
        let advice = self.policy.advise(SolvedLp {
            bound: self.minimised(Some(bound))?,
            cutoff: self.minimised(cutoff)?,
            iterations,
            is_root_node: node.depth == 0,
            is_integral: self.problem.model.is_integral(node.point),
        });
        Ok(Advice { complete: advice.complete && self.completed_value(node.point).is_none(), ..advice })
    }

    /// Decides a node whose LP has an integral point and this bound, after the point was completed.
    ///
    /// # Errors
    /// If the point has the wrong length, or a number is NaN.
    pub fn settle(&self, point: &[f64], bound: f64, incumbent: Option<f64>) -> Result<Settlement> {
        validate_point("point", point, self.width())?;
        require!(!bound.is_nan(), "bound is NaN");
        let model = &self.problem.model;
        // Neither the point, which can be huge, nor a typical cost, which can be a penalty's, sets the tolerance.
        let allowed = Gap::new(0.0, self.typical_cost).below(bound);
        let gain = |completed: f64| model.sense.sign() * (completed - model.value(point));
        Ok(if self.minimised(incumbent)? <= self.minimised(Some(bound))? + allowed {
            Settlement::Close
        } else if self
            .completed_value(point)
            .flatten()
            .is_some_and(|completed| gain(completed) > TOO_GOOD * allowed)
        {
            Settlement::Branch
        } else {
            Settlement::Offer
        })
    }

    /// Scales each cut up, by a power of two, until an LP with this feasibility tolerance sees that the point violates
    /// it. A cut that would need a factor above `max_scale` is removed.
    ///
    /// # Errors
    /// If the point has the wrong length or is not finite, a cut has a column that it lacks, or a number is not positive.
    pub fn scale_cuts(&self, point: &[f64], tolerance: f64, max_scale: f64, cuts: &mut Rows) -> Result<()> {
        validate_point("point", point, self.width())?;
        require!(
            tolerance > 0.0 && tolerance.is_finite(),
            "tolerance is {tolerance}, but must be positive and finite"
        );
        require!(
            max_scale >= 1.0 && max_scale.is_finite(),
            "max_scale is {max_scale}, but must be finite and at least 1"
        );
        require!(
            cuts.columns.iter().all(|&column| (column as usize) < point.len()),
            "a cut has a column that does not exist"
        );
        for cut in std::mem::take(cuts).iter() {
            let side = if cut.upper.is_finite() { cut.upper } else { cut.lower };
            let needed = VISIBLE * tolerance * side.abs().clamp(1.0, LARGEST_SIDE) / cut.violation(point);
            if needed > 0.0 && needed <= max_scale {
                let scale = power_of_two(needed.max(1.0));
                cut.terms().for_each(|(column, value)| cuts.push_term(column, scale * value));
                cuts.close(scale * cut.lower, scale * cut.upper, cut.family, cut.local);
            }
        }
        Ok(())
    }

    /// If the last completion was of this point's integers: the value of its solution, if it had one.
    fn completed_value(&self, point: &[f64]) -> Option<Option<f64>> {
        let (integers, value) = self.last_completion.as_ref()?;
        self.problem.model.integers_of(point).eq(integers.iter().copied()).then_some(*value)
    }
}
