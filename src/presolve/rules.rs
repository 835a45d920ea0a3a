//! The table of presolve rules, and the loop that applies those that a caller allows.

use super::presolved::Presolved;
use super::{
    choices, collapse, dominated, eliminate, nested, parallel, respell, signs, squeezed, switches, tidy,
};
use crate::model::Model;
use Effect::{DependsOnCosts, MovesHeads, RemovesConstraints, RemovesOptima};

/// The limit on presolve rounds. Each round halves a chain of equalities `x₁ = x₂ = …`, so this suffices for 2³⁰
/// columns.
const MAX_PRESOLVE_ROUNDS: usize = 30;

/// What a caller may not want of a rule. A rule runs only if the caller allows all of its effects.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Effect {
    /// With other costs, the result may lose the optimum.
    DependsOnCosts,
    /// Postsolve reaches an optimal solution, but maybe not each one.
    RemovesOptima,
    /// An inequality is substituted into a head or the objective, where cuts want a plain column.
    MovesHeads,
    /// Cones are renumbered, or rows go that a host still has.
    RemovesConstraints,
}

/// For the cones that cuts are separated from.
pub(crate) const FOR_CUTS: &[Effect] = &[DependsOnCosts, RemovesOptima];
/// For propagation, heuristics and conic solves, which refer to the caller's cones by number.
pub(crate) const FOR_BOUNDS: &[Effect] = &[DependsOnCosts, RemovesOptima, MovesHeads];
/// For a whole solve.
pub(crate) const FOR_SEARCH: &[Effect] = &[DependsOnCosts, RemovesOptima, MovesHeads, RemovesConstraints];

#[derive(Clone, Copy, PartialEq)]
enum Timing {
    /// In each round. A change is not worth another.
    Passing,
    /// In each round. After a change, another follows.
    Repeated,
    /// In each round. A change ends it, so that the rules above see the change before those below.
    Restarting,
    /// Once, when the rounds find nothing more. After a change they go on.
    Late,
}

/// The name in the log, the function that says whether it changed the model, its timing and its effects.
struct Rule(&'static str, fn(&mut Presolved) -> bool, Timing, &'static [Effect]);

/// All rules, in the order in which they are applied.
#[rustfmt::skip]
const RULES: &[Rule] = &[
    Rule("collapsed cones", collapse::apply, Timing::Passing, &[]),
    Rule("narrowed integers", tidy::apply, Timing::Repeated, &[]),
    Rule("parallel rows", parallel::apply, Timing::Repeated, &[]),
    Rule("respelled heads", respell::apply, Timing::Repeated, &[]),
    Rule("signs of heads", signs::apply, Timing::Passing, &[]),
    Rule("eliminated columns", eliminate::by_equalities, Timing::Restarting, &[]),
    Rule("eliminated columns", eliminate::in_squares, Timing::Restarting, &[DependsOnCosts, RemovesOptima]),
    Rule("eliminated columns", eliminate::by_inequalities, Timing::Restarting, &[DependsOnCosts, RemovesOptima, MovesHeads]),
    Rule("nested cones", nested::apply, Timing::Late, &[DependsOnCosts, RemovesOptima, RemovesConstraints]),
    Rule("squeezed columns", squeezed::apply, Timing::Late, &[DependsOnCosts, RemovesOptima, RemovesConstraints]),
    Rule("merged switches", switches::apply, Timing::Late, &[DependsOnCosts, RemovesOptima, RemovesConstraints]),
    Rule("chosen divisors", choices::apply, Timing::Late, &[RemovesConstraints]),
    Rule("dominated rows", dominated::apply, Timing::Late, &[RemovesConstraints]),
];

impl Presolved {
    pub fn new(model: Model, allowed: &[Effect]) -> Self {
        Self::unchanged(model).continued(allowed)
    }

    /// Applies the rules that have no other effects than these.
    pub fn continued(mut self, allowed: &[Effect]) -> Self {
        // An incumbent's objective bounds the columns, which would make any rule depend on the costs.
        self.model.incumbent.take_if(|_| !allowed.contains(&DependsOnCosts));
        let is_allowed = |rule: &&Rule| rule.3.iter().all(|effect| allowed.contains(effect));
        let (late, rounds): (Vec<_>, Vec<_>) =
            RULES.iter().filter(is_allowed).partition(|rule| rule.2 == Timing::Late);
        let repeat = |this: &mut Self| _ = (0..MAX_PRESOLVE_ROUNDS).all(|_| this.round(&rounds));
        repeat(&mut self);
        if self.round(&late) {
            repeat(&mut self);
        }
        self
    }

    /// Returns whether another round is worth it.
    fn round(&mut self, rules: &[&Rule]) -> bool {
        let mut is_worth_a_round = false;
        for &&Rule(name, apply, timing, _) in if self.is_infeasible { &[] } else { rules } {
            if apply(self) {
                is_worth_a_round |= timing != Timing::Passing;
                if !self.applied_rules.contains(&name) {
                    self.applied_rules.push(name);
                }
                if timing == Timing::Restarting {
                    break;
                }
            }
        }
        is_worth_a_round
    }
}
