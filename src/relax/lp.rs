//! Chooses the LP solver of a search.

use super::fallback::{Capacity, DenseOrHighs};
use super::highs::HighsLp;
use super::relaxation::{NodeProgram, Relaxation};
use crate::options::NodeSolver;

/// A tableau of this many entries takes 16 MB, and as much again for its saved copy. None may be larger.
const MOST_ENTRIES: usize = 1 << 21;
/// A tableau costs by its entries, and HiGHS by its nonzeros on top of a large overhead. They are about as fast here.
const BREAK_EVEN: Capacity = Capacity { base: 200_000, per_nonzero: 20, most: MOST_ENTRIES };
const FORCED: Capacity = Capacity { base: MOST_ENTRIES, per_nonzero: 0, most: MOST_ENTRIES };

/// The limit on the program's tableau, or none if HiGHS solves all nodes.
fn tableau_capacity(program: &NodeProgram) -> Option<Capacity> {
    let capacity = match program.solver {
        NodeSolver::Highs => return None,
        NodeSolver::Dense => FORCED,
        _ => BREAK_EVEN,
    };
    let columns = program.costs.len();
    (columns > 0 && capacity.holds(columns, program.rows.iter())).then_some(capacity)
}

/// The LP solver of one thread.
pub(crate) fn lp_solver(program: &NodeProgram) -> Box<dyn Relaxation + '_> {
    match tableau_capacity(program) {
        Some(capacity) => Box::new(DenseOrHighs::new(program, capacity)),
        None => Box::new(HighsLp::new(program)),
    }
}
