//! What would solve the nodes of a model, and why nothing faster would.

use crate::detect::Analysis;
use crate::model::Model;
use crate::options::Options;
use crate::presolve::ScaledModel;
use crate::relax::{Subject, block_counts, for_tree, settle_matrices};

/// How polycut's own search would treat a model, after presolve and with the default options.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct SearchReport {
    /// What bounds its nodes: `blocks`, `qp` or `lp`.
    pub relaxation: &'static str,
    /// For each faster node solver why it is not taken, with the row or column that is the cause.
    pub reasons: Vec<String>,
    /// The blocks with an integer that the model falls into without its long rows. Zero if its cones do not allow that.
    pub blocks: usize,
    /// The states of those blocks.
    pub states: usize,
    /// The rows and the long squares that join the blocks.
    pub long_rows: usize,
}

impl Model {
    /// What would solve the nodes of this model. It takes as long as the set-up of a solve.
    pub fn inspect_search(&self) -> SearchReport {
        let (options, mut reduced) = (Options::default(), ScaledModel::projected(self.clone()));
        let mut report =
            SearchReport { relaxation: "lp", reasons: Vec::new(), blocks: 0, states: 0, long_rows: 0 };
        if !reduced.is_infeasible {
            settle_matrices(&mut reduced.model, &options);
            let analysis = Analysis::of_presolved(&reduced.model, &options);
            let subject = Subject::of(&analysis, &options);
            let offer = for_tree(&subject, |refusal| report.reasons.push(refusal.in_words(self, &reduced)));
            report.relaxation = offer.map_or("lp", |offer| offer.option);
            [report.blocks, report.states, report.long_rows] = block_counts(&subject);
        }
        report
    }
}
