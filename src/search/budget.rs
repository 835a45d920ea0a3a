//! Decides when a search that works for a host hands the model back. It counts work and not time, so a run repeats itself.

use crate::errand::Budget;
use crate::handler::WORK_PER_ITERATION;
use crate::model::Model;

/// A budget that may grow starts with this much work, which is about 30 ms, and this much more for each nonzero.
const FIRST_WORK: f64 = 3e6;
const FIRST_WORK_PER_NONZERO: f64 = 1000.0;
/// The progress is judged each time that the work has doubled, over this many doublings.
const DOUBLINGS: usize = 2;
/// The search goes on if they left at most this share of the gap.
const CLOSING_SHARE: f64 = 0.85;

/// How a search stands.
#[derive(Debug, Clone, Copy)]
pub(super) struct Progress {
    pub work: f64,
    /// By how much the bound must still rise. Infinite without an incumbent.
    pub gap: f64,
    pub open_nodes: usize,
    /// Whether the host refused the best solution. Proving it optimal would then be of little use.
    pub is_refused: bool,
}

pub(super) struct Allowance {
    may_grow: bool,
    /// The work at which the search is judged next.
    until: f64,
    /// At each such time so far.
    judged: Vec<Progress>,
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
        Self { may_grow: budget == Budget::WhileClosing, until, judged: Vec::new() }
    }

    /// The work that may be done before `is_spent` is asked again.
    pub fn left(&self, work: f64) -> f64 {
        self.until - work
    }

    pub fn is_spent(&mut self, now: Progress) -> bool {
        if self.may_grow && now.work >= self.until / f64::from(1 << DOUBLINGS) && self.judged.is_empty() {
            self.judged.push(now);
        }
        if now.work < self.until {
            return false;
        }
        let Some(before) = self.judged.iter().rev().take(DOUBLINGS).next_back() else { return true };
        let is_closing = now.gap.is_finite() && now.gap <= CLOSING_SHARE * before.gap;
        self.judged.push(now);
        self.until = 2.0 * now.work;
        now.is_refused || !is_closing
    }
}
