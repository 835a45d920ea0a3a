//! Chooses among the node solvers that need no cuts. Where none suits, LPs bound the nodes.

use super::offer::{Offer, Subject};
use super::quadratic;
use crate::cone::Family;
use crate::options::NodeSolver;

/// Gives the solver for a model, or the reason why it does not apply.
type Ask = fn(&Subject) -> Result<Offer, String>;

/// Each with the value of the option `relaxation` that forces it, and its name in the log. The first that suits is taken.
const SOLVERS: &[(NodeSolver, &str, Ask)] = &[(NodeSolver::Qp, "the QP", quadratic::offer)];

/// The solver for a tree, if any suits. `passed_over` gets the reason for each that was asked in vain.
pub(crate) fn for_tree(subject: &Subject, mut passed_over: impl FnMut(String)) -> Option<Offer> {
    let (settings, columns) = (subject.settings, &subject.problem.model.columns);
    let mut ask = |&(kind, name, ask): &(NodeSolver, &str, Ask)| {
        let is_forced = kind == settings.relaxation;
        let offer =
            ask(subject).and_then(|mut it| it.drawback.take().filter(|_| !is_forced).map_or(Ok(it), Err));
        offer.map_err(|reason| passed_over(format!("not {name}, since {reason}"))).ok()
    };
    let may_choose = settings.is_on(Family::Range) && columns.iter().any(|column| column.integer);
    match SOLVERS.iter().find(|solver| solver.0 == settings.relaxation) {
        Some(forced) => ask(forced),
        None if settings.relaxation == NodeSolver::Auto && may_choose => SOLVERS.iter().find_map(ask),
        None => None,
    }
}

/// The solver for a host's nodes: the first that suits, or else the first that applies.
pub(crate) fn for_host(subject: &Subject) -> Option<Offer> {
    let mut first = None;
    for offer in SOLVERS.iter().filter_map(|solver| (solver.2)(subject).ok()) {
        if offer.drawback.is_none() {
            return Some(offer);
        }
        first.get_or_insert(offer);
    }
    first
}
