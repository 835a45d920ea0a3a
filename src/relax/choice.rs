//! Chooses the LP solver of a search.

use super::fallback::DenseOrHighs;
use super::highs::HighsLp;
use super::relaxation::{NodeProgram, Relaxation};
use crate::options::NodeSolver;

/// Even where the tableau is asked for, it gets at most this many entries: 32 MB, and as much again for its saved copy.
const FORCED_CAPACITY: usize = 1 << 22;
const CAPACITY: usize = 1 << 18;

/// The most entries that the program's tableau may have, or none if HiGHS solves all nodes.
fn tableau_capacity(program: &NodeProgram) -> Option<usize> {
    let capacity = match program.solver {
        NodeSolver::Highs => return None,
        NodeSolver::Dense => FORCED_CAPACITY,
        NodeSolver::Auto | NodeSolver::Qp => CAPACITY,
    };
    let columns = program.costs.len();
    (columns > 0 && program.rows.len() * columns <= capacity).then_some(capacity)
}

/// The relaxation that one thread of the search solves its nodes with.
pub(crate) fn for_program(program: &NodeProgram) -> Box<dyn Relaxation + '_> {
    match tableau_capacity(program) {
        Some(capacity) => Box::new(DenseOrHighs::new(program, capacity)),
        None => Box::new(HighsLp::new(program)),
    }
}

/// What `for_program` chooses, in the words of the log.
pub(crate) fn name_for(program: &NodeProgram) -> &'static str {
    if tableau_capacity(program).is_some() { "LP on a dense tableau" } else { "LP in HiGHS" }
}
