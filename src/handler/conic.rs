//! The cuts for bounded terms as cones, where their tangents alone would converge slowly.

use super::api::Handler;
use super::node::Node;
use crate::cone::unless_faulted;
use crate::cuts::most_violated_conic_cut;
use crate::error::{Result, require};
use crate::formulation::{Capabilities, ConicCut};

impl Handler {
    /// For a host with cones of its own: the most violated conic cut of the cone with this index in the model, if the
    /// point violates one. It is globally valid.
    ///
    /// # Errors
    /// If the cone does not exist, or an array has the wrong length or holds NaN.
    pub fn conic_cut(&mut self, cone: usize, node: Node) -> Result<Option<ConicCut>> {
        self.validate(node)?;
        self.cone(cone)?;
        unless_faulted(
            most_violated_conic_cut(&mut self.formulation.cones[cone], node.point).map(|found| found.0),
        )
    }

    /// For an LP host: takes the most violated conic cut of each cone into the formulation, and returns how many
    /// there were. [`Handler::extra_columns`] and [`Handler::extra_rows`] grow at their ends, the host adds what is
    /// new, and [`Handler::separate`] then finds the tangents.
    ///
    /// # Errors
    /// If the host takes no extra columns, or an array has the wrong length or holds NaN.
    pub fn add_conic_cuts(&mut self, node: Node) -> Result<usize> {
        require!(
            self.host.has(Capabilities::EXTRA_COLUMNS),
            "conic cuts need a host that takes extra columns"
        );
        self.validate(node)?;
        let cones = self.formulation.cones.iter_mut().take(self.problem.model.cones.len()).enumerate();
        let found =
            cones.filter_map(|(index, cone)| Some((index, most_violated_conic_cut(cone, node.point)?)));
        let found: Vec<_> = unless_faulted(found.collect())?;
        if !found.is_empty() {
            found
                .iter()
                .for_each(|(cone, (cut, is_inner))| self.formulation.add_conic_cut(*cone, cut, is_inner));
            self.follow_formulation()?;
        }
        Ok(found.len())
    }
}
