//! Chooses among the node solvers that need no cuts. Where none suits, LPs bound the nodes.

use std::sync::Arc;

use super::offer::{Offer, Refusal, Subject};
use super::{dual, nearest, quadratic};
use crate::cone::{Cone, Family};
use crate::detect::{Analysis, packed};
use crate::model::Model;
use crate::options::{NodeSolver, Options};

/// Gives the solver for a model, or the reason why it does not apply.
type Ask = fn(&Subject) -> Result<Offer, Refusal>;

/// Each with the value of the option `relaxation` that forces it, and its name in the log. The first that suits is taken.
const SOLVERS: &[(NodeSolver, &str, &str, Ask)] = &[
    (NodeSolver::Qp, "qp", "the QP", quadratic::offer),
    (NodeSolver::Blocks, "blocks", "the blocks' dual", dual::offer),
    (NodeSolver::Qp, "qp", "the QP's dual", nearest::offer),
];

/// The solver for a tree, if any suits. `passed_over` gets the reason for each that was asked in vain.
pub(crate) fn for_tree(subject: &Subject, mut passed_over: impl FnMut(Refusal)) -> Option<Offer> {
    let (settings, columns) = (subject.settings, &subject.problem.model.columns);
    let may_choose = settings.is_on(Family::Range) && columns.iter().any(|column| column.integer);
    let is_asked =
        |kind| kind == settings.relaxation || (settings.relaxation == NodeSolver::Auto && may_choose);
    let mut reserve = None;
    for &(kind, option, name, ask) in SOLVERS.iter().filter(|solver| is_asked(solver.0)) {
        let refusal = match ask(subject) {
            Ok(mut offer) => {
                offer.option = option;
                let Some(drawback) = offer.drawback.take().filter(|_| kind != settings.relaxation) else {
                    return Some(offer);
                };
                if offer.is_reserve {
                    reserve.get_or_insert(Offer { drawback: Some(drawback), ..offer });
                    continue;
                }
                drawback
            }
            Err(refusal) => refusal,
        };
        passed_over(Refusal { reason: format!("not {name}, since {}", refusal.reason), ..refusal });
    }
    reserve
}

/// Keeps the cones of a presolved model as matrices where that suits them and the QP takes them, and unpacks all others.
pub(crate) fn settle_matrices(model: &mut Arc<Model>, options: &Options) {
    let is_taken = |packed: &Arc<Model>| {
        let analysis = Analysis::of_presolved(packed, options);
        for_tree(&Subject::of(&analysis, options), |_| {}).is_some_and(|offer| offer.drawback.is_none())
    };
    match packed(model).map(Arc::new).filter(is_taken) {
        Some(packed) => *model = packed,
        None if model.is_packed() => Arc::make_mut(model).cones.iter_mut().for_each(Cone::unpack),
        None => {}
    }
}

/// A solver whose heuristics can help the tree of another.
pub(crate) fn for_heuristics(subject: &Subject) -> Option<Offer> {
    dual::offer(subject).ok().filter(|offer| offer.drawback.is_none())
}

/// The solver for a host's nodes: the one that the options ask for, the first that suits, or else the first that applies.
pub(crate) fn for_host(subject: &Subject) -> Option<Offer> {
    let forced = SOLVERS.iter().find(|solver| solver.0 == subject.settings.relaxation);
    let mut first = None;
    for offer in
        forced.map_or(SOLVERS, std::slice::from_ref).iter().filter_map(|solver| (solver.3)(subject).ok())
    {
        if offer.drawback.is_none() {
            return Some(offer);
        }
        first.get_or_insert(offer);
    }
    first
}
