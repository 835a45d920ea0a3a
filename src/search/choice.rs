//! Decides from a model's structure whether convex QPs or LPs bound its nodes.

use super::convex::ConvexSearch;
use super::state::SearchState;
use super::tree::Top;
use super::worker::Worker;
use crate::cone::Family;
use crate::error::Result;
use crate::options::NodeSolver;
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

/// Solves the root by QPs and returns the top of their tree, unless LPs are to bound the nodes.
pub(super) fn convex_top(worker: &mut Worker, state: &mut SearchState) -> Result<Option<Top>> {
    let limits = worker.problem.limits;
    let (options, settings) = (&limits.options, &limits.options.settings);
    let is_forced = settings.relaxation == NodeSolver::Qp;
    let may_choose = settings.relaxation == NodeSolver::Auto
        && settings.is_on(Family::Range)
        && !worker.problem.integers.is_empty();
    if !(is_forced || may_choose) || limits.nodes_left(state.nodes) == 0 || limits.should_stop() {
        return Ok(None);
    }
    let program = match worker.handler.quadratic_program() {
        Ok(program) if is_forced || is_suited(&program) => program,
        Err(reason) if is_forced => {
            options.log(|| format!("The QP does not apply to this model: {reason}."));
            return Ok(None);
        }
        _ => return Ok(None),
    };
    let mut convex = ConvexSearch::new(program);
    if !worker.propagate()? {
        return Ok(None);
    }
    let Some((bound, open)) = convex.root(worker)? else { return Ok(None) };
    options.log(|| "Nodes:     convex QP".into());
    worker.global.copy(&worker.node);
    worker.nodes += 1;
    worker.synchronise(state);
    state.set_open_bound(bound);
    state.end_root();
    Ok(Some(Top { open, convex: Some(convex), certificate: None }))
}
