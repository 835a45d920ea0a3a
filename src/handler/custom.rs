//! What a caller knows about a cone and polycut does not: inequalities of its own, and bounds on prefix sums.

use std::sync::Arc;

use super::api::Handler;
use super::node::Node;
use crate::cone::{Affine, Cone, ConeStructure, Family, Rows, unless_faulted};
use crate::cuts::{separate_as_written, write_lifted};
use crate::error::{Result, require_index};
use crate::formulation::ConeRelaxation;
use crate::strengthen::Callback;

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
        let relaxation = &*self.formulation.cones[cone].relaxation;
        // Presolve may have moved squares of binaries into `t`, or shifted it, and the caller's inequality is for the `t` that it wrote.
        let as_written = (relaxation.sqrt_column.is_none() || relaxation.is_shifted).then(|| {
            let structure = ConeStructure::continuous(squares.clone(), head.clone());
            ConeRelaxation::new(structure, &problem.model.columns, &problem.checker.units)
        });
        let relaxation = as_written.as_ref().unwrap_or(relaxation);
        let builder = &mut self.separator.builder(&self.formulation, node.point, cuts);
        write_lifted(relaxation, form.value(node.point), builder, |factor, builder| {
            builder.add(factor, form)
        });
        builder.emit(Family::Polymatroid, false);
        self.debug_solution.iter().try_for_each(|known| known.check_rows(cuts, None))?;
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
        let builder = &mut self.separator.builder(&self.formulation, node.point, cuts);
        builder.least_violation = 0.0;
        separate_as_written(&self.problem, cone, builder);
        if is_local {
            cuts.make_local();
        }
        unless_faulted(())?;
        self.debug_solution.iter().try_for_each(|known| known.check_rows(cuts, node.bounds))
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
        let record = &mut self.formulation.cones[cone];
        let (function, literals) = (Arc::new(bound), record.relaxation.structure.literals.clone());
        record.strengthening.prefix_bounds.push(Box::new(Callback { function, literals }));
        self.separator.plan(&self.formulation);
        Ok(())
    }

    pub(super) fn cone(&self, index: usize) -> Result<&Cone> {
        let cones = &self.problem.model.cones;
        require_index("cone", index, cones.len()).map(|()| &cones[index])
    }
}
