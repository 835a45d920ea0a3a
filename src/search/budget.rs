//! Decides when a search that works for a host hands the model back. It counts work and not time, so a run repeats itself.

use crate::handler::WORK_PER_ITERATION;
use crate::model::Model;
use crate::request::Budget;

/// A budget that may grow starts with this much work, which is about 25 ms, and this much more for each nonzero.
const FIRST_WORK: f64 = 2.5e6;
const FIRST_WORK_PER_NONZERO: f64 = 250.0;
/// Each time that the work has doubled, the gap is compared with that of this many doublings before.
const DOUBLINGS: usize = 2;
/// The search goes on if at most this share of it is left: the first while it is young and has cost little, then the second.
const YOUNG_CLOSING_SHARE: f64 = 0.95;
const CLOSING_SHARE: f64 = 0.85;
const YOUNG_DOUBLINGS: usize = 4;
/// If the root's cuts gain less than this share of the bound and of the gap that they leave, the hard part is linear, and a MIP solver's
/// cuts will do more for it. The tree then gets only this much work: some hundred small nodes.
const LEAST_ROOT_GAIN: f64 = 0.02;
const LINEAR_WORK: f64 = 5e5;

/// How a search stands.
#[derive(Debug, Clone, Copy)]
pub(super) struct Progress {
    pub work: f64,
    /// By how much the bound must still rise. Infinite without an incumbent.
    pub gap: f64,
    /// Whether the host refused the best solution. Proving it optimal would then be of little use.
    pub is_refused: bool,
}

pub(super) struct Allowance {
    may_grow: bool,
    /// The work at which the search is judged next.
    until: f64,
    /// The gap at each such time so far.
    gaps: Vec<f64>,
}

impl Allowance {
    pub fn new(budget: Budget, model: &Model) -> Self {
        let forms =
            model.rows.iter().map(|row| &row.form).chain(model.cones.iter().flat_map(|it| it.forms()));
        let until = match budget {
            Budget::Unlimited => f64::INFINITY,
            Budget::Fixed(iterations) => iterations * WORK_PER_ITERATION,
            Budget::WhileClosing => {
                FIRST_WORK + FIRST_WORK_PER_NONZERO * forms.map(|form| form.terms.len()).sum::<usize>() as f64
            }
        };
        Self { may_grow: budget == Budget::WhileClosing, until, gaps: Vec::new() }
    }

    /// Takes note of the root's bound, and of that of its first LP, which knew nothing of the cones.
    pub fn judge_root(&mut self, [first, last]: [f64; 2], now: Progress) {
        if self.may_grow && last - first < LEAST_ROOT_GAIN * now.gap.min(first.abs()) {
            (self.may_grow, self.until) = (false, self.until.min(now.work + LINEAR_WORK));
        }
    }

    /// The work that may be done before `is_spent` is asked again.
    pub fn left(&self, work: f64) -> f64 {
        self.until - work
    }

    pub fn is_spent(&mut self, now: Progress) -> bool {
        if now.work < self.until || !self.may_grow {
            return now.work >= self.until;
        }
        let share = if self.gaps.len() <= YOUNG_DOUBLINGS { YOUNG_CLOSING_SHARE } else { CLOSING_SHARE };
        let before = self.gaps.len().checked_sub(DOUBLINGS).map(|index| self.gaps[index]);
        let is_closing = before.is_none_or(|before| now.gap.is_finite() && now.gap <= share * before);
        self.gaps.push(now.gap);
        self.until = 2.0 * now.work;
        now.is_refused || !is_closing
    }
}
