//! Decides from a model's structure whether convex QPs or LPs bound its nodes.

use std::sync::Arc;

use super::convex::ConvexSearch;
use super::state::SearchState;
use super::tree::Top;
use super::worker::Worker;
use crate::cone::Family;
use crate::error::Result;
use crate::handler::Handler;
use crate::model::Model;
use crate::options::{NodeSolver, Options};
use crate::quadratic::Program;

/// With more cones than this, the ranges' product is too large a space to branch in.
const FEW_CONES: usize = 3;
/// With more rows than this, the linear part is likely to need an LP's propagation and strong branching.
const FEW_CONSTRAINTS: usize = 32;

fn is_suited(program: &Program) -> bool {
    // A chance constraint of binaries alone is a knapsack, where the LP's covers gain more than fast nodes.
    let is_knapsack = !program.has_squares() && !program.has_only_costs();
    (1..=FEW_CONES).contains(&program.cone_count())
        && program.constraint_count() <= FEW_CONSTRAINTS
        && !is_knapsack
        && !program.has_other_amounts
}

/// The model as a QP, unless LPs are to bound its nodes.
pub(super) fn program_for(handler: &Handler, model: &Model, options: &Options) -> Option<Arc<Program>> {
    let (settings, has_integers) = (&options.settings, model.columns.iter().any(|column| column.integer));
    match settings.relaxation {
        NodeSolver::Qp => {
            let log =
                |reason: &&str| options.log(|| format!("The QP does not apply to this model: {reason}."));
            handler.quadratic_program().inspect_err(log).ok()
        }
        NodeSolver::Auto if has_integers && settings.is_on(Family::Range) => {
            handler.quadratic_program().ok().filter(|program| is_suited(program))
        }
        _ => None,
    }
}

/// Solves the root by QPs and returns the top of their tree. None leaves the root to LPs.
pub(super) fn convex_top(
    program: Arc<Program>,
    worker: &mut Worker,
    state: &mut SearchState,
) -> Result<Option<Top>> {
    let limits = worker.problem.limits;
    if limits.nodes_left(state.nodes) == 0 || limits.should_stop() {
        return Ok(None);
    }
    let mut convex = ConvexSearch::new(program, &worker.problem.program.stop);
    if !worker.propagate()? {
        return Ok(None);
    }
    let Some((bound, open)) = convex.root(worker)? else { return Ok(None) };
    limits.options.log(|| "Nodes:     convex QP".into());
    worker.global.copy(&worker.node);
    worker.nodes += 1;
    worker.synchronise(state);
    state.set_open_bound(bound);
    state.end_root();
    Ok(Some(Top { open, convex: Some(convex), certificate: None }))
}
