//! The dual simplex method, with exact steepest-edge pricing.

use super::ratio::RatioTest;
use super::tableau::{DUAL_TOLERANCE, Ending, Tableau, Variable};
use crate::tolerance::SUBPROBLEM;

/// After this many pivots in a row that gain nothing, the costs are perturbed to break the ties.
const DEGENERATE_PIVOTS: usize = 30;
/// The size of that perturbation: far above the tolerance, and small enough that few pivots undo it.
const PERTURBATION: f64 = 1e-6;
/// The fractional parts of its multiples are spread evenly, and so give each variable a perturbation of its own.
const GOLDEN_RATIO: f64 = 1.618_033_988_749_895;

impl Tableau {
    /// Puts each nonbasic variable at the bound that its reduced cost asks for, or shifts its cost if there is none.
    pub fn make_dual_feasible(&mut self) {
        if self.is_shifted {
            self.price();
        }
        for slot in 0..self.width() {
            let cost = self.reduced[slot];
            let is_tie = cost.abs() <= DUAL_TOLERANCE;
            self.rest(slot, if is_tie { self.directions[slot] < 0.0 } else { cost < 0.0 });
            if !is_tie && (cost * self.directions[slot] < 0.0 || self.is_free(slot)) {
                (self.reduced[slot], self.is_shifted) = (0.0, true);
            }
        }
        self.evaluate();
    }

    /// Pivots from a dual feasible basis until it is primal feasible too, or until `self.pivots` reaches `limit`.
    pub fn run_dual(&mut self, test: &mut RatioTest, cutoff: f64, limit: u64) -> Ending {
        let has_free = (0..self.width()).any(|slot| self.is_free(slot));
        let (mut objective, mut degenerate) = (self.objective(), 0);
        loop {
            if objective >= cutoff {
                return Ending::CutOff;
            }
            let Some(row) = self.leaving_row() else { return Ending::Optimal };
            if self.pivots >= limit {
                return Ending::OutOfPivots;
            }
            let needed = self.needed_change(row);
            let Some(slot) = test.choose(self, row, needed, has_free) else { return Ending::Infeasible(row) };
            let before = objective;
            for &flipped in &test.flips {
                let level = self.levels[flipped];
                self.flip(flipped);
                objective += self.reduced[flipped] * (self.levels[flipped] - level);
            }
            // A reduced cost that is wrong within the tolerance would make the step go backwards.
            if self.reduced[slot] * self.directions[slot] < 0.0 {
                (self.reduced[slot], self.is_shifted) = (0.0, true);
            }
            let (value, is_above) = (self.values[row], needed < 0.0);
            self.pivot(row, slot, is_above);
            self.pivots += 1;
            objective += self.reduced[slot] * (self.levels[slot] - value);
            degenerate = if objective > before + DUAL_TOLERANCE * needed.abs() { 0 } else { degenerate + 1 };
            if degenerate == DEGENERATE_PIVOTS {
                self.perturb();
                (objective, degenerate) = (self.objective(), 0);
            }
        }
    }

    /// What takes a row's variable to its nearer bound; 0 if it is within its bounds.
    pub fn needed_change(&self, row: usize) -> f64 {
        let (Variable { lower, upper, .. }, value) = (self.basic[row], self.values[row]);
        (lower - value).max(0.0) + (upper - value).min(0.0)
    }

    /// The row with the largest infeasibility relative to the norm of its row of the basis inverse.
    fn leaving_row(&mut self) -> Option<usize> {
        let (mut best, mut best_score, width) = (None, 0.0, self.width());
        let rows = self.basic.iter().zip(&self.values).zip(&mut self.weights);
        for (row, ((variable, &value), weight)) in rows.enumerate() {
            let (below, above) = (variable.lower - value, value - variable.upper);
            let excess = if below > above { below } else { above };
            if excess > SUBPROBLEM {
                if *weight == 0.0 {
                    let own = if variable.number >= width { 1.0 } else { f64::EPSILON };
                    *weight = own + self.matrix.squared_norm(row, &self.is_activity);
                    self.visited += width;
                }
                if excess * excess > best_score * *weight {
                    (best, best_score) = (Some(row), excess * excess / *weight);
                }
            }
        }
        best
    }

    fn perturb(&mut self) {
        for slot in 0..self.width() {
            let share = 1.0 + (GOLDEN_RATIO * self.nonbasic[slot].number as f64).fract();
            self.reduced[slot] += PERTURBATION * share * self.directions[slot];
        }
        self.is_shifted = true;
    }
}
