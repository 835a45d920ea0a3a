//! The table of presolve rules, and the loop that applies them.

use super::presolved::{Elimination, Presolved};
use super::{collapse, eliminate, parallel, respell, signs, tidy};
use crate::model::Model;

/// The limit on presolve rounds. Each round halves a chain of equalities `x₁ = x₂ = …`, so this suffices for 2³⁰
/// columns.
const MAX_PRESOLVE_ROUNDS: usize = 30;

struct Rule {
    /// The rule's name in the log.
    name: &'static str,
    /// Applies the rule, and returns whether it changed the model.
    apply: fn(&mut Presolved) -> bool,
    /// Whether a change by this rule triggers another round of all rules.
    starts_a_round: bool,
}

/// All rules, in the order in which a round applies them.
const RULES: &[Rule] = &[
    Rule { name: "collapsed cones", apply: collapse::apply, starts_a_round: false },
    Rule { name: "narrowed integers", apply: tidy::apply, starts_a_round: true },
    Rule { name: "parallel rows", apply: parallel::apply, starts_a_round: true },
    Rule { name: "respelled heads", apply: respell::apply, starts_a_round: true },
    Rule { name: "signs of heads", apply: signs::apply, starts_a_round: false },
    Rule { name: "eliminated columns", apply: eliminate::apply, starts_a_round: true },
];

impl Presolved {
    pub fn new(model: Model, elimination: Elimination) -> Self {
        Self::unchanged(model).continued(elimination)
    }

    /// Continues presolve with the given kind of elimination, until no rule triggers another round.
    pub fn continued(mut self, elimination: Elimination) -> Self {
        self.elimination = elimination;
        for _ in 0..MAX_PRESOLVE_ROUNDS {
            let mut is_worth_a_round = false;
            for rule in if self.is_infeasible { &[] } else { RULES } {
                if (rule.apply)(&mut self) {
                    is_worth_a_round |= rule.starts_a_round;
                    if !self.applied_rules.contains(&rule.name) {
                        self.applied_rules.push(rule.name);
                    }
                }
            }
            if !is_worth_a_round {
                break;
            }
        }
        self
    }
}
