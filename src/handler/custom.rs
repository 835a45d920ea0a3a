//! What a caller knows about a cone and polycut does not: inequalities of its own, and bounds on prefix sums.

use std::sync::Arc;

use super::block::Block;
use super::{Handler, Node};
use crate::cone::{Affine, Cone, Family, Rows, Structure, unless_faulted};
use crate::cuts::Sink;
use crate::error::{Result, require};

impl Handler {
    /// Lifts an inequality `form ≤ s` of the caller's to the whole cone with this index in the model, where `s` is
    /// `√t` or what replaces it. `cuts` gets the row if the point violates it, and is emptied otherwise. The
    /// inequality must hold for every solution, as the row then does.
    ///
    /// # Errors
    /// If the cone or a column does not exist, or an array has the wrong length or holds NaN.
    pub fn lift(&mut self, cone: usize, form: &Affine, node: Node, cuts: &mut Rows) -> Result<()> {
        self.validate(node)?;
        let problem = &*self.problem;
        form.validate(problem.model.columns.len())?;
        let Cone { squares, head, .. } = self.cone(cone)?;
        let block = &problem.formulation.blocks[cone];
        let as_written = || {
            Block::new(
                Structure::continuous(squares.clone(), head.clone()),
                &problem.model,
                &problem.checker.units,
            )
        };
        let own = block.root.is_none().then(as_written);
        cuts.clear();
        let sink = &mut Sink::new(&mut self.separator.scratch, &problem.formulation.domain, node.point, cuts);
        own.as_ref()
            .unwrap_or(block)
            .write_lifted(form.value(node.point), sink, |factor, sink| sink.add(factor, form));
        sink.emit(Family::Polymatroid, false);
        self.watch.iter().try_for_each(|watch| watch.check_rows(cuts, None))?;
        unless_faulted(())
    }

    /// Replaces `cuts` by rows of any cone in the model's columns that the point violates, however little. The host
    /// has to scale them until its LP sees that.
    pub(crate) fn separate_cone(
        &mut self,
        cone: &Cone,
        is_local: bool,
        node: Node,
        cuts: &mut Rows,
    ) -> Result<()> {
        cuts.clear();
        let (problem, mut scratch) = (&*self.problem, std::mem::take(&mut self.separator.scratch));
        let mut sink = Sink::new(&mut scratch, &problem.formulation.domain, node.point, cuts);
        sink.least_violation = 0.0;
        self.separator.separate_as_written(problem, cone, is_local, &mut sink);
        self.separator.scratch = scratch;
        unless_faulted(())?;
        self.watch.iter().try_for_each(|watch| watch.check_rows(cuts, node.bounds))
    }

    /// Strengthens the cuts of a cone by the caller's knowledge of the feasible set.
    ///
    /// `bound` gets the columns of the cone's free binaries in the order of a cut, their weights, and for each an upper
    /// bound on the weight of those before it that are on while it is on. It may lower these bounds; one that is too
    /// low cuts solutions off. A binary is on at its upper bound or, if its weight is given as negative, at its lower.
    ///
    /// # Errors
    /// If the cone does not exist. A bound that is negative or NaN fails the separation that asked for it.
    pub fn add_prefix_bound(
        &mut self,
        cone: usize,
        bound: impl Fn(&[usize], &[f64], &mut [f64]) + Send + Sync + 'static,
    ) -> Result<()> {
        self.cone(cone)?;
        self.separator.aids[cone]
            .add_callback(&self.problem.formulation.blocks[cone].structure, Arc::new(bound));
        Ok(())
    }

    pub(super) fn cone(&self, index: usize) -> Result<&Cone> {
        let cones = &self.problem.model.cones;
        require!(index < cones.len(), "cone {index} does not exist: the model has {} cones", cones.len());
        Ok(&cones[index])
    }
}
